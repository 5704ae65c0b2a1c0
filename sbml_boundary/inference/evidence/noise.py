"""The empirical noise of forward differences, estimated from data that come with no noise model."""

import numpy as np

from sbml_boundary.common.arrays import Floats, Integers

# Differences of white noise change sign at two steps in three, those of a smooth curve hardly ever.
_ROUGH_SIGN_CHANGES = 0.5


def empirical_noise(residuals: Floats, experiment: Integers) -> Floats:
    """For each column, the variance of the part of the residuals that does not persist; NaN if series are too short.

    A second difference cancels the smooth part, which memory leaves. It skips neighbours, because forward
    differences that share a measurement share its error.
    """
    within = experiment[:-4] == experiment[4:]
    if not within.any():
        return np.full(residuals.shape[1], np.nan)
    curvature = (residuals[:-4] - 2 * residuals[2:-2] + residuals[4:])[within]
    return (curvature**2).mean(axis=0) / 6


def is_rough(residuals: Floats, experiment: Integers) -> bool:
    """Whether most columns jitter from step to step, as noise does and coarse sampling of a smooth curve does not."""
    within = experiment[:-2] == experiment[2:]
    if not within.any():
        return False
    direction = np.sign(np.diff(residuals, axis=0))
    changes = (direction[:-1] * direction[1:] < 0)[within].mean(axis=0)
    return bool(np.median(changes) > _ROUGH_SIGN_CHANGES)
