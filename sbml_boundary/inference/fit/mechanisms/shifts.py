"""What an entry would do to the readings, at many places and constants at once.

The new species follow their own laws along the present path. What they and the new reactions add to the rates of the
others is a small input, to which the linearised model responds.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.mechanisms.amended import Place, Step
from sbml_boundary.inference.fit.mechanisms.course import Course
from sbml_boundary.inference.fit.mechanisms.entry import (
    PRODUCTS,
    REACTANTS,
    REACTION,
    TAKEN_OVER,
    Entry,
    changes_of,
    formula,
)
from sbml_boundary.inference.fit.mechanisms.view import View
from sbml_boundary.inference.fit.paths.mesh import SLOPES, Mesh
from sbml_boundary.network.mathematics.calculus import differentiate
from sbml_boundary.network.mathematics.expression import ONE, ZERO, Expression, number, symbol
from sbml_boundary.network.mathematics.program import Program

_NEWTON_STEPS = 6  # for a new species whose law is not linear in itself
_OVERHEAD, _COST = 4e6, 150  # operations that take as long; the second is for each node in time and each trial


class _Formula:
    def __init__(self, expressions: Sequence[Expression]) -> None:
        self.names = sorted(frozenset().union(*(each.symbols for each in expressions)))
        self._program = Program(expressions, self.names)

    def __call__(self, values: dict[str, Floats]) -> list[Floats]:
        return self._program(*(values[name] for name in self.names))


class _Equations:
    """An entry's rates of change, for each letter and side."""

    def __init__(self, entry: Entry) -> None:
        laws, rates = list(entry.laws), dict[str, Expression]()
        if entry.alters:
            law = symbol("v") + symbol("slope") * (symbol("H") - symbol("B")) if entry.delayed else symbol("v")
            laws += [(changes_of(entry.scheme), law * formula(entry.factor)), (changes_of(Entry.scheme), -symbol("v"))]
        for changes, law in laws:
            for letter, count in changes:
                rates[letter] = rates.get(letter, ZERO) + number(count) * law
        self.hidden = {}
        for letter in entry.hidden:
            slope = differentiate([rate := rates.pop(letter)], {letter: ONE})[0]
            start = "A" if entry.start_of[letter] == TAKEN_OVER else entry.start_of[letter]
            steps = _NEWTON_STEPS if letter in slope.symbols else 1
            self.hidden[letter] = _Formula([rate, slope]), _Formula([formula(start)]), steps
        drain = rates.get("A", ZERO)
        is_own = "A" in drain.symbols and drain.symbols.isdisjoint(entry.hidden)
        self.drain = _Formula([drain, differentiate([drain], {"A": ONE})[0]]) if is_own else None
        self.letters, self.rates = list(rates), _Formula(list(rates.values()))
        self.names = {name for each in (self.rates, *(x[0] for x in self.hidden.values())) for name in each.names}


_equations = lru_cache(maxsize=None)(_Equations)


