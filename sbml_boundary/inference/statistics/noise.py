"""The variance of each reading, and of each point's mean.

With μ the level and m the size of the observable (Rocke and Lorenzato 1995):

    a reading                   v = f² (a² μ² + b² m²), or what an error bar or a formula states
    the mean of n replicates    v / n + τ² v

All observables share a and b. Each group of them has its own f, near 1, and its own τ: the scatter from sample to
sample that neither replicates nor error bars show. A formula with estimated parameters gives v up to a factor.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.problem.problem import Problem
from sbml_boundary.inference.statistics import priors
from sbml_boundary.inference.statistics.components import Components, Moments
from sbml_boundary.inference.statistics.likelihood import log_densities, pseudo_readings


@dataclass(frozen=True, eq=False)
class Weighting:
    """How a fit takes the readings at one moment."""

    level: Floats  # for each point, its fitted value on the scale of the noise
    value: Floats  # for each reading; see `pseudo_readings`
    weight: Floats
    outlying: Floats


class NoiseModel:
    def __init__(self, problem: Problem) -> None:
        self.points = points = problem.points
        observables, estimated = problem.data.observables, problem.noise_parameters
        keys = [" ".join(sorted(estimated & each.noise.symbols)) if each.noise else "" for each in observables]
        self.names, group = np.unique(
            [key or each.name for key, each in zip(keys, observables, strict=True)], False, True
        )
        self.group = group[points.observable]
        self.sizes = np.where(points.logarithmic, 1.0, points.sizes(len(observables))[points.observable])
        self.shaped = np.array([bool(key) for key in keys])[points.observable]
        self.stated = self._error_bars()
        self._of_zeros, self.independent = self._rounded_zeros(), self._independent_shares()
        self.has_formula = np.array([each.noise is not None for each in observables])[points.observable]
        is_fixed = self.has_formula & ~self.shaped | (points.total(~np.isnan(self.stated)) > 0)
        # Where nothing else tells the noise of a reading, that of a sample is part of it.
        self._has_samples = np.bincount(self.group, is_fixed | (points.counts > 1), len(self.names)) > 0
        own = [priors.OWN_NOISE.for_(name) for name in self.names]
        kinds = priors.PROPORTIONAL_NOISE, priors.BACKGROUND_NOISE
        parts: list[list[tuple[priors.Component, ...]]] = [[(kind, factor) for factor in own] for kind in kinds]
        for k in np.unique(self.group[self.shaped]):
            parts[0][k] = parts[1][k] = (priors.FORMULA_NOISE.for_(self.names[k]),)
        parts.append([()] * len(own))
        samples = [(priors.SAMPLE_NOISE, priors.OWN_SAMPLE_NOISE.for_(name)) for name in self.names]
        self.rows = [row for part in parts for row in part]
        self.rows += [(*row, *tau) for part in parts for row, tau in zip(part, samples, strict=True)]

    def first_weighting(self) -> Weighting:
        points = self.points
        level = np.log(points.rough, out=points.rough.copy(), where=points.logarithmic)
        value = np.where(points.below_limit, level[points.point], points.value)
        return Weighting(level, value, np.ones(len(value)), np.zeros(len(value)))

    def first_values(self, components: Components, values: Floats) -> Floats:
        values = values.copy()
        for component, share in ((priors.PROPORTIONAL_NOISE, 1.0), (priors.BACKGROUND_NOISE, 0.3)):
            if component in components.position:
                values[components.position[component]] = np.log(share * self.first_share)
        return values

    @cached_property
    def first_share(self) -> float:
        """Before any fit, the relative noise is told by the replicates, or else by how jagged the time courses are."""
        points, level = self.points, self.first_weighting().level
        relative = np.where(points.logarithmic, 1.0, np.hypot(level, 0.3 * self.sizes))
        paired = (np.diff(points.point) == 0) & (np.diff(points.value) != 0)
        gaps = np.diff(points.value) / relative[points.point[1:]] * np.sqrt(2)  # sorted, so closer
        bends, inside = np.diff(level, 2) / relative[1:-1] / np.sqrt(6) * 1.5, points.series[2:] == points.series[:-2]
        medians = []
        # A long tail near zero says nothing of the noise at high levels, whose readings would then pass for outliers.
        for chosen in (np.ones(len(points), dtype=bool), abs(level) > self.sizes):
            jumps = gaps[paired & chosen[points.point[1:]]]
            jumps = jumps if len(jumps) >= chosen.sum() / 4 else bends[inside & chosen[1:-1]]
            medians += [np.median(abs(jumps))] if len(jumps) else []
        return float(np.clip(max(medians), priors.FINEST_NOISE, 0.3)) if medians else priors.PROPORTIONAL_NOISE.scale

    def at(self, weighting: Weighting, by_formula: Floats, design: Floats, values: Floats) -> Noise:
        """`by_formula` is each point's standard deviation on the present path, or NaN."""
        points, group, point = self.points, self.group, self.points.point
        factors = np.exp(2 * design @ values).reshape(2, 3, -1)
        squares = np.where(points.logarithmic, 1.0, weighting.level**2)
        stated, shaped = self.stated, self.shaped & (by_formula > 0)
        if not np.isnan(by_formula).all():
            formulas = np.where(by_formula > 0, by_formula**2, np.nan)
            stated = np.where(
                np.isnan(stated), np.where(shaped, np.nan, formulas)[point] * (1 + points.laplace), stated
            )
            squares = np.where(shaped, formulas * (1 + (points.total(points.laplace) > 0)), squares)
        stated = np.where(np.isnan(stated), self._of_zeros, stated)
        is_free = np.isnan(stated)
        finest = priors.FINEST_NOISE**2 * np.where(points.logarithmic, 1.0, weighting.level**2 + 0.01 * self.sizes**2)
        parts = np.array(
            [
                is_free * (factors[0, 0, group] * squares)[point],
                is_free * (factors[0, 1, group] * self.sizes**2 * ~(shaped | points.logarithmic))[point],
                np.where(is_free, 0, stated) + (finest * points.counts)[point],
            ]
        )
        return Noise(self, weighting, parts, (factors[1, 2] * self._has_samples)[group], design)

    def _rounded_zeros(self) -> Floats:
        """An exact zero was rounded, cut off or written in by hand. Taken at its word, it would deny all noise."""
        points = self.points
        is_zero = (points.value == 0) & ~points.logarithmic[points.point] & ~points.below_limit
        return np.where(is_zero, (priors.NOISE_OF_A_ZERO * self.sizes[points.point]) ** 2, np.nan)

    def _independent_shares(self) -> Floats:
        """For each point, the share of the replicates' variance that is new at each time: 1 minus its autocorrelation.

        The rest sets whole runs apart, as different starting amounts do. In their mean that is drift, and no noise.
        """
        points = self.points
        order = np.lexsort((points.row, points.point))  # replicates keep their order from time to time
        mean = points.total(points.value) / points.counts
        apart = ((points.value - mean[points.point]) / np.hypot(mean * ~points.logarithmic, self.sizes)[points.point])[
            order
        ]
        goes_on = np.append((np.diff(points.series) == 0) & (np.diff(points.counts) == 0), False) & (points.counts > 1)
        here = np.flatnonzero(goes_on[points.point])
        after, group = apart[here + points.counts[points.point[here]]], self.group[points.point[here]]
        changes, squares, count = (
            np.bincount(group, each, len(self.names))
            for each in ((after - apart[here]) ** 2, after**2 + apart[here] ** 2, None)
        )
        shares = np.divide(changes, squares, out=np.ones(len(count)), where=squares > 0)
        # The upper end of its interval, so that chance alone leaves it at 1.
        return (shares * np.exp(3 * np.sqrt(2 / count.clip(1)))).clip(1e-3, 1)[self.group]

    def _error_bars(self) -> Floats:
        from scipy.optimize import nnls

        points = self.points
        stated = points.error**2 * (1 + points.laplace)
        for observable in np.unique(points.observable[points.point[stated >= 0]]):
            rows = (points.observable[points.point] == observable) & (stated >= 0)
            levels = (points.rough / self.sizes)[points.point[rows]] ** 2 * ~points.logarithmic[points.point[rows]]
            shapes, unit = np.column_stack([levels, np.ones(len(levels))]), stated[rows].max() or 1.0
            weights = 1 / (levels + 0.1)
            typical = shapes @ nnls(shapes * weights[:, None], stated[rows] * weights / unit)[0] * unit
            stated[rows] = np.maximum(stated[rows], priors.SMALLEST_ERROR_BAR**2 * typical)
        return stated


