"""What was made of a user's tables, as plain text."""

from collections import defaultdict

import numpy as np
import pandas as pd

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import listing
from sbml_boundary.measurements.clean_table import CleanTable
from sbml_boundary.measurements.tables.choices import shortened
from sbml_boundary.report.text.terminal import aligned

_EXPERIMENTS_SHOWN = 12
_INPUTS_SHOWN = 4
_HEADERS_WIDTH = 60


def summary_of(table: CleanTable) -> str:
    hidden = len(table.labels) - _EXPERIMENTS_SHOWN
    sections = [
        _headline(table),
        aligned(_experiments(table)) + f"\nand {hidden:,} more" * (hidden > 0),
        aligned(_quantities(table)),
        aligned(_columns(table)),
    ]
    return "\n\n".join(sections)


def _headline(table: CleanTable) -> str:
    def counted(count: int, word: str) -> str:
        return f"{count:,} {word}{'s' * (count != 1 and word[-1] != 's')}"

    parts = [counted(len(table.labels), "experiment"), f"{len(table.names):,} measured"]
    parts += [counted(len(table.inputs), "known input")] * bool(table.inputs)
    return f"{', '.join(parts)}, {counted(int(np.sum(~np.isnan(table.values))), 'reading')}."


def _experiments(table: CleanTable) -> pd.DataFrame:
    offsets = np.searchsorted(table.experiment, np.arange(len(table.labels) + 1))
    rows = []
    for label, start, end in zip(table.labels[:_EXPERIMENTS_SHOWN], offsets, offsets[1:], strict=False):
        time = table.time[start:end]
        row = {"experiment": shortened(label), "times": f"{len(np.unique(time)):,}"}
        row |= {"span": f"{_span(time, 6)} {table.time_unit}", "replicates": str(table.replicate[end - 1] + 1)}
        inputs = list(table.inputs.items())[:_INPUTS_SHOWN]
        rows.append(row | {f"input:{name}": _span(column[start:end]) for name, column in inputs})
    return pd.DataFrame(rows)


def _quantities(table: CleanTable) -> pd.DataFrame:
    rows = []
    for name, values in zip(table.names, table.values.T, strict=True):
        remarks = ["unknown scale"] * (name in table.arbitrary) + ["error bars"] * (name in table.errors)
        if name in table.limits:
            remarks.append(f"{np.sum(~np.isnan(table.limits[name])):,} below a limit")
        gaps = int(np.isnan(values).sum())
        rows.append(
            {
                "measured": shortened(name),
                "readings": f"{len(values) - gaps:,}",
                "gaps": f"{gaps:,}",
                "range": f"{_span(values)} {table.units.get(name, '')}",
                "remarks": ", ".join(remarks),
            }
        )
    cells = pd.DataFrame(rows)
    return cells if cells["remarks"].any() else cells.drop(columns="remarks")


def _columns(table: CleanTable) -> pd.DataFrame:
    alike = defaultdict(list)
    for column in table.columns:
        joint = ": " if column.use in ("ignored", "experiment") else " "
        alike[joint.join(filter(None, [column.use, column.detail]))].append(shortened(column.header))
    rows = [{"taken as": use, "columns": _some(headers)} for use, headers in alike.items()]
    return pd.DataFrame(rows)


def _some(headers: list[str]) -> str:
    widths = np.cumsum([len(header) + 2 for header in headers])
    return listing(headers, max(1, int(np.sum(widths <= _HEADERS_WIDTH))))


def _span(values: Floats, digits: int = 4) -> str:
    if np.isnan(values).all():
        return "-"
    ends = (f"{float(f'{end:.{digits}g}'):.10g}" for end in (np.nanmin(values), np.nanmax(values)))
    return " to ".join(dict.fromkeys(ends))
