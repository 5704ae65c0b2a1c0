"""Dense time courses averaged into bins."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.inference.numerics import OFF_WHOLE, TINY
from sbml_boundary.measurements.trajectories import Trajectories

# Longer experiments are averaged into bins, so that the cost of the test hardly grows with the sampling rate.
FEWEST_BINS = 170
SAMPLE_BUDGET = 40_000
BLOCK_ROWS = 4096  # rows at a time, so that no copy of a large table is made
EARLY_OFFSET = 5  # bins narrow towards the start as 1 / (position + this)
WIDEST_BIN = 0.1  # of a species' range, whatever the budget: wider bins would blur an oscillation into false memory
PACE_EXPERIMENTS, PACE_STEPS = 20, 15  # are averaged to find the pace, which needs no precision
PACE_SIGMAS = 3  # standard errors by which it must stand out from the noise


def bin_starts(data: Trajectories) -> Integers:
    """First row of each bin. Bins are narrow at the start and where the species move fast, alike in all experiments."""
    lengths = np.diff(data.offsets)
    bins = max(FEWEST_BINS, SAMPLE_BUDGET // data.experiment_count)
    if lengths.max() <= bins:
        return np.arange(len(data.time))
    position = np.arange(len(data.time)) - np.repeat(data.offsets[:-1], lengths)
    motion = (np.bincount(position, _motion(data.values)) / np.bincount(position))[1:]
    early = 1 / (EARLY_OFFSET + np.arange(len(motion)))
    density = 1 / len(motion) + early / early.sum() + (motion / motion.sum() if motion.any() else 0)
    density = np.maximum(density * bins / density.sum(), _pace(data) / WIDEST_BIN)
    progress = np.concatenate([[0], np.cumsum(np.minimum(density, 1))])
    opens_bin = np.diff(np.floor(progress + OFF_WHOLE), prepend=-1) > 0
    return np.flatnonzero(opens_bin[position])


def _pace(data: Trajectories) -> Floats:
    """Shape (longest experiment - 1,): the share of its range that the fastest species clearly covers in each step.

    Steps that share no reading have independent noise, so their mean product is the square of the true step.
    """
    lengths, firsts = np.diff(data.offsets), np.nan_to_num(np.abs(data.values[data.offsets[:-1]]))
    order = np.lexsort((firsts @ (1 / (firsts.sum(axis=0) + TINY)), -lengths))[:PACE_EXPERIMENTS]
    sums, squares = np.zeros((2, lengths.max() - 1, len(data.species)))
    counts = np.zeros_like(sums)
    for experiment in order:
        x = data.values[data.offsets[experiment] : data.offsets[experiment + 1]]
        ranges = np.fmax.reduce(x) - np.fmin.reduce(x)
        steps = np.diff(x, axis=0) / np.where(ranges > 0, ranges, 1)
        products, rows = steps[:-2] * steps[2:], slice(1, max(len(steps) - 1, 1))
        sums[rows] += np.nan_to_num(products)
        squares[rows] += np.nan_to_num(products) ** 2
        counts[rows] += np.isfinite(products)
    sums, squares, counts = (_moving_sum(each) for each in (sums, squares, counts))
    return np.sqrt(np.maximum(sums - PACE_SIGMAS * np.sqrt(squares), 0) / np.maximum(counts, 1)).max(axis=1)


def _moving_sum(values: Floats) -> Floats:
    padded = np.pad(values, ((PACE_STEPS // 2,) * 2, (0, 0)), mode="symmetric")
    return sliding_window_view(padded, PACE_STEPS, axis=0).sum(axis=-1)


def _motion(values: Floats) -> Floats:
    """How far each row is from the one before, with each species in units of its mean size."""
    blocks = range(0, len(values), BLOCK_ROWS)
    sizes = sum(np.nansum(np.abs(values[start : start + BLOCK_ROWS]), axis=0) for start in blocks)
    per_size = 1 / np.where(sizes, sizes, 1)
    steps = (np.abs(np.diff(values[start : start + BLOCK_ROWS + 1], axis=0)) for start in blocks)
    return np.concatenate([[0], *(np.fmax(step, 0) @ per_size for step in steps)])


def bin_means(column: Floats, time: Floats, starts: Integers, centres: Floats) -> tuple[Floats, Floats]:
    """Each bin's value at its centre, from its own measurements alone, and how many those are."""
    measured = ~np.isnan(column)
    sizes = np.diff(starts, append=len(column))
    if measured.all():
        return np.add.reduceat(column, starts) / sizes, sizes.astype(float)
    lag = np.where(measured, time - np.repeat(centres, sizes), 0)
    column = np.where(measured, column, 0)
    counts, sum_t, sum_tt, sum_x, sum_tx = (
        np.add.reduceat(each, starts) for each in (measured * 1.0, lag, lag * lag, column, lag * column)
    )
    # Gaps put a bin's mean off its centre, so take a straight line's value there. One point gives no line.
    known = (counts > 1) | (counts == sizes)
    determinant = np.where(counts > 1, counts * sum_tt - sum_t**2, 1)
    means = np.where(counts > 1, (sum_x * sum_tt - sum_t * sum_tx) / determinant, sum_x)
    return means * known, counts * known
