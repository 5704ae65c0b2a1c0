"""How much each window counts in a fit. A poor weight costs power, and cannot make noise persist.

Arrays are (windows,). The fits are iteratively reweighted least squares.
"""

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.memory.sampling.windows import Windows
from sbml_boundary.inference.numerics import TINY

WILD = 3.0**2  # a window or an experiment three times further out than usual
USUAL_QUANTILE = 0.75  # of the experiments' misfits, so that a quarter of them may be wild
PERFECT_FIT = 1e-6  # a smaller mean square than this is no yardstick for wildness
CLIP = 2.5  # standard deviations at which residuals are clipped, which normal noise passes once in eighty
CHANCE = 2  # standard errors by which a cell's scatter may exceed what was foreseen
STILL_SIGNAL = 0.1  # of its own noise counts as a cell's signal, since standing still says something of a rate too
LEAST_INFLUENCE = 0.01  # or a fit could ignore a cell altogether, and the test would not
HEADROOM = 2  # relaxation outruns the relative change by about this, as starts are seldom far from rest


def robust_weights(windows: Windows, unexplained: Floats, variance: Floats) -> Floats:
    """One over the variance, and less for wild windows (Cauchy's weight function) and wild experiments."""
    squares = unexplained**2 / variance
    counts = np.bincount(windows.experiment)
    by_experiment = np.bincount(windows.experiment, squares) / np.maximum(counts, 1)
    usual = WILD * max(float(np.quantile(by_experiment[counts > 0], USUAL_QUANTILE)), PERFECT_FIT)
    wildness = by_experiment[windows.experiment] / usual
    return 1 / variance / (1 + squares / usual) / np.maximum(wildness, 1) ** 2


def unforeseen_noise(windows: Windows, whitened: Floats) -> Floats:
    """By what share each cell scatters more than foreseen, without persisting. Intrinsic noise shows here."""
    squares = whitened**2
    level = windows.cell_mean(np.minimum(squares, CLIP**2 * windows.cell_mean(squares)))
    unit = np.clip(whitened / np.sqrt(level + TINY), -CLIP, CLIP)
    mismatch = np.tile((unit[windows.first] - unit[windows.second]) ** 2 / 2, 2)
    cells = windows.cell[np.concatenate([windows.first, windows.second])]
    fleeting = np.minimum(np.bincount(cells, mismatch) / np.maximum(np.bincount(cells), 1), 1)
    return np.maximum(level * fleeting[windows.cell] - 1 - CHANCE * np.sqrt(2 / windows.cell_size), 0)


def influence(windows: Windows, species: int, noise: Floats, variance: Floats) -> Floats:
    """Small in cells where the change drowns in noise that the fitted rate itself carries or answers to.

    There least squares gains by shrinking the rate. A fast species near rest would lose its whole law that way,
    all the more in windows that outlast its relaxation.
    """
    change = windows.change @ windows.samples.values[species]
    own = windows.cell_mean(windows.squared_change @ windows.samples.noise[species] / variance)
    through_rate = np.maximum(windows.cell_mean(noise / variance) - own, 0)
    signal = np.maximum(windows.cell_mean(change**2 / variance) - own - through_rate, 0) + STILL_SIGNAL * own + TINY
    relaxations = windows.cell_mean((_top_speed(windows, species) * windows.duration) ** 2)
    return np.maximum(signal / (signal + through_rate) / np.sqrt(1 + through_rate * relaxations), LEAST_INFLUENCE)


def first_influence(windows: Windows, species: int, caution: float) -> tuple[float, Floats]:
    """The species' top speed, and weights that discount longer windows than that takes, to the power `caution`.

    In those its terms are large and cancel, so that none could be added singly.
    """
    speed = _top_speed(windows, species)
    weights = (1 + windows.cell_mean((speed * windows.duration) ** 2)) ** -caution
    return speed, weights / weights.max()


def _top_speed(windows: Windows, species: int) -> float:
    """A rate of relaxation, from the fastest relative change in any cell that stands clear of the noise."""
    x, noise = windows.samples.values[species], windows.samples.noise[species]
    moving = np.maximum(windows.cell_mean((windows.change @ x) ** 2 - CHANCE * (windows.squared_change @ noise)), 0)
    exposure = windows.cell_mean((windows.integral @ x) ** 2)
    return HEADROOM * float(np.sqrt(np.divide(moving, exposure, out=np.zeros_like(moving), where=exposure > 0).max()))
