"""The readings as they were understood: a panel for each measured quantity and input, a colour for each experiment."""

import math
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.common.files import PathLike, writing_whole
from sbml_boundary.errors import InputError
from sbml_boundary.measurements.clean_table import CleanTable
from sbml_boundary.report.plots.style import GREY, PLAIN_TEXT, label, new_figure, tidy

_FORMATS = ("png", "pdf", "svg")
_MOST_PANELS, _MOST_EXPERIMENTS, _MOST_IN_LEGEND = 36, 100, 20
_MOST_MARKED = 60  # times in an experiment; more dots would hide its line


def picture_format(path: PathLike) -> str:
    """The format that a file's name asks for. Call it early to refuse a name before any work."""
    if (suffix := Path(path).suffix.lower()[1:]) not in _FORMATS:
        raise InputError(f"Cannot write '{path}': end the name of a plot in .png, .pdf or .svg.")
    return suffix


def write_time_courses(table: CleanTable, path: PathLike) -> None:
    with writing_whole(path) as stream:
        plot_time_courses(table).savefig(stream, format=picture_format(path), dpi=130)


def plot_time_courses(table: CleanTable) -> Figure:
    """Dots are single readings, and lines join their means."""
    panels = [*zip(table.names, table.values.T, strict=True)]
    panels += [(name, column) for name, column in table.inputs.items() if _changes(column, table.experiment)]
    shown, count = panels[:_MOST_PANELS], min(len(table.labels), _MOST_EXPERIMENTS)
    across = len(shown) if len(shown) <= 3 else math.ceil(math.sqrt(len(shown)))
    down = math.ceil(len(shown) / across)
    has_legend = 1 < count <= _MOST_IN_LEGEND or bool(table.limits)
    figure = new_figure(3.4 * across + 2 * has_legend + 0.6, max(2.6 * down + 0.5, 0.2 * count * has_legend + 0.8))
    colours = _colours(count)
    offsets = np.searchsorted(table.experiment, np.arange(count + 1))
    for number, (name, values) in enumerate(shown, start=1):
        axes = figure.add_subplot(down, across, number)
        for k, colour in enumerate(colours):
            _draw(axes, table, name, values, slice(offsets[k], offsets[k + 1]), colour)
        axes.set_title(label(name) + " (known input)" * (name in table.inputs), fontsize=10, **PLAIN_TEXT)
        axes.set_ylabel(label(table.units.get(name, "")), fontsize=9, **PLAIN_TEXT)
        if number > len(shown) - across:
            axes.set_xlabel("time" + f" ({table.time_unit})" * bool(table.time_unit), fontsize=9)
        tidy(axes)
    if has_legend:
        _legend(figure, table, colours)
    cuts = [f"{count} of {len(table.labels):,} experiments"] * (count < len(table.labels))
    cuts += [f"{len(shown)} of {len(panels)} quantities"] * (len(shown) < len(panels))
    if cuts:
        figure.suptitle(f"The first {' and '.join(cuts)}", fontsize=10)
    return figure


def _changes(column: Floats, experiment: Integers) -> bool:
    """A dose that stands still in each experiment has no course to draw."""
    given = ~np.isnan(column)
    return bool(np.any((np.diff(column[given]) != 0) & (np.diff(experiment[given]) == 0)))


def _colours(count: int) -> list[ColorType]:
    palette = colormaps["tab10"] if count <= 10 else colormaps["turbo"].resampled(count)
    return [palette(k) for k in range(count)]


def _draw(axes: Axes, table: CleanTable, name: str, values: Floats, rows: slice, colour: ColorType) -> None:
    given = ~np.isnan(values[rows])
    time, readings = table.time[rows][given], values[rows][given]
    times, point = np.unique(time, return_inverse=True)
    axes.plot(times, np.bincount(point, readings) / np.bincount(point), color=colour, linewidth=1)
    if len(times) <= _MOST_MARKED:
        axes.plot(time, readings, "o", color=colour, markersize=2.5)
        if name in table.errors:
            errors = table.errors[name][rows][given]
            axes.vlines(time, readings - errors, readings + errors, color=colour, linewidth=0.7)
    if name in table.limits:
        axes.plot(table.time[rows], table.limits[name][rows], "v", color=colour, markersize=4, fillstyle="none")


def _legend(figure: Figure, table: CleanTable, colours: list[ColorType]) -> None:
    entries = []
    if 1 < len(colours) <= _MOST_IN_LEGEND:
        entries = [
            (Line2D([], [], color=colour), label(text)) for colour, text in zip(colours, table.labels, strict=True)
        ]
    if table.limits:
        entries.append((Line2D([], [], color=GREY, marker="v", fillstyle="none", linestyle=""), "below this limit"))
    legend = figure.legend(*zip(*entries, strict=True), loc="outside right upper", frameon=False, fontsize=8)
    for text in legend.get_texts():
        text.set(**PLAIN_TEXT)
