"""A model's rates and events in the kernel's terms: with each switch as a latch, and each jump as assignments."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from sbml_boundary.errors import InputError
from sbml_boundary.network.analysis.dilution import compartments, diluted, volume_steps
from sbml_boundary.network.kinetics import Event, Kinetics
from sbml_boundary.network.mathematics.calculus import differentiate
from sbml_boundary.network.mathematics.expression import ONE, ZERO, Expression, apply, nodes, symbol
from sbml_boundary.network.mathematics.rate_law import TIME

MAX_VARIABLES = 1000
_STEPS = frozenset(("lt", "leq", "eq", "floor", "ceiling"))
Assignments = dict[str, Expression]


@dataclass(frozen=True)
class Latch:
    step: Expression  # the model's own comparison or rounding
    live: Expression  # the same, with the latches inside it held
    in_a_law: bool
    resizes: bool

    @property
    def gap(self) -> Expression:
        """It passes zero, or a whole number, where the latch switches."""
        first, *others = self.live.operands
        return others[0] - first if others else first


def held(position: int) -> str:
    return f"latch {position}"


def held_before(position: int) -> str:
    return f"latch {position} before"


class Equations:
    """`terms` has each variable, a flux that moves it and that flux's coefficient. `blocks` are as in `instants.py`."""

    def __init__(self, kinetics: Kinetics, inputs: Sequence[str]) -> None:
        _check(kinetics)
        self.kinetics, self.inputs = kinetics, tuple(inputs)
        self.latches: list[Latch] = []
        self._moving, self._rewritten = {*kinetics.variables, TIME, *inputs}, dict[Expression, Expression]()
        self._settable = frozenset(kinetics.variables) - {*inputs}
        resizing = self._latched(volume_steps(kinetics), resizes=True)
        self.triggers = self._latched([each.trigger for each in kinetics.events])
        self.terms: list[tuple[str, Expression, Expression]] = []
        for process in kinetics.processes:
            rate, *effects = self._latched([process.rate, *process.effects.values()], in_a_law=True)
            self.terms += [(k, rate, x) for k, x in zip(process.effects, effects, strict=True) if k in self._settable]

        sizes = compartments(kinetics) if resizing or kinetics.events else {}
        species = ([name for name in names if name in self._settable] for names in sizes.values())
        self._sizes = dict(zip(self._latched(list(sizes)), species, strict=True))
        before = {symbol(held(k)): symbol(held_before(k)) for k, each in enumerate(self.latches) if each.resizes}
        self.blocks: list[Assignments] = [diluted(self._sizes, {}, {}, before, {})]
        for number, event in enumerate(kinetics.events):
            self.blocks += self._blocks_of(event, number)

        # The solver would step over a whole period of sin(time) > 0, unless it has to follow that sine.
        slopes = (differentiate([each.gap], {TIME: ONE})[0] for each in self.latches if TIME in each.live.symbols)
        followed = {f"gap {k}": slope for k, slope in enumerate(slopes) if TIME in slope.symbols}
        self.terms += [(name, slope, ONE) for name, slope in followed.items()]
        self.variables = (*kinetics.variables, *followed)

    def _blocks_of(self, event: Event, number: int) -> list[Assignments]:
        """An amount goes into its compartment as that is when the event fires."""
        taken, assigned = {}, {}
        for name in (name for name in event.assignments if name in self._settable):
            volume = self.kinetics.volumes[name] if name in self.kinetics.amounts else ONE
            value, volume = self._latched([event.assignments[name], volume], in_a_law=True)
            kept = f"{name} of event {number}"
            taken[kept], assigned[name] = value * volume, symbol(kept) / volume
        return [taken, diluted(self._sizes, {}, assigned, {}, {})]

    def _latched(self, formulas: list[Expression], in_a_law: bool = False, resizes: bool = False) -> list[Expression]:
        """In a law, a minimum, a maximum or a guard against zero needs no latch: it would switch on rounding errors."""
        new, stepped = self._rewritten, nodes(each for each in formulas if _has_steps(each))
        smooth = {
            x.operands[0] for x in stepped if x.operation == "if" and {*x.operands[1:]} == {*x.operands[0].operands}
        }
        for node in (each for each in stepped if each not in new):
            parts = [new[each] for each in node.operands]
            is_guard = len(node.symbols) == 1 and ZERO in node.operands and TIME not in node.symbols
            if (
                node.operation not in _STEPS
                or self._moving.isdisjoint(node.symbols)
                or (in_a_law and (is_guard or node in smooth))
            ):
                new[node] = apply(node.operation, *parts) if parts else node
                continue
            # Equality holds for an instant, between the switches of two comparisons.
            halves = [("leq", 1), ("leq", -1)] if node.operation == "eq" else [(node.operation, 1)]
            new[node] = ONE
            for operation, order in halves:
                new[node] *= symbol(held(len(self.latches)))
                step, live = apply(operation, *node.operands[::order]), apply(operation, *parts[::order])
                self.latches.append(Latch(step, live, in_a_law, resizes))
        return [new.get(each, each) for each in formulas]


def law_formulas(kinetics: Kinetics) -> list[Expression]:
    return [each for process in kinetics.processes for each in (process.rate, *process.effects.values())]


@lru_cache(maxsize=8192)
def _has_steps(formula: Expression) -> bool:
    """Cached, since the rivals in a search share most of their laws."""
    return any(node.operation in _STEPS for node in nodes([formula]))


def _check(kinetics: Kinetics) -> None:
    for obstacle in kinetics.obstacles:
        raise InputError(f"The model cannot be simulated: it has {obstacle}. Change the model.")
    for event in (each for each in kinetics.events if each.scheduled):
        raise InputError(f"The event '{event.name}' has a delay or a priority, which cannot be fitted. Remove it.")
    for process in kinetics.fast:
        raise InputError(f"The fast reaction {process.name} cannot be fitted. Unmark it, and give it high rates.")
    for name in (name for size, species in compartments(kinetics).items() for name in size.symbols & {*species}):
        raise InputError(
            f"The size of the compartment of {name} depends on the concentration of {name}, which depends on that "
            "size. Give the compartment a rate rule."
        )
    if len(kinetics.variables) > MAX_VARIABLES:
        raise InputError(f"The model has {len(kinetics.variables):,} variables. The limit is {MAX_VARIABLES:,}.")
