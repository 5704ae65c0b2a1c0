"""Events, timed switches and delays: what inference could take for a hidden driver."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import STEPWISE, Expression, nodes, with_values
from sbml_boundary.network.mathematics.program import Program
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.network.network import Network
from sbml_boundary.network.parsing.mathml import DELAY

_SCAN_POINTS = 20_000


def switch_confounders(network: Network, observed: Sequence[str], duration: float) -> dict[str, str]:
    """Species -> what could imitate a hidden driver of it, in experiments that last from time zero to `duration`."""
    causes = {name: _causes(network.kinetics, name, duration) for name in observed}
    return {name: min(each)[1] for name, each in causes.items() if each}


def undisturbed_until(network: Network, species: str, duration: float) -> float:
    """Before this time none of the `switch_confounders` can have acted on the species."""
    return min((time for time, _ in _causes(network.kinetics, species, duration)), default=duration)


def _causes(kinetics: Kinetics, species: str, duration: float) -> list[tuple[float, str]]:
    """Each confounder, with the earliest time at which it can act."""
    value = kinetics.value_of(species)
    parts = with_values([value, kinetics.rate_of(species)], kinetics.constants)
    read = parts[0].symbols | parts[1].symbols
    causes = [
        (time, f"its rate law switches at time {time:.3g}") for time in switch_times(kinetics, parts, duration)[:1]
    ]
    if DELAY.name in read:
        causes.append((0.0, "its rate law has a delay, which is a memory of its own"))
    for event in kinetics.events:
        if targets := [name for name in event.assignments if name in read]:
            own = not value.symbols.isdisjoint(targets)
            action = "reset it during an experiment" if own else f"change {targets[0]}, which its rate depends on"
            timed = is_timed(kinetics, event.trigger) and not event.scheduled and not is_momentary(event.trigger)
            times = switch_times(kinetics, [event.trigger], duration)[:1].tolist() if timed else [0.0]
            causes += [(time, f"the event '{event.name}' can {action}") for time in times]
    return causes


def is_timed(kinetics: Kinetics, expression: Expression) -> bool:
    """Whether the clock and constants alone determine it."""
    return all(name == TIME or name in kinetics.constants for name in expression.symbols)


def is_momentary(trigger: Expression) -> bool:
    """A trigger like `time == 3` holds for an instant, which no scan of the clock would find."""
    return any(node.operation == "eq" and TIME in node.symbols for node in nodes([trigger]))


def scheduled_variables(kinetics: Kinetics) -> list[str]:
    """What events switch without regard to the state: an outside input, the same in every experiment."""
    outside = {TIME, *kinetics.constants, *kinetics.switched}
    causes = [(name, event.symbols) for event in kinetics.events for name in event.assignments]
    causes += [(name, kinetics.volumes[name].symbols) for name in kinetics.switched if name in kinetics.volumes]
    while responsive := outside & {name for name, read in causes if read - outside}:
        outside -= responsive
    return [name for name in kinetics.switched if name in outside]


def switch_times(kinetics: Kinetics, expressions: Iterable[Expression], duration: float) -> Floats:
    """The first instant after each step that the clock causes in the expressions, between zero and `duration`."""
    steps = [node for node in nodes(expressions) if node.operation in STEPWISE and TIME in node.symbols]
    steps = with_values([node for node in steps if is_timed(kinetics, node)], kinetics.constants)
    return scan_steps(steps, 0.0, duration) if steps else np.empty(0)


def clock_switches(kinetics: Kinetics, constants: Mapping[str, float], start: float, end: float) -> Floats:
    """The times strictly between `start` and a finite `end` at which a rate law steps because of the clock."""
    laws = (each for process in kinetics.processes for each in (process.rate, *process.effects.values()))
    steps = [node for node in nodes(laws) if node.operation in STEPWISE and TIME in node.symbols]
    steps = [each for each in with_values(steps, constants) if each.symbols == {TIME}]
    times = scan_steps(steps, start, end) if steps else np.empty(0)
    return times[(times > start) & (times < end)]


def scan_steps(steps: Sequence[Expression], start: float, end: float) -> Floats:
    """The first instant after each change in expressions of time alone."""
    program = Program(steps, [TIME])
    scan = start + (end - start) * np.union1d(np.geomspace(1e-12, 1, _SCAN_POINTS), np.linspace(0, 1, _SCAN_POINTS)[1:])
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
