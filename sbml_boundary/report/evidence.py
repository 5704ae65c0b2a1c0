"""Chooses what the picture of a finding shows: the few time courses in which it is clearest."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit_findings import FittedCourse, InputCourse
from sbml_boundary.measurements.units import concentration_name
from sbml_boundary.report.outcome import Outcome

_MOST_OBSERVABLES, _MOST_EXPERIMENTS = 3, 4
_WORTH_A_ROW = 0.1  # of the improvement in the observable that improves most


@dataclass(frozen=True, eq=False)
class Evidence:
    species: str  # the one whose input is drawn
    experiments: tuple[str, ...]
    observables: tuple[str, ...]
    courses: tuple[FittedCourse, ...]
    inputs: tuple[InputCourse, ...]
    is_finding: bool


def evidence_on(outcome: Outcome, species: str, most_experiments: int = 3) -> Evidence | None:
    """None if the method drew no curves for it. A set of suspects has one picture, with the input on its likeliest."""
    findings = outcome.run.findings
    sets = sorted((members for members in outcome.suspects if species in members), key=len)
    courses: Sequence[FittedCourse]
    if findings.fit is None:
        courses = findings.courses(species) if findings.courses else ()
        inputs = list(findings.inputs(species)) if findings.inputs else []
    elif sets:
        courses, inputs = findings.fit.courses(), [each for each in findings.fit.inputs() if each.species in sets[0]]
        if not any(each.species == species for each in inputs):
            species = inputs[0].species if inputs else species
        inputs = [each for each in inputs if each.species == species]
    else:
        courses, inputs = [each for each in findings.fit.courses() if each.observable == species], []
    if not courses:
        return None
    if outcome.run.study.is_simulated and (unit := outcome.run.study.model.concentration_units.get(species)):
        courses = [
            replace(each, unit=concentration_name(unit)) if each.observable == species else each for each in courses
        ]
    observables = _clearest(courses, _showing(outcome, species, courses), several=len(outcome.suspects) > 1)
    courses = [each for each in courses if each.observable in observables]
    gains = _gains(courses, lambda each: each.experiment)
    chosen = sorted(gains, key=lambda name: -gains[name])[:most_experiments]
    experiments = tuple(name for name in gains if name in chosen)
    courses = [each for each in courses if each.experiment in chosen]
    observables = tuple(name for name in observables if any(each.observable == name for each in courses))
    shown_inputs = tuple(each for each in inputs if each.experiment in chosen)
    return Evidence(species, experiments, observables, tuple(courses), shown_inputs, bool(sets))


def residuals(course: FittedCourse, curve: Floats) -> Floats:
    """The readings minus a curve, in standard errors."""
    timed = np.isfinite(course.grid)
    if not timed.any():
        predicted = np.full(len(course.time), curve[-1] if len(curve) else np.nan)
    else:
        predicted = np.interp(course.time, course.grid[timed], curve[timed], right=curve[-1])
    with np.errstate(all="ignore"):
        return (course.value - predicted) / np.where(course.error > 0, course.error, 1.0)


def misfit(course: FittedCourse, curve: Floats) -> float:
    return float(np.nansum(residuals(course, curve) ** 2))


def improvement(course: FittedCourse) -> float:
    """How much the hidden input gains. Where the model alone gives no curve, all readings count."""
    if not np.isfinite(course.alone).any():
        return float(len(course.time))
    return misfit(course, course.alone) - misfit(course, course.with_hidden)


def _gains(courses: Sequence[FittedCourse], group: Callable[[FittedCourse], str]) -> dict[str, float]:
    gains: dict[str, float] = {}
    for each in courses:
        gains[group(each)] = gains.get(group(each), 0.0) + improvement(each)
    return gains


def _showing(outcome: Outcome, species: str, courses: Sequence[FittedCourse]) -> list[str]:
    """The observables that read this species, by itself or in a formula."""
    readings = outcome.run.study.measurements
    names = {each.name for each in readings.observables if species in each.formula.symbols} if readings else {species}
    return list(dict.fromkeys(each.observable for each in courses if each.observable in names))


def _clearest(courses: Sequence[FittedCourse], own: list[str], several: bool) -> tuple[str, ...]:
    """With `several` findings, a gain in another species' readings may be another input's work."""
    gains = _gains(courses, lambda each: each.observable)
    ranked = sorted(gains, key=lambda name: (name not in own, -gains[name]))
    best = max(gains.values())
    if several and own and gains[ranked[0]] > 0:
        ranked, best = [name for name in ranked if name in own], gains[ranked[0]]
    return (ranked[0], *[name for name in ranked[1:] if gains[name] > _WORTH_A_ROW * best > 0])[:_MOST_OBSERVABLES]
