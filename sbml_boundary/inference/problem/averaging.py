"""Dense traces, with neighbouring readings gathered at one time as if they were replicates.

Each is moved along the parabola through its bin, so that the mean is the parabola's value (Savitzky and Golay 1964).
What the readings of a bin have in common is the noise of a sample, which the noise model estimates. A bin that no
parabola fits is halved, so spikes, kinks and exact data stay whole.
"""

from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from sbml_boundary.common.arrays import Floats, Integers

MOST_TIMES = 100  # in an experiment that is used as it is
_BINS, _FEWEST_TIMES = 40, 6
_MISFIT = 2.5  # times the variance that second differences show
_PRECISE = 1e-3  # of a series' size


def averaged(experiment: Integers, observable: Integers, time: Floats, value: Floats) -> tuple[Floats, Floats]:
    """The new times and values. A value that is NaN keeps its bin whole."""
    time, value = time.copy(), value.copy()
    for number in np.unique(experiment):
        rows = np.flatnonzero((experiment == number) & np.isfinite(time))
        rows = rows[np.argsort(time[rows], kind="stable")]
        times, first = np.unique(time[rows], return_index=True)
        if len(times) <= MOST_TIMES:
            continue
        first = np.append(first, len(rows))
        sizes = {k: np.sqrt(np.nanmean(value[rows[observable[rows] == k]] ** 2)) for k in np.unique(observable[rows])}
        noises = {k: _noise(value[rows[observable[rows] == k]], size) for k, size in sizes.items()}
        # The first times stay as they are, and bins grow from there: that is where a recording's fast changes are.
        width, edges = max(len(times) // _BINS, _FEWEST_TIMES), list(range(_FEWEST_TIMES))
        while edges[-1] < len(times):
            edges.append(min(edges[-1] + min(width, max(edges[-1], _FEWEST_TIMES)), len(times)))
        waiting = list(pairwise(edges))
        while waiting:
            low, high = waiting.pop()
            if high - low < _FEWEST_TIMES:
                continue
            inside, middle = rows[first[low] : first[high]], times[low:high].mean()
            series = {k: inside[observable[inside] == k] for k in np.unique(observable[inside])}
            moved = [_at_the_middle(time[own] - middle, value[own], sizes[k], noises[k]) for k, own in series.items()]
            if any(each is None for each in moved):
                waiting += [(low, (low + high) // 2), ((low + high) // 2, high)]
            else:
                for own, each in zip(series.values(), moved, strict=True):
                    time[own], value[own] = middle, each
    return time, value


def _noise(values: Floats, size: float) -> float:
    """As a share of the level, or of the size below that. The median third difference is blind to a few spikes."""
    values = values[np.isfinite(values)]
    shares = abs(np.diff(values, 3)) / np.maximum(abs(values[2:-1]), size)
    return float(np.median(shares)) / (ndtri(0.75) * np.sqrt(20)) if len(shares) and size else 0.0


def _at_the_middle(offsets: Floats, values: Floats, size: float, noise: float) -> Floats | None:
    distinct, place = np.unique(offsets, return_inverse=True)
    if len(distinct) < _FEWEST_TIMES - 1 or np.isnan(values).any() or not distinct[0] < 0 < distinct[-1]:
        return None
    means, powers = np.bincount(place, values) / np.bincount(place), np.vander(distinct / np.ptp(distinct), 3)
    parabola = np.linalg.lstsq(powers, means)[0]
    left = means - powers @ parabola
    # A spike inflates the differences in its own bin, but not those of the whole series.
    variance = min(np.mean(np.diff(left, 2) ** 2) / 6, 2 * (noise * max(abs(means).mean(), size)) ** 2)
    if left @ left / (len(left) - 3) > _MISFIT * variance and abs(left).max() > _PRECISE * size:
        return None
    return values - (powers[:, :2] @ parabola[:2])[place]
