"""Measurement noise and rounding, read off a time course itself."""

from functools import reduce
from operator import mul
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.inference.numerics import OFF_WHOLE

STENCIL = 5  # a fourth difference: blind to cubics
MEDIAN_OF_SQUARED_NORMAL = 0.455
SIZE_CLASSES = 6  # enough to tell a constant noise from a relative one
FEWEST_IN_CLASS = 25  # for a median good to about a half
NEXT_DIGIT = 10  # by which rounding to significant digits coarsens at once
STALLING = 0.01  # of the steps must be exactly zero for a column to count as rounded


class Differences(NamedTuple):
    """Each array is (STENCIL, differences)."""

    stencils: Integers  # the samples in each
    weights: Floats  # scaled so that a difference has the variance of one measurement
    shares: Floats  # of that variance


def fourth_differences(time: Floats, counts: Floats, experiment: Integers) -> Differences:
    """Among the samples that hold measurements. `counts` says how many each holds."""
    kept = np.flatnonzero(counts)
    stencils = sliding_window_view(kept, STENCIL) if len(kept) >= STENCIL else np.zeros((0, STENCIL), dtype=int)
    stencils = np.ascontiguousarray(stencils[experiment[stencils[:, 0]] == experiment[stencils[:, -1]]].T)
    times = time[stencils]
    times = (times - times[0]) / (times[-1] - times[0])
    points = range(STENCIL)
    weights = np.array([1 / reduce(mul, (times[j] - times[k] for j in points if j != k)) for k in points])
    gain = weights**2 / counts[stencils]
    return Differences(stencils, weights / np.sqrt(gain.sum(axis=0)), gain / gain.sum(axis=0))


def noise_variance(differences: Differences, values: Floats, counts: Floats) -> Floats:
    """Variance of each value, as a function of its size and of the number of measurements averaged in it.

    The arrays are (samples,). This is the difference estimator of Gasser, Sroka and Jennen-Steinmetz, of higher order
    and with a median. It only weights the fit: a wrong estimate costs power, and cannot make noise persist.
    """
    stencils, weights, shares = differences
    if not stencils.size:
        return np.zeros_like(values)
    around = values[stencils]
    roughness = np.einsum("ij,ij->j", weights, around) ** 2
    size = np.einsum("ij,ij,ij->j", shares, around, around)

    classes = int(np.clip(len(size) // FEWEST_IN_CLASS, 1, SIZE_CLASSES))
    members = np.array_split(np.argsort(size), classes)
    sizes = np.array([size[chosen[len(chosen) // 2]] for chosen in members])
    variances = np.array([np.median(roughness[chosen]) for chosen in members]) / MEDIAN_OF_SQUARED_NORMAL
    # Below the smallest class the noise is held level, and above the largest it is taken as relative.
    squares = values**2
    beyond = np.maximum(squares / sizes[-1], 1) if sizes[-1] > 0 else 1
    return np.interp(squares, sizes, variances) * beyond / np.maximum(counts, 1)


def rounding_step(column: Floats, offsets: Integers, at: Floats) -> Floats:
    """The smallest step that `column` takes near each size in `at`, if it often stands exactly still; else 0.

    Rounded readings and molecule counts stall between steps, and a stall persists as memory does.
    """
    if np.count_nonzero(column[1:] == column[:-1]) == 0 and not np.isnan(column).any():
        return np.zeros_like(at)
    measured = np.flatnonzero(~np.isnan(column))
    values = column[measured]
    steps = np.abs(np.diff(values))
    openings = np.searchsorted(measured, offsets[1:-1])
    steps[openings[(openings > 0) & (openings < len(values))] - 1] = np.nan
    moves = steps > 0
    if not moves.any() or np.count_nonzero(steps == 0) < STALLING * len(steps):
        return np.zeros_like(at)
    sizes = np.log(np.maximum(np.abs(values[1:]), np.abs(values[:-1]))[moves])
    octave = ((sizes - sizes.min()) / np.log(2) + OFF_WHOLE).astype(int)
    smallest = np.full(octave.max() + 1, np.inf)
    np.minimum.at(smallest, octave, steps[moves])
    # Rounding never gets finer as values grow, which corrects octaves that are only ever passed in a hurry.
    smallest = np.minimum.accumulate(smallest[::-1])[::-1]
    # Nor does it get coarser relative to the values. This tells it from a course that stalls because it has settled.
    levels = np.exp(sizes.min()) * 2.0 ** np.arange(len(smallest))
    smallest = np.minimum(smallest, NEXT_DIGIT * levels * np.minimum.accumulate(smallest / levels))
    return np.interp(np.abs(at), levels, smallest)
