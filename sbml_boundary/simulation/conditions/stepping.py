"""Takes one stage from its start to its end: solver steps between the clock's switches, and events."""

from __future__ import annotations

import math
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.simulation.conditions.clock import Scans
from sbml_boundary.simulation.conditions.equations import System
from sbml_boundary.simulation.conditions.jumps import Instant, Jump
from sbml_boundary.simulation.failure import SolverFailure

if TYPE_CHECKING:
    from scipy.integrate import OdeSolver

_RELATIVE_TOLERANCE = 1e-8
_ABSOLUTE_TOLERANCE = 1e-11  # of the smallest level at the start, or of 1 if that is less
_LEVEL_RANGE = 1e-6  # a level further below the largest is taken for zero in choosing that tolerance
_MAX_STEPS = 60_000  # in one stage: some hundred periods of an oscillator, and a few seconds
_INSTANT = 1e-12  # of a time: wider than its rounding errors, and too short for anything to happen


class Walk:
    """`times` and `states` grow as it goes. `triggered` is what each event's trigger last was."""

    def __init__(
        self, system: System, start: float, state: Floats, triggered: Sequence[bool], handover: float = math.inf
    ) -> None:
        self.system, self.triggered = system, list(triggered)
        self._handover = handover  # the next stage's start: events due then come after its conditions
        self.times, self.states = [start], [state]
        self.switches: list[float] = []
        self.jumps: list[Jump] = []
        self.steps_left = _MAX_STEPS
        self._scans: Scans = {}
        sizes = np.abs(state[state != 0])
        smallest = max(sizes.min(), _LEVEL_RANGE * sizes.max()) if len(sizes) else 1.0
        self.tolerance = _ABSOLUTE_TOLERANCE * min(smallest, 1.0)
        system.window = (-math.inf, math.inf)
        self._volume_steps = system.steps(start, state)
        self._fire(start)

    def advance(self, end: float, wanted: Sequence[float]) -> None:
        """Go on to `end`, with a point at each of the sorted times `wanted`."""
        while (now := self.times[-1]) < end:
            switches, stops = self._stops(now, end)
            for stop in stops:
                self.steps_left -= 1
                if self._cross(stop, wanted):
                    break  # an event may have moved the switches that are still to come
            self.switches += [time for time in switches if now < time <= self.times[-1]]

    def _stops(self, now: float, end: float) -> tuple[list[float], list[float]]:
        equations = self.system.equations
        kinetics = equations.kinetics
        switched = zip(kinetics.switched, self.states[-1][len(kinetics.state) :], strict=True)
        known = {k: v for k, v in (*self.system.constants.items(), *switched) if k not in equations.inputs}
        switches = equations.law_clock.steps(known, now, end, self._scans).tolist()
        knots = [time for times, _ in self.system.courses for time in times.tolist()]
        stops = {end, *switches, *equations.jump_clock.steps(known, now, end, self._scans).tolist(), *knots}
        return switches, sorted(time for time in stops if now < time <= end)

    def _cross(self, stop: float, wanted: Sequence[float]) -> bool:
        """Go to `stop`, or to an event before it. Returns whether it ended early or an event fired."""
        from scipy.integrate import BDF, LSODA  # slow to import, and most runs never get here

        start, fired = self.times[-1], len(self.jumps)
        margin = min(_INSTANT * (abs(start) or min(stop - start, 1.0)), (stop - start) / 2)
        self._fire(start + margin)  # a trigger such as time > 3 leaves a reading at 3 as it was
        if len(self.jumps) > fired:
            return True
        if stop - start <= 4 * _INSTANT * abs(stop) or not len(self.states[-1]):
            for time in (*(time for time in wanted if start < time < stop), stop):
                self._record(time, self.states[-1])
        else:
            self.system.window = (start + margin, stop - _INSTANT * abs(stop))
            if not (self._solve(LSODA, stop, wanted) or self._solve(BDF, stop, wanted)):
                raise SolverFailure(f"the solver could not go on from time {self.times[-1]:.4g}")
        self._fire(self.times[-1], events=self.times[-1] < self._handover)
        return len(self.jumps) > fired or self.times[-1] < stop

    def _solve(self, method: type[OdeSolver], stop: float, wanted: Sequence[float]) -> bool:
        """Returns whether it got to `stop`, or to a trigger's change."""
        system = self.system
        if not np.isfinite(system.rates(self.times[-1], self.states[-1])).all():
            raise SolverFailure(f"a rate is infinite or undefined at time {self.times[-1]:.4g}")
        origin = self.times[-1]  # the solver counts from here: its first steps may be shorter than the clock can tell

        def path(time: float) -> Floats:
            return solver.dense_output()(time - origin)

        with warnings.catch_warnings(action="ignore"):  # failure is told by the status
            solver = method(
                lambda elapsed, state: system.rates(origin + elapsed, state),
                0.0,
                self.states[-1].copy(),
                stop - origin,
                jac=lambda elapsed, state: system.jacobian(origin + elapsed, state),
                rtol=_RELATIVE_TOLERANCE,
                atol=self.tolerance,
            )
            while solver.status == "running":
                self.steps_left -= 1
                if self.steps_left < 0:
                    raise SolverFailure(f"the solver ran out of steps at time {self.times[-1]:.4g}")
                solver.step()
                time = stop if solver.status == "finished" else min(origin + float(solver.t), stop)
                state = solver.y.copy()
                if solver.status == "failed" or not math.isfinite(state.sum()):
                    return False
                if time <= self.times[-1]:
                    continue
                changed = self._has_changed(time, state)
                if changed:
                    time, state = self._first_change(path, time, state)
                for between in wanted[bisect_right(wanted, self.times[-1]) : bisect_left(wanted, time)]:
                    self._record(between, path(between))
                self._record(time, state)
                if changed:
                    break
        return True

    def _first_change(self, path: Callable[[float], Floats], after: float, state: Floats) -> tuple[float, Floats]:
        before = self.times[-1]
        while before < (middle := (before + after) / 2) < after:
            if not self._has_changed(middle, there := path(middle)):
                before = middle
            else:
                after, state = middle, there
        return after, state

    def _fire(self, time: float, events: bool = True) -> None:
        self.system.window = (-math.inf, math.inf)
        instant = Instant(self.system, time, self.states[-1], self.triggered, self._volume_steps)
        instant.follow_volumes()
        if events:
            instant.fire_events()
        self.triggered, self._volume_steps = instant.triggered, instant.steps
        if instant.jump:
            if time > self.times[-1]:
                self._record(time, self.states[-1])
            self._record(time, instant.state)
            self.jumps.append(instant.jump)
            self.steps_left -= 1

    def _has_changed(self, time: float, state: Floats) -> bool:
        if self.triggered and self.system.triggers(time, state) != self.triggered:
            return True
        return self.system.steps(time, state) != self._volume_steps

    def _record(self, time: float, state: Floats) -> None:
        self.times.append(time)
        self.states.append(state)
