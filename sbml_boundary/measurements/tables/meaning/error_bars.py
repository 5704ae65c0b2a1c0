"""Columns of error bars, and the standard deviation of a reading that follows from them."""

from dataclasses import dataclass, field

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.measurements.tables.cells.headers import Header, Role, folded
from sbml_boundary.measurements.tables.cells.names import Spread, Statistic, statistics_in
from sbml_boundary.measurements.tables.cells.numbers import numbers_if_any
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.sheet import Sheet
from sbml_boundary.measurements.units import conversion_factor

_NORMAL_95 = 1.959964  # half of a 95 % interval, in standard deviations
_HOW: dict[Spread, str] = {  # in the order of preference
    "se": "a standard error, which is the standard deviation of the mean in the table",
    "sd": "the reading's standard deviation",
    "cv": "a coefficient of variation",
    "variance": "a variance",
    "ci": "half the width of a 95 % interval",
}


@dataclass
class ErrorBars:
    """The columns that describe one column of readings."""

    by_kind: dict[Spread, int] = field(default_factory=dict)
    columns: list[int] = field(default_factory=list)


def find_error_bars(sheet: Sheet, value: int | None, choices: Choices) -> dict[int, ErrorBars]:
    """`value` is the column of values in a long table."""
    owners = {name: k for k, header in enumerate(sheet.headers) if _may_own(header) for name in _names(header)}
    texts = [header.text for header in sheet.headers]
    found: dict[int, ErrorBars] = {}
    last = None
    for column, header in enumerate(sheet.headers):
        owner = None
        for statistic in statistics_in(header.name) if not header.role else ():
            if statistic.kind == "mean" or header.is_species or header.is_input or choices.model_id(header):
                continue
            if statistic.of:
                owner = owners.get(statistic.of, owners.get(folded(statistic.of)))
            elif value is not None or last is not None and _is_surely_one(statistic, column, texts, last, found):
                owner = last if value is None else value
            if owner not in (None, column) and _suits(statistic, sheet, column):
                bars = found.setdefault(owner, ErrorBars())
                bars.by_kind.setdefault(statistic.kind, column)
                bars.columns.append(column)
                break
            owner = None
        if owner is None:
            last = column if _may_own(header) else None
    return found


def without_mean(name: str) -> str:
    """'RP' for 'RP_mean'."""
    return next((each.of for each in statistics_in(name) if each.kind == "mean" and each.of), name)


def standard_deviations(
    sheet: Sheet, bars: ErrorBars, values: Floats, unit: str, notes: list[str]
) -> tuple[Floats, list[int]] | None:
    """Of each reading, and the columns that they came from. NaN where a cell gives none above zero."""
    kind = next((kind for kind in _HOW if kind in bars.by_kind), None)
    if kind is None or (sizes := numbers_if_any(sheet, bars.by_kind[kind])) is None:
        return None
    used = [bars.by_kind[kind]]
    header, how = sheet.headers[used[0]], _HOW[kind]
    sizes = np.where(sizes > 0, sizes, np.nan)
    if kind == "cv" or header.unit == "%" != unit:
        in_percent = "%" in header.text or np.sum(sizes > 1) > np.sum(sizes <= 1)
        sizes = sizes * np.abs(values) / (100 if in_percent else 1)
        how = _HOW["cv"] + ", in per cent" * bool(in_percent)
    elif kind == "variance":
        sizes = np.sqrt(sizes)
    else:
        sizes = sizes * (conversion_factor(header.unit or unit, unit) or 1) / (_NORMAL_95 if kind == "ci" else 1)
    counts = numbers_if_any(sheet, bars.by_kind["count"]) if "count" in bars.by_kind else None
    if counts is not None and kind in ("sd", "cv", "variance"):
        sizes = sizes / np.sqrt(np.where(counts >= 1, counts, 1))
        used.append(bars.by_kind["count"])
        how = f"the spread of single readings, and divided by the root of '{sheet.headers[used[1]].text}'"
    if how != _HOW["sd"] or "err" in header.name.casefold():
        notes.append(f"'{header.text}' was taken as {how}.")
    return np.where((sizes > 0) & ~np.isnan(values), sizes, np.nan), used


def _may_own(header: Header) -> bool:
    return bool(header.text) and (header.role in (None, Role.VALUE) or header.tentative and not header.unit)


def _names(header: Header) -> set[str]:
    names = {header.name, without_mean(header.name), header.mapped_as or header.name, *header.spellings}
    return names | set(map(folded, names))


def _is_surely_one(statistic: Statistic, column: int, texts: list[str], last: int, found: dict[int, ErrorBars]) -> bool:
    """Alone, SE, SD and N may be species: an enzyme's complex, or the nucleus."""
    text = texts[column]
    if statistic.kind in ("count", "other"):
        return last in found
    beside_mean = any(each.kind == "mean" for each in statistics_in(texts[last]))
    return len(text) > 2 or not text.isupper() or texts.count(text) > 1 or beside_mean or texts[2:] == ["SD"]


def _suits(statistic: Statistic, sheet: Sheet, column: int) -> bool:
    """STAT_n may be STAT in the nucleus, and A_var a variant."""
    if statistic.kind not in ("count", "variance"):
        return True
    numbers = numbers_if_any(sheet, column)
    if statistic.kind == "variance":
        return numbers is not None and not np.any(numbers < 0) and not sheet.headers[column].name.endswith("_var")
    is_beside_spread = any(
        each.kind in _HOW and each.of == statistic.of for header in sheet.headers for each in statistics_in(header.name)
    )
    return numbers is not None and not np.any(numbers % 1 > 0) and (is_beside_spread or not statistic.of)
