"""The same problem under other priors, with the coordinates that give the same values there."""

import math
from dataclasses import replace

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.problem.problem import Problem
from sbml_boundary.inference.problem.unknowns import NOISE, NORMAL, PROPOSED, Unknown
from sbml_boundary.inference.statistics.priors import VAGUE_SPREAD


def with_vague_prior(problem: Problem, coordinates: Floats, spread: float = 0.0) -> tuple[Problem, Floats]:
    """Hints give way to a prior that does not care what was given: a flat one between the bounds, or about here.

    It is held as the normal prior with the same density, centred here. With a `spread`, all have that one instead,
    and so do proposed constants.
    """
    unknowns, found, coordinates = problem.unknowns, [], coordinates.copy()
    for column, each in enumerate(unknowns.each):
        if each.spread and (each.is_hint or spread and each.kind == PROPOSED):
            span = unknowns.highest[column] - unknowns.lowest[column]
            flat = span / math.sqrt(2 * math.pi) if math.isfinite(span) else VAGUE_SPREAD
            each = replace(_recentred(each, coordinates[0, column]), spread=spread or flat, freedom=NORMAL)
            coordinates[0, column] = 0.0
        found.append(each)
    return problem.with_priors(found), coordinates


def with_noise_held(problem: Problem, coordinates: Floats) -> tuple[Problem, Floats]:
    """The full statistical model has its own factor on each formula for the noise, so it keeps the formulas' values."""
    is_noise = np.array([each.kind == NOISE for each in problem.unknowns.each], dtype=bool)
    if not is_noise.any():
        return problem, coordinates
    found = [
        replace(_recentred(each, here), spread=0.0, first=0.0) if each.kind == NOISE else each
        for each, here in zip(problem.unknowns.each, coordinates[0], strict=True)
    ]
    return problem.with_priors(found), coordinates * ~is_noise


def carried_over(problem: Problem, other: Problem, coordinates: Floats) -> Floats:
    """The coordinates here that give the values which these give in the `other` problem. New ones start as given."""
    unknowns, found = problem.unknowns, problem.unknowns.first.copy()
    before = {each.name: (each, column) for each, column in zip(other.unknowns.each, coordinates.T, strict=True)}
    for column, each in enumerate(unknowns.each):
        if each.name in before:
            old, here = before[each.name]
            found[:, column] = here
            if old.centre is not each.centre and not np.ndim(each.centre):
                shift = (old.centre - each.centre) / each.unit if each.unit else math.log(old.centre / each.centre)
                found[0, column] += shift
    return found * (unknowns.spread > 0)


def _recentred(unknown: Unknown, coordinate: float) -> Unknown:
    centre = unknown.centre + unknown.unit * coordinate if unknown.unit else unknown.centre * np.exp(coordinate)
    return replace(unknown, centre=centre, first=unknown.first - coordinate)
