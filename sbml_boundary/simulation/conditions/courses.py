"""Simulates the stages of one experiment."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import InputError
from sbml_boundary.measurements.measurements import AT_REST
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import Expression, with_values
from sbml_boundary.simulation.conditions.equations import Equations, Inputs, System, equations_of
from sbml_boundary.simulation.conditions.jumps import Jump
from sbml_boundary.simulation.conditions.stages import Stage
from sbml_boundary.simulation.conditions.stepping import Walk
from sbml_boundary.simulation.failure import SolverFailure

# Rest is judged over a whole stretch of time, since a small rate alone may be a slow process in a small unit. A stiff
# solver crosses each further decade in a few steps.
_REST_HORIZONS = (1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12)
_AT_REST_WITHIN = 1e-6  # of each level
_NEGLIGIBLE = 1e-2  # of a variable's peak: what decays to nothing is judged against this


@dataclass(frozen=True, eq=False)
class Course:
    """One stage. Where the state jumps, a time stands twice or more, and a reading sees the last."""

    time: Floats  # the solver's steps, the readings, switches and events. Always finite: it ends where rest sets in
    state: Floats  # (time, variable)
    switches: Floats  # where a rate law steps because of the clock
    jumps: list[Jump]  # every discontinuity within the stage, one for each instant


def simulate_stages(
    kinetics: Kinetics,
    stages: Sequence[Stage],
    parameters: Mapping[str, float],
    inputs: Inputs,
    times: Sequence[float] | Floats,
) -> tuple[Course, ...]:
    """`parameters` has the free symbols' values. A reading at a stage's start belongs to that stage.

    Raises SolverFailure if these values cannot be simulated, and InputError if no values could.
    """
    equations = equations_of(kinetics, tuple(inputs))
    wanted = sorted({float(time) for time in times})
    if wanted and wanted[0] < stages[0].start:
        raise InputError(f"A reading at time {wanted[0]:g} precedes the start, {stages[0].start:g}. Shift the times.")
    ends = [*(stage.start for stage in stages[1:]), max([stages[-1].start, *wanted])]
    triggered = tuple(not event.armed_at_start for event in kinetics.events)
    levels: dict[str, float] = {}
    courses = []
    for stage, end in zip(stages, ends, strict=True):
        constants = values_of(stage.constants, parameters)
        levels |= values_of(stage.resets, {**parameters, **levels})
        state = tuple(levels[name] for name in kinetics.variables)
        for name in (name for name in kinetics.state if not math.isfinite(levels[name])):
            raise SolverFailure(f"{name} has no finite starting value")
        if stage.start == AT_REST:
            held = {name: float(values[0]) for name, (_, values) in inputs.items()}
            acting = tuple((name, constants[name]) for name in equations.constants if name in constants)
            course, triggered = _rest(equations, acting, tuple(held.items()), state, triggered)
        else:
            handover = math.inf if stage is stages[-1] else end
            walk = Walk(System(equations, constants, inputs), stage.start, np.array(state), triggered, handover)
            course, triggered = _follow(walk, end, [time for time in wanted if time < math.inf])
        levels = dict(zip(kinetics.variables, course.state[-1].tolist(), strict=True))
        courses.append(course)
    return tuple(courses)


def values_of(expressions: Mapping[str, Expression], values: Mapping[str, float]) -> dict[str, float]:
    """NaN for whatever `values` do not determine."""
    found = with_values(list(expressions.values()), values)
    return {name: each.value if each.is_number else math.nan for name, each in zip(expressions, found, strict=True)}


@lru_cache(maxsize=32)
def _rest(
    equations: Equations,
    constants: tuple[tuple[str, float], ...],
    inputs: tuple[tuple[str, float], ...],
    state: tuple[float, ...],
    triggered: tuple[bool, ...],
) -> tuple[Course, tuple[bool, ...]]:
    """Cached, since most experiments of a study share one pre-equilibration."""
    held = {name: (np.zeros(1), np.array([level])) for name, level in inputs}
    return _follow(Walk(System(equations, dict(constants), held), 0.0, np.array(state), triggered), math.inf, [])


def _follow(walk: Walk, end: float, wanted: list[float]) -> tuple[Course, tuple[bool, ...]]:
    walk.advance(end if end < math.inf else max([walk.times[0], *wanted]), wanted)
    kept = len(walk.times) if end < math.inf else settle(walk)
    time, state = np.array(walk.times[:kept]), np.array([*walk.states[: kept - 1], walk.states[-1]])
    time.flags.writeable = state.flags.writeable = False  # a course at rest is shared
    switches = np.array([each for each in walk.switches if each < time[-1]])
    return Course(time, state, switches, walk.jumps), tuple(walk.triggered)


def settle(walk: Walk) -> int:
    """Go on until nothing changes. Returns how many of the walk's points it took to get there."""
    needed, origin = len(walk.times), walk.times[-1]
    for horizon in _REST_HORIZONS:
        try:
            walk.advance(origin + horizon, [])
        except SolverFailure as error:
            raise SolverFailure(f"no steady state was found: {error}") from error
        states = np.array(walk.states)
        allowed = _AT_REST_WITHIN * (np.abs(states[-1]) + _NEGLIGIBLE * np.abs(states).max(axis=0)) + walk.tolerance
        moving = np.flatnonzero((np.abs(states - states[-1]) > allowed).any(axis=1))
        last_jump = np.searchsorted(walk.times, walk.jumps[-1].time, side="right") if walk.jumps else 0
        kept = int(max(needed, last_jump, moving.max(initial=0) + 2))
        if kept < len(walk.times) and walk.times[kept - 1] <= origin + horizon / 2 or not len(moving):
            return kept
    raise SolverFailure(f"no steady state was found by time {walk.times[-1]:.3g}")
