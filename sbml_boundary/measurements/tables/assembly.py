"""Merge the readings of all sheets into sorted time courses, and record whatever that changes."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats, Integers
from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements import limits
from sbml_boundary.measurements.measurements import Experiment, Measurements, Observable, Period
from sbml_boundary.measurements.tables.series import Readings, Series
from sbml_boundary.measurements.trajectories import Trajectories
from sbml_boundary.measurements.units import conversion_factor, is_arbitrary, time_unit_name
from sbml_boundary.network.network import Network

_SAME_TIME = 1e-14  # relative; 0.1 + 0.2 and 0.3 are one time point


@dataclass(frozen=True, eq=False)
class _Grid:
    """The distinct (experiment, time) pairs in order."""

    experiment: Integers
    time: Floats
    point_of_row: Integers  # for the rows of all sheets, one after another


def assemble(
    sheets: list[Readings], time_unit_seconds: float | None, has_model: bool, notes: list[str]
) -> Trajectories:
    experiment, labels = _experiments(sheets, notes)
    grid = _grid(experiment, _times(sheets, time_unit_seconds, has_model, notes))
    quantities = _by_quantity(sheets, grid, notes)
    species = [name for name, parts in quantities.items() if not parts[0][0].is_input]
    limits.check_species(len(species), "The data")
    limits.check_values(len(grid.time), len(species))

    values = np.empty((len(grid.time), len(species)))
    inputs, averaged = {}, {}
    for name, parts in quantities.items():
        readings, points = _present(parts, notes)
        if name in species:
            values[:, species.index(name)], averaged[name] = _means(readings, points, len(grid.time))
        else:
            inputs[name] = _input(readings, points, grid, labels, parts[0][0], notes)
    if count := sum(averaged.values()):
        names = listing(name for name in averaged if averaged[name])
        notes.append(f"Averaged replicates: {count:,} values of {names} are means of readings taken at one time.")

    keep = _usable_points(values, grid.experiment, labels, notes)
    rows = slice(None) if keep.all() else keep
    sizes = np.bincount(grid.experiment[rows], minlength=len(labels))
    return Trajectories(
        tuple(species),
        grid.time[rows],
        values[rows],
        np.concatenate([[0], np.cumsum(sizes[sizes > 0])]),
        tuple(label for label, size in zip(labels, sizes, strict=True) if size),
        {name: column[rows] for name, column in inputs.items()},
        arbitrary=tuple(name for name in species if any(is_arbitrary(one.header.unit) for one, _ in quantities[name])),
    )


def gather(sheets: list[Readings], network: Network, notes: list[str]) -> Measurements:
    """Every reading by itself."""
    experiment, labels = _experiments(sheets, notes)
    grid = _grid(experiment, _times(sheets, network.time_unit_seconds, True, notes))
    observables: list[Observable] = []
    columns = []
    inputs: list[dict[str, tuple[Floats, Floats]]] = [{} for _ in labels]
    for name, parts in _by_quantity(sheets, grid, notes).items():
        readings, points = _present(parts, notes)
        if parts[0][0].is_input:
            points, first = np.unique(points, return_index=True)
            for k in np.unique(grid.experiment[points]):
                own = grid.experiment[points] == k
                inputs[k][name] = grid.time[points[own]], readings[first[own]]
            continue
        errors = _joined([np.full(len(p), np.nan) if one.errors is None else one.errors for one, p in parts])
        errors = errors[~np.isnan(_joined([one.values for one, _ in parts]))]
        columns.append((np.full(len(points), len(observables)), points, readings, errors))
        unit = next((one.header.unit for one, _ in parts if one.header.unit), "")
        species = name if name in network.names else None
        observables.append(Observable(name, network.kinetics.value_of(name), species, unit, is_arbitrary(unit)))
    observable, points, value, error = map(np.concatenate, zip(*columns, strict=True))
    starts = np.minimum(grid.time[np.searchsorted(grid.experiment, np.arange(len(labels)))], 0.0)
    experiments = [Experiment(labels[k], (Period(float(starts[k])),), inputs[k]) for k in range(len(labels))]
    limit = np.full(len(value), np.nan)
    return Measurements(
        tuple(observables),
        tuple(experiments),
        observable,
        grid.experiment[points],
        grid.time[points],
        value,
        error,
        limit,
    )


def _experiments(sheets: list[Readings], notes: list[str]) -> tuple[Integers, list[str]]:
    """Sheets are separate experiments, unless each holds other species of the same ones."""
    if len(sheets) == 1:
        return sheets[0].experiment, [label or sheets[0].label for label in sheets[0].labels]
    holders = Counter(name for sheet in sheets for name in {one.name for one in sheet.series if not one.is_input})
    joined = max(holders.values()) == 1 and bool(set.intersection(*(set(sheet.labels) for sheet in sheets)))
    if joined:
        notes.append("The tables hold different species, so they were joined by experiment and time.")
    uses = Counter(label for sheet in sheets for label in sheet.labels)
    numbers: dict[str, int] = {}
    codes = []
    for sheet in sheets:
        renumbered = []
        for label in sheet.labels:
            if not joined and (not label or uses[label] > 1):
                label = f"{sheet.label} {label}".strip()
            while not joined and label in numbers:
                label += "'"
            renumbered.append(numbers.setdefault(label or "1", len(numbers)))
        codes.append(np.array(renumbered)[sheet.experiment])
    return np.concatenate(codes), list(numbers)


def _times(sheets: list[Readings], model_unit: float | None, has_model: bool, notes: list[str]) -> Floats:
    stated = [sheet.time_unit_seconds for sheet in sheets if sheet.time_unit_seconds]
    wanted = model_unit or next(iter(stated), None)
    if wanted is None:
        return np.concatenate([sheet.time for sheet in sheets])
    name = time_unit_name(wanted)
    if converted := [time_unit_name(unit) for unit in stated if unit != wanted]:
        notes.append(f"Converted time from {listing(converted)} to {name}{', as in the model' * bool(model_unit)}.")
    if silent := [sheet.origin for sheet in sheets if not sheet.time_unit_seconds]:
        notes.append(
            f"{listing(silent, 3)}: no unit of time is stated, so it was taken to be {name}, as in the "
            f"{'model' if model_unit else 'other tables'}. If it differs, say so in the header: 'time (min)'."
        )
    if has_model and not model_unit:
        notes.append(f"The data's time is in {name}, and the model states no unit of time. They may differ.")
    units = [sheet.time_unit_seconds or wanted for sheet in sheets]
    return np.concatenate(
        [
            sheet.time if unit == wanted else sheet.time * unit / wanted
            for sheet, unit in zip(sheets, units, strict=True)
        ]
    )


def _grid(experiment: Integers, time: Floats) -> _Grid:
    moves = np.diff(experiment)
    order = np.arange(len(time))
    if np.any((moves < 0) | (moves == 0) & (np.diff(time) < 0)):
        order = np.lexsort((time, experiment))
        experiment, time = experiment[order], time[order]
    is_new = np.concatenate([[True], (np.diff(experiment) > 0) | (np.diff(time) > _SAME_TIME * np.abs(time[1:]))])
    point_of_row = np.empty_like(order)
    point_of_row[order] = np.cumsum(is_new) - 1
    return _Grid(experiment[is_new], time[is_new], point_of_row)


def _by_quantity(sheets: list[Readings], grid: _Grid, notes: list[str]) -> dict[str, list[tuple[Series, Integers]]]:
    """Each quantity's series with their grid points. Letter case counts only where one sheet uses both spellings."""
    distinct = set()
    for sheet in sheets:
        folded = Counter(name.casefold() for name in {one.name for one in sheet.series})
        distinct |= {name for name, count in folded.items() if count > 1}
    spelling: dict[str, str] = {}
    quantities = defaultdict(list)
    start = 0
    for sheet in sheets:
        points = grid.point_of_row[start : start + len(sheet.time)]
        start += len(sheet.time)
        for one in sheet.series:
            name = spelling.setdefault(one.name if one.name.casefold() in distinct else one.name.casefold(), one.name)
            quantities[name].append((replace(one, name=name), points[one.rows]))
    if alike := [name for name in quantities if name.casefold() in distinct]:
        notes.append(f"These names differ only in letter case, and were kept apart: {listing(alike)}.")
    return quantities