class Noise:
    """`parts` (3, readings) are the proportional, background and fixed parts of each reading's variance."""

    def __init__(self, model: NoiseModel, weighting: Weighting, parts: Floats, samples: Floats, design: Floats) -> None:
        self._model, self._weighting, self._design, points = model, weighting, design, model.points
        self.variance = parts.sum(axis=0)
        self._precisions = weighting.weight / self.variance
        self._of_mean = 1 / points.total(self._precisions)
        self.mean = points.total(self._precisions * weighting.value) * self._of_mean
        self._shares = np.array([points.total(each) for each in parts / self.variance]) / points.counts
        self._white = self._of_mean * np.where(points.counts > 1, model.independent, 1)
        self.point_variance = self._white + samples * points.total(self.variance) / points.counts
        self.deviation, self.excess = np.sqrt(self.point_variance), 1 + samples

    def log_likelihood_beyond_means(self, fitted: Floats) -> float:
        """What the true densities of the readings add to the normal densities of the points' means, in their units."""
        points, sample = self._model.points, self._samples(fitted)
        of_means = -((self.mean - sample) ** 2 / self._of_mean + np.log(2 * np.pi * self._of_mean)) / 2
        readings = log_densities(points, sample[points.point], self.variance).sum()
        return float(readings - of_means.sum() - np.log(self.deviation).sum())

    def moments(self, residuals: Floats, leverage: Floats) -> Moments:
        """From the points' standardised residuals, and from the replicates about their means."""
        points, weighting, group = self._model.points, self._weighting, self._model.group
        counted = ~points.below_limit
        within = points.total(counted * self._precisions * (weighting.value - self.mean[points.point]) ** 2)
        freedom = (points.total(counted) - 1).clip(0) * (within > 0)  # equal replicates are copies, or rounded
        own = self._white / self.point_variance
        shares = np.concatenate([self._shares * own, self._shares * (1 - own)]) * (points.total(counted) > 0)
        replicates = np.concatenate([self._shares, 0 * self._shares])
        member = np.equal.outer(group, np.arange(len(self._model.names))).astype(float)
        left = 1 - leverage
        return Moments(
            ((shares * residuals**2 + replicates * within) @ member).ravel(),
            ((shares * left + replicates * freedom) @ member).ravel(),
            (((shares * left) ** 2 + replicates**2 * freedom) @ member).ravel(),
            self._design,
        )

    def reweighted(self, fitted: Floats, leverage: Floats, variance: Floats) -> Weighting:
        """With the outliers and the readings below limits as this fit has them, at a new `variance` of each reading."""
        points, point, sample = self._model.points, self._model.points.point, self._samples(fitted)
        own = self._white / self.point_variance
        spread = (self._white * (1 - own + own * leverage))[point]  # the posterior variance of the sample's value
        kept = (1 - self._precisions * spread).clip(1e-6)
        left_out = (points.value - sample[point]) / kept / np.sqrt(variance + spread / kept)
        return Weighting(fitted, *pseudo_readings(points, sample[point], variance, left_out))

    def _samples(self, fitted: Floats) -> Floats:
        """The true value of each sample: the fit, and the part of the residual that its replicates share."""
        return self.mean + (fitted - self.mean) * self._white / self.point_variance
