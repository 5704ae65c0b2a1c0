"""Every species' effect, or score, with its interval."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.plots.style import GREY, MARKERS, PLAIN_TEXT, label, new_figure, tidy
from sbml_boundary.report.text.wording import ranked


def plot_effects(outcome: Outcome) -> Figure:
    table = ranked(outcome.table, outcome.suspects)
    figure = new_figure(7.0, 1.2 + 0.22 * len(table))
    axes = figure.subplots()
    if "effect" in table:
        value, low, high = _effect_axis(axes, table)
        line, meaning = outcome.settings["min_effect"], "smallest effect that matters"
    else:
        value, low, high = _score_axis(axes, table)
        line, meaning = table["threshold"].iloc[0], "threshold"

    rows = np.arange(len(table))
    for verdict, style in MARKERS.items():
        chosen = (table["verdict"] == verdict).to_numpy()
        if chosen.any():
            axes.hlines(rows[chosen], low[chosen], high[chosen], color=style["markeredgecolor"], linewidth=1.4)
            axes.plot(value[chosen], rows[chosen], linestyle="", label=verdict, clip_on=False, zorder=3, **style)
    for row in rows[value.isna()]:
        axes.text(0.02, row, "no estimate", transform=axes.get_yaxis_transform(), va="center", color=GREY, size=8)
    if np.isfinite(line):
        axes.axvline(line, color=GREY, linestyle="--", linewidth=1, label=meaning)
    axes.set_yticks(rows, [label(name) for name in table.index], **PLAIN_TEXT)
    axes.set_ylim(len(table) - 0.4, -0.6)
    axes.grid(color="#eef0f2")
    axes.set_axisbelow(True)
    tidy(axes)
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize=9)
    return figure


def _effect_axis(axes: Axes, table: pd.DataFrame) -> tuple[pd.Series, pd.Series, pd.Series]:
    axes.set_xscale("function", functions=(lambda x: np.sign(x) * np.sqrt(np.abs(x)), lambda x: x * np.abs(x)))
    axes.set_xlim(-0.0004, 1)
    axes.set_xticks([0, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 1])
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set_xlabel("effect: share of the rate of change (square-root scale)", size=9)
    return table["effect"], table["effect_low"], table["effect_high"]


def _score_axis(axes: Axes, table: pd.DataFrame) -> tuple[pd.Series, pd.Series, pd.Series]:
    """The interval is two standard deviations of log beta."""
    score, factor = table["score"], np.exp((2 * table["beta_error"] / table["beta"]).clip(upper=10))
    if table["noise_variance"].notna().any():
        axes.set_xscale("symlog", linthresh=0.1)
        axes.set_xlabel("score: excess of 1/β over the noise", size=9)
        return score, (score + 1) / factor - 1, (score + 1) * factor - 1
    if score.notna().any():
        axes.set_xscale("log")
    axes.set_xlabel("score: effective noise variance 1/β", size=9)
    return score, score / factor, score * factor
