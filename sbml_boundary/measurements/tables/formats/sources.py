"""Turn whatever was passed as data into sheets: files, DataFrames, arrays and collections of them."""

import io
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from sbml_boundary.errors import InputError
from sbml_boundary.measurements import limits
from sbml_boundary.measurements.tables.cells.headers import Header, tidy
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.formats.delimited import read_delimited
from sbml_boundary.measurements.tables.formats.workbook import read_workbook
from sbml_boundary.measurements.tables.layouts.heading import paired_headers
from sbml_boundary.measurements.tables.layouts.turned.across import sheets_across
from sbml_boundary.measurements.tables.sheet import Refusals, Sheet, time_columns
from sbml_boundary.measurements.trajectories import Trajectories
from sbml_boundary.measurements.units import ARBITRARY
from sbml_boundary.network.loading.archives import Archive, bundle_in

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx and ods are ZIP files; xls is a compound file
_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".exp", ".xlsx", ".xls", ".ods")
_OTHER_FORMATS = {
    b"\x1f\x8b": "compressed. Unpack it first",
    b"%PDF": "a PDF document. Give the table as CSV, TSV or xlsx",
}


def sheets_of(source: Any, choices: Choices) -> Iterator[Sheet]:
    if isinstance(source, Mapping) and source and all(map(_is_table, source.values())):
        members = [(str(label), f"Table '{label}'", member) for label, member in source.items()]
    elif _is_collection(source):
        members = [("", f"Table {number}", member) for number, member in enumerate(source, start=1)]
    else:
        members = [("", "The table", source)]
    if not members:
        raise InputError("The list of data is empty. Give at least one table.")
    _check_distinct([member for _, _, member in members if is_path(member)])
    refusals = Refusals()
    for number, (label, origin, member) in enumerate(members, start=1):
        with refusals.noting():
            label = label or (Path(member).stem if is_path(member) else str(number))
            origin = f"'{member}'" if is_path(member) else origin
            if is_path(member) or hasattr(member, "read"):
                with opened(member, origin) as stream:
                    sheets = _stream_sheets(stream, origin, choices)
            else:
                sheets = _frame_sheets(_as_frame(member, origin, choices), origin, choices)
            one_tab = len({sheet.tab for sheet in sheets}) == 1
            for sheet in sheets:
                yield replace(sheet, label=label if one_tab else sheet.tab, file=origin, file_label=label)
    refusals.raise_any()


@contextmanager
def opened(source: Any, origin: str) -> Iterator[BinaryIO]:
    """A path or an open file as bytes that can be read twice."""
    if not is_path(source):
        content = source.read()
        yield io.BytesIO(content.encode() if isinstance(content, str) else content)
        return
    if "\n" in os.fspath(source):
        raise InputError("The data is text, where a file name was expected. Wrap a table's text in io.StringIO.")
    path = Path(source).expanduser()
    try:
        with open(path, "rb") as stream:
            yield stream if stream.seekable() else io.BytesIO(stream.read())
    except IsADirectoryError as error:
        raise InputError(f"{origin} is a folder. Name the files in it, as in {path / '*.csv'}.") from error
    except OSError as error:
        raise InputError(f"Cannot read {origin}: {error.strerror or error}. Check the name and the folder.") from error


def is_workbook(stream: BinaryIO, origin: str) -> bool:
    """The content decides the format, since file names often mislead."""
    start = stream.read(4)
    stream.seek(0)
    for signature, kind in _OTHER_FORMATS.items():
        if start.startswith(signature):
            raise InputError(f"{origin} is {kind}.")
    return start in _WORKBOOKS


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def frame_sheet(frame: pd.DataFrame, origin: str, label: str, choices: Choices) -> Sheet:
    """Named levels of the index count as columns: that is where basico and pivot tables put time."""
    limits.check_rows(len(frame), origin)
    limits.check_columns(frame.shape[1], origin)
    if levels := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(levels)
    texts = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame.columns]
    cells = frame.set_axis(range(frame.shape[1]), axis="columns")
    if not cells.index.is_unique or cells.index.nlevels > 1:
        cells = cells.reset_index(drop=True)
    units = frame.attrs.get("units")  # as `read_data` leaves them
    headers = choices.headers(list(map(tidy, texts)))
    if frame.columns.nlevels == 2 and frame.columns.get_level_values(0).has_duplicates:
        upper, lower = ([choices.header(text) for text in frame.columns.get_level_values(k)] for k in (0, 1))
        headers = paired_headers(upper, lower, choices)
    if isinstance(units, Mapping):
        headers = [_in_unit(header, str(units.get(header.text, ""))) for header in headers]
    return Sheet(origin, label, headers, cells)


