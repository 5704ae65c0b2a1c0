"""Lays a model out for the kernel, with the stages of its experiments and the formulas of its readings."""

import heapq
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import chain

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import InputError
from sbml_boundary.measurements.measurements import AT_REST, Experiment
from sbml_boundary.network.mathematics.expression import ONE, ZERO, Expression, replace, symbol
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.simulation.conditions.equations import Assignments, Equations, held, held_before
from sbml_boundary.simulation.conditions.stages import Stage
from sbml_boundary.simulation.conditions.tape import Scope, Span, Tape, in_order
from sbml_boundary.simulation.kernel.layout import LANE_BLOCK, Array, Plan

_PARTS = ("level of {}", "slope of {}", "time of {}")  # of an input, within a leg


class Planner:
    """`variables` are in the kernel's order, and `values` are those of the registers before a run."""

    def __init__(
        self,
        equations: Equations,
        experiments: Sequence[Experiment],
        stages: Sequence[Sequence[Stage]],
        observables: Sequence[tuple[Expression, Expression]],
        unknowns: Sequence[str],
        with_slopes: bool,
    ) -> None:
        """Each of the `observables` is a formula and that of its noise."""
        self._equations, self._tape = equations, Tape()
        self._inputs = {
            symbol(name): level + slope * (symbol(TIME) - since)
            for name in equations.inputs
            for level, slope, since in [[symbol(part.format(name)) for part in _PARTS]]
        }
        latches = range(len(equations.latches))
        others = [TIME, *map(held, latches), *map(held_before, latches)]
        self._moving = frozenset([*equations.variables, *others])
        terms = [(name, x, y) for name, *pair in equations.terms for x, y in [self._with_inputs(pair)]]
        self.variables, rows, columns, self._places = _ordered(equations.variables, terms)

        tape, parts = self._tape, [part.format(name) for name in equations.inputs for part in _PARTS]
        self._scope = {symbol(name): tape.new(0.0) for name in (*self.variables, *others, *parts)}
        self.traced, first_unknown = len(self.variables) + len(others), len(tape.values)
        self._outer = {symbol(name): k for k, name in enumerate(self.variables)}  # the scope of the stages
        self._outer |= {symbol(name): tape.new() for name in unknowns}
        self._blocks: list[tuple[int, ...]] = []
        self._moves: list[tuple[int, int]] = []
        blocks = [dict(zip(each, self._with_inputs(each.values()), strict=True)) for each in equations.blocks]
        watched = self._with_inputs(
            [*(x for each in equations.latches for x in (each.live, each.gap)), *equations.triggers]
        )
        read = [self._with_inputs(pair) for pair in observables]

        acting = _symbols(chain(*(term[1:] for term in terms), watched, *(each.values() for each in blocks)))
        own = self._moving.union(parts, *blocks)
        self._acting, self._constants = acting - own, sorted((acting | _symbols(chain(*read))) - own)
        self._estimated: set[str] = set()  # the constants that depend on an unknown in some stage
        for block in blocks:
            self._add_block(self._scope, block, {})
        runs, lanes, stage_rows = self._add_stages(
            experiments, stages, {name: k for k, name in enumerate(unknowns) if with_slopes}
        )
        once, rates, tables = self._add_rates(terms)
        span, found = tape.whole(self._scope, watched)
        latch_rows = [
            (
                *found[2 * k : 2 * k + 2],
                each.in_a_law and not each.live.symbols.isdisjoint(self.variables),
                each.resizes,
            )
            for k, each in enumerate(equations.latches)
        ]
        events = [
            (trigger, each.armed_at_start, each.values_from_trigger_time, each.persistent)
            for trigger, each in zip(found[2 * len(latches) :], equations.kinetics.events, strict=True)
        ]
        readings = [tuple(chain(*tape.whole(self._scope, pair))) for pair in read]
        self.plan = Plan(
            _table(tape.steps, 5),
            _table([once, rates, span], 2),
            *tables,
            rows,
            columns,
            _table(self._blocks, 4),
            _table(self._moves, 2),
            _table(latch_rows, 4),
            _table(events, 4),
            _table(stage_rows, 2),
            _table(readings, 4),
            runs,
            lanes,
            self.traced,
            first_unknown,
        )
        self.values: Floats = np.zeros((len(tape.values), 3))
        self.values[:, 0] = tape.values

    def _with_inputs(self, formulas: Iterable[Expression]) -> list[Expression]:
        return replace(list(formulas), self._inputs) if self._inputs else list(formulas)

    def _add_block(self, scope: Scope, jumps: Assignments, constants: Assignments) -> int:
        tape, first = self._tape, len(self._moves)
        (start, _), sources = tape.whole(scope, [*jumps.values(), *constants.values()])
        sources[: len(jumps)] = [tape.copied(each) if each < self.traced else each for each in sources[: len(jumps)]]
        self._moves += zip(sources, (tape.register(self._scope, _symbol(k)) for k in (*jumps, *constants)), strict=True)
        self._blocks.append((start, len(tape.steps), first, len(self._moves)))
        return len(self._blocks) - 1

    def _add_stages(
        self, experiments: Sequence[Experiment], stages: Sequence[Sequence[Stage]], unknowns: Mapping[str, int]
    ) -> tuple[Array, Array, list[tuple[int, int]]]:
        """An experiment's lanes are the unknowns in the order in which they begin to act, then those of readings."""
        equations, rests, runs, lanes, rows = self._equations, dict[object, int](), [], [], []
        followed = dict.fromkeys(equations.variables[len(equations.kinetics.variables) :], ZERO)
        for experiment, run in zip(experiments, stages, strict=True):
            acting: dict[str, None] = {}
            rest, used, unfed = (
                (-1, 0),
                set[str](),
                [name for name in equations.inputs if name not in experiment.inputs],
            )
            for stage in run:
                if lacking := [name for name in self._constants if name not in stage.constants]:
                    what = lacking[0][1:-1] if lacking[0].startswith("<") else f"an undefined '{lacking[0]}'"
                    raise InputError(f"The model cannot be simulated: it has {what}. Change the model.")
                constants = {name: stage.constants[name] for name in self._constants}
                for name in unfed:
                    level = stage.constants.get(name) or stage.resets.get(name)
                    constants |= zip((part.format(name) for part in _PARTS), (level, ZERO, ZERO)) if level else {}  # noqa: B905
                estimated = {name: value for name, value in constants.items() if value.symbols}
                dynamic = [
                    value for name, value in estimated.items() if name in self._acting or name not in stage.constants
                ]
                acting |= dict.fromkeys(sorted(_symbols([*dynamic, *stage.resets.values()]) & unknowns.keys()))
                used |= _symbols(estimated.values())
                self._estimated.update(estimated)
                jumps = stage.resets | followed if stage is run[0] else stage.resets
                rows.append((self._add_block(self._outer, jumps, constants), _padded(len(acting))))
                if stage.start == AT_REST:
                    levels = tuple((name, each[1][0]) for name, each in experiment.inputs.items())
                    key = (
                        *(v for k, v in constants.items() if k in self._acting or k not in stage.constants),
                        *jumps.values(),
                        levels,
                    )
                    rest = rests.setdefault(key, len(rests)), len(acting)
            lanes.append([unknowns[name] for name in (*acting, *sorted(used & unknowns.keys() - acting.keys()))])
            runs.append((*rest, _padded(len(lanes[-1]))))
        table = np.full((len(runs), max(each[2] for each in runs)), -1)
        for row, chosen in zip(table, lanes, strict=True):
            row[: len(chosen)] = chosen
        return np.array(runs), table, rows

    def _add_rates(
        self, terms: Sequence[tuple[str, Expression, Expression]]
    ) -> tuple[Span, Span, tuple[Array, Array, Array, Array, Array]]:
        """A coefficient that moves, or that holds an unknown, becomes part of its flux."""
        tape, scope, size = self._tape, self._scope, len(self.variables)
        changing, effects = self._moving | self._estimated, dict[Expression, list[tuple[int, int]]]()
        fixed: list[Expression] = []
        for name, flux, effect in terms:
            flux, effect = (flux, effect) if changing.isdisjoint(effect.symbols) else (effect * flux, ONE)
            effects.setdefault(flux, []).append((scope[_symbol(name)], tape.register(scope, effect)))
            fixed += in_order(effect)
        rows, fluxes, leaves, jacobian, forcing, moving = [], [], list[int](), [], [], list[Expression]()
        for flux, targets in effects.items():
            result, first = tape.register(scope, flux), len(leaves)
            inside, constant, ends = _split(flux, self._moving & flux.symbols)
            moving += inside
            fixed += constant
            for end in ends:
                if (leaf := scope[end]) < size:
                    jacobian += [(len(leaves), self._places[row, leaf], coefficient) for row, coefficient in targets]
                elif not self._estimated.isdisjoint(end.symbols):
                    forcing += [(len(leaves), *target) for target in targets]
                else:
                    continue
                leaves.append(leaf)
            rows += [(row, result, coefficient) for row, coefficient in targets]
            fluxes += [(result, *tape.span(scope, inside), first, len(leaves))] * (len(leaves) > first)
        tables = (
            _table(rows, 3),
            _table(fluxes, 5),
            np.array(leaves, np.uint32),
            _table(jacobian, 3),
            _table(forcing, 3),
        )
        return tape.span(scope, fixed), tape.span(scope, moving), tables


