"""What takes no time: assignments, switches, events and readings.

Each comparison or rounding of something that moves is a latch, which keeps its value while the solver runs. So the
solver sees smooth equations, and a switch is found afterwards, as a latch that is out of date.

Block 0 dilutes by the steps that compartments have taken. Event k takes its values in block 2k + 1, and assigns them in
the next.
"""

import numpy as np

from sbml_boundary.simulation.kernel import layout
from sbml_boundary.simulation.kernel.algebra import rates_at
from sbml_boundary.simulation.kernel.bdf import DEPTH, RATE
from sbml_boundary.simulation.kernel.lanes import combine, compiled
from sbml_boundary.simulation.kernel.layout import Array
from sbml_boundary.simulation.kernel.operations import clear, evaluate, pull_back, push_forward

_MOST_FIRINGS = 100  # in one instant, for each event or latch


@compiled
def note(trace: Array, counters: Array, registers: Array, kind: float, number: float) -> None:
    if len(trace):
        row = min(counters[layout.TRACED], len(trace) - 1)
        counters[layout.TRACED] += 1
        trace[row, 0], trace[row, 1] = kind, number
        for k in range(trace.shape[1] - 2):
            trace[row, 2 + k] = registers[k, 0]


@compiled
def run_span(plan: layout.Plan, work: layout.Work, first: int, last: int) -> None:
    evaluate(plan.steps, first, last, work.registers)
    stride, lanes = plan.lanes.shape[1], work.counters[layout.ALL_LANES]
    push_forward(plan.steps, first, last, work.registers, work.pool, stride, lanes)


@compiled
def assign(plan: layout.Plan, work: layout.Work, block: int) -> None:
    run_span(plan, work, plan.blocks[block, 0], plan.blocks[block, 1])
    stride, lanes = plan.lanes.shape[1], work.counters[layout.ALL_LANES]
    for k in range(plan.blocks[block, 2], plan.blocks[block, 3]):
        source, target = plan.moves[k, 0], plan.moves[k, 1]
        work.registers[target, 0] = work.registers[source, 0]
        combine(work.pool, target * stride, 1.0, source * stride, 0.0, source * stride, lanes)


@compiled
def outdated(steps: Array, spans: Array, latches: Array, registers: Array, size: int) -> int:
    """The first latch that differs from its live value, or -1."""
    evaluate(steps, spans[layout.WATCHED, 0], spans[layout.WATCHED, 1], registers)
    for k in range(len(latches)):
        live, held = registers[latches[k, 0], 0], registers[size + 1 + k, 0]
        if live != held and live == live:
            return k
    return -1


@compiled
def settle(plan: layout.Plan, work: layout.Work, trace: Array, dilutes: bool, fires: bool) -> bool:
    """Brings the latches up to date, and fires events one at a time in the model's order. False if that has no end."""
    registers, queue, events, size, count = work.registers, work.queue, plan.events, len(plan.rows), len(plan.latches)
    for turn in range(1, _MOST_FIRINGS * (len(events) + count) + 2):
        resized = -1
        for _ in range(count * count + 1):
            k = outdated(plan.steps, plan.spans, plan.latches, registers, size)
            if k < 0:
                break
            registers[size + 1 + k, 0] = registers[plan.latches[k, 0], 0]
            resized = k if resized < 0 and plan.latches[k, 3] and (dilutes or turn > 1) else resized
        if resized >= 0:
            note(trace, work.counters, registers, float(layout.BLOCK), -1.0 - resized)
            assign(plan, work, 0 * turn)
        for k in range(count):
            registers[size + 1 + count + k, 0] = registers[size + 1 + k, 0]
        if resized >= 0:
            continue
        due = -1
        for k in range(len(events) if fires else 0):
            holds = registers[events[k, 0], 0] != 0
            if holds and not queue[k, 0]:
                queue[k, 1] = turn
                if events[k, 2]:
                    note(trace, work.counters, registers, float(layout.BLOCK), 2.0 * k + 1)
                    assign(plan, work, 2 * k + 1)
            elif not (holds or events[k, 3]):
                queue[k, 1] = 0
            queue[k, 0] = holds
            due = k if queue[k, 1] and (due < 0 or queue[k, 1] < queue[due, 1]) else due
        if due < 0:
            return True
        queue[due, 1], work.counters[layout.FLIPPED] = 0, -1 - due
        for block in range(2 * due + 1 + events[due, 2], 2 * due + 3):
            note(trace, work.counters, registers, float(layout.BLOCK), float(block))
            assign(plan, work, block)
    return False


