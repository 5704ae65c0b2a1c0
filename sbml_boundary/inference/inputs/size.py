"""The memory that a fit takes."""

import numpy as np

from sbml_boundary.errors import InputError
from sbml_boundary.inference.problem.problem import Problem

MOST_GIGABYTES = 8.0
# Numbers that are held at the peak. A step has six matrices, and checking its error takes two half steps beside it.
_OF_A_STEP, _OF_A_SLOPE = 20, 6
_FURTHER_STEPS = 3  # at the start of each stage, beside those that end at readings


def gigabytes(problem: Problem, steps: int) -> float:
    """At the peak of a fit with so many steps in time, in all experiments together."""
    slopes = len(problem.points) * len(problem.unknowns.each)
    return 8e-9 * (_OF_A_STEP * steps * len(problem.kinetics.variables) ** 2 + _OF_A_SLOPE * slopes)


def check_size(problem: Problem) -> None:
    points, stages = problem.points, sum(len(each.periods) for each in problem.data.experiments)
    steps = len(np.unique(np.column_stack([points.experiment, points.time]), axis=0)) + _FURTHER_STEPS * stages
    if (needed := gigabytes(problem, steps)) > MOST_GIGABYTES:
        raise InputError(
            f"Fitting {len(problem.kinetics.variables)} species to {len(points):,} points in "
            f"{len(problem.data.experiments)} experiments would need about {needed:.1f} GB, and the fit test takes at "
            f"most {MOST_GIGABYTES:g}. Choose fewer experiments or times, or cut out the module that they are about."
        )
