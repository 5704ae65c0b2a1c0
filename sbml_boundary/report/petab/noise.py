"""A PEtab problem is written with the noise that it came with, and not with the fit's own account of the noise."""

import math
from dataclasses import replace

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import InputError
from sbml_boundary.inference.fit_findings import FittedProblem
from sbml_boundary.measurements.measurements import Measurements, Parameter, nominal_values
from sbml_boundary.measurements.petab.parameters import on_scale
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import ZERO, Expression, symbol, with_values
from sbml_boundary.network.mathematics.program import Program
from sbml_boundary.simulation.conditions.readings import simulate_readings
from sbml_boundary.simulation.failure import SolverFailure

_WIDEST = 1e12  # the factor by which a parameter of the noise may move, where it has no bound


def with_stated_noise(problem: FittedProblem, given: Measurements) -> FittedProblem:
    """The formulas, sizes and estimated parameters of the noise, as the `given` problem has them."""
    data = problem.data
    stated = dict(zip(_readings(given), given.error.tolist(), strict=True))
    error = np.array([stated.get(reading, np.nan) for reading in _readings(data)])
    observables = [replace(new, noise=old.noise) for new, old in zip(data.observables, given.observables, strict=True)]
    parameters = {each.name: each for each in data.parameters or ()}
    used = frozenset().union(*((each.noise or ZERO).symbols for each in observables))
    for each in (each for each in given.parameters or () if each.name in used):
        if not (fitted := parameters.get(each.name, each)).estimated or fitted is each:
            parameters[each.name] = replace(each, value=fitted.value)
    error = np.where(np.isnan(error), data.error, error)
    data = replace(data, observables=tuple(observables), parameters=tuple(parameters.values()), error=error)
    return replace(problem, data=data)


def with_noise_fitted(kinetics: Kinetics, data: Measurements) -> Measurements:
    """Estimated parameters of the noise alone get their likeliest values, given all the others."""
    from scipy.optimize import minimize

    if not (free := _of_the_noise_alone(kinetics, data)):
        return data
    try:
        residuals, sizes = _residuals(kinetics, data), _Sizes(kinetics, data, [each.name for each in free])
    except SolverFailure, InputError:  # the check of the written problem says so
        return data
    is_laplace = np.array([each.distribution == "laplace" for each in data.observables])[data.observable]
    counts = np.isfinite(residuals) & np.array([each.noise is not None for each in data.observables])[data.observable]

    def cost(logarithms: Floats) -> float:
        with np.errstate(all="ignore"):
            size = sizes(np.exp(logarithms))
            terms = np.log(size) + np.where(is_laplace, abs(residuals) / size, (residuals / size) ** 2 / 2)
        return float(np.nan_to_num(terms[counts], nan=_WIDEST, posinf=_WIDEST, neginf=_WIDEST).sum())

    bounds = [(max(each.lower, each.value / _WIDEST), min(each.upper, each.value * _WIDEST)) for each in free]
    best = minimize(cost, np.log([each.value for each in free]), bounds=np.log(bounds))
    values = {each.name: float(np.clip(math.exp(x), *ends)) for each, x, ends in zip(free, best.x, bounds, strict=True)}
    parameters = [replace(each, value=values.get(each.name, each.value)) for each in data.parameters or ()]
    return replace(data, parameters=tuple(parameters))


def _readings(data: Measurements) -> list[tuple[float, ...]]:
    return list(zip(data.observable, data.experiment, data.time, data.value, strict=True))


def _of_the_noise_alone(kinetics: Kinetics, data: Measurements) -> list[Parameter]:
    changes = [value for each in data.experiments for period in each.periods for value in period.changes.values()]
    others = [*kinetics.formulas, *changes, *(each.formula for each in data.observables)]
    names = frozenset().union(*((each.noise or ZERO).symbols for each in data.observables))
    names = names.difference(*(each.symbols for each in others))
    return [each for each in data.parameters or () if each.estimated and each.name in names and each.value > 0]


def _residuals(kinetics: Kinetics, data: Measurements) -> Floats:
    simulated, residuals = simulate_readings(kinetics, data), np.empty(len(data.value))
    for k, each in enumerate(data.observables):
        rows = data.observable == k
        with np.errstate(all="ignore"):
            residuals[rows] = on_scale(data.value[rows], each.scale) - on_scale(simulated[rows], each.scale)
    return residuals


class _Sizes:
    """Each reading's noise as a function of the `free` parameters. What else its formula holds is simulated once."""

    def __init__(self, kinetics: Kinetics, data: Measurements, free: list[str]) -> None:
        known = {k: value for k, value in nominal_values(data).items() if k not in free and k not in kinetics.initial}
        formulas: list[Expression] = with_values([each.noise or ZERO for each in data.observables], known)
        names = sorted(frozenset().union(*(each.symbols for each in formulas)) - {*free})
        self._courses = [
            simulate_readings(
                kinetics,
                replace(data, observables=tuple(replace(each, formula=symbol(name)) for each in data.observables)),
            )
            for name in names
        ]
        self._programs = [Program([formula], [*free, *names]) for formula in formulas]
        self._rows = [np.flatnonzero(data.observable == k) for k in range(len(formulas))]

    def __call__(self, values: Floats) -> Floats:
        sizes = np.empty(sum(map(len, self._rows)))
        for program, rows in zip(self._programs, self._rows, strict=True):
            sizes[rows] = program(*values, *(course[rows] for course in self._courses))[0]
        return sizes
