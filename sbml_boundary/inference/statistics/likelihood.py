"""The likelihood of single readings, and the normal one that stands in for it in a Gauss-Newton step."""

import numpy as np
from scipy.special import log_ndtr

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.problem.points import Points
from sbml_boundary.inference.statistics.priors import OUTLIER_SHARE, OUTLIER_WIDTH

_LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2


def log_densities(points: Points, predicted: Floats, variance: Floats, outliers: float = OUTLIER_SHARE) -> Floats:
    """Of each reading, on the scale of its noise. With z = (y - μ) / σ and π the share of `outliers`:

    normal      (1 - π) N(z) / σ + π Cauchy(z; OUTLIER_WIDTH) / σ
    Laplace     exp(-√2 |z|) / (√2 σ)
    censored    (1 - π) Φ(z) + π P(Cauchy < z), where y is the limit
    """
    deviation = np.sqrt(variance)
    z = (points.value - predicted) / deviation
    found = np.logaddexp(*_mixture(z, outliers))
    if points.laplace.any():
        found = np.where(points.laplace, -np.sqrt(2) * abs(z) - np.log(2) / 2, found)
    found -= np.log(deviation)
    if points.below_limit.any():
        found[points.below_limit] = np.logaddexp(*_censored_mixture(z[points.below_limit], outliers))
    return found


def pseudo_readings(
    points: Points, predicted: Floats, variance: Floats, left_out: Floats
) -> tuple[Floats, Floats, Floats]:
    """Values and weights of normal readings with the same slope of log density, and each one's chance as an outlier.

    `left_out` is each reading's z against what all the others predict. A fit that has followed an outlier would
    otherwise never let go of it.
    """
    usual, wild = _mixture(left_out, OUTLIER_SHARE)
    outlying = np.exp(wild - np.logaddexp(usual, wild))
    weight, value = 1 - outlying + outlying * 2 / (OUTLIER_WIDTH**2 + left_out**2), points.value
    z = (points.value - predicted) / np.sqrt(variance)
    if points.laplace.any():
        weight = np.where(points.laplace, np.sqrt(2) / np.maximum(abs(z), np.sqrt(2)), weight)
        outlying = outlying * ~points.laplace
    if (below := points.below_limit).any():
        z, value = z[below].clip(-30, 5), value.copy()
        usual, wild = _censored_mixture(z, OUTLIER_SHARE)
        outlying[below] = np.exp(wild - np.logaddexp(usual, wild))
        hazard = np.exp(-(z**2) / 2 - _LOG_ROOT_TWO_PI - log_ndtr(z))
        weight[below] = hazard * (hazard + z) * (1 - outlying[below] + outlying[below] / (1 + z**2))
        value[below] = predicted[below] - np.sqrt(variance[below]) / (hazard + z)
    return value, weight, outlying


def _mixture(z: Floats, share: float) -> tuple[Floats, Floats]:
    wild = np.log(share / (np.pi * OUTLIER_WIDTH)) if share else -np.inf
    return np.log1p(-share) - z**2 / 2 - _LOG_ROOT_TWO_PI, wild - np.log1p((z / OUTLIER_WIDTH) ** 2)


def _censored_mixture(z: Floats, share: float) -> tuple[Floats, Floats]:
    wild = np.log(share / np.pi) if share else -np.inf
    return np.log1p(-share) + log_ndtr(z), wild + np.log(np.arctan2(OUTLIER_WIDTH, -z))
