"""A problem from a model and its measurements."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sbml_boundary.errors import InputError, listing
from sbml_boundary.inference.fit.problem.from_petab import problem_from_petab
from sbml_boundary.inference.fit.problem.from_tables import in_other_units, problem_from_tables
from sbml_boundary.inference.fit.problem.points import points_of
from sbml_boundary.inference.fit.problem.problem import Problem
from sbml_boundary.measurements.measurements import Measurements
from sbml_boundary.network.kinetics import Kinetics

_MOST_POINTS_EACH = 1500  # the cost is cubic in these


def problems_of(kinetics: Kinetics, data: Measurements) -> list[Problem]:
    """The problem as given, and one more if the readings may be in other units than the model."""
    points = points_of(data)
    if empty := [each.label for k, each in enumerate(data.experiments) if k not in points.experiment]:
        raise InputError(
            f"No reading of {listing(empty)} can be fitted: on a logarithmic scale, only positive ones count."
        )
    if (count := np.bincount(points.experiment).max()) > _MOST_POINTS_EACH:
        raise InputError(
            f"One experiment has {count:,} readings apart from replicates, and the fit test takes at most "
            f"{_MOST_POINTS_EACH:,}. Leave out some times or species."
        )
    if data.parameters is not None:
        return [problem_from_petab(kinetics, data, points)]
    problems = [problem_from_tables(kinetics, data, points)]
    if other := in_other_units(kinetics, data, points):
        pairs = zip(data.observables, other.observables, strict=True)
        names = listing(new.name for old, new in pairs if new.arbitrary and not old.arbitrary)
        note = f"The readings of {names} seem not to be in the model's units, so a scale was fitted for each."
        problem = problem_from_tables(kinetics, other, points)
        problems.append(replace(problem, notes=(note, *problem.notes)))
    return problems
