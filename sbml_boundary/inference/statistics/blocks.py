"""Points divided into series or experiments, and the small matrices that each of those has."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas, lapack

from sbml_boundary.common.arrays import Floats, Integers

_SMALL = 16  # up to this size, NumPy's batched routines are quicker than a loop over LAPACK's triangular ones
_LARGE = 100  # from this size, a product with a triangular matrix is quicker than one with a full matrix


class Blocks:
    """A division of the points into runs. Those of one length form a batch, and are worked on together."""

    def __init__(self, labels: Integers) -> None:
        first = np.flatnonzero(np.diff(labels, prepend=labels[0] - 1))
        lengths = np.diff(first, append=len(labels))
        self.count, self.first, self.lengths = len(first), first, lengths
        self.of_point = np.repeat(np.arange(self.count), lengths)
        self.batches = [np.flatnonzero(lengths == length) for length in np.unique(lengths)]
        self._rows = [first[batch, None] + np.arange(lengths[batch[0]]) for batch in self.batches]

    def split(self, values: Floats) -> list[Floats]:
        """From (points, ...) to (blocks, points, ...) for each batch."""
        if len(self._rows) == 1:
            return [values.reshape(*self._rows[0].shape, *values.shape[1:])]
        return [values[rows] for rows in self._rows]

    def by_point(self, parts: Sequence[Floats]) -> Floats:
        if len(parts) == 1:
            return parts[0].reshape(len(self.of_point), *parts[0].shape[2:])
        return _gathered(parts, self._rows, len(self.of_point))

    def by_block(self, parts: Sequence[Floats]) -> Floats:
        return parts[0] if len(parts) == 1 else _gathered(parts, self.batches, self.count)


def _gathered(parts: Sequence[Floats], places: Sequence[Integers], count: int) -> Floats:
    whole = np.empty((count, *parts[0].shape[places[0].ndim :]))
    for part, place in zip(parts, places, strict=True):
        whole[place] = part
    return whole


def diagonals(matrices: Floats) -> Floats:
    """A view that can be written to."""
    return np.einsum("...ii->...i", matrices)


def row_squares(values: Floats) -> Floats:
    return np.einsum("...i,...i->...", values, values)


def inverse_roots(matrices: Floats) -> Floats:
    """L'⁻¹, for the Cholesky factors L of a batch. The matrices may be overwritten."""
    if matrices.shape[1] <= _SMALL:
        return np.linalg.inv(np.linalg.cholesky(matrices).swapaxes(1, 2))
    for each in matrices:
        root, failed = lapack.dpotrf(each.T, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError
        each[...] = lapack.dtrtri(root, lower=True, overwrite_c=True)[0].T
    return matrices


def times_roots(values: Floats, roots: Floats, overwrite: bool = False) -> Floats:
    """The products of a batch with its `inverse_roots`."""
    if roots.shape[1] < _LARGE:
        return values @ roots
    found = np.ascontiguousarray(values) if overwrite else values.copy()
    for each, root in zip(found, roots, strict=True):
        blas.dtrmm(1.0, root.T, each.T, lower=True, overwrite_b=True)
    return found
