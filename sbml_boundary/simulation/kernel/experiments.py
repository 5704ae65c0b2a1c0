"""Takes every experiment through its legs."""

import numpy as np

from sbml_boundary.simulation.kernel import instants, layout
from sbml_boundary.simulation.kernel.bdf import EARLIER, SIZE
from sbml_boundary.simulation.kernel.lanes import compiled, inlined
from sbml_boundary.simulation.kernel.layout import Array
from sbml_boundary.simulation.kernel.operations import clear
from sbml_boundary.simulation.kernel.stretches import integrate

# Rest is judged over a whole stretch of time, since a small rate alone may be a slow process in a small unit.
_FIRST_HORIZON, _LAST_HORIZON = 5e5, 1e12

# Of the size that a variable is expected to reach. One that starts above zero may multiply, and its errors with it.
_FROM_ZERO, _FROM_A_TRACE = 3e-2, 1e-6


@inlined
def run_all(
    plan: layout.Plan,
    schedule: layout.Schedule,
    work: layout.Work,
    output: layout.Output,
    values: Array,
    sizes: Array,
    tolerance: float,
) -> int:
    """`values` (runs, unknowns), and the `sizes` (runs, variables) that are expected. Returns how it ended."""
    registers, counters, size, stride = work.registers, work.counters, len(plan.rows), plan.lanes.shape[1]
    rested = counters[layout.RUN] = -1  # the run whose pre-equilibration is kept
    for leg in range(len(schedule.legs)):
        run, stage, is_rest = schedule.legs[leg, 0], schedule.legs[leg, 1], schedule.legs[leg, 4]
        is_new, counters[layout.LEG] = run != counters[layout.RUN], leg
        if is_new:
            _seed(plan, work, values, run)
        counters[layout.NEXT_READING], counters[layout.LAST_READING] = schedule.legs[leg, 2], schedule.legs[leg, 3]
        registers[size, 0] = schedule.bounds[leg, 0]
        for k in range(schedule.inputs.shape[1]):
            for part in range(3 if schedule.inputs[leg, k, 0] == schedule.inputs[leg, k, 0] else 0):
                registers[plan.first_input + 3 * k + part, 0] = schedule.inputs[leg, k, part]
                clear(work.pool, (plan.first_input + 3 * k + part) * stride, stride)
        if stage >= 0:
            counters[layout.LANES] = plan.stages[stage, 1]
            instants.assign(plan, work, np.int64(plan.stages[stage, 0]))
            instants.note(output.trace, counters, registers, float(layout.STAGE), float(stage))
        instants.run_span(plan, work, plan.spans[layout.ONCE, 0], plan.spans[layout.ONCE, 1])
        _gather_forces(plan, work)
        for i in range(size):
            level = abs(registers[i, 0])
            if not level < np.inf:
                return layout.NO_START
            least = sizes[run, i] * (_FROM_A_TRACE if level else _FROM_ZERO) if is_new else work.vectors[SIZE, i]
            work.vectors[SIZE, i] = max(level, least)
            output.peaks[run, i] = max(output.peaks[run, i], level)

        is_known = is_rest and rested >= 0 and plan.runs[run, 0] == plan.runs[rested, 0]
        for lane in range(plan.runs[run, 1] if is_known else 0):
            is_known = is_known and values[run, plan.lanes[run, lane]] == values[rested, plan.lanes[run, lane]]
        if not is_known:
            ending = _follow(plan, schedule, work, output, leg, tolerance)
            if ending != layout.DONE:
                return ending
        if is_rest:
            instants.exchange_rest(plan, work, bool(is_known))
            rested = run
    return layout.DONE


@compiled
def _seed(plan: layout.Plan, work: layout.Work, values: Array, run: int) -> None:
    stride = plan.lanes.shape[1]
    work.counters[layout.RUN], work.counters[layout.ALL_LANES] = run, plan.runs[run, 2]
    clear(work.pool, 0 * run, len(plan.rows) * stride)
    clear(work.pool, plan.first_unknown * stride, values.shape[1] * stride)
    for k in range(values.shape[1]):
        work.registers[plan.first_unknown + k, 0] = values[run, k]
    for lane in range(stride):
        if plan.lanes[run, lane] >= 0:
            work.pool[(plan.first_unknown + plan.lanes[run, lane]) * stride + lane] = 1.0
    for k in range(len(plan.events)):
        work.queue[k, 0], work.queue[k, 1] = 1 - plan.events[k, 1], 0


@compiled
def _gather_forces(plan: layout.Plan, work: layout.Work) -> None:
    """A constant depends on few unknowns, so most of its lanes are zero."""
    count, lanes, stride = 0, work.counters[layout.LANES], plan.lanes.shape[1]
    for k in range(len(plan.forcing)):
        leaf, variable, coefficient = plan.forcing[k, 0], plan.forcing[k, 1], work.registers[plan.forcing[k, 2], 0]
        for lane in range(lanes):
            weight = work.pool[plan.leaves[leaf] * stride + lane] * coefficient
            if 0 < abs(weight) < np.inf:
                work.forces[count, 0], work.forces[count, 1], work.weights[count] = (
                    leaf,
                    variable * lanes + lane,
                    weight,
                )
                count += 1
    work.counters[layout.FORCES] = count


@inlined
def _follow(
    plan: layout.Plan, schedule: layout.Schedule, work: layout.Work, output: layout.Output, leg: int, tolerance: float
) -> int:
    registers, counters, vectors, size = work.registers, work.counters, work.vectors, len(plan.rows)
    start, end = schedule.bounds[leg, 0], schedule.bounds[leg, 1]
    horizon, is_halfway, ending = _FIRST_HORIZON, False, layout.DONE
    dilutes, counters[layout.FLIPPED] = schedule.legs[leg, 1] < 0, -1
    while True:
        time = registers[size, 0]
        if ending == layout.SWITCHED:
            instants.begin_switch(plan, work, counters[layout.FLIPPED])
        # Events that are due at the start of the next stage come after its conditions.
        if not instants.settle(plan, work, output.trace, dilutes, time < end or not schedule.legs[leg, 5]):
            return layout.CASCADE
        instants.note(output.trace, counters, registers, float(layout.POINT), 0.0)
        if ending == layout.SWITCHED:
            instants.end_switch(plan, work)
        dilutes, is_at_rest = True, end == np.inf and time == start + horizon and is_halfway
        if end == np.inf and time == start + horizon:
            within = max(layout.AT_REST_WITHIN, 10 * tolerance)
            for i in range(size):
                allowed = within * (abs(registers[i, 0]) + layout.NEGLIGIBLE * vectors[SIZE, i])
                is_at_rest = is_at_rest and abs(registers[i, 0] - vectors[EARLIER, i]) <= allowed
                vectors[EARLIER, i] = registers[i, 0]
            if not is_at_rest and horizon >= _LAST_HORIZON:
                return layout.RESTLESS
            horizon, is_halfway = horizon * (5 if is_halfway else 2), not is_halfway
        while counters[layout.NEXT_READING] < counters[layout.LAST_READING]:
            k = counters[layout.NEXT_READING]
            if schedule.times[k] > time and not is_at_rest:
                break
            instants.read(plan, work, output, schedule.readings[k, 0], schedule.readings[k, 1])
            counters[layout.NEXT_READING] += 1
        if is_at_rest or time >= end:
            return layout.DONE
        for i in range(size):
            vectors[SIZE, i] = max(vectors[SIZE, i], abs(registers[i, 0]))
        ending = integrate(plan, schedule, work, output, end if end < np.inf else start + horizon, tolerance)
        if ending > layout.SWITCHED:
            return ending
