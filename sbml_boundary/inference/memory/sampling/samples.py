"""Time courses made ready for the test: free of units, thinned where dense, without gaps."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats, Integers
from sbml_boundary.inference.memory.sampling.bins import bin_means, bin_starts
from sbml_boundary.inference.memory.sampling.noise import fourth_differences, noise_variance, rounding_step
from sbml_boundary.inference.numerics import TINY
from sbml_boundary.measurements.trajectories import Trajectories

JUMP_SIGMAS = 4  # of noise are taken off a jump, since the largest of hundreds of steps is what counts
STILL = 1e-7  # changes below this share of a species' size are rounding
WILD_DEVIATION = 4  # mean deviations from the other experiments, at which one is clipped
# The least spread between experiments: a share of the value itself, and a share of its typical size.
RELATIVE_SPREAD, ABSOLUTE_SPREAD = 0.02, 1e-3


@dataclass(frozen=True, eq=False)
class Samples:
    """Species, then known inputs, as rows of `values`; experiments side by side along the columns."""

    names: tuple[str, ...]
    units: Floats  # (variables,) what 1 stands for in the user's table
    time: Floats  # (samples,)
    values: Floats  # (variables, samples)
    noise: Floats  # (variables, samples) variance of each value's measurement error
    rounding: Floats  # (variables, samples) the step to which each value is rounded
    measured: Booleans  # (variables, samples) False where a gap was filled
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
            squares = np.minimum(squares, (WILD_DEVIATION * mean(np.sqrt(squares))) ** 2)
            between = np.maximum(mean(squares - self.noise[k]), 0)
            spread[k] = between + (RELATIVE_SPREAD * values) ** 2 + ABSOLUTE_SPREAD**2
        return spread

    @cached_property
    def jumps(self) -> Floats:
        """Shape (variables, samples): the part of the step to the next sample that is too abrupt to be resolved."""
        follows = (np.diff(self.experiment, append=-1) == 0) & self.usable & np.roll(self.usable, -1)
        intervals = np.where(follows, np.roll(self.time, -1) - self.time, 1)
        jumps = np.empty_like(self.values)
        for k, values in enumerate(self.values):
            rates = np.where(follows, np.roll(values, -1) - values, 0) / intervals
            # A step is abrupt in so far as neither step beside it runs at even half its rate.
            before, after = (
                np.abs(rates - beside) - np.abs(beside) for beside in (np.roll(rates, 1), np.roll(rates, -1))
            )
            blur = JUMP_SIGMAS * np.sqrt(self.noise[k] + np.roll(self.noise[k], -1)) + STILL
            blur += 2 * np.minimum(self.rounding[k], np.roll(self.rounding[k], -1))
            jumps[k] = np.maximum(np.minimum(before, after) * intervals - blur, 0)
        return jumps

    @cached_property
    def unresolved(self) -> Floats:
        """Shape (variables, samples): by how much a sample may differ from what its share of time really held.

        A polynomial follows a step that is only partly a jump, so this falls off faster than `jumps`.
        """
        steps = np.abs(np.roll(self.values, -1, axis=1) - self.values)
        error = self.jumps * (self.jumps / (steps + TINY)) ** 2
        return error + np.roll(error, 1, axis=1)

    @cached_property
    def is_coarse(self) -> Booleans:
        """Shape (variables,): whether it has any rounding or jump."""
        return np.count_nonzero(self.rounding + self.jumps, axis=1) > 0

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
            rounding=self.rounding[:, kept],
            measured=self.measured[:, kept],
            offsets=np.concatenate([[0], np.cumsum(lengths[chosen])]),
            earliest_source=np.searchsorted(kept, self.earliest_source[kept]),
            latest_source=np.searchsorted(kept, self.latest_source[kept]),
            usable=self.usable[kept],
        )


def prepare(data: Trajectories) -> Samples:
    columns = [*data.values.T, *data.inputs.values()]
    units = np.ones(len(columns))
    starts = bin_starts(data)
    offsets = np.searchsorted(starts, data.offsets)
    time = np.add.reduceat(data.time, starts) / np.diff(starts, append=len(data.time))
    experiment = np.repeat(np.arange(data.experiment_count), np.diff(offsets))

    values, noise, rounding = np.zeros((3, len(columns), len(starts)))
    measured = np.zeros(values.shape, dtype=bool)
    index = np.arange(len(starts))
    earliest, latest, usable = index.copy(), index.copy(), np.ones(len(starts), dtype=bool)
    last_counts = np.zeros(0)
    for k, column in enumerate(map(np.ascontiguousarray, columns)):
        means, counts = bin_means(column, data.time, starts, time)
        units[k] = np.abs(means).sum() / np.count_nonzero(counts) if means.any() else 1
        means /= units[k]
        measured[k] = counts > 0
        before, after, inside = _measured_neighbours(measured[k], experiment)
        span = time[after] - time[before]
        share = np.divide(time - time[before], span, out=np.zeros_like(span), where=span > 0)
        values[k] = np.where(inside, means[before] + share * (means[after] - means[before]), 0)
        if k < len(data.species):
            if not np.array_equal(counts, last_counts):  # species are mostly measured together
                differences, last_counts = fourth_differences(time, counts, experiment), counts
            noise[k] = noise_variance(differences, values[k], counts)
            step = rounding_step(column, data.offsets, values[k] * units[k]) / units[k]
            # Noise of half a step or more shakes rounding errors loose, and then they do not persist.
            rounding[k] = np.sqrt(np.maximum(step**2 - (2 * np.sqrt(noise[k])) ** 2, 0))
        earliest, latest, usable = np.minimum(earliest, before), np.maximum(latest, after), usable & inside
    return Samples(
        (*data.species, *data.inputs), units, time, values, noise, rounding, measured, offsets, earliest, latest, usable
    )


def _measured_neighbours(measured: Booleans, experiment: Integers) -> tuple[Integers, Integers, Booleans]:
    """The nearest measured samples at or before and at or after each, and whether its experiment has both."""
    index = np.arange(len(measured))
    before = np.maximum.accumulate(np.where(measured, index, 0))
    after = np.minimum.accumulate(np.where(measured, index, index[-1])[::-1])[::-1]
    inside = measured[before] & measured[after] & (experiment[before] == experiment[after])
    return np.where(inside, before, index), np.where(inside, after, index), inside
