"""A rate equation integrated over windows of samples, on any grid, so that no derivative is ever estimated.

This is the weak form of the equation, as in the weak SINDy of Messenger and Bortz. Its test function is an arch,
which of all weights on a window's steps averages independent measurement noise best. Each step is integrated by the
polynomial through the samples around it (interpolatory quadrature).
"""

import numpy as np
from scipy.sparse import csr_array

from sbml_boundary.common.arrays import Floats, Integers

TRAPEZOID = 2  # points


class Quadrature:
    """If dx/dt = f, then `change @ x` is close to `integral(points) @ f`. Both are (windows, samples)."""

    def __init__(self, time: Floats, start: Integers, size: Integers, confined: bool) -> None:
        """Window k holds `size[k]` samples from `start[k]` on. If `confined`, it reads no sample outside itself."""
        self._time = time
        window = np.repeat(np.arange(len(start)), size - 1)
        bounds = np.concatenate([[0], np.cumsum(size - 1)])
        count = np.arange(len(window)) - bounds[window]
        # These have an entry for each step of each window.
        self._step = start[window] + count
        self._lowest = start[window] if confined else np.zeros_like(window)
        self._room = size[window] if confined else np.full_like(window, len(time))
        along = (count + 1) / size[window]
        self._arches = csr_array((4 * along * (1 - along), np.arange(len(window)), bounds))
        self.change = self.over_windows(self._rows(self._step, np.tile([-1.0, 1.0], (len(window), 1))))

    def integral(self, points: int) -> csr_array:
        """Exact for polynomials of a degree below `points`, where there is room for that many."""
        return self.over_windows(self.over_steps(points))

    def over_windows(self, steps: csr_array) -> csr_array:
        """From (steps, samples) to (windows, samples)."""
        summed = self._arches @ steps
        summed.sort_indices()
        narrow = (each.astype(np.int32) for each in (summed.indices, summed.indptr))  # these multiply faster
        return csr_array((summed.data, *narrow), shape=summed.shape)

    def over_steps(self, points: int) -> csr_array:
        """Shape (steps, samples): the integral over each step of each window."""
        points = min(points, int(self._room.max()))
        first, weights = self._step.copy(), np.zeros((len(self._step), points))
        open_rows = np.ones(len(first), dtype=bool)
        for size in range(points, TRAPEZOID - 1, -1):
            rows = np.flatnonzero(open_rows & (self._room >= size))
            step, lowest = self._step[rows], self._lowest[rows]
            first[rows] = np.clip(step - size // 2 + 1, lowest, lowest + self._room[rows] - size)
            shares = _lagrange_weights(self._time, step, first[rows], size)
            weights[rows] = np.pad(shares * (self._time[step + 1] - self._time[step]), ((0, points - size), (0, 0))).T
            # Where samples crowd beside a long step, a polynomial would magnify their noise, so take a lower degree.
            open_rows[rows] = np.abs(shares).sum(axis=0) > size / 2
        return self._rows(first, weights)

    def _rows(self, first: Integers, weights: Floats) -> csr_array:
        """Row k has `weights[k]` in the columns from `first[k]` on."""
        count, width = weights.shape
        columns = np.minimum(first[:, None] + np.arange(width), len(self._time) - 1)
        return csr_array((weights.ravel(), columns.ravel(), width * np.arange(count + 1)), (count, len(self._time)))


def _lagrange_weights(time: Floats, step: Integers, first: Integers, size: int) -> Floats:
    """Shape (size, steps): the mean over each step of the Lagrange polynomials on `size` samples from `first` on."""
    nodes = (time[first + np.arange(size)[:, None]] - time[step]) / (time[step + 1] - time[step])
    places, shares = np.polynomial.legendre.leggauss((size + 1) // 2)
    distances = (places[:, None] + 1) / 2 - nodes[:, None]  # (size, places, steps)
    weights = np.empty_like(nodes)
    for k in range(size):
        others = np.arange(size) != k
        weights[k] = shares / 2 @ distances[others].prod(axis=0) / (nodes[k] - nodes[others]).prod(axis=0)
    return weights
