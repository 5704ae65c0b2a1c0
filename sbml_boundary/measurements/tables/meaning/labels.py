"""Columns of labels, and what they say about the rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements.tables.cells.headers import folded
from sbml_boundary.measurements.tables.cells.numbers import read_labels
from sbml_boundary.measurements.tables.sheet import Sheet

Labelling = tuple[Integers, list[str]]  # a code for each row, and the label of each code


@dataclass(frozen=True, eq=False)
class Rows:
    """When each row was taken. `series` is its species in a long table, and otherwise 0."""

    time: Floats
    series: Integers

    @cached_property
    def points(self) -> Integers:
        """Rows with one code are readings of one thing at one time."""
        return paired(self.series, pd.factorize(self.time)[0])


def filled_labels(sheet: Sheet, column: int, notes: list[str]) -> Labelling:
    """A label written once above empty cells, as merged cells leave it, holds for all of them."""
    codes, labels = read_labels(sheet, column)
    if not (empty := codes < 0).any():
        return codes, labels
    given = pd.Series(codes).where(~empty)
    above, below = given.ffill().to_numpy(), given.bfill().to_numpy()
    if (unclear := np.isnan(above) if is_written_once(codes) else above != below).any():
        place = sheet.place(column, sheet.cells.index[np.argmax(unclear)])
        raise InputError(f"{place}: the cell is empty, so it is unclear where the row belongs. Fill it in.")
    notes.append(f"{sheet.place(column)}: {empty.sum():,} empty cells took the label above them.")
    return above.astype(np.intp), labels


def is_written_once(codes: Integers) -> bool:
    """Codes are -1 for empty cells."""
    return not np.any((codes[1:] >= 0) & (codes[1:] == codes[:-1])) and bool(np.mean(codes < 0) >= 0.5)


def without_slips(labelling: Labelling, rows: Rows, notes: list[str], *, of_species: bool = False) -> Labelling:
    """'Control.' is a slip for 'control' if it fills gaps there. A species must then match another's times."""
    codes, labels = labelling
    merged, keys = pd.factorize(np.array([folded(label).rstrip(".") for label in labels], dtype=object))
    if len(keys) == len(labels):
        return labelling
    points = pd.factorize(rows.time)[0] if of_species else rows.points
    before, after = (pd.Series(points).groupby([each, points]).size() for each in (codes, merged[codes]))
    if after.max() > before.max():
        return labelling
    spelled_once = np.bincount(merged) == 1
    if of_species:
        patterns = after.unstack(fill_value=0).to_numpy()
        if not all((patterns[spelled_once] == pattern).all(axis=1).any() for pattern in patterns[~spelled_once]):
            return labelling
    elif len(after) < len(before) and after[~spelled_once[after.index.get_level_values(0)]].nunique() > 1:
        return labelling
    sizes = pd.Series(np.bincount(codes), labels).groupby(merged)
    if len(after) < len(before) and (sizes.max() == sizes.min())[~spelled_once].any():
        return labelling
    commonest = sizes.idxmax().tolist()
    slips = [f"'{label}' as '{commonest[k]}'" for label, k in zip(labels, merged, strict=True) if label != commonest[k]]
    notes.append(f"Read the labels {listing(slips, 5)}.")
    return merged[codes], commonest


def combined(labellings: list[Labelling], joint: str = " ") -> Labelling:
    codes, labels = labellings[0]
    for more_codes, more_labels in labellings[1:]:
        codes, pairs = pd.factorize(codes * len(more_labels) + more_codes)
        parts = [(labels[pair // len(more_labels)], more_labels[pair % len(more_labels)]) for pair in pairs]
        labels = [joint.join(filter(None, part)) for part in parts]
    return codes, labels


def paired(first: Integers, second: Integers) -> Integers:
    """A code for each different pair of codes."""
    return pd.factorize(first * (second.max() + 1) + second)[0]


def count_of(first: Integers, second: Integers) -> int:
    """The number of different pairs."""
    return int(paired(first, second).max()) + 1


def share_over_time(codes: Integers, time: Floats) -> float:
    """The share of rows whose label occurs at more than one time."""
    one_time = np.empty(codes.max() + 1)
    one_time[codes] = time
    spans = np.bincount(codes, time != one_time[codes]) > 0
    return float(spans[codes].mean())
