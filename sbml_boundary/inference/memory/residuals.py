"""What a fitted rate leaves unexplained in each window, and the yardsticks to hold it against."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.memory.windows import Windows

# No window is trusted to better than this share of its drive, so that noise-free data weigh all windows alike.
TRUST = 0.01
# A direction of the fit whose past predicts its present more weakly than this keeps its least-squares weight.
WEAK_INSTRUMENT = 0.1
# A window or an experiment this many times further out than usual, in squares, is wild.
OUTLIER = 9
LEAST_SAY = 0.01
ARITHMETIC = 1e-10  # relative to a species' typical size


@dataclass(frozen=True, eq=False)
class Residuals:
    """One value for each window, apart from `rate`. All but that are in the units of the species."""

    rate: Floats  # (samples,) the fitted dx/dt
    change: Floats
    unexplained: Floats
    corrected: Floats  # `unexplained` after `corrected_for_bias`
    drive: Floats  # how large a change the observed species account for
    numerical: Floats  # size of the errors of integration and rounding, which can persist
    noise: Floats  # variance of the part of `unexplained` that does not persist
    variance: Floats  # `noise`, and the errors of integration and of the rate law
    say: Floats  # 0 to 1: how much each window counts in the fit, beyond its variance

    def robust_weights(self, windows: Windows) -> Floats:
        """One over the variance, and less for wild windows and wild experiments."""
        squares = self.unexplained**2 / self.variance
        counts = np.bincount(windows.experiment)
        by_experiment = np.bincount(windows.experiment, squares) / np.maximum(counts, 1)
        usual = OUTLIER * max(float(np.quantile(by_experiment[counts > 0], 0.75)), 1e-6)
        wildness = by_experiment[windows.experiment] / usual
        return 1 / self.variance / (1 + squares / usual) / np.maximum(wildness, 1) ** 2

    def whitening(self, windows: Windows) -> Floats:
        """What to multiply each window's equation by, for least squares."""
        return np.sqrt(self.say * self.robust_weights(windows))


def before_any_fit(windows: Windows, species: int, caution: float) -> Residuals:
    """Supposes that the species can relax as fast as it ever moves, and discounts windows longer than that takes.

    In those its terms are large and cancel, so that none could be added singly.
    """
    speed, still = _top_speed(windows, species), np.zeros_like(windows.samples.time)
    guess = _foreseen(windows, species, still, {species: still + speed})
    say = (1 + windows.cell_mean((speed * windows.duration) ** 2)) ** -caution
    return replace(guess, unexplained=np.zeros_like(say), say=say / say.max())


def residuals_of(windows: Windows, species: int, rate: Floats, gradient: dict[int, Floats]) -> Residuals:
    """`gradient` holds the derivative of `rate` by each variable that it depends on."""
    fit = _foreseen(windows, species, rate, gradient)
    extra = fit.variance * _unforeseen_noise(fit.unexplained / np.sqrt(fit.variance), windows)
    fit = replace(fit, noise=fit.noise + extra, variance=fit.variance + extra)
    return replace(fit, say=_say(fit, windows, species))


def corrected_for_bias(fit: Residuals, windows: Windows, columns: Floats, prior: float = 0.0) -> Residuals:
    """Shift the weights of `columns`, the fit's derivatives by its constants, until no window predicts the next.

    Least squares is biased when a window's noise is in its own columns too, as both kinds of noise are, and the
    misfit would persist like memory. The previous window shares no noise, so it serves as an instrument.
    """
    if not len(columns):
        return fit
    scale = fit.robust_weights(windows) ** -0.5
    design = np.vstack([(columns / scale).T, prior * np.eye(len(columns))])
    basis, singular, _ = np.linalg.svd(design / (np.linalg.norm(design, axis=0) + 1e-300), full_matrices=False)
    basis = basis[: len(scale), singular > 1e-9 * singular[0]]
    left = fit.unexplained / scale
    past = basis[windows.first]
    cross = past.T @ basis[windows.second]
    damped = cross.T @ cross + WEAK_INSTRUMENT**2 * np.eye(len(cross))
    step = np.linalg.solve(damped, cross.T @ (past.T @ left[windows.second]))
    return replace(fit, corrected=(left - basis @ step) * scale)


