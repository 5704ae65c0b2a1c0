"""Stepwise least squares: the few columns, of many, that explain a target.

Forward selection by orthogonal least squares (Chen, Billings and Luo), then backward elimination.
"""

from dataclasses import dataclass

import numpy as np

from sbml_boundary.common.arrays import Floats, Integers

COLLINEAR = 1e-11  # share of a column's squared length below which it adds nothing new
LOOK_AHEAD = 3  # steps that do not pay, after which the search ends
TIE = 1e-7  # gains this close are equal, and the earlier column wins whatever the rounding
BLOCK_ROWS = 8  # are squared at a time, so that the squares stay in the cache


@dataclass(frozen=True, eq=False)
class Design:
    """Column k is `matrix[rows[k]] * weights`. That product is never formed, since the matrix is large."""

    matrix: Floats  # (terms, windows)
    rows: Integers
    weights: Floats  # (windows,)

    def __getitem__(self, columns: int | list[int]) -> Floats:
        return self.matrix[self.rows[columns]] * self.weights

    def times(self, vectors: Floats) -> Floats:
        """From (..., windows) to (terms, ...)."""
        return (self.matrix @ (vectors * self.weights).T)[self.rows]

    def squares(self) -> Floats:
        blocks = (self.matrix[start : start + BLOCK_ROWS] for start in range(0, len(self.matrix), BLOCK_ROWS))
        squared = self.weights**2
        return np.concatenate([block**2 @ squared for block in blocks])[self.rows]


def select(
    columns: Design, target: Floats, kept: int, least_gain: float, least_share: float, most: int
) -> tuple[list[int], Floats]:
    """The columns to use and their coefficients, starting from the first `kept`.

    A column earns its place by taking both `least_gain` and the share `least_share` off the sum of squares.
    """
    squares = columns.squares()
    basis = np.empty((kept + most, len(target)))
    chosen: list[int] = []
    for row in range(kept):
        direction = _new_part(columns[row], basis[: len(chosen)])
        if direction @ direction > COLLINEAR * squares[row]:
            basis[len(chosen)] = direction / np.linalg.norm(direction)
            chosen.append(row)
    start = basis[: len(chosen)]
    residual = _new_part(target, start)
    products = columns.times(np.vstack([residual, start]))  # in one pass, as reading the columns is the cost
    overlap, unused = products[:, 0], squares - (products[:, 1:] ** 2).sum(axis=1)
    idle = 0
    while len(chosen) < len(basis) and idle < LOOK_AHEAD:
        gains = np.divide(overlap**2, unused, out=np.zeros_like(unused), where=unused > COLLINEAR * squares)
        if not gains.any():
            break
        best = int(np.argmax(gains >= gains.max() * (1 - TIE)))
        # Terms that nearly cancel pay only together, so look a little past a step that does not pay.
        idle = idle + 1 if gains[best] < max(least_gain, least_share * (residual @ residual)) else 0
        direction = _new_part(columns[best], basis[: len(chosen)])
        basis[len(chosen)] = direction = direction / np.linalg.norm(direction)
        chosen.append(best)
        residual -= (explained := direction @ residual) * direction
        if idle < LOOK_AHEAD:  # or there is no next step
            along = columns.times(direction)
            unused -= along**2
            unused[best] = 0
            overlap -= along * explained
    basis = basis[: len(chosen)]
    design, projected = basis @ columns[chosen].T, basis @ target
    keep, weights = _prune(design, projected, float(residual @ residual), least_gain, least_share, most)
    return [chosen[k] for k in keep], weights


def _new_part(vector: Floats, basis: Floats) -> Floats:
    for _ in range(2):  # once leaves rounding errors that are large beside a small remainder
        vector = vector - (basis @ vector) @ basis
    return vector


def _prune(
    design: Floats, target: Floats, rest: float, least_gain: float, least_share: float, most: int
) -> tuple[list[int], Floats]:
    keep = list(range(len(target)))
    while keep:
        q, r = np.linalg.qr(design[:, keep])
        inverse = np.linalg.inv(r)
        weights = inverse @ (q.T @ target)
        losses = weights**2 / (inverse**2).sum(axis=1)
        left = target - design[:, keep] @ weights
        weakest = int(np.argmin(losses))
        if len(keep) <= most and losses[weakest] >= max(least_gain, least_share * (rest + left @ left)):
            return keep, weights
        del keep[weakest]
    return [], np.zeros(0)
