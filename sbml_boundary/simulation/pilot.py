"""Exploratory runs whose length is not known in advance: they go on, a decade of time after another, while they must."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sbml_boundary.arrays import Floats
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.simulation.cvode import Cvode
from sbml_boundary.simulation.runner import SolverFailure

POINTS_PER_DECADE = 80
_POINTS_PER_CALL = 20  # a failure loses the whole call


@dataclass(frozen=True)
class Run:
    times: Floats
    values: Floats  # (variables, times)
    failure: str = ""  # why the solver could go no further

    def since(self, time: float) -> Floats:
        return self.values[:, self.times >= time]


def explore(
    solver: Cvode, kinetics: Kinetics, start: Floats, first: float, last: float, enough: Callable[[Run], bool]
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
