"""Read a plate map: a list with a row for each well, or grids in the shape of the plate."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from sbml_boundary.common.sources import PlateMapSource
from sbml_boundary.errors import InputError
from sbml_boundary.measurements.tables.cells.headers import Header, Role, tidy
from sbml_boundary.measurements.tables.cells.names import well_of
from sbml_boundary.measurements.tables.cells.numbers import decimal_mark, is_word, parse_number
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.formats.delimited import delimited_rows
from sbml_boundary.measurements.tables.formats.sources import is_path, is_workbook, opened
from sbml_boundary.measurements.tables.formats.workbook import tabs_of
from sbml_boundary.measurements.tables.layouts.heading import caption_in, cell_at, texts_of
from sbml_boundary.measurements.tables.layouts.plate_map import PlateMap
from sbml_boundary.measurements.tables.sheet import Row

_Facts = dict[str, dict[str, object]]  # what is said, such as 'dose' -> well -> cell


def read_plate_map(source: PlateMapSource, choices: Choices) -> PlateMap:
    origin = f"the plate map '{source}'" if is_path(source) else "the plate map"
    facts: _Facts = {}
    for title, rows in _pages(source, origin):
        for name, cells in (_from_list(rows, origin) or _from_grids(rows, title, origin)).items():
            if facts.setdefault(name, cells) is not cells:
                raise InputError(f"In {origin}, two tables give '{name}'. Remove or rename one.")
    facts = {name: cells for name, cells in facts.items() if cells}
    if not facts:
        raise InputError(
            f"There are no wells in {origin}. Give a column 'well' beside columns such as 'species', 'experiment' and "
            "'dose', or a grid with rows A, B, ... and columns 1, 2, ..."
        )
    headers = [_header(name, cells, choices) for name, cells in facts.items()]
    wells = list(dict.fromkeys(well for cells in facts.values() for well in cells))
    columns = [_column(cells, wells, header) for cells, header in zip(facts.values(), headers, strict=True)]
    return PlateMap(origin, headers, dict(zip(wells, zip(*columns, strict=True), strict=True)))


def _pages(source: PlateMapSource, origin: str) -> list[tuple[str, list[Row]]]:
    if isinstance(source, Mapping):
        described = {well: each if isinstance(each, Mapping) else {"": each} for well, each in source.items()}
        source = pd.DataFrame.from_dict(described, orient="index").rename_axis("well")
    if isinstance(source, pd.DataFrame):
        frame = source if isinstance(source.index, pd.RangeIndex) else source.reset_index()
        return [("", [list(frame.columns), *frame.to_numpy(object, na_value=None).tolist()])]
    if not is_path(source) and not hasattr(source, "read"):
        raise InputError(f"A plate map is a file, a DataFrame or a dict of wells, not a {type(source).__name__}.")
    with opened(source, origin) as stream:
        if is_workbook(stream, origin):
            return [(tab.title, tab.rows) for tab in tabs_of(stream, origin) if tab.rows]
        return [("", delimited_rows(stream, origin))]


def _from_list(rows: Sequence[Row], origin: str) -> _Facts:
    for index, row in enumerate(rows):
        names = texts_of(row)
        keys = [name.casefold().replace("_", " ") for name in names]
        parts = [k for k, key in enumerate(keys) if key in ("well", "wells", "well id", "well position", "position")][
            :1
        ]
        parts = parts or [k for k, key in enumerate(keys) if key.removeprefix("well ") in ("row", "col", "column")]
        if not parts or len(names) <= len(parts) or _is_grid_heading(row):
            continue
        facts: _Facts = {name: {} for k, name in enumerate(names) if k not in parts and (name or len(names) == 2)}
        seen = set()
        for number, cells in enumerate(rows[index + 1 :], start=index + 2):
            text = "".join(sorted((tidy(cell_at(cells, k) or "") for k in parts), key=str.isdigit))
            if sum(cell is not None for cell in cells) < 2 or cells == row:
                continue
            if (well := well_of(text)) is None or well in seen:
                problem = "is listed twice" if well else "is no well from A1 to P24"
                raise InputError(f"In {origin}, row {number}: '{text[:40]}' {problem}. Correct it.")
            seen.add(well)
            for k, name in enumerate(names):
                if name in facts and k not in parts and cell_at(cells, k) is not None:
                    facts[name][well] = cells[k]
        return facts
    return {}


def _from_grids(rows: Sequence[Row], title: str, origin: str) -> _Facts:
    """A grid's corner, or else its caption, says what it gives."""
    facts: _Facts = {}
    cells: dict[str, object] = {}
    columns: dict[int, str] = {}
    for index, row in enumerate(rows):
        texts = texts_of(row)
        if _is_grid_heading(row):
            columns = {k: text for k, text in enumerate(texts) if text.isdigit()}
            corner = texts[min(columns) - 1].strip("<>")
            name = corner or caption_in(rows[max(index - 1, 0) : index]) or title
            name = "" if name.casefold() in ("row", "well", "index") else name
            if name in facts:
                raise InputError(f"In {origin}, row {index + 1}: a second grid. Name each in its top left corner.")
            cells = facts[name] = {}
        elif columns and well_of(f"{(letter := cell_at(texts, min(columns) - 1))}1"):
            cells |= {well_of(f"{letter}{text}") or "": row[k] for k, text in columns.items() if cell_at(texts, k)}
    return facts


def _is_grid_heading(row: Row) -> bool:
    texts = texts_of(row)
    numbers = [int(text) for text in texts if text.isdecimal() and len(text) < 3]
    first = next((k for k, text in enumerate(texts) if text.isdecimal()), 0)
    is_row = first > 0 and well_of(texts[first - 1] + "1")
    rising = len(numbers) > 1 and numbers == list(range(numbers[0], numbers[-1] + 1)) and 0 < numbers[-1] <= 24
    return first > 0 and not is_row and rising and len(numbers) == sum(map(bool, texts[first:]))


def _header(name: str, cells: Mapping[str, object], choices: Choices) -> Header:
    header = choices.header(name)
    if header.role is Role.IGNORE or header.is_input:
        return replace(header, is_setting=header.is_input)
    if header.role is Role.REPLICATE or header.role is Role.SPECIES and header.name.casefold() != "name":
        return header
    if any(choices.knows(choices.header(cell)) for cell in cells.values() if is_word(cell)) and not header.role:
        return Header(name or "species", name, role=Role.SPECIES)
    if header.role is not Role.EXPERIMENT and name and not any(map(is_word, cells.values())):
        return replace(header, role=None, is_input=True, is_species=False, is_setting=True)
    return Header(name or "experiment", name, role=Role.EXPERIMENT, is_setting=True)


def _column(cells: Mapping[str, object], wells: list[str], header: Header) -> list[object]:
    """A well without a dose got none."""
    if not header.is_input:
        filler = "blank" if header.role is Role.SPECIES else "1" if header.role is Role.REPLICATE else "-"
        return [tidy(cells.get(well, filler)) for well in wells]
    decimal = decimal_mark(cells.values()) or "."
    numbers = [parse_number(cells.get(well, 0), decimal) for well in wells]
    return [cells[well] if number is None else number for well, number in zip(wells, numbers, strict=True)]
