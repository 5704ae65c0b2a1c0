"""Tell a sheet's experiments apart: by columns of labels, by other columns that differ, or by time starting again."""

import numpy as np
import pandas as pd

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.errors import InputError
from sbml_boundary.measurements.tables.cells.numbers import read_labels
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.meaning.columns import Layout
from sbml_boundary.measurements.tables.meaning.factors import check_nothing_differs, with_factors
from sbml_boundary.measurements.tables.meaning.labels import (
    Labelling,
    Rows,
    combined,
    count_of,
    filled_labels,
    paired,
    share_over_time,
    without_slips,
)
from sbml_boundary.measurements.tables.sheet import Sheet

_SHORTEST_RUN = 4  # shuffled rows rarely rise for this long


def find_experiments(
    sheet: Sheet, layout: Layout, choices: Choices, rows: Rows, *, alone: bool, notes: list[str]
) -> tuple[Labelling, Labelling | None]:
    """Each row's experiment, and its replicate if a column gives that. `alone`: no other sheet holds experiments.

    The layout is updated to show which columns were used. One unnamed experiment has the label ''.
    """
    labellings = _labellings(sheet, layout, rows, notes)
    known = combined(labellings or [(np.zeros(len(rows.time), np.intp), [""])])
    experiments = with_factors(sheet, layout, choices, known, rows, notes)
    if layout.factors and "" in experiments[1]:
        experiments = experiments[0], [label or "untreated" for label in experiments[1]]
    for column in [k for k in layout.replicate if _counts_reads(sheet, k, experiments[0], rows)]:
        layout.replicate.remove(column)
        layout.ignored[column] = "it counts the reads"
    replicates = None
    if layout.replicate:
        replicates = combined([filled_labels(sheet, column, notes) for column in layout.replicate])
        if alone and not labellings and not layout.factors or not _share_times(sheet, experiments[0], replicates, rows):
            notes.append(f"{sheet.origin}: each replicate was taken as a run of its own.")
            named = replicates[0], [f"replicate {label}" for label in replicates[1]]
            experiments, replicates = combined([experiments, named], ", "), None
    elif not labellings:
        experiments = _with_restarts(sheet, layout, experiments, rows, notes)
    runs = experiments[0] if replicates is None else paired(experiments[0], replicates[0])
    check_nothing_differs(sheet, layout, runs, rows)
    return experiments, replicates


def _labellings(sheet: Sheet, layout: Layout, rows: Rows, notes: list[str]) -> list[Labelling]:
    labellings = []
    for column in list(layout.experiment):
        header = sheet.headers[column]
        codes, labels = without_slips(filled_labels(sheet, column, notes), rows, notes)
        is_certain = header.text.casefold() == "experiment" or header.is_setting or header.mapped_as
        if is_certain or len(labels) == 1 or share_over_time(codes, rows.time) >= 0.5:
            labellings.append((codes, labels))
        else:  # such as the number of each sample
            layout.experiment.remove(column)
            layout.unexplained.append(column)
    return labellings


def _counts_reads(sheet: Sheet, column: int, experiments: Integers, rows: Rows) -> bool:
    """A plate reader's 'Repeat' is another at each time of a well."""
    courses, labels = paired(experiments, rows.series), read_labels(sheet, column)[0] + 1
    counts = count_of(courses, labels), count_of(courses, rows.points), count_of(paired(courses, labels), rows.points)
    return len(set(counts)) == 1 and counts[0] > int(courses.max()) + 1


def _share_times(sheet: Sheet, experiments: Integers, replicates: Labelling, rows: Rows) -> bool:
    """Replicates can be averaged only if they were taken at the same times. In a clean table, a few may be."""
    points = paired(experiments, rows.points)
    if np.mean(np.bincount(points)[points] > 1) > 0.5:
        return True
    is_clean = [header.name for header in sheet.headers[:3]] == ["experiment", "time", "replicate"]
    first = np.full(experiments.max() + 1, 0)
    first[experiments[::-1]] = replicates[0][::-1]
    return is_clean and bool(np.isin(points, points[replicates[0] == first[experiments]]).all())


def _with_restarts(sheet: Sheet, layout: Layout, known: Labelling, rows: Rows, notes: list[str]) -> Labelling:
    """Where factors tell the experiments apart, rows in disorder are replicates."""
    runs = np.zeros(len(rows.time), np.intp)
    for own in _groups(known[0]):
        found = _by_restarts(rows.time[own], rows.series[own])
        if isinstance(found, int) and (stacked := _by_readouts(sheet, layout, own, rows.time[own])) is not None:
            found = stacked
        if isinstance(found, int) and not layout.factors:
            raise InputError(
                f"{sheet.place(layout.time, sheet.cells.index[own[found]])}: time goes back, and the rows do not show "
                "whether they are unsorted or a new experiment begins. Add a column headed 'experiment'."
            )
        runs[own] = 0 if isinstance(found, int) else found
    if runs.max() == 0:
        return known
    experiments = combined([known, (runs, [str(number + 1) for number in range(runs.max() + 1)])])
    notes.append(f"{sheet.origin}: time starts again, so the rows were split into {len(experiments[1]):,} experiments.")
    return experiments


def _by_readouts(sheet: Sheet, layout: Layout, own: Integers, time: Floats) -> Integers | None:
    """Stretches of rows that fill other columns than those above them have runs of their own."""
    filled = sheet.cells[layout.quantities].iloc[own].notna().to_numpy()
    filled = filled[:, ~filled.all(axis=0)]
    given = np.flatnonzero(filled.any(axis=1))
    begins = given[1:][~(filled[given[1:]] & filled[given[:-1]]).any(axis=1)]
    found = [runs for part in np.split(time, begins) if np.ptp(part) and (runs := _runs(part)) is not None]
    if not len(begins) or len(found) <= len(begins):
        return None
    return paired(np.searchsorted(begins, np.arange(len(time)), side="right"), np.concatenate(found))


def _groups(codes: Integers) -> list[Integers]:
    """The rows that have each code."""
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)


def _by_restarts(time: Floats, series: Integers) -> Integers | int:
    """The number of each row's run, or else the first row that leaves it unclear."""
    runs = np.zeros(len(time), np.intp)
    counts = set()
    for rows in _groups(series):
        found = _runs(time[rows])
        if found is not None:
            runs[rows] = found
            counts.add(found.max())
        if found is None or len(counts) > 1:
            return int(rows[np.argmax(np.diff(time[rows], prepend=-np.inf) < 0)])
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
