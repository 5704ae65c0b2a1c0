"""Columns that say which readings were below a limit: CENS, BLQ and LLOQ."""

import re
from typing import Literal

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats, Integers
from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements.tables.cells.headers import Header, folded
from sbml_boundary.measurements.tables.cells.numbers import MISSING, Values, read_labels, read_numbers, unreadable
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.sheet import Sheet
from sbml_boundary.measurements.units import conversion_factor

Mark = Literal["flag", "limit"]
Censoring = dict[Mark, int]  # the columns that describe one column of readings

_WORDS: dict[Mark, str] = {
    "flag": r"cens(?:ored|oring)?|bl?lo?q|bql|bdl|(?:is[ _.]?)?below[ _.]?l?lo[dq]",
    "limit": r"l?lo[dq]|detection[ _.]limit",
}
_PATTERNS = {
    mark: re.compile(rf"(?:{words})(?:[ _.]?(?:fl|flag))?|(.+?)[ _.]+(?:{words})|(?:{words})[ _.]+(.+)", re.IGNORECASE)
    for mark, words in _WORDS.items()
}
_FLAGS = (
    dict.fromkeys([*MISSING, "0", "0.0", "n", "no", "f", "false"], 0)
    | dict.fromkeys(["1", "1.0", "y", "yes", "t", "true", "x", "<", "left", "blq", "bql", "bloq"], 1)
    | dict.fromkeys(["-1", "-1.0", ">", "right"], -1)
)


def censoring_columns(sheet: Sheet, choices: Choices) -> dict[int, tuple[Mark, str]]:
    """Each with the name of the quantity that it is for, if its header gives one."""
    names = {folded(header.name) for header in sheet.headers}
    return {
        column: found
        for column, header in enumerate(sheet.headers)
        if (found := _mark(header)) and found[1] in names | {""} and not choices.knows(header)
    }


def censoring_of(sheet: Sheet, marks: dict[int, tuple[Mark, str]], readings: list[int]) -> dict[int, Censoring]:
    """By the column of readings. One limit holds for all columns, whereas one flag cannot."""
    found: dict[int, Censoring] = {}
    for column, (mark, name) in sorted(marks.items(), key=lambda each: bool(each[1][1])):
        owners = [k for k in readings if not name or folded(sheet.headers[k].name) == name]
        if sum(other == (mark, "") for other in marks.values()) > 1 and not name:
            owners = [k for k in owners if k < column][-1:]
        if mark == "flag" and len(owners) > 1 and not any(other == "limit" for other, _ in marks.values()):
            texts = [sheet.headers[k].name for k in owners]
            raise InputError(
                f"{sheet.place(column)}: it is unclear which of {listing(texts, 4)} this flags. Head it "
                f"'{texts[-1]}_{sheet.headers[column].text}', or write those readings as '<0.05'."
            )
        for owner in owners if mark == "limit" or len(owners) == 1 else ():
            found.setdefault(owner, {})[mark] = column
    return found


def flagged_rows(sheet: Sheet) -> Booleans:
    flagged = np.zeros(len(sheet.cells), bool)
    for column, header in enumerate(sheet.headers):
        if _mark(header) == ("flag", ""):
            flagged |= _flags(sheet, column) > 0
    return flagged


def censored(sheet: Sheet, columns: Censoring, values: Values, unit: str, series: Integers | None = None) -> Values:
    """A flagged cell holds its limit, unless a column does. Failing both, the lowest reading of its `series` is it."""
    if not columns:
        return values
    numbers, gaps = values.numbers, np.full(len(values.numbers), np.nan)
    flags = _flags(sheet, columns["flag"]) if "flag" in columns else np.zeros(len(numbers), np.intp)
    stated = gaps
    if "limit" in columns:
        factor = conversion_factor(sheet.headers[columns["limit"]].unit or unit, unit) or 1
        stated = read_numbers(sheet, columns["limit"]) * factor
    below = flags > 0 if "flag" in columns else numbers < stated
    below |= False if values.below is None else values.below
    above = (flags < 0) | (False if values.above is None else values.above)
    readings = np.where(below | above, np.nan, numbers)
    own = np.where(numbers != 0, numbers, np.nan)
    limits = gaps if values.limits is None else values.limits
    if "flag" in columns and not folded(sheet.headers[columns["flag"]].name).count("cens"):
        own = gaps  # beside BLQ, the cell may as well hold half the limit, or a reading that is not trusted
    for fallback in (stated, own, _lowest(readings, series)):
        limits = np.where(np.isnan(limits), fallback, limits)
    return Values(readings, np.where(below, limits, np.nan) if below.any() else None, below, above)


def _mark(header: Header) -> tuple[Mark, str] | None:
    for mark, pattern in _PATTERNS.items():
        if not header.role and (match := pattern.fullmatch(header.name)):
            return mark, folded(match[1] or match[2] or "")
    return None


def _flags(sheet: Sheet, column: int) -> Integers:
    """1 below the range, -1 above it, and otherwise 0."""
    codes, labels = read_labels(sheet, column)
    why = "does not say whether the reading was below a limit. Write 1 if it was, and 0 if not."
    if problems := {code: why for code, label in enumerate(labels) if label.lower() not in _FLAGS}:
        raise unreadable(sheet, column, codes, problems)
    return np.array([*(_FLAGS[label.lower()] for label in labels), 0])[codes]


def _lowest(readings: Floats, series: Integers | None) -> Floats:
    series = np.zeros(len(readings), np.intp) if series is None else series
    lowest = np.full(series.max() + 1, np.nan)
    np.fmin.at(lowest, series, np.where(readings != 0, readings, np.nan))
    return lowest[series]
