"""The clean table as single readings, each with what it observes in the model."""

from __future__ import annotations

import re

import numpy as np

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.errors import listing
from sbml_boundary.measurements.clean_table import CleanTable
from sbml_boundary.measurements.measurements import Experiment, Measurements, Observable, Period
from sbml_boundary.network.network import Network

_REPLICATE = re.compile(r"(?:^|,? )replicate \S+$")  # how replicates are labelled that count as runs of their own
_STEP = 1e-6  # the share of the time between two rows that switching an input takes

_Courses = dict[str, tuple[Floats, Floats]]


def as_measurements(table: CleanTable, network: Network) -> Measurements:
    notes = list(table.notes)
    gaps = np.full(len(table.time), np.nan)
    errors, limits = (np.array([each.get(name, gaps) for name in table.names]) for each in (table.errors, table.limits))
    observable, row = np.nonzero(~np.isnan(table.values.T) | ~np.isnan(limits))
    experiments, number = _experiments(table, np.unique(table.experiment[row]), notes)
    if foreign := [name for name in table.inputs if name not in network.possible_inputs]:
        notes.append(f"The model does not say how {listing(foreign)} acts. Name the column after a parameter of it.")
    observables = [
        Observable(
            name,
            network.kinetics.value_of(name),
            name if name in network.names else None,
            table.units.get(name, ""),
            name in table.arbitrary,
        )
        for name in table.names
    ]
    return Measurements(
        tuple(observables),
        tuple(experiments),
        observable,
        number[table.experiment[row]],
        table.time[row],
        table.values[row, observable],
        errors[observable, row],
        limits[observable, row],
        notes=tuple(dict.fromkeys(notes)),
        time_unit=table.time_unit,
    )


def _experiments(table: CleanTable, measured: Integers, notes: list[str]) -> tuple[list[Experiment], Integers]:
    """Runs that are labelled as replicates, and were set up alike, are one experiment."""
    offsets = np.searchsorted(table.experiment, np.arange(len(table.labels) + 1))
    experiments: list[Experiment] = []
    pools: dict[str, int] = {}
    number = np.zeros(len(table.labels), np.intp)
    for k in measured:
        rows, label = slice(offsets[k], offsets[k + 1]), table.labels[k]
        inputs = _inputs(table, rows, notes)
        periods = (Period(min(float(table.time[rows].min()), 0.0)),)
        if (stem := _REPLICATE.sub("", label)) != label:
            pool = pools.setdefault(stem, len(experiments))
            if pool == len(experiments):
                label = stem or "replicates"
            elif experiments[pool].periods[0].start == periods[0].start and _same(experiments[pool].inputs, inputs):
                number[k] = pool
                notes.append("For the fit test, runs that are labelled as replicates are one experiment.")
                continue
        number[k] = len(experiments)
        experiments.append(Experiment(label, periods, inputs))
    return experiments, number


def _inputs(table: CleanTable, rows: slice, notes: list[str]) -> _Courses:
    """A measured input runs straight across its gaps. One that is switched holds each level until the next."""
    inputs = {}
    for name, column in table.inputs.items():
        given = ~np.isnan(column[rows])
        time, first = np.unique(table.time[rows][given], return_index=True)
        values = column[rows][given][first]
        jumps = np.flatnonzero(np.diff(values)) + 1
        if not len(values):
            notes.append(f"In experiments that give no value of {name}, the model's own holds.")
            continue
        if not len(jumps):
            time, values = time[:1], values[:1]
        elif len(np.unique(values)) == 2 or len(jumps) < (len(values) - 1) / 2:
            notes.append(f"The input {name} was taken to switch at the first time that shows each new level.")
            before = time[jumps] - _STEP * (time[jumps] - time[jumps - 1])
            time = np.append(time[0], np.column_stack([before, time[jumps]]))
            values = np.append(values[0], np.column_stack([values[jumps - 1], values[jumps]]))
        inputs[name] = time, values
    return inputs


def _same(first: _Courses, second: _Courses) -> bool:
    return first.keys() == second.keys() and all(
        np.array_equal(first[name][1], second[name][1])
        and (len(first[name][0]) == 1 or np.allclose(first[name][0], second[name][0]))
        for name in first
    )
