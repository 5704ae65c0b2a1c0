"""Find the row of headers among titles and settings, with the rows of units or sub-headers that belong to it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sbml_boundary.errors import InputError
from sbml_boundary.measurements.limits import MAX_TITLE_ROWS, check_columns
from sbml_boundary.measurements.tables.cells.headers import OWN_TIME, Header, Role, tidy
from sbml_boundary.measurements.tables.cells.names import statistics_in, well_of
from sbml_boundary.measurements.tables.cells.numbers import is_word
from sbml_boundary.measurements.tables.cells.times import duration_of, is_time
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.layouts.leftovers import first_plate
from sbml_boundary.measurements.tables.sheet import Row, no_rows, no_time_column, time_columns
from sbml_boundary.measurements.units import is_quantity_unit, seconds_in, stated_unit

_BLANK = Header("", "")
_CHANNEL = re.compile(r"(?:label|channel|read|metric|measurement|readout)\s*:\s*(.+)", re.IGNORECASE)
_ROWS_TO_CAPTION = 3  # a title further above its table is about something else
_ROWS_TO_JUDGE = 8  # that rise by chance too rarely
_ROWS_TO_TIMES = 3  # of other text, between headers and their times


@dataclass(frozen=True)
class Heading:
    """Rows are counted from 0."""

    row: int
    headers: list[Header]
    first_row: int  # of the data
    has_times: bool = False  # they were seen to follow
    caption: str = ""

    @property
    def time(self) -> int:
        return time_columns(self.headers)[0]

    def widened(self, width: int) -> list[Header]:
        return self.headers + [_BLANK] * (width - len(self.headers))


def find_heading(rows: Sequence[Row], choices: Choices, origin: str, start: int = 0) -> Heading | None:
    """The last row that names a time column before the times begin. What stands above it is a title."""
    heading, strays = None, 0
    for index in range(start, min(len(rows), start + MAX_TITLE_ROWS + 2)):
        check_columns(len(rows[index]), origin)
        texts = texts_of(rows[index])
        is_data = choices.time_position is not None and is_time(cell_at(rows[index], choices.time_position))
        if is_data and (not heading or len(heading.headers) < len(texts)):
            by_position = choices.headers([f"column {k + 1}" * bool(text) for k, text in enumerate(texts)])
            return Heading(index, by_position, index, has_times=True)
        if heading:
            if index == heading.first_row and _has_row_names(rows[index : index + 20], heading):
                heading = replace(heading, headers=[_BLANK, *heading.headers])
            cell = cell_at(rows[index], heading.time)
            if starts_like_a_number(cell):
                heading = replace(heading, has_times=is_time(cell) and strays <= _ROWS_TO_TIMES)
                if heading.has_times or not any(headers_of(row, choices) for row in rows[index:][:MAX_TITLE_ROWS]):
                    break
            elif index == heading.first_row and (extended := _with_row_below(heading, texts, choices)):
                heading = extended
                continue
            strays += sum(map(bool, texts)) > 1
        if headers := headers_of(rows[index], choices) or _over_clock(rows[index : index + 3], choices):
            heading, strays = Heading(index, headers, index + 1), 0
    return heading and _with_rows_above(heading, rows[start : heading.row], choices)


def headers_of(row: Row, choices: Choices) -> list[Header] | None:
    """The headers of a row that names a time column."""
    texts = texts_of(row)
    if len(filled := [text for text in texts if text]) < 2 or all(map(starts_like_a_number, filled)):
        return None
    if len(filled) == 2 and ":" in filled[1] and filled[1][0].isdigit():  # a line such as 'Time, 10:42:07'
        return None
    if choices.time_position is not None and not is_word(cell_at(row, choices.time_position)):
        return None
    headers = choices.headers(texts)
    if any(text[:3].upper() == "DV:" for text in texts):  # MIDAS gives times as 'DA:' and values as 'DV:'
        headers = [
            replace(header, role=Role.TIME) if header.text[:3].upper() == "DA:" else header for header in headers
        ]
    times = [headers[column] for column in time_columns(headers)]
    if len(times) == 1 and times[0].tentative and not times[0].unit and OWN_TIME.fullmatch(times[0].name):
        return None  # alone, 'Lag time' is a setting or a result
    return headers if times else None


def caption_in(above: Sequence[Row]) -> str:
    """What a table is called: a title just above it, or the last channel that a plate reader named."""
    lines = [filled for row in above[-MAX_TITLE_ROWS:] if (filled := list(filter(None, texts_of(row))))]
    for line in reversed(lines):
        if match := _CHANNEL.fullmatch(" ".join(line)):
            return match[1]
    close = [filled for row in above[-_ROWS_TO_CAPTION:] if (filled := list(filter(None, texts_of(row))))]
    return close[-1][0].lstrip("# ") if close and len(close[-1]) == 1 else ""


def texts_of(row: Row) -> list[str]:
    return ["" if cell is None else tidy(cell) for cell in row]


def cell_at(row: Row, column: int) -> object:
    return row[column] if column < len(row) else None


def starts_like_a_number(cell: object) -> bool:
    return cell is not None and str(cell).lstrip("+-−.,'")[:1].isdigit()


def missing_heading(origin: str, rows: Sequence[Row], choices: Choices) -> InputError:
    """Quote the first of the fullest rows, which is most likely meant as the headers."""
    if find_heading(rows, choices, origin):
        return no_rows(origin)
    if (plate := first_plate(rows)) is not None:
        return InputError(
            f"{origin}, row {plate + 1}: this is the layout of a plate, and there is no time course. Give the "
            "file with the readings and their times, and the layout with --plate-map."
        )
    filled = [list(filter(None, texts_of(row))) for row in rows[: 2 * MAX_TITLE_ROWS]]
    fullest = max(filled, key=len, default=[])
    if not fullest:
        return InputError(f"{origin} is empty. It needs a row of headers, then a row for each time point.")
    if len(fullest) == 1:
        return InputError(f"{origin} has a single column. It needs one for time and one for each species.")
    return no_time_column(origin, fullest, filled.index(fullest) + 1)


def _over_clock(rows: Sequence[Row], choices: Choices) -> list[Header] | None:
    """Wells over times such as '0s' or '0:05:00', which may have no header, or one such as 'Kinetic read'."""
    texts = texts_of(rows[0])
    if len(rows) < 3 or sum(bool(well_of(text)) for text in texts[1:5]) < 2:
        return None
    for column, text in enumerate(texts[:2]):
        durations = (duration_of(cell_at(row, column)) for row in rows[1:])
        if not well_of(text) and all(duration and duration.seconds for duration in durations):
            headers = [choices.header(text) for text in texts]
            return [*headers[:column], Header(text or "time", "time", role=Role.TIME), *headers[column + 1 :]]
    return None


def _has_row_names(rows: Sequence[Row], heading: Heading) -> bool:
    """R's write.table begins each row with its name, and gives that column no header."""
    width = len(heading.headers) + 1
    rows = [row for row in rows if row]
    if len(rows) < 2 or not heading.headers[0].text or any(len(row) != width or row[-1] is None for row in rows):
        return False
    names = [tidy(row[0]) for row in rows]
    shifted, plain = ([duration_of(row[heading.time + shift]) for row in rows] for shift in (1, 0))
    times = [duration.number for duration in shifted if duration]
    if len(set(names)) < len(names) or len(times) < len(rows) or np.mean(np.diff(times) >= 0) < 0.7:
        return False
    # A column without a header, or a decimal comma between commas, adds a cell too. Then the times stay in place.
    if not all(plain) or not np.all(np.diff([duration.number for duration in plain if duration]) > 0):
        return all(map(is_word, names)) or all(name.isdigit() for name in names)
    counts_rows = heading.time == 0 and all(name.isdigit() and name != "0" for name in names)
    return counts_rows and (times[0] == 0 < times[1] or len(rows) >= _ROWS_TO_JUDGE and len(set(times)) > 1)


