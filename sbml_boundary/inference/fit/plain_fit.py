"""One model of a comparison: its highest likelihood, and its evidence under a prior that ignores the guesses."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sbml_boundary.inference.driver import Driver
from sbml_boundary.inference.estimation.local import minimise, resume
from sbml_boundary.inference.fit.conclusions.curves import fitted_courses
from sbml_boundary.inference.fit.conclusions.estimates import COLUMNS, Profiles
from sbml_boundary.inference.fit.conclusions.notes import notes_on_misfits, notes_on_optimum
from sbml_boundary.inference.fit.null_fit import NullFit, null_fits
from sbml_boundary.inference.fit.question import Question
from sbml_boundary.inference.fit_findings import FittedCourse
from sbml_boundary.inference.problem.repriored import with_vague_prior
from sbml_boundary.inference.statistics.adequacy import misfits_in
from sbml_boundary.inference.statistics.priors import FLAT_SPREAD
from sbml_boundary.inference.statistics.working import WorkingLikelihood

_TOLERANCE, _ITERATIONS = 3e-7, 25
_CLOSE = 0.1  # of log likelihood


@dataclass(frozen=True, eq=False)
class PlainFit:
    """The figures are NaN if it did not converge."""

    starts: tuple[int, int]  # how many reached the best, and how many were tried
    profiles: Profiles | None = None
    log_evidence: float = math.nan
    log_likelihood: float = math.nan
    aic: float = math.nan
    bic: float = math.nan
    notes: tuple[str, ...] = ()
    costs: tuple[float, ...] = ()  # at which the starts ended

    def estimates(self) -> pd.DataFrame:
        return self.profiles.table if self.profiles else pd.DataFrame(columns=COLUMNS)

    def courses(self) -> tuple[FittedCourse, ...]:
        return fitted_courses(self.profiles.fitted, self.profiles.fitted) if self.profiles else ()


def plain_fit(question: Question) -> PlainFit:
    with question.driver().working("Fitting") as driver:
        null = max(null_fits(question, driver, vague=True), key=lambda each: each.log_evidence)
        if (fitted := null.fitted) is None or not fitted.fit.converged:
            return PlainFit(null.starts.counts)
        highest, free = _highest_likelihood(null, driver)
        readings = len(fitted.problem.points.point)
        notes = (*fitted.problem.notes, *notes_on_optimum(null), *notes_on_misfits(misfits_in(fitted.posterior)))
    criteria = 2 * free - 2 * highest, free * math.log(readings) - 2 * highest
    profiles, costs = Profiles(fitted, question, alike=null.starts.alike), tuple(x.cost for x in null.starts.fits)
    return PlainFit(null.starts.counts, profiles, fitted.fit.log_evidence, highest, *criteria, notes, costs)


def _highest_likelihood(null: NullFit, driver: Driver) -> tuple[float, int]:
    """Under the noise as declared, and the number of values that were free. Scatter that may be absent is left out."""
    assert null.fitted is not None
    objective, best, model = null.starts.objective, null.starts.best, null.fitted.model
    problem, coordinates = with_vague_prior(objective.problem, best.coordinates, 3 * FLAT_SPREAD)
    unknowns, likelihood = problem.unknowns, objective.likelihood
    scales = unknowns.spread.copy()
    for column, each in enumerate(unknowns.each):
        scales[0, column] *= not each.components or objective.scales[0, column] > 0.1
        scales[1:, column] *= not any(component.generous for component in each.own_components)
    if problem.data.parameters is None:
        deviations = np.sqrt(null.fitted.posterior.noise.variance)
        likelihood = WorkingLikelihood.declared(problem.points, model.noise.has_formula, deviations, model.noise.group)
    plain = replace(objective, problem=problem, likelihood=likelihood, scales=scales)
    fit = minimise(plain, replace(best, coordinates=coordinates * (scales > 0)), round(_ITERATIONS * driver.effort) + 5)
    finer = replace(plain, tolerance=min(_TOLERANCE, plain.tolerance))
    exact = resume(finer, replace(fit, steps=0), _ITERATIONS, _CLOSE)[0]
    return exact.log_likelihood + problem.points.log_jacobian, int(np.count_nonzero(scales)) + likelihood.factors
