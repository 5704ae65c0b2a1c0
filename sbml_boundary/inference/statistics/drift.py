"""Drift: a smooth error that stays in one series.

    d(t) = μ(t) (σ_slow Σ aₖ Pₖ(s) + σ_steady a t / T + σ_fast Σ bₖ cos(πks) / k) + m σ_baseline Σ cₖ Pₖ(s)

Here s is a reading's rank in its series, from 0 to 1, and the Pₖ are Legendre's polynomials. The steady term is
linear in time itself, as bleaching and evaporation are. The cosines are those of a random walk.
"""

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.problem.problem import Problem
from sbml_boundary.inference.statistics import priors
from sbml_boundary.inference.statistics.blocks import Blocks
from sbml_boundary.inference.statistics.components import Moments

_SMOOTHNESS = np.array([0.7, 0.5, 0.3, 0.15, 0.06])  # the standard deviations of the polynomials, of mean square 1
_BASELINE_TERMS, _MOST_COSINES = 3, 20
_KINDS = (priors.SLOW_DRIFT, priors.STEADY_DRIFT, priors.FAST_DRIFT, priors.BASELINE_DRIFT)


class DriftModel:
    def __init__(self, problem: Problem, series: Blocks, sizes: Floats) -> None:
        points, self._sizes, self._logarithmic = problem.points, sizes, problem.points.logarithmic
        first, lengths = series.first[series.of_point], np.bincount(series.of_point)[series.of_point]
        rank = (np.arange(len(points)) - first) / (lengths - 1).clip(1)
        elapsed = points.time - points.time[first]
        with np.errstate(invalid="ignore"):
            elapsed = np.nan_to_num(elapsed / elapsed[first + lengths - 1])
        polynomials = np.polynomial.legendre.legvander(2 * rank - 1, len(_SMOOTHNESS) - 1)
        polynomials = polynomials * _SMOOTHNESS * np.sqrt(2 * np.arange(len(_SMOOTHNESS)) + 1)
        orders = np.arange(3, 3 + min(int(lengths.max()) // 3, _MOST_COSINES))
        shapes = (
            polynomials,
            elapsed[:, None],
            np.cos(np.pi * np.outer(rank, orders)) * 2 / orders,
            polynomials[:, :_BASELINE_TERMS] * ~points.logarithmic[:, None],
        )
        self._shapes = np.hstack(shapes) * (lengths > 2)[:, None]  # fewer readings have no course to drift along
        self._kind = np.repeat(np.arange(len(_KINDS)), [each.shape[1] for each in shapes])
        self.names, observable = np.unique([each.name for each in problem.data.observables], return_inverse=True)
        self._of_point, self._of_series = observable[points.observable], observable[points.observable[series.first]]
        self.rows = [(kind, priors.OWN_DRIFT.for_(name)) for name in self.names for kind in _KINDS]

    def columns(self, level: Floats, design: Floats, values: Floats) -> Floats:
        level = np.where(self._logarithmic, 1.0, level)
        sizes = np.exp(design @ values).reshape(-1, len(_KINDS))[self._of_point] * np.column_stack(
            [level, level, level, self._sizes]
        )
        return self._shapes * sizes[:, self._kind]

    def moments(self, means: Floats, determined: Floats, design: Floats) -> Moments:
        row = (len(_KINDS) * self._of_series[:, None] + self._kind).ravel()
        terms = means**2, determined, determined**2
        squares, counts, curvatures = (np.bincount(row, each.ravel(), len(design)).astype(float) for each in terms)
        return Moments(squares, counts, curvatures, design)
