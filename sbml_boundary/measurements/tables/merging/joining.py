"""Which rows of different sheets belong to one experiment."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sbml_boundary.common.arrays import Integers
from sbml_boundary.measurements.marks import route_of
from sbml_boundary.measurements.tables.cells.headers import folded
from sbml_boundary.measurements.tables.meaning.identities import Kind
from sbml_boundary.measurements.tables.meaning.series import Readings
from sbml_boundary.measurements.tables.sheet import Sheet


@dataclass(frozen=True, eq=False)
class _Group:
    """Sheets that hold different species of the same experiments."""

    label: str
    sheets: list[Readings]

    @property
    def species(self) -> set[str]:
        return {folded(one.name) for sheet in self.sheets for one in sheet.series if one.kind is Kind.SPECIES}

    @property
    def conditions(self) -> frozenset[tuple[str, float]]:
        """The inputs that have one value throughout a sheet. Where a column labels the experiments, that decides."""
        return frozenset(
            (folded(one.name), float(levels[0]))
            for sheet in self.sheets
            if not any(column.use == "experiment" for column in sheet.columns)
            for one in sheet.series
            if one.kind is Kind.INPUT and not route_of(one.name)
            if len(levels := np.unique(one.values.numbers[~np.isnan(one.values.numbers)])) == 1
        )

    @cached_property
    def labels(self) -> list[str]:
        return list(dict.fromkeys(label for sheet in self.sheets for label in sheet.experiments[1]))


def joined_experiments(sheets: list[Readings], notes: list[str]) -> tuple[Integers, list[str], Integers]:
    """The experiment of each row of all sheets, the experiments' labels, and the table that each came from.

    Sheets are separate experiments, unless each holds other species under the same conditions: on a page, in a file,
    or in all.
    """
    groups = [_Group(_label(sheet.sheet, sheets), [sheet]) for sheet in sheets]
    groups = _join(groups, lambda sheet: sheet.origin, lambda sheet: sheet.tab or sheet.file_label)
    groups = _join(groups, lambda sheet: sheet.file, lambda sheet: sheet.file_label)
    groups = _join(groups, lambda sheet: "", lambda sheet: "1")
    if len(groups) < len(sheets):
        notes.append("Tables that hold different species were joined by experiment and time.")
    uses = Counter(label for group in groups for label in group.labels)
    labels: dict[str, int] = {}  # -> its group
    codes = {}
    for number, group in enumerate(groups):
        own = {}
        for label in group.labels:
            full = label if label and uses[label] == 1 else f"{group.label} {label}".strip() or "1"
            while full in labels:
                full = f"{full}'" if not label else f"{group.label}' {full.removeprefix(group.label).lstrip()}"
            own[label], labels[full] = len(labels), number
        for sheet in group.sheets:
            codes[sheet] = np.array([own[label] for label in sheet.experiments[1]])[sheet.experiments[0]]
    return np.concatenate([codes[sheet] for sheet in sheets]), list(labels), np.array(list(labels.values()))


def _label(sheet: Sheet, sheets: list[Readings]) -> str:
    """Tables on one page go by their captions."""
    neighbours = [
        other.sheet for other in sheets if other.sheet.origin == sheet.origin and other.sheet.label == sheet.label
    ]
    if len(neighbours) == 1:
        return sheet.label
    return sheet.caption or f"{sheet.label} {neighbours.index(sheet) + 1}"


def _join(groups: list[_Group], key: Callable[[Sheet], str], label: Callable[[Sheet], str]) -> list[_Group]:
    together: dict[object, list[_Group]] = defaultdict(list)
    all_measure = all(group.species for group in groups)  # a sheet of inputs alone describes the others
    for group in groups:
        together[key(group.sheets[0].sheet), all_measure and group.conditions].append(group)
    joined = []
    for members in together.values():
        holders = Counter(name for group in members for name in group.species)
        shared = set.intersection(*(set(group.labels) for group in members))
        if len(members) > 1 and max(holders.values(), default=1) == 1 and shared:
            sheets = [sheet for group in members for sheet in group.sheets]
            joined.append(_Group(label(sheets[0].sheet), sheets))
        else:
            joined += members
    return joined
