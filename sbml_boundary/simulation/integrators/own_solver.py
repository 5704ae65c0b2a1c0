"""Deterministic experiments on `Kinetics` itself, for what libRoadRunner lacks: rateOf, fast reactions, `time ==`."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import number
from sbml_boundary.simulation.conditions.courses import simulate_stages
from sbml_boundary.simulation.conditions.stages import Stage


class OwnSolver:
    """It chooses its own tolerances. It keeps no state of its events, so each advance runs from the start again."""

    def __init__(self, kinetics: Kinetics) -> None:
        self._slow = dataclasses.replace(kinetics, fast=())
        self._fast = dataclasses.replace(self._slow, processes=kinetics.fast, events=())
        self._constants = {name: number(value) for name, value in kinetics.constants.items()}
        self._max_steps = 20_000
        self.restart(kinetics.point_at({}))

    def set_accuracy(self, levels: Floats, max_steps: int, looseness: float = 1.0) -> None:
        self._max_steps = max_steps

    def restart(self, start: Floats) -> None:
        self._start, self._steps = start.copy(), 0
        self._first: Stage | None = None

    def advance(self, times: Floats, names: Sequence[str]) -> Floats:
        self._first = self._first or self._stage(float(times[0]), self._at_equilibrium(self._start))
        most = self._steps + self._max_steps * len(times)
        (course,) = simulate_stages(self._slow, [self._first], {}, {}, times, most_steps=most)
        self._steps = 2 * len(course.time)
        states = course.state[np.searchsorted(course.time, times, side="right") - 1]
        return states[:, [self._slow.variables.index(name) for name in names]].T

    def _stage(self, time: float, state: Floats) -> Stage:
        return Stage(time, self._constants, dict(zip(self._slow.variables, map(number, state), strict=True)))

    def _at_equilibrium(self, start: Floats) -> Floats:
        if not self._fast.processes:
            return start
        return simulate_stages(self._fast, [self._stage(0.0, start)], {}, {}, [math.inf])[0].state[-1]
