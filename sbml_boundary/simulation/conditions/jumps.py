"""What happens in one instant: events that coincide or set each other off, and steps in a compartment's size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from sbml_boundary.common.arrays import Floats
from sbml_boundary.network.analysis.dilution import diluted
from sbml_boundary.network.kinetics import Event
from sbml_boundary.network.mathematics.expression import Expression, apply, number, replace, symbol, with_values
from sbml_boundary.simulation.conditions.equations import System
from sbml_boundary.simulation.failure import SolverFailure

_MAX_CASCADE = 100  # firings in one instant, for each event

Assignments = dict[str, Expression]


@dataclass(frozen=True)
class Jump:
    """Expressions hold the variables just before, the constants, the known inputs and TIME."""

    time: float
    assignments: Assignments  # all of this instant, composed, with the dilution that they cause
    trigger: Expression  # the first condition that turned true: an event's, or a comparison in a compartment's rule


class Instant:
    """`state`, `triggered` and `steps` are kept up to date. `jump` is None until something has happened."""

    def __init__(
        self, system: System, time: float, state: Floats, triggered: Sequence[bool], steps: Sequence[float]
    ) -> None:
        self._system, self._equations, self._time, self._start = system, system.equations, time, state
        self.state, self.triggered, self.steps = state, list(triggered), list(steps)
        self.jump: Jump | None = None

    def follow_volumes(self) -> None:
        """Dilute by the steps that compartments' rules have taken."""
        for _ in range(_MAX_CASCADE):
            steps = self._system.steps(self._time, self.state)
            if steps == self.steps:
                return
            turns = zip(self._equations.volume_steps, self.steps, steps, strict=True)
            self._assign({}, steps, next(_condition(node, old, new) for node, old, new in turns if old != new))
        raise SolverFailure(f"the size of a compartment steps without end at time {self._time:.4g}")

    def fire_events(self) -> None:
        """One at a time. SBML leaves the order of events without priorities open, so it is the model's."""
        events = self._equations.kinetics.events
        due: list[tuple[int, Assignments]] = []  # each with what had been assigned when it was triggered
        for _ in range(_MAX_CASCADE * len(events) + 1):
            before, self.triggered = self.triggered, self._system.triggers(self._time, self.state)
            due = [(k, then) for k, then in due if events[k].persistent or self.triggered[k]]
            due += [(k, self._so_far) for k, now in enumerate(self.triggered) if now and not before[k]]
            if not due:
                return
            k, then = due.pop(0)
            self._execute(events[k], then if events[k].values_from_trigger_time else self._so_far)
        raise SolverFailure(f"the event '{events[k].name}' fires without end")

    @property
    def _so_far(self) -> Assignments:
        return self.jump.assignments if self.jump else {}

    def _execute(self, event: Event, seen: Assignments) -> None:
        """`seen` is the part of this instant after which its values are taken."""
        kinetics, values = self._equations.kinetics, {}
        for name in (name for name in event.assignments if name in self._equations.settable):
            values[name] = _after(seen, event.assignments[name])
            if name in kinetics.amounts:  # an amount goes into its compartment as that is now
                then, now = (_after(each, kinetics.volumes[name]) for each in (seen, self._so_far))
                values[name] = values[name] if then is now else values[name] * then / now
        steps = self._system.steps(self._time, self._state_after(self._so_far | values)) if self.steps else []
        self._assign(values, steps, event.trigger)
        self.follow_volumes()

    def _assign(self, values: Assignments, steps: Sequence[float], trigger: Expression) -> None:
        nodes = self._equations.volume_steps
        before, after = ({node: number(x) for node, x in zip(nodes, each, strict=True)} for each in (self.steps, steps))
        assignments = diluted(self._equations.compartments, self._so_far, values, before, after)
        self.jump = Jump(self._time, assignments, self.jump.trigger if self.jump else trigger)
        self.state, self.steps = self._state_after(assignments), list(steps)

    def _state_after(self, assignments: Assignments) -> Floats:
        point = zip(self._equations.arguments, self._system.point(self._time, self._start), strict=True)
        values = with_values(list(assignments.values()), {**self._system.constants, **dict(point)})
        state = self._start.copy()
        state[[self._equations.kinetics.variables.index(name) for name in assignments]] = [x.value for x in values]
        return state


def _after(assignments: Assignments, expression: Expression) -> Expression:
    return replace([expression], {symbol(name): value for name, value in assignments.items()})[0]


def _condition(step: Expression, old: float, new: float) -> Expression:
    """What turned true when a comparison or a rounding went from one value to another."""
    if step.operation == "floor":
        (argument,) = step.operands
        return apply("leq", number(new), argument) if new > old else apply("lt", argument, number(old))
    if step.operation == "ceiling":
        (argument,) = step.operands
        return apply("lt", number(old), argument) if new > old else apply("leq", argument, number(new))
    if new or step.operation == "eq":
        return step if new else apply("not", step)
    return apply("leq" if step.operation == "lt" else "lt", *reversed(step.operands))
