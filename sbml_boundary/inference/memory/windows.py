"""Windows over which a rate equation is integrated, and pairs of them that share no measurement."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, vstack

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.inference.memory.samples import Samples

SHORTEST = 3  # samples in a window: the fewest that show the curvature of a rate
SCALES = (2, 4, 8, 16)  # windows to an experiment: long ones average noise away, short ones see brief memory


@dataclass(frozen=True, eq=False)
class Windows:
    """If dx/dt = f, then `change @ x` equals `integral @ f`, to within about `integral_error @ f`."""

    samples: Samples
    change: csr_array  # (windows, samples), as are the next two
    integral: csr_array
    integral_error: csr_array
    middle: Integers  # (windows,) the sample at each one's centre
    scale: Integers  # (windows,) 0 for the longest
    cell: Integers  # (windows,) the same for windows at the same place in different experiments
    first: Integers  # (pairs,) a window
    second: Integers  # (pairs,) the next window of its length that shares no measurement with it

    @cached_property
    def experiment(self) -> Integers:
        return self.samples.experiment[self.middle]

    @cached_property
    def experiment_count(self) -> int:
        return len(np.unique(self.experiment))

    @cached_property
    def duration(self) -> Floats:
        return np.asarray(self.integral.sum(axis=1))

    @cached_property
    def squared_change(self) -> csr_array:
        return self.change.multiply(self.change)

    @cached_property
    def squared_integral(self) -> csr_array:
        return self.integral.multiply(self.integral)

    @cached_property
    def cell_size(self) -> Integers:
        return np.bincount(self.cell)[self.cell]

    def cell_mean(self, values: Floats) -> Floats:
        return np.bincount(self.cell, values)[self.cell] / self.cell_size


def lay_windows(samples: Samples) -> Windows | None:
    """None if no experiment has room for a pair."""
    counts = np.bincount(samples.experiment, samples.usable, len(samples.offsets) - 1).astype(int)
    roomy = counts >= 2 * SHORTEST
    if not roomy.any():
        return None
    typical = int(np.median(counts[roomy]))
    lengths = sorted({max(typical // scale, SHORTEST) for scale in SCALES}, reverse=True)

    parts: list[tuple] = []
    windows = cells = 0
    for scale, length in enumerate(lengths):
        start, stop, place = _pair_up(samples, counts, length)
        if not start.size:
            continue
        spans, index, inverse = np.unique(start * (length + 1) + stop - start, return_index=True, return_inverse=True)
        start, size = np.divmod(spans, length + 1)
        operators = _operators(samples.time, start, size)
        place = place.ravel()[index]
        pairs = windows + inverse.reshape(2, -1)
        parts.append((*operators, start + size // 2, np.full(len(start), scale), cells + place, *pairs))
        windows, cells = windows + len(start), cells + place.max() + 1
    if not parts:
        return None
    columns = list(zip(*parts, strict=True))
    change, integral, error = (vstack(each, format="csr") for each in columns[:3])
    middle, scale_of, cell, first, second = (np.concatenate(each) for each in columns[3:])
    return Windows(samples, change, integral, error, middle, scale_of, cell, first, second)


def _pair_up(samples: Samples, counts: Integers, length: int) -> tuple[Integers, Integers, Integers]:
    """Start, stop and place of the two windows on either side of each cut, as arrays of shape (2, pairs)."""
    stride = length if length > 6 else max(length // 2, 1)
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
    keep = stop[1] - start[1] >= max(SHORTEST, 2 * length // 3)
    return start[:, keep], stop[:, keep], np.array([place, place + length // stride])[:, keep]


def _operators(time: Floats, start: Integers, size: Integers) -> tuple[csr_array, csr_array, csr_array]:
    """Steps weighted by an arch, which averages measurement noise best; trapezoids corrected for curvature."""
    slot = np.arange(size.max())
    inside = slot < size[:, None]
    rows = start[:, None] + np.minimum(slot, size[:, None] - 1)
    step = np.where(inside[:, 1:], np.diff(time[rows]), 1)
    arch = np.maximum(4 * slot[1:] * (size[:, None] - slot[1:]), 0) / size[:, None] ** 2

    def onto_samples(left: Floats, right: Floats) -> Floats:
        return np.pad(left, ((0, 0), (0, 1))) + np.pad(right, ((0, 0), (1, 0)))

    # Each step's trapezoid errs by step³ f''/12, with f'' taken at those of its ends that are inside the window.
    before, after = step[:, :-1], step[:, 1:]
    has_curvature = inside[:, 2:].astype(float)
    ends = np.maximum(onto_samples(has_curvature, has_curvature), 1)
    excess = arch * step**3 / 12 / ends
    # Next to a much shorter step the curvature is mostly noise, so a long step borrows less of it.
    borrowed = excess[:, :-1] * np.minimum(3 * after / before, 1) + excess[:, 1:] * np.minimum(3 * before / after, 1)
    bend = 2 * has_curvature * borrowed / (before + after)
    slope = onto_samples(-bend, bend) / step
    error = onto_samples(-slope, slope)

    def sparse(weights: Floats) -> csr_array:
        bounds = np.concatenate([[0], np.cumsum(size)]).astype(np.int32)  # narrow indices multiply faster
        return csr_array((weights[inside], rows[inside].astype(np.int32), bounds), shape=(len(start), len(time)))

    trapezoids = onto_samples(arch * step / 2, arch * step / 2)
    return sparse(onto_samples(-arch, arch)), sparse(trapezoids - error), sparse(error)
