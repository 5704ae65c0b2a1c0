"""Text tables: work out the encoding, delimiter, decimal mark and header row, then read the cells."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import BinaryIO

import pandas as pd

from sbml_boundary.errors import InputError
from sbml_boundary.measurements import limits
from sbml_boundary.measurements.tables.cells.headers import LABEL_ROLES, Header
from sbml_boundary.measurements.tables.cells.numbers import MISSING, decimal_mark, is_word
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.formats.decoding import decoded, first_lines
from sbml_boundary.measurements.tables.layouts.blocks import sheets_in
from sbml_boundary.measurements.tables.layouts.heading import Heading, cell_at, find_heading, missing_heading
from sbml_boundary.measurements.tables.layouts.leftovers import unused_numbers
from sbml_boundary.measurements.tables.layouts.runs.run_columns import may_be_runs
from sbml_boundary.measurements.tables.layouts.turned.across import runs_across
from sbml_boundary.measurements.tables.sheet import Row, Sheet

_DELIMITERS = ("\t", ";", ",", "|", " ")
# A larger file is taken for one plain table and left to pandas, unless its first rows show another layout.
_SMALL_BYTES = 4 << 20
_TINY_BYTES = 1 << 16  # from here pandas is tried first, since it is many times quicker
_NUMBER = r"(?:[-+.\d][-+.\de]*|-?nan?|-?inf)"
_NUMBERS = re.compile(rf"{_NUMBER}(?: +{_NUMBER})+", re.IGNORECASE)
_END = "\0"  # added as a last line: a quotation that is never closed swallows it
# Spellings that pandas' parser drops at full speed; rarer ones are caught cell by cell later.
_MISSING_SPELLINGS = sorted({"NaN", *MISSING, *map(str.upper, MISSING)})
# pandas before 3.1 loses the last digit of a float, unless it is told to take a slower way.
_EXACT = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}


def read_delimited(stream: BinaryIO, origin: str, choices: Choices) -> list[Sheet]:
    notes: list[str] = []
    first, *others = decoded(stream, origin, lambda reader: _read(stream, reader, origin, choices), notes)
    return [replace(first, notes=(*notes, *first.notes)), *others]


def delimited_rows(stream: BinaryIO, origin: str, notes: list[str]) -> list[Row]:
    """The cells of a small table that has no times, such as a plate map."""

    def read(reader: io.TextIOBase) -> list[Row]:
        head = first_lines(reader, origin)
        delimiter = max(_DELIMITERS[:-1], key=lambda mark: sum(mark in line for line in head.splitlines()))
        return _all_rows(reader, delimiter, origin)

    return decoded(stream, origin, read, notes)


def _read(stream: BinaryIO, reader: io.TextIOBase, origin: str, choices: Choices) -> list[Sheet]:
    size = stream.seek(0, io.SEEK_END)
    reader.seek(0)
    delimiter, rows, heading = _layout(first_lines(reader, origin), origin, choices)
    decimal = _decimal(rows[heading.first_row if heading else 0 :], delimiter)
    is_plain = heading is not None and not may_be_runs(heading.headers)
    if heading and is_plain and size > _SMALL_BYTES:
        sheets = [_large_sheet(reader, rows, heading, delimiter, decimal, origin)]
    elif (
        heading
        and is_plain
        and size > _TINY_BYTES
        and (sheet := _if_clean(reader, rows, heading, delimiter, decimal, origin))
    ):
        sheets = [sheet]
    else:
        rows = _all_rows(reader, delimiter, origin)
        if delimiter == " " and heading:
            _check_no_gaps(rows, heading, origin)
        sheets = sheets_in(rows, origin, choices, decimal)
    if not sheets:
        raise missing_heading(origin, rows, choices)
    return sheets


def _if_clean(
    reader: io.TextIOBase, rows: Sequence[Row], heading: Heading, delimiter: str, decimal: str | None, origin: str
) -> Sheet | None:
    """The quick way serves if every row has a time, and no word turns up in a column that began with numbers."""
    try:
        sheet = _large_sheet(reader, rows, heading, delimiter, decimal, origin)
    except InputError:
        return None
    finally:
        reader.seek(0)
    numbers = sheet.cells.drop(columns=_label_columns(rows, heading, sheet.headers))
    is_clean = heading.time in numbers and all(kind.kind in "fi" for kind in numbers.dtypes)
    return sheet if is_clean and numbers[heading.time].notna().all() else None


def _label_columns(rows: Sequence[Row], heading: Heading, headers: Sequence[Header]) -> list[int]:
    """These stay as written, where 'none' or 'NA' may be a level."""
    first = rows[heading.first_row] if heading.first_row < len(rows) else ()
    return [k for k, header in enumerate(headers) if header.role in LABEL_ROLES or is_word(cell_at(first, k))]


def _large_sheet(
    reader: io.TextIOBase, rows: Sequence[Row], heading: Heading, delimiter: str, decimal: str | None, origin: str
) -> Sheet:
    headers = heading.widened(max(map(len, rows[heading.first_row :]), default=0))
    labels = _label_columns(rows, heading, headers)
    for _ in islice(_rows(reader, delimiter), heading.first_row):
        pass
    try:
        cells = _cells(reader, delimiter, decimal, len(headers), labels)
    except pd.errors.ParserError as error:
        raise _malformed(error, origin, heading) from error
    cells.index += heading.first_row + 1
    if delimiter == " ":
        short = cells[0][cells[0].notna() & cells[len(heading.headers) - 1].isna()]
        for number in (number for number, cell in short.items() if not str(cell).startswith("#")):
            raise _short_row(origin, number, heading)
    unused = unused_numbers(rows[: heading.row], (), origin)
    return Sheet(origin, "", headers, cells, heading.row + 1, decimal, caption=heading.caption, unused=unused)


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":  # gnuplot and NumPy put '# ' before the headers
        lines = (re.sub(r"^[#%] +", "#", line.replace("\t", " ").strip()) for line in lines)
    for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
        yield [cell.strip() or None for cell in row]


def _all_rows(reader: io.TextIOBase, delimiter: str, origin: str) -> list[Row]:
    rows: list[Row] = []
    count = 0
    try:
        for row in _rows(chain(reader, [_END]), delimiter):
            rows.append(row)
            limits.check_cells(count := count + len(row), origin)
    except csv.Error:  # one enormous cell
        rows.append([])
    if rows.pop() != [_END]:
        raise InputError(f"{origin}, row {len(rows) + 1}: a quotation mark is never closed. Close or remove it.")
    return rows


def _layout(text: str, origin: str, choices: Choices) -> tuple[str, list[Row], Heading | None]:
    """The delimiter that splits a header row, naming time, into most cells. Spaces are the last resort.

    There is no heading if time runs across.
    """
    splits: dict[str, list[Row]] = {}
    layouts: list[tuple[str, list[Row], Heading]] = []
    lines = io.StringIO(text)
    for delimiter in _DELIMITERS:
        lines.seek(0)
        if delimiter == " " and not _may_be_blanks(splits, [layout[0] for layout in layouts], choices):
            break
        try:
            rows = list(islice(_rows(lines, delimiter), 2 * limits.MAX_TITLE_ROWS))
        except csv.Error:  # one enormous cell: not this delimiter, or a quote that is never closed
            continue
        splits[delimiter] = rows
        if all(len(row) < 2 for row in rows):
            continue
        if (heading := find_heading(rows, choices, origin)) and (
            heading.has_times or delimiter != " " or "\t" not in text
        ):
            layouts.append((delimiter, rows, heading))
    if not any(heading.has_times for _, _, heading in layouts):
        for delimiter, rows in splits.items():
            if runs_across(rows, choices):
                return delimiter, rows, None
    if layouts:
        return max(layouts, key=lambda layout: _columns_filled(*layout[1:]))
    if not splits:
        raise InputError(
            f"{origin} has a quotation mark that is never closed, or is not a table. Check its first rows."
        )
    if "\t" in text:
        splits.pop(" ", None)
    widest = max(splits.values(), key=lambda rows: max(map(len, rows[:1] + rows[-2:]), default=0))
    raise missing_heading(origin, widest, choices)


def _may_be_blanks(splits: dict[str, list[Row]], headed: list[str], choices: Choices) -> bool:
    """Tabs may be mixed with spaces. That shows where they leave several numbers in one cell, or no headers."""
    if headed == ["\t"]:
        return any(
            is_word(cell) and _NUMBERS.fullmatch(str(cell))
            for row in splits["\t"]
            for cell in row[:50]
            if cell and " " in str(cell)
        )
    if headed or runs_across(splits.get("\t", []), choices):
        return False
    return all(len(row) < 2 for mark, rows in splits.items() if mark != "\t" for row in rows[-2:])


def _columns_filled(rows: list[Row], heading: Heading) -> int:
    return sum(len(row) == len(heading.headers) for row in rows[heading.row :]) * len(heading.headers)


def _decimal(sample: Sequence[Row], delimiter: str) -> str | None:
    cells = [cell for row in sample for cell in row[:50] if isinstance(cell, str)]
    if mark := decimal_mark(cells):
        return mark
    marks = {match[1] for cell in cells if (match := re.fullmatch(r"[+-]?\d+([.,])\d{3}\s*", cell))}
    unusual = "." if delimiter == ";" else ","
    return None if unusual in marks else "," if "," in marks else "."


def _cells(reader: io.TextIOBase, delimiter: str, decimal: str | None, width: int, labels: list[int]) -> pd.DataFrame:
    missing = [""] if delimiter == " " else _MISSING_SPELLINGS
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # text among numbers is found later, with its row
        return pd.read_csv(
            reader,
            sep=r"\s+" if delimiter == " " else delimiter,
            decimal=decimal or ("," if delimiter == ";" else "."),  # so that the doubtful cells stay text
            header=None,
            names=range(width),
            index_col=False,
            dtype=dict.fromkeys(labels, object),
            na_values={column: [""] if column in labels else missing for column in range(width)},
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=delimiter != " ",
            **_EXACT,
        )


def _malformed(error: Exception, origin: str, heading: Heading) -> InputError:
    if match := re.search(r"Expected (\d+) fields in line (\d+), saw (\d+)", str(error)):
        return InputError(
            f"{origin}, row {int(match[2]) + heading.first_row}, column {int(match[1]) + 1}: the row has "
            f"{match[3]} cells and the others {match[1]}. Remove them, or quote text that holds the delimiter."
        )
    if match := re.search(r"inside string starting at row (\d+)", str(error)):
        row = int(match[1]) + heading.first_row + 1
        return InputError(f"{origin}, row {row}: a quotation mark is never closed. Close or remove it.")
    return InputError(f"{origin} cannot be read as a table ({error}). Save it again as CSV, TSV or xlsx.")


def _check_no_gaps(rows: Sequence[Row], heading: Heading, origin: str) -> None:
    """Between spaces an empty cell cannot be seen, and would shift its neighbours into the wrong columns."""
    for number, row in enumerate(rows[heading.first_row :], start=heading.first_row + 1):
        if 0 < len(row) < len(heading.headers) and not str(row[0]).startswith("#"):
            raise _short_row(origin, number, heading)


def _short_row(origin: str, number: int, heading: Heading) -> InputError:
    return InputError(
        f"{origin}, row {number}, column {len(heading.headers)} ('{heading.headers[-1].text}'): the row is short of "
        "cells, and spaces do not show which is missing. Write NA there, or separate the columns with commas or tabs."
    )
