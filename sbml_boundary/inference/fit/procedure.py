"""The fit test from end to end."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from sbml_boundary.common.progress import progress
from sbml_boundary.inference.findings import BOUNDARY, UNDETERMINED, Findings
from sbml_boundary.inference.fit.conclusions.curves import estimates, fitted_courses, input_courses
from sbml_boundary.inference.fit.conclusions.effects import effects
from sbml_boundary.inference.fit.conclusions.notes import notes_on
from sbml_boundary.inference.fit.conclusions.suspects import find_suspects
from sbml_boundary.inference.fit.conclusions.verdicts import no_verdicts, verdict_table
from sbml_boundary.inference.fit.effort import Effort
from sbml_boundary.inference.fit.linearised import Linearised
from sbml_boundary.inference.fit.paths.collocation import BrokenFit
from sbml_boundary.inference.fit.problem.building import problem_of
from sbml_boundary.inference.fit.problem.system import System
from sbml_boundary.inference.fit.question import Question
from sbml_boundary.inference.fit.selection import Selection
from sbml_boundary.inference.fit.solver import ITERATIONS, solve
from sbml_boundary.inference.fit_findings import Completion, Fit, FittedCourse

_EFFORT = 120.0
_TYPICAL_TICKS = 150


def fit_test(question: Question) -> Findings:
    problem = problem_of(question.kinetics, question.data)
    names, effort = problem.kinetics.state, Effort(_EFFORT, question.jobs)
    with working(effort, "Fitting"):
        try:
            selection = Selection(System(problem, effort))
            suspects = find_suspects(selection, question.level)
        except BrokenFit:
            return _not_converged(names)
        fit = selection.best
        if not fit.converged:
            return _not_converged(names)
        withheld = {
            names.index(name): (
                UNDETERMINED,
                f"it looks like boundary, but {doubt}",
                "take that out of the experiments",
            )
            for name, doubt in question.doubts.items()
        }
        table = verdict_table(
            problem, suspects, effects(fit, selection.search, question.level), question.min_effect, withheld
        )
        estimated = estimates(fit)
    sets = [each for each in suspects.sets if len(each) > 1 or table["verdict"].iloc[each[0]] == BOUNDARY]

    @cache
    def courses() -> tuple[FittedCourse, ...]:
        with working(effort, "Fitting the model alone"):
            return fitted_courses(fit if sets else _alone(selection) or fit, _alone(selection))

    hosts = list(dict.fromkeys(each[0] for each in sets if each[0] in fit.guess.inputs))
    details = Fit(
        True,
        estimated,
        courses,
        cache(lambda: input_courses(fit, hosts)),
        lambda: Completion((), {}, (), ""),
        not suspects.sets,
    )
    named = tuple(tuple(names[host] for host in each) for each in sets)
    return Findings(table, lambda _: None, notes_on(fit, effort), named, details)


@contextmanager
def working(effort: Effort, description: str) -> Iterator[None]:
    """The matrices are small, so one thread is quickest. The bar slows as it fills, since the end is not known."""
    with threadpool_limits(1), np.errstate(all="ignore"), progress(1.0, description) as advance:
        ticks = iter(range(_TYPICAL_TICKS, 10**9))
        effort.tick = lambda: advance(_TYPICAL_TICKS / (next(ticks) + 1) ** 2)
        try:
            yield
        finally:
            effort.tick = lambda: None


def _alone(selection: Selection) -> Linearised | None:
    """The best fit with no hidden input."""
    fit = selection.best
    if not fit.guess.inputs:
        return fit
    fit.guess.system.effort.allowed += _EFFORT / 4
    with suppress(BrokenFit):
        known = selection.tried.get(frozenset())
        start = Linearised(known.guess) if known else fit.having({})
        alone = solve(start, 2 * ITERATIONS)
        return alone if alone.converged else None
    return None


def _not_converged(species: tuple[str, ...]) -> Findings:
    nothing = pd.DataFrame(columns=["kind", "given", "estimate", "low", "high"])
    details = Fit(False, nothing, tuple, tuple, lambda: Completion((), {}, (), ""))
    return Findings(no_verdicts(species), lambda _: None, (), (), details)
