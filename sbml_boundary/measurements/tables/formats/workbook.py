"""Workbooks: every visible sheet that has times.

openpyxl reads xlsx, and calamine xls and xlsb. calamine is quicker, but gives errors such as #DIV/0! as empty cells.
"""

import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import BinaryIO

from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements import limits
from sbml_boundary.measurements.tables.cells.numbers import decimal_mark
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.formats.extents import check_xls, check_xlsb
from sbml_boundary.measurements.tables.formats.open_document import ods_pages
from sbml_boundary.measurements.tables.layouts.blocks import sheets_in
from sbml_boundary.measurements.tables.layouts.heading import missing_heading
from sbml_boundary.measurements.tables.layouts.leftovers import first_plate, unused_numbers
from sbml_boundary.measurements.tables.sheet import Row, Sheet

_BLANKS_PER_CELL = 10  # formatted empty cells are not kept, but take time


@dataclass(frozen=True)
class Tab:
    title: str
    rows: list[Row] | None  # None if it is hidden


def read_workbook(stream: BinaryIO, origin: str, choices: Choices) -> list[Sheet]:
    sheets, skipped, refusals = [], [], []
    unused: tuple[str, ...] = ()
    for tab in tabs_of(stream, origin):
        where = f"{origin}, sheet '{tab.title}'"
        if tab.rows is None:
            skipped.append(f"'{tab.title}' (hidden)")
        elif found := sheets_in(tab.rows, where, choices, _decimal(tab.rows)):
            sheets += [replace(sheet, tab=tab.title) for sheet in found]
        elif any(tab.rows):
            why = "no time column with data" if first_plate(tab.rows) is None else "a plate's layout, for --plate-map"
            skipped.append(f"'{tab.title}' ({why})")
            unused += unused_numbers(tab.rows, (), where)
            refusals.append((sum(map(len, tab.rows)), missing_heading(where, tab.rows, choices)))
    if not sheets:
        raise max(refusals, key=lambda refusal: refusal[0])[1] if refusals else missing_heading(origin, [], choices)
    if skipped:
        note = f"Sheets of {origin} that were ignored: {listing(skipped)}."
        sheets[0] = replace(sheets[0], notes=(note, *sheets[0].notes), unused=(*sheets[0].unused, *unused))
    return sheets


def tabs_of(stream: BinaryIO, origin: str) -> Iterator[Tab]:
    try:
        yield from _tabs(stream, origin)
    except InputError, KeyboardInterrupt, GeneratorExit, MemoryError:
        raise
    except BaseException as error:  # whatever the ZIP and XML parsers raise; a panic in Rust is no Exception
        raise InputError(
            f"{origin} is not a readable workbook ({error}). Save it as xlsx or CSV, without a password."
        ) from error


def _tabs(stream: BinaryIO, origin: str) -> Iterable[Tab]:
    is_archive = stream.read(2) == b"PK"
    stream.seek(0)
    if not is_archive:
        check_xls(stream.read(), origin)
        return _binary_tabs(stream, origin)
    with zipfile.ZipFile(stream) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_WORKBOOK_BYTES:
            raise InputError(f"{origin} unpacks to more than {limits.MAX_WORKBOOK_BYTES >> 30} GB. Save it as CSV.")
        names = archive.namelist()
        if "content.xml" in names:
            with archive.open("content.xml") as content:
                return [Tab(*page) for page in ods_pages(content, origin)]
        if "xl/workbook.bin" in names:
            check_xlsb(archive, origin)
            return _binary_tabs(stream, origin)
    if "[Content_Types].xml" not in names:
        raise InputError(f"{origin} is an archive, and no workbook. Unpack it, and give the tables in it.")
    return _xlsx_tabs(stream, origin)


def _xlsx_tabs(stream: BinaryIO, origin: str) -> Iterator[Tab]:
    import openpyxl  # slow to import

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
    for page in book.worksheets:
        page.reset_dimensions()  # some programs record the wrong extent
        with warnings.catch_warnings(action="ignore"):
            rows = _held(page.iter_rows(values_only=True), origin) if page.sheet_state == "visible" else None
        yield Tab(page.title, rows)


def _binary_tabs(stream: BinaryIO, origin: str) -> Iterator[Tab]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    stream.seek(0)
    book = CalamineWorkbook.from_filelike(stream)
    for page in book.sheets_metadata:
        if page.visible != SheetVisibleEnum.Visible:
            yield Tab(page.name, None)
        elif page.typ == SheetTypeEnum.WorkSheet:
            cells = book.get_sheet_by_name(page.name, load_merged_cells=False)
            yield Tab(page.name, _held(cells.to_python(skip_empty_area=False), origin))


def _held(rows: Iterable[Sequence[object]], origin: str) -> list[Row]:
    """Formatting can stretch a row far past its last value."""
    held: list[Row] = []
    count = 0
    for row in rows:
        is_empty = row.count(None) + row.count("") == len(row)
        cells = [] if is_empty else [cell.strip() or None if isinstance(cell, str) else cell for cell in row]
        while cells and cells[-1] is None:
            cells.pop()
        held.append(cells)
        limits.check_sheet_rows(len(held), origin)
        limits.check_cells(count := count + max(len(cells), len(row) // _BLANKS_PER_CELL), origin)
    return held


def _decimal(rows: Sequence[Row]) -> str | None:
    """For numbers that were stored as text."""
    texts = [cell for cell in chain.from_iterable(rows[: 2 * limits.MAX_TITLE_ROWS]) if isinstance(cell, str)]
    return decimal_mark(texts) or (None if any("," in text and text[0] in "0123456789+-" for text in texts) else ".")
