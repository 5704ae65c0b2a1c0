"""Estimates the evidence of every edit in the linearised problem, to choose those that are fitted in full."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

import numpy as np
from scipy.special import ndtri

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.mechanisms.amended import Place
from sbml_boundary.inference.fit.mechanisms.course import Course
from sbml_boundary.inference.fit.mechanisms.shifts import shifts

_TRIALS = 8  # draws from the prior, for an entry with a new species
_PLACES_OF_AN_ENTRY = 4  # that are refined
_ITERATIONS = 6
_NUDGE, _LONGEST_STEP = 0.02, 1.5  # of a logarithm
_AT_ONCE = 400_000  # numbers in the moves of the trials that are worked out together


@dataclass(frozen=True, eq=False)
class Screened:
    place: Place
    gain: float  # in log evidence
    priors: dict[str, tuple[float, float]]
    logarithms: Floats  # of the entry's constants over their centres
    paths: dict[str, Floats]  # of its new species


def screen(course: Course, places: Sequence[Place], most: int) -> list[Screened]:
    """The best first. Each place gets draws from the prior, and the `most` promising a fit of their constants."""
    by_entry: dict[object, list[Place]] = {}
    for place in places:
        by_entry.setdefault(place.entry, []).append(place)
    rough = []
    for group in by_entry.values():
        found = _Trials(course, group).drawn()
        rough += sorted(found, key=lambda each: -each[0])[:_PLACES_OF_AN_ENTRY]
    leaders = {id(next(group)) for _, group in groupby(rough, lambda each: each[1].entry.mechanism)}
    chosen = {id(each) for each in sorted(rough, key=lambda each: -each[0])[:most]} | leaders
    screened = []
    for _, members in groupby((each for each in rough if id(each) in chosen), lambda each: each[1].entry):
        _, best, starts = zip(*members, strict=True)
        screened += _Trials(course, best).refined(np.array(starts))
    return sorted(screened, key=lambda each: -each.gain - each.place.log_prior)


class _Trials:
    """For places of one entry. With a shift c of the readings, the misfit is (y - c)'K⁻¹(y - c)."""

    def __init__(self, course: Course, places: Sequence[Place]) -> None:
        self._course, self._places, self._regression = course, places, course.fit.regression
        self._priors = [course.priors(each) for each in places]
        table = np.array([list(each.values()) for each in self._priors]).reshape(len(places), -1, 2)
        self._centres, self._spreads = table[:, None, :, 0], table[:, None, :, 1]

    def drawn(self) -> list[tuple[float, Place, Floats]]:
        """For each place, the log posterior of its best draw if that may have any size, and two starts near it."""
        count, entry = self._centres.shape[2], self._places[0].entry
        draws = _draws(_TRIALS if entry.hidden else min(3, 2 * count - 1) if count else 1, count) * self._spreads
        if entry.alters and count and not entry.hidden:
            draws = _draws(3, count) * self._spreads
        found, course = [], self._course
        length = max(1, _AT_ONCE // (course.fit.guess.path[:, 0].size * draws.shape[1]))
        for part in (slice(first, first + length) for first in range(0, len(self._places), length)):
            columns = shifts(course, self._places[part], self._centres[part] * np.exp(draws[part]))[0]
            along, squares = (
                np.tensordot(self._regression.residuals, columns, 1),
                (columns * self._weighted(columns)).sum(axis=0),
            )
            size = np.where(squares > 0, along / squares, 0).clip(0 if count else 1, np.inf if count else 1)
            gains = self._gain(2 * size * along - size**2 * squares) - (np.log(size.clip(1e-9)) / 3) ** 2 / 2
            for place, gain, draw, factor in zip(self._places[part], gains, draws[part], size, strict=True):
                best = np.nan_to_num(gain, nan=-np.inf).argmax()
                starts = np.array(
                    [draw[best], draw[best] + np.log(factor[best].clip(1e-4, 1e4)) * (np.arange(count) == 0)]
                )
                found.append((float(np.nan_to_num(gain[best], nan=-np.inf)) + place.log_prior - count, place, starts))
        return found

    def refined(self, starts: Floats) -> list[Screened]:
        """Gauss-Newton on the logarithms of the constants, with finite differences and the step halved on failure."""
        count, rows = starts.shape[2], np.arange(len(starts))
        columns = shifts(self._course, self._places, self._centres * np.exp(starts))[0]
        best = trial = starts[rows, self._log_posterior(columns, starts)[0].argmax(axis=1)]
        top, occam, step = np.full(len(rows), -np.inf), np.zeros(len(rows)), np.zeros(best.shape)
        nudges, precision = np.vstack([np.zeros(count), _NUDGE * np.eye(count)]), self._spreads[:, 0] ** -2.0
        paths: dict[str, Floats] = {}
        for _ in range(_ITERATIONS):
            columns, found = shifts(self._course, self._places, self._centres * np.exp(trial[:, None] + nudges))
            values, weighted = self._log_posterior(columns, trial[:, None] + nudges)
            slopes, weighted_slopes = ((each[..., 1:] - each[..., :1]) / _NUDGE for each in (columns, weighted))
            left = self._regression.residuals[:, None] - weighted[..., 0]
            misfit = self._regression.misfit - np.einsum(
                "pk,pk->k", columns[..., 0], left + self._regression.residuals[:, None]
            )
            sharpness = (self._regression.misfit / misfit.clip(self._floor))[:, None]
            hessian = np.einsum("pka,pkb->kab", slopes, weighted_slopes) * sharpness[..., None] + precision[
                ..., None
            ] * np.eye(count)
            better = (values[:, 0] > top) & np.isfinite(hessian).all(axis=(1, 2))
            hessian[~better] = np.eye(count)
            newton = (
                np.linalg.pinv(hessian)
                @ (np.einsum("pka,pk->ka", slopes, left) * sharpness - precision * trial)[..., None]
            )[..., 0]
            newton /= (abs(newton).max(axis=1, initial=0, keepdims=True) / _LONGEST_STEP).clip(1)
            gained = np.where(better, values[:, 0] - top, np.inf)
            best, step = np.where(better[:, None], trial, best), np.where(better[:, None], newton, step / 3)
            top = np.where(better, values[:, 0], top)
            occam = np.where(better, (np.linalg.slogdet(hessian)[1] - np.log(precision).sum(axis=1)).clip(0) / 2, occam)
            paths = {k: np.where(better, path[..., 0], paths.get(k, 0.0)) for k, path in found.items()}
            trial = best + step
            if ((gained < 0.3) | (abs(step).max(axis=1, initial=0) < 0.05)).all():
                break
        return [
            Screened(
                self._places[int(k)],
                float(top[k] - occam[k]),
                self._priors[k],
                best[k],
                {x: p[..., k] for x, p in paths.items()},
            )
            for k in np.flatnonzero(np.isfinite(top))
        ]

    def _log_posterior(self, columns: Floats, logarithms: Floats) -> tuple[Floats, Floats]:
        weighted = self._weighted(columns)
        drop = 2 * np.tensordot(self._regression.residuals, columns, 1) - (columns * weighted).sum(axis=0)
        values = self._gain(drop) - ((logarithms / self._spreads) ** 2).sum(axis=2) / 2
        return np.nan_to_num(values, nan=-np.inf), weighted

    def _weighted(self, columns: Floats) -> Floats:
        regression = self._regression
        width = sum(each.shape[1] for each in regression.coefficients)
        self._course.fit.guess.system.effort.spend(columns.size * (2 * width + 30))
        return regression.precision_times(columns.reshape(len(columns), -1)).reshape(columns.shape)

    @property
    def _floor(self) -> float:
        return 0.03 * self._regression.misfit

    def _gain(self, drop: Floats) -> Floats:
        """In log likelihood, from a drop in the misfit. The noise grew to cover the misfit, and shrinks too."""
        misfit = self._regression.misfit
        return -misfit / 2 * np.log((misfit - drop).clip(self._floor) / misfit)


@lru_cache
def _draws(trials: int, count: int) -> Floats:
    """Standard normal points that fill the space evenly (a Kronecker sequence), with the centre first."""
    primes = np.sqrt([2, 3, 5, 7, 11, 13][:count])
    return ndtri(0.08 + 0.84 * ((0.5 + np.outer(np.arange(trials), primes)) % 1))
