"""A sweep's figures as heat maps over two of its settings, with a page for each combination of the others."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sbml_boundary.planning.summary import found_column
from sbml_boundary.report.plots.style import PLAIN_TEXT, label, new_figure

_TITLES = {
    "experiments": "experiments",
    "points": "time points in each",
    "step": "time step",
    "duration": "duration",
    "noise": "measurement noise",
    "replicates": "replicates",
    "epsilon": "intrinsic noise, epsilon",
}
_PANELS_ACROSS = 4


def heat_maps(table: pd.DataFrame, boundary: Sequence[str], sampling: str) -> Iterator[Figure]:
    """`sampling` is the column that was swept: 'step' or 'points'."""
    settings = ["experiments", sampling, "duration", "noise", "replicates", "epsilon"]
    across, down, *others = sorted(settings, key=lambda name: table[name].nunique() == 1)
    panels = {found_column(name): (f"{label(name)}: chance of detection", "Blues", 0.0) for name in boundary}
    if table["auc"].notna().any():
        panels |= {"false_alarms": ("false alarms", "Oranges", 0.0), "auc": ("AUC", "Purples", 0.5)}
    columns = math.ceil(len(panels) / (rows := math.ceil(len(panels) / _PANELS_ACROSS)))
    width, height = (max(2.8, 1.0 + 0.5 * table[across].nunique()), max(2.4, 1.2 + 0.35 * table[down].nunique()))
    for levels, designs in table.groupby(others):
        figure = new_figure(max(columns * width, 6), rows * height + 0.3)
        figure.suptitle("; ".join(f"{_TITLES[name]} {level:g}" for name, level in zip(others, levels, strict=True)))
        for number, (column, style) in enumerate(panels.items(), start=1):
            cells = designs.pivot(index=down, columns=across, values=column)
            _draw(figure.add_subplot(rows, columns, number), cells, *style)
        yield figure


def _draw(axes: Axes, cells: pd.DataFrame, title: str, colours: str, lowest: float) -> None:
    axes.imshow(cells, cmap=colours, vmin=lowest, vmax=1, origin="lower", aspect="auto")
    for (row, column), value in np.ndenumerate(cells.to_numpy()):
        ink = "white" if (value - lowest) / (1 - lowest) > 0.6 else "black"
        axes.text(column, row, f"{value:.2f}", ha="center", va="center", color=ink, fontsize=9)
    axes.set_xticks(range(cells.shape[1]), [f"{value:g}" for value in cells.columns])
    axes.set_yticks(range(cells.shape[0]), [f"{value:g}" for value in cells.index])
    axes.set(xlabel=_TITLES[cells.columns.name], ylabel=_TITLES[cells.index.name])
    axes.set_title(title, fontsize=10, **PLAIN_TEXT)
