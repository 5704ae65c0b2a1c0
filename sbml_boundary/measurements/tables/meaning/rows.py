"""Drop the rows of a sheet that hold no measurements, and read the times of the others."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pandas.api import types

from sbml_boundary.common.arrays import Booleans, Integers
from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements.tables.cells.headers import Role, tidy
from sbml_boundary.measurements.tables.cells.names import summaries_among, summary_in
from sbml_boundary.measurements.tables.cells.numbers import MISSING, read_labels
from sbml_boundary.measurements.tables.cells.times import Times, read_times
from sbml_boundary.measurements.tables.sheet import Sheet, time_columns

_LABELS = (Role.EXPERIMENT, Role.REPLICATE, Role.SPECIES)


def without_text_rows(sheet: Sheet, notes: list[str]) -> Sheet:
    """Drop comments, captions and repeats of the header row."""
    time = sheet.cells[time_columns(sheet.headers)[0]]
    suspects = time.isna().to_numpy()
    if not types.is_numeric_dtype(time):
        words = [cell for cell in time.unique() if isinstance(cell, str) and not cell.strip()[:1].isdigit()]
        suspects = suspects | time.isin(words).to_numpy()
    if not suspects.any():
        return sheet
    rows = sheet.cells[suspects]
    empty = rows.isna().all(axis="columns")
    headers = [header.text for header in sheet.headers]
    blank, dropped = list(rows.index[empty]), []
    for number, *row in rows[~empty].itertuples():
        texts = ["" if pd.isna(cell) else tidy(cell) for cell in row]
        filled = [text for text in texts if text]
        if not filled:
            blank.append(number)
        elif texts == headers or filled[0].startswith("# ") or len(filled) == 1 and _is_caption(filled[0]):
            dropped.append(number)
    if dropped:
        notes.append(f"{sheet.origin}: skipped rows that are no readings: {_numbers(sheet, dropped)}.")
    return replace(sheet, cells=sheet.cells.drop(index=blank + dropped))


def without_summaries(sheet: Sheet, notes: list[str]) -> Sheet:
    """Drop rows such as 'Total', 'Mean' and 'SD'. A whole course called 'total' may be measured, and stays."""
    time = time_columns(sheet.headers)[0]
    dropped = np.zeros(len(sheet.cells), bool)
    for column, header in enumerate(sheet.headers):
        if not types.is_numeric_dtype(sheet.cells[column]) and (column in (0, time) or header.role in _LABELS):
            dropped |= _summary_rows(*read_labels(sheet, column), header.role)
    if not dropped.any():
        return sheet
    notes.append(
        f"{sheet.origin}: skipped rows that sum up others: {_numbers(sheet, list(sheet.cells.index[dropped]))}."
    )
    return replace(sheet, cells=sheet.cells[~dropped])


def _summary_rows(codes: Integers, labels: list[str], role: Role | None) -> Booleans:
    is_named = np.array([summary_in(label) is not None for label in labels] + [False])
    if role is not Role.TIME and is_named.any():
        sizes = np.bincount(codes % len(is_named), minlength=len(is_named))
        is_course = sizes >= max(2, sizes[:-1][~is_named[:-1]].max(initial=0) / 2 * (role is not Role.SPECIES))
        is_course[codes[1:][codes[1:] == codes[:-1]]] = True
        is_written_once = sizes[-1] > len(codes) / 2
        is_course[codes[:-1][codes[1:] < 0]] |= is_written_once
        is_named &= ~is_course & is_course.any() | np.append(summaries_among(labels), False)
    rows: Booleans = is_named[codes]
    return rows


def timed(sheet: Sheet, column: int, notes: list[str], in_hours: bool = False) -> tuple[Sheet, Times]:
    """The rows that have a time, and their times."""
    times, unit = read_times(sheet, column, in_hours), sheet.headers[column].unit
    if unit and times.unit_seconds is None:
        notes.append(f"{sheet.place(column)}: '{unit}' is not a known unit of time, so times were not converted.")
    if (untimed := np.isnan(times.values)).all():
        raise InputError(f"{sheet.place(column)}: the column has no data. Fill in the times.")
    if untimed.any():
        rows = _numbers(sheet, list(sheet.cells.index[untimed]))
        notes.append(f"{sheet.origin}: dropped the rows without a time: {rows}.")
        sheet, times = replace(sheet, cells=sheet.cells[~untimed]), times._replace(values=times.values[~untimed])
    return sheet, times


def _is_caption(text: str) -> bool:
    return text.casefold() not in MISSING and not text.lstrip("+-−.,")[:1].isdigit()


def _numbers(sheet: Sheet, entries: list[object]) -> str:
    return listing((str(sheet.position(0, entry)[0]) for entry in entries), 5)
