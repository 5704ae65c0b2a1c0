"""Simulates a model that was written, and compares it with the curves of the fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import InputError
from sbml_boundary.inference.fit_findings import FittedCourse
from sbml_boundary.measurements.measurements import Measurements
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.report.text.wording import percent
from sbml_boundary.simulation.conditions.readings import simulate_readings
from sbml_boundary.simulation.failure import SolverFailure

_TOLERATED = 0.03  # of a curve's height; the fit's own discretisation is good to about a third of this
_QUANTILE = 0.9  # a point at a jump may lie on either side of it


@dataclass(frozen=True, eq=False)
class Target:
    """A fitted curve, and where the written model or problem has it."""

    course: FittedCourse
    experiment: int
    observable: int
    origin: float = 0.0  # the time of the data at which the written clock starts


def fitted_courses(data: Measurements, courses: Sequence[FittedCourse]) -> dict[tuple[int, int], FittedCourse]:
    """By experiment and observable. A curve is left out if several observables of one name share it."""
    places: dict[tuple[str, str], list[tuple[int, int]]] = {}
    for e, o in dict.fromkeys(zip(data.experiment.tolist(), data.observable.tolist(), strict=True)):
        places.setdefault((data.experiments[e].label, data.observables[o].name), []).append((e, o))
    found = [(places.get((each.experiment, each.observable), []), each) for each in courses]
    return {pairs[0]: course for pairs, course in found if len(pairs) == 1}


def departure(kinetics: Kinetics, written: Measurements, targets: Sequence[Target]) -> str:
    """In words, how the simulation differs from the curves `with_hidden`; empty if it gives them all."""
    targets = [each for each in targets if np.isfinite(each.course.with_hidden).all() and len(each.course.grid)]
    if not targets:
        return ""
    counts = [len(each.course.grid) for each in targets]
    blank = np.full(sum(counts), np.nan)
    on_grids = replace(
        written,
        observable=np.repeat([each.observable for each in targets], counts),
        experiment=np.repeat([each.experiment for each in targets], counts),
        time=np.concatenate([each.course.grid - each.origin for each in targets]),
        value=blank,
        error=blank,
        limit=blank,
    )
    try:
        simulated = simulate_readings(kinetics, on_grids.only(range(len(written.observables))))
    except (SolverFailure, InputError) as error:
        return f"could not be simulated to check it against the fit: {str(error).rstrip('.')}"
    curves = np.split(simulated, np.cumsum(counts)[:-1])
    gaps = [_gap(each.course, curve) for each, curve in zip(targets, curves, strict=True)]
    worst, gap = targets[int(np.argmax(gaps))].course, max(gaps)
    if gap <= _TOLERATED:
        return ""
    size = f"by {percent(gap)}" if np.isfinite(gap) else "without bound"
    return f"does not give the fitted curves: {worst.observable} in '{worst.experiment}' departs {size}"


def _gap(course: FittedCourse, curve: Floats) -> float:
    """A curve that hardly leaves zero is judged against the readings and their noise."""
    if not np.isfinite(curve).all():
        return np.inf
    height = np.nanmax(np.abs([*course.with_hidden, *course.value, *course.error])) or 1.0
    return float(np.quantile(np.abs(curve - course.with_hidden), _QUANTILE) / height)
