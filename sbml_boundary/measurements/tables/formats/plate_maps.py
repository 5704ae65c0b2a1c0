"""Read a plate map: a list with a row for each well, or grids in the shape of the plate."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from sbml_boundary.common.sources import PlateMapSource
from sbml_boundary.errors import InputError
from sbml_boundary.measurements.tables.cells.headers import Header, Role, folded, tidy
from sbml_boundary.measurements.tables.cells.names import doses_in, names_a_setting, well_of
from sbml_boundary.measurements.tables.cells.numbers import decimal_mark, is_word, parse_number
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.formats.delimited import delimited_rows
from sbml_boundary.measurements.tables.formats.sources import is_path, is_workbook, opened
from sbml_boundary.measurements.tables.formats.workbook import tabs_of
from sbml_boundary.measurements.tables.layouts.heading import caption_in, cell_at, texts_of
from sbml_boundary.measurements.tables.layouts.programs.plate_map import PlateMap
from sbml_boundary.measurements.tables.sheet import Row

_Facts = dict[str, dict[str, object]]  # what is said, such as 'dose' -> well -> cell


def read_plate_map(source: PlateMapSource, choices: Choices) -> PlateMap:
    origin = f"the plate map '{source}'" if is_path(source) else "the plate map"
    facts: _Facts = {}
    notes: list[str] = []
    for title, rows in _pages(source, origin, notes):
        for name, cells in (_from_list(rows, origin) or _from_grids(rows, title, origin)).items():
            if facts.setdefault(name, cells) is not cells:
                raise InputError(f"In {origin}, two tables give '{name}'. Remove or rename one.")
    facts = {name: cells for name, cells in facts.items() if cells}
    if not facts:
        raise InputError(
            f"There are no wells in {origin}. Give a column 'well' beside columns such as 'species', 'experiment' and "
            "'dose', or a grid with rows A, B, ... and columns 1, 2, ..."
        )
    wells = list(dict.fromkeys(well for cells in facts.values() for well in cells))
    headers, columns = [], []
    for name, cells in facts.items():
        header = _header(name, cells, choices)
        if header.is_input:
            unit, cells = _amounts(cells, f"In {origin}, '{name}'")
            header = replace(header, unit=unit or header.unit)
        elif names_a_setting(name):
            notes.append(f"In {origin}, '{name}' holds words, so it tells experiments apart but is no known input.")
        headers.append(header)
        columns.append(_column(cells, wells, header, notes))
    return PlateMap(origin, headers, dict(zip(wells, zip(*columns, strict=True), strict=True)), tuple(notes))


def _pages(source: PlateMapSource, origin: str, notes: list[str]) -> list[tuple[str, list[Row]]]:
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
        return [("", delimited_rows(stream, origin, notes))]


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
    header, texts = choices.header(name), list(map(tidy, cells.values()))
    if header.role is Role.IGNORE or header.is_input:
        return replace(header, is_setting=header.is_input)
    if header.role is Role.REPLICATE or header.role is Role.SPECIES and header.name.casefold() != "name":
        return header
    if any(choices.knows(choices.header(cell)) for cell in cells.values() if is_word(cell)) and not header.role:
        return Header(name or "species", name, role=Role.SPECIES)
    if header.role is not Role.EXPERIMENT and name and (doses_in(texts) or not any(map(is_word, texts))):
        return replace(header, role=None, is_input=True, is_species=False, is_setting=True)
    return Header(name or "experiment", name, role=Role.EXPERIMENT, is_setting=True)


def _amounts(cells: Mapping[str, object], where: str) -> tuple[str, dict[str, object]]:
    """The unit that the cells state, and their numbers. A gap such as '-' is none of it."""
    if doses := doses_in(list(map(tidy, cells.values()))):
        return doses[1], dict(zip(cells, doses[0], strict=True))
    decimal = decimal_mark(cells.values())
    amounts: dict[str, object] = {}
    for well, cell in cells.items():
        number = parse_number(cell, decimal or (None if "," in str(cell) else "."))
        if number is None or math.isinf(number):
            raise InputError(f"{where} of well {well} is '{tidy(cell)[:40]}', which is no clear number. Correct it.")
        amounts[well] = 0.0 if math.isnan(number) else number
    return "", amounts


def _column(cells: Mapping[str, object], wells: list[str], header: Header, notes: list[str]) -> list[object]:
    """A well without a dose got none, and one without a species is blank."""
    if header.is_input:
        return [cells.get(well, 0.0) for well in wells]
    filler = "blank" if header.role is Role.SPECIES else "1" if header.role is Role.REPLICATE else "-"
    labels = [tidy(cells.get(well, filler)) for well in wells]
    usual: dict[str, str] = {}
    for label, _ in Counter(labels).most_common():
        if (meant := usual.setdefault(folded(label).rstrip("."), label)) != label:
            notes.append(f"Read '{label}' in the plate map as '{meant}'.")
    return [usual[folded(label).rstrip(".")] for label in labels]