def _in_unit(header: Header, unit: str) -> Header:
    if header.unit or not unit:
        return header
    return replace(header, unit=unit, role=None if header.tentative else header.role)  # T in nM is no time


def _frame_sheets(frame: pd.DataFrame, origin: str, choices: Choices) -> list[Sheet]:
    sheet = frame_sheet(frame, origin, "", choices)
    if time_columns(sheet.headers) or sheet.cells.size > limits.MAX_REARRANGED_CELLS:
        return [sheet]
    rows = [[header.text for header in sheet.headers], *sheet.cells.to_numpy(object, na_value=None).tolist()]
    if frame.index.name is None and frame.index.inferred_type == "string":
        rows = [[name, *row] for name, row in zip([None, *frame.index], rows, strict=True)]
    return sheets_across(rows, origin, choices, ".") or [sheet]


def _is_table(source: Any) -> bool:
    if isinstance(source, list | tuple):
        return bool(source) and isinstance(source[0], list | tuple)
    if isinstance(source, np.ndarray):
        return source.ndim == 2 or source.dtype.names is not None
    return is_path(source) or isinstance(source, pd.DataFrame | Trajectories) or hasattr(source, "read")


def _is_collection(source: Any) -> bool:
    if isinstance(source, np.ndarray):
        return source.ndim == 3
    return isinstance(source, list | tuple) and all(map(_is_table, source))


def _check_distinct(paths: list[Any]) -> None:
    """Repeated data would pass for independent evidence."""
    seen = set()
    for path in paths:
        if (real := os.path.realpath(path)) in seen:
            raise InputError(f"'{path}' is given twice. Give each file once.")
        seen.add(real)


def _stream_sheets(stream: BinaryIO, origin: str, choices: Choices) -> list[Sheet]:
    if not is_workbook(stream, origin):
        return read_delimited(stream, origin, choices)
    archive = bundle_in(stream, origin)
    return _archive_sheets(archive, choices) if archive else read_workbook(stream, origin, choices)


def _archive_sheets(archive: Archive, choices: Choices) -> list[Sheet]:
    """Each table is like a sheet of a workbook. A text file may as well be a description or a licence."""
    sheets, notes = [], []
    for name in archive.ending(*_TABLE_SUFFIXES):
        stream, origin = io.BytesIO(archive.read(name)), f"'{name}' in {archive.label}"
        try:
            found = (read_workbook if is_workbook(stream, origin) else read_delimited)(stream, origin, choices)
            sheets += [replace(sheet, tab=f"{Path(name).stem} {sheet.tab}".strip()) for sheet in found]
            notes.append(f"Read the table {origin}.")
        except InputError as error:
            if not name.lower().endswith(".txt"):
                raise
            notes.append(f"Warning: a text file was not used. {error}")
    if not sheets:
        raise InputError(" ".join([f"{archive.label} is an archive without a table of time courses.", *notes]))
    return [replace(sheets[0], notes=(*notes, *sheets[0].notes)), *sheets[1:]]


def _as_frame(table: Any, origin: str, choices: Choices) -> pd.DataFrame:
    if isinstance(table, Trajectories):
        frame = table.to_frame()
        units = dict.fromkeys(table.arbitrary, f" ({ARBITRARY})")
        species = [f"[{name}]{units.get(name, '')}" for name in table.species]
        return frame.set_axis([*frame.columns[:2], *species, *frame.columns[2 + len(species) :]], axis="columns")
    if isinstance(table, pd.DataFrame):
        return table
    if names := getattr(table, "colnames", None):  # a RoadRunner result
        return pd.DataFrame(np.array(table), columns=names)
    try:
        frame = pd.DataFrame(table)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{origin} is a {type(table).__name__} that cannot be read as a table ({error}). "
            "Give a file name, a DataFrame, an array or a list of them."
        ) from error
    if isinstance(frame.columns, pd.RangeIndex):
        frame.columns = _array_headers(frame.shape[1], origin, choices)
    return frame


def _array_headers(width: int, origin: str, choices: Choices) -> list[str]:
    if choices.time_position is not None:
        return [f"column {k + 1}" for k in range(width)]
    named = [*choices.observed, *choices.inputs]
    if width > 1 and not named and choices.names is None:
        named = [f"x{number}" for number in range(1, width)]
    if not named or len(named) != width - 1:
        raise InputError(
            f"{origin} is an array of {width} columns without names, and {len(named)} names were given. Put time in "
            "the first column and name the others with `observed` (then `inputs`), or pass a DataFrame."
        )
    return ["time", *(f"[{name}]" for name in named)]
