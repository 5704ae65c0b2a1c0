"""Turn a column's cells into numbers, times or labels, or say which cell is in the way."""

from __future__ import annotations

import datetime
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd
from pandas.api import types

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.errors import InputError
from sbml_boundary.measurements.tables.choices import shortened
from sbml_boundary.measurements.tables.layouts.headers import tidy
from sbml_boundary.measurements.tables.sheet import Sheet
from sbml_boundary.measurements.units import seconds_in

MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "-nan", "nd", "n.d.", "n.d", "n/d", "n. d."]
    + ["null", "none", "missing", "-", "--", "–", "—", ".", "?", "\\n"]
)
_PLAIN = re.compile(r"[+-]?(\d+([.,])?\d*|([.,])\d+)(e[+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII)
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_LIKE_A_READING = re.compile(r"[<>~≤≥]\s*(\d|LL?O[DQ])|[+-]?\d[\d.,]*\s*(%|±|\+/?-|\*|[munpfμ]?M$| [^\W\d_]+$)")
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\W\d_]+)\.?")


def decimal_mark(cells: Iterable[object]) -> str | None:
    """The one decimal mark that the text cells show beyond doubt, if there is one."""
    marks = {_mark(_number_text(cell)) for cell in cells if isinstance(cell, str)} - {None}
    return marks.pop() if len(marks) == 1 else None


def holds_readings(column: pd.Series) -> bool:
    """False for a column of words or dates, which describes the rows. An empty column counts as readings."""
    if types.is_numeric_dtype(column):
        return not types.is_bool_dtype(column)
    cells = [cell for cell in column.dropna().unique() if _number_text(cell) not in MISSING]
    return not cells or any(
        _is_number(cell) or isinstance(cell, str) and (_parse(cell, ".") is not None or _LIKE_A_READING.match(cell))
        for cell in cells
    )


def read_numbers(sheet: Sheet, column: int, *, allow_infinite: bool = False) -> Floats:
    """NaN where a cell is empty or marked as missing."""
    cells = sheet.cells[column]
    if types.is_numeric_dtype(cells) and not types.is_complex_dtype(cells):
        values = cells.to_numpy(dtype=float, na_value=np.nan)
    else:
        values = _numbers_among_text(sheet, column)
    if not allow_infinite and (infinite := np.isinf(values)).any():
        raise InputError(
            f"{sheet.place(column, cells.index[infinite.argmax()])}: the value is infinite. "
            "Correct it, or leave the cell empty if it was not measured."
        )
    return values


def read_durations(sheet: Sheet, column: int) -> tuple[Floats, float] | None:
    """Times and the seconds in their unit, if every cell carries a unit, as in '0:05:00' or '5 min'."""
    cells = sheet.cells[column]
    if types.is_numeric_dtype(cells):
        return None
    codes, distinct = pd.factorize(cells)
    durations = []
    for cell in distinct:
        if (duration := _duration(cell, sheet.decimal)) is None:
            return None
        durations.append(duration)
    if not (units := [unit for _, unit in durations if unit]):
        return None
    wanted = seconds_in(sheet.headers[column].unit) or units[0]
    times = [number if unit == wanted else number * unit / wanted for number, unit in durations]
    return np.append(times, np.nan)[codes], wanted


def read_labels(sheet: Sheet, column: int) -> tuple[Integers, list[str]]:
    """A code for each row, -1 for an empty cell, and the labels in order of appearance."""
    codes, distinct = pd.factorize(sheet.cells[column])
    merged, labels = pd.factorize(np.array([tidy(cell) or None for cell in distinct], dtype=object))
    return np.append(merged, -1)[codes], list(labels)


def _numbers_among_text(sheet: Sheet, column: int) -> Floats:
    cells = sheet.cells[column]
    codes, index = pd.factorize(cells)
    distinct = index.tolist()
    decimal = decimal_mark(distinct) or sheet.decimal
    numbers = [float(cell) if _is_number(cell) else _parse(cell, decimal) for cell in distinct]
    if None in numbers:
        first = numbers.index(None)
        place = sheet.place(column, cells.index[np.argmax(codes == first)])
        raise InputError(f"{place}: {_why_unreadable(distinct[first])}")
    return np.array([*numbers, np.nan])[codes]


def _why_unreadable(cell: object) -> str:
    text = shortened(tidy(cell))
    if _TWO_WAYS.fullmatch(text):
        return (
            f"'{text}' could be {text.replace(',', '.')} or {re.sub('[.,]', '', text)}, and no other cell settles it. "
            "Save the table with decimal points and without thousands separators."
        )
    if isinstance(cell, datetime.date) or re.match(r"\d+[-/.]\d+[-/.]\d+|\d+:\d\d$", text):
        return f"'{text}' is a date or a time of day. Give a number: for time, how long the experiment has run."
    return f"'{text}' is not a number. Correct it, or leave the cell empty if it was not measured."


def _is_number(cell: object) -> bool:
    return isinstance(cell, float | Real | Decimal) and not isinstance(cell, bool)


def _number_text(cell: object) -> str:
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


def _parse(cell: object, decimal: str | None) -> float | None:
    text = _number_text(cell)
    if text in MISSING:
        return np.nan
    if text.lstrip("+-") in ("inf", "infinity", "∞"):
        return np.inf
    if match := _TWO_WAYS.fullmatch(text):
        return None if decimal is None else float(text.replace(match[1], "." if match[1] == decimal else ""))
    if _PLAIN.fullmatch(text):
        return float(text.replace(",", "."))
    if match := _GROUPED.fullmatch(text):
        return float(text.replace(match[1], "").replace(",", "."))
    return None


def _duration(cell: object, decimal: str | None) -> tuple[float, float] | None:
    """A number and the seconds in its unit. Zero and a missing value need no unit, and get 0."""
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds(), 1.0
    text = _number_text(cell)
    if match := _CLOCK.fullmatch(text):
        return 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3]), 1.0
    if (match := _WITH_UNIT.fullmatch(text)) and (unit := seconds_in(match[2])):
        return None if (number := _parse(match[1], decimal)) is None else (number, unit)
    number = _parse(cell, decimal)
    return (number, 0.0) if number is not None and not abs(number) > 0 else None
