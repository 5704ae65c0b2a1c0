"""Tell when columns are runs of a species, and not species: wells, 'Run 1', sub-columns, or 'A_1' beside 'A_2'."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements.tables.cells import names
from sbml_boundary.measurements.tables.cells.headers import Header, Role
from sbml_boundary.measurements.tables.cells.numbers import holds_readings, is_word
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.layouts.programs.plates import is_housekeeping
from sbml_boundary.measurements.tables.layouts.runs.sub_columns import (
    Runs,
    are_alike,
    has_numbered_bars,
    sub_column_runs,
)
from sbml_boundary.measurements.tables.sheet import Sheet, time_columns

_NUMBERED = re.compile(r"(.+?)([\s_.:#(-]+[RrYy]?|)(\d+)\)?")
_SEPARATOR = re.compile(r"[\s_:]+")
_MOST_ISOFORMS = 4  # ERK1 and ERK2 are species. Few families have more members, each with all the same numbers
_FEWEST_WELLS = 6  # fewer names such as A1 and B2 are more likely species


@dataclass(frozen=True)
class Columns:
    """The columns of a sheet that may be runs."""

    sheet: Sheet
    positions: list[int]

    @property
    def texts(self) -> list[str]:
        return [self.sheet.headers[column].name for column in self.positions]

    def as_runs(self) -> Runs:
        """Of one species, which the sheet does not name."""
        headers = self.sheet.headers
        return {
            column: (None, names.well_of(headers[column].name) or headers[column].name) for column in self.positions
        }

    def unclear(self, what: str) -> InputError:
        return InputError(
            f"{self.sheet.place(self.positions[0])}: {listing(self.texts, 4)} could be {what}. Say which: --columns "
            "'*=species' if each is a species, '*=experiment' if each is a run, or '*=replicate' for replicates."
        )


def may_be_runs(headers: Sequence[Header]) -> bool:
    """By the headers alone."""
    texts = [header.name for header in headers if _may_be_readings(header)]
    return bool(texts) and all(names.well_of(text) or names.names_a_run(text) or not is_word(text) for text in texts)


def find_runs(sheet: Sheet, choices: Choices, *, has_map: bool, alone: bool) -> Runs | None:
    """None if the columns are species."""
    if choices.columns_are is Role.SPECIES:
        return None
    if runs := sub_column_runs(sheet, choices):
        return runs
    positions = [k for k, header in enumerate(sheet.headers) if _may_be_readings(header)]
    unknown = [column for column in positions if not choices.knows(sheet.headers[column])]
    if not unknown and not has_map or sheet.columns_of(Role.SPECIES) and sheet.columns_of(Role.VALUE):
        return None
    columns = Columns(sheet, [column for column in positions if holds_readings(sheet.cells[column])])
    if not columns.positions:
        return None
    if all(map(names.well_of, columns.texts)) and (has_map or unknown == positions and _is_plate(columns)):
        return columns.as_runs()
    if unknown == positions and all(map(names.field_of, columns.texts)) and not _is_clean(sheet):
        return columns.as_runs()
    if runs := _by_affix(columns, choices, any_known=unknown != positions):
        return runs
    return _unnamed_runs(columns, choices, alone) if unknown == positions else None


def _may_be_readings(header: Header) -> bool:
    if not header.text or header.role or header.is_input or header.replicate or header.is_parameter:
        return False
    if header.is_species:
        return True
    is_statistic = any(each.kind != "mean" or not each.of for each in names.statistics_in(header.name))
    is_setting = names.names_a_setting(header.name) and not names.names_a_dose(header.name)
    return not (is_statistic or is_setting or is_housekeeping(header) or re.match(r"C?O2 ?[(\[]?%", header.text))


def _is_clean(sheet: Sheet) -> bool:
    """What `simulate` and `read` write has a species in each column, whatever it is called."""
    return [header.name for header in sheet.headers[:2]] == ["experiment", "time"]


def _is_plate(columns: Columns) -> bool:
    sheet = columns.sheet
    if _is_clean(sheet):
        return False
    first_time = sheet.cells[time_columns(sheet.headers)[0]].iloc[:1].astype(str)
    by_reader = any(map(is_housekeeping, sheet.headers)) or first_time.str.contains(":").any()
    padded = any(text[1] == "0" for text in columns.texts)
    is_labelled = bool(sheet.columns_of(Role.EXPERIMENT) or sheet.columns_of(Role.REPLICATE))
    on_small_plate = all("A" <= text[0] <= "H" for text in columns.texts) or len(columns.texts) > 4 * _FEWEST_WELLS
    return by_reader or padded or on_small_plate and len(columns.texts) >= _FEWEST_WELLS and not is_labelled


def _unnamed_runs(columns: Columns, choices: Choices, alone: bool) -> Runs | None:
    sheet, texts = columns.sheet, columns.texts
    titled = any(
        choices.knows(choices.header(title)) for title in (sheet.caption, sheet.tab, sheet.file_label) if title
    )
    if choices.columns_are or titled:
        return columns.as_runs()
    if _is_clean(sheet):
        return None
    if [text for text in texts if text.isdigit()] == texts and set(np.diff(list(map(float, texts)))) == {1}:
        if alone and not are_alike(sheet, [columns.positions]):
            return None  # an array's columns, or the variables of R's deSolve
        raise columns.unclear("species or runs")
    is_run = [names.names_a_run(text) or not is_word(text) for text in texts]
    is_control = [names.names_a_control(text) for text in texts]
    if all(np.logical_or(is_run, is_control)) and (len(texts) > 1 or not alone or names.names_a_run(texts[0])):
        return columns.as_runs()
    if len(texts) > 1 and (any(is_control) or sum(is_run) > len(texts) / 2) and choices.names is None:
        raise columns.unclear("species, or conditions under which one species was measured")
    return None


def _by_affix(columns: Columns, choices: Choices, any_known: bool) -> Runs | None:
    """Headers that join a species and a run, such as 'A_ctrl', 'exp2 A' and 'A.1'."""
    sheet, texts = columns.sheet, columns.texts
    units = [sheet.headers[column].unit for column in columns.positions]

    def runs_from(parts: Sequence[tuple[str, str]]) -> Runs:
        stems = [choices.header(stem) for stem, _ in parts]
        return {
            column: (replace(stem, unit=stem.unit or unit), run)
            for column, stem, unit, (_, run) in zip(columns.positions, stems, units, parts, strict=True)
        }

    if not any_known and not _is_clean(sheet) and (parts := _with_run_names(texts)):
        return runs_from(parts)
    matches = [_NUMBERED.fullmatch(text) for text in texts]
    parts = [(match[1], match[3]) if match else (text, "0") for text, match in zip(texts, matches, strict=True)]
    numbers, positions = defaultdict(set), defaultdict(list)
    for column, (stem, number) in zip(columns.positions, parts, strict=True):
        numbers[stem].add(number)
        positions[stem].append(column)
    sets = list(numbers.values())
    if len(sets[0]) < 2 or any(each != sets[0] for each in sets) or not all(map(is_word, numbers)):
        return None
    if all(map(names.names_a_run, texts)):
        return None
    glued = any(match and not match[2] for match in matches)
    if any(match and choices.knows(sheet.headers[k]) for k, match in zip(columns.positions, matches, strict=True)):
        return None
    alike = are_alike(sheet, list(positions.values()))
    stems_known = all(choices.knows(choices.header(stem)) for stem in numbers)
    if choices.columns_are or stems_known and not (glued and any_known) or len(sets) == 1 and has_numbered_bars(sheet):
        as_replicates = alike and choices.columns_are is not Role.EXPERIMENT
        return runs_from([(stem, f"replicate {number}" if as_replicates else number) for stem, number in parts])
    crossed = len(sets) > 1 and (not glued or len(sets[0]) > _MOST_ISOFORMS) and not _is_clean(sheet)
    if choices.names is None and not any_known and (crossed or alike and not (glued and _is_clean(sheet))):
        raise columns.unclear(f"species, or numbered runs of {listing(numbers, 4)}")
    return None


def _with_run_names(texts: Sequence[str]) -> list[tuple[str, str]] | None:
    """Each header as a species and a run, if all species have the same runs and those are named like runs."""
    cuts = [
        [pair for gap in _SEPARATOR.finditer(text) for pair in _both_ways(text[: gap.start()], text[gap.end() :])]
        for text in texts
    ]
    stems = Counter(stem for options in cuts for stem, _ in set(options))
    parts = [max(options, key=lambda pair: _fitness(pair[0], pair[1], stems)) for options in cuts if options]
    species, runs = {stem for stem, _ in parts}, {run for _, run in parts}
    if len(parts) < len(texts) or len(runs) < 2 or len(set(parts)) != len(species) * len(runs):
        return None
    if any(map(_is_run, species)) or len(species) == 1 and all(map(names.names_a_run, texts)):
        return None
    return parts if any(map(names.names_a_control, runs)) or all(map(_is_run, runs)) else None


def _both_ways(first: str, second: str) -> list[tuple[str, str]]:
    return [(first, second), (second, first)] if first and second else []


def _fitness(stem: str, run: str, stems: Counter[str]) -> tuple[bool, bool, int]:
    return not _is_run(stem) and stems[stem] > 1, _is_run(run), stems[stem]


def _is_run(text: str) -> bool:
    return names.names_a_run(text) or names.names_a_control(text)
