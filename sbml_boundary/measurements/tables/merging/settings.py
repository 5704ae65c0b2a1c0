"""Tell settings from species. A dose that is the same throughout each sheet shows only when all sheets are seen."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.measurements.clean_table import ColumnUse
from sbml_boundary.measurements.tables.cells.headers import folded
from sbml_boundary.measurements.tables.cells.names import names_a_setting
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.meaning.factors import are_typed
from sbml_boundary.measurements.tables.meaning.identities import Kind
from sbml_boundary.measurements.tables.meaning.series import Readings, Series

_FEWEST_ROWS = 3  # for each experiment, before standing still means anything
_FEWEST_FROM_ZERO = 6  # levels 0, 1, 2, ... are taken for doses if there are fewer, and otherwise number the runs
_MOST_LEVELS = 4  # of a stimulus that is switched during an experiment

_Parts = list[tuple[Readings, Series]]


def with_settings_found(sheets: list[Readings], choices: Choices, notes: list[str]) -> list[Readings]:
    """Afterwards each series is a species or a known input. The rest are among the sheet's other columns."""
    by_name: dict[str, _Parts] = defaultdict(list)
    for sheet in sheets:
        for one in sheet.series:
            by_name[folded(one.name)].append((sheet, one))
    uses = {name: _use(parts, len(sheets)) or _as_start(parts, choices) for name, parts in by_name.items()}
    kinds = {name: {one.kind for _, one in parts} for name, parts in by_name.items()}
    if not any(use is None and kinds[name] & {Kind.SPECIES, Kind.LIKELY_SPECIES} for name, use in uses.items()):
        uses = {name: None if kinds[name] & {Kind.SPECIES, Kind.LIKELY_SPECIES} else use for name, use in uses.items()}
    for name, use in uses.items():
        header = by_name[name][0][1].header.text
        if use and use[0] == "known input":
            notes.append(
                f"'{header}' {use[1]}, so it was taken as a known input. If it is a measured species, head it "
                f"'[{header}]'; to leave it out, give --columns '{header}=ignore'."
            )
        elif use and use[0] == "experiment":
            notes.append(f"'{header}' seems to number the experiments. If it is a dose, give --inputs '{header}'.")
    return [_applied(sheet, uses, kinds) for sheet in sheets]


def _applied(sheet: Readings, uses: dict[str, tuple[str, str] | None], kinds: dict[str, set[Kind]]) -> Readings:
    series, columns = [], list(sheet.columns)
    for one in sheet.series:
        use = uses[folded(one.name)]
        if use and use[0] == "known input" or one.kind is Kind.SPARE and Kind.INPUT in kinds[folded(one.name)]:
            series.append(replace(one, kind=Kind.INPUT))
        elif use:
            columns.append(ColumnUse(one.header.text, *use))
        elif one.kind is Kind.SPARE:
            columns.append(
                ColumnUse(one.header.text, *(("experiment",) if one.is_factor else ("ignored", one.why_spare)))
            )
        else:
            series.append(one if one.kind is Kind.INPUT else replace(one, kind=Kind.SPECIES))
    return replace(sheet, series=series, columns=columns)


def _use(parts: _Parts, sheet_count: int) -> tuple[str, str] | None:
    """What a column is, and why, if its values show that it is no species."""
    if any(one.kind in (Kind.SPECIES, Kind.INPUT) or one.errors is not None for _, one in parts):
        return None
    first = parts[0][1]
    is_named = names_a_setting(first.header.name)
    is_factor = any(one.is_factor for _, one in parts)
    if first.kind is Kind.SPARE and len(parts) < sheet_count and not is_factor:
        return None
    found = []
    for sheet, one in parts:
        if (own := _levels(sheet, one, gaps_allowed=is_named or is_factor)) is None:
            is_switch = (is_named or first.header.is_parameter) and all(_is_switched(one) for _, one in parts)
            return ("known input", "is switched between a few levels") if is_switch else None
        found.append(own)
    levels = np.unique(each := np.concatenate(found))
    levels = levels[~np.isnan(levels)]
    rows = sum(len(one.values.numbers) for _, one in parts)
    if not len(levels) or not (is_named or is_factor or are_typed(levels) and rows >= _FEWEST_ROWS * max(len(each), 2)):
        return None
    if len(levels) == 1 and not is_named and not is_factor:
        return ("ignored", f"{levels[0]:g} throughout") if levels[0] and first.kind is not Kind.SPARE else None
    counts_up = np.array_equal(levels, levels[0] + np.arange(len(levels)))
    if counts_up and not is_named and (levels[0] == 1 or levels[0] == 0 and len(levels) >= _FEWEST_FROM_ZERO):
        return "experiment", "it numbers them"
    if first.header.is_setting:  # a cell line of MIDAS
        return ("experiment", "") if len(levels) > 1 else None
    return "known input", "is constant in each experiment"


def _as_start(parts: _Parts, choices: Choices) -> tuple[str, str] | None:
    """A species of the model that has one typed value throughout each experiment was put in, and not measured."""
    for sheet, one in parts:
        is_told = one.header.is_concentration or one.name in choices.observed or one.errors is not None
        is_short = len(one.values.numbers) < _FEWEST_ROWS * len(sheet.experiments[1]) and not one.is_factor
        if one.name not in choices.compartments or one.kind is not Kind.SPECIES or is_told or is_short:
            return None
    found = [_levels(sheet, one, gaps_allowed=False) for sheet, one in parts]
    if any(each is None for each in found):
        return None
    levels = np.unique(np.concatenate([each[~np.isnan(each)] for each in found if each is not None]))
    return ("known input", "is constant in each experiment") if len(levels) > 1 and are_typed(levels) else None


def _levels(sheet: Readings, one: Series, gaps_allowed: bool) -> Floats | None:
    """The value in each experiment, or None if it changes in one."""
    values, experiment = one.values.numbers, sheet.experiments[0][one.rows]
    if experiment[0] == experiment[min(1, len(values) - 1)] and abs(values[0] - values[min(1, len(values) - 1)]) > 0:
        return None
    given = ~np.isnan(values)
    levels = np.full(len(sheet.experiments[1]), np.nan)
    levels[experiment[given]] = values[given]
    return levels if (gaps_allowed or given.all()) and np.all(levels[experiment[given]] == values[given]) else None


def _is_switched(one: Series) -> bool:
    values = one.values.numbers[~np.isnan(one.values.numbers)]
    return len(values) > 1 and (
        len(np.unique(values)) <= min(_MOST_LEVELS, len(values) / 2) or np.mean(np.diff(values) == 0) > 0.7
    )
