"""A PEtab problem says which parameters are estimated, within what bounds and under what priors."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sbml_boundary.inference.fit.problem.points import Points
from sbml_boundary.inference.fit.problem.problem import Problem
from sbml_boundary.inference.fit.problem.unknowns import CONSTANT, OFFSET, SCALE, START, Unknown, Unknowns
from sbml_boundary.measurements.measurements import Measurements, Parameter
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.calculus import differentiate
from sbml_boundary.network.mathematics.expression import ONE, Expression
from sbml_boundary.simulation.conditions.stages import stages_of

# Of the natural logarithm. Bounds usually span ten decades and say little; the nominal value is the modeller's guess.
_SPREAD = 1.0
_UNGUESSED_SPREAD = 3.0


def problem_from_petab(kinetics: Kinetics, data: Measurements, points: Points) -> Problem:
    """Parameters of the noise alone are left to the noise model."""
    parameters = data.parameters or ()
    values = {each.name: nominal_value(each) for each in parameters}
    free = [each.name for each in parameters if each.estimated]
    stages = tuple(stages_of(kinetics, experiment, values, free) for experiment in data.experiments)
    formulas = tuple(each.formula for each in data.observables)

    def unknowns_in(expressions: Sequence[Expression]) -> frozenset[str]:
        names = frozenset().union(*(each.symbols for each in expressions))
        return names.union(
            *(value.symbols for run in stages for stage in run for k, value in stage.constants.items() if k in names)
        )

    in_rates = unknowns_in(
        [kinetics.rate_of(name) for name in kinetics.state]
        + [value for event in kinetics.events for value in event.assignments.values()]
    )
    in_starts = unknowns_in([value for run in stages for stage in run for value in stage.resets.values()])
    in_readings = unknowns_in(formulas)

    def kind(name: str) -> str:
        if name in in_rates or name in in_starts:
            return CONSTANT if name in in_rates else START
        slopes = [differentiate([each], {name: ONE})[0] for each in formulas if name in each.symbols]
        return SCALE if any(not slope.symbols.isdisjoint(kinetics.state) for slope in slopes) else OFFSET

    used = in_rates | in_starts | in_readings
    unknowns = [_unknown(each, kind(each.name)) for each in parameters if each.estimated and each.name in used]
    read_by = {each.name: k for k, each in enumerate(formulas) if each.name in kinetics.state}
    return Problem(kinetics, data, points, Unknowns(unknowns, len(stages)), stages, {}, formulas, read_by)


def nominal_value(parameter: Parameter) -> float:
    """Where the table gives none: the prior's mean, or the middle of the bounds."""
    if not math.isnan(parameter.value):
        return parameter.value
    if parameter.prior:
        return _linear(parameter.prior[0], parameter.scale)
    if not math.isfinite(parameter.lower + parameter.upper):
        return float(np.clip(1.0, parameter.lower, parameter.upper))
    if parameter.lower > 0:
        return math.sqrt(parameter.lower * parameter.upper)
    return (parameter.lower + parameter.upper) / 2


def _unknown(parameter: Parameter, kind: str) -> Unknown:
    name, value, lower, upper = parameter.name, nominal_value(parameter), parameter.lower, parameter.upper
    if parameter.prior:
        mean, deviation = parameter.prior
        if parameter.scale == "lin":
            return Unknown(name, kind, mean, 1.0, deviation, lower=lower, upper=upper, normal=True)
        deviation *= math.log(10) if parameter.scale == "log10" else 1
        return Unknown(name, kind, _linear(mean, parameter.scale), deviation, lower=lower, upper=upper, normal=True)
    if value > 0 and (parameter.scale != "lin" or lower >= 0):
        spread = _UNGUESSED_SPREAD if math.isnan(parameter.value) else _SPREAD
        return Unknown(name, kind, value, spread, lower=lower, upper=upper)
    unit = abs(value) or min(1.0, (upper - lower) / 4) or 1.0
    return Unknown(name, kind, value, _SPREAD, unit, lower=lower, upper=upper)


def _linear(value: float, scale: str) -> float:
    return {"lin": lambda: value, "log": lambda: math.exp(value), "log10": lambda: 10**value}[scale]()
