"""What an entry would do to the readings, at many places and constants at once.

The new species follow their own laws along the present path. What they and the new reactions add to the rates of the
others is a small input, to which the linearised model responds.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.mechanisms.amended import Place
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
from sbml_boundary.inference.fit.paths.mesh import SLOPES, Mesh
from sbml_boundary.network.mathematics.calculus import differentiate
from sbml_boundary.network.mathematics.expression import ONE, ZERO, Expression, number, symbol
from sbml_boundary.network.mathematics.program import Program

_NEWTON_STEPS = 6  # for a new species whose law is not linear in itself
_COST = 250  # operations that take as long, for each step in time and each trial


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


def shifts(course: Course, places: Sequence[Place], constants: Floats) -> tuple[Floats, dict[str, Floats]]:
    """For places of one entry and constants (places, trials, constants): the shifts (points, places, trials), in units
    of the noise, and the path of each new species (steps, 3, places, trials).
    """
    entry, fit, model = places[0].entry, course.fit, course.model
    equations, about, mesh, variables = _equations(entry), fit.collocation, fit.guess.mesh, fit.guess.system.variables
    steps = [model.steps[each[REACTION]] for each in places] if REACTION in dict(places[0].letters) else []
    values: dict[str, Floats] = dict(zip(entry.units, constants.transpose(2, 0, 1), strict=True))

    def stacked(arrays: Sequence[Floats]) -> Floats:
        return np.stack(arrays, axis=-1)[..., None]

    for letter, _ in places[0].letters:
        if letter != REACTION:
            values[letter] = stacked([course.level(each[letter]) for each in places])
    if "v" in equations.names:
        values["v"] = stacked([course.rate(step) for step in steps])
    if entry.delayed:
        values["slope"] = stacked([course.slope(step, each["B"]) for step, each in zip(steps, places, strict=True)])
    if PRODUCTS in equations.names:
        values[PRODUCTS] = stacked([course.mass_action(step.side(1)) for step in steps])

    shape, opening = (len(mesh), 3, *constants.shape[:2]), mesh.offsets[:-1]
    if equations.drain and any(unread := [each["A"] not in course.measured for each in places]):
        # Nothing holds an unmeasured species to its path, so what drains it soon runs short.
        rate, slope = equations.drain(values)
        own = stacked([about.jacobian[..., k, k] for k in (variables.index(each["A"]) for each in places)])
        lost = _solved(mesh, rate, np.minimum(slope + own, 0), np.zeros((len(opening), *shape[2:])), shape)
        values["A"] = (values["A"] + lost * np.array(unread)[:, None]).clip(0)
    for letter, (law, start, count) in equations.hidden.items():
        first = np.broadcast_to(start(values)[0], shape)[opening, -1]
        values[letter] = np.full((1, 1, 1, 1), float(count > 1))
        for _ in range(count):
            rate, slope = law(values)
            values[letter] = _solved(mesh, rate - slope * values[letter], slope, first, shape)

    n, homes = len(variables), [step.home for step in steps] or [each["A"] for each in places]
    moves = np.zeros((len(mesh), n, *shape[2:]))
    tails = about.tail.reshape(len(mesh), n, 3, n)
    for letter, rate in zip(equations.letters, equations.rates(values), strict=True):
        counts = np.zeros((len(places), n))
        for row, place in enumerate(places):
            sign = {REACTANTS: -1, PRODUCTS: 1}.get(letter)
            named = steps[row].side(sign) if sign else {place[letter]: place.ratio if letter == "B" else 1.0}
            for name, made in named.items():
                counts[row, variables.index(name)] = made * course.weights[name] / course.weights[homes[row]]
        pushes = counts.T * (mesh.width[:, None] / about.scales)[..., None]  # (steps, variables, places)
        reach = (tails.reshape(len(mesh), 3 * n, n) @ pushes).reshape(len(mesh), n, 3, -1).transpose(0, 3, 1, 2)
        moves += (reach @ np.broadcast_to(rate, shape).transpose(0, 2, 1, 3)).transpose(0, 2, 1, 3)
    for row, place in enumerate(places if TAKEN_OVER in entry.starts else ()):
        column = variables.index(place["A"])
        moves[opening, column, row] -= (course.level(place["A"])[opening, -1] / about.scales[opening, column])[:, None]
    found = about.read_from(moves.reshape(len(mesh), n, -1)).reshape(-1, *shape[2:])
    if entry.counted:
        columns = [variables.index(each[entry.counted]) for each in places]
        found += about.by_variables[:, columns, None] * values["H"][mesh.step_of_point, -1]
    fit.guess.system.effort.spend(
        4e6 + shape[2] * shape[3] * len(mesh) * (_COST * (1 + 2 * len(entry.hidden)) + 40 * n + 4 * n * n)
    )
    return np.nan_to_num(found / fit.noise.deviation[:, None, None], posinf=0, neginf=0), {
        k: values[k] for k in entry.hidden
    }


def _solved(mesh: Mesh, source: Floats, slope: Floats, first: Floats, shape: tuple[int, ...]) -> Floats:
    """h' = source + slope h by collocation, with each step's 3 × 3 system solved by Cramer's rule."""
    width = mesh.width[:, None, None, None]
    right, growth = (np.broadcast_to(width * each, shape) for each in (source, slope))
    (_, b, c), (d, _, f), (g, h, _) = SLOPES
    a, e, i = (SLOPES[k, k] - growth[:, k] for k in range(3))
    adjugate = [[e * i - f * h, c * h - b * i, b * f - c * e], [f * g - d * i, a * i - c * g, c * d - a * f]]
    adjugate.append([d * h - e * g, b * g - a * h, a * e - b * d])
    inverse = 1 / (a * adjugate[0][0] + b * adjugate[1][0] + c * adjugate[2][0])
    incoming = SLOPES.sum(axis=1)
    path, carry = np.empty(shape), np.empty(shape)
    for k, row in enumerate(adjugate):
        path[:, k] = (row[0] * right[:, 0] + row[1] * right[:, 1] + row[2] * right[:, 2]) * inverse
        carry[:, k] = (row[0] * incoming[0] + row[1] * incoming[1] + row[2] * incoming[2]) * inverse
    opening = mesh.offsets[:-1]
    path[opening], carry[opening] = first[:, None], 0
    ends = path[:, -1].copy()
    for carried, before, here in zip(carry[1:, -1], ends, ends[1:], strict=False):
        here += carried * before
    return path + carry * np.roll(ends, 1, axis=0)[:, None]