_symbol = lru_cache(maxsize=4096)(symbol)


@lru_cache(maxsize=8192)
def _split(flux: Expression, moving: frozenset[str]) -> tuple[list[Expression], list[Expression], list[Expression]]:
    """Its operations that move, its nodes that do not, and the leaves of the former."""
    inside = [node for node in in_order(flux) if node.operands and not moving.isdisjoint(node.symbols)]
    ends = dict.fromkeys(each for node in inside for each in node.operands) if inside else {flux: None}
    for node in inside:
        ends.pop(node, None)
    return inside, [node for node in in_order(flux) if moving.isdisjoint(node.symbols)], list(ends)


def _ordered(
    variables: Sequence[str], terms: Sequence[tuple[str, Expression, Expression]]
) -> tuple[tuple[str, ...], Array, Array, dict[tuple[int, int], int]]:
    place = {name: k for k, name in enumerate(variables)}
    reads = [{k} for k in range(len(variables))]
    for name, flux, effect in terms:
        reads[place[name]].update(place[each] for each in flux.symbols | effect.symbols if each in place)
    order, *factors = _eliminated(tuple(map(frozenset, reads)))
    return tuple(variables[k] for k in order), *factors  # type: ignore[return-value]


@lru_cache(maxsize=256)
def _eliminated(pattern: tuple[frozenset[int], ...]) -> tuple[list[int], Array, Array, dict[tuple[int, int], int]]:
    """Markowitz's order, and the places of the factors' entries in that order."""
    full, right = [set(each) for each in pattern], [set(each) - {k} for k, each in enumerate(pattern)]
    below: list[set[int]] = [set() for _ in pattern]
    for row, each in enumerate(right):
        for column in each:
            below[column].add(row)
    waiting, rank = sorted((len(right[k]) * len(below[k]), k) for k in range(len(pattern))), dict[int, int]()
    while waiting:
        cost, k = heapq.heappop(waiting)
        if k in rank or cost != len(right[k]) * len(below[k]):
            continue
        rank[k] = len(rank)
        for row in below[k]:
            full[row] |= right[k]
            right[row] = (right[row] | right[k]) - {row, k}
        for column in right[k]:
            below[column] = (below[column] | below[k]) - {column, k}
        for other in below[k] | right[k]:
            heapq.heappush(waiting, (len(right[other]) * len(below[other]), other))
    entries = [(row, column) for k, row in rank.items() for column in sorted(rank[each] for each in full[k])]
    places, ends = {entry: k for k, entry in enumerate(entries)}, np.cumsum([len(full[k]) for k in rank]).tolist()
    rows = [(end - len(full[k]), places[row, row], end) for (k, row), end in zip(rank.items(), ends, strict=True)]
    return list(rank), _table(rows, 3), np.array([column for _, column in entries], np.uint32), places


def _symbols(formulas: Iterable[Expression]) -> frozenset[str]:
    return frozenset().union(*(each.symbols for each in formulas))


def _padded(lanes: int) -> int:
    return -(-lanes // LANE_BLOCK) * LANE_BLOCK


def _table(rows: Sequence[Sequence[int]], width: int) -> Array:
    """Unsigned, since numba checks every signed index for being negative."""
    return np.fromiter(chain.from_iterable(rows), np.uint32, len(rows) * width).reshape(-1, width)
