"""Text tables: work out the encoding, delimiter, decimal mark and header row, then let pandas read the rest."""

from __future__ import annotations

import codecs
import csv
import io
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO

import pandas as pd

from sbml_boundary.errors import InputError
from sbml_boundary.measurements import limits
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.layouts.cells import MISSING, decimal_mark
from sbml_boundary.measurements.tables.layouts.headers import LABEL_ROLES
from sbml_boundary.measurements.tables.sheet import Heading, Sheet, find_heading, missing_heading
from sbml_boundary.network.loading.text_files import BYTE_ORDER_MARKS

_DELIMITERS = ("\t", ";", ",", "|", " ")
_HEAD_BYTES = 1 << 20
_LEGACY = "cp1252"
# Spellings that pandas' parser drops at full speed; rarer ones are caught cell by cell later.
_MISSING_SPELLINGS = sorted({"NaN", *MISSING, *map(str.upper, MISSING)})


def read_delimited(stream: BinaryIO, origin: str, label: str, choices: Choices) -> Sheet:
    head = stream.read(_HEAD_BYTES)
    _check_length(stream, head, origin)
    encoding = _unicode_encoding(head)
    try:
        return _read(stream, head, encoding, origin, label, choices)
    except UnicodeError as error:
        if encoding != "utf-8-sig":
            raise InputError(f"{origin} is damaged {encoding.upper()} text. Save it again as UTF-8.") from error
        return _read(stream, head, _LEGACY, origin, label, choices)


def _unicode_encoding(head: bytes) -> str:
    """The encoding that a file's first bytes point to, supposing that it is Unicode."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[:400:2].count(0), head[1:400:2].count(0)
    if max(even, odd) > len(head[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


def _check_length(stream: BinaryIO, head: bytes, origin: str) -> None:
    """Counting line ends is far quicker than parsing."""
    line_end = b"\n" if b"\n" in head else b"\r"
    lines = head.count(line_end) - 1
    while block := stream.read(_HEAD_BYTES):
        lines += block.count(line_end)
        limits.check_rows(lines, origin)


def _read(stream: BinaryIO, head: bytes, encoding: str, origin: str, label: str, choices: Choices) -> Sheet:
    errors = "backslashreplace" if encoding == _LEGACY else "strict"
    text = codecs.getincrementaldecoder(encoding)(errors).decode(head)
    if "\0" in text:
        raise InputError(f"{origin} is not a text table. Save it as CSV, TSV or xlsx.")
    if text.lstrip().startswith(("<", "{")):
        raise InputError(f"{origin} holds XML, HTML or JSON, not a table. Give measurements as CSV, TSV or xlsx.")
    delimiter, rows, heading = _layout(text, origin, choices)
    sample = rows[heading.rows_before_data :]
    decimal = _decimal(sample, delimiter)
    width = max(len(heading.headers), *map(len, sample), 0)
    headers = heading.headers + [choices.header("")] * (width - len(heading.headers))
    labels = [column for column, header in enumerate(headers) if header.role in LABEL_ROLES]
    stream.seek(0)
    reader = io.TextIOWrapper(stream, encoding, errors)
    try:
        for _ in islice(_rows(reader, delimiter), heading.rows_before_data):
            pass
        cells = _cells(reader, delimiter, decimal, width, labels)
    except pd.errors.ParserError as error:
        raise _malformed(error, origin, heading) from error
    finally:
        reader.detach()
    cells.index += heading.rows_before_data + 1
    notes = [f"{origin} is not Unicode and was read as Windows-1252. If names look wrong, save it as UTF-8."]
    sheet = Sheet(origin, label, headers, cells, heading.row, decimal, tuple(notes * (encoding == _LEGACY)))
    if delimiter == " ":
        _check_no_gaps(sheet, len(heading.headers) - 1)
    return sheet


def _rows(lines: io.TextIOBase, delimiter: str) -> Iterator[list[str]]:
    source = map(str.strip, lines) if delimiter == " " else lines
    return csv.reader(source, delimiter=delimiter, skipinitialspace=True)


def _layout(text: str, origin: str, choices: Choices) -> tuple[str, list[list[str]], Heading]:
    """The delimiter that splits a header row, naming time, into most cells. Spaces are the last resort."""
    splits: list[list[list[str]]] = []
    layouts: list[tuple[str, list[list[str]], Heading]] = []
    for delimiter in _DELIMITERS:
        if delimiter == " " and (layouts or any(len(row) > 1 for rows in splits for row in rows[-2:])):
            break
        try:
            rows = list(islice(_rows(io.StringIO(text, newline=None), delimiter), 2 * limits.MAX_TITLE_ROWS))
        except csv.Error:  # one enormous cell: not this delimiter, or a quote that is never closed
            continue
        splits.append(rows)
        if heading := find_heading(rows, choices, origin):
            if delimiter == " " and heading.headers[0].text in ("#", "%"):
                heading = Heading(heading.row, heading.headers[1:], heading.rows_before_data)
            layouts.append((delimiter, rows, heading))
    if layouts:
        return max(layouts, key=lambda layout: _columns_filled(*layout[1:]))
    if not splits:
        raise InputError(
            f"{origin} has a quotation mark that is never closed, or is not a table. Check its first rows."
        )
    raise missing_heading(origin, max(splits, key=lambda rows: max(map(len, rows[:1] + rows[-2:]), default=0)))


def _columns_filled(rows: list[list[str]], heading: Heading) -> int:
    return sum(len(row) == len(heading.headers) for row in rows[heading.row - 1 :]) * len(heading.headers)


def _decimal(sample: list[list[str]], delimiter: str) -> str | None:
    cells = [cell for row in sample for cell in row[:50]]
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
        )


def _malformed(error: Exception, origin: str, heading: Heading) -> InputError:
    if match := re.search(r"Expected (\d+) fields in line (\d+), saw (\d+)", str(error)):
        return InputError(
            f"{origin}, row {int(match[2]) + heading.rows_before_data}, column {int(match[1]) + 1}: the row has "
            f"{match[3]} cells and the others {match[1]}. Remove them, or quote text that holds the delimiter."
        )
    if match := re.search(r"inside string starting at row (\d+)", str(error)):
        row = int(match[1]) + heading.rows_before_data + 1
        return InputError(f"{origin}, row {row}: a quotation mark is never closed. Close or remove it.")
    return InputError(f"{origin} cannot be read as a table ({error}). Save it again as CSV, TSV or xlsx.")


def _check_no_gaps(sheet: Sheet, last: int) -> None:
    """Between spaces an empty cell cannot be seen, and would shift its neighbours into the wrong columns."""
    first = sheet.cells[0]
    short = first[first.notna() & sheet.cells[last].isna()]
    if rows := [row for row, cell in short.items() if not str(cell).startswith("#")]:
        raise InputError(
            f"{sheet.place(last, rows[0])}: the row is short of cells, and spaces do not show which is missing. "
            "Write NA there, or separate the columns with commas or tabs."
        )
