"""Drop the runs that repeat another: as it is, rounded, rescaled or cut short."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.errors import listing
from sbml_boundary.measurements.clean_table import CleanTable
from sbml_boundary.measurements.copies import likeness
from sbml_boundary.measurements.copies.pairs import Pair, likely_pairs

_SURE_BITS = 16  # that two runs must share, beyond those that chance gives among so many pairs
_SHARED = 0.8  # of a copy's readings are in the original; the rest may have been deleted there
_FEWEST_TIMES = 3
# Without noise, one multiple of a run may be an honest dose. So many different runs times one factor are not.
_WHOLESALE_ACROSS_TABLES, _WHOLESALE = 3, 8


@dataclass(frozen=True, eq=False)
class _Run:
    table: CleanTable
    rows: slice

    @property
    def values(self) -> Floats:
        return self.table.values[self.rows]

    @cached_property
    def digits(self) -> Floats:
        return likeness.last_digits(self.values)

    @cached_property
    def bits(self) -> float:
        return likeness.bits_in(self.values, self.digits)

    @cached_property
    def is_noisy(self) -> bool:
        return likeness.is_noisy(self.table.time[self.rows], self.values, self.digits)

    @property
    def label(self) -> str:
        experiment, replicate = self.table.experiment[self.rows.start], self.table.replicate[self.rows.start]
        has_replicates = self.table.replicate[np.searchsorted(self.table.experiment, experiment, side="right") - 1] > 0
        return f"'{self.table.labels[experiment]}'" + f" replicate {replicate + 1}" * bool(has_replicates)


def without_copies(table: CleanTable, sources: Integers, notes: list[str]) -> CleanTable:
    """`sources` numbers the table that each experiment came from."""
    offsets = table.run_offsets
    runs = [
        _Run(table, slice(*ends))
        for ends in zip(offsets[:-1], offsets[1:], strict=True)
        if ends[1] - ends[0] >= _FEWEST_TIMES
    ]
    needed_bits = _SURE_BITS + 4 * np.log2(len(runs) or 1)
    copies: dict[_Run, str] = {}
    smooth: set[_Run] = set()  # multiples of a run without noise, which need no look of their own
    while len(runs) > 1:
        starts, ends = np.array([(run.rows.start, run.rows.stop) for run in runs]).T
        pairs = sorted(likely_pairs(table.values, starts, ends - starts), key=lambda pair: (pair.first, pair.second))
        wholesale = _wholesale(pairs, sources[table.experiment[starts]])
        for pair in pairs:
            first, second = runs[pair.first], runs[pair.second]
            is_wholesale = (pair.first, pair.second) in wholesale
            if first in copies or second in copies:
                continue
            if not (pair.is_equal or is_wholesale) and (first in smooth or not first.is_noisy):
                smooth.add(second)
                continue
            if first.bits >= needed_bits <= second.bits and (found := _copy(first, second, is_wholesale)):
                copies[found[0]] = found[1]
        if len(left := [run for run in runs if run not in copies]) == len(runs):
            break
        runs = left
    if not copies:
        return table
    notes.append(
        f"Runs that repeat another were counted once, which drops {len(copies):,}: {listing(copies.values(), 3)}."
    )
    keep = np.ones(len(table.time), bool)
    for run in copies:
        keep[run.rows] = False
    return table.with_rows(keep)


def _copy(first: _Run, second: _Run, is_wholesale: bool) -> tuple[_Run, str] | None:
    """The one that is a copy of the other, and words for it."""
    counts = [np.sum(~np.isnan(run.values)) for run in (first, second)]
    original, copy = (first, second) if counts[0] >= counts[1] else (second, first)
    size = min(len(first.values), len(second.values))
    arrays = first.values[:size], second.values[:size], first.digits[:size], second.digits[:size]
    if np.sum(~np.isnan(arrays[0] + arrays[1])) < _SHARED * min(counts):
        return None
    is_equal = bool(likeness.are_equal(*arrays))
    if not is_equal and np.isnan(likeness.factors_between(*arrays)).any():
        return None
    if not (first.is_noisy and second.is_noisy or (is_equal or is_wholesale) and _set_alike(first, second, size)):
        return None
    return copy, f"{copy.label} is {original.label}" + " rescaled" * (not is_equal)


def _set_alike(first: _Run, second: _Run, size: int) -> bool:
    """Without noise, the same readings at other times or under another input are a finding."""
    columns = [first.table.time, *first.table.inputs.values()]
    return all(
        np.allclose(column[first.rows][:size], column[second.rows][:size], rtol=0.01, atol=0, equal_nan=True)
        or column is columns[0]
        and np.abs(column[first.rows][:size] - column[second.rows][:size]).max() < 0.01 * np.ptp(column[first.rows])
        for column in columns
    )


def _wholesale(pairs: list[Pair], sources: Integers) -> set[tuple[int, int]]:
    """The pairs whose factors also join many other runs, of different shapes."""
    family: dict[int, int] = {}
    by_factors = defaultdict(list)
    for pair in pairs:
        family.setdefault(pair.second, family.get(pair.first, pair.first))
        if not pair.is_equal:
            by_factors[tuple(np.log(pair.factors).round(2))].append(pair)
    found = set()
    for alike in by_factors.values():
        across = all(sources[pair.first] != sources[pair.second] for pair in alike)
        if len({family[pair.second] for pair in alike}) >= (_WHOLESALE_ACROSS_TABLES if across else _WHOLESALE):
            found |= {(pair.first, pair.second) for pair in alike}
    return found