def _with_row_below(heading: Heading, texts: Sequence[str], choices: Choices) -> Heading | None:
    """A row of units, or of sub-headers such as 'Mean, SD' or '1, 2, 3' under names that span several columns."""
    headers = heading.widened(len(texts))
    texts = [*texts, *[""] * (len(headers) - len(texts))]
    units = [stated_unit(text.strip("()[]")) for text in texts]
    under_time = units[heading.time]
    others = [unit for column, unit in enumerate(units) if unit and column != heading.time]
    named = [header.text for header in headers]
    spanning = any(text and (not name or named.count(name) > 1) for name, text in zip(named, texts, strict=True))
    if spanning and len(others) > 1 and not all(is_quantity_unit(unit) or seconds_in(unit) for unit in others):
        if under_time and not seconds_in(under_time) and under_time != "X":
            return None
        lower = [choices.header(text) if column > heading.time else _BLANK for column, text in enumerate(texts)]
        headers = headers[: heading.time + 1] + paired_headers(
            headers[heading.time + 1 :], lower[heading.time + 1 :], choices
        )
        if seconds_in(under_time):
            headers[heading.time] = replace(headers[heading.time], unit=under_time)
    elif seconds_in(under_time) or not under_time and any(texts) and all(map(is_quantity_unit, others)):
        headers = [replace(header, unit=unit or header.unit) for header, unit in zip(headers, units, strict=True)]
    else:
        return None
    return replace(heading, headers=headers, first_row=heading.first_row + 1)


def _with_rows_above(heading: Heading, above: Sequence[Row], choices: Choices) -> Heading:
    """Names that repeat in the header row are told apart by the row above it. BMG puts the wells there."""
    upper = texts_of(above[-1]) if above else []
    upper += [""] * (len(heading.headers) - len(upper))
    first = heading.time + 1
    names = [header.text for header in heading.headers[first:] if header.text]
    times = time_columns(heading.headers)
    headers = heading.headers
    if len(names) > 1 and all(map(well_of, upper[first : first + len(names)])):
        headers = headers[:first] + [choices.header(text) for text in upper[first : len(headers)]]
        headers = [replace(each, role=Role.SPECIES) if each.text == "Content" else each for each in headers]
    elif len(times) > 1 and sum(map(bool, upper)) > 1:
        headers = [replace(header, group=text) for header, text in zip(headers, upper, strict=False)]
    elif len(set(names)) < len(names) and upper[first] and sum(map(bool, upper[first:])) > 1:
        tops = [choices.header(text) for text in upper[first : len(headers)]]
        headers = headers[:first] + paired_headers(tops, headers[first:], choices)
    else:
        return replace(heading, caption=caption_in(above))
    return replace(heading, headers=headers, caption=caption_in(above[:-1]))


def paired_headers(upper: Sequence[Header], lower: Sequence[Header], choices: Choices) -> list[Header]:
    """Two rows of headers as one. A name holds for the empty cells to its right, as a merged cell does."""
    headers, top = [], _BLANK
    for above, below in zip(upper, lower, strict=True):
        top = above if above.text else top
        if not below.text:
            headers.append(above)
        elif any(not statistic.of for statistic in statistics_in(below.text)) and not choices.knows(below):
            is_mean = statistics_in(below.text)[0].kind == "mean"
            headers.append(top if is_mean else Header(f"{top.name} {below.text}", f"{top.name} {below.text}"))
        else:
            headers.append(replace(top, group=below.text))
    return headers
