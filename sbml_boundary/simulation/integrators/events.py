"""Fires events that have neither delay nor priority, for integrators that do not do so themselves."""

from collections.abc import Sequence

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats
from sbml_boundary.errors import InputError
from sbml_boundary.network.kinetics import Event, Kinetics

_MAX_CASCADE = 100


class Events:
    """Works on variables in rows and experiments in columns."""

    def __init__(self, kinetics: Kinetics, events: Sequence[Event]) -> None:
        self._events = events
        self._triggers = kinetics.program([event.trigger for event in events])
        self._values = [kinetics.program(list(event.assignments.values())) for event in events]
        self._targets = [[kinetics.variables.index(name) for name in event.assignments] for event in events]

    def before_start(self, experiments: int) -> Booleans:
        """What each trigger is taken to have been before time zero."""
        return np.repeat(np.array([not e.armed_at_start for e in self._events], bool)[:, None], experiments, axis=1)

    def fire(self, variables: Floats, time: float, triggered: Booleans) -> None:
        """Apply the events whose trigger has turned true. Both arrays are updated in place."""
        for _ in range(_MAX_CASCADE):
            now = self._triggers.stacked(*variables, time) != 0
            firing = now & ~triggered
            triggered[:] = now
            if not firing.any():
                return
            values = {k: self._values[k].stacked(*variables, time) for k, row in enumerate(firing) if row.any()}
            for k, assigned in values.items():
                if not self._events[k].values_from_trigger_time:
                    assigned = self._values[k].stacked(*variables, time)
                variables[self._targets[k]] = np.where(firing[k], assigned, variables[self._targets[k]])
        raise InputError(f"The event '{self._events[min(values)].name}' fires without end. Correct its trigger.")
