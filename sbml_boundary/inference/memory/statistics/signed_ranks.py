"""Wilcoxon's signed-rank test, one-sided, on many rows at once. Zeros stand for absent experiments."""

from functools import cache

import numpy as np
from scipy.special import ndtr

from sbml_boundary.common.arrays import Floats

LARGEST_EXACT = 60  # past this the normal tail is close, and errs on the safe side


def signed_rank_test(rows: Floats) -> tuple[Floats, Floats]:
    """For each row, the z-score and the p-value against its values lying symmetrically about zero."""
    ordered = np.take_along_axis(rows, np.argsort(np.abs(rows), axis=1), axis=1)
    counts = np.count_nonzero(rows, axis=1)
    ranks = np.arange(1, rows.shape[1] + 1) - (rows.shape[1] - counts)[:, None]
    positive = (ranks * (ordered > 0)).sum(axis=1)
    n = counts.astype(float)
    z = (positive - n * (n + 1) / 4) / np.sqrt(np.maximum(n * (n + 1) * (2 * n + 1), 1) / 24)
    p = ndtr(-z)
    for row in np.flatnonzero(counts <= LARGEST_EXACT):
        p[row] = _exact_tail(int(counts[row]))[positive[row]]
    return z, p


@cache
def _exact_tail(count: int) -> Floats:
    chance = np.ones(1)
    for rank in range(1, count + 1):
        chance = (np.pad(chance, (0, rank)) + np.pad(chance, (rank, 0))) / 2
    return np.cumsum(chance[::-1])[::-1]
