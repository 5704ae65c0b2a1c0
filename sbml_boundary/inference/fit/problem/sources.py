"""Where a part of the model that is never made would have to be supplied."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy.sparse.csgraph import floyd_warshall

from sbml_boundary.common.arrays import Booleans
from sbml_boundary.network.kinetics import Kinetics


def sources_of_absent(kinetics: Kinetics, absent: Booleans, species: Iterable[int]) -> list[int]:
    """The absent species at the head of the absent chains that lead to `species`, or are among them."""
    names = kinetics.state
    absent = absent[: len(names)]
    if not absent.any():
        return []
    feeds = np.array([[name in kinetics.rate_of(other).symbols for other in names] for name in names])
    leads = np.isfinite(floyd_warshall(feeds * np.outer(absent, absent)))
    is_head = absent & ~(leads & ~leads.T).any(axis=0)
    return np.flatnonzero(is_head & leads[:, list(species)].any(axis=1)).tolist()
