"""Excel workbooks: every visible sheet that has a time column."""

from __future__ import annotations

import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any, BinaryIO

import openpyxl
import pandas as pd

from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements import limits
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.layouts.cells import decimal_mark
from sbml_boundary.measurements.tables.sheet import Sheet, find_heading, missing_heading, no_rows


def read_workbook(stream: BinaryIO, origin: str, label: str, choices: Choices) -> list[Sheet]:
    try:
        _check_size(stream, origin)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            sheets = _sheets(book, origin, choices)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its ZIP and XML parsers raise
        raise InputError(f"{origin} is not a readable Excel workbook ({error}). Save it as xlsx or CSV.") from error
    return sheets if len(sheets) > 1 else [replace(sheets[0], label=label)]


def _check_size(stream: BinaryIO, origin: str) -> None:
    with zipfile.ZipFile(stream) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_WORKBOOK_BYTES:
            raise InputError(f"{origin} unpacks to more than {limits.MAX_WORKBOOK_BYTES >> 30} GB. Save it as CSV.")


def _sheets(book: Any, origin: str, choices: Choices) -> list[Sheet]:
    sheets, skipped, refusals = [], [], []
    for page in book.worksheets:
        if page.sheet_state != "visible":
            skipped.append(f"'{page.title}' (hidden)")
            continue
        where = f"{origin}, sheet '{page.title}'"
        page.reset_dimensions()  # some programs record the wrong extent
        rows = map(_trimmed, page.iter_rows(values_only=True))
        head = list(islice(rows, limits.MAX_TITLE_ROWS + 2))
        if sheet := _sheet(head, rows, where, page.title, choices):
            sheets.append(sheet)
        elif any(head):
            skipped.append(f"'{page.title}' (no time column with data)")
            refusal = no_rows(where) if find_heading(head, choices, where) else missing_heading(where, head)
            refusals.append((sum(map(len, head)), refusal))
    if not sheets:
        raise max(refusals, key=lambda refusal: refusal[0])[1] if refusals else missing_heading(origin, [])
    if skipped:
        sheets[0] = replace(sheets[0], notes=(f"Sheets of {origin} that were ignored: {listing(skipped)}.",))
    return sheets


def _sheet(
    head: list[tuple[Any, ...]], rest: Iterator[tuple[Any, ...]], origin: str, label: str, choices: Choices
) -> Sheet | None:
    heading = find_heading(head, choices, origin)
    if heading is None or not any(sample := head[heading.rows_before_data :]):
        return None
    numbered = enumerate(chain(sample, rest), start=heading.rows_before_data + 1)
    rows = {number: row for number, row in numbered if row}
    cells = pd.DataFrame(list(rows.values()), index=list(rows), dtype=object).infer_objects()
    width = max(cells.shape[1], len(heading.headers))
    headers = heading.headers + [choices.header("")] * (width - len(heading.headers))
    decimal = decimal_mark(chain.from_iterable(sample))
    if decimal is None and not any(isinstance(cell, str) and "," in cell for row in sample for cell in row):
        decimal = "."
    return Sheet(origin, label, headers, cells.reindex(columns=range(width)), heading.row, decimal)


def _trimmed(row: tuple[Any, ...]) -> tuple[Any, ...]:
    """Formatting can stretch a row far past its last value."""
    end = len(row)
    while end and row[end - 1] is None:
        end -= 1
    return tuple(row[:end])