@compiled
def begin_switch(plan: layout.Plan, work: layout.Work, latch: int) -> None:
    """Each lane reaches the switch a little later, by -δg / ġ for its gap g. Time's own lanes hold that delay."""
    registers, adjoints, size, stride = work.registers, work.adjoints, len(plan.rows), plan.lanes.shape[1]
    first, last, gap = plan.spans[layout.WATCHED, 0], plan.spans[layout.WATCHED, 1], plan.latches[latch, 1]
    rates, lanes = work.vectors[RATE], work.counters[layout.LANES]
    rates_at(plan.steps, plan.spans[layout.RATES, 0], plan.spans[layout.RATES, 1], plan.terms, registers, rates)
    run_span(plan, work, first, last)
    clear(adjoints, 0 * size, len(adjoints))
    adjoints[gap] = 1.0
    pull_back(plan.steps, first, last, registers, adjoints)
    speed = adjoints[size]
    for i in range(size):
        speed += adjoints[i] * rates[i]
    clear(adjoints, 0 * size, len(adjoints))
    if 1e-300 < abs(speed) < np.inf:
        combine(work.pool, size * stride, -1 / speed, gap * stride, 0.0, gap * stride, lanes)
        for i in range(size):
            combine(work.pool, i * stride, 1.0, i * stride, rates[i], size * stride, lanes)


@compiled
def end_switch(plan: layout.Plan, work: layout.Work) -> None:
    """Takes the lanes back to the common time, along the new rates."""
    size, stride, lanes, rates = len(plan.rows), plan.lanes.shape[1], work.counters[layout.LANES], work.vectors[RATE]
    rates_at(plan.steps, plan.spans[layout.RATES, 0], plan.spans[layout.RATES, 1], plan.terms, work.registers, rates)
    for i in range(size):
        combine(work.pool, i * stride, 1.0, i * stride, -rates[i], size * stride, lanes)
    clear(work.pool, size * stride, lanes)


@compiled
def read(plan: layout.Plan, work: layout.Work, output: layout.Output, observable: int, row: int) -> None:
    if observable < 0:
        note(output.trace, work.counters, work.registers, float(layout.POINT), 0.0)
        return
    run_span(plan, work, plan.observables[observable, 0], plan.observables[observable, 1])
    unknowns = plan.lanes[work.counters[layout.RUN]]
    for k in range(2):
        register = plan.observables[observable, 2 + k]
        output.values[k, row] = work.registers[register, 0]
        for lane in range(work.counters[layout.ALL_LANES] if k < len(output.slopes) else 0):
            if unknowns[lane] >= 0:
                output.slopes[k, row, unknowns[lane]] = work.pool[register * len(unknowns) + lane]


@compiled
def exchange_rest(plan: layout.Plan, work: layout.Work, restores: bool) -> None:
    """Keeps the outcome of a pre-equilibration, or takes it up again."""
    count = len(plan.rows) * plan.lanes.shape[1]
    kept = len(work.registers) * plan.lanes.shape[1] + DEPTH * count
    target, source = (0, kept) if restores else (kept, 0)
    combine(work.pool, target, 1.0, source, 0.0, source, count)
    for k in range(len(work.rested)):
        work.registers[k, 0] = work.rested[k] = work.rested[k] if restores else work.registers[k, 0]
    for k in range(len(work.queue)):
        work.queue[k, 0] = work.queue[k, 2] = work.queue[k, 2] if restores else work.queue[k, 0]
