"""Readings gathered into points: one observable at one time of one experiment, however many replicates it has."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats, Integers
from sbml_boundary.inference.problem.averaging import averaged
from sbml_boundary.measurements.measurements import Measurements

_SLIP_FOLD, _MOST_SLIPS = 30.0, 0.15  # above all other readings of an observable; and their share of those


@dataclass(frozen=True, eq=False)
class Points:
    # For each point, ordered by experiment:
    experiment: Integers
    observable: Integers
    time: Floats
    logarithmic: Booleans  # its noise is added to the natural logarithm
    rough: Floats  # the median of its readings, as they were given
    # For each reading:
    point: Integers
    value: Floats  # on the scale of its noise; for a reading below a limit, that limit
    error: Floats  # on that scale, or NaN
    below_limit: Booleans
    laplace: Booleans  # its noise follows Laplace's law
    row: Integers  # its place in the measurements
    slips: Integers  # the places, in the measurements, of readings that were left out as slips

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def counts(self) -> Integers:
        """Of each point's readings."""
        return np.bincount(self.point)

    @cached_property
    def series(self) -> Integers:
        """The same number for the points of one time course."""
        return self.experiment * (self.observable.max() + 1) + self.observable

    @property
    def log_jacobian(self) -> float:
        """What turns a log density on the scale of the noise into that of the values themselves."""
        return -float(self.value[self.logarithmic[self.point] & ~self.below_limit].sum())

    def total(self, of_readings: Floats | Booleans) -> Floats:
        return np.bincount(self.point, of_readings, len(self)).astype(float)

    def sizes(self, observables: int) -> Floats:
        """Each observable's root mean square; 1 for one that is always zero or never read."""
        counts = np.bincount(self.observable, minlength=observables)
        sizes = np.sqrt(np.bincount(self.observable, self.rough**2, observables) / counts.clip(1))
        return np.where(sizes > 0, sizes, 1.0)


def points_of(data: Measurements, averages: bool = True) -> Points:
    """With `averages`, the readings of a dense trace are gathered at fewer times."""
    scales = np.array([observable.scale for observable in data.observables])[data.observable]
    below_limit = np.isnan(data.value)
    given = np.where(below_limit, data.limit, data.value)
    usable = np.isfinite(given) & ((scales == "lin") | (given > 0))
    slips = _slips(data, np.where(usable & (scales == "lin"), abs(given), 0))
    usable[slips] = False
    kept, time = np.flatnonzero(usable), data.time.copy()
    if averages:
        is_log = scales[kept] != "lin"
        values = np.log(data.value[kept], out=data.value[kept].astype(float), where=is_log)
        time[kept], values = averaged(data.experiment[kept], data.observable[kept], time[kept], values)
        moved = time[kept] != data.time[kept]
        given[kept[moved]] = np.exp(values, out=values, where=is_log)[moved]
    kept = kept[np.lexsort((given[kept], time[kept], data.observable[kept], data.experiment[kept]))]
    keys = data.experiment[kept], data.observable[kept], time[kept]
    is_first = np.concatenate([[True], np.any([key[1:] != key[:-1] for key in keys], axis=0)])
    first, counts = np.flatnonzero(is_first), np.diff(np.flatnonzero(np.append(is_first, True)))
    given, scales, below_limit = given[kept], scales[kept], below_limit[kept]
    guess = np.where(below_limit, given / 2, given)
    return Points(
        experiment=keys[0][first],
        observable=keys[1][first],
        time=keys[2][first],
        logarithmic=scales[first] != "lin",
        rough=(guess[first + (counts - 1) // 2] + guess[first + counts // 2]) / 2,
        point=np.cumsum(is_first) - 1,
        value=np.log(given, out=given.copy(), where=scales != "lin"),
        error=data.error[kept] * np.where(scales == "log10", np.log(10), 1.0),
        below_limit=below_limit,
        laplace=np.array([each.distribution == "laplace" for each in data.observables])[data.observable[kept]],
        row=kept,
        slips=slips,
    )


def _slips(data: Measurements, sizes: Floats) -> Integers:
    """Lone readings far above all others, as a lost decimal point gives. No fit could get near enough to judge them."""
    found: list[int] = []
    for observable in range(len(data.observables)):
        rows = np.flatnonzero((data.observable == observable) & (sizes > 0))
        top = rows[np.argsort(-sizes[rows])][: int(_MOST_SLIPS * len(rows)) + 1]
        gaps = np.flatnonzero(sizes[top[:-1]] > _SLIP_FOLD * sizes[top[1:]])
        high = top[: gaps.max(initial=-1) + 1]
        # A dose lasts for more than one time, and a true spike shows in each replicate.
        for row in high:
            course = rows[data.experiment[rows] == data.experiment[row]]
            peers = np.intersect1d(course, high)
            replicates = np.count_nonzero(data.time[course] == data.time[row])
            if (data.time[peers] == data.time[row]).all() and (replicates == 1 or len(peers) < replicates):
                found.append(row)
    return np.array(sorted(found), dtype=np.intp)
