"""Time courses made ready for the test: free of units, thinned where dense, without gaps."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats, Integers
from sbml_boundary.inference.memory.noise import graininess, noise_variance
from sbml_boundary.measurements.trajectories import Trajectories

# Longer experiments are averaged into bins, so that the cost of the test hardly grows with the sampling rate.
FEWEST_BINS = 170
SAMPLE_BUDGET = 40_000
BLOCK_ROWS = 4096


@dataclass(frozen=True, eq=False)
class Samples:
    """Species, then known inputs, as rows of `values`; experiments side by side along the columns."""

    names: tuple[str, ...]
    units: Floats  # (variables,) what 1 stands for in the user's table
    time: Floats  # (samples,)
    values: Floats  # (variables, samples)
    noise: Floats  # (variables, samples) variance of each value's measurement error
    grain: Floats  # (variables, samples) the step to which each value is rounded
    offsets: Integers  # (experiments + 1,)
    # The first and last sample whose measurements went into each sample: itself, unless a gap was filled.
    earliest_source: Integers
    latest_source: Integers
    usable: Booleans  # (samples,) False where some species would have to be extrapolated

    @cached_property
    def experiment(self) -> Integers:
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))

    @cached_property
    def position(self) -> Integers:
        """How many samples of the same experiment come before each."""
        return np.arange(len(self.time)) - self.offsets[self.experiment]

    @cached_property
    def spread(self) -> Floats:
        """Variance of each variable between experiments at the same position, less its noise.

        It has a floor, or the smallest misfit would look large where experiments converge.
        """
        count = np.maximum(np.bincount(self.position, self.usable), 1)

        def mean(values: Floats) -> Floats:
            return (np.bincount(self.position, values * self.usable) / count)[self.position]

        spread = np.empty_like(self.values)
        for k, values in enumerate(self.values):
            squares = (values - mean(values)) ** 2
            squares = np.minimum(squares, 16 * mean(np.sqrt(squares)) ** 2)  # or one wild experiment would set it
            between = np.maximum(mean(squares - self.noise[k]), 0)
            spread[k] = between + (0.02 * values) ** 2 + 1e-6
        return spread

    def thinned(self, most: int) -> Samples:
        """Evenly chosen experiments with about `most` samples in all, whatever order they came in."""
        lengths = np.diff(self.offsets)
        if len(self.time) <= most:
            return self
        order = np.argsort(np.bincount(self.experiment, np.abs(self.values).sum(axis=0) * self.usable))
        order = order[np.bincount(self.experiment, self.usable)[order] > 0]
        count = min(len(order), int(most / lengths[order].mean()) + 1)
        chosen = np.sort(order[np.linspace(0, len(order) - 1, count).astype(int)])
        kept = np.flatnonzero(np.isin(self.experiment, chosen))
        return replace(
            self,
            time=self.time[kept],
            values=self.values[:, kept],
            noise=self.noise[:, kept],
            grain=self.grain[:, kept],
            offsets=np.concatenate([[0], np.cumsum(lengths[chosen])]),
            earliest_source=np.searchsorted(kept, self.earliest_source[kept]),
            latest_source=np.searchsorted(kept, self.latest_source[kept]),
            usable=self.usable[kept],
        )


def prepare(data: Trajectories) -> Samples:
    columns = [*data.values.T, *data.inputs.values()]
    units = np.ones(len(columns))
    starts = _bin_starts(data)
    offsets = np.searchsorted(starts, data.offsets)
    time = np.add.reduceat(data.time, starts) / np.diff(starts, append=len(data.time))
    experiment = np.repeat(np.arange(data.experiment_count), np.diff(offsets))

    values, noise, grain = np.zeros((3, len(columns), len(starts)))
    index = np.arange(len(starts))
    earliest, latest, usable = index.copy(), index.copy(), np.ones(len(starts), dtype=bool)
    for k, column in enumerate(map(np.ascontiguousarray, columns)):
        means, counts = _bin_means(column, data.time, starts, time)
        units[k] = np.abs(means).sum() / np.count_nonzero(counts) if means.any() else 1
        means /= units[k]
        before, after, inside = _measured_neighbours(counts > 0, experiment)
        span = time[after] - time[before]
        share = np.divide(time - time[before], span, out=np.zeros_like(span), where=span > 0)
        values[k] = np.where(inside, means[before] + share * (means[after] - means[before]), 0)
        if k < len(data.species):
            noise[k] = noise_variance(time, values[k], counts, experiment)
            step = graininess(column, data.offsets, values[k] * units[k]) / units[k]
            # Noise of half a step or more shakes rounding errors loose, and then they do not persist.
            grain[k] = np.sqrt(np.maximum(step**2 - 4 * noise[k], 0))
        earliest, latest, usable = np.minimum(earliest, before), np.maximum(latest, after), usable & inside
    return Samples((*data.species, *data.inputs), units, time, values, noise, grain, offsets, earliest, latest, usable)


def _bin_starts(data: Trajectories) -> Integers:
    """First row of each bin. Bins are narrow at the start and where the species move fast, alike in all experiments."""
    lengths = np.diff(data.offsets)
    bins = max(FEWEST_BINS, SAMPLE_BUDGET // data.experiment_count)
    if lengths.max() <= bins:
        return np.arange(len(data.time))
    position = np.arange(len(data.time)) - np.repeat(data.offsets[:-1], lengths)
    motion = (np.bincount(position, _motion(data.values)) / np.bincount(position))[1:]
    early = 1 / np.arange(5, len(motion) + 5)
    density = 1 / len(motion) + early / early.sum() + (motion / motion.sum() if motion.any() else 0)
    progress = np.concatenate([[0], np.cumsum(np.minimum(density * bins / density.sum(), 1))])
    # The offset keeps whole numbers, which are common here, clear of rounding.
    opens_bin = np.diff(np.floor(progress + 0.123), prepend=-1) > 0
    return np.flatnonzero(opens_bin[position])


def _motion(values: Floats) -> Floats:
    """How far each row is from the one before, with each species in units of its mean size."""
    blocks = range(0, len(values), BLOCK_ROWS)
    sizes = sum(np.nansum(np.abs(values[start : start + BLOCK_ROWS]), axis=0) for start in blocks)
    per_size = 1 / np.where(sizes, sizes, 1)
    steps = (np.abs(np.diff(values[start : start + BLOCK_ROWS + 1], axis=0)) for start in blocks)
    return np.concatenate([[0], *(np.fmax(step, 0) @ per_size for step in steps)])


def _bin_means(column: Floats, time: Floats, starts: Integers, centres: Floats) -> tuple[Floats, Floats]:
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


def _measured_neighbours(measured: Booleans, experiment: Integers) -> tuple[Integers, Integers, Booleans]:
    """The nearest measured samples at or before and at or after each, and whether its experiment has both."""
    index = np.arange(len(measured))
    before = np.maximum.accumulate(np.where(measured, index, 0))
    after = np.minimum.accumulate(np.where(measured, index, index[-1])[::-1])[::-1]
    inside = measured[before] & measured[after] & (experiment[before] == experiment[after])
    return np.where(inside, before, index), np.where(inside, after, index), inside
