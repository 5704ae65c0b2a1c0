"""How a fit's starts ended, and the profiles of its constants."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from sbml_boundary.common.arrays import Floats
from sbml_boundary.report.plots.panels import value_axis
from sbml_boundary.report.plots.style import BLUE, GREY, PLAIN_TEXT, label, new_figure

_ACROSS, _THRESHOLD = 4, 1.92


def plot_starts(costs: Sequence[float]) -> Figure:
    """A level run at the left shows that several starts found the best fit."""
    behind = np.sort([each for each in costs if math.isfinite(each)]) - min(costs)
    figure = new_figure(4.2, 2.3)
    axes = figure.subplots()
    axes.plot(1 + np.arange(len(behind)), behind, "o-", color=BLUE, ms=3, linewidth=0.8)
    value_axis(axes, "log posterior\nbehind the best")
    axes.set_yscale("symlog", linthresh=1.0)
    axes.set_ylim(-0.1, max(3.0, 1.5 * behind[-1]))
    axes.yaxis.set_major_formatter(lambda level, _: f"{level:g}")
    axes.locator_params(axis="x", integer=True)
    failed = len(costs) - len(behind)
    axes.set_xlabel("starts, the best first" + f" ({failed} more could not be simulated)" * bool(failed), size=9)
    return figure


def plot_profiles(profiles: Mapping[str, Floats]) -> Figure:
    """Each has rows of a value and the fall in log likelihood there."""
    columns, rows = min(len(profiles), _ACROSS), math.ceil(len(profiles) / _ACROSS)
    figure = new_figure(2.3 * columns, 1.6 * rows)
    for position, (name, points) in enumerate(profiles.items()):
        axes = figure.add_subplot(rows, columns, position + 1)
        axes.axhline(_THRESHOLD, color=GREY, linewidth=0.7, linestyle="--")
        axes.plot(*points.T, "o-", color=BLUE, ms=2.5, linewidth=1.0)
        value_axis(axes, "fall in log\nlikelihood" * (position % columns == 0))
        axes.set_ylim(-0.2, 2 * _THRESHOLD)
        low, high = points[0, 0], points[-1, 0]
        if 0 < 10 * low < high:
            axes.set_xscale("log")
            axes.set_xticks([], minor=True)
        ticks = [float(f"{each:.2g}") for each in (low, high)]
        axes.set_xticks(ticks, [f"{each:g}" for each in ticks])
        axes.set_title(label(name, 26), size=9, **PLAIN_TEXT)
    return figure