def _present(parts: list[tuple[Series, Integers]], notes: list[str]) -> tuple[Floats, Integers]:
    """A quantity's readings without the missing ones, and their grid points."""
    readings = _joined(_in_one_unit([one for one, _ in parts], notes))
    points = _joined([points for _, points in parts])
    if (missing := np.isnan(readings)).all():
        raise InputError(
            f"{parts[0][0].place}: there is no data for {parts[0][0].name}. Fill it in, remove it, "
            f"or leave it out with --columns '{parts[0][0].header.text}=ignore'."
        )
    return (readings[~missing], points[~missing]) if missing.any() else (readings, points)


def _means(readings: Floats, points: Integers, size: int) -> tuple[Floats, int]:
    """A species at each grid point, and at how many of them it is a mean of several readings."""
    if len(points) == size and np.all(points[1:] > points[:-1]):
        return readings, 0
    counts = np.bincount(points, minlength=size)
    with np.errstate(invalid="ignore"):
        return np.bincount(points, readings, size) / counts, int(np.sum(counts > 1))


def _joined(arrays: list[np.ndarray]) -> np.ndarray:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def _in_one_unit(series: list[Series], notes: list[str]) -> list[Floats]:
    wanted = next((one.header.unit for one in series if one.header.unit), "")
    readings = []
    for one in series:
        factor = conversion_factor(one.header.unit or wanted, wanted)
        if factor is None:
            raise InputError(
                f"{one.place}: {one.name} is in {one.header.unit} here and {wanted} elsewhere. Use one unit."
            )
        if factor != 1:
            notes.append(f"Converted {one.name} from {one.header.unit} to {wanted}.")
        elif wanted and not one.header.unit:
            notes.append(f"Where {one.name} has no unit, it was taken to be in {wanted} as elsewhere.")
        readings.append(one.values if factor == 1 else one.values * factor)
    return readings


def _input(readings: Floats, points: Integers, grid: _Grid, labels: list[str], one: Series, notes: list[str]) -> Floats:
    """An input is set by the experimenter, so it holds until the table gives another value."""
    experiment = grid.experiment
    values = np.full(len(experiment), np.nan)
    values[points] = readings
    if len(clashes := points[values[points] != readings]):
        raise InputError(
            f"{one.place}: the input {one.name} has two values at time {grid.time[clashes[0]]:g} of experiment "
            f"'{labels[experiment[clashes[0]]]}'. Give each setting its own label in a column headed 'experiment'."
        )
    if not (missing := np.isnan(values)).any():
        return values
    last_given = np.maximum.accumulate(np.where(missing, 0, np.arange(len(values))))
    if (unknown := missing[last_given] | (experiment[last_given] != experiment)).any():
        raise InputError(
            f"{one.place}: the input {one.name} has no value at the start of experiment "
            f"'{labels[experiment[unknown.argmax()]]}'. Fill it in, with 0 if there was none."
        )
    notes.append(f"The input {one.name} was held at its last value in {missing.sum():,} empty cells.")
    return values[last_given]


def _usable_points(values: Floats, experiment: Integers, labels: list[str], notes: list[str]) -> Booleans:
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
