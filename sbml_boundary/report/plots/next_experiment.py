"""What each rival predicts for the advised experiment, with the noise of one reading."""

import textwrap
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from sbml_boundary.inference.fit_findings import AdvisedExperiment
from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.plots.panels import value_axis
from sbml_boundary.report.plots.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PLAIN_TEXT,
    PURPLE,
    new_figure,
    time_axis,
    with_unit,
)
from sbml_boundary.report.text.wording import chance, printable

_LOOKS = ((ORANGE, "-"), (BLUE, "--"), ("#009e73", "-."), (PURPLE, ":"), (INK, "-"))
_LINE = 52  # letters in a line of the legend


def plot_next_experiment(outcome: Outcome, advised: AdvisedExperiment) -> Figure:
    names = {row: _name(outcome, row) for row in advised.predictions}
    lines = sum(name.count("\n") + 1 for name in names.values()) + 2
    figure = new_figure(4.8, 2.7 + 0.2 * lines)
    axes = figure.subplots()
    for (row, curve), (colour, style) in zip(advised.predictions.items(), cycle(_LOOKS)):
        axes.fill_between(advised.grid, curve - advised.noise, curve + advised.noise, color=colour, alpha=0.18, lw=0)
        axes.plot(advised.grid, curve, style, color=colour, linewidth=1.5, label=names[row])
    axes.fill_between([], [], color=GREY, alpha=0.3, linewidth=0, label="noise of one reading (± 1 standard deviation)")
    for count, time in enumerate(advised.times):
        axes.axvline(time, color=GREY, linewidth=0.8, zorder=1, label=None if count else "when to measure")
    readings = outcome.run.fitted.study.readings
    units = [each.unit for each in readings.observables if each.name == advised.observable]
    value_axis(axes, with_unit(advised.observable, units[0] if units else "model units"))
    time_axis(axes, np.unique(advised.grid), outcome.run.study.time_unit)
    for text in figure.legend(loc="outside lower left", frameon=False, fontsize=9).get_texts():
        text.set(**PLAIN_TEXT)
    return figure


def _name(outcome: Outcome, row: int) -> str:
    hypothesis = outcome.hypotheses[row]
    words = f"hypothesis {row} ({chance(hypothesis.probability)}): {printable(hypothesis.words)}"
    return textwrap.fill(words, _LINE, max_lines=3, placeholder=" …")
