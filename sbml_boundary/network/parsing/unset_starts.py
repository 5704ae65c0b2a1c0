"""SBML lets a variable start with no value. That is no obstacle where the value cannot matter."""

import dataclasses
import math

from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import with_values
from sbml_boundary.network.mathematics.rate_law import TIME


def with_idle_starts_filled(kinetics: Kinetics) -> Kinetics:
    """Zero for those that an event sets at time zero, or that no species' course depends on."""
    unset = [name for name in kinetics.variables if math.isnan(kinetics.initial[name])]
    unset = [name for name in unset if name not in kinetics.initial_formulas]
    if not unset:
        return kinetics
    read_first = frozenset().union(
        *(event.symbols for event in kinetics.events), *(each.symbols for each in kinetics.initial_formulas.values())
    )
    set_at_once = {
        name
        for event in kinetics.events
        if event.armed_at_start and not event.scheduled
        if with_values([event.trigger], kinetics.constants | {TIME: 0.0})[0].value == 1
        for name in event.assignments
    }

    def is_read(name: str) -> bool:
        others = [kinetics.rate_of(other) for other in kinetics.state if other != name]
        return any(name in each.symbols for each in (*others, *map(kinetics.value_of, kinetics.volumes)))

    idle = [name for name in unset if name not in read_first and (name in set_at_once or not is_read(name))]
    return dataclasses.replace(kinetics, initial=kinetics.initial | dict.fromkeys(idle, 0.0))
