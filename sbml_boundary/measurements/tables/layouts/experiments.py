"""Tell a sheet's experiments apart: by columns of labels, or by time starting again."""

from __future__ import annotations

import numpy as np
import pandas as pd

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements.tables.layouts.cells import holds_readings, read_labels
from sbml_boundary.measurements.tables.layouts.columns import Layout
from sbml_boundary.measurements.tables.sheet import Sheet

Labelling = tuple[Integers, list[str]]  # a code for each row, and the label of each code

_SHORTEST_RUN = 4  # shuffled rows rarely rise for this long


def find_experiments(
    sheet: Sheet, layout: Layout, time: Floats, series: Integers | None, *, alone: bool, notes: list[str]
) -> Labelling:
    """`series` is each row's species in a long table; `alone` says that no other sheet holds experiments.

    The layout is updated to show which columns were used. One unnamed experiment has the label ''.
    """
    labellings = []
    for column in list(layout.experiment):
        labelling = _without_slips(filled_labels(sheet, column, notes), time, series, notes)
        if len(labelling[1]) > 1 and _spans_time(labelling[0], time) < 0.5 and column != _named_outright(sheet):
            layout.experiment.remove(column)  # such as the number of each sample
            layout.ignored.append(column)
        else:
            labellings.append(labelling)
    if layout.replicate:
        replicates = [filled_labels(sheet, column, notes) for column in layout.replicate]
        whole = _combined(labellings or [(np.zeros(len(time), np.intp), [""])])
        if alone and not labellings or not _mostly_repeated(whole[0], time, series):
            notes.append(f"{sheet.origin}: each replicate was taken as an experiment of its own.")
            return _combined(labellings + replicates)
        header = sheet.headers[layout.replicate[0]].text
        notes.append(f"If the replicates are runs of their own, keep them apart: --columns '{header}=experiment'.")
        return whole
    if labellings:
        return _combined(labellings)
    if by_setting := _by_setting(sheet, layout, time, series):
        return by_setting
    runs = _by_restarts(sheet, layout.time, time, series)
    if (count := runs.max() + 1) == 1:
        return runs, [""]
    notes.append(f"{sheet.origin}: time starts again, so the rows were split into {count:,} experiments.")
    return runs, [str(number) for number in range(1, count + 1)]


def filled_labels(sheet: Sheet, column: int, notes: list[str]) -> Labelling:
    """A label written once above empty cells, as merged cells leave it, holds for all of them."""
    codes, labels = read_labels(sheet, column)
    if not (empty := codes < 0).any():
        return codes, labels
    given = pd.Series(codes).where(~empty)
    above, below = given.ffill().to_numpy(), given.bfill().to_numpy()
    written_once = not np.any(~empty[1:] & (codes[1:] == codes[:-1])) and empty.mean() >= 0.5
    if (unclear := np.isnan(above) if written_once else above != below).any():
        place = sheet.place(column, sheet.cells.index[np.argmax(unclear)])
        raise InputError(f"{place}: the cell is empty, so it is unclear where the row belongs. Fill it in.")
    notes.append(f"{sheet.place(column)}: {empty.sum():,} empty cells took the label above them.")
    return above.astype(np.intp), labels


def _without_slips(labelling: Labelling, time: Floats, series: Integers | None, notes: list[str]) -> Labelling:
    """'Control.' is a slip for 'control' if its rows fill gaps there, and do not repeat times."""
    codes, labels = labelling
    merged, keys = pd.factorize(np.array([label.casefold().rstrip(".") for label in labels], dtype=object))
    if len(keys) == len(labels) or _repeats(merged[codes], time, series).sum() > _repeats(codes, time, series).sum():
        return labelling
    commonest = pd.Series(np.bincount(codes), labels).groupby(merged).idxmax().tolist()
    slips = [f"'{label}' as '{commonest[k]}'" for label, k in zip(labels, merged, strict=True) if label != commonest[k]]
    notes.append(f"Read the labels {listing(slips, 5)}.")
    return merged[codes], commonest


def _named_outright(sheet: Sheet) -> int | None:
    return next((k for k, header in enumerate(sheet.headers) if header.text.casefold() == "experiment"), None)


def _spans_time(codes: Integers, time: Floats) -> float:
    """The share of rows whose label occurs at more than one time."""
    one_time = np.empty(codes.max() + 1)
    one_time[codes] = time
    spans = np.bincount(codes, time != one_time[codes]) > 0
    return float(spans[codes].mean())


def _repeats(codes: Integers, time: Floats, series: Integers | None) -> pd.Series:
    keys = {"label": codes, "time": time} | ({} if series is None else {"series": series})
    return pd.DataFrame(keys).duplicated(keep=False)


def _mostly_repeated(codes: Integers, time: Floats, series: Integers | None) -> bool:
    """Replicates can be averaged only if they were taken at the same times."""
    return bool(_repeats(codes, time, series).mean() > 0.5)


def _combined(labellings: list[Labelling]) -> Labelling:
    codes, labels = labellings[0]
    for more_codes, more_labels in labellings[1:]:
        codes, pairs = pd.factorize(codes * len(more_labels) + more_codes)
        parts = [(labels[pair // len(more_labels)], more_labels[pair % len(more_labels)]) for pair in pairs]
        labels = [" ".join(filter(None, part)) for part in parts]
    return codes, labels


def _by_setting(sheet: Sheet, layout: Layout, time: Floats, series: Integers | None) -> Labelling | None:
    """A column of words or a known input, such as the strain or the dose, that alone tells rows of one time apart."""
    words = [column for column in layout.ignored if not holds_readings(sheet.cells[column])]
    for column in words + [column for column in layout.quantities if sheet.headers[column].is_input]:
        if sheet.cells[column].nunique() > len(time) / 2:
            continue
        codes, labels = read_labels(sheet, column)
        if codes.min() < 0 or _spans_time(codes, time) < 1 or _repeats(codes, time, series).any():
            continue
        if _mostly_repeated(np.zeros_like(codes), time, series):
            if column in words:
                layout.ignored.remove(column)
                layout.experiment.append(column)
            return codes, labels
    return None


def _by_restarts(sheet: Sheet, column: int, time: Floats, series: Integers | None) -> Integers:
    runs = np.zeros(len(time), np.intp)
    groups = [np.arange(len(time))] if series is None else pd.Series(series).groupby(series).indices.values()
    counts = set()
    for rows in groups:
        found = _runs(time[rows])
        if found is not None:
            runs[rows] = found
            counts.add(found.max())
        if found is None or len(counts) > 1:
            row = sheet.cells.index[rows[np.argmax(np.diff(time[rows], prepend=-np.inf) < 0)]]
            raise InputError(
                f"{sheet.place(column, row)}: time goes back, and the rows do not show whether they are unsorted or "
                "a new experiment begins. Add a column headed 'experiment'."
            )
    return runs


def _runs(time: Floats) -> Integers | None:
    """The number of each row's run, or None if restarts cannot be told from disorder."""
    steps = np.diff(time)
    falling = np.sum(steps < 0) > np.sum(steps > 0)
    runs = np.concatenate([[0], np.cumsum(steps > 0 if falling else steps < 0)])
    if runs[-1] == 0:
        return runs
    spans = pd.Series(time).groupby(runs).agg(["min", "max", "size"])
    start_together = spans["min"].nunique() == 1 and (spans["max"] > spans["min"]).all()
    overlap = spans["min"].max() < time.min() + (spans["max"].min() - time.min()) / 2
    if start_together or overlap and spans["size"].min() >= _SHORTEST_RUN:
        return runs
    return np.zeros_like(runs) if len(np.unique(time)) == len(time) else None
