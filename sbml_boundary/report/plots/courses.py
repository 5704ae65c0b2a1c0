"""Measured time courses beside the fits with and without a hidden input, and that input."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sbml_boundary.inference.fit_findings import FittedCourse, InputCourse
from sbml_boundary.report.evidence import Evidence
from sbml_boundary.report.plots.panels import (
    PANEL_WIDTH,
    course_time_axis,
    draw_curve,
    draw_readings,
    experiment_title,
    place_of_rest,
    value_axis,
)
from sbml_boundary.report.plots.readings import draw_panel, panels_of
from sbml_boundary.report.plots.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PLAIN_TEXT,
    new_figure,
    with_unit,
)

_PANEL_HEIGHT = 1.55  # inches
MEASURED, ALONE, WITH_HIDDEN, BAND = "measured", "without a hidden input", "with it", "hidden input, 95 % band"
_SHORT_NAME = 9  # fits on a line with "input on"
_ACROSS = 3


def plot_evidence(evidence: Evidence, time_unit: str, only: str | None = None) -> Figure:
    """A column for each experiment. `only` draws one of them, without the legend."""
    experiments = evidence.experiments if only is None else (only,)
    rows = len(evidence.observables) + bool(evidence.inputs)
    figure = new_figure(PANEL_WIDTH * len(experiments), _PANEL_HEIGHT * rows + (0.65 if only else 1.0))
    panels = figure.subplots(rows, len(experiments), sharex="col", squeeze=False)
    for column, experiment in zip(panels.T, experiments, strict=True):
        shown = [each for each in evidence.courses if each.experiment == experiment]
        rest = place_of_rest(shown)
        for axes, name in zip(column, evidence.observables, strict=False):
            courses = [each for each in evidence.courses if each.observable == name]
            for course in (each for each in courses if each.experiment == experiment):
                draw_readings(axes, course, rest, INK, MEASURED)
                draw_curve(axes, course.grid, course.alone, rest, BLUE, "--", ALONE)
                if evidence.is_finding:
                    draw_curve(axes, course.grid, course.with_hidden, rest, ORANGE, "-", WITH_HIDDEN)
            if not any(each.experiment == experiment for each in courses):
                axes.text(0.5, 0.5, "not measured", transform=axes.transAxes, ha="center", color=GREY, size=9)
                axes.set_yticks([])
            value_axis(axes, with_unit(name, courses[0].unit))
        if evidence.inputs:
            _draw_input(column[-1], evidence, experiment, time_unit, rest)
        column[0].set_title(experiment_title(experiment), size=9, **PLAIN_TEXT)
        course_time_axis(column[-1], shown, time_unit, rest)
    figure.align_ylabels()
    if only is None:
        handles = {
            name: line for axes in panels.flat for line, name in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        across = 4 if len(experiments) > 1 else 1
        figure.legend(handles.values(), handles, loc="outside upper center", ncols=across, frameon=False, fontsize=9)
    return figure


def plot_fit(courses: Sequence[FittedCourse], time_unit: str) -> Figure:
    """A panel for each observable, with the model alone fitted to every experiment."""
    panels = panels_of(courses)
    columns, rows = min(len(panels), _ACROSS), math.ceil(len(panels) / _ACROSS)
    figure = new_figure(PANEL_WIDTH * columns, (_PANEL_HEIGHT + 0.95) * rows)
    for position, panel in enumerate(panels, 1):
        draw_panel(figure.add_subplot(rows, columns, position), None, panel, courses, time_unit, both_fits=False)
    return figure


def _draw_input(axes: Axes, evidence: Evidence, experiment: str, time_unit: str, rest: float) -> None:
    """It takes the colour of a finding only if it is one."""
    colour = ORANGE if evidence.is_finding else GREY
    axes.axhline(0, color=INK, linewidth=0.7)
    for each in (each for each in evidence.inputs if each.experiment == experiment):
        times = [time for course in evidence.courses if course.experiment == experiment for time in course.time]
        _draw_band(axes, each, rest, float(np.mean(np.unique(times)[:2])), colour)
    units = [each.unit for each in evidence.courses if each.observable == evidence.species]
    unit = f"{units[0] if units and units[0] else 'model units'}/{time_unit or 'time'}"
    gap = "\n" if len(evidence.species) > _SHORT_NAME else " "
    value_axis(axes, f"input on{gap}{with_unit(evidence.species, unit, two_lines=True)}")


def _draw_band(axes: Axes, course: InputCourse, rest: float, settled: float, colour: str) -> None:
    time = np.minimum(course.time, rest)
    if len(np.unique(time)) > 1:
        axes.fill_between(time, course.low, course.high, color=colour, alpha=0.25, linewidth=0, label=BAND)
        axes.plot(time, course.mean, color=colour, linewidth=1.4)
        # The band of the first moments can dwarf the rest, so only its edge nearer to zero must show.
        later = time >= min(settled, time[-1])
        low, high = np.nanmin([0, *course.low[later], *course.high]), np.nanmax([0, *course.high[later], *course.low])
        if 0 < (margin := 0.1 * (high - low)) < math.inf:
            axes.set_ylim(low - margin, high + margin)
    else:
        axes.vlines(time, course.low, course.high, color=colour, alpha=0.25, linewidth=12, label=BAND)
        axes.plot(time, course.mean, "_", color=colour, markersize=12)
