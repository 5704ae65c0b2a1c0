"""Events, timed switches and delays: what inference could take for a hidden driver."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from sbml_boundary.arrays import Floats
from sbml_boundary.network.expression import STEPWISE, Expression, nodes, with_values
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathml import DELAY
from sbml_boundary.network.network import Network
from sbml_boundary.network.program import Program
from sbml_boundary.network.rate_law import TIME

_SCAN_POINTS = 20_000


def switch_doubts(network: Network, observed: Sequence[str], duration: float) -> dict[str, str]:
    """Species -> why a boundary verdict would be in doubt, for experiments that last from time zero to `duration`."""
    kinetics = network.kinetics
    acting = [
        event
        for event in kinetics.events
        if event.scheduled
        or not is_timed(kinetics, event.trigger)
        or switch_times(kinetics, [event.trigger], duration).size
    ]
    doubts = {}
    for name in observed:
        value = kinetics.value_of(name)
        parts = [value, kinetics.rate_of(name)]
        read = frozenset().union(*(part.symbols for part in with_values(parts, kinetics.constants)))
        resets = [event.name for event in acting if not value.symbols.isdisjoint(event.assignments)]
        changes = [(event.name, target) for event in acting for target in event.assignments if target in read]
        if resets:
            doubts[name] = f"the event '{resets[0]}' can reset it during an experiment"
        elif changes:
            doubts[name] = "the event '{}' can change {}, which its rate depends on".format(*changes[0])
        elif DELAY.name in read:
            doubts[name] = "its rate law has a delay, which is a memory of its own"
        elif (times := switch_times(kinetics, parts, duration)).size:
            doubts[name] = f"its rate law switches at time {times[0]:.3g}"
    return doubts


def is_timed(kinetics: Kinetics, expression: Expression) -> bool:
    """Whether the clock and constants alone determine it."""
    return all(name == TIME or name in kinetics.constants for name in expression.symbols)


def scheduled_variables(kinetics: Kinetics) -> list[str]:
    """What events switch without regard to the state: an outside input, the same in every experiment."""
    outside = {TIME, *kinetics.constants, *kinetics.switched}
    while responsive := outside & {name for e in kinetics.events if e.symbols - outside for name in e.assignments}:
        outside -= responsive
    return [name for name in kinetics.switched if name in outside]


def switch_times(kinetics: Kinetics, expressions: Iterable[Expression], duration: float) -> Floats:
    """The first instant after each step that the clock causes in the expressions, between zero and `duration`."""
    steps = [node for node in nodes(expressions) if node.operation in STEPWISE and TIME in node.symbols]
    steps = with_values([node for node in steps if is_timed(kinetics, node)], kinetics.constants)
    if not steps:
        return np.empty(0)
    program = Program(steps, [TIME])
    scan = duration * np.union1d(np.geomspace(1e-12, 1, _SCAN_POINTS), np.linspace(0, 1, _SCAN_POINTS)[1:])
    values = np.nan_to_num(program.stacked(scan))
    step, interval = np.nonzero(values[:, 1:] != values[:, :-1])
    before, after = scan[interval], scan[interval + 1]
    for _ in range(60):  # enough halvings to reach neighbouring floats
        middle = (before + after) / 2
        stepped = np.nan_to_num(program.stacked(middle)[step, np.arange(len(step))]) != values[step, interval]
        before, after = np.where(stepped, before, middle), np.where(stepped, middle, after)
    return np.unique(after)


def model_switch_times(kinetics: Kinetics, duration: float) -> Floats:
    formulas = [*(process.rate for process in kinetics.processes), *(event.trigger for event in kinetics.events)]
    return switch_times(kinetics, formulas, duration)
