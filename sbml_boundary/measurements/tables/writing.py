"""Write time courses as the clean table, which reads back to the same numbers."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import orjson
import pandas as pd

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.common.files import PathLike, writing_whole
from sbml_boundary.common.progress import progress
from sbml_boundary.errors import InputError
from sbml_boundary.measurements.tables.cells.headers import FORMULA_STARTS, INPUT_PREFIX
from sbml_boundary.measurements.trajectories import Trajectories
from sbml_boundary.measurements.units import ARBITRARY, is_quantity_unit

_ROWS_AT_ONCE = 20_000


def table_delimiter(path: PathLike) -> str:
    """The delimiter that a file's name asks for. Call it early to refuse a name before long work."""
    suffix = Path(path).suffix.lower()
    if suffix in (".xlsx", ".xlsm", ".xls", ".ods", ".gz", ".zip"):
        raise InputError(f"Cannot write '{path}': tables are written as plain text. End the name in .csv or .tsv.")
    return "\t" if suffix in (".tsv", ".tab") else ","


def write_table(trajectories: Trajectories, path: PathLike) -> None:
    """Write experiment, time, the species and the known inputs: as TSV if the name says so, else as CSV."""
    columns = [trajectories.time, trajectories.values, *trajectories.inputs.values()]
    _write(path, trajectories.headers, trajectories.labels, trajectories.offsets, columns)


def write_frame(frame: pd.DataFrame, path: PathLike) -> None:
    """Write `CleanTable.to_frame`. A file has no other place for units than its headers."""
    units = {
        header: unit if header == "time" or header.startswith(INPUT_PREFIX) or is_quantity_unit(unit) else ARBITRARY
        for header, unit in frame.attrs["units"].items()
    }
    headers = [f"{header} ({units[header]})" if header in units else header for header in frame.columns]
    codes, labels = pd.factorize(frame["experiment"])
    offsets = np.searchsorted(codes, np.arange(len(labels) + 1))
    _write(path, headers, list(labels), offsets, [frame.iloc[:, 1:].to_numpy(float)], whole_numbers=True)


def _write(
    path: PathLike,
    headers: Sequence[str],
    labels: Sequence[str],
    offsets: Integers,
    columns: Sequence[Floats],
    whole_numbers: bool = False,
) -> None:
    delimiter = table_delimiter(path)
    with writing_whole(path) as stream, progress(int(offsets[-1]), "Writing") as advance:
        stream.write(_text_cells(headers, delimiter) + b"\n")
        for label, first, end in zip(labels, offsets[:-1], offsets[1:], strict=True):
            prefix = _text_cells([label], delimiter) + delimiter.encode()
            for start in range(first, end, _ROWS_AT_ONCE):
                rows = slice(start, min(start + _ROWS_AT_ONCE, end))
                block = np.column_stack([column[rows] for column in columns])
                stream.write(_number_lines(block, prefix, delimiter, whole_numbers))
                advance(len(block))


def _text_cells(cells: Sequence[str], delimiter: str) -> bytes:
    """An apostrophe keeps a spreadsheet from running a name as a formula; the readers take it off again."""
    line = io.StringIO()
    csv.writer(line, delimiter=delimiter).writerow("'" * cell.startswith(FORMULA_STARTS) + cell for cell in cells)
    return line.getvalue().removesuffix("\r\n").encode()


def _number_lines(block: Floats, prefix: bytes, delimiter: str, whole_numbers: bool) -> bytes:
    """orjson prints the shortest exact form of each number many times faster than pandas or NumPy do."""
    rows = orjson.dumps(np.ascontiguousarray(block), option=orjson.OPT_SERIALIZE_NUMPY)
    rows = (rows.replace(b".0,", b",").replace(b".0]", b"]") if whole_numbers else rows)[2:-2]
    separator = delimiter.encode()
    rows = rows.replace(b"null", b"").replace(b",", separator)
    return prefix + rows.replace(b"]" + separator + b"[", b"\n" + prefix) + b"\n"
