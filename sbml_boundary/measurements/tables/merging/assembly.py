"""Merge the readings of all sheets into the clean table, and record whatever that changes."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements import limits
from sbml_boundary.measurements.clean_table import CleanTable
from sbml_boundary.measurements.tables.cells.headers import folded
from sbml_boundary.measurements.tables.meaning.identities import Kind
from sbml_boundary.measurements.tables.meaning.series import Readings, Series
from sbml_boundary.measurements.tables.merging.clocks import from_the_start
from sbml_boundary.measurements.tables.merging.conversion import (
    ModelUnits,
    arbitrary_among,
    in_common_time,
    in_one_unit,
)
from sbml_boundary.measurements.tables.merging.grid import Points, points_of, slots_of
from sbml_boundary.measurements.tables.merging.joining import joined_experiments

_WOBBLE = 0.25  # replicates of a measured input differ by less than this share of its range; two doses do not


@dataclass(frozen=True, eq=False)
class _Quantity:
    """Its series from all sheets, and for their readings, one after another, the point and the named replicate."""

    parts: list[Series]
    points: Integers
    replicates: Integers | None


def assemble(
    sheets: list[Readings], model: ModelUnits | None, order: Sequence[str], notes: list[str]
) -> tuple[CleanTable, Integers]:
    """The clean table, and the table that each experiment came from. `order` may give that of the species."""
    experiment, labels, sources = joined_experiments(sheets, notes)
    sheets, time_unit = in_common_time(from_the_start(sheets, experiment, notes), model, notes)
    points = points_of(experiment, np.concatenate([sheet.time for sheet in sheets]))
    quantities, units = _by_quantity(sheets, points, notes), {}
    for name, quantity in quantities.items():
        quantity.parts[:], units[name] = in_one_unit(quantity.parts, model, notes)
    names = list(order) or [name for name, each in quantities.items() if each.parts[0].kind is Kind.SPECIES]
    limits.check_species(len(names), "The data")
    limits.check_values(len(points.time), len(names))
    slots = slots_of(points, [(quantities[name].points, quantities[name].replicates) for name in names])
    limits.check_values(len(slots.point), len(names))

    values = np.full((len(slots.point), len(names)), np.nan)
    errors: dict[str, Floats] = {}
    bounds: dict[str, Floats] = {}
    for position, (name, rows) in enumerate(zip(names, slots.of_quantity, strict=True)):
        parts = quantities[name].parts
        is_whole = len(rows) == len(values) and np.all(rows[1:] > rows[:-1])
        values[slice(None) if is_whole else rows, position] = _joined([one.values.numbers for one in parts])
        for found, columns in ((errors, [one.errors for one in parts]), (bounds, [one.values.limits for one in parts])):
            if (column := _spread(columns, parts, rows, len(values))) is not None:
                found[name] = column
    inputs = {
        name: _input(each, points, labels, notes)[slots.point] for name, each in quantities.items() if name not in names
    }
    table = CleanTable(
        tuple(labels),
        points.experiment[slots.point],
        slots.replicate,
        points.time[slots.point],
        tuple(names),
        values,
        errors,
        bounds,
        inputs,
        {name: unit for name, unit in units.items() if unit},
        time_unit,
        arbitrary_among({name: units[name] for name in names}, model, notes),
        concentrations=tuple(
            name
            for name, each in quantities.items()
            if model and name in model.amounts and each.parts[0].header.is_concentration
        ),
    )
    return table, sources


def _by_quantity(sheets: list[Readings], points: Points, notes: list[str]) -> dict[str, _Quantity]:
    """Letter case counts only where one sheet uses both spellings."""
    distinct = set()
    for sheet in sheets:
        spellings = Counter(map(folded, {one.name for one in sheet.series}))
        distinct |= {name for name, count in spellings.items() if count > 1}
    spelling: dict[str, str] = {}
    numbers: dict[tuple[str, str], int] = {("", ""): 0}  # replicates by the label of their row and of their column
    found = defaultdict(list)
    start = 0
    for sheet in sheets:
        own = points.of_row[start : start + len(sheet.time)]
        start += len(sheet.time)
        for one in sheet.series:
            name = spelling.setdefault(one.name if folded(one.name) in distinct else folded(one.name), one.name)
            replicates = None
            if sheet.replicates or one.header.replicate:
                codes, labels = sheet.replicates or (np.zeros_like(own), [""])
                renumbered = [numbers.setdefault((label, one.header.replicate), len(numbers)) for label in labels]
                replicates = np.array(renumbered)[codes[one.rows]]
            found[name].append((replace(one, name=name), own[one.rows], replicates))
    if alike := [name for name in found if folded(name) in distinct]:
        notes.append(f"These names differ only in letter case, and were kept apart: {listing(alike)}.")
    return {name: _quantity(parts) for name, parts in found.items()}


def _quantity(parts: list[tuple[Series, Integers, Integers | None]]) -> _Quantity:
    series = [one for one, _, _ in parts]
    if clash := next((one for one in series if one.kind is not series[0].kind), None):
        raise InputError(f"{clash.place}: {clash.name} is both a known input and a measured species. Rename one.")
    replicates = None
    if any(named is not None for _, _, named in parts):
        replicates = _joined([np.zeros_like(own) if named is None else named for _, own, named in parts])
    return _Quantity(series, _joined([own for _, own, _ in parts]), replicates)


def _joined(arrays: list[np.ndarray]) -> np.ndarray:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def _spread(columns: list[Floats | None], parts: list[Series], rows: Integers, size: int) -> Floats | None:
    """Error bars or limits, which some of the series may have, as one column of the table."""
    if all(column is None or np.isnan(column).all() for column in columns):
        return None
    pairs = zip(columns, parts, strict=True)
    whole = np.full(size, np.nan)
    whole[rows] = _joined([np.full(len(one.values.numbers), np.nan) if own is None else own for own, one in pairs])
    return whole


def _input(quantity: _Quantity, points: Points, labels: list[str], notes: list[str]) -> Floats:
    """At each point, or NaN."""
    one = quantity.parts[0]
    readings = _joined([part.values.numbers for part in quantity.parts])
    given = ~np.isnan(readings)
    readings, own = readings[given], quantity.points[given]
    values = np.full(len(points.time), np.nan)
    values[own] = readings
    gaps = np.abs(values[own] - readings)
    if not gaps.any():
        return values
    if quantity.replicates is not None and gaps.max() <= _WOBBLE * np.ptp(readings):
        notes.append(f"The input {one.name} differs a little between replicates, and their mean was used.")
        with np.errstate(invalid="ignore"):
            return np.bincount(own, readings, len(values)) / np.bincount(own, minlength=len(values))
    clash = own[gaps.argmax()]
    raise InputError(
        f"{one.place}: the input {one.name} has two values at time {points.time[clash]:g} of experiment "
        f"'{labels[points.experiment[clash]]}'. Give each setting its own label in a column headed 'experiment'."
    )
