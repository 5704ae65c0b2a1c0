"""Each hypothesis against the readings: its fit and the given model's, the residuals, and its place in the network."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sbml_boundary.inference.fit_findings import Hypothesis
from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.plots.network import draw_neighbourhood
from sbml_boundary.report.plots.panels import (
    PANEL_WIDTH,
)
from sbml_boundary.report.plots.readings import AS_GIVEN, WITH_HYPOTHESIS, Panel, draw_panel, drift_of, panels_of
from sbml_boundary.report.plots.style import INK, PLAIN_TEXT, new_figure
from sbml_boundary.report.text.fit.estimates import proposed_constants
from sbml_boundary.report.text.fit.hypotheses import pictured, title
from sbml_boundary.report.text.wording import printable

_HEIGHT, _LINE_HEIGHT = 3.1, 0.19  # inches
_LETTERS_PER_INCH = 12
_ACROSS = 5


class HypothesisPictures:
    """All hypotheses are drawn on the same panels, so that they can be compared."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome, self._time_unit = outcome, outcome.run.study.time_unit
        self.hypotheses = {row: outcome.hypotheses[row] for row in pictured(outcome.hypotheses)}
        self._courses = {row: each.courses() for row, each in self.hypotheses.items()}
        telling = [k for k, each in self.hypotheses.items() if each.pieces] or [0]
        self.panels = panels_of(self._courses[telling[0]])

    def whole(self) -> Figure:
        """A strip for each hypothesis."""
        rows = len(self.panels) // _ACROSS + 1
        columns = len(self.panels) // rows + 1
        width = PANEL_WIDTH * columns
        titles = [_title(row, each, width) for row, each in self.hypotheses.items()]
        heights = [*(rows * _HEIGHT + _LINE_HEIGHT * (words.count("\n") + 2) for words in titles), 0.35]
        figure = new_figure(width, sum(heights))
        *strips, key = figure.subfigures(len(heights), 1, squeeze=False, height_ratios=heights)[:, 0]
        for row, strip, words in zip(self.hypotheses, strips, titles, strict=True):
            strip.suptitle(words, x=0.01, ha="left", size=10, **PLAIN_TEXT)
            grid = strip.add_gridspec(2 * rows, columns, height_ratios=(2.2, 1) * rows)
            for position, panel in enumerate([*self.panels, None]):
                top, column = 2 * (position // columns), position % columns
                if panel is None:
                    draw_neighbourhood(
                        strip.add_subplot(grid[top:, column]), self._outcome, self.hypotheses[row].pieces
                    )
                else:
                    upper = strip.add_subplot(grid[top, column])
                    self._draw(upper, strip.add_subplot(grid[top + 1, column], sharex=upper), row, panel)
        key.legend(handles=self._key(), loc="center", ncols=4, frameon=False, fontsize=9)
        return figure

    def panel(self, row: int, panel: Panel) -> Figure:
        figure = new_figure(PANEL_WIDTH, _HEIGHT)
        upper, lower = figure.subplots(2, 1, sharex=True, height_ratios=(2.2, 1))
        self._draw(upper, lower, row, panel)
        figure.align_ylabels()
        return figure

    def network(self, row: int) -> Figure:
        figure = new_figure(PANEL_WIDTH, _HEIGHT)
        draw_neighbourhood(axes := figure.subplots(), self._outcome, self.hypotheses[row].pieces)
        figure.set_figheight(min(_HEIGHT, 1.3 * float(np.ptp(axes.get_ylim()))))
        return figure

    @property
    def has_drift(self) -> bool:
        return any(drift_of(each) is not None for courses in self._courses.values() for each in courses)

    @property
    def has_outliers(self) -> bool:
        return any(x.outlying is not None and x.outlying.any() for courses in self._courses.values() for x in courses)

    def _draw(self, upper: Axes, lower: Axes, row: int, panel: Panel) -> None:
        draw_panel(upper, lower, panel, self._courses[row], self._time_unit, bool(self.hypotheses[row].pieces))

    def _key(self) -> list[Line2D]:
        handles = [
            Line2D([], [], color=INK, label=WITH_HYPOTHESIS),
            Line2D([], [], color=INK, linestyle="--", linewidth=1.0, label=AS_GIVEN),
        ]
        handles += [Line2D([], [], color=INK, linestyle=":", label="drift")] * self.has_drift
        return handles + [Line2D([], [], color=INK, linestyle="", marker="x", label="outlier")] * self.has_outliers


def _title(row: int, hypothesis: Hypothesis, width: float) -> str:
    lines = [title(row, hypothesis)]
    lines += [f"  {line}" for line in proposed_constants(hypothesis.estimates())] if hypothesis.pieces else []
    return "\n".join(textwrap.fill(printable(line), int(_LETTERS_PER_INCH * width)) for line in lines if line)
