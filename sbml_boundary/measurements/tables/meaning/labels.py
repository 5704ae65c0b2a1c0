"""Columns of labels, and what they say about the rows."""

from __future__ import annotations

import numpy as np
import pandas as pd

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements.tables.cells.numbers import read_labels
from sbml_boundary.measurements.tables.sheet import Sheet

Labelling = tuple[Integers, list[str]]  # a code for each row, and the label of each code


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


def without_slips(labelling: Labelling, points: Integers, notes: list[str]) -> Labelling:
    """'Control.' is a slip for 'control' if its rows fill gaps there, and do not repeat its `points` in time."""
    codes, labels = labelling
    merged, keys = pd.factorize(np.array([label.casefold().rstrip(".") for label in labels], dtype=object))
    if len(keys) == len(labels) or count_of(merged[codes], points) < count_of(codes, points):
        return labelling
    commonest = pd.Series(np.bincount(codes), labels).groupby(merged).idxmax().tolist()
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
