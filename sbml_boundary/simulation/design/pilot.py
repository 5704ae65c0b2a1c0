"""Exploratory runs, whose length is not known in advance: they go on through the decades of time while they must."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.simulation.failure import SolverFailure
from sbml_boundary.simulation.integrators.solvers import Solver

POINTS_PER_DECADE = 80
_POINTS_PER_CALL = 10  # a failure loses the whole call
_EXPLOSIVE = 50.0  # growth while time doubles
_MAX_GROWTH = 30.0
_ROUNDING = 1e-20  # of the largest value: traces in species that are never made
SETTLED = 1e-5  # a relative change that counts as none
DEPLETED = 1e-3  # of its peak: a species this low would take its reactions out of the experiments


@dataclass(frozen=True)
class Run:
    times: Floats
    values: Floats  # (variables, times)
    failure: str = ""  # why the solver could go no further

    def first_rows(self, count: int) -> Run:
        return Run(self.times, self.values[:count], self.failure)

    def is_settled(self, span: float = 10.0) -> bool:
        """Whether nothing has moved while time grew by the factor `span`."""
        recent = self.values[:, self.times >= self.times[-1] / span]
        scale = np.maximum(np.abs(recent[:, -1]), DEPLETED * np.abs(self.values).max(axis=1))
        still = np.ptp(recent, axis=1) <= SETTLED * scale + _ROUNDING * np.abs(self.values).max()
        return len(self.times) > 1 and bool(still.all())

    def has_come_to_rest(self) -> bool:
        """It moved, and has stopped. To go on would be to risk triggers that rounding errors flip without end."""
        moved = np.ptp(self.values, axis=1) > 100 * SETTLED * np.abs(self.values).max(axis=1)
        return bool(moved.any()) and self.is_settled(span=1.25)


def runaway_time(times: Floats, values: Floats) -> float:
    """When a row that ends in explosive growth has left its start far behind. A power of time does no harm."""
    sizes = np.abs(values)
    exploding = sizes[:, -1] > _EXPLOSIVE * sizes[:, times <= times[-1] / 2].max(axis=1)
    sizes = sizes[exploding & (sizes[:, 0] > 0)]
    return float(times[(sizes > _MAX_GROWTH * sizes[:, :1]).any(axis=0)].min(initial=np.inf))


def explore(
    solver: Solver, kinetics: Kinetics, start: Floats, first: float, last: float, enough: Callable[[Run], bool]
) -> Run:
    """Sample at evenly spaced logarithms of time from `first`, until `last`, a failure, or the run is `enough`."""
    count = int(np.ceil(np.log10(last / first) * POINTS_PER_DECADE)) + 1
    times = np.concatenate([[0.0], first * 10 ** (np.arange(count) / POINTS_PER_DECADE)])
    run = Run(times[:1], start[:, None])
    solver.restart(start)
    for reached in range(0, count, _POINTS_PER_CALL):
        try:
            values = solver.advance(times[reached : reached + _POINTS_PER_CALL + 1], kinetics.variables)
        except SolverFailure as failure:
            return Run(run.times, run.values, str(failure))
        run = Run(times[: reached + values.shape[1]], np.hstack([run.values, values[:, 1:]]))
        if enough(run):
            break
    return run


def count_swings(values: Floats) -> int:
    """The most turns that any row makes, apart from those as small as the solver's errors."""
    changes = np.diff(values)
    floor = np.maximum(1e-3 * np.ptp(values, axis=1), 1e-5 * np.abs(values).max(axis=1))
    directions = [np.sign(row[np.abs(row) > least]) for row, least in zip(changes, floor, strict=True)]
    return max((int(np.count_nonzero(np.diff(each))) for each in directions), default=0)
