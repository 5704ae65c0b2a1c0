"""What a fitted rate leaves unexplained in each window, and the yardsticks to hold it against."""

from dataclasses import dataclass, replace

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.effect import STEADY_SHARE
from sbml_boundary.inference.memory.regression.weighting import (
    first_influence,
    influence,
    robust_weights,
    unforeseen_noise,
)
from sbml_boundary.inference.memory.sampling.windows import Windows
from sbml_boundary.inference.numerics import TINY

# No window is trusted to better than this share of its drive, so that noise-free data weigh all windows alike.
TRUST = 0.01
# A direction of the fit whose past predicts its present more weakly than this keeps its least-squares weight.
WEAK_INSTRUMENT = 0.1
RANK_TOLERANCE = 1e-9  # singular values below this share of the largest are rounding
ARITHMETIC = 1e-10  # the error of floating-point sums, relative to a species' typical size
ROUNDING_VARIANCE = 1 / 12  # of a uniform error, in squared steps
ROUNDED_ENDS = 4  # a window's change has this many times that variance: its arch rises and falls by 1, in concert
JUMP_ERROR = 0.5  # of a jump: the trapezoid puts it midway, and it may lie at either end of its step


@dataclass(frozen=True, eq=False)
class Residuals:
    """Arrays are (windows,) and in the units of the species, unless they say otherwise."""

    rate: Floats  # (samples,) the fitted dx/dt
    gradient: dict[int, Floats]  # variable -> (samples,) the derivative of `rate` by it
    columns: Floats  # (constants, windows) the derivative of the fitted change by each fitted constant
    change: Floats
    unexplained: Floats
    corrected: Floats  # `unexplained` after `corrected_for_bias`
    drive: Floats  # how large a change the observed species account for
    numerical: Floats  # size of the errors of integration and rounding, which can persist
    noise: Floats  # variance of the part of `unexplained` that does not persist
    variance: Floats  # `noise`, and the errors of integration and of the rate law
    unforeseen: Floats  # the part of both that the readings' own roughness does not account for
    influence: Floats  # 0 to 1: how much each window counts in the fit, beyond its variance

    def with_plain_noise(self, windows: Windows) -> Residuals:
        """For a boundary species, whose driver changes between windows and so passes for unforeseen noise.

        Intrinsic noise is steady and grows with a window's duration, so no more is kept than that would give.
        """
        steady = np.minimum(self.unforeseen, np.median(self.unforeseen / windows.duration) * windows.duration)
        excess = self.unforeseen - steady
        return replace(self, noise=self.noise - excess, variance=self.variance - excess, unforeseen=steady)

    def slimmed(self, species: int) -> Residuals:
        """Without the large arrays that only a finding needs."""
        own = {variable: slope for variable, slope in self.gradient.items() if variable == species}
        return replace(self, gradient=own, columns=np.zeros((0, len(self.change))))

    def whitening(self, windows: Windows) -> Floats:
        """What to multiply each window's equation by, for least squares."""
        return np.sqrt(self.influence * robust_weights(windows, self.unexplained, self.variance))


def before_any_fit(windows: Windows, species: int, caution: float) -> Residuals:
    """Supposes that the species can relax as fast as it ever moves. For `caution`, see `first_influence`."""
    speed, first = first_influence(windows, species, caution)
    still = np.zeros_like(windows.samples.time)
    guess = _foreseen(windows, species, still, {species: still + speed})
    return replace(guess, unexplained=np.zeros_like(first), influence=first)


def residuals_of(windows: Windows, species: int, rate: Floats, gradient: dict[int, Floats]) -> Residuals:
    fit = _foreseen(windows, species, rate, gradient)
    extra = fit.variance * unforeseen_noise(windows, fit.unexplained / np.sqrt(fit.variance))
    noise, variance = fit.noise + extra, fit.variance + extra
    weights = influence(windows, species, noise, variance)
    return replace(fit, noise=noise, variance=variance, unforeseen=extra, influence=weights)


def corrected_for_bias(fit: Residuals, windows: Windows, columns: Floats, prior: float = 0.0) -> Residuals:
    """Shift the weights of `columns` (constants, windows) until no window's residual predicts the next one's.

    Least squares is biased when a window's noise is in its own columns too, as both kinds of noise are, and the
    misfit would persist like memory. The previous window shares no noise, so it serves as an instrumental variable.
    """
    if not len(columns):
        return fit
    scale = robust_weights(windows, fit.unexplained, fit.variance) ** -0.5
    design = np.vstack([(columns / scale).T, prior * np.eye(len(columns))])
    basis, singular, _ = np.linalg.svd(design / (np.linalg.norm(design, axis=0) + TINY), full_matrices=False)
    basis = basis[: len(scale), singular > RANK_TOLERANCE * singular[0]]
    left = fit.unexplained / scale
    past = basis[windows.first]
    cross = past.T @ basis[windows.second]
    damped = cross.T @ cross + WEAK_INSTRUMENT**2 * np.eye(len(cross))
    step = np.linalg.solve(damped, cross.T @ (past.T @ left[windows.second]))
    return replace(fit, columns=columns, corrected=(left - basis @ step) * scale)


def _foreseen(windows: Windows, species: int, rate: Floats, gradient: dict[int, Floats]) -> Residuals:
    """With the errors that the readings' own noise, rounding and jumps give, to first order."""
    samples = windows.samples
    change = windows.change @ samples.values[species]
    explained = windows.integral @ rate
    rate_noise, rate_error, sensitivity = np.zeros((3, len(rate)))
    for variable, slope in gradient.items():
        squared = slope**2
        rate_noise += squared * samples.noise[variable]
        sensitivity += squared * samples.spread[variable]
        if samples.is_coarse[variable]:
            jump = JUMP_ERROR * samples.unresolved[variable]
            rate_error += squared * (ROUNDING_VARIANCE * samples.rounding[variable] ** 2 + jump**2)
    noise = windows.squared_change @ samples.noise[species] + windows.squared_integral @ rate_noise
    drive = (windows.integral @ np.sqrt(sensitivity)) ** 2 + (STEADY_SHARE * explained) ** 2
    curvature = (windows.integral_error @ rate) ** 2
    coarseness = ROUNDED_ENDS * ROUNDING_VARIANCE * samples.rounding[species, (windows.start + windows.end) // 2] ** 2
    coarseness += (windows.integral @ np.sqrt(rate_error)) ** 2 + ARITHMETIC**2
    size = drive + change**2
    return Residuals(
        rate=rate,
        gradient=gradient,
        columns=np.zeros((0, len(windows))),
        change=change,
        unexplained=change - explained,
        corrected=change - explained,
        drive=np.sqrt(drive),
        numerical=np.sqrt(np.maximum(curvature - noise, 0) + coarseness),  # noise alone bends the samples too
        noise=noise,
        variance=noise + curvature + coarseness + TRUST**2 * (size + windows.cell_mean(size)) / 2,
        unforeseen=np.zeros_like(noise),
        influence=np.ones_like(noise),
    )
