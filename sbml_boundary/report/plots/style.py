"""The look that all figures share. Verdicts differ in shape and fill as well as in colour."""

import io
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.findings import BOUNDARY, INTERIOR, UNDETERMINED
from sbml_boundary.report.text.wording import printable

HIDDEN, PROPOSED = "hidden", "proposed"
INK, GREY, ORANGE, BLUE, PURPLE = "#1f2933", "#7b8794", "#d55e00", "#0072b2", "#8e44ad"
MARKERS: dict[str, dict[str, Any]] = {
    BOUNDARY: {"marker": "D", "markerfacecolor": ORANGE, "markeredgecolor": ORANGE},
    INTERIOR: {"marker": "o", "markerfacecolor": BLUE, "markeredgecolor": BLUE},
    UNDETERMINED: {"marker": "^", "markerfacecolor": "white", "markeredgecolor": INK},
    HIDDEN: {"marker": "s", "markerfacecolor": "#e4e7eb", "markeredgecolor": GREY},
    PROPOSED: {"marker": "h", "markerfacecolor": "#ead9f2", "markeredgecolor": PURPLE},
}
PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}  # a user's dollar sign is not mathematics
UNSTATED = "unit not stated"
_LONGEST_AXIS_LABEL = 18
_DECADES_MARKED = 3


class DisplayedFigure(Figure):
    """A figure that a notebook shows although pyplot, with its global state, never hears of it."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def new_figure(width: float, height: float) -> Figure:
    return DisplayedFigure(figsize=(width, height), layout="constrained")


def tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(color=GREY, labelsize=9)


def label(text: str, longest: int = 24) -> str:
    """Long names lose their middle, since their ends tell them apart."""
    text, half = printable(text), longest // 2
    return text if len(text) <= longest else f"{text[:half]}…{text[1 - half :]}"


def with_unit(name: str, unit: str, two_lines: bool = False) -> str:
    """An axis label. It takes two lines where one would be taller than a small panel."""
    name, unit = label(name, _LONGEST_AXIS_LABEL), label(unit or UNSTATED, _LONGEST_AXIS_LABEL)
    gap = "\n" if two_lines or len(name + unit) + 3 > _LONGEST_AXIS_LABEL else " "
    return f"{name}{gap}({unit})"


def time_axis(axes: Axes, times: Floats, unit: str) -> None:
    """Logarithmic if a linear axis would crowd half of the sorted `times` into its first tenth."""
    if len(times) > 4 and times[0] >= 0 and np.median(times) < times[-1] / 10:
        first, last = int(np.floor(np.log10(times[times > 0][0]))), int(np.floor(np.log10(times[-1])))
        axes.set_xscale("symlog", linthresh=10.0**first, linscale=0.3)
        ticks = 10.0 ** np.arange(last, first, -max(int(np.ceil((last - first) / _DECADES_MARKED)), 1))
        axes.set_xticks(np.append(ticks, 0), [f"{tick:g}" for tick in (*ticks, 0)])
        axes.set_xticks([], minor=True)
        axes.set_xlim(-0.5 * 10.0**first, 1.5 * times[-1])
    else:
        axes.locator_params(axis="x", nbins=5)
    axes.set_xlabel(f"time ({label(unit or UNSTATED)})", size=9, **PLAIN_TEXT)
