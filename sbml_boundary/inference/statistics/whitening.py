"""Integrates out the coefficients that each series has to itself, by a matrix W with W'W = (1 + DD')⁻¹."""

from collections.abc import Sequence

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.statistics.blocks import Blocks, diagonals, inverse_roots, row_squares


class _Short:
    """For series with about as many points as coefficients, W is held in full."""

    def __init__(self, columns: Floats) -> None:
        covariance = columns @ columns.swapaxes(1, 2)
        diagonals(covariance)[...] += 1
        self._columns, self._transposed = columns, inverse_roots(covariance)
        self.log_determinant = -2 * float(np.log(diagonals(self._transposed)).sum())

    def times(self, values: Floats, transposed: bool) -> Floats:
        return (self._transposed if transposed else self._transposed.swapaxes(1, 2)) @ values

    def precisions(self, explained: Sequence[Floats]) -> tuple[Floats, Floats]:
        left = np.eye(self._columns.shape[1]) - sum(each @ each.swapaxes(1, 2) for each in explained)
        precision = self._transposed @ left @ self._transposed.swapaxes(1, 2)
        return diagonals(precision), np.einsum("bpk,bpk->bk", self._columns, precision @ self._columns)


class _Long:
    """With LL' = 1 + D'D, W = 1 - D (L' + 1)⁻¹ L⁻¹ D' (Andrews 1968), which is linear in the points."""

    def __init__(self, columns: Floats) -> None:
        identity = np.eye(columns.shape[2])
        root = inverse_roots(columns.swapaxes(1, 2) @ columns + identity)
        self._columns, self._right = columns, columns @ root
        self._left = self._right @ np.linalg.inv(root + identity)
        self.log_determinant = -2 * float(np.log(diagonals(root)).sum())

    def times(self, values: Floats, transposed: bool) -> Floats:
        left, right = (self._right, self._left) if transposed else (self._left, self._right)
        taken = left @ (right.swapaxes(1, 2) @ values)
        return np.subtract(values, taken, out=taken)

    def precisions(self, explained: Sequence[Floats]) -> tuple[Floats, Floats]:
        whitened = self.times(self._columns, False).swapaxes(1, 2)
        return (
            1 - row_squares(self._right) - sum(row_squares(self.times(each, True)) for each in explained),
            row_squares(whitened) - sum(row_squares(whitened @ each) for each in explained),
        )


class Whitening:
    def __init__(self, series: Blocks, columns: Floats) -> None:
        """`columns` is D, as (points, coefficients)."""
        self._series, self._columns = series, columns
        self._batches: list[_Short | _Long] = [
            _Short(each) if each.shape[1] <= 1.5 * each.shape[2] else _Long(each) for each in series.split(columns)
        ]
        self.log_determinant = sum(each.log_determinant for each in self._batches)

    def times(self, values: Floats, transposed: bool = False) -> Floats:
        """Wv or W'v, for (points, any)."""
        parts = zip(self._batches, self._series.split(values), strict=True)
        return self._series.by_point([batch.times(part, transposed) for batch, part in parts])

    def coefficients(self, residuals: Floats) -> Floats:
        """(series, coefficients): the posterior means, which are D'r."""
        return np.add.reduceat(self._columns * residuals[:, None], self._series.first)

    def precisions(self, explained: Sequence[Floats]) -> tuple[Floats, Floats]:
        """For K⁻¹ = W'(1 - Σ HH')W with these H: the diagonal of K⁻¹, and that of D'K⁻¹D (series, coefficients)."""
        parts = zip(self._batches, *map(self._series.split, explained), strict=True)
        of_points, of_columns = zip(*(batch.precisions(own) for batch, *own in parts), strict=True)
        return self._series.by_point(of_points), self._series.by_block(of_columns)
