"""Positions for the nodes of a graph, such that distances on the page resemble distances along edges."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import shortest_path

from sbml_boundary.arrays import Booleans, Floats

_STARTS = 6
_ROUNDS = 200
_CLOSEST = 0.9  # in edge lengths: room for a marker and its label


def layout(linked: Booleans) -> Floats:
    """Stress majorisation from a few seeded starts, with the longer axis across the page and an edge about 1 long."""
    count = len(linked)
    if count == 1:
        return np.zeros((1, 2))
    wanted = shortest_path(linked.astype(float), directed=False, unweighted=True)
    wanted[np.isinf(wanted)] = max(wanted[np.isfinite(wanted)].max() * 0.6, np.sqrt(count) / 2, 1.2)
    weights = 1 / np.where(wanted > 0, wanted, np.inf) ** 2
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, rcond=1e-10, hermitian=True)

    def relax(points: Floats) -> Floats:
        for _ in range(_ROUNDS):
            pull = weights * wanted / _distances(points)
            points = inverse @ (pull.sum(axis=1)[:, None] * points - pull @ points)
        return points

    starts = np.random.default_rng(0).normal(size=(_STARTS, count, 2))
    points = min(map(relax, starts), key=lambda found: (weights * (_distances(found) - wanted) ** 2).sum())
    for _ in range(_ROUNDS):
        push = np.maximum(_CLOSEST / _distances(points) - 1, 0) / 4
        np.fill_diagonal(push, 0)
        points = points + push.sum(axis=1)[:, None] * points - push @ points
    return points @ np.linalg.svd(points, full_matrices=False)[2].T


def _distances(points: Floats) -> Floats:
    return np.maximum(np.linalg.norm(points[:, None] - points, axis=-1), 1e-9)