def _foreseen(windows: Windows, species: int, rate: Floats, gradient: dict[int, Floats]) -> Residuals:
    samples = windows.samples
    change = windows.change @ samples.values[species]
    explained = windows.integral @ rate
    rate_noise, rate_grain, sensitivity = np.zeros((3, len(rate)))
    for variable, slope in gradient.items():
        squared = slope**2
        rate_noise += squared * samples.noise[variable]
        rate_grain += squared * samples.grain[variable] ** 2
        sensitivity += squared * samples.spread[variable]
    noise = windows.squared_change @ samples.noise[species] + windows.squared_integral @ rate_noise
    # A tenth of the net change, so that a steady supply counts as some drive.
    drive = (windows.integral @ np.sqrt(sensitivity)) ** 2 + (0.1 * explained) ** 2
    numerical = (windows.integral_error @ rate) ** 2
    rounding = samples.grain[species, windows.middle] ** 2 / 3 + (windows.integral @ np.sqrt(rate_grain)) ** 2 / 12
    rounding += ARITHMETIC**2
    size = drive + change**2
    variance = noise + numerical + rounding + TRUST**2 * (size + windows.cell_mean(size)) / 2
    unexplained = change - explained
    numerical = np.sqrt(np.maximum(numerical - noise, 0) + rounding)
    return Residuals(
        rate, change, unexplained, unexplained, np.sqrt(drive), numerical, noise, variance, np.ones_like(noise)
    )


def _unforeseen_noise(whitened: Floats, windows: Windows) -> Floats:
    """By what share each cell scatters more than foreseen, without persisting. Intrinsic noise shows here."""
    squares = whitened**2
    level = windows.cell_mean(np.minimum(squares, 6 * windows.cell_mean(squares)))
    unit = np.clip(whitened / np.sqrt(level + 1e-300), -2.5, 2.5)
    mismatch = np.tile((unit[windows.first] - unit[windows.second]) ** 2 / 2, 2)
    cells = windows.cell[np.concatenate([windows.first, windows.second])]
    fleeting = np.minimum(np.bincount(cells, mismatch) / np.maximum(np.bincount(cells), 1), 1)
    by_chance = 2 * np.sqrt(2 / windows.cell_size)
    return np.maximum(level * fleeting[windows.cell] - 1 - by_chance, 0)


def _say(fit: Residuals, windows: Windows, species: int) -> Floats:
    """Small in cells where the change drowns in noise that the fitted rate itself carries or answers to.

    There least squares gains by shrinking the rate. A fast species near rest would lose its whole law that way,
    all the more in windows that outlast its relaxation.
    """
    own = windows.cell_mean(windows.squared_change @ windows.samples.noise[species] / fit.variance)
    through_rate = np.maximum(windows.cell_mean(fit.noise / fit.variance) - own, 0)
    signal = np.maximum(windows.cell_mean(fit.change**2 / fit.variance) - own - through_rate, 0) + own / 10 + 1e-12
    relaxations = windows.cell_mean((_top_speed(windows, species) * windows.duration) ** 2)
    return np.maximum(signal / (signal + through_rate) / np.sqrt(1 + through_rate * relaxations), LEAST_SAY)


def _top_speed(windows: Windows, species: int) -> float:
    """A rate of relaxation: twice the fastest relative change in any cell, as starts are seldom far from rest."""
    x, noise = windows.samples.values[species], windows.samples.noise[species]
    moving = np.maximum(windows.cell_mean((windows.change @ x) ** 2 - 2 * (windows.squared_change @ noise)), 0)
    exposure = windows.cell_mean((windows.integral @ x) ** 2)
    return 2 * float(np.sqrt(np.divide(moving, exposure, out=np.zeros_like(moving), where=exposure > 0).max()))
