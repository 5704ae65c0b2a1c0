"""Panels of readings with fitted curves: time courses against time, and dose-responses against the dose."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sbml_boundary.inference.fit_findings import FittedCourse
from sbml_boundary.report.evidence import residuals
from sbml_boundary.report.plots.panels import (
    COLOURS,
    course_time_axis,
    draw_curve,
    draw_readings,
    experiment_title,
    place_of_rest,
    value_axis,
)
from sbml_boundary.report.plots.style import GREY, INK, PLAIN_TEXT, label, with_unit

WITH_HYPOTHESIS, AS_GIVEN = "with the hypothesis", "the model as given"
_FEWEST_DOSES = 4
_CROWDED = 5  # the largest reading over the median
_MOST_RESIDUALS = 400  # in one panel
_PALE = "#aab3bd"


@dataclass(frozen=True)
class Panel:
    """The positions are among a fit's courses, which are in the same order for every hypothesis."""

    observable: str
    series: dict[str, list[int]]  # by the name in the legend: one time course, or the experiments of one dose-response
    others: list[int]  # those for which there is no room
    dose: str = ""  # the condition on the horizontal axis, if that is not time
    colours: tuple[str, ...] = COLOURS  # of the series

    @property
    def title(self) -> str:
        return self.observable + f" against {self.dose}" * bool(self.dose)


def panels_of(courses: Sequence[FittedCourse]) -> list[Panel]:
    """For each observable. If it has too many series, those are drawn in which the two fits differ most."""
    panels, everywhere = [], list(dict.fromkeys(map(_name_of, courses)))
    for name in dict.fromkeys(each.observable for each in courses):
        own = [k for k, each in enumerate(courses) if each.observable == name]
        dose, by_dose = _dose_responses({k: courses[k] for k in own})
        by_time: dict[str, list[int]] = {}
        for k in (k for k in own if not any(k in each for each in by_dose.values())):
            by_time.setdefault(_name_of(courses[k]), []).append(k)
        for axis, series in (("", by_time), (dose, by_dose)):
            gains = {key: sum(_difference(courses[k]) for k in each) for key, each in series.items()}
            kept = sorted(series, key=lambda key: -gains[key])[: len(COLOURS)]
            others = [k for key, each in series.items() if key not in kept for k in each]
            drawn, colours = {key: each for key, each in series.items() if key in kept}, COLOURS
            if not axis and len(everywhere) <= len(COLOURS):  # each experiment keeps its colour
                colours = tuple(COLOURS[everywhere.index(key)] for key in drawn)
            panels += [Panel(name, drawn, others, axis, colours)] * bool(series)
    return panels


