"""One species' observed and predicted derivative, and how long the difference between them persists."""

import numpy as np
from matplotlib.figure import Figure

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.inference.findings import RateFit
from sbml_boundary.report.plots.style import BLUE, GREY, INK, PLAIN_TEXT, label, new_figure, tidy, time_axis

_EXPERIMENTS_SHOWN = 3
_POINTS_SHOWN = 200
_LAGS_SHOWN = 20
_HEIGHT = 2.4


def plot_rate(fit: RateFit, species: str, experiments: tuple[str, ...], time_unit: str) -> Figure:
    shown = np.unique(fit.experiment)[:_EXPERIMENTS_SHOWN]
    figure = _with_margins(6.6, left=0.95)
    panels = figure.subplots(1, len(shown), sharey=True, squeeze=False)[0]
    for axes, experiment in zip(panels, shown, strict=True):
        points = np.flatnonzero(fit.experiment == experiment)
        points = points[:: -(-len(points) // _POINTS_SHOWN)]
        time, predicted, width = fit.time[points], fit.predicted[points], 2 * fit.spread[points]
        axes.plot(time, fit.observed[points], ".", color=INK, markersize=3, label="observed", zorder=3)
        axes.plot(time, predicted, color=BLUE, linewidth=1.2, label="predicted")
        axes.fill_between(time, predicted - width, predicted + width, color=BLUE, alpha=0.2, lw=0, label="± 2 s.d.")
        time_axis(axes, time, time_unit)
        axes.set_title(label(f"experiment {experiments[experiment]}"), size=9, **PLAIN_TEXT)
        axes.locator_params(axis="y", nbins=5)
        tidy(axes)
    panels[0].ticklabel_format(axis="y", scilimits=(-3, 4))
    panels[0].set_ylabel(f"change of {label(species, 14)}\nper {time_unit or 'unit time'}", size=9, **PLAIN_TEXT)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="upper center", ncols=3, frameon=False, fontsize=9)
    return figure


def plot_residual_correlation(fit: RateFit, species: str) -> Figure:
    lags, correlation, error = residual_correlation(fit)
    figure = _with_margins(3.1, left=0.7)
    axes = figure.subplots()
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.fill_between(lags, correlation - 2 * error, correlation + 2 * error, color=INK, alpha=0.12, lw=0)
    axes.plot(lags, correlation, ".-", color=INK, linewidth=1, markersize=4)
    axes.set(ylim=(-1.05, 1.05), yticks=[-1, 0, 1])
    axes.locator_params(axis="x", integer=True, nbins=5)
    axes.set_xlabel("lag, in points", size=9)
    axes.set_ylabel("residual correlation", size=9)
    axes.set_title(label(species), size=9, **PLAIN_TEXT)
    tidy(axes)
    return figure


def residual_correlation(fit: RateFit) -> tuple[Integers, Floats, Floats]:
    """Lags, the correlation of residuals within experiments, and its standard error across experiments."""
    residual = fit.observed - fit.predicted
    known = np.isfinite(residual)
    residual, (_, experiment) = residual[known], np.unique(fit.experiment[known], return_inverse=True)
    lengths = np.bincount(experiment, minlength=1)
    lags = np.unique(np.linspace(1, max(np.median(lengths) // 3, 1), _LAGS_SHOWN).astype(np.intp))
    correlation, error = np.full((2, len(lags)), np.nan)
    for index, lag in enumerate(lags):
        within = experiment[:-lag] == experiment[lag:]
        earlier, later, owner = residual[:-lag][within], residual[lag:][within], experiment[lag:][within]
        products, squares = np.bincount(owner, earlier * later), np.bincount(owner, (earlier**2 + later**2) / 2)
        if squares.sum() > 0:
            correlation[index] = products.sum() / squares.sum()
            if len(lengths) > 2:
                error[index] = np.linalg.norm(products - correlation[index] * squares) / squares.sum()
    return lags, correlation, error


def _with_margins(width: float, left: float) -> Figure:
    """Margins in inches. A report has two figures for each species, and automatic layout would double their cost."""
    figure = new_figure(width, _HEIGHT)
    figure.set_layout_engine(None)
    figure.subplots_adjust(left / width, 0.5 / _HEIGHT, 1 - 0.15 / width, 1 - 0.52 / _HEIGHT, wspace=0.12)
    return figure
