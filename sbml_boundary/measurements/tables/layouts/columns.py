"""Decide what each column of a sheet is for, and drop the rows that hold no measurements."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from pandas.api import types

from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.layouts.cells import MISSING, holds_readings
from sbml_boundary.measurements.tables.layouts.headers import Header, Role, tidy
from sbml_boundary.measurements.tables.sheet import Sheet, no_time_column, time_columns


@dataclass
class Layout:
    """Column positions by purpose."""

    time: int
    experiment: list[int] = field(default_factory=list)
    replicate: list[int] = field(default_factory=list)
    quantities: list[int] = field(default_factory=list)  # a species or a known input each
    ignored: list[int] = field(default_factory=list)
    species: int | None = None  # this and the next two belong to a long table
    value: int | None = None
    unit: int | None = None


def find_layout(sheet: Sheet, choices: Choices) -> Layout:
    layout = Layout(time_column(sheet))
    _find_long_columns(sheet, layout)
    for column, header in enumerate(sheet.headers):
        cells = sheet.cells[column]
        if column in (layout.time, layout.species, layout.value, layout.unit):
            continue
        if not header.text:
            _check_unheaded(sheet, column)
        elif _labels_rows(header, cells):
            if cells.notna().any():
                (layout.replicate if header.role is Role.REPLICATE else layout.experiment).append(column)
        elif _is_quantity(header, sheet, column, layout, choices):
            layout.quantities.append(column)
        else:
            layout.ignored.append(column)
    return layout


def time_column(sheet: Sheet) -> int:
    times = time_columns(sheet.headers)
    if not times:
        raise no_time_column(sheet.origin, [header.text for header in sheet.headers])
    if len(times) > 1:
        raise InputError(
            f"{sheet.place(times[1])}: a second time column, after column {times[0] + 1}. Keep one, "
            "and put tables that stand side by side below one another or on separate sheets."
        )
    return times[0]


def without_text_rows(sheet: Sheet, notes: list[str]) -> Sheet:
    """Drop comments, captions and repeats of the header row."""
    time = time_column(sheet)
    cells = sheet.cells
    suspects = cells[time].isna()
    if not types.is_numeric_dtype(cells[time]):
        words = [cell for cell in cells[time].unique() if isinstance(cell, str) and not cell.strip()[:1].isdigit()]
        suspects |= cells[time].isin(words)
    rows = cells[suspects]
    if rows.empty:
        return sheet
    empty = rows.isna().all(axis="columns")
    headers = [header.text for header in sheet.headers]
    blank, dropped = list(rows.index[empty]), []
    for number, *row in rows[~empty].itertuples():
        texts = ["" if pd.isna(cell) else tidy(cell) for cell in row]
        filled = [text for text in texts if text]
        if not filled:
            blank.append(number)
        elif texts == headers or filled[0].startswith("# ") or len(filled) == 1 and _is_caption(filled[0]):
            dropped.append(number)
    if dropped:
        notes.append(f"{sheet.origin}: skipped rows of text or repeated headers: {listing(map(str, dropped), 5)}.")
    return replace(sheet, cells=cells.drop(index=blank + dropped))


def _is_caption(text: str) -> bool:
    return text.casefold() not in MISSING and not text.lstrip("+-−.,")[:1].isdigit()


def _find_long_columns(sheet: Sheet, layout: Layout) -> None:
    by_role = {role: [k for k, header in enumerate(sheet.headers) if header.role is role] for role in Role}
    species = [column for column in by_role[Role.SPECIES] if _holds_names(sheet.cells[column])]
    if not species or not by_role[Role.VALUE]:
        return
    for role, columns in ((Role.SPECIES, species), (Role.VALUE, by_role[Role.VALUE])):
        if len(columns) > 1:
            raise InputError(
                f"{sheet.place(columns[1])}: a second {role} column, after column {columns[0] + 1}. "
                f"Leave one out, as in --columns '{sheet.headers[columns[1]].text}=ignore'."
            )
    layout.species, layout.value = species[0], by_role[Role.VALUE][0]
    layout.unit = next(iter(by_role[Role.UNIT]), None)


def _holds_names(cells: pd.Series) -> bool:
    """A wide table may have a species called Protein. In a long one, a species may be called Na."""
    distinct = cells.dropna().unique()
    return not holds_readings(cells) or 0 < len(distinct) < len(cells) and all(str(cell).isalpha() for cell in distinct)


def _check_unheaded(sheet: Sheet, column: int) -> None:
    """Row numbers on the left and remarks on the right are harmless; other numbers may have slipped sideways."""
    cells = sheet.cells[column].dropna()
    cells = cells[~cells.isin([" "])]
    if column > 0 and len(cells) and holds_readings(cells) and any(map(tidy, cells.unique())):
        raise InputError(
            f"{sheet.place(column, cells.index[0])}: a value in a column without a header. Give the column a header "
            "or remove it. If commas mark decimals, separate the columns with semicolons."
        )


def _labels_rows(header: Header, cells: pd.Series) -> bool:
    """A species may be called Rep or Exp. Its readings are fractions that rarely repeat, unlike labels."""
    if header.role not in (Role.EXPERIMENT, Role.REPLICATE):
        return False
    if header.text.casefold() in (Role.EXPERIMENT, Role.REPLICATE) or header.mapped_as:
        return True
    distinct = pd.Series(np.asarray(cells.dropna().unique())).astype(str).str.replace(",", ".")
    numbers = pd.to_numeric(distinct, errors="coerce")
    return not (len(numbers) > cells.count() / 2 and (numbers % 1 > 0).mean() > 0.5)


def _is_quantity(header: Header, sheet: Sheet, column: int, layout: Layout, choices: Choices) -> bool:
    if header.role is Role.IGNORE:
        return False
    if header.is_input or choices.model_id(header):
        return True
    if layout.value is not None or header.is_parameter:
        return False
    if header.name in choices.observed or header.mapped_as:
        return True
    if header.role is Role.TIME and header.unit:  # 'day' beside the time column
        return False
    is_bare = not header.text.startswith("[")
    if is_bare and header.error_of and any(header.error_of == other.name for other in sheet.headers):
        return False
    return holds_readings(sheet.cells[column])
