"""The look that all figures share. Verdicts differ in shape and fill as well as in colour."""

from __future__ import annotations

import io
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sbml_boundary.inference.findings import BOUNDARY, INTERIOR, UNDETERMINED
from sbml_boundary.report.text.wording import printable

HIDDEN = "hidden"
INK, GREY, ORANGE, BLUE = "#1f2933", "#7b8794", "#d55e00", "#0072b2"
MARKERS: dict[str, dict[str, Any]] = {
    BOUNDARY: {"marker": "D", "markerfacecolor": ORANGE, "markeredgecolor": ORANGE},
    INTERIOR: {"marker": "o", "markerfacecolor": BLUE, "markeredgecolor": BLUE},
    UNDETERMINED: {"marker": "^", "markerfacecolor": "white", "markeredgecolor": INK},
    HIDDEN: {"marker": "s", "markerfacecolor": "#e4e7eb", "markeredgecolor": GREY},
}
PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}  # a user's dollar sign is not mathematics
_LONGEST_LABEL = 24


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


def label(text: str) -> str:
    """Long names lose their middle, since their ends tell them apart."""
    text, half = printable(text), _LONGEST_LABEL // 2
    return text if len(text) <= _LONGEST_LABEL else f"{text[:half]}…{text[1 - half :]}"
