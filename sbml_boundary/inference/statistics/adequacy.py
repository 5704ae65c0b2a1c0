"""Checks the claim that a model fits: its residuals are noise, and the scatter that it took is ordinary."""

import numpy as np

from sbml_boundary.errors import listing
from sbml_boundary.inference.fit_findings import Scatter
from sbml_boundary.inference.problem.unknowns import SCALE, START
from sbml_boundary.inference.statistics import priors
from sbml_boundary.inference.statistics.posterior import Posterior

NOTABLE = 0.03  # a relative size of variation, gain, offset or drift that is worth a word
_CLEAR = 2.0  # times as large as it would seem by chance
_ORDINARY = {"variation": 0.55, "drift": 0.2}  # at most
_ORDINARY_OUTLIERS, _FEW_OUTLIERS = 0.15, 4  # a share of one quantity's readings, and a number
_UNEXPLAINED, _NOISY, _FEWEST_POINTS = 0.75, 0.35, 8  # shares of the readings' spread, and of their size
_RUNS, _BEYOND_CHANCE = 0.3, 3.3  # an autocorrelation, and its standard errors


def scatter_in(fit: Posterior) -> tuple[Scatter, ...]:
    """What is large enough to mention."""
    problem, points, found = fit.problem, fit.problem.points, []
    unknowns, own = problem.unknowns, fit.coordinates[1:]
    determined = fit.regression.determined[1][:, : len(unknowns.own)].mean(axis=0)
    for column, share in zip(unknowns.own, determined, strict=True):
        each, size = unknowns.each[column], float(fit.scales[1, column])
        is_stated = priors.STATED_VARIATION.for_(each.name) in each.own_components
        if each.own_components and (is_stated or share > 1 / 3 and min(size, _CLEAR * own[:, column].std()) > NOTABLE):
            name = each.name.removeprefix("scale of ").removeprefix("factor on ")
            found.append(Scatter("gain" if each.kind == SCALE else "variation", name, size))
    names, outliers, drift = _names(fit), points.total(fit.weighting.outlying > 0.5), fit.drift()
    for name in dict.fromkeys(names.tolist()):
        rows = names == name
        size = np.sqrt(np.mean((drift / fit.model.noise.sizes)[rows] ** 2))
        if size > NOTABLE / 2 and np.mean((drift / fit.noise.deviation)[rows] ** 2) > 1 / _CLEAR:
            found.append(Scatter("drift", name, float(size)))
        if outliers[rows].any():
            found.append(Scatter("outliers", name, float(outliers[rows].sum())))
    return tuple(found)


def misfits_in(fit: Posterior) -> tuple[str, ...]:
    """In words. Empty if the fit passes."""
    names, points, found = _names(fit), fit.problem.points, []
    if fit.scattered.any():
        found.append(
            f"the readings of {listing(names[fit.scattered])} scatter about the fit over twice as much as replicates "
            "or stated errors suggest"
        )
    if unfollowed := [name for name in dict.fromkeys(names) if _is_unfollowed(fit, names == name)]:
        found.append(f"the noise that it takes for {listing(unfollowed)} is about as large as the readings' own spread")
    correlation, pairs = autocorrelation(fit)
    if correlation > max(_RUNS, _BEYOND_CHANCE / np.sqrt(max(pairs, 1))):
        found.append(f"the residuals run above or below the fit (autocorrelation {correlation:.2f})")
    meant = {
        each.name.removeprefix("factor on ")
        for each in fit.problem.unknowns.each
        if each.kind == START or priors.STATED_VARIATION.for_(each.name) in each.own_components
    }
    for each in scatter_in(fit):
        if each.cause == "outliers":
            if each.size > max(_FEW_OUTLIERS, _ORDINARY_OUTLIERS * points.counts[names == each.of].sum()):
                found.append(f"it takes {each.size:.0f} readings of {each.of} for outliers")
        elif each.size > _ORDINARY.get(each.cause, np.inf) and each.of not in meant:
            found.append(f"it takes {each.cause} of {each.size:.0%} in {each.of}")
    return tuple(found)


def autocorrelation(fit: Posterior) -> tuple[float, int]:
    """Of the residuals from one time to the next, beyond drift; and the number of such pairs."""
    series, residuals = fit.problem.points.series, fit.regression.residuals.clip(-4, 4)
    first, second = (each[np.diff(series) == 0] for each in (residuals[:-1], residuals[1:]))
    # Residuals far below the noise may be as smooth as they like.
    return float(first @ second / max((first @ first + second @ second) / 2, len(first) / 2, 1)), len(first)


def _is_unfollowed(fit: Posterior, rows: np.ndarray) -> bool:
    """Replicates would vouch for the noise. A steady quantity has only noise to show, so that must be large."""
    if np.median(fit.problem.points.counts[rows]) > 1:
        return False
    read, left = fit.noise.mean[rows], (fit.noise.mean - fit.fitted + fit.drift())[rows]
    typical = np.sqrt(np.mean(left**2))
    return bool(
        len(read) >= _FEWEST_POINTS
        and typical > max(_UNEXPLAINED * read.std(), _NOISY * fit.model.noise.sizes[rows][0])
    )


def _names(fit: Posterior) -> np.ndarray:
    return np.array([each.name for each in fit.problem.data.observables])[fit.problem.points.observable]
