"""Drop the rows of a sheet that hold no measurements, and read the times of the others."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from pandas.api import types

from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements.tables.cells.headers import tidy
from sbml_boundary.measurements.tables.cells.numbers import MISSING
from sbml_boundary.measurements.tables.cells.times import Times, read_times
from sbml_boundary.measurements.tables.sheet import Sheet, time_columns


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


def timed(sheet: Sheet, column: int, notes: list[str]) -> tuple[Sheet, Times]:
    """The rows that have a time, and their times."""
    times, unit = read_times(sheet, column), sheet.headers[column].unit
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
