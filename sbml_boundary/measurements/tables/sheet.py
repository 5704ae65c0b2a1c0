"""One rectangle of cells under a row of headers, wherever it came from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements.limits import MAX_TITLE_ROWS, check_columns
from sbml_boundary.measurements.tables.choices import Choices, shortened
from sbml_boundary.measurements.tables.layouts.headers import Header, Role, tidy
from sbml_boundary.measurements.units import seconds_in

Rows = Sequence[Sequence[Any]]


@dataclass(frozen=True, eq=False)
class Sheet:
    origin: str  # for messages, such as "'runs.xlsx', sheet 'A'"
    label: str  # names the experiment if no column does
    headers: list[Header]
    cells: pd.DataFrame  # columns by position; the index holds the row numbers that the user sees
    header_row: int | None = None
    decimal: str | None = "."  # None if the cells do not show which mark is meant
    notes: tuple[str, ...] = ()
    time_unit_seconds: float | None = None  # where the format fixes it

    def place(self, column: int, row: object = None) -> str:
        """Where a cell is; without a row, where the column's header is."""
        row = self.header_row if row is None else row
        text = self.headers[column].text
        title = f"column {column + 1}" + (f" ('{shortened(text)}')" if text else "")
        return f"{self.origin}, {title}" if row is None else f"{self.origin}, row {row}, {title}"


@dataclass(frozen=True)
class Heading:
    """The header row among a file's first rows."""

    row: int  # counted from 1
    headers: list[Header]
    rows_before_data: int


def find_heading(rows: Rows, choices: Choices, origin: str) -> Heading | None:
    """The last row that names a time column before the times begin. What stands above it is a title."""
    heading = None
    for number, row in enumerate(rows[: MAX_TITLE_ROWS + 2], start=1):
        check_columns(len(row), origin)
        texts = ["" if cell is None else tidy(cell) for cell in row]
        if heading:
            cell = "".join(texts[time_columns(heading.headers)[0] :][:1])
            if cell.lstrip("+-−.,")[:1].isdigit():
                break
            if number == heading.row + 1 and seconds_in(cell.strip("()[]")):
                heading = _with_units(heading, texts)
                continue
        if sum(map(bool, texts)) > 1:
            headers = [choices.header(text) for text in texts]
            if time_columns(headers) and not _is_setting(headers):
                heading = Heading(number, headers, number)
    return heading


def time_columns(headers: Sequence[Header]) -> list[int]:
    times = [column for column, header in enumerate(headers) if header.role is Role.TIME]
    outright = [column for column in times if not headers[column].tentative]
    return outright or [column for column in times if headers[column].text != "T"] or times


def no_time_column(origin: str, texts: Sequence[str], row: int | None = None) -> InputError:
    where = origin if row is None else f"{origin}, row {row}"
    quoted = listing(repr(shortened(text)) for text in texts if text)
    return InputError(
        f"{where}: no time column among {quoted}. The table needs a row of "
        "headers, with time running down a column. Head it 'time', or name it: --columns 'HEADER=time'."
    )


def no_rows(origin: str) -> InputError:
    return InputError(f"{origin} has headers but no data. Add a row for each time point.")


def missing_heading(origin: str, rows: Rows) -> InputError:
    """Quote the first of the fullest rows, which is most likely meant as the headers."""
    filled = [[tidy(cell) for cell in row if cell is not None and tidy(cell)] for row in rows]
    fullest = max(filled, key=len, default=[])
    if not fullest:
        return InputError(f"{origin} is empty. It needs a row of headers, then a row for each time point.")
    if len(fullest) == 1:
        return InputError(f"{origin} has a single column. It needs one for time and one for each species.")
    return no_time_column(origin, fullest, filled.index(fullest) + 1)


def _is_setting(headers: Sequence[Header]) -> bool:
    """Instruments write lines such as 'Time, 10:42:07' above their tables."""
    texts = [header.text for header in headers if header.text]
    return len(texts) == 2 and ":" in texts[1] and texts[1][0].isdigit()


def _with_units(heading: Heading, texts: Sequence[str]) -> Heading:
    units = [text.strip("()[]") for text in texts] + [""] * len(heading.headers)
    headers = [replace(header, unit=unit or header.unit) for header, unit in zip(heading.headers, units, strict=False)]
    return Heading(heading.row, headers, heading.row + 1)
