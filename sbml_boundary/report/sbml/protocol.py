"""An experiment's conditions in the shapes that SBML has for them: starting values, rules and events."""

from itertools import pairwise

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.measurements.measurements import Experiment, Period
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import Expression, apply, number, replace, symbol
from sbml_boundary.network.mathematics.rate_law import TIME

Changes = dict[str, Expression]
Courses = dict[str, tuple[Floats, Floats]]


def periods_and_courses(experiment: Experiment, kinetics: Kinetics) -> tuple[list[Period], Courses]:
    """An input that never changes is a starting value, and periods that start together are one.

    In the first period, no change refers to its own target any more.
    """
    levels = {
        name: number(values[0])
        for name, (_, values) in experiment.inputs.items()
        if not np.ptp(values) and name in kinetics.constants
    }
    courses = {name: course for name, course in experiment.inputs.items() if name not in levels}
    first, *later = experiment.periods
    periods = [Period(first.start, levels | first.changes)]
    for period in later:
        if period.start == periods[-1].start:
            period = Period(period.start, followed_by(periods.pop().changes, period.changes))
        periods.append(period)
    starts = {
        name: replace([value], {symbol(name): start_in_model(name, kinetics)})[0] if name in value.symbols else value
        for name, value in periods[0].changes.items()
    }
    return [Period(first.start, starts), *periods[1:]], courses


def followed_by(earlier: Changes, later: Changes) -> Changes:
    values = replace(list(later.values()), {symbol(name): value for name, value in earlier.items()})
    return earlier | dict(zip(later, values, strict=True))


def start_in_model(name: str, kinetics: Kinetics) -> Expression:
    return kinetics.assigned.get(name) or kinetics.initial_formulas.get(name) or number(kinetics.initial[name])


def straight_lines(times: Floats, values: Floats) -> tuple[Expression, list[tuple[Expression, Expression]]]:
    """A known input's last level, and its value on each earlier stretch with the test for being before its end."""
    clock = symbol(TIME)
    branches = [(number(values[0]), apply("lt", clock, number(times[0])))] * (len(times) > 1)
    for (start, level), (end, next_level) in pairwise(zip(times, values, strict=True)):
        if end > start:
            share = (clock - number(start)) / (number(end - start))
            branches.append((number(level) + number(next_level - level) * share, apply("lt", clock, number(end))))
    return number(values[-1]), branches
