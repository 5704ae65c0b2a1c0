"""Estimates the evidence of every edit in the linearised problem, to choose those that are fitted in full."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from itertools import groupby
from typing import Any

import numpy as np
from scipy.special import ndtri

from sbml_boundary.common.arrays import Floats
from sbml_boundary.common.spreading import Spread
from sbml_boundary.inference.fit.linearised import Linearised
from sbml_boundary.inference.fit.mechanisms.amended import Amended, Place
from sbml_boundary.inference.fit.mechanisms.catalogue import CATALOGUE
from sbml_boundary.inference.fit.mechanisms.course import Course
from sbml_boundary.inference.fit.mechanisms.entry import Entry
from sbml_boundary.inference.fit.mechanisms.places import Places
from sbml_boundary.inference.fit.mechanisms.shifts import shifts
from sbml_boundary.inference.fit.mechanisms.view import View
from sbml_boundary.inference.fit.sharing import shared_out
from sbml_boundary.inference.fit.statistics.blocks import diagonals, row_squares
from sbml_boundary.inference.fit.statistics.regression import JITTER

_TRIALS = 8  # draws from the prior, for an entry with a new species
_PLACES_OF_AN_ENTRY = 4  # that are refined
_ITERATIONS = 6
_SHARES = 8
_NUDGE, _LONGEST_STEP = 0.02, 1.5  # of a logarithm
_LEAST_MISFIT = 0.03  # of the present one: a linear estimate is not trusted further
_AT_ONCE = 100_000  # nodes in time of all the trials that are worked out together


@dataclass(frozen=True, eq=False)
class Screened:
    place: Place
    gain: float  # in log evidence
    priors: dict[str, tuple[float, float]]
    logarithms: Floats  # of the entry's constants over their centres
    paths: dict[str, Floats]  # of its new species


_Rough = tuple[float, Place, Floats]  # a log posterior, and two starts for the logarithms of the constants


class Screening:
    """Of the edits to a model that change the rate or the reading of one of the `targets`."""

    def __init__(self, model: Amended, fit: Linearised, targets: Sequence[str]) -> None:
        self._model, self._fit, self._targets = model, fit, targets

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name not in ("_view", "_places")}

    def best(self, entries: Collection[Entry], most: int, spread: Spread) -> list[Screened]:
        """The best first. Each place gets draws from the prior, and the `most` promising a fit of their constants."""
        kinds = [each for each in CATALOGUE if each in entries] + [None] * any(each.hidden for each in entries)
        drawn = self._in_shares(self._drawn, kinds, spread)
        rough, total = [each for found, _ in drawn for each in found], sum(weight for _, weight in drawn)
        leaders = {id(next(group)) for _, group in groupby(rough, lambda each: each[1].entry.mechanism)}
        chosen = {id(each) for each in sorted(rough, key=lambda each: -each[0])[:most]} | leaders
        groups = groupby((each for each in rough if id(each) in chosen), lambda each: each[1].entry)
        refined = self._in_shares(self._refined, [list(members) for _, members in groups], spread)
        screened = [
            replace(each, place=replace(each.place, log_prior=each.place.log_prior - np.log(total)))
            for found in refined
            for each in found
        ]
        return sorted(screened, key=lambda each: -each.gain - each.place.log_prior)

    def _in_shares(self, work: Callable[[Any], Any], items: Sequence[Any], spread: Spread) -> list[Any]:
        """Most items are too small to be worth sending one by one."""
        shares, found = [items[k::_SHARES] for k in range(min(_SHARES, len(items)))], [None] * len(items)
        for k, outcomes in enumerate(shared_out(spread, partial(_each, work), shares, self._fit)):
            found[k::_SHARES] = outcomes
        return found

    def _drawn(self, kind: Entry | None) -> tuple[list[_Rough], float]:
        (places, weight), by_entry = self._places.of(kind), dict[Entry, list[Place]]()
        for place in places if kind is None else ():
            by_entry.setdefault(place.entry, []).append(place)
        groups = list(by_entry.values()) if kind is None else [places] * bool(places)
        return [each for group in groups for each in _Trials(self._view, group).drawn(_PLACES_OF_AN_ENTRY)], weight

    def _refined(self, rough: Sequence[_Rough]) -> list[Screened]:
        _, places, starts = zip(*rough, strict=True)
        return _Trials(self._view, places).refined(np.array(starts))

    @cached_property
    def _view(self) -> View:
        return View(Course(self._model, self._fit))

    @cached_property
    def _places(self) -> Places:
        return Places(self._model, self._view.course, self._targets)


def _each(work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    return [work(item) for item in items]


class _Trials:
    """For places of one entry."""

    def __init__(self, view: View, places: Sequence[Place]) -> None:
        self._view, self._places, self._floor = view, places, _LEAST_MISFIT * view.misfit
        self._priors = [view.course.priors(each) for each in places]
        table = np.array([list(each.values()) for each in self._priors]).reshape(len(places), -1, 2)
        self._centres, self._spreads = table[:, None, :, 0], table[:, None, :, 1]
        self._target = np.sqrt(view.misfit) * (np.arange(view.size) == 0)

    def drawn(self, most: int) -> list[_Rough]:
        """The `most` promising places, each by its best draw from the prior if that may have any size."""
        count, entry = self._centres.shape[2], self._places[0].entry
        draws = _draws(_TRIALS if entry.hidden else min(3, 2 * count - 1) if count else 1, count) * self._spreads
        if entry.alters and count and not entry.hidden:
            draws = _draws(3, count) * self._spreads
        along, squares = np.empty((2, *draws.shape[:2]))
        length = max(1, _AT_ONCE // (self._view.course.fit.guess.mesh.times.size * draws.shape[1]))
        for part in (slice(first, first + length) for first in range(0, len(self._places), length)):
            seen = shifts(self._view, self._places[part], self._centres[part] * np.exp(draws[part]))[0]
            along[part], squares[part] = seen @ self._target, row_squares(seen)
        size = np.where(squares > 0, along / squares, 0).clip(0 if count else 1, np.inf if count else 1)
        gains = self._gain(self._view.misfit - 2 * size * along + size**2 * squares)
        gains -= (np.log(size.clip(1e-9)) / 3) ** 2 / 2
        gains[np.isnan(gains)] = -np.inf
        values, found = gains.max(axis=1) + [each.log_prior - count for each in self._places], []
        for k in np.argsort(-values, kind="stable")[:most].tolist():
            best = gains[k].argmax()
            resized = draws[k, best] + np.log(size[k, best].clip(1e-4, 1e4)) * (np.arange(count) == 0)
            found.append((float(values[k]), self._places[k], np.array([draws[k, best], resized])))
        return found

    def refined(self, starts: Floats) -> list[Screened]:
        """Gauss-Newton on the logarithms of the constants, with finite differences and the step halved on failure."""
        count, rows = starts.shape[2], np.arange(len(starts))
        seen = shifts(self._view, self._places, self._centres * np.exp(starts))[0]
        best = trial = starts[rows, self._log_posterior(seen, starts).argmax(axis=1)]
        top, occam, step = np.full(len(rows), -np.inf), np.zeros(len(rows)), np.zeros(best.shape)
        nudges, precision = np.vstack([np.zeros(count), _NUDGE * np.eye(count)]), self._spreads[:, 0] ** -2.0
        paths: dict[str, Floats] = {}
        for _ in range(_ITERATIONS):
            seen, found = shifts(self._view, self._places, self._centres * np.exp(trial[:, None] + nudges))
            values = self._log_posterior(seen[:, :1], trial[:, None])[:, 0]
            slopes, left = (seen[:, 1:] - seen[:, :1]) / _NUDGE, self._target - seen[:, 0]
            sharpened = slopes * (self._view.misfit / row_squares(left).clip(self._floor))[:, None, None]
            hessian = sharpened @ slopes.swapaxes(1, 2) + precision[..., None] * np.eye(count)
            better = (values > top) & np.isfinite(hessian).all(axis=(1, 2))
            hessian[~better] = np.eye(count)
            diagonals(hessian)[...] *= 1 + JITTER
            newton = np.linalg.solve(hessian, sharpened @ left[..., None] - (precision * trial)[..., None])[..., 0]
            newton /= (abs(newton).max(axis=1, initial=0, keepdims=True) / _LONGEST_STEP).clip(1)
            gained = np.where(better, values - top, np.inf)
            best, step = np.where(better[:, None], trial, best), np.where(better[:, None], newton, step / 3)
            top = np.where(better, values, top)
            occam = np.where(better, (np.linalg.slogdet(hessian)[1] - np.log(precision).sum(axis=1)).clip(0) / 2, occam)
            paths = {k: np.where(better[:, None, None], path[:, 0], paths.get(k, 0.0)) for k, path in found.items()}
            trial = best + step
            if ((gained < 0.3) | (abs(step).max(axis=1, initial=0) < 0.05)).all():
                break
        return [
            Screened(self._places[k], top[k] - occam[k], self._priors[k], best[k], {x: p[k] for x, p in paths.items()})
            for k in np.flatnonzero(np.isfinite(top)).tolist()
        ]

    def _log_posterior(self, seen: Floats, logarithms: Floats) -> Floats:
        values = self._gain(row_squares(seen - self._target)) - row_squares(logarithms / self._spreads) / 2
        return np.where(np.isnan(values), -np.inf, values)

    def _gain(self, misfit: Floats) -> Floats:
        """In log likelihood, from the misfit that is left. The noise grew to cover the misfit, and shrinks too."""
        return -self._view.misfit / 2 * np.log(misfit.clip(self._floor) / self._view.misfit)


@lru_cache
def _draws(trials: int, count: int) -> Floats:
    """Standard normal points that fill the space evenly (a Kronecker sequence), with the centre first."""
    primes = np.sqrt([2, 3, 5, 7, 11, 13][:count])
    return ndtri(0.08 + 0.84 * ((0.5 + np.outer(np.arange(trials), primes)) % 1))
