"""The estimated constants with their intervals, and what the data leave open of them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import listing
from sbml_boundary.inference.fit.linearised import Linearised
from sbml_boundary.inference.fit.problem.unknowns import CONSTANT, PROPOSED, SCALE, START
from sbml_boundary.inference.fit.statistics.priors import VAGUE_SPREAD

COLUMNS = ["kind", "given", "estimate", "low", "high", "unit", "identifiable"]
NEGLIGIBLE = 0.01  # a prior scale below which a scale, an offset or a random effect is not worth a row
_DRAWS, _SEED = 400, 0
_DETERMINED = 0.55  # a standard deviation of a logarithm: the 95 % interval then reaches a factor of three either way


def estimates(fit: Linearised, units: Mapping[str, str] | None = None) -> pd.DataFrame:
    """Every unknown that was free to move, with its 95 % posterior interval, and each observable's noise."""
    problem, coordinates = fit.problem, fit.guess.coordinates
    unknowns, experiments = problem.unknowns, problem.data.experiments
    draws = fit.coordinates(fit.regression.draw(_DRAWS, np.random.default_rng(_SEED)))
    spread = np.vstack([np.zeros(len(unknowns.each)), (draws[0] + draws[1:]).std(axis=2)])
    each_one = [unknowns.values(coordinates + side * 1.96 * spread)[0] for side in (0, -1, 1)]
    spread[1:], shared = 0, np.vstack([coordinates[:1], 0 * coordinates[1:]])
    covariance = fit.regression.shared_covariance(np.arange(len(unknowns.shared)))[: len(unknowns.shared)]
    spread[0, unknowns.shared] = np.sqrt(covariance.diagonal().clip(0))
    typical = [unknowns.values(shared + side * 1.96 * spread * fit.deviations)[0][0] for side in (0, -1, 1)]

    rows, identifiable = {}, _identifiability(fit, covariance)
    for column, unknown in enumerate(unknowns.each):
        unit, is_constant = (units or {}).get(unknown.name, ""), unknown.kind in (CONSTANT, PROPOSED)
        if fit.scales[0, column] > NEGLIGIBLE * (not is_constant):
            middle, *ends = (each[column] for each in typical)
            given = np.nan if unknown.kind == PROPOSED else unknowns.centre[0, column]
            rows[unknown.name] = unknown.kind, given, middle, *sorted(ends), unit, identifiable.get(column, "")
        for row in np.flatnonzero(fit.scales[1:, column] > NEGLIGIBLE) if unknown.kind in (START, SCALE) else ():
            middle, *ends = (each[row, column] for each in each_one)
            name = unknown.name + f" in {experiments[row].label}" * (len(experiments) > 1)
            rows[name] = unknown.kind, np.nan, middle, *sorted(ends), unit, ""
    points, stated = problem.points, fit.guess.model.noise.stated
    names = np.array([each.name for each in problem.data.observables])[points.observable[points.point]]
    for name in dict.fromkeys(names):
        own = names == name
        label = "relative noise" if points.logarithmic[points.point[own]].all() else "noise"
        given, found = np.sqrt(np.median(stated[own])), np.median(deviations_of_readings(fit)[own])
        rows[f"{label} of {name}"] = "noise", given, found, np.nan, np.nan, "", ""
    return pd.DataFrame.from_dict(rows, "index", columns=COLUMNS).rename_axis("name")


def deviations_of_readings(fit: Linearised) -> Floats:
    return np.sqrt(fit.noise.variance * fit.noise.excess[fit.problem.points.point])


def _identifiability(fit: Linearised, posterior: Floats) -> dict[int, str]:
    """Judged under a vague prior on constants, so that a good guess does not pass for something that the data show."""
    unknowns = fit.problem.unknowns
    deviations = fit.deviations[0, unknowns.shared]
    is_constant = np.array([unknowns.each[k].kind in (CONSTANT, PROPOSED) for k in unknowns.shared], dtype=bool)
    precision = np.linalg.pinv(posterior, 1e-14, hermitian=True)
    precision += np.diag(is_constant * ((deviations / VAGUE_SPREAD).clip(max=1) ** 2 - 1))
    covariance = np.linalg.pinv(precision, 1e-14, hermitian=True) * np.outer(deviations, deviations)
    variance, names, found = covariance.diagonal(), [unknowns.names[k] for k in unknowns.shared], {}
    loose = np.flatnonzero(variance > _DETERMINED**2)
    for k in np.flatnonzero(is_constant | (deviations > _DETERMINED)):
        others = loose[loose != k]
        paired = variance[k] + variance[others] - 2 * abs(covariance[k, others])
        if k not in loose:
            words = "yes"
        elif paired.min(initial=np.inf) < _DETERMINED**2:
            other = others[paired.argmin()]
            first, second = (names[each] for each in sorted((k, other)))
            words = f"only as {first} {'/' if covariance[k, other] > 0 else '*'} {second}"
        elif deviations[k] ** 2 / precision[k, k] < _DETERMINED**2 and len(others):
            closeness = covariance[k, others] ** 2 / variance[others]
            words = f"only together with {listing((names[j] for j in others[closeness > closeness.max() / 3]), 3)}"
        else:
            words = "no"
        found[int(unknowns.shared[k])] = words
    return found
