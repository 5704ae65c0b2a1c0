"""A problem from a model and its measurements."""

from __future__ import annotations

from collections.abc import Sequence

from sbml_boundary.errors import InputError
from sbml_boundary.inference.fit.problem.from_petab import problem_from_petab
from sbml_boundary.inference.fit.problem.from_tables import problem_from_tables
from sbml_boundary.inference.fit.problem.points import points_of
from sbml_boundary.inference.fit.problem.problem import Problem
from sbml_boundary.inference.fit.problem.unknowns import Unknown
from sbml_boundary.measurements.measurements import Measurements
from sbml_boundary.network.kinetics import Kinetics

_MOST_POINTS_EACH = 1500  # the cost is cubic in these


def problem_of(kinetics: Kinetics, data: Measurements, added: Sequence[Unknown] = ()) -> Problem:
    """`added` are constants of proposed pieces, with their priors."""
    points = points_of(data)
    if not len(points):
        raise InputError("There are no readings to fit. On a logarithmic scale, only positive ones count.")
    if (
        count := max(map(len, (points.time[points.experiment == k] for k in range(len(data.experiments)))))
    ) > _MOST_POINTS_EACH:
        raise InputError(
            f"One experiment has {count:,} readings apart from replicates, and the fit test takes at most "
            f"{_MOST_POINTS_EACH:,}. Leave out some times or species."
        )
    return (problem_from_tables if data.parameters is None else problem_from_petab)(kinetics, data, points, added)
