"""Deterministic experiments on `Kinetics` itself, for what libRoadRunner lacks: rateOf, fast reactions, `time ==`."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.simulation.conditions.courses import settle
from sbml_boundary.simulation.conditions.equations import Equations, System
from sbml_boundary.simulation.conditions.stepping import Walk

_STEP_COST = 4  # a step in Python costs more than one of CVODE, so fewer are allowed


class OwnSolver:
    """It chooses its own tolerances, from each start."""

    def __init__(self, kinetics: Kinetics) -> None:
        self._kinetics = kinetics
        slow = dataclasses.replace(kinetics, fast=())
        fast = dataclasses.replace(slow, processes=kinetics.fast, events=())
        self._system, self._fast = (System(Equations(each, ()), kinetics.constants, {}) for each in (slow, fast))
        self._max_steps = 20_000
        self._start = kinetics.point_at({})
        self._walk: Walk | None = None

    def set_accuracy(self, levels: Floats, max_steps: int, looseness: float = 1.0) -> None:
        self._max_steps = max_steps

    def restart(self, start: Floats) -> None:
        self._start, self._walk = start.copy(), None

    def advance(self, times: Floats, names: Sequence[str]) -> Floats:
        if self._walk is None:
            triggered = [not event.armed_at_start for event in self._kinetics.events]
            self._walk = Walk(self._system, float(times[0]), self._at_equilibrium(self._start), triggered)
        walk = self._walk
        del walk.times[:-1], walk.states[:-1]
        walk.steps_left = self._max_steps * len(times) // _STEP_COST
        walk.advance(float(times[-1]), times.tolist())
        states = np.array(walk.states)[np.searchsorted(walk.times, times, side="right") - 1]
        return states[:, [self._kinetics.variables.index(name) for name in names]].T

    def _at_equilibrium(self, start: Floats) -> Floats:
        if not self._kinetics.fast:
            return start
        settle(walk := Walk(self._fast, 0.0, start, ()))
        return walk.states[-1]