def shifts(view: View, places: Sequence[Place], constants: Floats) -> tuple[Floats, dict[str, Floats]]:
    """For places of one entry and constants (places, trials, constants): the shifts (places, trials, directions of the
    view), and the path of each new species (places, trials, steps, 3).
    """
    course, entry = view.course, places[0].entry
    equations, mesh, variables = _equations(entry), course.fit.guess.mesh, course.fit.guess.system.variables
    letters = [dict(each.letters) for each in places]
    steps = [course.model.steps[each[REACTION]] for each in letters] if REACTION in letters[0] else []
    values = _along_the_path(course, equations, entry, letters, steps)
    values |= {name: constants[:, :, k, None, None] for k, name in enumerate(entry.units)}

    shape, opening = (*constants.shape[:2], len(mesh), 3), mesh.offsets[:-1]
    if equations.drain and any(unread := [each["A"] not in course.measured for each in letters]):
        # Nothing holds an unmeasured species to its path, so what drains it soon runs short.
        rate, slope = equations.drain(values)
        own = _stacked([course.fit.collocation.own_slopes[..., variables.index(each["A"])] for each in letters])
        lost = _solved(mesh, rate, np.minimum(slope + own, 0), np.zeros((*shape[:2], len(opening))))
        values["A"] = (values["A"] + lost * np.array(unread)[:, None, None, None]).clip(0)
    for letter, (law, start, count) in equations.hidden.items():
        # Places that differ only in what the new species acts on give it the same path.
        names = sorted({*law.names, *start.names} - {letter})
        keys = [tuple(values[name][row].tobytes() for name in names) for row in range(len(places))]
        numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        distinct = np.unique(twins := [numbers[key] for key in keys], return_index=True)[1]
        known = {name: values[name][distinct] for name in names} | {letter: np.full((1, 1, 1, 1), float(count > 1))}
        first = np.broadcast_to(start(known)[0], (len(distinct), *shape[1:]))[:, :, opening, -1]
        for _ in range(count):
            rate, slope = law(known)
            known[letter] = _solved(mesh, rate - slope * known[letter], slope, first)
        values[letter] = known[letter][twins]

    found = np.zeros((*shape[:2], view.size))
    homes = [step.home for step in steps] or [each["A"] for each in letters]
    for letter, rate in zip(equations.letters, equations.rates(values), strict=True):
        moved: dict[str, dict[int, float]] = {}
        for row, place in enumerate(places):
            sign = {REACTANTS: -1, PRODUCTS: 1}.get(letter)
            named = steps[row].side(sign) if sign else {letters[row][letter]: place.ratio if letter == "B" else 1.0}
            for name, made in named.items():
                moved.setdefault(name, {})[row] = made * course.weights[name] / course.weights[homes[row]]
        for name, counts in moved.items():
            rates = np.broadcast_to(rate, shape)[rows := list(counts)].reshape(len(counts) * shape[1], -1)
            seen = (rates @ view.of_a_rate(name)).reshape(len(counts), shape[1], -1)
            found[rows] += seen * np.array(list(counts.values()))[:, None, None]
    for row, each in enumerate(letters):
        if TAKEN_OVER in entry.starts:
            found[row] -= view.of_the_start(each["A"])
        if entry.counted:
            found[row] += values["H"][row, ..., -1] @ view.of_a_reading(each[entry.counted])
    course.fit.guess.system.effort.spend(_OVERHEAD + np.prod(shape) * _COST * (1 + len(entry.hidden)))
    found[~np.isfinite(found).all(axis=2)] = 0
    return found, {letter: values[letter] for letter in entry.hidden}


def _along_the_path(
    course: Course, equations: _Equations, entry: Entry, letters: Sequence[dict[str, str]], steps: Sequence[Step]
) -> dict[str, Floats]:
    values = {x: _stacked([course.level(each[x]) for each in letters]) for x in letters[0] if x != REACTION}
    if "v" in equations.names:
        values["v"] = _stacked([course.rate(step) for step in steps])
    if entry.delayed:
        values["slope"] = _stacked([course.slope(step, each["B"]) for step, each in zip(steps, letters, strict=True)])
    if PRODUCTS in equations.names:
        values[PRODUCTS] = _stacked([course.mass_action(step.side(1)) for step in steps])
    return values


def _stacked(arrays: Sequence[Floats]) -> Floats:
    return np.array(arrays)[:, None]


def _solved(mesh: Mesh, source: Floats, slope: Floats, first: Floats) -> Floats:
    """h' = source + slope h by collocation, with each step's 3 × 3 system solved by Cramer's rule."""
    shape = (*first.shape[:2], len(mesh), 3)
    right = [np.broadcast_to(source, shape)[..., k] * mesh.width for k in range(3)]
    (_, b, c), (d, _, f), (g, h, _) = SLOPES
    a, e, i = (SLOPES[k, k] - np.broadcast_to(slope, shape)[..., k] * mesh.width for k in range(3))
    adjugate = [[e * i - f * h, c * h - b * i, b * f - c * e], [f * g - d * i, a * i - c * g, c * d - a * f]]
    adjugate.append([d * h - e * g, b * g - a * h, a * e - b * d])
    inverse = 1 / (a * adjugate[0][0] + b * adjugate[1][0] + c * adjugate[2][0])

    def at_node(k: int, right: Sequence[Floats]) -> Floats:
        return (adjugate[k][0] * right[0] + adjugate[k][1] * right[1] + adjugate[k][2] * right[2]) * inverse

    incoming, opening = SLOPES.sum(axis=1), mesh.offsets[:-1]
    ends, carry = at_node(2, right), at_node(2, incoming)
    ends[..., opening] = first
    for before, here in mesh.ranks:
        ends[..., here] += carry[..., here] * ends[..., before]
    starts = np.roll(ends, 1, axis=-1)
    starts[..., opening] = first
    right = [each + weight * starts for each, weight in zip(right, incoming, strict=True)]
    return np.stack([at_node(0, right), at_node(1, right), ends], axis=-1)
