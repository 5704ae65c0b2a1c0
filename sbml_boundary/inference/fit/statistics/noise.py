"""How far each point may be trusted: from error bars, noise formulas, replicates and what a fit leaves over."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit, log_ndtr

from sbml_boundary.common.arrays import Booleans, Floats, Integers
from sbml_boundary.inference.fit.problem.points import Points
from sbml_boundary.inference.fit.statistics.variance_function import roughness, variance_function

FINEST = 0.003  # of a reading: no point counts as more precise, since the time steps are not
_OUTLIER_ODDS, _OUTLIER_SPREAD = 0.02, 10.0  # a reading is now and then off by so many times its noise
_AGREEMENT = 2.5  # standard deviations; replicates this close agree, and a point this far off deviates
_FEWEST_IN_A_SIGNAL = 3  # readings; among some hundreds, two neighbouring outliers are common
_SMALLEST_ERROR_BAR = 0.5  # of those at that level: bars from a few replicates are often small by chance
_LARGEST_FACTOR = 6.0  # of one observable over the common one: more scatter than that is no noise
_FEW_REPLICATES = 30  # degrees of freedom, below which a fit's residuals help to tell the noise
# Prior degrees of freedom: of one factor on all the noise, and of each observable's about that.
_COMMON_FREEDOM, _OWN_FREEDOM = 4.0, 12.0


@dataclass(frozen=True, eq=False)
class Noise:
    points: Points
    group: Integers  # for each point; a group shares its factor
    sizes: Floats  # for each point, the size of its observable on the scale of the noise
    stated: Floats  # for each reading, a variance from its error bar or a formula, or NaN
    adjustable: Booleans  # for each group: the stated noise is only an estimate, and may be too large
    laplace: Booleans  # for each reading
    variance: Floats  # for each reading, before the factors
    value: Floats  # for each reading; below a limit, the value of the normal reading that says as much
    weight: Floats  # for each reading: small for outliers
    factor: Floats  # for each group: scatter from time to time that replicates and error bars do not show
    jaggedness: Floats | float = 0.0  # for each group: the factor at which the stated noise would be all that jags
    factor_cost: float = 0.0  # minus the log prior of the factors
    outlier_cost: float = 0.0

    @cached_property
    def precision(self) -> Floats:
        """Of each point's mean."""
        return self.points.total(self.weight / self.variance) / self.factor[self.group]

    @cached_property
    def mean(self) -> Floats:
        return self.points.total(self.value * self.weight / self.variance) / (self.precision * self.factor[self.group])

    def rescaled(self, fitted: Floats, leverage: Floats) -> Noise:
        """With the factors that suit a fit. `leverage` is how far each point drew the fit to itself, from 0 to 1."""
        count = len(self.factor)
        squares = np.bincount(self.group, (self.mean - fitted) ** 2 * self.precision, count) * self.factor
        freedom = np.bincount(self.group, 1 - leverage, count)
        lowest = np.where(self.adjustable, 0.1, 1.0)
        raw = (squares + _COMMON_FREEDOM) / (freedom + _COMMON_FREEDOM)
        common = max(float(np.median(raw[freedom > 0])) if freedom.any() else 1.0, lowest.min())
        prior = np.where(self.adjustable, _COMMON_FREEDOM, _OWN_FREEDOM)
        factor = np.maximum((squares + prior * common) / (freedom + prior), lowest)
        factor = np.minimum(factor, np.maximum(_LARGEST_FACTOR * common, self.jaggedness))
        cost = (prior * _divergence(factor / np.maximum(common, lowest))).sum() + _COMMON_FREEDOM * _divergence(common)
        return replace(self, factor=factor, factor_cost=float(cost))

    def relearned(self, fitted: Floats, leverage: Floats) -> Noise:
        """With the dependence on the level, too, as this fit has it."""
        misfit = (self.mean - fitted) ** 2 * self.points.total(self.weight), 1 - leverage
        return self.reweighted(fitted, leverage, _variances(self, fitted, misfit)).rescaled(fitted, leverage)

    def reweighted(self, fitted: Floats, leverage: Floats, variance: Floats) -> Noise:
        """With the outliers and the readings below limits as this fit has them, and this variance of each reading."""
        point, spread = self.points.point, leverage / self.precision
        noisy = variance * self.factor[self.group][point]

        # Each reading against what all the others predict for it.
        kept = (1 - self.weight / self.variance / self.factor[self.group][point] * spread[point]).clip(1e-6)
        surprise = ((self.value - fitted[point]) / kept) ** 2 / (noisy + spread[point] / kept)
        wild = expit(np.log(_OUTLIER_ODDS / _OUTLIER_SPREAD) + surprise * (1 - _OUTLIER_SPREAD**-2) / 2)
        wild[self._is_signal(fitted, noisy)] = 0
        weight = 1 - wild + wild / np.maximum(_OUTLIER_SPREAD**2, surprise)
        weight = np.where(self.laplace, 1 / np.sqrt(surprise.clip(1)), weight)

        # Newton's step on the logarithm of the chance to be below the limit.
        below, value = self.points.below_limit, self.value.copy()
        deviation = np.sqrt(noisy[below])
        z = ((self.points.value[below] - fitted[point[below]]) / deviation).clip(-30, 5)
        hazard = np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
        weight[below], value[below] = hazard * (hazard + z), fitted[point[below]] - deviation / (hazard + z)
        cost = -np.log(_OUTLIER_ODDS) * wild[(wild > 0.5) & ~below & ~self.laplace].sum()
        return replace(self, variance=variance, value=value, weight=weight, outlier_cost=cost)

    def _is_signal(self, fitted: Floats, variance: Floats) -> Booleans:
        """For each reading: its deviation lasts, and shows in so many readings that chance outliers would not."""
        point = self.points.point
        count = np.bincount(point)
        close = (np.diff(point) == 0) & (np.diff(self.value) ** 2 < 2 * _AGREEMENT**2 * variance[1:])  # sorted by value
        agrees = np.append(close, False) | np.append(False, close) | (count[point] == 1)
        off = self.mean - fitted
        side = np.sign(off) * (off**2 > _AGREEMENT**2 * variance[np.cumsum(count) - count])
        lasts = (side[1:] * side[:-1] > 0) & (np.diff(self.points.series) == 0)
        run = np.cumsum(np.append(False, ~lasts))
        # The same deviation in other experiments bears it out too.
        alike = np.unique(
            np.column_stack([self.points.observable, self.points.time, side]), axis=0, return_inverse=True
        )[1]
        support = np.bincount(run, np.bincount(alike, count)[alike])
        return agrees & ((np.bincount(run) > 1) & (support >= _FEWEST_IN_A_SIGNAL))[run][point]


