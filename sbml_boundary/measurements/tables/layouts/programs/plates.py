"""What plate readers write: a whole plate for each time, rows for reads that never came, and a 24-hour clock."""

import string
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from sbml_boundary.errors import InputError
from sbml_boundary.measurements.tables.cells.headers import Header, parse_header
from sbml_boundary.measurements.tables.cells.names import names_a_counter, names_a_temperature
from sbml_boundary.measurements.tables.cells.times import duration_of, past_midnight, read_times
from sbml_boundary.measurements.tables.layouts.dates import date_column, with_dates
from sbml_boundary.measurements.tables.sheet import Sheet, time_columns

_PLATE_ROWS = {6: 4, 8: 6, 12: 8, 24: 16}  # by the number of columns


def is_housekeeping(header: Header) -> bool:
    """The temperature or the cycle, which readers write beside their wells."""
    is_counter = len(header.text) > 1 and names_a_counter(header.text)  # X and N are common species
    return not header.is_species and (is_counter or names_a_temperature(header.text))


def with_wells_as_columns(sheet: Sheet) -> Sheet:
    """SoftMax's plate format: columns 1 to 12, and eight rows for each time, which stands in the first of them."""
    numbered = [column for column, header in enumerate(sheet.headers) if header.text.isdigit()]
    height = _PLATE_ROWS.get(len(numbered))
    if not height or [sheet.headers[k].text for k in numbered] != [str(k + 1) for k in range(len(numbered))]:
        return sheet
    time = time_columns(sheet.headers)[0]
    firsts = sheet.cells.index[sheet.cells[time].notna()]
    if len(firsts) < 2 or len(firsts) == len(sheet.cells) or np.diff(firsts).min() < height:
        return sheet
    places = [(0, time)] + [(row, column) for row in range(height) for column in numbered]
    wells = [parse_header(f"{string.ascii_uppercase[row]}{sheet.headers[column].text}") for row, column in places[1:]]
    columns = [sheet.cells[column].reindex(firsts + row).set_axis(firsts) for row, column in places]

    def locate(column: int, entry: Any) -> tuple[Any, int | None]:
        return sheet.position(places[column][1], None if entry is None else entry + places[column][0])

    cells = pd.DataFrame(dict(enumerate(columns)))
    return replace(sheet, headers=[sheet.headers[time], *wells], cells=cells, locate=locate)


def without_padding(sheet: Sheet) -> Sheet:
    """When a run is stopped early, BioTek fills the rest of the table with empty rows at time 0:00:00."""
    time = time_columns(sheet.headers)[0]
    if sheet.cells.empty or not _is_zero(sheet.cells[time].iloc[-1]):
        return sheet
    times = sheet.cells[time].tolist()
    others = [k for k, header in enumerate(sheet.headers) if k != time and not is_housekeeping(header)]
    empty = (sheet.cells[others].isna() | sheet.cells[others].isin([0])).all(axis="columns").to_numpy()
    end = len(times)
    while end > 1 and empty[end - 1] and _is_zero(times[end - 1]):
        end -= 1
    if end == len(times) or _falls(times[:end]):
        return sheet
    note = f"{sheet.origin}: dropped {len(times) - end:,} empty rows at time 0 from the end."
    return replace(sheet, cells=sheet.cells.iloc[:end], notes=(*sheet.notes, note))


def with_days(sheet: Sheet) -> Sheet:
    """A clock that ran past midnight, or has dates beside it, as seconds since its first day began."""
    column = time_columns(sheet.headers)[0]
    if types.is_numeric_dtype(sheet.cells[column]):
        return sheet
    try:
        times = read_times(sheet, column, in_hours=(is_dated := date_column(sheet) is not None))
    except InputError:  # it is refused later, with all other problems
        return sheet
    if is_dated:
        return with_dates(sheet, times)
    if not times.is_clock or times.unit_seconds != 1 or (values := past_midnight(times.values)) is times.values:
        return sheet
    cells, headers = sheet.cells.copy(), list(sheet.headers)
    cells[column], headers[column] = values, replace(headers[column], unit="s")
    note = f"{sheet.place(column)}: the clock passes midnight, and the days were added."
    return replace(sheet, cells=cells, headers=headers, notes=(*sheet.notes, note), is_clock=True)


def _falls(times: Sequence[object]) -> bool:
    """Where time runs backwards, the last row is the start."""
    first, last = (duration_of(cell) for cell in (times[0], times[-1]))
    return bool(first and last and first.number > last.number)


def _is_zero(cell: object) -> bool:
    duration = duration_of(cell)
    return duration is not None and duration.number == 0
