"""Find the columns that tell experiments apart without being headed so: a dose, a strain, the number of a mouse."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api import types

from sbml_boundary.common.arrays import Booleans, Floats, Integers
from sbml_boundary.errors import InputError
from sbml_boundary.measurements.marks import route_of, started_by
from sbml_boundary.measurements.tables.cells import names
from sbml_boundary.measurements.tables.cells.headers import Header, Role
from sbml_boundary.measurements.tables.cells.numbers import holds_readings, read_labels
from sbml_boundary.measurements.tables.choices import Choices, shortened
from sbml_boundary.measurements.tables.meaning.columns import Layout
from sbml_boundary.measurements.tables.meaning.labels import (
    Labelling,
    Rows,
    combined,
    count_of,
    is_written_once,
    paired,
    share_over_time,
    without_slips,
)
from sbml_boundary.measurements.tables.sheet import Sheet

_DIGITS_TYPED = 6  # a setting is typed in; a number with more digits was measured or drawn at random
_COVERAGE = 0.7  # the levels of a factor are met at this share of the times
_BY_CHANCE = 0.005  # and so evenly that chance would do it no more often than this
_IN_ORDER = 0.7  # of the steps go on in time if the rows come run by run; shuffled, half do
_LATE_STARTS = 0.1  # of the steps in time may lead to another level: a run can begin later than the last one ends


@dataclass(frozen=True, eq=False)
class _Courses:
    """The rows, put together by the experiments known so far and otherwise in the order of the file."""

    codes: Integers
    order: Integers
    within: Booleans  # for each step from a row to the next: it stays in its course
    onward: Booleans  # and time goes on


def with_factors(
    sheet: Sheet, layout: Layout, choices: Choices, known: Labelling, rows: Rows, notes: list[str]
) -> Labelling:
    """`known` split by each column that tells its rows apart. Those are added to `layout.factors`."""
    columns = layout.unexplained + [k for k in layout.quantities if _may_be_set(sheet, k, choices, rows)]
    # Words make better labels, and once a known condition has told the rows apart, no reading can pass for one.
    columns.sort(key=lambda k: (types.is_numeric_dtype(sheet.cells[k]), not _is_condition(sheet.headers[k], choices)))
    courses = None
    for column in columns:
        if not sheet.headers[column].is_setting:
            courses = courses or _courses(known[0], rows)
            if courses.onward.sum() == courses.within.sum():
                continue
            if not _is_factor(sheet, column, layout, choices, courses, rows):
                continue
        levels = without_slips(_levels(sheet, column), rows, notes)
        if len(levels[1]) > 1:
            known, courses = combined([known, _described(sheet, column, levels)]), None
            layout.factors.append(column)
    return known


def check_nothing_differs(sheet: Sheet, layout: Layout, runs: Integers, rows: Rows) -> None:
    """Rows of one run and time will be averaged. They must not differ in a column that was not understood."""
    columns = [column for column in layout.unexplained if column not in layout.factors and _could_label(sheet, column)]
    points = paired(runs, rows.points) if columns else runs
    for column in columns if points.max() + 1 < len(points) else ():
        codes, labels = read_labels(sheet, column)
        first = np.full(points.max() + 1, -1)
        first[points[codes >= 0][::-1]] = codes[codes >= 0][::-1]
        if (differs := (codes >= 0) & (codes != first[points])).any() and not _number_the_samples(labels, len(codes)):
            row, text = int(differs.argmax()), sheet.headers[column].text or "HEADER"
            raise InputError(
                f"{sheet.place(column, sheet.cells.index[row])}: '{shortened(labels[codes[row]])}' here, and "
                f"'{shortened(labels[first[points[row]]])}' in another row of the same experiment and time. Such rows "
                f"would be averaged. Say what the column is: --columns '{text}=experiment', '=replicate' or '=ignore'."
            )


def are_typed(numbers: Floats, digits: int = _DIGITS_TYPED) -> bool:
    return all(float(f"{number:.{digits}g}") == number for number in numbers[~np.isnan(numbers)][:50])


def _is_condition(header: Header, choices: Choices) -> bool:
    return header.is_input or names.names_a_setting(header.name) or choices.model_id(header) in choices.model_inputs


def _may_be_set(sheet: Sheet, column: int, choices: Choices, rows: Rows) -> bool:
    header = sheet.headers[column]
    if route_of(header.name):
        return False
    if header.is_input or choices.model_id(header) in choices.model_inputs:
        return True
    if choices.knows(header) or choices.columns_are:  # where all is read at one time, a species may be the dose
        is_told = header.is_concentration or bool(choices.observed)
        return choices.model_id(header) in choices.compartments and not is_told and not np.ptp(rows.time)
    cells = sheet.cells[column]
    if not types.is_numeric_dtype(cells) or names.names_a_setting(header.name):
        return True
    return are_typed(cells.iloc[:: len(cells) // 50 + 1].to_numpy(float, na_value=np.nan))


def _courses(experiment: Integers, rows: Rows) -> _Courses:
    codes = paired(experiment, rows.series)
    order = np.argsort(codes, kind="stable")
    within = np.diff(codes[order]) == 0
    steps = np.diff(rows.time[order])
    rising, falling = within & (steps > 0), within & (steps < 0)
    return _Courses(codes, order, within, falling if falling.sum() > rising.sum() else rising)


def _levels(sheet: Sheet, column: int) -> Labelling:
    codes, labels = read_labels(sheet, column)
    codes = _filled(codes)
    return codes, [*labels, ""][: codes.max() + 1]


def _spelled_alike(sheet: Sheet, column: int, rows: Rows) -> Integers:
    return without_slips(_levels(sheet, column), rows, [])[0]


def _filled(codes: Integers) -> Integers:
    """An empty cell takes the level above it if each is written once, and is otherwise a level of its own."""
    if codes.min() >= 0:
        return codes
    if codes[0] >= 0 and is_written_once(codes):
        return codes[np.maximum.accumulate(np.where(codes < 0, 0, np.arange(len(codes))))]
    return np.where(codes < 0, codes.max() + 1, codes)


def _is_factor(sheet: Sheet, column: int, layout: Layout, choices: Choices, courses: _Courses, rows: Rows) -> bool:
    header, cells = sheet.headers[column], sheet.cells[column]
    is_named, is_condition = header.is_input or names.names_a_setting(header.name), _is_condition(header, choices)
    is_last_species = not is_condition and set(layout.quantities) - set(layout.factors) == {column}
    if is_last_species and layout.value is None:
        return False
    if (is_varied := cells.nunique() > len(cells) / 2) and not is_condition and not _is_dose_series(cells):
        return False
    levels = _filled(pd.factorize(cells)[0] if cells.dtype.kind in "fiu" else _spelled_alike(sheet, column, rows))
    changes = courses.within & (np.diff(levels[courses.order]) != 0)
    if not changes.any():
        return False
    points = paired(courses.codes, rows.points)
    splits = count_of(points, levels) > points.max() + 1
    is_midway = changes & courses.onward
    is_first = rows.time[courses.order] == rows.time.min()
    # One untreated row may stand for the start of every run: no other level is read at its time.
    leaves_shared_start = is_first[:-1] & (not np.any(is_first[1:] & (changes | courses.within & ~is_first[:-1])))
    if splits and not np.any(is_midway & ~leaves_shared_start):
        is_regular = changes.sum() == levels.max() or not np.ptp(np.bincount(levels))
        if is_condition or is_regular and (not is_varied or _is_dose_series(cells)):
            return True
    if is_varied or not is_named and np.mean(np.bincount(levels)[levels] == 1) > 0.1:  # readings mostly occur once
        return False
    onward, midway = courses.onward.sum(), is_midway.sum()
    if midway == 0 and onward >= changes.sum():  # it changes only where time starts again
        return True
    if not splits:
        return False
    if is_named and onward >= _IN_ORDER * courses.within.sum():
        is_set = bool(midway <= _LATE_STARTS * onward)
    else:
        may_be_set = is_condition and onward < _IN_ORDER * int(courses.within.sum())
        is_set = bool(may_be_set and share_over_time(paired(courses.codes, levels), rows.time) >= 0.5)
    return is_set or _is_balanced(courses.codes, levels, points)


def _is_dose_series(cells: pd.Series) -> bool:
    """Round numbers in order that span a factor of ten, as the readings of replicates do not."""
    if cells.dtype.kind not in "fiu" or not (cells.is_monotonic_increasing or cells.is_monotonic_decreasing):
        return False
    return len(cells) > 3 and bool(cells.max() >= 10 * cells[cells > 0].min()) and are_typed(cells.to_numpy(float), 3)


def _is_balanced(courses: Integers, levels: Integers, points: Integers) -> bool:
    """A design has each level at each time more evenly than chance would. A species of few molecules does not."""
    from scipy.special import gammainc  # slow to import

    groups = paired(courses, levels)
    cells = paired(groups, points)
    in_course, in_group, in_point, in_cell = (np.bincount(codes)[codes] for codes in (courses, groups, points, cells))
    chi_square = np.sum(in_cell * in_course / (in_group * in_point)) - len(levels)
    level_count, point_count = (np.bincount(courses, 1 / count).round() for count in (in_group, in_point))
    freedom = np.sum((level_count - 1) * (point_count - 1))
    coverage = (cells.max() + 1) / np.sum(level_count * point_count)
    return bool(freedom and coverage >= _COVERAGE and gammainc(freedom / 2, max(chi_square, 0) / 2) < _BY_CHANCE)


def _described(sheet: Sheet, column: int, levels: Labelling) -> Labelling:
    """'dose=5' for a number. A treatment of MIDAS is just named where it was given."""
    codes, labels = levels
    header = sheet.headers[column]
    if not types.is_numeric_dtype(sheet.cells[column]):
        return levels
    if header.is_setting and not started_by(header.name) and set(labels) == {"0", "1"}:
        return codes, [header.name * (label == "1") for label in labels]
    return codes, [label and f"{header.name}={label}" for label in labels]


def _could_label(sheet: Sheet, column: int) -> bool:
    """Numbers that hardly repeat are readings of something else."""
    header, cells = sheet.headers[column], sheet.cells[column]
    if names.names_a_setting(header.name) or not holds_readings(cells):
        return True
    is_long = bool(sheet.columns_of(Role.SPECIES))
    return is_long and not names.names_a_temperature(header.text) and cells.nunique() <= len(cells) / 4


def _number_the_samples(labels: list[str], rows: int) -> bool:
    """'S001' and 'S002', or wells. Labels that recur are levels, however they are numbered."""
    is_numbered = len({re.sub(r"\d+", "", label, count=1) for label in labels}) == 1
    return len(labels) > rows / 4 and (is_numbered or all(map(names.well_of, labels)))
