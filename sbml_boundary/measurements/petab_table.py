"""A PEtab problem's readings as a clean table, to look at. Its conditions and formulas do not fit in one."""

import numpy as np
import pandas as pd

from sbml_boundary.errors import InputError
from sbml_boundary.measurements.clean_table import CleanTable, ColumnUse
from sbml_boundary.measurements.measurements import Measurements
from sbml_boundary.measurements.tables.merging.grid import points_of, slots_of


def table_of(readings: Measurements) -> CleanTable:
    notes = [
        *readings.notes,
        "The table lacks the problem's conditions and formulas. Audit the problem itself.",
    ]
    timed = np.isfinite(readings.time)
    if not timed.any():
        raise InputError("The PEtab problem has only steady-state readings, and so no time courses to show.")
    if not timed.all():
        notes.append(f"The table leaves out {np.sum(~timed):,} readings at steady state, which the fit test uses.")
    kept, experiment = np.unique(readings.experiment[timed], return_inverse=True)
    points = points_of(experiment, readings.time[timed])
    observable = readings.observable[timed]
    column, names = pd.factorize(np.array([each.name for each in readings.observables], dtype=object)[observable])
    slots = slots_of(points, [(points.of_row[column == k], None) for k in range(len(names))])
    is_linear = np.array([each.scale == "lin" for each in readings.observables])[observable]
    values, errors = np.full((2, len(slots.point), len(names)), np.nan)
    for k, rows in enumerate(slots.of_quantity):
        values[rows, k] = readings.value[timed][column == k]
        errors[rows, k] = np.where(is_linear, readings.error[timed], np.nan)[column == k]
    uses = {each.name: f"of {each.species or 'a formula'}" for each in readings.observables if each.name in names}
    return CleanTable(
        tuple(readings.experiments[k].label for k in kept),
        points.experiment[slots.point],
        slots.replicate,
        points.time[slots.point],
        tuple(names),
        values,
        {name: errors[:, k] for k, name in enumerate(names) if not np.isnan(errors[:, k]).all()},
        time_unit=readings.time_unit,
        columns=tuple(ColumnUse(name, "observable", detail) for name, detail in uses.items()),
        notes=tuple(notes),
    )
