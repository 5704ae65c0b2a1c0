"""A sheet's measurements as numbers, each with its experiment, time and quantity."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.errors import InputError
from sbml_boundary.measurements import limits
from sbml_boundary.measurements.clean_table import ColumnUse
from sbml_boundary.measurements.tables.cells import names
from sbml_boundary.measurements.tables.cells.headers import Header, Role, joined_units
from sbml_boundary.measurements.tables.cells.numbers import Values, numbers_if_any, read_labels, read_values
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.meaning.censoring import censored
from sbml_boundary.measurements.tables.meaning.columns import Layout, find_layout, why_unused, why_unwanted
from sbml_boundary.measurements.tables.meaning.error_bars import standard_deviations, without_mean
from sbml_boundary.measurements.tables.meaning.experiments import find_experiments
from sbml_boundary.measurements.tables.meaning.identities import Kind, identify_all, with_unit_in_name
from sbml_boundary.measurements.tables.meaning.labels import Labelling, Rows, count_of, filled_labels, without_slips
from sbml_boundary.measurements.tables.meaning.rows import timed, without_summaries, without_text_rows
from sbml_boundary.measurements.tables.sheet import Refusals, Sheet, no_rows, no_time_column, time_columns
from sbml_boundary.measurements.units import logarithm_in, stated_unit


@dataclass(frozen=True, eq=False)
class Series:
    """Readings of one quantity."""

    name: str
    header: Header
    kind: Kind
    place: str
    values: Values
    rows: Integers | slice
    errors: Floats | None = None  # standard deviations
    error_headers: tuple[str, ...] = ()
    why_spare: str = ""
    is_factor: bool = False  # it told experiments apart


@dataclass(frozen=True, eq=False)
class Readings:
    sheet: Sheet
    experiments: Labelling
    replicates: Labelling | None
    time: Floats
    time_unit_seconds: float | None
    series: list[Series]
    columns: list[ColumnUse]  # those that are not in `series`
    ignored: list[Header]
    is_clock: bool = False


def readings_of(sheet: Sheet, choices: Choices, *, alone: bool, notes: list[str]) -> Readings:
    notes.extend(sheet.notes)
    if not time_columns(sheet.headers):  # it stood among the runs
        raise no_time_column(sheet.origin, [header.text for header in sheet.headers])
    sheet = without_summaries(without_text_rows(sheet, notes), notes)
    if sheet.cells.empty:
        raise no_rows(sheet.origin)
    layout = find_layout(sheet, choices)
    refusals, species = Refusals(), None
    with refusals.noting():
        sheet, times = timed(sheet, layout.time, notes)
        rows = Rows(times.values, np.zeros(len(times.values), np.intp))
        if layout.species is not None:
            species = without_slips(filled_labels(sheet, layout.species, notes), rows, notes, of_species=True)
            rows = Rows(times.values, species[0])
        experiments, replicates = find_experiments(sheet, layout, choices, rows, alone=alone, notes=notes)
        _set_aside_labels(sheet, layout, choices, experiments[0])
    series = _wide_series(sheet, layout, choices, refusals, notes)
    with refusals.noting():
        values = None if layout.value is None else _values(sheet, layout.value, layout, species and species[0])
    refusals.raise_any()
    unwanted: list[Header] = []
    if species and values:
        long_series, unwanted = _long_series(sheet, layout, choices, species, values, notes)
        series += long_series
    series += _spare_series(sheet, layout, choices)
    columns = _other_columns(sheet, layout, series)
    columns += [ColumnUse(each.text, "ignored", each.why_ignored or why_unwanted(each, choices)) for each in unwanted]
    ignored = unwanted + [sheet.headers[column] for column in (*layout.ignored, *layout.unexplained)]
    return Readings(
        sheet, experiments, replicates, times.values, times.unit_seconds, series, columns, ignored, times.is_clock
    )


def _values(sheet: Sheet, column: int, layout: Layout, series: Integers | None = None) -> Values:
    values = read_values(sheet, column)
    return censored(sheet, layout.censoring.get(column, {}), values, sheet.headers[column].unit, series)


def _set_aside_labels(sheet: Sheet, layout: Layout, choices: Choices, experiments: Integers) -> None:
    """A column such as '10 nM', or '0, 5, control', that is the same throughout each experiment describes it."""
    for column in list(layout.quantities):
        if sheet.cells[column].dtype.kind == "O" and not choices.knows(sheet.headers[column]):
            codes = read_labels(sheet, column)[0] + 1
            is_steady = column in layout.factors or count_of(experiments, codes) == experiments.max() + 1
            if is_steady and len(layout.quantities) > 1 and not _is_readable(sheet, column):
                layout.quantities.remove(column)
                layout.unexplained.append(column)


def _is_readable(sheet: Sheet, column: int) -> bool:
    try:
        read_values(sheet, column)
    except InputError:
        return False
    return True


def _wide_series(sheet: Sheet, layout: Layout, choices: Choices, refusals: Refusals, notes: list[str]) -> list[Series]:
    headers = [sheet.headers[column] for column in layout.quantities]
    series = []
    seen: dict[tuple[str, str], int] = {}
    for column, header, identity in zip(
        layout.quantities, headers, identify_all(headers, choices, sheet.origin), strict=True
    ):
        if identity is None:
            layout.ignored[column] = why_unwanted(header, choices)
            continue
        name, kind = identity
        header = with_unit_in_name(header, choices)
        if kind is Kind.LIKELY_SPECIES and column in layout.error_bars:
            name = without_mean(name)
        with refusals.noting():
            if (first := seen.setdefault((name, header.replicate), column)) != column:
                raise InputError(
                    f"{sheet.place(column)}: a duplicate of column {first + 1}; both hold {name}. Remove or rename "
                    f"one, or head replicates '{name} rep1' and '{name} rep2'. For runs, give --columns '*=experiment'."
                )
            one = Series(name, header, kind, sheet.place(column), _values(sheet, column, layout), slice(None))
            series.append(_with_errors(replace(one, is_factor=column in layout.factors), sheet, layout, column, notes))
    return series


def _with_errors(one: Series, sheet: Sheet, layout: Layout, column: int, notes: list[str]) -> Series:
    bars = layout.error_bars.get(column) if one.kind is not Kind.INPUT else None
    if not (found := bars and standard_deviations(sheet, bars, one.values.numbers, one.header.unit, notes)):
        return one
    return replace(one, errors=found[0], error_headers=tuple(sheet.headers[k].text for k in found[1]))


def _long_series(
    sheet: Sheet, layout: Layout, choices: Choices, species: Labelling, values: Values, notes: list[str]
) -> tuple[list[Series], list[Header]]:
    """The wanted quantities, and the headers of the others."""
    assert layout.value is not None
    codes, labels = species
    limits.check_species(0 if choices.observed or choices.names else len(labels), sheet.origin)
    headers = [replace(header := choices.header(label), is_species=not header.is_input) for label in labels]
    identities = identify_all(headers, choices, sheet.origin)
    whole = Series("", sheet.headers[layout.value], Kind.SPECIES, "", values, slice(None))
    whole = _with_errors(whole, sheet, layout, layout.value, notes)
    unit_codes, units = (np.full_like(codes, -1), []) if layout.unit is None else read_labels(sheet, layout.unit)
    series, unwanted = [], []
    for (code, unit_code), rows in pd.Series(codes).groupby([codes, unit_codes]).indices.items():
        header, identity = headers[code], identities[code]
        if identity is None or header.role is Role.IGNORE and header.mapped_as:
            unwanted.append(header)
            continue
        header = with_unit_in_name(header, choices)
        unit = stated_unit(units[unit_code]) if unit_code >= 0 else header.unit or whole.header.unit
        header = replace(header, unit=unit if logarithm_in(unit)[0] else joined_units(whole.header.unit, unit))
        place = sheet.place(layout.value, sheet.cells.index[rows[0]])
        errors = None if whole.errors is None else whole.errors[rows]
        series.append(
            Series(identity[0], header, identity[1], place, values.at(rows), rows, errors, whole.error_headers)
        )
    return series, unwanted


def _spare_series(sheet: Sheet, layout: Layout, choices: Choices) -> list[Series]:
    series = []
    for column in layout.unexplained:
        why = why_unused(sheet, column, layout, choices)
        header, numbers = _settings_in(sheet, column)
        is_label = header.role is not None or names.names_a_counter(header.text) and len(header.text) > 1
        if numbers is not None and not is_label and header.text:
            one = Series(header.name, header, Kind.SPARE, sheet.place(column), Values(numbers), slice(None))
            series.append(replace(one, why_spare=why, is_factor=column in layout.factors))
        elif column in layout.factors:
            layout.experiment.append(column)
        else:
            layout.ignored[column] = why
    return series


def _settings_in(sheet: Sheet, column: int) -> tuple[Header, Floats | None]:
    """A column's numbers, also if each has its unit."""
    header = sheet.headers[column]
    if sheet.cells[column].dtype.kind in "fiub":
        return header, numbers_if_any(sheet, column)
    codes, labels = read_labels(sheet, column)
    if doses := names.doses_in(labels):
        return replace(header, unit=doses[1]), np.append(doses[0], np.nan)[codes]
    return header, None


def _other_columns(sheet: Sheet, layout: Layout, series: list[Series]) -> list[ColumnUse]:
    uses = dict.fromkeys(layout.experiment, "experiment") | dict.fromkeys(layout.replicate, "replicate")
    roles = {"time": layout.time, "names of species": layout.species, "values": layout.value, "units": layout.unit}
    uses |= {column: use for use, column in roles.items() if column is not None}
    uses |= {column: "limits" for columns in layout.censoring.values() for column in columns.values()}
    used_bars = {text for one in series for text in one.error_headers}
    ignored = {
        column: "error bars that were not used"
        for bars in layout.error_bars.values()
        for column in bars.columns
        if sheet.headers[column].text not in used_bars
    }
    columns = [ColumnUse(sheet.headers[column].text, use) for column, use in uses.items()]
    ignored |= layout.ignored
    return columns + [ColumnUse(sheet.headers[column].text, "ignored", ignored[column]) for column in sorted(ignored)]
