"""Positions for the nodes of a graph, such that distances on the page resemble distances along edges."""

import numpy as np
from scipy.sparse.csgraph import shortest_path

from sbml_boundary.common.arrays import Booleans, Floats

_MOST_ACROSS = 8
_SPAN = 1.2  # times the root of the number of nodes: the longest distance, so that a chain curls up to fit the page
_STARTS = 6
_ROUNDS = 200
_CLOSEST = 0.9  # in edge lengths: room for a marker and its label


def layout(linked: Booleans) -> Floats:
    """An edge is about 1 long. Nodes without an edge stand in rows beneath the others, in the order given."""
    alone = ~(linked | linked.T).any(axis=0)
    points = np.zeros((len(linked), 2))
    if not alone.all():
        points[~alone] = _by_stress(linked[np.ix_(~alone, ~alone)])
    if count := int(alone.sum()):
        across = min(count, _MOST_ACROSS)
        row, column = np.divmod(np.arange(count), across)
        points[alone] = np.column_stack([1.2 * (column - (across - 1) / 2), points[:, 1].min() - 1 - 0.8 * row])
    return points


def _by_stress(linked: Booleans) -> Floats:
    """Stress majorisation from a few seeded starts, with the longer axis across the page if it fits."""
    count = len(linked)
    wanted = shortest_path(linked.astype(float), directed=False, unweighted=True)
    wanted[np.isinf(wanted)] = max(wanted[np.isfinite(wanted)].max() * 0.6, np.sqrt(count) / 2, 1.2)
    wanted = np.minimum(wanted, _SPAN * np.sqrt(count) + 1)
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
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T
    return points if np.ptp(points[:, 0]) < _MOST_ACROSS else points[:, ::-1]


def _distances(points: Floats) -> Floats:
    return np.maximum(np.linalg.norm(points[:, None] - points, axis=-1), 1e-9)
