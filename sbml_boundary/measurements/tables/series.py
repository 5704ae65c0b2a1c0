"""A sheet's measurements as numbers, each with its experiment, time and quantity."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements import limits
from sbml_boundary.measurements.tables.choices import Choices, find
from sbml_boundary.measurements.tables.layouts.cells import read_durations, read_labels, read_numbers
from sbml_boundary.measurements.tables.layouts.columns import Layout, find_layout, without_text_rows
from sbml_boundary.measurements.tables.layouts.experiments import filled_labels, find_experiments
from sbml_boundary.measurements.tables.layouts.headers import Header, Role
from sbml_boundary.measurements.tables.sheet import Sheet, no_rows
from sbml_boundary.measurements.units import seconds_in


@dataclass(frozen=True, eq=False)
class Series:
    """Readings of one species or known input."""

    name: str
    header: Header
    is_input: bool
    place: str
    values: Floats
    rows: Integers | slice
    errors: Floats | None = None  # standard deviations


@dataclass(frozen=True, eq=False)
class Readings:
    origin: str
    label: str
    experiment: Integers
    labels: list[str]
    time: Floats
    time_unit_seconds: float | None
    series: list[Series]
    structure: list[str]  # headers of the columns that say when and where
    ignored: list[Header]


def readings_of(sheet: Sheet, choices: Choices, *, alone: bool, notes: list[str]) -> Readings:
    notes.extend(sheet.notes)
    sheet = without_text_rows(sheet, notes)
    if sheet.cells.empty:
        raise no_rows(sheet.origin)
    layout = find_layout(sheet, choices)
    sheet, time, time_unit = _timed(sheet, layout.time, notes)
    ignored: list[Header] = []
    series = _wide_series(sheet, layout, choices)
    species = None
    if layout.species is not None:
        species, long_series, ignored = _long_series(sheet, layout, choices, notes)
        series += long_series
    experiment, labels = find_experiments(sheet, layout, time, species, alone=alone, notes=notes)
    _warn_of_undeclared_inputs(sheet, layout, series, experiment, notes)
    structure = [*layout.experiment, *layout.replicate, layout.time, layout.species, layout.value, layout.unit]
    headers = [sheet.headers[column].text for column in structure if column is not None]
    ignored += [sheet.headers[column] for column in sorted(layout.ignored)]
    return Readings(sheet.origin, sheet.label, experiment, labels, time, time_unit, series, headers, ignored)


def _timed(sheet: Sheet, column: int, notes: list[str]) -> tuple[Sheet, Floats, float | None]:
    """The rows that have a time, their times, and the seconds in the unit of time if it is stated."""
    unit = sheet.headers[column].unit
    stated = seconds_in(unit) or sheet.time_unit_seconds
    time, seconds = read_durations(sheet, column) or (read_numbers(sheet, column), stated)
    if unit and seconds is None:
        notes.append(f"{sheet.place(column)}: '{unit}' is not a known unit of time, so times were not converted.")
    if (untimed := np.isnan(time)).all():
        raise InputError(f"{sheet.place(column)}: the column has no data. Fill in the times.")
    if untimed.any():
        rows = listing(map(str, sheet.cells.index[untimed]), 5)
        notes.append(f"{sheet.origin}: dropped the rows without a time: {rows}.")
        sheet, time = replace(sheet, cells=sheet.cells[~untimed]), time[~untimed]
    return sheet, time, seconds


def _identify(header: Header, choices: Choices) -> tuple[str, bool] | None:
    """The name that a quantity goes by and whether it is a known input; None if it is not wanted."""
    model_id = choices.model_id(header)
    if header.is_input or model_id in choices.model_inputs and model_id not in choices.observed:
        return model_id or header.name, True
    name = model_id
    if choices.names is None:
        name = find(header.spellings, {name: name for name in choices.observed}) or header.name
    if name is None or choices.observed and name not in choices.observed:
        return None
    return name, False


def _identify_all(headers: list[Header], choices: Choices) -> list[tuple[str, bool] | None]:
    """Where `A` is spelled exactly, a column `a` beside it is something else."""
    found = [_identify(header, choices) for header in headers]
    exact = {header.name for header, identity in zip(headers, found, strict=True) if identity}
    for k, (header, identity) in enumerate(zip(headers, found, strict=True)):
        if identity and identity[0] in exact - {header.name} and identity[0].casefold() == header.name.casefold():
            found[k] = None
    return found


def _wide_series(sheet: Sheet, layout: Layout, choices: Choices) -> list[Series]:
    identities = _identify_all([sheet.headers[column] for column in layout.quantities], choices)
    limits.check_species(len({identity for identity in identities if identity}), sheet.origin)
    series = []
    seen: dict[tuple[str, str], int] = {}
    for column, identity in zip(layout.quantities, identities, strict=True):
        if identity is None:
            layout.ignored.append(column)
            continue
        (name, is_input), header = identity, sheet.headers[column]
        if (first := seen.setdefault((name, header.replicate), column)) != column:
            raise InputError(
                f"{sheet.place(column)}: a duplicate of column {first + 1}; both hold {name}. "
                f"Remove or rename one, or head replicates '{name} rep1' and '{name} rep2'."
            )
        bars = [k for k, other in enumerate(sheet.headers) if other.error_of == header.name]
        errors = read_numbers(sheet, bars[0]) if bars and choices.names is not None else None
        values = read_numbers(sheet, column)
        series.append(Series(name, header, is_input, sheet.place(column), values, slice(None), errors))
    return series


def _long_series(
    sheet: Sheet, layout: Layout, choices: Choices, notes: list[str]
) -> tuple[Integers, list[Series], list[Header]]:
    assert layout.species is not None and layout.value is not None
    codes, labels = filled_labels(sheet, layout.species, notes)
    limits.check_species(0 if choices.observed or choices.names else len(labels), sheet.origin)
    headers = [choices.header(label) for label in labels]
    identities = _identify_all(headers, choices)
    limits.check_species(len({identity for identity in identities if identity}), sheet.origin)
    values = read_numbers(sheet, layout.value)
    unit_codes, units = (np.full_like(codes, -1), []) if layout.unit is None else read_labels(sheet, layout.unit)
    series, ignored = [], []
    for (code, unit_code), rows in pd.Series(codes).groupby([codes, unit_codes]).indices.items():
        header, identity = headers[code], identities[code]
        if identity is None or header.role is Role.IGNORE and header.mapped_as:
            ignored.append(header)
            continue
        unit = units[unit_code] if unit_code >= 0 else header.unit or sheet.headers[layout.value].unit
        place = sheet.place(layout.value, sheet.cells.index[rows[0]])
        series.append(Series(identity[0], replace(header, unit=unit), identity[1], place, values[rows], rows))
    return codes, series, ignored


def _warn_of_undeclared_inputs(
    sheet: Sheet, layout: Layout, series: list[Series], experiment: Integers, notes: list[str]
) -> None:
    """Something that is set for each experiment, and left out, would pass for a hidden species."""
    if experiment.max() == 0:
        return
    inputs = {one.header.text for one in series if one.is_input}
    for column in dict.fromkeys(layout.quantities + layout.ignored):
        header, cells = sheet.headers[column], sheet.cells[column]
        if header.text in inputs or header.role is Role.IGNORE or not pd.api.types.is_numeric_dtype(cells):
            continue
        values = cells.to_numpy(dtype=float, na_value=np.nan)
        changes = values[1:] != values[:-1]
        if not changes.any() or np.any(changes & (experiment[1:] == experiment[:-1])):
            continue
        if (cells.groupby(experiment).nunique() == 1).all():
            notes.append(
                f"'{header.text}' is constant in each experiment and differs between them. "
                f"If it is a dose or a setting, declare it: --inputs '{header.text}'."
            )
