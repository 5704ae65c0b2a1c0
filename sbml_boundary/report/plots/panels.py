"""The parts of a panel of time courses: readings, curves and axes. A steady state is drawn after the last time."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit_findings import FittedCourse
from sbml_boundary.report.plots.style import INK, PLAIN_TEXT, label, tidy, time_axis

PANEL_WIDTH = 3.3  # inches: one panel fills a phone's screen
COLOURS: tuple[str, ...] = ("#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#1f2933")  # Okabe and Ito's
_MOST_READINGS = 60  # in one panel; more would hide the curves


def draw_readings(axes: Axes, course: FittedCourse, rest: float, colour: str, name: str) -> None:
    kept = slice(None, None, max(math.ceil(len(course.time) / _MOST_READINGS), 1))
    time, error = np.minimum(course.time, rest), np.abs(np.nan_to_num(course.error[kept]))
    axes.errorbar(
        time[kept], course.value[kept], error, fmt="o", color=colour, ms=2.5, elinewidth=0.7, zorder=3, label=name
    )
    if course.outlying is not None and course.outlying.any():
        axes.plot(time[course.outlying], course.value[course.outlying], "x", color=INK, ms=7, zorder=4, label="outlier")


def draw_curve(
    axes: Axes, grid: Floats, values: Floats, rest: float, colour: str, style: str, name: str, width: float = 1.4
) -> None:
    timed = np.isfinite(grid)
    if timed.sum() > 1 and np.ptp(grid[timed]):
        axes.plot(grid[timed], values[timed], style, color=colour, linewidth=width, label=name)
        grid, values = grid[~timed], values[~timed]
    if len(grid):
        length = 14 if style == "-" else 30  # a mark cannot be dashed, and must not hide behind the other
        axes.plot(np.minimum(grid, rest), values, "_", color=colour, ms=length, markeredgewidth=width + 0.2, label=name)


def place_of_rest(courses: Sequence[FittedCourse]) -> float:
    """Readings at steady state have an infinite time, and are drawn a little after all others."""
    times = np.concatenate([np.append(each.time, each.grid) for each in courses])
    return 1.25 * float(times[np.isfinite(times)].max(initial=0)) or 1.0


def course_time_axis(axes: Axes, courses: Sequence[FittedCourse], unit: str, rest: float) -> None:
    times = np.unique(np.concatenate([each.time for each in courses]))
    time_axis(axes, times[np.isfinite(times)], unit)
    if np.isinf(times).any():
        ticks = [tick for tick in axes.get_xticks() if 0 <= tick < 0.7 * rest] if np.isfinite(times).any() else []
        axes.set_xticks([*ticks, rest], [*(f"{tick:g}" for tick in ticks), "steady"])


def value_axis(axes: Axes, words: str) -> None:
    axes.set_ylabel(words, size=9, **PLAIN_TEXT)
    axes.locator_params(axis="y", nbins=4)
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:.4g}".replace("-", "−"))
    tidy(axes)


def experiment_title(name: str, longest: int = 36) -> str:
    return label(f"experiment {name}" if name[:1].isdigit() else name, longest)
