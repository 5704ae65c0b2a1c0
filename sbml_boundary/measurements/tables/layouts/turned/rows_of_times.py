"""Find the rows that hold times, and the time courses below each.

Either the times head the columns ('species, 0, 5, 10'), or their row is labelled as time, as Tecan and BMG write it.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sbml_boundary.measurements import limits
from sbml_boundary.measurements.tables.cells.headers import Header, Role
from sbml_boundary.measurements.tables.cells.names import well_of
from sbml_boundary.measurements.tables.cells.numbers import is_word
from sbml_boundary.measurements.tables.cells.times import duration_of, is_time
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.layouts.heading import texts_of
from sbml_boundary.measurements.tables.layouts.leftovers import plate_height
from sbml_boundary.measurements.tables.layouts.turned.timed_headers import FEWEST_TIMES, Sample, samples_in
from sbml_boundary.measurements.tables.sheet import Row

_TIME_PREFIX = re.compile(r"(?:time|t|x)[ _=.]*(?=\d)", re.IGNORECASE)  # R puts an X before a number


@dataclass(frozen=True)
class Block:
    time_row: int
    columns: list[int]  # those with times
    times: list[object]
    time: Header | None  # if the row is labelled as time
    rows: list[int]  # the time courses
    start: int  # of the rows that may hold its title
    samples: list[Sample] | None = None  # if the headers say more than the times


def blocks_across(rows: Sequence[Row], choices: Choices) -> Iterator[Block]:
    start = index = 0
    while index < min(len(rows), start + limits.MAX_TITLE_ROWS):
        block = _block_at(rows, index, start, choices)
        if block:
            yield block
            index = start = block.rows[-1] + 1
        else:
            index += 1


def _block_at(rows: Sequence[Row], index: int, start: int, choices: Choices) -> Block | None:
    cells = {
        k: _TIME_PREFIX.sub("", c, 1) if isinstance(c, str) else c for k, c in enumerate(rows[index]) if c is not None
    }
    columns = [column for column, cell in cells.items() if is_time(cell)]
    samples = {} if len(columns) >= FEWEST_TIMES else samples_in(rows[index])
    if samples:
        columns, cells = list(samples), cells | {column: sample.time for column, sample in samples.items()}
    if len(columns) < FEWEST_TIMES or columns[0] == 0 or not samples and columns[-1] - columns[0] >= len(columns):
        return None
    labels = [choices.header(cell) for column, cell in cells.items() if column < columns[0] and not samples]
    time = next((header for header in labels if header.role is Role.TIME and header.text != "T"), None)
    if not time and not samples and not _may_be_times(rows, index, [cells[column] for column in columns], choices):
        return None
    courses: list[int] = []
    for below in range(index + 1, len(rows)):
        row = rows[below]
        if not any(cell is not None for cell in row):
            continue
        values = [cell for cell in row[columns[0] : columns[-1] + 1] if cell is not None]
        named = [choices.header(cell) for cell in row[: columns[0]] if cell is not None]
        if not values and below == (courses or [index])[-1] + 1 and named and well_of(named[0].text):
            continue  # a well that was not read
        after_gap = below > (courses or [index])[-1] + 1
        if not values or not named or after_gap and (is_word(values[0]) or len(values) < len(columns) / 2):
            break
        if row == rows[index] or any(header.role is Role.TIME and not header.tentative for header in named):
            break
        if courses and after_gap and any([named[0].text] == texts_of(rows[k][:1]) for k in range(start, index)):
            break  # 'Cycle Nr.' above the next row of times
        courses.append(below)
    times = [cells[column] for column in columns]
    return Block(index, columns, times, time, courses, start, list(samples.values()) or None) if courses else None


def _may_be_times(rows: Sequence[Row], index: int, cells: list[object], choices: Choices) -> bool:
    """Numbers as headers are times if they rise, unless they number a plate's columns or stand above the real times."""
    durations = [duration for cell in cells if (duration := duration_of(cell))]
    numbers = [duration.number * (duration.seconds or 1) for duration in durations]
    below = [text for row in rows[index + 1 : index + 4] for text in texts_of(row)[:3]]
    if np.any(np.diff(numbers) < 0) or len(set(numbers)) < FEWEST_TIMES or plate_height(rows, index):
        return False
    if any(choices.header(text).role is Role.TIME and text != "T" for text in below):
        return False
    # In a table without headers the first row is like the second, and begins with a label of the same kind.
    labels = [choices.header(cell) for cell in rows[index][: -len(cells)] if cell is not None]
    if any(header.text in below for header in labels):
        return False
    return numbers[0] == 0 or not labels or any(header.role for header in labels) or bool(durations[-1].seconds)
