"""A date and a time of day make one clock."""

from dataclasses import replace

import pandas as pd

from sbml_boundary.errors import InputError
from sbml_boundary.measurements.tables.cells.headers import Role, folded, tidy
from sbml_boundary.measurements.tables.cells.times import CENTURY, DAY, HOUR, Times
from sbml_boundary.measurements.tables.sheet import Sheet, time_columns

_PLAIN = "%Y-%m-%d %Y%m%d %d.%m.%Y %d.%m.%y %d-%b-%Y %d-%b-%y %d-%m-%Y %d-%m-%y"
# By the header. NONMEM's DAT1 to DAT3 fix the order of the parts; under the others, the cells have to show it.
_FORMATS = dict.fromkeys(["date", "day"], f"{_PLAIN} %m-%d-%Y %m-%d-%y")
_FORMATS |= {"dat1": _PLAIN, "dat2": "%Y-%m-%d %y-%m-%d", "dat3": "%Y-%d-%m %y-%d-%m"}


def date_column(sheet: Sheet, beside_clock: bool = True) -> int | None:
    """Unless it has another meaning, or just says when each experiment was done. 'Day' is one only beside a clock."""
    labels = [k for k, header in enumerate(sheet.headers) if header.role is Role.EXPERIMENT or header.name == "ID"]
    runs = [sheet.cells[k].ffill() for k in labels] or (lambda _: 0)
    for k, header in enumerate(sheet.headers):
        is_free = k not in time_columns(sheet.headers) and not (header.role if header.mapped_as else header.is_species)
        if folded(header.name) in _FORMATS and is_free and sheet.cells[k].groupby(runs).nunique().max() > 1:
            return k if beside_clock or header.role is not Role.TIME else None
    return None


def with_dates(sheet: Sheet, times: Times, in_hours: bool = False) -> Sheet:
    """Times that pass 24 hours or begin near 0:00 are durations already. `in_hours`: a plain number is an hour."""
    column = date_column(sheet, times.is_clock)
    seconds = pd.Series(times.values * (times.unit_seconds or HOUR), sheet.cells.index)
    is_time_of_day = times.is_clock and (in_hours or seconds.min() < seconds.iloc[0] or seconds.iloc[0] >= HOUR)
    are_hours = in_hours and times.unit_seconds in (None, HOUR)
    if column is None or seconds.max() >= DAY or not (is_time_of_day or are_hours):
        return sheet
    cells, headers, time = sheet.cells.copy(), list(sheet.headers), time_columns(sheet.headers)[0]
    cells[time], headers[time] = seconds + DAY * _days(sheet, column) + 2 * CENTURY, replace(headers[time], unit="s")
    headers[column] = date = replace(headers[column], role=Role.IGNORE, why_ignored="added to the times")
    note = (
        f"'{date.text}' and the times make one clock. If each date is a run, give --columns '{date.text}=experiment'."
    )
    return replace(sheet, cells=cells, headers=headers, notes=(*sheet.notes, note), is_clock=True)


def _days(sheet: Sheet, column: int) -> pd.Series:
    """An empty cell has the date above it, and a date without a year lies in one that is no leap year."""
    texts = sheet.cells[column].map(tidy, na_action="ignore").mask(lambda text: text == ".").ffill().bfill()
    if texts.str.fullmatch(r"-?\d{1,5}").all():
        return texts.astype(int)
    texts = texts.str.removesuffix(" 00:00:00").str.replace("[/ ]", "-", regex=True)
    texts = texts.str.replace(r"^\w+-\w+$", r"\g<0>-2001", regex=True)
    header = sheet.headers[column]
    read = (pd.to_datetime(texts, format=each, errors="coerce") for each in _FORMATS[folded(header.name)].split())
    found = [(dates - dates.min()).dt.days for dates in read if dates.notna().all()]
    if not found or not all(found[0].equals(days) for days in found):
        raise InputError(
            f"{sheet.place(column)}: the dates do not show which part is the day and which the month. Write them like "
            f"2024-02-28, or give --columns '{header.text}=DAT1' for day, month, year, or '{header.text}=ignore'."
        )
    return found[0]
