"""How the noise grows with the signal: a background, and a part in proportion (Rocke and Lorenzato 1995)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.inference.fit.problem.points import Points

# The level, as a share of an observable's size, at which the two parts are equal.
_CROSSOVERS = np.array([0.02, 0.05, 0.1, 0.2, 0.4, 1.0, 3.0, 100.0])
_UNKNOWN_NOISE = 0.1  # of the size, where nothing tells
_WILD = 12.0  # times its expectation; a squared deviation beyond this is an outlier's
_MEDIAN_OF_A_SQUARE = 0.455  # for one degree of freedom


def variance_function(
    group: Integers, level: Floats, samples: Sequence[tuple[Floats, Floats]], pooling: float = 8.0
) -> Floats:
    """The variance at each point, from `samples`: sums of squares at the points, with their degrees of freedom.

    Levels and squares are relative to each observable's size. All groups share the crossover. Each has an amplitude
    of its own, drawn towards the common one as by `pooling` degrees of freedom.
    """
    squares, freedom = (np.concatenate(each) for each in zip(*samples, strict=True))
    point = np.tile(np.arange(len(group)), len(samples))[freedom > 0.05]
    squares, freedom = squares[freedom > 0.05], freedom[freedom > 0.05]
    if not squares.any():
        return np.full(len(group), 0.0 if len(squares) else _UNKNOWN_NOISE**2)
    shapes = (level**2 + _CROSSOVERS[:, None] ** 2) / (1 + _CROSSOVERS[:, None] ** 2)  # (crossovers, points)
    scaled = squares / shapes[:, point]
    member = np.eye(group.max() + 1)[group[point]]
    each = scaled / freedom
    amplitude = np.ones((len(shapes), member.shape[1]))
    for column in np.unique(group[point]):
        amplitude[:, column] = np.median(each[:, group[point] == column], axis=1) / _MEDIAN_OF_A_SQUARE
    for _ in range(2):
        tame = each <= _WILD * np.maximum(amplitude, np.median(amplitude, axis=1, keepdims=True))[:, group[point]]
        totals, counts = (scaled * tame) @ member, (freedom * tame) @ member
        logarithms = np.log(totals.clip(1e-30) / counts.clip(1e-9))
        common = np.exp((logarithms * counts).sum(axis=1) / counts.sum(axis=1))[:, None]
        amplitude = (totals + (pooling + 1e-9) * common) / (counts + pooling + 1e-9)
    expected = amplitude[:, group[point]]
    cost = (freedom * (np.log(expected * shapes[:, point]) + np.minimum(each / expected, _WILD))).sum(axis=1)
    likely = np.exp((cost.min() - cost) / 2)
    return likely @ (amplitude[:, group] * shapes) / likely.sum()


def roughness(points: Points, values: Floats) -> tuple[Floats, Floats]:
    """Each point's squared distance from the middle of its neighbours, for one reading, and whether it has both."""
    squares, freedom = np.zeros(len(points)), np.zeros(len(points))
    squares[1:-1] = np.diff(values, 2) ** 2 / 6
    freedom[1:-1] = points.series[2:] == points.series[:-2]
    return squares * np.bincount(points.point), freedom
