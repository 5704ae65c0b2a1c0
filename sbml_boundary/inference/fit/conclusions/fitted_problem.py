"""A fit as plain values: for the completed model, and for writing the problem out."""

import math
from dataclasses import replace

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.conclusions.estimates import NEGLIGIBLE, deviations_of_readings
from sbml_boundary.inference.fit_findings import FittedProblem
from sbml_boundary.inference.problem.unknowns import CONSTANT, PROPOSED
from sbml_boundary.inference.statistics.posterior import Posterior
from sbml_boundary.measurements.measurements import Parameter
from sbml_boundary.simulation.conditions.stages import values_of


def fitted_problem(fit: Posterior) -> FittedProblem:
    problem, unknowns, points = fit.problem, fit.problem.unknowns, fit.problem.points
    values, typical = _values(fit), typical_values(fit)
    parameters = {name: Parameter(name, value, False) for name, value in problem.known.items()}
    own_values: list[dict[str, float]] = [{} for _ in values]
    own_spreads = {}
    for column, each in enumerate(unknowns.each):
        shared, own = fit.deviations[0, column], fit.deviations[1:, column].max()
        centre, value = float(np.median(unknowns.centre[:, column])), typical[each.name]
        is_logarithm = not each.unit and centre > 0
        unit = 1.0 if is_logarithm else each.unit or abs(centre)
        is_estimated = each.kind in (CONSTANT, PROPOSED) or bool((shared or own) > NEGLIGIBLE)
        # The width that the evidence chose would count the data twice in a further fit.
        width = max(shared or own, each.spread * math.prod(component.scale for component in each.components))
        prior = (np.log(centre) if is_logarithm else centre, width * unit)
        parameters[each.name] = Parameter(
            each.name,
            value if is_estimated or each.unit and not shared else centre,
            is_estimated,
            "log" if is_logarithm else "lin",
            each.lower,
            each.upper,
            None if each.is_hint and problem.data.parameters is not None else prior,
        )
        if own > NEGLIGIBLE and len(values) > 1:
            own_spreads[each.name] = float(own * unit)
            for row, found in zip(own_values, values[:, column].tolist(), strict=True):
                row[each.name] = found

    data = problem.data
    to_natural = np.array([np.log(10) if each.scale == "log10" else 1.0 for each in data.observables])[data.observable]
    error = np.full(len(data.time), np.nan)
    error[points.row] = deviations_of_readings(fit) / np.sqrt(1 + points.laplace) / to_natural[points.row]
    columns = ("observable", "experiment", "time", "value", "limit")
    kept = np.sort(points.row)
    described = replace(
        data,
        observables=tuple(replace(each, noise=None) for each in data.observables),
        parameters=tuple(parameters.values()),
        error=error[kept],
        **{name: getattr(data, name)[kept] for name in columns},
    )
    return FittedProblem(described, tuple(own_values), own_spreads)


def typical_values(fit: Posterior) -> dict[str, float]:
    """Of the unknowns. One that the experiments do not share has their median."""
    unknowns, coordinates = fit.problem.unknowns, fit.coordinates
    medians = np.median(_values(fit), axis=0).tolist()
    shared = unknowns.typical(coordinates)
    return {each.name: shared[each.name] if each.spread else x for each, x in zip(unknowns.each, medians, strict=True)}


def _values(fit: Posterior) -> Floats:
    """Noise may take a start that was read a little below zero, from where no simulator could go on."""
    unknowns = fit.problem.unknowns
    return unknowns.values(fit.coordinates)[0].clip([0 if each.is_amount else -np.inf for each in unknowns.each])


def model_values(fit: Posterior) -> dict[str, float]:
    """What a model file needs to run as the typical experiment did: constants and starts, by their names in it.

    Where the conditions differ, those of the first experiment count.
    """
    problem, kinetics = fit.problem, fit.problem.kinetics
    first = problem.stages[0][0].constants | problem.stages[0][0].resets
    values = values_of({name: first[name] for name in (*kinetics.variables, *kinetics.constants)}, typical_values(fit))
    inputs = {name for each in problem.data.experiments for name in each.inputs}
    return {name: value for name, value in values.items() if name not in inputs and np.isfinite(value)}
