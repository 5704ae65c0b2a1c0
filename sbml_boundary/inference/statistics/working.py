"""The likelihoods under which an optimiser moves: the noise as it was declared, or a full model's held as it is."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from sbml_boundary.common.arrays import Booleans, Floats, Integers
from sbml_boundary.inference.problem.points import Points
from sbml_boundary.inference.statistics.noise import Noise
from sbml_boundary.inference.statistics.whitening import Whitening

_LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2
_BELIEF = 2.0  # readings' worth, that a free factor on the noise is 1. Without it, one observable could be copied
_KINK = 0.02  # in standard deviations: Laplace's law is rounded off so far, or no step would leave a perfect fit
Rows = tuple[Floats, Floats]  # (points, unknowns) and (points,): a least-squares problem for the step


@dataclass(frozen=True, eq=False)
class WorkingLikelihood:
    """Each array has an entry for each reading that counts."""

    point: Integers
    value: Floats
    deviation: Floats  # NaN where the observable's formula gives it
    group: Integers  # each but 0 has a free factor on its noise
    laplace: Booleans
    below_limit: Booleans
    whitening: Whitening | None = None  # integrates drift out; the readings are then the points

    @classmethod
    def declared(cls, points: Points, has_formula: Booleans, fitted: Floats, group: Integers) -> WorkingLikelihood:
        """With no further scatter. A reading with no stated noise gets the `fitted` one, times its group's factor."""
        is_stated, by_formula = points.error > 0, has_formula[points.point]
        deviation = np.where(
            is_stated, points.error * np.sqrt(1 + points.laplace), np.where(by_formula, np.nan, fitted)
        )
        groups = np.where(is_stated | by_formula, 0, 1 + group[points.point])
        return cls(points.point, points.value, deviation, groups, points.laplace, points.below_limit)

    @classmethod
    def held(cls, noise: Noise, group: Integers | None, whitening: Whitening | None = None) -> WorkingLikelihood:
        """Of the points' means, with the weights that they have now."""
        rows = np.arange(len(noise.mean))
        groups = 0 * rows if group is None else 1 + group
        return cls(rows, noise.mean, noise.deviation, groups, rows < 0, rows < 0, whitening)

    def only(self, points: Booleans) -> WorkingLikelihood:
        kept = points[self.point]
        names = ("point", "value", "deviation", "group", "laplace", "below_limit")
        return replace(self, whitening=None, **{name: getattr(self, name)[kept] for name in names})

    @property
    def factors(self) -> int:
        return int(np.count_nonzero(self._counts[1:]))

    def __call__(
        self, predicted: Floats, jacobian: Floats, noise: Floats, noise_jacobian: Floats | None
    ) -> tuple[float, list[Rows]]:
        """The log likelihood on the scale of the noise, and rows that give its gradient and Fisher information."""
        point, deviation, count = self.point, self.deviation, len(predicted)
        if self._by_formula.any():
            deviation = np.where(self._by_formula, noise[point] * self._widening, deviation)
        z = (self.value - predicted[point]) / deviation
        if self.whitening:
            z, jacobian = self.whitening.times(z[:, None])[:, 0], self.whitening.times(jacobian / deviation[:, None])
        cost, unit = _LOG_ROOT_TWO_PI * self._counts.sum() + np.log(deviation) @ self._is_read, deviation
        if self.whitening:
            unit = np.ones(len(z))
        if len(self._counts) > 1:
            squares = (np.bincount(self.group, z * z * self._is_read) + _BELIEF) / (self._counts + _BELIEF)
            squares[0] = 1.0
            factor = np.sqrt(squares)[self.group]
            cost += ((self._counts + _BELIEF) * np.log(squares) + _BELIEF * (1 / squares - 1)).sum() / 2
            z, unit = z / factor, unit * factor
        loss, pull, weight = self._losses(z)
        rows = [_gathered(point, count, jacobian, pull / unit, weight / unit**2)]
        if noise_jacobian is not None and self._by_formula.any():
            # The information is 2 on average. Far from the optimum, this form keeps the step in log σ below 1.
            share = self._by_formula / noise[point]
            share[~self._by_formula] = 0.0
            pulls, weights = (pull * z - self._is_read) * share, (1 + abs(pull * z)) * share**2
            rows.append(_gathered(point, count, noise_jacobian, pulls, weights))
        return -float(cost + loss.sum()), rows

    def _losses(self, z: Floats) -> tuple[Floats, Floats, Floats | float]:
        """Minus the log density, its slope by z, and the curvature that stands in for its own."""
        if self._is_normal:
            return z * z / 2, z, 1.0
        rounded, low = np.sqrt(2) / np.maximum(abs(z), _KINK), z.clip(-30, 8)
        hazard = np.exp(-low * low / 2 - _LOG_ROOT_TWO_PI - log_ndtr(low)) + (low - z).clip(0)
        kinds = [self.below_limit, self.laplace]
        return (
            np.select(kinds, [-log_ndtr(z), np.sqrt(2) * abs(z) + np.log(2) / 2 - _LOG_ROOT_TWO_PI], z * z / 2),
            np.select(kinds, [-hazard, rounded * z], z),
            np.select(kinds, [(hazard * (hazard + z)).clip(1e-6, 1), rounded], 1.0),
        )

    @cached_property
    def _by_formula(self) -> Booleans:
        return np.isnan(self.deviation)

    @cached_property
    def _widening(self) -> Floats:
        """From the scale of Laplace's law to its standard deviation."""
        return np.sqrt(1.0 + self.laplace)

    @cached_property
    def _is_read(self) -> Floats:
        return (~self.below_limit).astype(float)

    @cached_property
    def _is_normal(self) -> bool:
        return not (self.laplace.any() or self.below_limit.any())

    @cached_property
    def _counts(self) -> Floats:
        return np.bincount(self.group, self._is_read).astype(float)


def _gathered(point: Integers, count: int, jacobian: Floats, pulls: Floats, weights: Floats) -> Rows:
    roots = np.sqrt(np.bincount(point, weights, count))
    return jacobian * roots[:, None], np.bincount(point, pulls, count) / np.maximum(roots, 1e-300)
