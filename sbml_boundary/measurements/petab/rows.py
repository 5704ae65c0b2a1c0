"""The rows of PEtab's tables, each knowing where it stands so that a refusal can name the cell."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum

import pandas as pd

from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements.tables.cells.headers import Header, tidy
from sbml_boundary.measurements.tables.cells.numbers import read_numbers
from sbml_boundary.measurements.tables.sheet import Sheet

MAX_ROWS = 500_000  # of one table
_NUMERIC = ("time", "measurement", "nominalValue", "lowerBound", "upperBound")
_EMPTY = ("", "nan", "NaN", "NA", "N/A", "n/a", "#N/A", "None", "<NA>")
_MAY_BE_EMPTY = ("measurement", "targetValue", "modelEntityId")
_TITLE_ROWS = 200
# An optional column under a header in another letter case must not be passed over in silence.
_COLUMNS = {
    name.lower(): name
    for name in (
        *_NUMERIC,
        *("conditionId", "conditionName", "targetId", "targetValue", "experimentId", "petabEntityId", "modelEntityId"),
        *("simulationConditionId", "preequilibrationConditionId", "observableParameters", "noiseParameters"),
        *("observableId", "observableFormula", "observableTransformation", "observablePlaceholders"),
        *("noiseFormula", "noiseDistribution", "noisePlaceholders", "parameterId", "parameterScale", "estimate"),
        *("objectivePriorType", "objectivePriorParameters", "priorDistribution", "priorParameters"),
    )
}


@dataclass(frozen=True, eq=False)
class Row:
    sheet: Sheet
    line: int
    texts: dict[str, str]  # the cells that are not empty
    numbers: dict[str, float]

    def __getitem__(self, column: str) -> str:
        return self.texts.get(column, "")

    def number(self, column: str, default: float = math.nan) -> float:
        value = self.numbers.get(column, math.nan)
        return default if math.isnan(value) else value

    def items(self, column: str) -> list[str]:
        """The parts of a cell that holds a list."""
        return [part.strip() for part in self[column].strip("; ").split(";")] if self[column] else []

    def choice(self, column: str, allowed: Sequence[str]) -> str:
        """An empty cell means the first that is allowed."""
        for each in allowed:
            if each.lower() == (self[column] or allowed[0]).lower():
                return each
        raise InputError(f"{self.place(column)}: '{self[column]}' is none of {listing(allowed)}. Correct it.")

    def place(self, column: str) -> str:
        names = [header.text for header in self.sheet.headers]
        if column not in names:
            return f"{self.sheet.origin}, row {self.line}, {column}"
        return self.sheet.place(names.index(column), self.line)


def rows_of_text(text: str, origin: str, required: Sequence[str]) -> list[Row]:
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{origin} has more than {MAX_ROWS:,} rows, the limit for PEtab. Use fewer readings.")
    try:
        return _rows(csv.reader(io.StringIO(text), delimiter="\t", strict=True), origin, required)
    except csv.Error as error:
        raise InputError(f"{origin} cannot be read as a table ({error}). Check its quotation marks.") from error


def rows_of_frame(frame: pd.DataFrame | None, origin: str, required: Sequence[str]) -> list[Row]:
    if frame is None or not len(frame):
        return []
    frame = frame.reset_index(drop=frame.index.name is None or frame.index.name in frame)
    cells = ([cell.value if isinstance(cell, Enum) else cell for cell in row] for row in frame.itertuples(index=False))
    return _rows([list(frame), *cells], origin, required)


def by_id(rows: Iterable[Row], column: str) -> dict[str, Row]:
    found: dict[str, Row] = {}
    for row in rows:
        if found.setdefault(row[column], row).texts != row.texts:
            raise InputError(f"{row.place(column)}: '{row[column]}' is defined twice. Remove one of its rows.")
    return found


def _spelled_right(header: str) -> str:
    return _COLUMNS.get(re.sub(r"[ _-]", "", header).lower(), header)


def _rows(lines: Iterable[Iterable[object]], origin: str, required: Sequence[str]) -> list[Row]:
    table = {line: [tidy(cell) for cell in cells] for line, cells in enumerate(lines, 1)}
    titles = {line: [_spelled_right(cell) for cell in table.get(line, ())] for line in range(1, _TITLE_ROWS)}
    top = next((line for line, cells in titles.items() if set(required) <= set(cells)), None)
    if top is None:
        raise InputError(f"{origin} lacks the headers that PEtab requires, separated by tabs: {listing(required)}.")
    # Format 1's condition table is headed by the model's ids, whose case counts.
    wide = tuple(required) == ("conditionId",)
    names = [
        right if not wide or right.startswith("condition") else own
        for own, right in zip(table[top], titles[top], strict=True)
    ]
    body = {line: cells for line, cells in table.items() if line > top and any(cells) and cells != table[top]}
    for line in (line for line, cells in body.items() if any(cells[len(names) :])):
        raise InputError(f"{origin}, row {line}: more cells than headers. Remove the stray tab or add the header.")
    padded = [(cells + [""] * len(names))[: len(names)] for cells in body.values()]
    frame = pd.DataFrame(padded, index=list(body), columns=range(len(names)), dtype=object)
    sheet = Sheet(origin, origin, [Header(name, name) for name in names], frame.mask(frame.isin(_EMPTY)), top)
    rows = [
        Row(
            sheet,
            line,
            {name: cell for name, cell in zip(names, cells, strict=False) if name and cell not in _EMPTY},
            {},
        )
        for line, cells in body.items()
    ]
    for column, name in enumerate(names):
        if name and names.index(name) != column:
            raise InputError(f"{sheet.place(column)}: a duplicate of column {names.index(name) + 1}. Remove one.")
        if name in _NUMERIC and rows:
            values = read_numbers(sheet, column, allow_infinite=name != "measurement")
            for row, value in zip(rows, values.tolist(), strict=True):
                row.numbers[name] = -abs(value) if row[name].startswith(("-", "−")) else value
        if name in required and name not in _MAY_BE_EMPTY:
            for row in (row for row in rows if not row[name] or math.isnan(row.numbers.get(name, 0.0))):
                raise InputError(f"{row.place(name)}: the cell is empty. Fill it in.")
    return rows
