"""The whole course of one experiment, with its jumps as formulas."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.measurements.measurements import AT_REST, Experiment, Period
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import Expression, apply, number, replace, symbol
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.simulation.conditions.equations import Assignments, Equations, held, held_before
from sbml_boundary.simulation.conditions.schedule import schedule_of
from sbml_boundary.simulation.conditions.simulator import Simulator
from sbml_boundary.simulation.conditions.stages import Stage
from sbml_boundary.simulation.kernel import layout

Inputs = Mapping[str, tuple[Floats, Floats]]
_TOLERANCE = 1e-9
_MOST_STEPS = 300_000  # some hundred periods of an oscillator
_USUAL_ROWS = 3000


@dataclass(frozen=True)
class Jump:
    """Expressions hold the variables just before, the constants, the known inputs and TIME."""

    time: float
    assignments: Assignments  # all of this instant, composed, with the dilution that they cause
    trigger: Expression  # the first condition that turned true: an event's, or a comparison in a compartment's rule


@dataclass(frozen=True, eq=False)
class Course:
    """One stage. Where the state jumps, a time stands twice, and a reading sees the last."""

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
    tolerance: float = _TOLERANCE,
    most_steps: int = _MOST_STEPS,
) -> tuple[Course, ...]:
    """`parameters` has the free symbols' values. A reading at a stage's start belongs to that stage.

    Raises SolverFailure if these values cannot be simulated, and InputError if no values could.
    """
    values = {symbol(name): number(value) for name, value in parameters.items()}
    stages = [Stage(each.start, _put(each.constants, values), _put(each.resets, values)) for each in stages]
    experiments = [Experiment("", tuple(Period(each.start) for each in stages), dict(inputs))]
    wanted = np.unique(np.asarray(times, dtype=float))
    zeros = np.zeros(len(wanted), dtype=np.intp)
    schedule = schedule_of(experiments, zeros, zeros - 1, wanted, whole=True)
    simulator = Simulator(kinetics, experiments, [stages], (), ())
    trace = simulator(schedule, np.empty((1, 0)), tolerance, most_steps, traced=_USUAL_ROWS).trace
    parts = np.split(trace, np.flatnonzero(trace[:, 0] == layout.STAGE)[1:])
    rests = [each.start == AT_REST or each is stages[-1] and math.inf in wanted for each in stages]
    last = wanted[np.isfinite(wanted)].max(initial=-math.inf)
    return tuple(
        _course(simulator, rows, (-math.inf if stage.start == AT_REST else last) if is_rest else math.inf)
        for rows, stage, is_rest in zip(parts, stages, rests, strict=True)
    )


def _put(formulas: Assignments, values: Mapping[Expression, Expression]) -> Assignments:
    return dict(zip(formulas, replace(list(formulas.values()), values), strict=True)) if values else formulas


def _course(simulator: Simulator, rows: Floats, needed: float) -> Course:
    """Beyond the time that is `needed`, it is cut off where rest sets in."""
    equations, size = simulator.equations, len(simulator.variables)
    kind, time = rows[:, 0], rows[:, 2 + size]
    state = rows[:, [2 + simulator.variables.index(name) for name in equations.kinetics.variables]]
    kept, jumps = np.diff(time, prepend=-np.inf) > 0, []
    for when in np.unique(time[kind == layout.BLOCK]):
        now = np.flatnonzero(time == when)
        if jump := _jump(equations, when, rows[now[kind[now] == layout.BLOCK]], size):
            jumps.append(jump)
            kept[now[-1]] = True
    timed = [
        k
        for k, each in enumerate(equations.latches)
        if TIME in each.step.symbols and each.step.symbols.isdisjoint(equations.kinetics.state)
    ]
    switches = time[(kind == layout.SWITCH) & np.isin(rows[:, 1], timed)]
    time, state = time[kept], state[kept]
    if needed < math.inf:
        allowed = layout.AT_REST_WITHIN * (abs(state[-1]) + layout.NEGLIGIBLE * abs(state).max(axis=0))
        moving = np.flatnonzero((abs(state - state[-1]) > allowed).any(axis=1)).max(initial=0)
        count = max(moving + 2, np.searchsorted(time, max([needed, *(each.time for each in jumps)]), side="right"))
        time, state = time[:count], np.vstack([state[: count - 1], state[-1:]])[-len(time[:count]) :]
    return Course(time, state, switches[switches < time[-1]], jumps)


def _jump(equations: Equations, time: float, rows: Floats, size: int) -> Jump | None:
    """From the blocks of assignments that the kernel made in one instant."""
    count, kinetics = len(equations.latches), equations.kinetics
    names = [*map(held, range(count)), *map(held_before, range(count))]
    composed: Assignments = {}
    triggers = []
    for row in rows:
        block, latches = int(row[1]), row[3 + size :]
        known = {symbol(name): number(value) for name, value in zip(names, latches, strict=True)}
        composed |= _put(equations.blocks[max(block, 0)], known | {symbol(k): v for k, v in composed.items()})
        if block < 0:
            triggers.append(_condition(equations.latches[-1 - block].step, *latches[[count - 1 - block, -1 - block]]))
        elif block % 2 == 0:
            triggers.append(kinetics.events[block // 2 - 1].trigger)
    assignments = {name: value for name, value in composed.items() if name in kinetics.variables}
    return Jump(float(time), assignments, triggers[0]) if triggers else None


def _condition(step: Expression, old: float, new: float) -> Expression:
    """What turned true when a comparison or a rounding went from one value to another."""
    if step.operation == "floor":
        (argument,) = step.operands
        return apply("leq", number(new), argument) if new > old else apply("lt", argument, number(old))
    if step.operation == "ceiling":
        (argument,) = step.operands
        return apply("lt", number(old), argument) if new > old else apply("leq", argument, number(new))
    return step if new else apply("leq" if step.operation == "lt" else "lt", *reversed(step.operands))
