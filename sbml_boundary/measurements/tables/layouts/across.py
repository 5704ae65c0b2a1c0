"""Tables whose time runs across, turned so that it runs down. The cells on the left say what each row is."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements import limits
from sbml_boundary.measurements.tables.cells.headers import Header, Role, parse_header, tidy
from sbml_boundary.measurements.tables.cells.names import names_a_setting
from sbml_boundary.measurements.tables.cells.numbers import is_word
from sbml_boundary.measurements.tables.choices import Choices, shortened
from sbml_boundary.measurements.tables.layouts.grid import cells_by_column
from sbml_boundary.measurements.tables.layouts.heading import caption_in, cell_at, texts_of
from sbml_boundary.measurements.tables.layouts.plates import is_housekeeping
from sbml_boundary.measurements.tables.layouts.rows_of_times import Block, blocks_across
from sbml_boundary.measurements.tables.sheet import Row, Sheet

_CHANNEL_NUMBER = re.compile(r"^\d+\.\s+|\s+\d+ - \d.*")


def runs_across(rows: Sequence[Row], choices: Choices) -> bool:
    return any(blocks_across(rows, choices))


def sheets_across(rows: Sequence[Row], origin: str, choices: Choices, decimal: str | None) -> list[Sheet]:
    sheets: list[Sheet] = []
    blocks = list(blocks_across(rows, choices))
    for block in [block for block in blocks if block.time] or blocks:
        limits.check_columns(len(block.rows), origin)
        above = _row_above(rows, block)
        base = Sheet(origin, "", [], cells_by_column([], [], np.arange(0), None), block.time_row + 1, decimal)
        base = replace(base, notes=(f"{origin}: time runs across the columns.",))
        titles = texts_of(rows[above]) if above is not None else []
        if block.time and titles[:1] and titles[0].casefold().startswith("well"):
            sheets += _channels(base, rows, block, titles, choices)
            continue
        headers = _label_headers(rows, block, titles, choices)
        _check_no_time_is_lost(rows, block, headers, origin)
        if len(headers) > 1:
            sheet = _melted(base, rows, block, headers, choices)
        else:
            [(column, header)] = headers.items()
            courses = _rows_above(rows, block) + block.rows
            sheet = _turned(base, rows, block, {row: tidy(cell_at(rows[row], column)) for row in courses}, choices)
            if header.role in (Role.EXPERIMENT, Role.REPLICATE):
                sheet = _as_runs(sheet)
        top = min([block.time_row, *_rows_above(rows, block)])
        sheets.append(replace(sheet, caption=caption_in(rows[block.start : top])))
    return sheets


def _row_above(rows: Sequence[Row], block: Block) -> int | None:
    filled = (k for k in range(block.time_row - 1, max(block.start, block.time_row - 2) - 1, -1) if any(rows[k]))
    return next(filled, None)


def _rows_above(rows: Sequence[Row], block: Block) -> list[int]:
    """Rows over a labelled row of times that say something of each time, such as its cycle or its experiment."""
    index = block.time_row
    while (
        block.time and index > block.start and all(cell_at(rows[index - 1], k) is not None for k in (0, *block.columns))
    ):
        index -= 1
    return list(range(index, block.time_row))


def _label_headers(rows: Sequence[Row], block: Block, titles: list[str], choices: Choices) -> dict[int, Header]:
    """The columns that say what each row is."""
    headers = {}
    for column in range(block.columns[0]):
        if any(cell_at(rows[row], column) is not None for row in block.rows):
            header = choices.header(cell_at(rows[block.time_row], column) or "")
            if block.time and (header.role is Role.TIME or not header.text):
                header = choices.header(cell_at(titles, column) or "" if block.columns[0] > 1 else "")
            headers[column] = header
    numbering = [k for k, header in headers.items() if not header.text and not is_word(rows[block.rows[0]][k])]
    return {k: header for k, header in headers.items() if k not in numbering[: len(headers) - 1]}


def _check_no_time_is_lost(rows: Sequence[Row], block: Block, labels: dict[int, Header], origin: str) -> None:
    """Readings under 'basal', or under a mistyped first time, must not pass for labels."""
    column = block.columns[0] - 1
    header = labels.get(column, Header("", ""))
    cells = [cell for row in block.rows if (cell := cell_at(rows[row], column)) is not None]
    if column == 0 or not cells or header.role or header.is_input or names_a_setting(header.name):
        return
    if (
        not any(map(is_word, cells))
        and len(set(cells)) == len(cells)
        and not all(tidy(cell).isdigit() for cell in cells)
    ):
        raise InputError(
            f"{origin}, row {block.time_row + 1}, column {column + 1}: '{shortened(header.text)}' stands above "
            "readings and is no time. Give their time there, or remove the column."
        )


def _turned(base: Sheet, rows: Sequence[Row], block: Block, names: dict[int, str], choices: Choices) -> Sheet:
    """A column for each row that `names` names."""
    headers = [block.time or parse_header("time"), *map(choices.header, names.values())]
    columns = [block.times, *([cell_at(rows[row], column) for column in block.columns] for row in names)]
    sources = [block.time_row, *names]
    cells = cells_by_column(columns, headers, np.array(block.columns), base.decimal)
    return replace(base, headers=headers, cells=cells, locate=lambda column, entry: (sources[column] + 1, entry))


def _as_runs(sheet: Sheet) -> Sheet:
    """The rows were labelled as runs, so that only the title can name the species."""
    runs = [each if is_housekeeping(each) else Header(each.text, "", group=each.text) for each in sheet.headers[1:]]
    return replace(sheet, headers=sheet.headers[:1] + runs)


def _channels(base: Sheet, rows: Sequence[Row], block: Block, titles: list[str], choices: Choices) -> Iterator[Sheet]:
    """BMG gives a well in one cell or two, and titles each time with its channel."""
    parts = [column for column, title in enumerate(titles[: block.columns[0]]) if title.casefold().startswith("well")]
    wells = {row: "".join(tidy(cell_at(rows[row], column)) for column in parts) for row in block.rows}
    times = dict(zip(block.columns, block.times, strict=True))
    for title, group in groupby(
        block.columns, lambda column: _CHANNEL_NUMBER.sub("", str(cell_at(titles, column) or ""))
    ):
        columns = list(group)
        part = replace(block, columns=columns, times=[times[column] for column in columns])
        yield replace(_as_runs(_turned(base, rows, part, wells, choices)), caption=title)


def _melted(base: Sheet, rows: Sequence[Row], block: Block, labels: dict[int, Header], choices: Choices) -> Sheet:
    """A long table: the labels, time and value."""
    if not any(header.role is Role.SPECIES for header in labels.values()):
        unknown = [k for k, header in labels.items() if not header.role and is_word(cell_at(rows[block.rows[0]], k))]
        known = [k for k in unknown if choices.knows(choices.header(rows[block.rows[0]][k]))] or unknown
        if len(known) > 1:
            raise InputError(
                f"{base.origin}, row {block.time_row + 1}: it is unclear which of columns "
                f"{listing(str(k + 1) for k in known)} names the species. Head it 'species', "
                "or say so: --columns 'HEADER=species'."
            )
        labels = labels | {k: replace(labels[k], text=labels[k].text or "species", role=Role.SPECIES) for k in known}
    headers = [*labels.values(), block.time or parse_header("time"), parse_header("value")]
    sources = [(row, column) for row in block.rows for column in block.columns]
    columns: list[Row] = []
    for column, header in labels.items():
        given = [cell_at(rows[row], column) for row in block.rows]
        for k in range(1, len(given)) if header.role and column != max(labels) else ():  # written once, it holds below
            given[k] = given[k - 1] if given[k] is None else given[k]
        columns.append([cell for cell in given for _ in block.columns])
    columns += [block.times * len(block.rows), [cell_at(rows[row], column) for row, column in sources]]
    places = list(labels)

    def locate(column: int, entry: int | None) -> tuple[int, int | None]:
        row, position = (block.time_row, None) if entry is None else sources[entry]
        if column < len(places):
            return row + 1, places[column]
        return (block.time_row if column == len(places) else row) + 1, position

    cells = cells_by_column(columns, headers, np.arange(len(sources)), base.decimal)
    return replace(base, headers=headers, cells=cells, locate=locate)
