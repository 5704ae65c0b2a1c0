"""Windows over which a rate equation is integrated, and pairs of them that share no measurement."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, vstack

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.inference.memory.sampling.layout import pairs_by_length
from sbml_boundary.inference.memory.sampling.samples import Samples
from sbml_boundary.inference.quadrature import TRAPEZOID, Quadrature

CUBIC = 4  # points for each step's integral; more would magnify noise at the ends of short windows


@dataclass(frozen=True, eq=False)
class Windows:
    """If dx/dt = f, then `change @ x` equals `integral @ f`, to within about `integral_error @ f`."""

    samples: Samples
    change: csr_array  # (windows, samples), as are the next two
    integral: csr_array
    integral_error: csr_array
    start: Integers  # (windows,) each one's first sample
    end: Integers  # (windows,) its last
    scale: Integers  # (windows,) 0 for the longest
    cell: Integers  # (windows,) the same for windows at the same place in different experiments
    first: Integers  # (pairs,) a window
    second: Integers  # (pairs,) the next window of its length that shares no measurement with it

    def __len__(self) -> int:
        return len(self.start)

    @cached_property
    def experiment(self) -> Integers:
        return self.samples.experiment[self.start]

    @cached_property
    def experiment_count(self) -> int:
        return len(np.unique(self.experiment))

    @cached_property
    def slot(self) -> Integers:
        """Shape (windows,): how many windows of the same experiment come before each."""
        order = np.argsort(self.experiment, kind="stable")
        slot = np.empty_like(order)
        slot[order] = np.arange(len(order)) - np.searchsorted(self.experiment[order], self.experiment[order])
        return slot

    @cached_property
    def overlap(self) -> Floats:
        """Shape (windows,): how many windows read each of its samples, on average."""
        size = len(self.samples.time) + 1
        readers = np.cumsum(np.bincount(self.start, minlength=size) - np.bincount(self.end + 1, minlength=size))
        running = np.concatenate([[0], np.cumsum(readers)])
        return (running[self.end + 1] - running[self.start]) / (self.end + 1 - self.start)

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
    parts: list[tuple] = []
    windows = cells = 0
    for scale, pairs in enumerate(pairs_by_length(samples)):
        # Most windows are the second of one pair and the first of another.
        sizes = pairs.stop - pairs.start
        base = sizes.max() + 1
        spans, index, inverse = np.unique(pairs.start * base + sizes, return_index=True, return_inverse=True)
        start, size = np.divmod(spans, base)
        quadrature = Quadrature(samples.time, start, size, confined=True)
        integral = quadrature.integral(CUBIC)
        operators = quadrature.change, integral, quadrature.integral(TRAPEZOID) - integral
        place = np.unique(pairs.place.ravel()[index], return_inverse=True)[1]
        first, second = windows + inverse.reshape(2, -1)
        parts.append((*operators, start, start + size - 1, np.full(len(start), scale), cells + place, first, second))
        windows, cells = windows + len(start), cells + int(place.max()) + 1
    if not parts:
        return None
    columns = list(zip(*parts, strict=True))
    change, integral, error = (vstack(each, format="csr") for each in columns[:3])
    start, end, scale_of, cell, first, second = (np.concatenate(each) for each in columns[3:])
    return Windows(samples, change, integral, error, start, end, scale_of, cell, first, second)


def on_fewer_experiments(windows: Windows, most_samples: int) -> Windows:
    """Windows on about `most_samples` of the samples; the same if there are no more than that."""
    thinned = windows.samples.thinned(most_samples)
    return windows if thinned is windows.samples else lay_windows(thinned) or windows
