"""The linear equations of the Radau steps, solved node by node.

The three nodes of a step meet only through multiples of the identity. Block elimination so needs three inverses of the
size of the model, and under half the work of one factorisation of all nodes together. The matrices are held transposed,
since that makes each inverse exact from the left, which stiff models need.
"""

from collections.abc import Iterator

import numpy as np

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.inference.inputs.paths.mesh import SLOPES

_IN_THE_CACHE = 60_000  # numbers; large arrays are worked through in parts of this size
(_, _B, _C), (_D, _, _F), (_G, _H, _) = SLOPES


class Steps:
    """Solves (SLOPES ⊗ 1 - hJ) x = right in each step. Its end is Σ over the nodes of `right[node] @ lifts[node]`."""

    def __init__(self, size: int, rows: Integers, columns: Integers, entries: Floats) -> None:
        """`entries` (steps, 3, any) are those of hJ that are not zero, at these `rows` and `columns`."""
        self.lifts = np.empty((len(entries), 3, size, size))
        self._first, self._second = np.empty((2, len(entries), size, size))
        identity = np.eye(size)
        for part in parts(len(entries), size * size):
            pivots = np.zeros((3, len(entries[part]), size, size))
            pivots[:, :, columns, rows] = -entries[part].swapaxes(0, 1)
            np.einsum("ksii->ksi", pivots)[...] += SLOPES.diagonal()[:, None, None]
            self._first[part] = first = np.linalg.inv(pivots[0])
            self._second[part] = second = np.linalg.inv(pivots[1] - _D * _B * first)
            passed = second @ (_H * identity - _G * _B * first)
            last = np.linalg.inv(pivots[2] - _G * _C * first - (_F * identity - _D * _C * first) @ passed)
            middle = -passed @ last
            self.lifts[part, 0] = first @ (-_G * last - _D * middle)
            self.lifts[part, 1], self.lifts[part, 2] = middle, last

    def ends(self, right: Floats) -> Floats:
        """From (steps, 3, variables) to (steps, variables)."""
        count, _, size = right.shape
        return (right.reshape(count, 1, -1) @ self.lifts.reshape(count, -1, size))[:, 0]

    def nodes(self, right: Floats, ends: Floats) -> Floats:
        """The whole solution, whose last nodes are these `ends`."""
        last, rest = ends[:, None], right[:, :1] - _C * ends[:, None]
        middle = (right[:, 1:2] - _F * last - _D * rest @ self._first) @ self._second
        return np.concatenate([(rest - _B * middle) @ self._first, middle, last], axis=1)


def parts(count: int, size: int) -> Iterator[slice]:
    """Of so many items of this size each."""
    length = max(1, _IN_THE_CACHE // max(size, 1))
    return (slice(first, first + length) for first in range(0, count, length))
