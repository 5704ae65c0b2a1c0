"""What a model predicts for each reading, and how well that fits, as PEtab defines it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.measurements.measurements import Measurements
from sbml_boundary.measurements.petab.parameters import on_scale
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import number
from sbml_boundary.network.mathematics.program import Program
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.simulation.conditions.courses import simulate_stages, values_of
from sbml_boundary.simulation.conditions.stages import stages_of, with_remembered_constants


@dataclass(frozen=True, eq=False)
class Prediction:
    values: Floats  # for each reading
    noise: Floats  # on its observable's scale; NaN where none is stated
    chi_square: float
    log_likelihood: float  # of the values as they were measured, not of their logarithms


def nominal_values(data: Measurements) -> dict[str, float]:
    return {parameter.name: parameter.value for parameter in data.parameters or ()}


def predict(kinetics: Kinetics, data: Measurements, values: Mapping[str, float] | None = None) -> Prediction:
    """At the nominal values, with `values` in place of some. Readings below a limit enter neither figure."""
    predicted, noise = _simulate_readings(kinetics, data, nominal_values(data) | dict(values or {}))
    chi_square = log_likelihood = 0.0
    for position, observable in enumerate(data.observables):
        rows = (data.observable == position) & ~np.isnan(data.value)
        measured, size, scale = data.value[rows], noise[rows], observable.scale
        with np.errstate(all="ignore"):
            residuals = (on_scale(measured, scale) - on_scale(predicted[rows], scale)) / size
            if observable.distribution == "normal":
                densities = -(residuals**2) / 2 - np.log(math.sqrt(2 * math.pi) * size)
            else:
                densities = -np.abs(residuals) - np.log(2 * size)
        if scale != "lin":
            densities -= np.log(measured * (math.log(10) if scale == "log10" else 1.0))
        chi_square += float(residuals @ residuals)
        log_likelihood += float(densities.sum())
    return Prediction(predicted, noise, chi_square, log_likelihood)


def _simulate_readings(kinetics: Kinetics, data: Measurements, values: Mapping[str, float]) -> tuple[Floats, Floats]:
    kinetics = with_remembered_constants(kinetics, data.experiments)
    formulas = [(each.formula, each.noise or number(math.nan)) for each in data.observables]
    needs = [sorted(formula.symbols | noise.symbols) for formula, noise in formulas]
    programs = [Program(pair, names) for pair, names in zip(formulas, needs, strict=True)]
    found = np.full((2, len(data.time)), np.nan)
    for position, experiment in enumerate(data.experiments):
        own = np.flatnonzero(data.experiment == position)
        stages = stages_of(kinetics, experiment, values, ())
        courses = simulate_stages(kinetics, stages, {}, experiment.inputs, data.time[own])
        stage_of = np.searchsorted([stage.start for stage in stages], data.time[own], side="right") - 1
        for k in np.unique(stage_of):
            constants = values_of(stages[k].constants, {})
            for observable in np.unique(data.observable[own[stage_of == k]]):
                rows = own[(stage_of == k) & (data.observable[own] == observable)]
                time = data.time[rows]
                state = courses[k].state[np.searchsorted(courses[k].time, time, side="right") - 1]
                known = constants | dict(zip(kinetics.variables, state.T, strict=True)) | {TIME: time}
                known |= {name: np.interp(time, *course) for name, course in experiment.inputs.items()}
                found[0, rows], found[1, rows] = programs[observable](*(known[name] for name in needs[observable]))
    return found[0], np.where(np.isnan(found[1]), data.error, found[1])
