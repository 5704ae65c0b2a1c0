"""Tables say nothing of what is known, so every constant, start and unit is open, each about the model's value."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import listing
from sbml_boundary.inference.fit.problem.points import Points
from sbml_boundary.inference.fit.problem.problem import Problem
from sbml_boundary.inference.fit.problem.unknowns import CONSTANT, GAIN, OFFSET, SCALE, START, Unknown, Unknowns
from sbml_boundary.measurements.measurements import Measurements, Observable, Period
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics import expression as mathematics
from sbml_boundary.network.mathematics.expression import STEPWISE, Expression, symbol
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.simulation.conditions.stages import stages_of

OTHER_UNITS, OTHER_STARTS, GAINS, BACKGROUND = "units", "starts", "gains", "background"

# Prior scales. Those of constants, starts, scales and gains are of the natural logarithm.
_CONSTANT_SPREAD = 0.6  # a modeller's value is good to a factor of two
_START_SPREAD = 0.4
_NO_IDEA = 3.0  # for a constant without a value, and a scale that nothing anchors
_GAIN_SPREAD = 0.2
_OFFSET_SPREAD = 0.05  # of the readings' size
_FAR_FOR_MOST, _FAR_FOR_ONE = 2.0, 7.0  # fold; one species may have been dosed
_WELL_ABOVE_ZERO = 2 * _OFFSET_SPREAD  # more than a background is likely to explain
_BASAL_SHARE = 0.2  # of the model's typical amount: a first guess at what it wrongly starts at zero
_LEAST_VARIATION = 0.03  # of a start between experiments
_UNREAD_START_SPREAD = 0.1  # of the species' size, where an experiment has no reading at its start
_UNDER_WAY = "Readings that the model starts at zero begin well above it, so a starting amount was fitted for {} too."


def problem_from_tables(kinetics: Kinetics, data: Measurements, points: Points) -> Problem:
    sizes = points.sizes(len(data.observables))
    read_by = {
        each.formula.name: k
        for k, each in reversed(list(enumerate(data.observables)))
        if each.formula.name in kinetics.state and (points.observable == k).any()
    }
    unknowns = _constants(kinetics, data)
    first = _first_readings(data, points)

    factors, scales = [], []
    for k, observable in enumerate(data.observables):
        scale = _scale(kinetics, data, k, first[:, k], sizes)
        unknowns.append(scale)
        scales.append(float(scale.centre))
        factors.append(symbol(scale.name))
        if len(data.experiments) > 1:
            unknowns.append(
                Unknown(f"gain of {observable.name}", GAIN, 1.0, _GAIN_SPREAD, local=True, normal=True, doubt=GAINS)
            )
            factors[-1] *= symbol(unknowns[-1].name)
    units = {species: factors[k] for species, k in read_by.items()}

    formulas = []
    in_model_units = {symbol(species): symbol(species) / unit for species, unit in units.items()}
    for k, observable in enumerate(data.observables):
        offset = Unknown(
            f"offset of {observable.name}", OFFSET, 0.0, _OFFSET_SPREAD, sizes[k], normal=True, doubt=BACKGROUND
        )
        unknowns.append(offset)
        formula = observable.formula
        if read_by.get(formula.name) != k:
            formula = factors[k] * mathematics.replace([formula], in_model_units)[0]
        formulas.append(formula + symbol(offset.name))

    starts: dict[str, Expression] = {}
    given_starts = stages_of(kinetics, data.experiments[0], {}, [each.name for each in unknowns])[0].resets
    variation = _variation(first[:, list(read_by.values())] / sizes[list(read_by.values())])
    zeros = [name for name in kinetics.state if name not in read_by and given_starts[name] is mathematics.ZERO]
    opened = zeros if _is_under_way(kinetics, data, first, sizes) else []
    for species in kinetics.state:
        name = f"start of {species}"
        if species in read_by:
            k = read_by[species]
            expected = np.nan_to_num(kinetics.initial[species]) * scales[k]
            unread = np.isnan(first[:, k])
            centre, spread = np.where(unread, expected, first[:, k]), np.where(unread, _UNREAD_START_SPREAD, 1.0)
            unknowns.append(Unknown(name, START, centre, spread, sizes[k], local=True))
            starts[species] = symbol(name) / units[species]
        elif species in opened or species not in zeros:
            if species in opened:
                unknowns.append(Unknown(name, START, _BASAL_SHARE * _typical_amount(kinetics), _NO_IDEA))
                starts[species] = symbol(name)
            else:
                unknowns.append(_as_the_model_starts(f"factor on the {name}", START, 1.0))
                starts[species] = given_starts[species] * symbol(unknowns[-1].name)
            if len(data.experiments) > 1:
                unknowns.append(Unknown(f"variation in the {name}", START, 1.0, variation, local=True))
                starts[species] *= symbol(unknowns[-1].name)

    free = [each.name for each in unknowns]
    stages = tuple(
        stages_of(kinetics, replace(each, periods=(Period(first.start, starts | first.changes), *later)), {}, free)
        for each in data.experiments
        for first, *later in [each.periods]
    )
    notes = (_UNDER_WAY.format(listing(opened)),) * bool(opened)
    return Problem(
        kinetics, data, points, Unknowns(unknowns, len(stages)), stages, units, tuple(formulas), read_by, notes
    )


def _constants(kinetics: Kinetics, data: Measurements) -> list[Unknown]:
    """Those that the rates or readings use. Zeros stay zero, and the times of switches are part of the protocol."""
    used = [*(each.rate for each in kinetics.processes), *(each.formula for each in data.observables)]
    used += [value for event in kinetics.events for value in event.assignments.values()]
    inputs = {name for experiment in data.experiments for name in (*experiment.inputs, *experiment.periods[0].changes)}
    derived = {name for name, formula in kinetics.initial_formulas.items() if formula.symbols - kinetics.structural}
    open_values = stages_of(kinetics, data.experiments[0], {}, kinetics.constants.keys() - derived)[0]
    used = mathematics.replace(used, {symbol(k): v for k, v in open_values.constants.items() if k not in inputs})
    switches = [node for node in mathematics.nodes(used) if node.operation in STEPWISE and TIME in node.symbols]
    fixed = kinetics.structural.union(inputs, *(node.symbols for node in switches))
    names = frozenset().union(*(each.symbols for each in [*used, *open_values.resets.values()])) - fixed
    return [
        Unknown(name, CONSTANT, 1.0, _NO_IDEA)
        if math.isnan(value)
        else Unknown(name, CONSTANT, value, _CONSTANT_SPREAD)
        for name, value in kinetics.constants.items()
        if name in names and value != 0 and not math.isinf(value)
    ]


def _first_readings(data: Measurements, points: Points) -> Floats:
    """(experiments, observables): what was read at the very start, or NaN."""
    first = np.full((len(data.experiments), len(data.observables)), np.nan)
    at_start = points.time == np.array([each.periods[0].start for each in data.experiments])[points.experiment]
    first[points.experiment[at_start], points.observable[at_start]] = points.rough[at_start]
    return first


def _scale(kinetics: Kinetics, data: Measurements, k: int, first: Floats, sizes: Floats) -> Unknown:
    """A column that is not marked as arbitrary may still be in other units than the model, which is a doubt."""
    observable = data.observables[k]
    name = f"scale of {observable.name}"
    if not observable.arbitrary:
        return Unknown(name, SCALE, 1.0, _START_SPREAD, normal=True, doubt=OTHER_UNITS)
    if (ratio := _ratio_at_start(kinetics, observable, first, sizes[k])) > 0:
        return _as_the_model_starts(name, SCALE, ratio)
    return Unknown(name, SCALE, sizes[k] / _typical_amount(kinetics), _NO_IDEA)


def _typical_amount(kinetics: Kinetics) -> float:
    amounts = [abs(value) for species in kinetics.state if abs(value := kinetics.initial[species]) > 0]
    return float(np.median(amounts)) if amounts else 1.0


def _is_under_way(kinetics: Kinetics, data: Measurements, first: Floats, sizes: Floats) -> bool:
    """Whether half the readings that the model starts at zero begin well above it. That puts its zeros in doubt."""
    modelled = mathematics.with_values([each.formula for each in data.observables], kinetics.initial | {TIME: 0.0})
    above = [
        np.median(read) > _WELL_ABOVE_ZERO * size
        for start, column, size in zip(modelled, first.T, sizes, strict=True)
        if start.value == 0 and len(read := column[~np.isnan(column)])
    ]
    return any(above) and 2 * sum(above) >= len(above)


def _as_the_model_starts(name: str, kind: str, centre: float) -> Unknown:
    """`centre` is right if the experiments start as the model does, whose starts may be mere placeholders."""
    return Unknown(name, kind, centre, _NO_IDEA, doubt=OTHER_STARTS, undoubted_spread=_START_SPREAD)


def _ratio_at_start(kinetics: Kinetics, observable: Observable, first: Floats, size: float) -> float:
    """The typical first reading over the model's start; NaN if either is nothing."""
    (modelled,) = mathematics.with_values([observable.formula], kinetics.initial | {TIME: 0.0})
    read = np.median(first[~np.isnan(first)]) if (~np.isnan(first)).any() else math.nan
    return float(read / modelled.value) if modelled.value > 0 and read > _OFFSET_SPREAD * size else math.nan


