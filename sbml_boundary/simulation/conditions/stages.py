"""What an experiment's conditions mean for a model: its constants and its jumps of state, period by period."""

import dataclasses
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sbml_boundary.errors import InputError
from sbml_boundary.measurements.measurements import AT_REST, Experiment, Period
from sbml_boundary.network.analysis.dilution import compartments, diluted
from sbml_boundary.network.analysis.starting_values import starting_values
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import Expression, number, replace, symbol, with_values
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.simulation.conditions.input_volumes import resizing_inputs


@dataclass(frozen=True)
class Stage:
    start: float  # AT_REST for a pre-equilibration
    constants: dict[str, Expression]  # the model's, and the parameters that it lacks; in the free symbols
    # Variable -> its value at the start. The first stage has them all, in the free symbols. Later stages have those
    # that jump, in the free symbols and the variables' values just before.
    resets: dict[str, Expression]


def stages_of(
    kinetics: Kinetics, experiment: Experiment, values: Mapping[str, float], free: Collection[str]
) -> tuple[Stage, ...]:
    """`values` override the model's. Names in `free` stay symbols, also through initial assignments.

    The first period's changes are made before the model's initial assignments, and replace those of their targets.
    Later changes are made to the running model, and initial assignments are not worked out again. If they
    resize a compartment, the species in it keep their amounts, except those that the same period sets.
    """
    if ambiguous := set(free).intersection(kinetics.variables):
        raise ValueError(f"A free start needs a name of its own, not that of its variable: {sorted(ambiguous)}")
    for name in (name for period in experiment.periods for name in period.changes if name in kinetics.assigned):
        raise InputError(f"'{experiment.label}' sets {name}, which a rule of the model sets too. Remove one of them.")
    for name in resizing_inputs(kinetics, experiment):
        raise InputError(
            f"In '{experiment.label}' the input {name} changes the size of a compartment, and this dilution cannot be "
            "followed. State the change in the model, by a rule or an event."
        )
    stages = [_first_stage(kinetics, experiment, values, free)]
    for period in experiment.periods[1:]:
        stages.append(_next_stage(kinetics, stages[-1], period, experiment.label))
    return tuple(stages)


def with_remembered_constants(kinetics: Kinetics, experiments: Sequence[Experiment]) -> Kinetics:
    """Constants that a later period sets from the state of that moment become `switched`, as `stages_of` requires."""
    later = [period for each in experiments for period in each.periods[1:]]
    changes = [change for period in later for change in _with_amounts_kept(kinetics, period).items()]
    while names := [n for n, value in changes if n in kinetics.constants and value.symbols & set(kinetics.variables)]:
        kinetics = dataclasses.replace(kinetics, switched=(*kinetics.switched, *dict.fromkeys(names)))
    return kinetics


def _first_stage(
    kinetics: Kinetics, experiment: Experiment, values: Mapping[str, float], free: Collection[str]
) -> Stage:
    period = experiment.periods[0]
    inputs = {name: number(np.interp(period.start, *course)) for name, course in experiment.inputs.items()}
    clock = 0.0 if period.start == AT_REST else period.start
    constants = starting_values(kinetics, values, free, inputs | period.changes, clock)
    resets = {name: constants.pop(name) for name in kinetics.variables}
    return Stage(period.start, constants, resets)


def _with_amounts_kept(kinetics: Kinetics, period: Period) -> dict[str, Expression]:
    sizes = {
        size: [name for name in held if name not in period.changes] for size, held in compartments(kinetics).items()
    }
    return diluted(sizes, {}, period.changes, {}, {})


def _next_stage(kinetics: Kinetics, before: Stage, period: Period, label: str) -> Stage:
    changes = _with_amounts_kept(kinetics, period)
    known = {symbol(name): value for name, value in before.constants.items()} | {symbol(TIME): number(period.start)}
    changes = dict(zip(changes, replace(list(changes.values()), known), strict=True))
    resets = {name: changes.pop(name) for name in kinetics.variables if name in changes}
    for name, value in changes.items():
        if not value.symbols.isdisjoint(kinetics.variables):
            raise InputError(
                f"'{label}' sets the constant {name} from the state at time {period.start:g}, which cannot be "
                "fitted. Do that with an event in the model."
            )
    return Stage(period.start, before.constants | changes, resets)


def values_of(expressions: Mapping[str, Expression], values: Mapping[str, float]) -> dict[str, float]:
    """NaN for whatever `values` do not determine."""
    found = with_values(list(expressions.values()), values)
    return {name: each.value if each.is_number else math.nan for name, each in zip(expressions, found, strict=True)}
