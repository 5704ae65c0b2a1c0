"""Integrates from one discontinuity to the next, and takes the readings on the way."""

import math

from sbml_boundary.simulation.kernel import bdf, layout
from sbml_boundary.simulation.kernel.algebra import rates_at
from sbml_boundary.simulation.kernel.instants import note, outdated, read
from sbml_boundary.simulation.kernel.lanes import combine, compiled

_FIRST_STEP, _LONGEST_STEP = 1e-3, 0.2  # shares of the stretch
_HALVINGS = 80  # enough to reach neighbouring floats, so that `time >= 2` and `time > 2` differ at a reading
_AT_ONCE = 1e-6  # of a first step


@compiled
def integrate(
    plan: layout.Plan, schedule: layout.Schedule, work: layout.Work, output: layout.Output, end: float, tolerance: float
) -> int:
    """From the registers' state and time, to `end` or the first switch. Readings at that very time are left."""
    registers, counters, differences, nodes = work.registers, work.counters, work.differences, work.nodes
    size, lanes, stride = len(plan.rows), counters[layout.LANES], plan.lanes.shape[1]
    origin, rates, peaks = registers[size, 0], work.vectors[bdf.RATE], output.peaks[counters[layout.RUN]]
    count = rejections = 0 * size  # not a literal, for which numba would compile each callee once more
    order, span, step = count + 1, end - origin, _FIRST_STEP * (end - origin)
    first = bdf.past(len(registers), size, stride, count)
    for i in range(size):
        differences[0, i] = registers[i, 0]
        combine(work.pool, first + i * lanes, 1.0, i * stride, 0.0, i * stride, lanes)
    if not rates_at(plan.steps, plan.spans[layout.RATES, 0], plan.spans[layout.RATES, 1], plan.terms, registers, rates):
        return layout.NOT_FINITE
    for i in range(size):
        differences[1, i] = rates[i]
    nodes[0] = nodes[1] = 0.0  # the solver counts from here: its first steps may be shorter than the clock can tell

    while counters[layout.STEPS_LEFT] > 0:
        counters[layout.STEPS_LEFT] -= 1
        elapsed = span if nodes[0] + 1.05 * step >= span else nodes[0] + step
        step, before, time = elapsed - nodes[0], origin + nodes[0], end if elapsed == span else origin + elapsed
        if step <= 1e-14 * elapsed:
            return layout.STALLED
        registers[size, 0] = time
        error = bdf.attempt(plan, work, order, elapsed, tolerance)
        if not error <= 1:
            rejections += 1
            order = max(order - (rejections > 1), 1)
            step *= min(0.7, max(0.8 / math.sqrt(error), 0.1 if count else 1e-3)) if error == error else 0.1
            continue
        bdf.accept(plan, work, order, elapsed, count)
        count += 1
        for i in range(size):
            peaks[i] = max(peaks[i], abs(differences[0, i]))

        latch = -1
        if len(plan.latches):
            for i in range(size):
                registers[i, 0] = differences[0, i]
            latch = outdated(plan.steps, plan.spans, plan.latches, registers, size)
        if latch >= 0:
            found, latch = _first_switch(plan, work, order, origin, before, time, latch)
            # A state that slides along a threshold switches back at once, and gets on only by stepping over it.
            is_back = count == 1 and latch == counters[layout.FLIPPED] and found - origin <= _AT_ONCE * step
            time, counters[layout.FLIPPED] = time if is_back and plan.latches[latch, 2] else found, latch

        stops, shown = latch >= 0 or elapsed == span, math.nan
        while True:
            k = counters[layout.NEXT_READING]
            is_due = k < counters[layout.LAST_READING] and schedule.times[k] < time
            when = schedule.times[k] if is_due else time
            if when != shown and (is_due or stops or len(output.trace)):
                registers[size, 0] = shown = when
                at = elapsed if when == end else when - origin
                bdf.interpolate(differences, nodes, order, at, registers)
                bdf.interpolate_lanes(plan, work, order, at, count)
            if not is_due:
                break
            read(plan, work, output, schedule.readings[k, 0], schedule.readings[k, 1])
            counters[layout.NEXT_READING] += 1
        note(output.trace, counters, registers, float(layout.SWITCH if latch >= 0 else layout.POINT), float(latch))
        if stops:
            return layout.SWITCHED if latch >= 0 else layout.DONE
        order, growth = bdf.following(differences, nodes, work.vectors[bdf.SCALE], order, count)
        step, rejections = min(step * (min(growth, 1.0) if rejections else growth), _LONGEST_STEP * span), 0 * size
    return layout.OUT_OF_STEPS


@compiled
def _first_switch(
    plan: layout.Plan, work: layout.Work, order: int, origin: float, before: float, after: float, latch: int
) -> tuple[float, int]:
    size = len(plan.rows)
    for _ in range(_HALVINGS):
        middle = (before + after) / 2
        if not before < middle < after:
            break
        work.registers[size, 0] = middle
        bdf.interpolate(work.differences, work.nodes, order, middle - origin, work.registers)
        found = outdated(plan.steps, plan.spans, plan.latches, work.registers, size)
        if found < 0:
            before = middle
        else:
            after, latch = middle, found
    return after, latch
