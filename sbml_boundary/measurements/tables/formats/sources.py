"""Turn whatever was passed as data into sheets: files, DataFrames, arrays and collections of them."""

from __future__ import annotations

import io
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from sbml_boundary.errors import InputError
from sbml_boundary.measurements import limits
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.formats.delimited import read_delimited
from sbml_boundary.measurements.tables.sheet import Sheet
from sbml_boundary.measurements.trajectories import Trajectories

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected Excel workbook. Save it as plain xlsx or CSV",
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
    for number, (label, origin, member) in enumerate(members, start=1):
        if is_path(member) or hasattr(member, "read"):
            sheets = _file_sheets(member, origin, choices)
            yield from [replace(sheets[0], label=label)] if label and len(sheets) == 1 else sheets
        else:
            yield frame_sheet(_as_frame(member, origin, choices), origin, label or str(number), choices)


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
    return Sheet(origin, label, [choices.header(text) for text in texts], cells)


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


def _file_sheets(source: Any, origin: str, choices: Choices) -> list[Sheet]:
    if not is_path(source):
        content = source.read()
        return _stream_sheets(
            io.BytesIO(content.encode() if isinstance(content, str) else content), origin, "1", choices
        )
    if "\n" in os.fspath(source):
        raise InputError("The data is text, where a file name was expected. Wrap a table's text in io.StringIO.")
    path, origin = Path(source).expanduser(), f"'{source}'"
    try:
        with open(path, "rb") as stream:
            return _stream_sheets(
                stream if stream.seekable() else io.BytesIO(stream.read()), origin, path.stem, choices
            )
    except IsADirectoryError as error:
        raise InputError(f"{origin} is a folder. Name the files in it, as in {path / '*.csv'}.") from error
    except OSError as error:
        raise InputError(f"Cannot read {origin}: {error.strerror or error}. Check the name and the folder.") from error


def _stream_sheets(stream: BinaryIO, origin: str, label: str, choices: Choices) -> list[Sheet]:
    """The content decides the format, since file names often mislead."""
    start = stream.read(4)
    stream.seek(0)
    for signature, kind in _OTHER_FORMATS.items():
        if start.startswith(signature):
            raise InputError(f"{origin} is {kind}.")
    if start == b"PK\x03\x04":
        from sbml_boundary.measurements.tables.formats.workbook import read_workbook  # openpyxl is slow to import

        return read_workbook(stream, origin, label, choices)
    return [read_delimited(stream, origin, label, choices)]


def _as_frame(table: Any, origin: str, choices: Choices) -> pd.DataFrame:
    if isinstance(table, Trajectories):
        return table.to_frame()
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
    named = [*choices.observed, *choices.inputs]
    if width > 1 and not named and choices.names is None:
        named = [f"x{number}" for number in range(1, width)]
    if not named or len(named) != width - 1:
        raise InputError(
            f"{origin} is an array of {width} columns without names, and {len(named)} names were given. Put time in "
            "the first column and name the others with `observed` (then `inputs`), or pass a DataFrame."
        )
    return ["time", *(f"[{name}]" for name in named)]
