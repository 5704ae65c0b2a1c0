"""Each hypothesis against the readings: its fit and the given model's, the residuals, and its place in the network."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.lines import Line2D

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit_findings import FittedCourse, Hypothesis
from sbml_boundary.report.evidence import clearest_courses, residuals
from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.plots.network import draw_neighbourhood
from sbml_boundary.report.plots.panels import (
    COLOURS,
    PANEL_WIDTH,
    course_time_axis,
    draw_curve,
    draw_readings,
    experiment_title,
    place_of_rest,
    value_axis,
)
from sbml_boundary.report.plots.style import GREY, INK, PLAIN_TEXT, new_figure, with_unit
from sbml_boundary.report.text.cells import time_unit
from sbml_boundary.report.text.estimates import proposed_constants
from sbml_boundary.report.text.hypotheses import NONE, pictured, title
from sbml_boundary.report.text.wording import printable

_HEIGHT, _LINE_HEIGHT = 2.9, 0.19  # inches
_LETTERS_PER_INCH = 12
_CROWDED = 5  # the largest reading over the median
_MOST_RESIDUALS = 400  # in one panel
WITH_HYPOTHESIS, AS_GIVEN = "with the hypothesis", "the model as given"


class HypothesisPictures:
    """All hypotheses are drawn on the same few observables and experiments, so that they can be compared."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome, self._time_unit = outcome, time_unit(outcome)
        self.hypotheses = {row: outcome.hypotheses[row] for row in pictured(outcome.hypotheses)}
        self._courses = {row: each.courses() for row, each in self.hypotheses.items()}
        telling = [k for k, each in self.hypotheses.items() if each.kind != NONE] or [0]
        self.observables, self.experiments = clearest_courses(self._courses[telling[0]])

    def whole(self) -> Figure:
        """A row for each hypothesis."""
        columns = len(self.observables) + 1
        width = PANEL_WIDTH * max(columns, 2)
        titles = [_title(row, each, width) for row, each in self.hypotheses.items()]
        heights = [_HEIGHT + _LINE_HEIGHT * (words.count("\n") + 2) for words in titles]
        handles = self._key()
        across = min(len(handles), int(width // 1.7))
        heights.append(0.1 + 0.22 * -(-len(handles) // across))
        figure = new_figure(width, sum(heights))
        *strips, key = figure.subfigures(len(heights), 1, squeeze=False, height_ratios=heights)[:, 0]
        for row, strip, words in zip(self.hypotheses, strips, titles, strict=True):
            strip.suptitle(words, x=0.01, ha="left", size=10, **PLAIN_TEXT)
            grid = strip.add_gridspec(2, columns, height_ratios=(2.2, 1))
            for column, name in enumerate(self.observables):
                upper = strip.add_subplot(grid[0, column])
                self._draw(upper, strip.add_subplot(grid[1, column], sharex=upper), row, name)
            draw_neighbourhood(strip.add_subplot(grid[:, -1]), self._outcome, self.hypotheses[row].pieces)
        key.legend(handles=handles, loc="center", ncols=across, frameon=False, fontsize=9)
        _keep_plain(key)
        return figure

    def panel(self, row: int, observable: str) -> Figure:
        figure = new_figure(PANEL_WIDTH, _HEIGHT)
        upper, lower = figure.subplots(2, 1, sharex=True, height_ratios=(2.2, 1))
        self._draw(upper, lower, row, observable)
        figure.align_ylabels()
        return figure

    def network(self, row: int) -> Figure:
        figure = new_figure(PANEL_WIDTH, _HEIGHT)
        draw_neighbourhood(axes := figure.subplots(), self._outcome, self.hypotheses[row].pieces)
        figure.set_figheight(min(_HEIGHT, 1.3 * float(np.ptp(axes.get_ylim()))))
        return figure

    @property
    def colours(self) -> dict[str, str]:
        return dict(zip(self.experiments, COLOURS, strict=False))

    @property
    def has_drift(self) -> bool:
        return any(_drift(each) is not None for each in self._shown())

    @property
    def has_outliers(self) -> bool:
        return any(each.outlying is not None and each.outlying.any() for each in self._shown())

    def _shown(self) -> list[FittedCourse]:
        courses = (each for courses in self._courses.values() for each in courses)
        return [each for each in courses if each.observable in self.observables and each.experiment in self.experiments]

    def _draw(self, upper: Axes, lower: Axes, row: int, observable: str) -> None:
        courses = [each for each in self._courses[row] if each.observable == observable]
        shown, rest = [each for each in courses if each.experiment in self.colours], place_of_rest(courses)
        for course in shown:
            colour = self.colours[course.experiment]
            draw_readings(upper, course, rest, colour, "measured")
            if self.hypotheses[row].kind != NONE:
                draw_curve(upper, course.grid, course.with_hidden, rest, colour, "-", WITH_HYPOTHESIS)
            draw_curve(upper, course.grid, course.alone, rest, colour, "--", AS_GIVEN, width=1.0)
        self._draw_residuals(lower, courses, rest)
        value_axis(upper, with_unit(observable, courses[0].unit))
        _spread_decades(upper, shown)
        upper.tick_params(labelbottom=False)
        course_time_axis(lower, courses, self._time_unit, rest)

    def _draw_residuals(self, axes: Axes, courses: Sequence[FittedCourse], rest: float) -> None:
        """Of every experiment: those that are not drawn above are grey."""
        axes.axhspan(-2, 2, color="#e4e7eb", linewidth=0)
        axes.axhline(0, color=GREY, linewidth=0.7)
        kept = slice(None, None, -(-sum(len(each.time) for each in courses) // _MOST_RESIDUALS) or 1)
        for course in courses:
            colour, time = self.colours.get(course.experiment), np.minimum(course.time, rest)
            misses = residuals(course, course.with_hidden)
            axes.plot(time[kept], misses[kept], "o", color=colour or "#aab3bd", ms=2.2, zorder=3 if colour else 2)
            if colour and (drift := _drift(course)) is not None:
                axes.plot(time, drift, ":", color=colour)
        reach = max(3.0, *np.abs(axes.get_ylim()))
        axes.set_ylim(-reach, reach)
        value_axis(axes, "residual\n(std. errors)")

    def _key(self) -> list[Line2D]:
        handles = [
            Line2D([], [], color=INK, label=WITH_HYPOTHESIS),
            Line2D([], [], color=INK, linestyle="--", linewidth=1.0, label=AS_GIVEN),
        ]
        handles += [Line2D([], [], color=INK, linestyle=":", label="drift")] * self.has_drift
        handles += [Line2D([], [], color=INK, linestyle="", marker="x", label="outlier")] * self.has_outliers
        return handles + [
            Line2D([], [], color=colour, linestyle="", marker="o", ms=4, label=experiment_title(name, 20))
            for name, colour in self.colours.items()
        ]


def _spread_decades(axes: Axes, courses: Sequence[FittedCourse]) -> None:
    """A logarithmic axis where most readings would crowd the floor, although they are well above their noise."""
    value, error = (np.concatenate([getattr(each, field) for each in courses]) for field in ("value", "error"))
    if (value > 2 * error).all() and 0 < _CROWDED * np.median(value) < value.max():
        axes.set_yscale("log")
        axes.set_ylim(value.min() / 2, 1.5 * value.max())
        axes.yaxis.set_major_formatter(lambda level, _: f"{level:.4g}")
        axes.tick_params(axis="y", which="minor", labelleft=False, color=GREY)


def _drift(course: FittedCourse) -> Floats | None:
    """In standard errors; None unless it comes to one somewhere."""
    if course.drift is None or not (np.abs(course.drift) > course.error).any():
        return None
    return course.drift / np.where(course.error > 0, course.error, np.nan)


def _title(row: int, hypothesis: Hypothesis, width: float) -> str:
    lines = [title(row, hypothesis)]
    lines += [f"  {line}" for line in proposed_constants(hypothesis.estimates())] if hypothesis.pieces else []
    return "\n".join(textwrap.fill(printable(line), int(_LETTERS_PER_INCH * width)) for line in lines if line)


def _keep_plain(figure: FigureBase) -> None:
    for text in figure.legends[0].get_texts():
        text.set(**PLAIN_TEXT)
