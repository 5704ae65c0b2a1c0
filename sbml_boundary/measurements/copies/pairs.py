"""The pairs of runs that are worth comparing in full, found from a few numbers of each."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.measurements.copies.likeness import are_equal, factors_between, last_digits

_TIMES, _SPECIES = 8, 4  # sampled from each run
_ALL_PAIRS = 64  # runs; of more, each is compared with its nearest neighbours only
_NEIGHBOURS = 3
_FEATURES = 12  # a search tree is quick in this many dimensions
_NEAR = 0.2  # in a tree's units: rounding to two digits moves each feature by a few hundredths


class Pair(NamedTuple):
    first: int
    second: int
    is_equal: bool
    factors: Floats  # on the sampled species


def likely_pairs(values: Floats, starts: Integers, lengths: Integers) -> Iterator[Pair]:
    """Run k is `lengths[k]` rows from `starts[k]`. Sampling the first rows too finds copies that were cut short."""
    counts = (~np.isnan(values[:: len(values) // 1000 + 1])).sum(axis=0)
    species = np.argsort(-counts, kind="stable")[:_SPECIES]
    spread = np.rint(np.linspace(0, 1, _TIMES) * (lengths[:, None] - 1)).astype(np.intp)
    leading = np.minimum(np.arange(_TIMES), lengths[:, None] - 1)
    for rows in (spread, leading)[: 1 + bool(np.ptp(lengths))]:
        samples = values[(starts[:, None] + rows)[..., None], species]
        if rows is leading:
            samples[np.arange(_TIMES) >= lengths[:, None]] = np.nan
        first, second = np.triu_indices(len(starts), 1) if len(starts) <= _ALL_PAIRS else _neighbours(samples)
        digits, paired = np.zeros_like(samples), np.union1d(first, second)
        digits[paired] = last_digits(samples[paired])
        arrays = samples[first], samples[second], digits[first], digits[second]
        equal, factors = are_equal(*arrays), factors_between(*arrays)
        overlap = np.any(~np.isnan(arrays[0] + arrays[1]), axis=(1, 2))
        for k in np.flatnonzero(overlap & (equal | ~np.isnan(factors).any(axis=1))):
            yield Pair(int(first[k]), int(second[k]), bool(equal[k]), factors[k])


def _neighbours(samples: Floats) -> tuple[Integers, Integers]:
    """By size, and by shape alone. Runs whose samples are the same are all paired with the first of them."""
    from scipy.spatial import KDTree  # slow to import

    samples = np.nan_to_num(samples)
    pairs = []
    for axes in ((0, 1), (1,)):
        scale = np.abs(samples).mean(axis=axes, keepdims=True)
        features = (samples / np.where(scale > 0, scale, 1)).reshape(len(samples), -1)
        features = features[:, np.linspace(0, features.shape[1] - 1, _FEATURES).astype(int)]
        features = np.ascontiguousarray(features.round(9) + 0.0)  # without -0.0, rows are equal if their bytes are
        _, firsts, same = np.unique(features.view(f"V{features[0].nbytes}"), return_index=True, return_inverse=True)
        distinct = features[firsts]
        pairs.append(np.column_stack([firsts[same.ravel()], np.arange(len(samples))]))
        near = KDTree(distinct).query(distinct, _NEIGHBOURS + 1, eps=1, distance_upper_bound=_NEAR)[1]
        own, which = np.nonzero(near < len(distinct))
        pairs.append(np.column_stack([firsts[own], firsts[near[own, which]]]))
    found = np.sort(np.concatenate(pairs), axis=1)
    first, second = np.divmod(np.unique(found[found[:, 0] < found[:, 1]] @ [len(samples), 1]), len(samples))
    return first, second
