"""The clean table as time courses: replicates averaged, and inputs at every time."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats, Integers
from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements.clean_table import CleanTable
from sbml_boundary.measurements.marks import route_of, started_by
from sbml_boundary.measurements.tables.merging.grid import Points, points_of
from sbml_boundary.measurements.trajectories import Trajectories


def as_trajectories(
    table: CleanTable, species: Collection[str] | None = None, fluxes: Collection[str] = ()
) -> Trajectories:
    """`species` are the model's. A column that holds one of its formulas, such as a sum, gets no verdict here.

    One of the `fluxes` is no known input either, since it would explain away whatever drives its reaction.
    """
    notes = list(table.notes)
    table = _after_dosing(table.on_linear_scale(), notes)
    has_values = ~np.isnan(np.fmax.reduce(table.values))
    kept = [k for k, name in enumerate(table.names) if has_values[k] and (species is None or name in species)]
    if not kept:
        raise InputError(
            f"{table.origin}: {listing(table.names)} hold formulas or limits, and no readings of a single species."
        )
    names = [table.names[k] for k in kept]
    points = points_of(table.experiment, table.time)
    values = table.values if len(kept) == len(table.names) else table.values[:, kept]
    values, errors = _means(table, names, values, points, notes)
    inputs = {name: _held(name, column, points, table, notes) for name, column in table.inputs.items()}
    for name in (name for k, name in enumerate(table.names) if k not in kept):
        course = _mean(table.values[:, table.names.index(name)], points)[0]
        if name in fluxes or np.isnan(course).any():
            notes.append(f"{name} is no single species with readings, and only the fit test can use it.")
        else:
            inputs[name] = course
            notes.append(f"{name} is a formula of the model, and was taken as a known input.")
    keep = _usable_points(values, points.experiment, table.labels, notes)
    rows = slice(None) if keep.all() else keep
    sizes = np.bincount(points.experiment[rows], minlength=len(table.labels))
    offsets = np.concatenate([[0], np.cumsum(sizes[sizes > 0])])
    return Trajectories(
        tuple(names),
        points.time[rows],
        values[rows],
        offsets,
        tuple(label for label, size in zip(table.labels, sizes, strict=True) if size),
        {name: column[rows] for name, column in inputs.items()},
        (*notes, *_gap_notes(names, values[rows], offsets)),
        arbitrary=tuple(name for name in table.arbitrary if name in names),
        time_unit=table.time_unit,
        units={name: table.units[name] for name in names if name in table.units},
        errors=None if errors is None else errors[rows],
    )


def _after_dosing(table: CleanTable, notes: list[str]) -> CleanTable:
    """Starting values and a first bolus drive nothing later on, so they are no inputs here. Infusions are."""
    inputs, dosed_at = {}, np.full(len(table.labels), -np.inf)
    keep = np.ones(len(table.time), bool)
    for name, column in table.inputs.items():
        route, given = route_of(name), ~np.isnan(column)
        if route and route.kind == "bolus":
            np.maximum.at(dosed_at, table.experiment[given], table.time[given])
            keep &= ~(given & route.after_reading)
        elif route:
            earliest = np.full(len(table.labels), np.inf)
            np.minimum.at(earliest, table.experiment[given], table.time[given])
            inputs[name] = np.where(table.time < earliest[table.experiment], 0.0, column)
        elif not started_by(name) and not name.endswith(".InitialParticleNumber"):
            inputs[name] = column
    keep &= table.time >= dosed_at[table.experiment]
    is_read = ~np.isnan(table.values).all(axis=1)
    if np.any(~keep & is_read & (table.time > 0)):
        raise InputError(
            f"{table.origin}: doses are given between the readings, and such jumps would look like hidden drivers. "
            "Only the fit test can follow them, and it needs a model."
        )
    if np.any(~keep & is_read):
        notes.append(f"Left out the {np.sum(~keep & is_read):,} rows that were read before the dose.")
    return replace(table, inputs=inputs).with_rows(keep)


def _means(
    table: CleanTable, names: list[str], values: Floats, points: Points, notes: list[str]
) -> tuple[Floats, Floats | None]:
    """At each point; and their standard deviations, by the error bars or else by the scatter of the replicates."""
    is_single = not table.replicate.any()
    if is_single and table.errors.keys().isdisjoint(names):
        return values, None
    means, errors = np.empty((2, len(points.time), len(names)))
    averaged = {}
    for k, name in enumerate(names):
        means[:, k], counts = _mean(values[:, k], points)
        averaged[name] = int(np.sum(counts > 1))
        with np.errstate(invalid="ignore", divide="ignore"):
            variance = _mean((values[:, k] - means[points.of_row, k]) ** 2, points)[0] * counts / (counts - 1)
            if name in table.errors:
                stated = _mean(table.errors[name] ** 2, points)[0]
                variance = np.where(np.isnan(stated), variance, stated)
            errors[:, k] = np.sqrt(variance / counts)
    if count := sum(averaged.values()):
        notes.append(
            f"Averaged replicates: {count:,} values of {listing(name for name in names if averaged[name])} are means "
            "of readings taken at one time. If they are runs of their own, head their column 'experiment'."
        )
    return means, errors


def _mean(column: Floats, points: Points) -> tuple[Floats, Integers]:
    given = ~np.isnan(column)
    counts = np.bincount(points.of_row[given], minlength=len(points.time))
    with np.errstate(invalid="ignore"):
        return np.bincount(points.of_row[given], column[given], len(counts)) / counts, counts


def _held(name: str, column: Floats, points: Points, table: CleanTable, notes: list[str]) -> Floats:
    """An input is set by the experimenter, so it holds until the table gives another value."""
    experiment, values = points.experiment, np.empty(len(points.time))
    values[points.of_row] = column
    if not (missing := np.isnan(values)).any():
        return values
    last_given = np.maximum.accumulate(np.where(missing, 0, np.arange(len(values))))
    if (unknown := missing[last_given] | (experiment[last_given] != experiment)).any():
        raise InputError(
            f"{table.origin}: the input {name} has no value at the start of experiment "
            f"'{table.labels[experiment[unknown.argmax()]]}'. Fill it in, with 0 if there was none."
        )
    notes.append(f"The input {name} was held at its last value in {missing.sum():,} empty cells.")
    return values[last_given]


def _usable_points(values: Floats, experiment: Integers, labels: tuple[str, ...], notes: list[str]) -> Booleans:
    measured = ~np.isnan(values).all(axis=1)
    sizes = np.bincount(experiment[measured], minlength=len(labels))
    if sizes.max() < 2:
        raise InputError(
            "No experiment has readings at more than one time, so nothing can be seen to change. "
            "Give the rows of one time course the same label in the experiment column."
        )
    if not measured.all():
        notes.append(f"Dropped the time points at which no species was measured: {np.sum(~measured):,}.")
    if short := [label for label, size in zip(labels, sizes, strict=True) if size < 2]:
        notes.append(f"Dropped the experiments with fewer than two time points: {listing(short, 5)}.")
    return measured & (sizes > 1)[experiment]


def _gap_notes(names: list[str], values: Floats, offsets: Integers) -> list[str]:
    if not (missing := np.isnan(values)).any():
        return []
    notes = [
        f"{missing.sum():,} of {missing.size:,} values are missing, in {listing(np.array(names)[missing.any(axis=0)])}."
    ]
    absent = np.logical_and.reduceat(missing, offsets[:-1]).sum(axis=0)
    if partial := [f"{name} in {count}" for name, count in zip(names, absent, strict=True) if count]:
        notes.append(f"Not measured at all in some of the {len(offsets) - 1} experiments: {listing(partial)}.")
    return notes
