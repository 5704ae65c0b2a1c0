"""Turn a column's cells into numbers or labels, or say which cell is in the way."""

import datetime
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from sbml_boundary.common.arrays import Booleans, Floats, Integers
from sbml_boundary.errors import InputError
from sbml_boundary.measurements.tables.cells.headers import tidy
from sbml_boundary.measurements.tables.choices import shortened
from sbml_boundary.measurements.tables.sheet import Sheet

MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "-nan", "nd", "n.d.", "n.d", "n/d", "n. d."]
    + ["null", "none", "missing", "-", "--", "–", "—", ".", "?", "\\n"]
)
_PLAIN = re.compile(r"[+-]?(\d+([.,])?\d*|([.,])\d+)(e[+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII)
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_TWO_POINTS = re.compile(r"\.\d{3}\.")
_LIKE_A_READING = re.compile(r"[<>~≤≥]\s*(\d|LL?O[DQ])|[+-]?\d[\d.,]*\s*(%|±|\+/?-|\*|[munpfμ]?M$| [^\W\d_]+$)")
_LIMIT = r"(?:l?lo[dq]|m?dl|(?:the )?(?:detection )?limit(?: of \w+)?|detection|range|min)"
_BELOW = re.compile(rf"(?:<=?|≤|below) ?(?:{_LIMIT}(?: ?\((.+)\))?|([\d.,].*))|b\.?[dq]\.?l\.?|bl?lo?[dq]|lo[dq]|#low")
_ABOVE = re.compile(r"(?:>=?|≥) ?(?:u?loq|max|[\d.,]+(?:e\+?\d+)?)|over|ovrflw|overflow|#sat|saturated|range\?|alq")
_CELLS_NAMED = 3  # for each column in a refusal


class Values(NamedTuple):
    """A column of readings. Those outside the instrument's range are NaN."""

    numbers: Floats
    limits: Floats | None = None  # that a reading was below, where the cell gives it
    below: Booleans | None = None
    above: Booleans | None = None

    def at(self, rows: Integers) -> Values:
        return Values(*(None if each is None else each[rows] for each in self))  # type: ignore[arg-type]


def decimal_mark(cells: Iterable[object]) -> str | None:
    """The one decimal mark that the text cells show beyond doubt, if there is one."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    if (joined := " ".join(texts)).isascii() and "," not in joined and not _TWO_POINTS.search(joined):
        return "." if any(_mark(number_text(text)) for text in texts if "." in text) else None  # the first settles it
    marks = {_mark(number_text(text)) for text in texts} - {None}
    return marks.pop() if len(marks) == 1 else None


def holds_readings(column: pd.Series) -> bool:
    """False for a column of words or dates, which describes the rows. An empty column counts as readings."""
    if types.is_numeric_dtype(column):
        return not types.is_bool_dtype(column)
    cells = [cell for cell in column.dropna().unique() if number_text(cell) not in MISSING]
    return not cells or any(not is_word(cell) or _LIKE_A_READING.match(str(cell)) for cell in cells)


def is_word(cell: object) -> bool:
    """Neither a number, nor a mark for a gap or for a reading out of range."""
    text = "" if cell is None or _is_number(cell) else number_text(cell)
    return parse_number(text, ".") is None and not _BELOW.fullmatch(text) and not _ABOVE.fullmatch(text)


def as_numbers(cells: Sequence[object], decimal: str | None) -> Floats | None:
    """A quick way for a column of nothing but plain numbers and gaps."""
    if not set(map(type, cells)) <= {str, float, int, type(None)}:
        return None
    text = "".join([cell for cell in cells if type(cell) is str])
    if "_" in text or not text.isascii() or any(mark in text for mark in ".," if mark != decimal):
        return None
    with suppress(ValueError, OverflowError):
        return np.array(cells, dtype=float)
    with suppress(ValueError, OverflowError):
        return np.array([_plain(cell) if isinstance(cell, str) else cell for cell in cells], dtype=float)
    return None


def read_numbers(sheet: Sheet, column: int, *, allow_infinite: bool = False) -> Floats:
    """NaN where a cell is empty or marked as missing."""
    return _read(sheet, column, allow_infinite, with_range=False).numbers


def read_values(sheet: Sheet, column: int) -> Values:
    """Like `read_numbers`, where cells such as '<LOD', '<0.05' and 'OVER' may stand too."""
    return _read(sheet, column, allow_infinite=False, with_range=True)


def numbers_if_any(sheet: Sheet, column: int) -> Floats | None:
    try:
        return read_numbers(sheet, column)
    except InputError:
        return None


def read_labels(sheet: Sheet, column: int) -> tuple[Integers, list[str]]:
    """A code for each row, -1 for an empty cell, and the labels in order of appearance."""
    if column not in sheet.labellings:
        codes, distinct = pd.factorize(sheet.cells[column])
        merged, labels = pd.factorize(np.array([tidy(cell) or None for cell in distinct.tolist()], dtype=object))
        sheet.labellings[column] = np.append(merged, -1)[codes], list(labels)
    return sheet.labellings[column]


def unreadable(sheet: Sheet, column: int, codes: Integers, problems: Mapping[int, str]) -> InputError:
    """`problems` says what is wrong with the cells that have each code."""
    rows = np.flatnonzero(np.isin(codes, list(problems)))
    lines = [
        f"{sheet.place(column, sheet.cells.index[row])}: '{shortened(tidy(sheet.cells[column].iloc[row]))}' "
        + problems[codes[row]]
        for row in rows[:_CELLS_NAMED]
    ]
    if len(rows) > _CELLS_NAMED:
        lines[-1] += f" {len(rows) - _CELLS_NAMED:,} more cells of it cannot be read."
    return InputError("\n".join(lines))


def _read(sheet: Sheet, column: int, allow_infinite: bool, with_range: bool) -> Values:
    cells = sheet.cells[column]
    if types.is_numeric_dtype(cells) and not types.is_complex_dtype(cells):
        values = Values(cells.to_numpy(dtype=float, na_value=np.nan))
    else:
        values = _among_text(sheet, column, with_range)
    if not allow_infinite and (infinite := np.isinf(values.numbers)).any():
        raise InputError(
            f"{sheet.place(column, cells.index[infinite.argmax()])}: the value is infinite. "
            "Correct it, or leave the cell empty if it was not measured."
        )
    return values


def _among_text(sheet: Sheet, column: int, with_range: bool) -> Values:
    codes, index = pd.factorize(sheet.cells[column])
    distinct = index.tolist()
    decimal = decimal_mark(distinct) or sheet.decimal
    numbers, limits = np.full((2, len(distinct) + 1), np.nan)  # the last is for empty cells
    below, above, problems = [], [], {}
    for code, cell in enumerate(distinct):
        if (number := parse_number(cell, decimal)) is not None:
            numbers[code] = number
        elif with_range and (limit := _limit(cell, decimal)) is not None:
            limits[code] = limit
            below.append(code)
        elif with_range and _ABOVE.fullmatch(number_text(cell)):
            above.append(code)
        else:
            problems[code] = _why_unreadable(cell)
    if problems:
        raise unreadable(sheet, column, codes, problems)
    outside = (np.isin(codes, some) if some else None for some in (below, above))
    return Values(numbers[codes], None if np.isnan(limits).all() else limits[codes], *outside)


def _limit(cell: object, decimal: str | None) -> float | None:
    """The limit that a reading is below: NaN for '<LOD', and None if the cell says something else."""
    match = _BELOW.fullmatch(number_text(cell))
    limit = match and parse_number(match[1] or match[2] or "", decimal)
    return None if limit == np.inf else limit


def _why_unreadable(cell: object) -> str:
    text = shortened(tidy(cell))
    if _TWO_WAYS.fullmatch(text):
        return (
            f"could be {text.replace(',', '.')} or {re.sub('[.,]', '', text)}, and no other cell settles it. "
            "Save the table with decimal points and without thousands separators."
        )
    if re.fullmatch(r"\d+:\d\d", text):
        return "could be hours or minutes. If it is a time, say which: --columns 'HEADER=time (mm:ss)' or '(hh:mm)'."
    if isinstance(cell, datetime.date) or re.match(r"\d+[-/.]\d+[-/.]\d+", text):
        return "is a date or a time of day. Give a number: for time, how long the experiment has run."
    return "is not a number. Correct it, or leave the cell empty if it was not measured."


def _plain(cell: str) -> str:
    return "nan" if cell.lower() in MISSING else cell.replace(",", ".")


def _is_number(cell: object) -> bool:
    return isinstance(cell, float | Real | Decimal) and not isinstance(cell, bool)


def number_text(cell: object) -> str:
    text = cell.strip() if isinstance(cell, str) and cell.isascii() else unicodedata.normalize("NFKC", tidy(cell))
    return text.lower().replace("−", "-").removeprefix("'")


def _mark(text: str) -> str | None:
    if _TWO_WAYS.fullmatch(text):
        return None
    if match := _PLAIN.fullmatch(text):
        return match[2] or match[3]
    if match := _GROUPED.fullmatch(text):
        return match[2] or {".": ",", ",": "."}.get(match[1])
    return None


def parse_number(cell: object, decimal: str | None) -> float | None:
    """NaN for a gap, and None for anything but a number."""
    if _is_number(cell):
        return float(cell)  # type: ignore[arg-type]
    text = number_text(cell)
    if text in MISSING:
        return np.nan
    if text.lstrip("+-") in ("inf", "infinity", "∞"):
        return -np.inf if text.startswith("-") else np.inf
    if match := _TWO_WAYS.fullmatch(text):
        return None if decimal is None else float(text.replace(match[1], "." if match[1] == decimal else ""))
    if _PLAIN.fullmatch(text):
        return float(text.replace(",", "."))
    if match := _GROUPED.fullmatch(text):
        return float(text.replace(match[1], "").replace(",", "."))
    return None
