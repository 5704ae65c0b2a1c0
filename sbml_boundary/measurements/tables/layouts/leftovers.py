"""Numbers on a page that are no time course: the layout of a plate, or a block that nothing was made of."""

import string
from collections.abc import Collection, Sequence

import numpy as np

from sbml_boundary.errors import listing
from sbml_boundary.measurements.limits import MAX_TITLE_ROWS
from sbml_boundary.measurements.tables.cells.headers import tidy
from sbml_boundary.measurements.tables.cells.numbers import parse_number
from sbml_boundary.measurements.tables.sheet import Row

_PLATE_COLUMNS = (6, 8, 12, 24)
_FEWEST_LETTERS = 6  # of a plate that is shown in part. Fewer could be the species A, B and C
_BLOCK_ROWS, _BLOCK_COLUMNS = 3, 2  # the smallest block that could be a time course


def plate_height(rows: Sequence[Row], index: int) -> int:
    """How many rows A, B, ... stand under the numbers 1, 2, ... of this one. Zero if that is no plate."""
    texts = {column: tidy(cell) for column, cell in enumerate(rows[index][:200]) if cell is not None}
    numbered = [column for column, text in texts.items() if text.isascii() and text.isdigit() and len(text) < 3]
    numbers = [int(texts[column]) for column in numbered]
    if len(numbers) < 3 or numbered[0] == 0 or numbers[0] == 0 or numbers != list(range(numbers[0], numbers[-1] + 1)):
        return 0
    letters = ""
    for row in rows[index + 1 : index + 17]:
        label = tidy(row[numbered[0] - 1]).upper() if len(row) >= numbered[0] else ""
        if len(label) != 1 or letters + label not in string.ascii_uppercase[:16]:
            break
        letters += label
    is_whole = numbers[0] == 1 and len(numbers) in _PLATE_COLUMNS and letters.startswith("AB")
    return len(letters) if is_whole or len(letters) >= _FEWEST_LETTERS else 0


def first_plate(rows: Sequence[Row]) -> int | None:
    return next((index for index in range(min(len(rows), 2 * MAX_TITLE_ROWS)) if plate_height(rows, index)), None)


def unused_numbers(rows: Sequence[Row], understood: Collection[int], origin: str) -> tuple[str, ...]:
    """Where blocks of numbers stand outside the rows that were `understood`, other than in the shape of a plate."""
    found, after_plate = [], 0
    for index in np.flatnonzero(~np.isin(np.arange(len(rows)), list(understood))).tolist():
        if index < after_plate or not rows[index]:
            continue
        if height := plate_height(rows, index):
            after_plate = index + height + 1
        elif sum(np.isfinite(parse_number(cell, ".") or np.nan) for cell in rows[index][:50] if cell) >= _BLOCK_COLUMNS:
            found.append(index)
    blocks = [run for run in _runs(found) if len(run) >= _BLOCK_ROWS]
    return (f"{origin}, rows {row_spans([index for run in blocks for index in run])}",) if blocks else ()


def row_spans(indices: Sequence[int]) -> str:
    """Row numbers such as '5, 17 to 20'."""
    return listing((f"{run[0] + 1} to {run[-1] + 1}" if len(run) > 1 else str(run[0] + 1) for run in _runs(indices)), 5)


def _runs(indices: Sequence[int]) -> list[list[int]]:
    return [run.tolist() for run in np.split(np.array(indices), np.flatnonzero(np.diff(indices) > 1) + 1) if len(run)]
