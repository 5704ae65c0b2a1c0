"""Where the windows go: a few lengths that cover each experiment, and shorter ones wherever the species move fast."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats, Integers
from sbml_boundary.inference.memory.sampling.samples import Samples

SHORTEST = 3  # samples in a window: the fewest that show the curvature of a rate
COVERING = (2, 4, 8, 16)  # windows to an experiment: long ones average noise away, short ones see brief memory
LONGEST_OVERLAPPING = 6  # samples: windows this short overlap by half, or a brief experiment would have few pairs
# Hidden species start off balance, so the opening of an experiment gets this many pairs of every shorter length.
OPENING_PAIRS = 3
CLEAR_MOTION = 4  # variance within a pair over that of noise, below which shorter windows would show nothing
BRISK = 0.14  # standard deviation within a pair over the species' range: a ramp through half of that range
STILL = 0.01  # the same ratio, below which a pair shows too little of the species to be worth its cost


@dataclass(frozen=True, eq=False)
class Pairs:
    """Windows of one length. Each array is (2, pairs): a window, and the next that shares no measurement with it."""

    start: Integers  # its first sample
    stop: Integers  # one past its last
    place: Integers  # the same for windows at the same place in different experiments

    def only(self, kept: Booleans) -> Pairs:
        return Pairs(self.start[:, kept], self.stop[:, kept], self.place[:, kept])


def pairs_by_length(samples: Samples) -> Iterator[Pairs]:
    """Longest first. Recording for longer adds long windows, and leaves the short ones where they were needed."""
    counts = np.bincount(samples.experiment, samples.usable, len(samples.offsets) - 1).astype(int)
    if not (roomy := counts >= 2 * SHORTEST).any():
        return
    typical = int(np.median(counts[roomy]))
    lengths = sorted({max(typical // share, SHORTEST) for share in COVERING}, reverse=True)
    for length in lengths:
        stride = length if length > LONGEST_OVERLAPPING else max(length // 2, 1)
        if (pairs := _pair_up(samples, counts, length, stride)).start.size:
            yield pairs
    motion = _Motion(samples)
    while length > SHORTEST:
        length = max(length // 2, SHORTEST)
        pairs = _pair_up(samples, counts, length, length)
        if (needed := motion.needs(pairs)).any():
            yield pairs.only(needed)


def _pair_up(samples: Samples, counts: Integers, length: int, stride: int) -> Pairs:
    """The two windows on either side of each cut. The last may lack a third of its length."""
    opening = np.append(np.flatnonzero(samples.usable), 0)[np.cumsum(counts) - counts]
    cuts_in = np.maximum((counts - 2 * length + 2 * (length // 3)) // stride + 1, 0) * (counts >= length + SHORTEST)
    experiment = np.repeat(np.arange(len(counts)), cuts_in)
    place = np.arange(len(experiment)) - np.repeat(np.cumsum(cuts_in) - cuts_in, cuts_in)
    begin, end = opening[experiment], (opening + counts)[experiment]
    cut = begin + length + place * stride
    # A filled gap carries its neighbours' noise, so the second window waits until no source is shared.
    reach = np.maximum.accumulate(samples.latest_source)[np.minimum(cut, end) - 1]
    sources = np.minimum.accumulate(samples.earliest_source[::-1])[::-1]
    resume = np.searchsorted(sources, reach, side="right")
    start = np.array([cut - length, resume])
    stop = np.array([cut, np.minimum(resume + length, end)])
    pairs = Pairs(start, stop, np.array([place, place + length // stride]))
    return pairs.only(stop[1] - start[1] >= max(SHORTEST, 2 * length // 3))


class _Motion:
    """How far the variables move within any run of samples, from running sums."""

    def __init__(self, samples: Samples) -> None:
        starts = samples.offsets[:-1]
        highest = np.maximum.reduceat(np.where(samples.usable, samples.values, -np.inf), starts, axis=1)
        lowest = np.minimum.reduceat(np.where(samples.usable, samples.values, np.inf), starts, axis=1)
        moves = highest > lowest
        unit = np.where(moves, highest - lowest, np.inf)[:, samples.experiment]
        shares = (samples.values - np.where(moves, lowest, 0)[:, samples.experiment]) / unit * samples.usable
        noise = (samples.noise + samples.rounding**2) / unit**2 * samples.usable
        self._sums = [np.pad(each.cumsum(axis=1), ((0, 0), (1, 0))) for each in (shares, shares**2, noise)]

    def needs(self, pairs: Pairs) -> Booleans:
        """Shape (pairs,): alike for all experiments, so that the choice does not depend on any one's noise."""
        if not pairs.start.size:
            return np.zeros(0, dtype=bool)
        start, stop, place = pairs.start[0], pairs.stop[1], pairs.place[0]

        def by_place(values: Floats) -> Floats:
            return np.array([np.bincount(place, row) for row in values]) / np.maximum(np.bincount(place), 1)

        mean, square, noise = ((sums[:, stop] - sums[:, start]) / (stop - start) for sums in self._sums)
        variance, noise = by_place(square - mean**2), by_place(noise)
        opening = np.arange(variance.shape[1]) < OPENING_PAIRS
        needed = (variance > CLEAR_MOTION * noise + STILL**2) & (opening | (variance - noise > BRISK**2))
        return needed[:, place].sum(axis=0) > 0
