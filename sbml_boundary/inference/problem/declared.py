"""A table of parameters, as in PEtab, says which are estimated, within what bounds and under what priors."""

import math
from collections.abc import Sequence

import numpy as np

from sbml_boundary.inference.problem.points import Points
from sbml_boundary.inference.problem.problem import Problem
from sbml_boundary.inference.problem.unknowns import (
    CONSTANT,
    NOISE,
    NORMAL,
    OFFSET,
    SCALE,
    START,
    Unknown,
    Unknowns,
    hinted,
)
from sbml_boundary.inference.statistics import priors
from sbml_boundary.measurements.measurements import Measurements, Parameter
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.calculus import differentiate
from sbml_boundary.network.mathematics.expression import ONE, Expression
from sbml_boundary.simulation.conditions.stages import stages_of


def declared_problem(kinetics: Kinetics, data: Measurements, points: Points) -> Problem:
    parameters = data.parameters or ()
    values = {each.name: nominal_value(each) for each in parameters}
    free = [each.name for each in parameters if each.estimated]
    stages = [stage for each in data.experiments for stage in stages_of(kinetics, each, values, free)]
    formulas = [each.formula for each in data.observables]

    def unknowns_in(expressions: Sequence[Expression]) -> frozenset[str]:
        names = frozenset().union(*(each.symbols for each in expressions))
        return names.union(*(value.symbols for stage in stages for k, value in stage.constants.items() if k in names))

    of_events = [each for event in kinetics.events for each in (event.trigger, *event.assignments.values())]
    of_switched = [stage.resets[name] for stage in stages for name in kinetics.switched if name in stage.resets]
    in_rates = unknowns_in([*map(kinetics.rate_of, kinetics.state), *of_events, *of_switched])
    in_starts = unknowns_in([value for stage in stages for value in stage.resets.values()])

    def kind(name: str) -> str:
        if name in in_rates or name in in_starts:
            return CONSTANT if name in in_rates else START
        if name not in in_readings:
            return NOISE
        slopes = [differentiate([each], {name: ONE})[0] for each in formulas if name in each.symbols]
        return SCALE if any(not slope.symbols.isdisjoint(kinetics.state) for slope in slopes) else OFFSET

    in_readings = unknowns_in(formulas)
    used = in_rates | in_starts | in_readings | unknowns_in([each.noise for each in data.observables if each.noise])
    unknowns = [unknown_of(each, kind(each.name)) for each in parameters if each.estimated and each.name in used]
    return Problem(kinetics, data, points, Unknowns(unknowns, len(data.experiments)), values, frozenset(free))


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


def unknown_of(parameter: Parameter, kind: str) -> Unknown:
    """The nominal value is where the optimiser starts. It is the prior's centre too, unless a prior is given."""
    name, value, lower, upper = parameter.name, nominal_value(parameter), parameter.lower, parameter.upper
    if parameter.prior:
        mean, deviation = parameter.prior
        if parameter.scale == "lin":
            first = (value - mean) / deviation
            return Unknown(name, kind, mean, unit=deviation, lower=lower, upper=upper, freedom=NORMAL, first=first)
        centre = _linear(mean, parameter.scale)
        deviation *= math.log(10) if parameter.scale == "log10" else 1
        first = math.log(value / centre) if value > 0 else 0.0
        return Unknown(name, kind, centre, deviation, lower=lower, upper=upper, freedom=NORMAL, first=first)
    if value > 0 and (parameter.scale != "lin" or lower >= 0):
        # A value on a bound says only that someone took the process for negligible, or for very fast.
        if math.isnan(parameter.value) or not lower * 1.01 < value < upper / 1.01:
            span = math.log(upper / lower) if 0 < lower < upper < math.inf else 0.0
            return hinted(name, kind, value, spread=max(priors.VAGUE_SPREAD, span / 3), lower=lower, upper=upper)
        return hinted(name, kind, value, lower=lower, upper=upper)
    unit = abs(value) or min(1.0, (upper - lower) / 4) or 1.0
    return hinted(name, kind, value, unit=unit, lower=lower, upper=upper)


def _linear(value: float, scale: str) -> float:
    return {"lin": lambda: value, "log": lambda: math.exp(value), "log10": lambda: 10**value}[scale]()