def first_noise(points: Points, group: Integers, stated: Floats, adjustable: Booleans, laplace: Booleans) -> Noise:
    """Before any fit, what replicates and stated errors leave open is told by how jagged the time courses are."""
    level = np.log(points.rough, out=points.rough.copy(), where=points.logarithmic)
    sizes = np.where(points.logarithmic, 1.0, points.sizes(points.observable.max() + 1)[points.observable])
    value = np.where(points.below_limit, level[points.point], points.value)
    ones = np.ones(len(value))
    noise = Noise(points, group, sizes, stated, adjustable, laplace, ones, value, ones, np.ones(len(adjustable)))
    jagged = roughness(points, noise.mean)
    # The nominal value of an estimated noise may be a mere placeholder.
    seen = _variances(replace(noise, stated=np.full(len(value), np.nan)), level, jagged)
    member = group[points.point]
    excess = np.bincount(member, np.log(stated / seen), len(adjustable)) / np.bincount(member, None, len(adjustable))
    stated = np.where((adjustable & (excess > np.log(25)))[member], np.nan, stated)
    noise = replace(noise, stated=stated, jaggedness=np.nan_to_num(np.exp(-excess)))
    variance = _variances(noise, level, jagged)
    return replace(noise, variance=np.where(points.below_limit, variance + (value / 2) ** 2, variance))


def _variances(noise: Noise, level: Floats, misfit: tuple[Floats, Floats]) -> Floats:
    """Of each reading. `misfit` is each point's squared deviation, for one reading, and its degrees of freedom."""
    points, point = noise.points, noise.points.point
    relative = np.where(points.logarithmic, 1.0, level / noise.sizes)
    counted = (~points.below_limit).astype(float)
    count = points.total(counted)
    mean = points.total(counted * points.value) / count.clip(1)
    squares = points.total(counted * (points.value - mean[point]) ** 2)
    samples = [(squares, (count - 1).clip(0) * (squares > 0))]  # equal replicates are copies, or rounded
    replicated = np.bincount(noise.group, samples[0][1])
    if replicated.sum() < _FEW_REPLICATES or not replicated.all():
        helps = (replicated.sum() < _FEW_REPLICATES) | (replicated[noise.group] == 0)
        samples.append((misfit[0], misfit[1] * helps * (count > 0)))
    scaled = [(each / noise.sizes**2, freedom) for each, freedom in samples]
    variance = (variance_function(noise.group, relative, scaled) * noise.sizes**2)[point]

    is_stated = noise.stated >= 0
    if is_stated.any():
        bars = (
            points.total(np.where(is_stated, noise.stated, 0)) / noise.sizes**2,
            points.total(is_stated.astype(float)),
        )
        typical = (variance_function(noise.group, relative, [bars], pooling=0) * noise.sizes**2)[point]
        variance = np.where(is_stated, np.maximum(noise.stated, _SMALLEST_ERROR_BAR**2 * typical), variance)
    finest = (FINEST * noise.sizes) ** 2 * (relative**2 + 0.01) * np.bincount(point)
    return np.maximum(variance, finest[point])


def _divergence(ratio: Floats | float) -> Floats:
    """For one degree of freedom, minus the log density of a scaled inverse chi-square, as against its peak."""
    return (1 / ratio - 1 + np.log(ratio)) / 2
