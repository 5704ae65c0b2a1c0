"""Times of day, as the time that each experiment has run."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sbml_boundary.common.arrays import Integers
from sbml_boundary.measurements.tables.cells.times import CENTURY, DAY, HOUR
from sbml_boundary.measurements.tables.meaning.series import Readings

_DAWN = 5 * HOUR  # a first reading from then on is at a time of day, unless the next is as far off
_STEPS_BY_NIGHT = 4  # an earlier one is too, if so many steps would have fitted before it


def from_the_start(sheets: list[Readings], experiment: Integers, notes: list[str]) -> list[Readings]:
    """Instruments write durations like clock times, but those begin near 0:00:00."""
    if not any(sheet.is_clock for sheet in sheets):
        return sheets
    units = [sheet.time_unit_seconds or 1.0 for sheet in sheets]
    seconds = np.concatenate(
        [sheet.time * (unit if sheet.is_clock else np.nan) for sheet, unit in zip(sheets, units, strict=True)]
    )
    first = pd.Series(seconds).groupby(experiment).transform("min").to_numpy()
    earliest = np.nanmin(np.where(first > CENTURY, np.inf, first))
    steps = pd.Series(np.where(seconds > first, seconds - first, np.nan)).groupby(experiment).min().dropna()
    step = steps.median() if len(steps) else np.inf
    if not HOUR <= earliest < DAY or earliest <= step * (1 if earliest >= _DAWN else _STEPS_BY_NIGHT):
        first = np.where(first > CENTURY, first, 0.0)
    if not first.any():
        return sheets
    notes.append(
        "The times were taken as times of day, and count from each experiment's first row. If it began earlier, give "
        "the time that it has run as a number."
    )
    origins = np.split(np.nan_to_num(first), np.cumsum([len(sheet.time) for sheet in sheets])[:-1])
    return [
        replace(sheet, time=sheet.time - origin / unit)
        for sheet, origin, unit in zip(sheets, origins, units, strict=True)
    ]
