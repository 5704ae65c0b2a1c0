"""The estimated constants with their intervals, and what the data leave open of them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import listing
from sbml_boundary.inference.driver import Driver
from sbml_boundary.inference.estimation.full import held_objective
from sbml_boundary.inference.estimation.local import LocalFit, descend
from sbml_boundary.inference.estimation.profiles import FARTHEST, Side, Z, profile_end
from sbml_boundary.inference.fit.optimum import Fitted, notable
from sbml_boundary.inference.fit.question import Question
from sbml_boundary.inference.problem.repriored import with_vague_prior
from sbml_boundary.inference.problem.unknowns import CONSTANT, PROPOSED, SCALE, START
from sbml_boundary.inference.statistics.posterior import FAILURES, Posterior
from sbml_boundary.inference.statistics.priors import FLAT_SPREAD, VAGUE_SPREAD

COLUMNS = ["kind", "given", "estimate", "low", "high", "unit", "identifiable"]
NEGLIGIBLE = 0.01  # a prior scale below which a scale, an offset or a random effect is not worth a row
_DRAWS, _SEED = 400, 0
_DETERMINED = 0.55  # a standard deviation of a logarithm: the 95 % interval then reaches a factor of three either way
_IN_DOUBT = 0.12  # such a deviation, beyond which the normal approximation is put to the test
_WORK_OF_PROFILES, _AT_ONCE = 5.0, 16
_Points = dict[int, list[tuple[float, float]]]


@dataclass(frozen=True, eq=False)
class Profiles:
    """Estimates with intervals that owe nothing to the given values. They are worked out on first use."""

    fitted: Fitted
    question: Question
    units: Mapping[str, str] | None = None
    alike: Sequence[Mapping[str, float]] = ()  # distant values that fit as well. A profile may not find its way there

    def __call__(self) -> pd.DataFrame:
        return self.table

    @cached_property
    def table(self) -> pd.DataFrame:
        with np.errstate(all="ignore"):
            table = estimates(self.fitted.posterior, self.units, self._found[0])
        others = pd.DataFrame(self.alike, columns=table.index[table["kind"] == CONSTANT], dtype=float)
        others = others.reindex(columns=table.index)
        return table.assign(low=np.fmin(table["low"], others.min()), high=np.fmax(table["high"], others.max()))

    @cached_property
    def curves(self) -> dict[str, Floats]:
        """For each constant that was profiled: rows of a value and the fall in log likelihood there."""
        unknowns, found = self.fitted.problem.unknowns, {}
        for column, points in self._found[1].items():
            values = [unknowns.typical(np.full(unknowns.shape, x))[unknowns.names[column]] for x, _ in sorted(points)]
            found[unknowns.names[column]] = np.column_stack([values, [fall for _, fall in sorted(points)]])
        return found

    @cached_property
    def _found(self) -> tuple[dict[int, Floats], _Points]:
        with self.question.driver().working("Profiling") as driver, suppress(*FAILURES):
            return _profiled_ends(self.fitted, driver)
        return {}, {}


def _profiled_ends(fitted: Fitted, driver: Driver) -> tuple[dict[int, Floats], _Points]:
    """As coordinates. Those that the effort does not reach keep the normal ends, under the same flat prior."""
    fit, held = fitted.fit, held_objective(fitted.posterior, fitted.predictor, fitted.fit.tolerance)
    problem, coordinates = with_vague_prior(fitted.problem, fit.coordinates, FLAT_SPREAD)
    unknowns, scales = problem.unknowns, notable(held.scales)
    columns = [k for k in unknowns.shared.tolist() if unknowns.each[k].is_hint or unknowns.each[k].kind == PROPOSED]
    scales[0, columns], shift = FLAT_SPREAD, (fit.coordinates - coordinates)[0]
    objective = replace(held, problem=problem, scales=scales)
    optimum, last = descend(objective, LocalFit(coordinates * (scales > 0), sizes=fit.sizes), 40)
    if last is None:
        return {}, {}
    points: _Points = {}
    covariance = last.covariance()
    deviations = np.sqrt(covariance.diagonal())
    reach = np.where(Z * deviations < FARTHEST, Z * deviations, np.inf)
    ends = {k: optimum.coordinates[0, k] + np.array([-reach[k], reach[k]]) for k in columns}
    doubted = sorted(
        (k for k in columns if deviations[k] > _IN_DOUBT),
        key=lambda k: (unknowns.each[k].kind != PROPOSED, deviations[k]),
    )
    sides = [Side(unknowns.names[k], k, sign * Z * covariance[k] / deviations[k]) for k in doubted for sign in (-1, 1)]
    each, limit = 20 * optimum.work / (optimum.iterations + 1), driver.limit(_WORK_OF_PROFILES)
    while sides and driver.spent < limit:
        count = int(np.clip((limit - driver.spent) / each, 2, _AT_ONCE))
        batch, sides = sides[:count], sides[count:]
        for side, end in zip(
            batch, driver.run(partial(profile_end, objective, optimum), batch, "profile", each), strict=True
        ):
            ends[side.column][int(side.trend[side.column] > 0)] = end.coordinate
            points.setdefault(side.column, []).extend((x + shift[side.column], fall) for x, fall in end.points)
    return {k: each + shift[k] for k, each in ends.items()}, points


def estimates(
    fit: Posterior, units: Mapping[str, str] | None = None, profiled: Mapping[int, Floats] | None = None
) -> pd.DataFrame:
    """Every unknown that was free to move, with its 95 % interval, and each observable's noise."""
    problem, coordinates = fit.problem, fit.coordinates
    unknowns, experiments = problem.unknowns, problem.data.experiments
    draws = fit.coordinates_of(fit.regression.draw(_DRAWS, np.random.default_rng(_SEED)))
    spread = np.vstack([np.zeros(len(unknowns.each)), (draws[0] + draws[1:]).std(axis=2)])
    each_one = [unknowns.values(coordinates + side * Z * spread)[0] for side in (0, -1, 1)]
    spread[1:], shared = 0, np.vstack([coordinates[:1], 0 * coordinates[1:]])
    covariance = fit.regression.shared_covariance(np.arange(len(unknowns.shared)))[: len(unknowns.shared)]
    spread[0, unknowns.shared] = np.sqrt(covariance.diagonal().clip(0))
    ends, is_open = np.array([shared + side * Z * spread * fit.deviations for side in (0, -1, 1)]), {}
    for column, (low, high) in (profiled or {}).items():
        here, is_open[column] = shared[0, column], np.isinf([low, high])
        ends[1:, 0, column] = np.where(is_open[column], here, [min(low, here), max(high, here)])
    typical = np.array([unknowns.values(each)[0][0] for each in ends])
    for column, sides in is_open.items():
        unknown = unknowns.each[column]
        limits = unknown.lower if unknown.unit else max(unknown.lower, 0.0), unknown.upper
        if not unknown.unit and typical[0, column] < 0:
            limits = min(unknown.upper, 0.0), unknown.lower
        typical[1:, column] = np.where(sides, limits, typical[1:, column])

    rows, identifiable = {}, _identifiability(fit, covariance)
    for column, unknown in enumerate(unknowns.each):
        unit, is_constant = (units or {}).get(unknown.name, ""), unknown.kind in (CONSTANT, PROPOSED)
        if fit.scales[0, column] > NEGLIGIBLE * (not is_constant):
            middle, *bounds = (each[column] for each in typical)
            given = np.nan if unknown.kind == PROPOSED else problem.given_value(column)
            rows[unknown.name] = unknown.kind, given, middle, *sorted(bounds), unit, identifiable.get(column, "")
        for row in np.flatnonzero(fit.scales[1:, column] > NEGLIGIBLE) if unknown.kind in (START, SCALE) else ():
            middle, *bounds = (each[row, column] for each in each_one)
            name = unknown.name + f" in {experiments[row].label}" * (len(experiments) > 1)
            rows[name] = unknown.kind, np.nan, middle, *sorted(bounds), unit, ""
    points, stated = problem.points, fit.model.noise.stated
    names = np.array([each.name for each in problem.data.observables])[points.observable[points.point]]
    for name in dict.fromkeys(names):
        own = names == name
        label = "relative noise" if points.logarithmic[points.point[own]].all() else "noise"
        given, found = np.sqrt(np.median(stated[own])), np.median(deviations_of_readings(fit)[own])
        rows[f"{label} of {name}"] = "noise", given, found, np.nan, np.nan, "", ""
    return pd.DataFrame.from_dict(rows, "index", columns=COLUMNS).rename_axis("name")


def deviations_of_readings(fit: Posterior) -> Floats:
    return np.sqrt(fit.noise.variance * fit.noise.excess[fit.problem.points.point])


def _identifiability(fit: Posterior, posterior: Floats) -> dict[int, str]:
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
