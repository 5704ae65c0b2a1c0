"""One look at the finished table, whatever made it: does it look like time courses?"""

from collections.abc import Iterator, Sequence

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements.clean_table import CleanTable
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.meaning.series import Readings

_FEWEST_ROWS = 5  # that show a pattern beyond chance
_ROWS_JUDGED = 500
_DILUTIONS = np.log([2, 2.5, 3, 10**0.5, 4, 5, 10])
_ROUNDING = 2e-3  # relative, of sums and ratios of printed numbers


def doubts_about(table: CleanTable, sheets: Sequence[Readings], choices: Choices) -> list[str]:
    """Warnings, each with what settles it. A row of sums is refused, since it would pass for a great leap."""
    _check_no_row_of_sums(table)
    unconfirmed = {
        one.name: one.header.text
        for sheet in sheets
        for one in sheet.series
        if one.name in table.names and one.errors is None and not (choices.knows(one.header) or one.header.mapped_as)
    }
    doubts = [
        f"'{header}' {why}, so it may be no measurement. Leave it out with --columns '{header}=ignore', or confirm it "
        f"with --columns '{header}=[{name}]'."
        for name, header in unconfirmed.items()
        if (why := _why_unmeasured(table, table.names.index(name)))
    ]
    doubts += [*_single_times(table), *_derived_runs(table)]
    if places := [place for sheet in sheets for place in sheet.sheet.unused]:
        doubts.append(
            f"a block of numbers was not used: {listing(places, 3)}. If it holds time courses, head their times "
            "'time', or name them: --columns 'HEADER=time'."
        )
    return [f"Warning: {doubt}" for doubt in doubts]


def _why_unmeasured(table: CleanTable, position: int) -> str | None:
    values = table.values[:_ROWS_JUDGED]
    column = values[:, position]
    given = ~np.isnan(column)
    experiment, replicate = (codes[: len(values)][given] for codes in (table.experiment, table.replicate))
    column, within = column[given], (np.diff(experiment) == 0) & (np.diff(replicate) == 0)
    if len(column) < _FEWEST_ROWS or not np.ptp(column):
        return None
    steps = np.diff(column)[within]
    if not np.any(column % 1) and len(steps) >= _FEWEST_ROWS and np.all(steps > 0):
        is_even = np.ptp(steps) == 0
        if is_even or len(np.unique(column)) == len(column) and np.ptp(steps) < 0.2 * np.median(steps) < column.min():
            return "counts up like an id"
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.diff(np.log(column))[within]
    ratios = ratios[np.isfinite(ratios)]
    is_geometric = len(ratios) >= _FEWEST_ROWS - 1 and np.ptp(ratios) < 10 * _ROUNDING
    if is_geometric and np.abs(abs(np.median(ratios)) - _DILUTIONS).min() < _ROUNDING:
        return f"changes {np.exp(abs(np.median(ratios))):.3g}-fold from row to row like a dilution series"
    if position == len(table.names) - 1 and position > 1 and (what := _summary(values[:, -1], values[:, :-1].T)):
        return f"is the {what} of the other columns"
    return None


def _summary(last: Floats, others: Floats) -> str | None:
    """Whether `last` is the sum or the mean of `others`, which are stacked along the first axis."""
    total = others.sum(axis=0)
    for name, expected in (("sum", total), ("mean", total / len(others))):
        given = ~np.isnan(last + expected)
        if given.sum() >= _FEWEST_ROWS and np.allclose(last[given], expected[given], rtol=_ROUNDING, atol=0):
            return name if np.any(np.abs(others[0] - last)[given] > 5 * _ROUNDING * np.abs(last[given])) else None
    return None


def _check_no_row_of_sums(table: CleanTable) -> None:
    """Of one run, or of the whole table. Its time is a sum too, and so it comes last in its run."""
    offsets = table.run_offsets
    starts, ends = offsets[:-1], offsets[1:]
    for is_whole in (False, True):
        times = table.time.sum() if is_whole else np.add.reduceat(table.time, starts)
        suspects = np.isclose(2 * table.time[ends - 1], times, rtol=_ROUNDING / 2, atol=0)
        for start, last in zip(starts[suspects], ends[suspects] - 1, strict=True):
            rows = table.values if is_whole else table.values[start : last + 1]
            is_sum = np.allclose(2 * table.values[last], np.nansum(rows, axis=0), rtol=_ROUNDING / 2, atol=0)
            if is_sum and len(rows) > _FEWEST_ROWS and table.time[last] and table.values[last].all():
                raise InputError(
                    f"{table.origin}: the row at time {table.time[last]:g} of '{table.labels[table.experiment[last]]}' "
                    "is the sum of the rows above it. Remove it, or write 'Total' in place of its time."
                )


def _single_times(table: CleanTable) -> Iterator[str]:
    starts = np.searchsorted(table.experiment, np.arange(len(table.labels)))
    is_single = np.maximum.reduceat(table.time, starts) == np.minimum.reduceat(table.time, starts)
    if is_single.any() and not table.inputs:  # with a condition each, they are the points of a dose response
        labels = listing((f"'{table.labels[k]}'" for k in np.flatnonzero(is_single)), 4)
        header = next((column.header for column in reversed(table.columns) if column.use == "experiment"), "HEADER")
        yield (
            f"{is_single.sum():,} of {len(starts):,} experiments have a single time, and so no course: {labels}. If "
            f"their labels only name samples, give --columns '{header}=ignore'. If they are summaries, remove them."
        )


def _derived_runs(table: CleanTable) -> Iterator[str]:
    """The last run is where a spreadsheet's formulas stand."""
    count = len(table.run_offsets) - 1
    if count < 3 or np.ptp(np.diff(table.run_offsets)) or np.ptp(table.time.reshape(count, -1), axis=0).any():
        return
    runs = table.values.reshape(count, -1, len(table.names))[:, :_ROWS_JUDGED]
    if what := _summary(runs[-1], runs[:-1]):
        label = table.labels[-1]
        yield (
            f"the last run, '{label}', is the {what} of the others, and would count as new evidence. Remove its rows, "
            f"or if it is a column give --columns '{label}=ignore'."
        )
