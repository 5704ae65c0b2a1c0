"""A known input that sizes a compartment dilutes by its slope, which inputs lack. So it becomes a variable."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.measurements.measurements import AT_REST, Experiment, Period
from sbml_boundary.network.analysis.dilution import compartments, with_dilution
from sbml_boundary.network.kinetics import Kinetics, Process
from sbml_boundary.network.mathematics.expression import ONE, Expression, number, symbol

_SUDDEN = 1e-5  # of the time since the knot before: tables write a switch as a ramp that is shorter than this


def resizing_inputs(kinetics: Kinetics, experiment: Experiment) -> list[str]:
    read = frozenset().union(*(size.symbols for size in compartments(kinetics)))
    return [name for name, (_, values) in experiment.inputs.items() if name in read and np.ptp(values) > 0]


def with_input_volumes(
    kinetics: Kinetics, experiments: Sequence[Experiment]
) -> tuple[Kinetics, tuple[Experiment, ...]]:
    """Each such input grows at a constant `slope of` it, and a new period sets that at each of the input's knots."""
    found = (name for each in experiments for name in resizing_inputs(kinetics, each))
    names = [name for name in dict.fromkeys(found) if name in kinetics.constants]
    if not names:
        return kinetics, tuple(experiments)
    growth = [Process(f"course of {name}", symbol(_slope(name)), {name: ONE}) for name in names]
    kinetics = dataclasses.replace(
        kinetics,
        state=(*kinetics.state, *names),
        initial=kinetics.initial | dict.fromkeys(map(_slope, names), 0.0),
        structural=kinetics.structural | {*names, *map(_slope, names)},
        processes=(*kinetics.processes, *growth),
    )
    return with_dilution(kinetics, growth), tuple(_in_periods(each, names) for each in experiments)


def _slope(name: str) -> str:
    return f"slope of {name}"


def _in_periods(experiment: Experiment, names: Sequence[str]) -> Experiment:
    changes = {period.start: dict(period.changes) for period in experiment.periods}
    first = experiment.periods[0].start
    begin = min((start for start in changes if start != AT_REST), default=0.0)
    for name in (name for name in names if name in experiment.inputs):
        changes[first].setdefault(name, number(np.interp(first, *experiment.inputs[name])))
        if first != begin:
            changes.setdefault(begin, {}).setdefault(name, number(np.interp(begin, *experiment.inputs[name])))
        for time, change in _knots(name, *experiment.inputs[name]):
            due = change if time > begin else {_slope(name): change[_slope(name)]}
            changes.setdefault(max(time, begin), {}).update(due)
    periods = tuple(Period(start, changes[start]) for start in sorted(changes))
    inputs = {name: course for name, course in experiment.inputs.items() if name not in names}
    return dataclasses.replace(experiment, periods=periods, inputs=inputs)


def _knots(name: str, times: Floats, values: Floats) -> list[tuple[float, dict[str, Expression]]]:
    gaps = np.diff(times)
    sudden = np.append(False, gaps[1:] < _SUDDEN * gaps[:-1])[: len(gaps)]
    slopes = np.append(np.diff(values) / np.where(sudden, 1.0, gaps), 0.0)
    knots = []
    for k in np.flatnonzero(~np.append(sudden, False)):
        level = {name: number(values[k])} if k and sudden[k - 1] else {}
        knots.append((float(times[k]), {_slope(name): number(slopes[k]), **level}))
    return knots
