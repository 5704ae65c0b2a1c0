"""Tables whose time runs across, turned so that it runs down. The cells on the left say what each row is."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements import limits
from sbml_boundary.measurements.tables.cells.headers import Header, Role, parse_header, tidy
from sbml_boundary.measurements.tables.cells.names import (
    names_a_counter,
    names_a_run,
    names_a_setting,
    names_standards,
    summaries_among,
    summary_in,
)
from sbml_boundary.measurements.tables.cells.numbers import is_word, parse_number
from sbml_boundary.measurements.tables.choices import Choices, shortened
from sbml_boundary.measurements.tables.layouts.grid import cells_by_column
from sbml_boundary.measurements.tables.layouts.heading import caption_in, cell_at, texts_of
from sbml_boundary.measurements.tables.layouts.leftovers import row_spans, unused_numbers
from sbml_boundary.measurements.tables.layouts.programs.plates import is_housekeeping
from sbml_boundary.measurements.tables.layouts.turned.rows_of_times import Block, blocks_across
from sbml_boundary.measurements.tables.sheet import Row, Sheet

_CHANNEL_NUMBER = re.compile(r"^\d+\.\s+|\s+\d+ - \d.*")
_INDIVIDUAL = re.compile(r"cell|nucleus|object|spot|particle|embryo|colony|individual", re.IGNORECASE)


def runs_across(rows: Sequence[Row], choices: Choices) -> bool:
    return any(blocks_across(rows, choices))


def sheets_across(rows: Sequence[Row], origin: str, choices: Choices, decimal: str | None) -> list[Sheet]:
    sheets: list[Sheet] = []
    blocks = list(blocks_across(rows, choices))
    blocks = [block for block in blocks if block.time] or [
        block for block in blocks if not _are_standards(rows, block, origin)
    ]
    for whole in blocks:
        limits.check_cells(len(whole.rows) * len(whole.columns), origin)
        above = _row_above(rows, whole)
        base = Sheet(origin, "", [], cells_by_column([], [], np.arange(0), None), whole.time_row + 1, decimal)
        base = replace(base, notes=(f"{origin}: time runs across the columns.",))
        base, block = _without_summaries(base, rows, whole, choices)
        titles = texts_of(rows[above]) if above is not None else []
        if block.time and titles[:1] and titles[0].casefold().startswith("well"):
            sheets += _channels(base, rows, block, titles, choices)
            continue
        headers = _label_headers(rows, block, titles, choices)
        if not block.samples:
            _check_no_time_is_lost(rows, block, headers, origin)
        if len(headers) > 1 or block.samples:
            sheet = _melted(base, rows, block, headers, choices)
        else:
            [(column, header)] = headers.items()
            limits.check_columns(len(block.rows), origin)
            courses = {row: tidy(cell_at(rows[row], column)) for row in _rows_above(rows, block) + block.rows}
            sheet = _turned(base, rows, block, courses, choices)
            if header.role in (Role.EXPERIMENT, Role.REPLICATE):
                sheet = _as_runs(sheet)
        top = min([block.time_row, *_rows_above(rows, block)])
        sheets.append(replace(sheet, caption=caption_in(rows[block.start : top])))
    if sheets:
        used = [row for block in blocks for row in (*_rows_above(rows, block), block.time_row, *block.rows)]
        sheets[0] = replace(sheets[0], unused=unused_numbers(rows, used, origin))
    return sheets


def _are_standards(rows: Sequence[Row], block: Block, origin: str) -> bool:
    """Rising numbers that nothing calls times are concentrations, if the title or the sheet speaks of standards."""
    titles = [origin.partition(", sheet ")[2], caption_in(rows[block.start : block.time_row])]
    is_bare = not block.samples and not any(map(is_word, block.times))
    return is_bare and any(map(names_standards, [*titles, *texts_of(rows[block.time_row])]))


def _without_summaries(base: Sheet, rows: Sequence[Row], block: Block, choices: Choices) -> tuple[Sheet, Block]:
    """Rows of means and spreads go, and so does a last one that is called a total and is the sum of the others."""
    labels = [next(iter(filter(None, texts_of(rows[row][: block.columns[0]]))), "") for row in block.rows]
    dropped = [row for row, is_summary in zip(block.rows, summaries_among(labels), strict=True) if is_summary]
    kept = [row for row in block.rows if row not in dropped]
    if summary_in(last := labels[block.rows.index(kept[-1])]) and not choices.knows(choices.header(last)):
        cells = [[parse_number(cell_at(rows[row], k), base.decimal) for k in block.columns] for row in kept]
        numbers = np.nan_to_num(np.array(cells, float))
        if len(kept) > 2 and np.allclose(numbers[:-1].sum(axis=0), numbers[-1], rtol=0.005):
            dropped.append(kept.pop())
    notes = (f"{base.origin}: skipped rows that sum up others: {row_spans(sorted(dropped))}.",) * bool(dropped)
    return replace(base, notes=base.notes + notes), replace(block, rows=kept)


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
            cells = [tidy(cell) for row in block.rows if (cell := cell_at(rows[row], column)) is not None]
            are_runs = not header.role and _name_runs(header, cells, choices)
            headers[column] = replace(header, role=Role.EXPERIMENT, is_setting=True) if are_runs else header
    numbering = [k for k, header in headers.items() if not header.text and not is_word(rows[block.rows[0]][k])]
    return {k: header for k, header in headers.items() if k not in numbering[: len(headers) - 1]}


def _name_runs(header: Header, cells: list[str], choices: Choices) -> bool:
    """Under 'cell', or under 'id' where the cells are numbers or one word with numbers, each row is a run."""
    if header.is_input or header.mapped_as or choices.columns_are is Role.SPECIES:
        return False
    if any(choices.knows(choices.header(cell)) for cell in cells[:200]):
        return False
    stems = {re.sub(r"[\d\W_]+", "", cell) for cell in cells}
    is_id = names_a_counter(header.text) and (stems == {""} or all(map(names_a_run, cells)))
    return is_id or bool(_INDIVIDUAL.fullmatch(header.text))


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
    for header, cells in _sample_labels(block, headers, choices).items():
        headers.append(header)
        columns.append(cells * len(block.rows))
    places = list(labels)

    def locate(column: int, entry: int | None) -> tuple[int, int | None]:
        row, position = (block.time_row, None) if entry is None else sources[entry]
        if column < len(places):
            return row + 1, places[column]
        return (row if column == len(places) + 1 else block.time_row) + 1, position

    frame = cells_by_column(columns, headers, np.arange(len(sources)), base.decimal)
    read = listing((shortened(tidy(rows[block.time_row][column])) for column in block.columns), 3)
    notes = (f"{base.origin}: the times were taken from the headers {read}.",) * bool(block.samples)
    return replace(base, headers=headers, cells=frame, locate=locate, notes=base.notes + notes)


def _sample_labels(block: Block, headers: list[Header], choices: Choices) -> dict[Header, list[str]]:
    """The other words of the headers name conditions if the rows are species, and otherwise species."""
    names, replicates = [each.name for each in block.samples or ()], [each.replicate for each in block.samples or ()]
    has_species = any(header.role is Role.SPECIES for header in headers)
    added = {}
    if len(set(names)) > 1 or any(names) and not has_species:
        role = Role.EXPERIMENT if has_species or choices.columns_are is Role.EXPERIMENT else Role.SPECIES
        added[Header(role.value, role.value, role=role, is_setting=True)] = [name or "unnamed" for name in names]
    if len(set(replicates)) > 1:
        added[parse_header("replicate")] = [replicate or "0" for replicate in replicates]
    return added
