"""Tell whether readings before time 0 are of the starting state, or of an experiment that was already running."""

from __future__ import annotations

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.measurements.clean_table import CleanTable
from sbml_boundary.measurements.marks import route_of
from sbml_boundary.network.analysis.switches import is_timed, scan_steps
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import STEPWISE, nodes, with_values
from sbml_boundary.network.mathematics.rate_law import TIME

_SHARE_OF_RANGE, _TIMES_THE_NOISE = 0.15, 5.0  # that a series must move by before time 0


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
