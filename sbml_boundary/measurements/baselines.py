"""Tell when experiments began, where their first readings come before time 0 or long after it."""

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.measurements.clean_table import CleanTable
from sbml_boundary.measurements.marks import route_of
from sbml_boundary.network.analysis.switches import is_timed, scan_steps
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import STEPWISE, nodes, with_values
from sbml_boundary.network.mathematics.rate_law import TIME

_SHARE_OF_RANGE, _TIMES_THE_NOISE = 0.15, 5.0  # that a series must move by before time 0
_STEPS_LATE = 3  # a first reading is late if so many of the next step would have fitted before it
_SHARE_OF_STEP = 0.2  # of that step: how far from the model's start it may lie


def starts_at_zero(table: CleanTable, kinetics: Kinetics, notes: list[str]) -> bool:
    """One answer for all experiments, which a note gives with its reason."""
    if (earliest := float(table.time.min())) >= 0:
        return True
    offsets = np.searchsorted(table.experiment, np.arange(len(table.labels) + 1))
    early = [slice(*ends) for ends in zip(offsets[:-1], offsets[1:], strict=True) if table.time[slice(*ends)].min() < 0]
    if _model_switches(kinetics, earliest):
        reason = "the model switches by time 0"
    elif any(_input_switches(table, rows) for rows in early):
        reason = "an input changes by time 0"
    elif np.mean([any(_moves(table.time[rows], each) for each in table.values[rows].T) for rows in early]) >= 0.5:
        reason = "the readings before time 0 already move"
    elif table.time.max() <= 0:
        reason = "no reading comes after time 0"
    else:
        notes.append(
            "Readings before time 0 were taken as baselines: each experiment starts at 0, and they show its starting "
            "state. If it ran from the first reading on, shift the times to begin at 0."
        )
        return True
    notes.append(f"Experiments with times before 0 start at the earliest of them, since {reason}.")
    return False


def late_starts(table: CleanTable, kinetics: Kinetics, notes: list[str]) -> Floats:
    """When each experiment began: at 0, unless a late first reading still shows the model's start."""
    offsets = np.searchsorted(table.experiment, np.arange(len(table.labels) + 1))
    runs = [slice(*ends) for ends in zip(offsets[:-1], offsets[1:], strict=True)]
    firsts = [np.unique(table.time[rows])[:2] for rows in runs]
    late = [k for k, times in enumerate(firsts) if len(times) > 1 and times[0] >= _STEPS_LATE * (times[1] - times[0])]
    starts = np.zeros(len(runs))
    if not late or any(map(route_of, table.inputs)):  # doses say by themselves when something begins
        return starts
    span = " to ".join(dict.fromkeys(f"{pick(firsts[k][0] for k in late):g}" for pick in (min, max)))
    is_timeless = all(TIME not in formula.symbols for formula in kinetics.formulas)
    if is_timeless and np.mean([_shows_the_start(table, runs[k], firsts[k], kinetics) for k in late]) >= 0.5:
        starts[late] = [firsts[k][0] for k in late]
        notes.append(
            f"The first readings, at time {span}, still show the model's start and then move at once, so those "
            "experiments were taken to begin there. If they began at 0, add a row for time 0."
        )
    else:
        notes.append(
            f"The first readings come late, at time {span}, and the model starts at 0. If the experiments began "
            "later, shift the times so that they begin at 0."
        )
    return starts


def _shows_the_start(table: CleanTable, rows: slice, times: Floats, kinetics: Kinetics) -> bool:
    """Some species leaves its start only with the second reading, and none that starts at zero has left it before."""
    is_fresh = False
    for name, column in zip(table.names, table.values[rows].T, strict=True):
        first, second = (column[(table.time[rows] == time) & ~np.isnan(column)] for time in times)
        start = kinetics.initial[name] if name in kinetics.state else np.nan
        if not len(first) or not len(second) or start and name in table.arbitrary:
            continue
        before, step = abs(first.mean() - start), abs(second.mean() - first.mean())
        extent = np.nanmax(column) - np.nanmin(column)
        if start == 0 and before > _SHARE_OF_RANGE * extent:
            return False
        is_fresh |= bool(step > _SHARE_OF_RANGE * extent and before < _SHARE_OF_STEP * step)
    return is_fresh


def _model_switches(kinetics: Kinetics, earliest: float) -> bool:
    steps = [node for node in nodes(kinetics.formulas) if node.operation in STEPWISE and TIME in node.symbols]
    steps = with_values([node for node in steps if is_timed(kinetics, node)], kinetics.constants)
    return bool(steps) and len(scan_steps(steps, earliest, -1e-9 * earliest)) > 0


def _input_switches(table: CleanTable, rows: slice) -> bool:
    time = table.time[rows]
    for name, column in table.inputs.items():
        given = ~np.isnan(column[rows])
        if (given & (time < 0)).any() if route_of(name) else len(np.unique(column[rows][given & (time <= 0)])) > 1:
            return True
    return False


def _moves(time: Floats, values: Floats) -> bool:
    given = ~np.isnan(values)
    times, point = np.unique(time[given], return_inverse=True)
    means = np.bincount(point, values[given]) / np.bincount(point)
    if len(before := means[times <= 0]) < 2 or len(means) < 4:
        return False
    noise = 0.6 * np.median(np.abs(np.diff(means, 2)))  # the standard deviation, if the course itself is smooth
    return bool(abs(before[-1] - before[0]) > max(_SHARE_OF_RANGE * np.ptp(means), _TIMES_THE_NOISE * noise))
