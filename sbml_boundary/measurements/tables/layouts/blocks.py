"""Cut a page of cells into its tables, and leave out the settings and results that stand between them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sbml_boundary.measurements import limits
from sbml_boundary.measurements.tables.cells.numbers import is_word
from sbml_boundary.measurements.tables.cells.times import duration_of, is_time
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.layouts.grid import cells_of
from sbml_boundary.measurements.tables.layouts.heading import (
    Heading,
    cell_at,
    find_heading,
    headers_of,
    starts_like_a_number,
    texts_of,
)
from sbml_boundary.measurements.tables.layouts.leftovers import row_spans, unused_numbers
from sbml_boundary.measurements.tables.layouts.runs.run_columns import may_be_runs
from sbml_boundary.measurements.tables.layouts.turned.across import sheets_across
from sbml_boundary.measurements.tables.sheet import Row, Sheet, time_columns

_RESULTS = re.compile(r"(results?|summary|statistics|curve fitting.*|standard curve|~end)\W*", re.IGNORECASE)


@dataclass
class _Body:
    """Row indices."""

    kept: list[int] = field(default_factory=list)
    skipped: list[int] = field(default_factory=list)
    results: list[int] = field(default_factory=list)  # those of the skipped that say what they are
    next_table: int | None = None  # where the title of the next one may begin


def sheets_in(rows: Sequence[Row], origin: str, choices: Choices, decimal: str | None) -> list[Sheet]:
    """Empty if no table has times."""
    heading = find_heading(rows, choices, origin)
    if not (heading and heading.has_times) and (across := sheets_across(rows, origin, choices, decimal)):
        return across
    sheets, understood = [], []
    while heading:
        body = _body(rows, heading, choices)
        understood += [*range(heading.row, heading.first_row), *body.kept, *body.results]
        if body.kept:
            kept = [rows[index] for index in body.kept]
            headers = heading.widened(max(map(len, kept)))
            limits.check_cells(len(kept) * len(headers), origin)
            cells = cells_of(kept, headers, np.array(body.kept) + 1, decimal)
            notes = (f"{origin}: skipped rows that are no readings: {row_spans(body.skipped)}.",) * bool(body.skipped)
            sheets.append(Sheet(origin, "", headers, cells, heading.row + 1, decimal, notes, caption=heading.caption))
        heading = None if body.next_table is None else find_heading(rows, choices, origin, body.next_table)
    if sheets:
        sheets[0] = replace(sheets[0], unused=unused_numbers(rows, understood, origin))
    return sheets


def _body(rows: Sequence[Row], heading: Heading, choices: Choices) -> _Body:
    body = _Body()
    in_results = after_title = after_words = False
    for kind, stretch in _stretches(rows, heading, choices):
        if kind == "headers" and _heads_results(rows[stretch[0]], heading, choices, in_results):
            in_results = True
        elif kind == "headers":
            if not _goes_on(rows, heading, stretch[0], body.kept, after_title):
                body.next_table = max(body.kept[-1] + 1 if body.kept else heading.first_row, stretch[0] - 100)
                body.skipped = [index for index in body.skipped if index < body.next_table]
                return body
            in_results = after_words = False
        elif kind == "title":
            in_results |= bool(_RESULTS.fullmatch("".join(texts_of(rows[stretch[0]]))))
        elif kind == "words":
            after_words = True
        elif not body.kept or not in_results and _carries_on(rows, stretch, body.kept, heading, after_words):
            body.kept += stretch
            after_title = after_words = False
            continue
        body.skipped += stretch
        body.results += stretch * in_results
        after_title |= kind != "headers"
    return body


def _stretches(rows: Sequence[Row], heading: Heading, choices: Choices) -> Iterator[tuple[str, list[int]]]:
    """Each row of headers, each title, and each stretch of other rows between those and empty ones."""
    time = heading.time
    stretch: list[int] = []
    for index in range(heading.first_row, len(rows)):
        row, kind = rows[index], "cells"
        if not starts_like_a_number(cell_at(row, time)):
            filled = list(filter(None, texts_of(row)))
            if not filled:
                kind = "empty"
            elif headers_of(row, choices):
                kind = "headers"
            elif filled[0].startswith("# ") or len(filled) == 1 and _is_title(filled[0], stretch):
                kind = "title"
            elif stretch and is_word(cell_at(row, time)) and all(map(is_word, filled)):
                kind = "words"  # a remark, or the headers of a report
        elif not stretch and _titles_the_next_table(rows, index, choices):
            kind = "title"  # BioTek calls a channel '600'
        if kind == "cells":
            stretch.append(index)
            continue
        if stretch:
            yield "cells", stretch
        stretch = []
        if kind != "empty":
            yield kind, [index]
    if stretch:
        yield "cells", stretch


def _is_title(text: str, stretch: list[int]) -> bool:
    return is_word(text) and not starts_like_a_number(text) or not stretch


def _titles_the_next_table(rows: Sequence[Row], index: int, choices: Choices) -> bool:
    is_alone = sum(cell is not None for cell in rows[index]) == 1
    return is_alone and any(headers_of(row, choices) for row in rows[index + 1 : index + 3])


def _heads_results(row: Row, heading: Heading, choices: Choices, in_results: bool) -> bool:
    """A table of results may have a column of times too, such as 'Lag time (min)'."""
    headers = headers_of(row, choices) or []
    time = headers[time_columns(headers)[0]]
    if time.text == heading.headers[heading.time].text:
        return in_results and headers != heading.headers and not may_be_runs(headers)
    return in_results or time.tentative and time.name.casefold() != "t"


def _goes_on(rows: Sequence[Row], heading: Heading, index: int, kept: list[int], after_title: bool) -> bool:
    """Whether headers are only repeated, as on a new page or where files were joined."""
    texts, first = (list(filter(None, texts_of(rows[k]))) for k in (index, heading.row))
    same_place = texts_of(rows[index])[: heading.time + 1] == texts_of(rows[heading.row])[: heading.time + 1]
    if texts != first or not same_place or heading.first_row > heading.row + 1 or not kept:
        return False
    following = cell_at(rows[index + 1], heading.time) if index + 1 < len(rows) else None
    restarts = following == cell_at(rows[kept[0]], heading.time)
    has_groups = any(header.group for header in heading.headers)
    return not (may_be_runs(heading.headers) or has_groups or after_title and restarts)


def _carries_on(rows: Sequence[Row], stretch: list[int], kept: list[int], heading: Heading, after_words: bool) -> bool:
    """Under a row of other words, the rows must also be as wide as before and go on in time."""
    last, following = rows[kept[-1]], rows[stretch[0]]
    if after_words:
        before, after = (duration_of(cell_at(row, heading.time)) for row in (last, following))
        if not before or not after or after.number < before.number or _width(following) > _width(rows[heading.row]):
            return False
        if any(is_word(cell) and not is_word(cell_at(last, column)) for column, cell in enumerate(following)):
            return False
    return _holds_readings([rows[k] for k in stretch], rows[kept[0]], heading)


def _holds_readings(stretch: Sequence[Row], first: Row, heading: Heading) -> bool:
    """Whether rows carry on a table that began with `first`. A mistyped row does, and is refused later."""
    time = heading.time
    numeric = [column for column, cell in enumerate(first) if column != time and cell is not None and not is_word(cell)]

    def has_words(row: Row) -> bool:
        return any(is_word(cell_at(row, column)) for column in numeric)

    def is_like_first(row: Row) -> bool:
        cell = cell_at(row, time)
        return is_time(cell) and _is_clock(cell) == _is_clock(cell_at(first, time))

    cell = cell_at(stretch[0], time)
    if is_like_first(stretch[0]) and not all(is_word(cell_at(stretch[0], column)) for column in numeric or [time]):
        return True
    if (
        starts_like_a_number(cell)
        and not is_time(cell)
        and not has_words(stretch[0])
        and _width(stretch[0]) == _width(first)
    ):
        return True
    return any(is_like_first(row) and not has_words(row) and _width(row) >= _width(first) for row in stretch)


def _is_clock(cell: object) -> bool:
    duration = duration_of(cell)
    return bool(duration and duration.is_clock)


def _width(row: Row) -> int:
    return max((column for column, cell in enumerate(row, start=1) if cell is not None), default=0)
