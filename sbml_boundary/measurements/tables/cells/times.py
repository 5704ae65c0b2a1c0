"""Times as instruments write them: '5 min', '1 h 30 min', '26:00:00', or a spreadsheet's clock values."""

import datetime
import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from sbml_boundary.common.arrays import Floats
from sbml_boundary.measurements.tables.cells.numbers import number_text, parse_number, read_numbers, unreadable
from sbml_boundary.measurements.tables.sheet import Sheet
from sbml_boundary.measurements.units import seconds_in

HOUR, DAY = 3600.0, 86400.0
CENTURY = 36_500 * DAY  # a date with a time of day is read as more seconds than this

_CLOCK = re.compile(r"(?:(\d+)(?:\.| ?days?,? | ?d ))?(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_SHORT_CLOCK = re.compile(r"(\d+):([0-5]\d(?:\.\d+)?)")
_TWELVE_HOURS = re.compile(r"(1[0-2]|0?[1-9]):([0-5]\d)(?::([0-5]\d))? ?([ap])\.?m\.?")
_STAMP = re.compile(r"20\d\d-\d\d-\d\d[ t]\d\d:\d\d(:\d\d(\.\d+)?)?")
_WITH_UNIT = re.compile(r"([+-]?[\d.,]+(?:e[+-]?\d+)?)[\s_]*([^\W\d_]+)\.?\s*")
_EARLY_DATE = re.compile(r"(1899|190[04])-\d\d-\d\d([ t]\d\d:\d\d:\d\d(\.\d+)?)?")
# A spreadsheet keeps '26:00:00' as 2 a.m. on the first day after its day zero. Dates this early mean nothing else.
_DAYS_ZERO = {1899: (1899, 12, 31), 1900: (1899, 12, 31), 1904: (1904, 1, 1)}
# Seconds in the last part of 'a:b', by the format that the header states.
_SHORT_FORMATS = {"mm:ss": 1.0, "m:ss": 1.0, "min:s": 1.0, "min:sec": 1.0, "hh:mm": 60.0, "h:mm": 60.0, "h:min": 60.0}


class Duration(NamedTuple):
    number: float
    seconds: float  # in its unit; 0 if it has none
    is_clock: bool = False


class Times(NamedTuple):
    values: Floats
    unit_seconds: float | None
    is_clock: bool = False


def read_times(sheet: Sheet, column: int, in_hours: bool = False) -> Times:
    """NaN where a cell is empty. `in_hours`: '8:30' is hours and minutes, unless the column shows otherwise."""
    cells, unit = sheet.cells[column], sheet.headers[column].unit
    stated = seconds_in(unit) or sheet.time_unit_seconds
    if types.is_numeric_dtype(cells):
        return Times(read_numbers(sheet, column), stated, sheet.is_clock)
    codes, distinct = pd.factorize(cells.astype(object))
    # Instruments write '59:30' and then '1:00:00'.
    has_hours = unit.casefold().endswith("h:mm:ss") or any(_CLOCK.fullmatch(number_text(cell)) for cell in distinct)
    short = _SHORT_FORMATS.get(unit.casefold(), 1.0 if has_hours else 60.0 if in_hours else None)
    found = [duration_of(cell, sheet.decimal, short) for cell in distinct]
    with_unit = [each for each in found if each and each.seconds]
    if not with_unit:
        return Times(read_numbers(sheet, column), stated)
    if in_hours and not stated and all(each.is_clock for each in with_unit):  # '8' beside '8:30'
        found = [each and (each if each.seconds else Duration(each.number, 3600.0, True)) for each in found]
    bare = [k for k, each in enumerate(found) if each and not each.seconds and abs(each.number) > 0]
    odd = bare if len(bare) <= len(with_unit) else [k for k, each in enumerate(found) if each and each.seconds]
    problems = {k: "is no time. Write it like the others." for k, each in enumerate(found) if each is None}
    problems |= dict.fromkeys(odd, "is not written like the other times. Give all a unit, or none.")
    if problems:
        raise unreadable(sheet, column, codes, problems)
    wanted = seconds_in(unit) or with_unit[0].seconds
    values = [each.number if each.seconds == wanted else each.number * each.seconds / wanted for each in found if each]
    return Times(np.append(values, np.nan)[codes], wanted, all(each.is_clock for each in with_unit))


def duration_of(cell: object, decimal: str | None = ".", short: float | None = 1.0) -> Duration | None:
    """`short` gives the seconds in the last part of '5:30', or None if that is unknown."""
    if isinstance(cell, datetime.timedelta):
        return Duration(cell.total_seconds(), 1.0, is_clock=True)
    text = number_text(cell)
    if match := _CLOCK.fullmatch(text):
        minutes = (int(match[1] or 0) * 24 + int(match[2])) * 60 + int(match[3])
        return Duration(60 * minutes + float(match[4].replace(",", ".")), 1.0, is_clock=True)
    if match := _SHORT_CLOCK.fullmatch(text):
        return None if short is None else Duration((60 * int(match[1]) + float(match[2])) * short, 1.0, is_clock=True)
    if match := _TWELVE_HOURS.fullmatch(text):
        hours = int(match[1]) % 12 + 12 * (match[4] == "p")
        return Duration(3600.0 * hours + 60 * int(match[2]) + int(match[3] or 0), 1.0, is_clock=True)
    if _EARLY_DATE.fullmatch(text) or _STAMP.fullmatch(text):
        return _since_day_zero(text)
    if (number := parse_number(cell, decimal)) is not None:
        return Duration(number, 0.0)
    return _with_units(text, decimal)


def is_time(cell: object) -> bool:
    duration = None if cell is None else duration_of(cell)
    return duration is not None and np.isfinite(duration.number)


def past_midnight(time: Floats) -> Floats:
    """Clock times with their days added, where the clock ran on from 23:50 to 0:00. Whole repeats are new runs."""
    steps = np.diff(time)
    back = np.flatnonzero(steps < 0)
    if not len(back) or time.max() >= DAY or not (steps > 0).any():
        return time
    if np.any(steps[back] + DAY > 1.5 * steps.max()) or all(
        np.array_equal(day, time[: back[0] + 1]) for day in np.split(time, back + 1)
    ):
        return time
    return time + DAY * np.concatenate([[0], np.cumsum(steps < 0)])


def _since_day_zero(text: str) -> Duration | None:
    try:
        moment = datetime.datetime.fromisoformat(text.upper())
    except ValueError:
        return None
    seconds = (moment - datetime.datetime(*_DAYS_ZERO.get(moment.year, _DAYS_ZERO[1900]))).total_seconds()
    return Duration(seconds % DAY if seconds < 0 else seconds, 1.0, is_clock=True)


def _with_units(text: str, decimal: str | None) -> Duration | None:
    parts = []
    while match := _WITH_UNIT.match(text):
        number, seconds = parse_number(match[1], decimal), seconds_in(match[2])
        if number is None or seconds is None:
            return None
        parts.append(Duration(number, seconds))
        text = text[match.end() :]
    if text or not parts:
        return None
    smallest = parts[-1].seconds
    return Duration(sum(part.number * (part.seconds / smallest) for part in parts), smallest)