def in_other_units(kinetics: Kinetics, data: Measurements, points: Points) -> Measurements | None:
    """With those columns as arbitrary that start far from the model's values, or all if most do. None if none does.

    The model's starts may just as well be placeholders, so both readings of the data have to be tried.
    """
    first, sizes = _first_readings(data, points), points.sizes(len(data.observables))
    ratios = {
        k: abs(math.log(ratio))
        for k, each in enumerate(data.observables)
        if not each.arbitrary and (ratio := _ratio_at_start(kinetics, each, first[:, k], sizes[k])) > 0
    }
    most = bool(ratios) and np.median(list(ratios.values())) > math.log(_FAR_FOR_MOST)
    far = [most or ratios.get(k, 0) > math.log(_FAR_FOR_ONE) for k in range(len(data.observables))]
    marked = (
        replace(each, arbitrary=each.arbitrary or is_far) for each, is_far in zip(data.observables, far, strict=True)
    )
    return replace(data, observables=tuple(marked)) if any(far) else None


def _variation(first: Floats) -> float:
    """Unmeasured species are taken to start as differently between experiments as the typical measured one does."""
    typical = [np.median(abs(read - np.median(read))) for each in first.T if len(read := each[~np.isnan(each)]) > 1]
    return max(_LEAST_VARIATION, 1.5 * float(np.median(typical))) if typical else _LEAST_VARIATION
