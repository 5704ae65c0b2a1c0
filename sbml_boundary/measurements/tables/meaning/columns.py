"""Decide what each column of a sheet is for."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sbml_boundary.errors import InputError
from sbml_boundary.measurements.tables.cells import names
from sbml_boundary.measurements.tables.cells.headers import Header, Role, tidy
from sbml_boundary.measurements.tables.cells.numbers import holds_readings, numbers_if_any
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.meaning.censoring import Censoring, censoring_columns, censoring_of
from sbml_boundary.measurements.tables.meaning.error_bars import ErrorBars, find_error_bars
from sbml_boundary.measurements.tables.sheet import Sheet, time_columns

_FEWEST_COUNTED = 6  # rows that go up by one, before a column of any name is taken to count them
_PRINTED = 2e-5  # relative error of a sum of numbers that COPASI printed with six digits


@dataclass
class Layout:
    """Column positions by purpose."""

    time: int
    experiment: list[int] = field(default_factory=list)
    replicate: list[int] = field(default_factory=list)
    quantities: list[int] = field(default_factory=list)  # a species, a known input or a setting each
    unexplained: list[int] = field(default_factory=list)  # no species, but they may tell experiments apart
    factors: list[int] = field(default_factory=list)  # those of the last two that do
    ignored: dict[int, str] = field(default_factory=dict)  # with the reason
    error_bars: dict[int, ErrorBars] = field(default_factory=dict)  # by the column that they belong to
    censoring: dict[int, Censoring] = field(default_factory=dict)  # likewise
    species: int | None = None  # this and the next two belong to a long table
    value: int | None = None
    unit: int | None = None


def find_layout(sheet: Sheet, choices: Choices) -> Layout:
    layout = Layout(time_columns(sheet.headers)[0])
    _find_long_columns(sheet, layout)
    layout.error_bars = find_error_bars(sheet, layout.value, choices)
    marks = censoring_columns(sheet, choices)
    taken = {layout.time, layout.species, layout.value, layout.unit, *marks}
    taken |= {column for bars in layout.error_bars.values() for column in bars.columns}
    for column, header in enumerate(sheet.headers):
        if column in taken:
            continue
        if not header.text:
            _check_unheaded(sheet, column, layout)
        elif header.role is Role.IGNORE:
            layout.ignored[column] = header.why_ignored
        elif _labels_rows(header, sheet.cells[column]):
            if sheet.cells[column].notna().any():
                (layout.replicate if header.role is Role.REPLICATE else layout.experiment).append(column)
        elif choices.knows(header) or header.mapped_as:
            layout.quantities.append(column)
        elif header.role is Role.TIME and not header.tentative:
            layout.ignored[column] = "it names the times"
        elif header.role is Role.TIME and header.unit and not _counts_days(sheet, column, layout.time):
            layout.ignored[column] = "a second column of times"
        elif layout.value is None and choices.columns_are is Role.SPECIES and not header.is_setting:
            layout.quantities.append(column)
        elif column not in layout.error_bars and _is_counter(sheet, column, layout.time):
            layout.ignored[column] = "it counts the rows"
        elif names.names_a_place(header.name) and _is_tracked(sheet):
            layout.ignored[column] = "where the tracker found the spot"
        elif _may_be_a_species(sheet, column, layout, choices):
            layout.quantities.append(column)
        else:
            layout.unexplained.append(column)
    if marks:
        readings = [k for k in layout.quantities if _may_be_censored(sheet, k, layout, choices)]
        layout.censoring = censoring_of(sheet, marks, readings if layout.value is None else [layout.value])
        used = {column for columns in layout.censoring.values() for column in columns.values()}
        layout.ignored |= dict.fromkeys(marks.keys() - used, "limits that were not used")
    return layout


def _may_be_censored(sheet: Sheet, column: int, layout: Layout, choices: Choices) -> bool:
    """Neither an input, nor a column that mostly repeats the row above, as a dose or an id does."""
    header, cells = sheet.headers[column], sheet.cells[column]
    if header.is_input or choices.model_id(header) in choices.model_inputs:
        return False
    return choices.knows(header) or len(layout.quantities) == 1 or (cells == cells.shift()).mean() < 0.5


def why_unused(sheet: Sheet, column: int, layout: Layout, choices: Choices) -> str:
    header = sheet.headers[column]
    if not holds_readings(sheet.cells[column]):
        return "words"
    if names.names_a_temperature(header.text):
        return "a temperature"
    if header.is_setting:
        return "the same in every row"
    if layout.value is not None:
        return "beside the column of values"
    return why_unwanted(header, choices)


def why_unwanted(header: Header, choices: Choices) -> str:
    if choices.names is not None and not choices.model_id(header):
        return "not in the model"
    return "not among --observed" if choices.observed else "no species"


def _find_long_columns(sheet: Sheet, layout: Layout) -> None:
    species = [
        column
        for column in sheet.columns_of(Role.SPECIES)
        if sheet.headers[column].is_setting or _holds_names(sheet.cells[column])
    ]
    values = sheet.columns_of(Role.VALUE)
    if not species or not values:
        return
    for role, columns in ((Role.SPECIES, species), (Role.VALUE, values)):
        if len(columns) > 1:
            raise InputError(
                f"{sheet.place(columns[1])}: a second {role} column, after column {columns[0] + 1}. "
                f"Leave one out, as in --columns '{sheet.headers[columns[1]].text}=ignore'."
            )
    layout.species, layout.value = species[0], values[0]
    layout.unit = next(iter(sheet.columns_of(Role.UNIT)), None)


def _holds_names(cells: pd.Series) -> bool:
    """A wide table may have a species called Protein. In a long one, a species may be called Na."""
    distinct = pd.Series(cells.unique()).dropna()
    return (
        not holds_readings(distinct) or 0 < len(distinct) < len(cells) and all(str(cell).isalpha() for cell in distinct)
    )


def _check_unheaded(sheet: Sheet, column: int, layout: Layout) -> None:
    """Row numbers on the left and remarks on the right are harmless; other numbers may have slipped sideways."""
    cells = sheet.cells[column].dropna()
    if not any(map(tidy, cells.unique()[:2])):
        return
    if column > 0 and holds_readings(cells):
        raise InputError(
            f"{sheet.place(column, cells.index[0])}: a value in a column without a header. Give the column a header "
            "or remove it. If commas mark decimals, separate the columns with semicolons."
        )
    if len(cells) > cells.nunique() and not holds_readings(cells):
        layout.unexplained.append(column)


def _labels_rows(header: Header, cells: pd.Series) -> bool:
    """A species may be called Rep or Exp. Its readings are fractions that rarely repeat, unlike labels."""
    if header.role not in (Role.EXPERIMENT, Role.REPLICATE):
        return False
    if header.text.casefold() in (Role.EXPERIMENT, Role.REPLICATE) or header.mapped_as or header.is_setting:
        return True
    distinct = pd.Series(np.asarray(cells.dropna().unique())).astype(str).str.replace(",", ".")
    numbers = pd.to_numeric(distinct, errors="coerce")
    return not (len(numbers) > cells.count() / 2 and (numbers % 1 > 0).mean() > 0.5)


def _counts_days(sheet: Sheet, column: int, time: int) -> bool:
    """'Day' beside the time column may be the day on which each experiment was done."""
    pairs = sheet.cells[[time, column]].drop_duplicates()
    return bool(pairs[time].duplicated().any())


def _is_counter(sheet: Sheet, column: int, time: int) -> bool:
    """Whole numbers that go up by one, and perhaps start again. Under a name that says so, in any order of the rows."""
    cells, header = sheet.cells[column], sheet.headers[column]
    has_company = any(other.text and not other.role and other is not header for other in sheet.headers)
    is_named = names.names_a_counter(header.text) and len(header.text) > 1 and has_company
    if cells.dtype.kind not in "fiu" or not float(cells.to_numpy(float, na_value=np.nan)[0]).is_integer():
        return False
    if names.names_an_id(header.text) and cells.is_unique and not np.any(cells % 1 > 0):
        return True
    if is_named and not re.match("count", header.text, re.IGNORECASE) and _numbers_rows_or_times(sheet, column, time):
        return True
    with np.errstate(invalid="ignore"):
        steps = np.diff(cells.to_numpy(float, na_value=np.nan))
    if not (np.all((steps == 1) | (steps <= 0)) and np.sum(steps == 1) > np.sum(steps < 0)):
        return False
    times = sheet.cells[time].to_numpy()
    if np.any(steps != 1) and np.mean((times[1:] == times[:-1])[steps == 1]) > 0.5:
        return False  # it numbers the experiments, in rows that are sorted by time
    if is_named:
        return bool(np.mean(steps == 1) > 0.5 or not re.match("id|n", header.text, re.IGNORECASE))
    is_long = len(steps) >= _FEWEST_COUNTED - 1
    return has_company and is_long and cells.min() in (0, 1) and not np.any(steps == 0) and np.mean(steps == 1) > 0.7


def _numbers_rows_or_times(sheet: Sheet, column: int, time: int) -> bool:
    cells = sheet.cells[column]
    pairs = len(sheet.cells[[time, column]].drop_duplicates())
    return not np.any(cells % 1 > 0) and (cells.is_unique or cells.nunique() == sheet.cells[time].nunique() == pairs)


def _is_tracked(sheet: Sheet) -> bool:
    """X and Y are common species. A tracker writes them beside its frames or the ids of its spots."""
    texts = [header.text.casefold() for header in sheet.headers]
    return any(text.startswith("track") for text in texts) and any(text.startswith(("frame", "spot")) for text in texts)


def _may_be_a_species(sheet: Sheet, column: int, layout: Layout, choices: Choices) -> bool:
    header = sheet.headers[column]
    if layout.value is not None or choices.names is not None or choices.observed or header.is_setting:
        return False
    if names.names_a_temperature(header.text) or header.role is Role.TIME and header.unit:
        return False
    return holds_readings(sheet.cells[column]) and not (header.is_parameter and _is_derived(sheet, column))


def _is_derived(sheet: Sheet, column: int) -> bool:
    """COPASI's global quantities may be the variables themselves. Beside species they may be constants or sums."""
    species = [numbers_if_any(sheet, k) for k, header in enumerate(sheet.headers) if header.is_species]
    values = numbers_if_any(sheet, column)
    if values is None or not (known := [each for each in species if each is not None]):
        return False
    table = np.column_stack([values, np.ones(len(values)), *known])
    table = table[~np.isnan(table).any(axis=1)]
    weights = np.linalg.lstsq(table[:, 1:], table[:, 0])[0]
    return bool(np.allclose(table[:, 1:] @ weights, table[:, 0], rtol=0, atol=_PRINTED * np.abs(values).max()))
