"""Zeros, and named whole stoichiometries, may be meant or may have been left so. The data say which."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from sbml_boundary.inference.driver import Driver
from sbml_boundary.inference.estimation.local import LocalFit, descend
from sbml_boundary.inference.estimation.objective import Objective
from sbml_boundary.inference.estimation.starts import Start, fit_from
from sbml_boundary.inference.fit.optimum import Starts, first_objective
from sbml_boundary.inference.fit.question import Question
from sbml_boundary.inference.problem.building import problems_of
from sbml_boundary.inference.problem.problem import Problem
from sbml_boundary.inference.problem.repriored import carried_over
from sbml_boundary.inference.problem.unknowns import CONSTANT, Unknown, hinted
from sbml_boundary.inference.statistics import priors
from sbml_boundary.inference.statistics.model import StatisticalModel

_SHOWN = 3.0  # standard deviations from the given value; and log units of gain


def with_placeholders_opened(question: Question, reading: int, held: Starts, driver: Driver) -> Problem | None:
    """The problem in which those are estimated that a trial fit moves. `reading` is its place in `problems_of`."""
    given = {name: question.kinetics.constants[name] for name in held.objective.problem.placeholders}
    if not given or held.best.cost == math.inf:
        return None

    def opened(unknowns: list[Unknown]) -> Problem:
        return problems_of(question.kinetics, question.data, question.knowledge, unknowns)[reading]

    def linear(units: dict[str, float]) -> tuple[Objective, LocalFit, list[int]]:
        problem = opened([hinted(name, CONSTANT, value, unit=units[name]) for name, value in given.items()])
        start = replace(held.best, coordinates=carried_over(problem, held.objective.problem, held.best.coordinates))
        return first_objective(problem, StatisticalModel(problem)), start, [*map(problem.unknowns.names.index, given)]

    # A zero has no scale, so it gets the one at which it would change the readings by about their size.
    objective, start, columns = linear(dict.fromkeys(given, 1.0))
    if (here := descend(objective, start, 0)[1]) is None:
        return None
    sizes = StatisticalModel(objective.problem).noise.sizes
    slopes = (abs(here.prediction.jacobian[:, columns]) / sizes[:, None]).max(axis=0)
    units = {name: given[name] or (1 / slope if slope else 1.0) for name, slope in zip(given, slopes, strict=True)}
    objective, start, columns = linear(units)
    starts = [Start("the best fit", start), Start("the given values", LocalFit(objective.problem.unknowns.first))]
    best = min(driver.run(partial(fit_from, objective), starts, "zeros set free"), key=lambda each: each.cost)
    if best.cost > held.best.cost - _SHOWN or (here := descend(objective, best, 0)[1]) is None:
        return None
    values, deviations = objective.problem.unknowns.typical(best.coordinates), np.sqrt(here.covariance().diagonal())
    found = [
        hinted(name, CONSTANT, values[name], spread=priors.VAGUE_SPREAD)
        for name, column in zip(given, columns, strict=True)
        if values[name] > 0
        and (abs(best.coordinates[0, column]) > _SHOWN * deviations[column] or deviations[column] > 0.3)
    ]
    if not found:
        return None
    problem = opened(found)
    return replace(problem, log_prior=problem.log_prior + math.log(priors.PLACEHOLDERS / len(given)))