def draw_panel(
    upper: Axes, lower: Axes | None, panel: Panel, courses: Sequence[FittedCourse], time_unit: str, both_fits: bool
) -> None:
    """`lower` takes the residuals, of the series without room too. The model as given is then dashed."""
    groups = [*zip(panel.series.values(), panel.colours, strict=False), (panel.others, _PALE)]
    own = [courses[k] for positions, _ in groups for k in positions]
    rest = place_of_rest(own)
    for positions, colour in groups[:-1] if lower else groups[::-1]:
        members = [courses[k] for k in positions]
        for course in (
            [_against_the_dose(members, panel.dose)] if panel.dose and colour != _PALE else members * (not panel.dose)
        ):
            edge = np.inf if panel.dose else rest
            draw_readings(upper, course, edge, colour, "measured")
            if both_fits:
                draw_curve(upper, course.grid, course.with_hidden, edge, colour, "-", WITH_HYPOTHESIS)
            draw_curve(upper, course.grid, course.alone, edge, colour, "-" if lower is None else "--", AS_GIVEN, 1.0)
    value_axis(upper, with_unit(panel.observable.removeprefix("observable_"), own[0].unit))
    _spread_decades(upper, [courses[k] for positions, _ in groups[:-1] for k in positions])
    if len(panel.series) > 1 or panel.dose or panel.others:
        _add_legend(upper, panel)
    if lower is not None:
        upper.tick_params(labelbottom=False)
        kept = slice(None, None, -(-sum(len(each.time) for each in own) // _MOST_RESIDUALS) or 1)
        for positions, colour in groups:
            for course in (
                _against_the_dose([courses[k]], panel.dose) if panel.dose else courses[k] for k in positions
            ):
                _draw_residuals(lower, course, np.inf if panel.dose else rest, colour, kept)
        _finish_residuals(lower)
    if panel.dose:
        _dose_axis(lower or upper, np.unique([each.conditions[panel.dose] for each in own]), panel.dose)
    else:
        course_time_axis(lower or upper, own, time_unit, rest)


def drift_of(course: FittedCourse) -> np.ndarray | None:
    """In standard errors; None unless it comes to one somewhere."""
    if course.drift is None or not (np.abs(course.drift) > course.error).any():
        return None
    return course.drift / np.where(course.error > 0, course.error, np.nan)


def _name_of(course: FittedCourse) -> str:
    return experiment_title(course.title or course.experiment, 60)


def _dose_responses(courses: dict[int, FittedCourse]) -> tuple[str, dict[str, list[int]]]:
    """Experiments that are read once after the start, and differ in one condition."""
    once = {k: each for k, each in courses.items() if np.count_nonzero(each.time) <= 1}
    levels: dict[str, set[float]] = {}
    for name, level in (item for each in once.values() for item in each.conditions.items()):
        levels.setdefault(name, set()).add(level)
    dose, series = max(levels, key=lambda name: len(levels[name]), default=""), dict[str, list[int]]()
    for k, each in ((k, each) for k, each in once.items() if dose in each.conditions):
        when = "at rest" if np.isinf(each.time[-1]) else f"at time {each.time[-1]:g}"
        others = [f"{name} {x:g}" for name, x in each.conditions.items() if name != dose and len(levels[name]) > 1]
        series.setdefault(", ".join([when, *others]), []).append(k)
    return dose, {key: x for key, x in series.items() if len({once[k].conditions[dose] for k in x}) >= _FEWEST_DOSES}


def _against_the_dose(courses: Sequence[FittedCourse], dose: str) -> FittedCourse:
    """As one course, with the dose in place of time."""
    courses = sorted(courses, key=lambda each: each.conditions[dose])
    doses = np.array([each.conditions[dose] for each in courses])
    value, error, alone, fitted = (
        np.array([getattr(each, field)[-1] for each in courses]) for field in ("value", "error", "alone", "with_hidden")
    )
    outlying = np.array([each.outlying is not None and each.outlying[-1] for each in courses])
    return FittedCourse(
        courses[0].observable, "", courses[0].unit, doses, value, error, doses, alone, fitted, None, outlying
    )


def _dose_axis(axes: Axes, doses: np.ndarray, name: str) -> None:
    if len(given := doses[doses > 0]) and doses[0] >= 0 and given[-1] > 20 * given[0]:
        lowest = 10.0 ** np.floor(np.log10(given[0]))
        axes.set_xscale(
            *(("symlog",) if doses[0] == 0 else ("log",)), **({"linthresh": lowest} if doses[0] == 0 else {})
        )
        ticks = lowest * 10.0 ** np.arange(np.log10(given[-1] / lowest) + 0.01)
        ticks = [*[0.0] * bool(doses[0] == 0), *ticks[:: -(-len(ticks) // 4)]]
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.set_xticks([], minor=True)
        axes.set_xlim(-0.3 * lowest if doses[0] == 0 else given[0] / 1.6, 1.6 * given[-1])
    axes.set_xlabel(label(name, 30), size=9, **PLAIN_TEXT)


def _difference(course: FittedCourse) -> float:
    return float(np.nansum((residuals(course, course.alone) - residuals(course, course.with_hidden)) ** 2))


def _add_legend(axes: Axes, panel: Panel) -> None:
    names = dict(zip(panel.series, panel.colours, strict=False)) | ({"others": _PALE} if panel.others else {})
    marks = [
        Line2D([], [], color=colour, ls="", marker="o", ms=3, label=label(name, 34)) for name, colour in names.items()
    ]
    across = max(1, 40 // (4 + max(len(each.get_label()) for each in marks)))  # type: ignore[arg-type]
    spacing = {"borderpad": 0, "borderaxespad": 0.2, "handletextpad": 0, "columnspacing": 0.4, "labelspacing": 0.1}
    legend = axes.legend(
        handles=marks, loc="lower left", bbox_to_anchor=(-0.05, 1), ncols=across, frameon=False, fontsize=7, **spacing
    )
    for text in legend.get_texts():
        text.set(**PLAIN_TEXT)


def _draw_residuals(axes: Axes, course: FittedCourse, rest: float, colour: str, kept: slice) -> None:
    time, misses = np.minimum(course.time, rest), residuals(course, course.with_hidden)
    axes.plot(time[kept], misses[kept], "o", color=colour, ms=2.2, zorder=2 if colour == _PALE else 3)
    if colour != _PALE and (drift := drift_of(course)) is not None:
        axes.plot(time, drift, ":", color=colour)


def _finish_residuals(axes: Axes) -> None:
    axes.axhspan(-2, 2, color="#e4e7eb", linewidth=0)
    axes.axhline(0, color=GREY, linewidth=0.7)
    reach = max(3.0, *np.abs(axes.get_ylim()))
    axes.set_ylim(-reach, reach)
    value_axis(axes, "residual\n(std. errors)")


def _spread_decades(axes: Axes, courses: Sequence[FittedCourse]) -> None:
    """A logarithmic axis where most readings would crowd the floor, although they are well above their noise."""
    value, error = (np.concatenate([getattr(each, field) for each in courses]) for field in ("value", "error"))
    if (value > 2 * error).all() and 0 < _CROWDED * np.median(value) < value.max():
        axes.set_yscale("log")
        axes.set_ylim(value.min() / 2, 1.5 * value.max())
        axes.yaxis.set_major_formatter(lambda level, _: f"{level:.4g}")
        axes.tick_params(axis="y", which="minor", labelleft=False, color=INK)
