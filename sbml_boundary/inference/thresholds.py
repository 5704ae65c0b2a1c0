"""From effective noise variances to a split between boundary and interior, and how well they separate."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sbml_boundary.common.arrays import Floats

NAIVE_THRESHOLD = 1.0  # on the excess: as much unexplained variance again as the noise accounts for


def excess_variance(beta: Floats, noise_variance: Floats) -> Floats:
    return (1 / beta - noise_variance) / noise_variance


def otsu_threshold(scores: ArrayLike) -> float:
    """The split of the logarithms with the least variance within its two classes; NaN if there is none.

    An excess may be zero or negative by chance. Such scores, and positive ones no larger, are all the same to
    the split: they count as the size of the most negative one, or else as the smallest positive score.
    """
    values = np.asarray(scores, dtype=float)
    values = np.sort(values[np.isfinite(values)])
    if not (values > 0).any():
        return math.nan
    logs = np.log(np.maximum(values, max(-values[0], values[values > 0][0])))
    if logs[0] == logs[-1]:
        return math.nan
    below = np.arange(1, len(logs))
    between_classes = np.cumsum(logs - logs.mean())[:-1] ** 2 / (below * (len(logs) - below))
    split = np.argmax(between_classes)
    return float(np.exp((logs[split] + logs[split + 1]) / 2))


def closed_form_auc(values: ArrayLike, errors: ArrayLike, is_boundary: ArrayLike) -> float:
    """The chance that a random boundary species has a smaller value than a random interior one; NaN without both.

    Each value, such as beta, is taken as Gaussian with its error as the standard deviation.
    """
    means, deviations = np.asarray(values, dtype=float), np.asarray(errors, dtype=float)
    boundary = np.asarray(is_boundary, dtype=bool)
    if boundary.all() or not boundary.any():
        return math.nan
    gaps = means[~boundary, None] - means[boundary]
    widths = np.hypot(deviations[~boundary, None], deviations[boundary])
    return float(np.mean([math.erfc(-z / math.sqrt(2)) / 2 for z in (gaps / widths).flat]))
