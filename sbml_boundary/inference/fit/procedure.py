"""The fit test from end to end."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from sbml_boundary.common.progress import progress
from sbml_boundary.inference.findings import BOUNDARY, Findings
from sbml_boundary.inference.fit.conclusions.curves import estimates, fitted_courses, input_courses
from sbml_boundary.inference.fit.conclusions.effects import effects
from sbml_boundary.inference.fit.conclusions.notes import is_scattered, notes_on
from sbml_boundary.inference.fit.conclusions.suspects import find_suspects
from sbml_boundary.inference.fit.conclusions.verdicts import (
    in_doubt,
    lacks_a_reaction,
    no_verdicts,
    on_shaky_ground,
    verdict_table,
)
from sbml_boundary.inference.fit.effort import Effort
from sbml_boundary.inference.fit.linearised import Linearised
from sbml_boundary.inference.fit.paths.collocation import FAILURES, BrokenFit
from sbml_boundary.inference.fit.problem.building import problems_of
from sbml_boundary.inference.fit.problem.system import System
from sbml_boundary.inference.fit.proposals.completion import complete
from sbml_boundary.inference.fit.proposals.lacking_reactions import lacking_reactions
from sbml_boundary.inference.fit.proposals.pieces import in_words
from sbml_boundary.inference.fit.question import Question
from sbml_boundary.inference.fit.selection import Selection, merit
from sbml_boundary.inference.fit.solver import ITERATIONS, solve
from sbml_boundary.inference.fit_findings import Completion, Fit, FittedCourse

_EFFORT, _EFFORT_FOR_PROPOSALS = 70.0, 16.0
_TYPICAL_TICKS = 150


def fit_test(question: Question) -> Findings:
    names, effort = question.kinetics.state, Effort(_EFFORT, question.jobs)
    with working(effort, "Fitting"):
        try:
            selection = _best_selection(question, effort)
            suspects = find_suspects(selection, question.level)
        except FAILURES as failure:
            return _not_converged(names, str(failure) if isinstance(failure, BrokenFit) else "")
        fit = selection.best
        if not fit.converged:
            return _not_converged(names)
        notes, sizes = notes_on(fit, effort), effects(fit, selection.search, question.level)
        withheld = on_shaky_ground(selection)
        withheld |= {names.index(name): in_doubt(doubt) for name, doubt in question.doubts.items()}
        if not question.whole_model:
            sure = [each[0] for each in suspects.sets if len(each) == 1 and each[0] not in withheld]
            for host, mechanism in lacking_reactions(fit, sure).items():
                withheld[host] = lacks_a_reaction([words for _, words in in_words(mechanism)])
        table = verdict_table(selection, suspects, sizes, question.min_effect, withheld)
        estimated = estimates(fit)
    sets = [each for each in suspects.sets if len(each) > 1 or table["verdict"].iloc[each[0]] == BOUNDARY]
    gaps = [each for each in suspects.sets if each in sets or each[0] in withheld]

    @cache
    def alone() -> Linearised | None:
        with working(effort, "Fitting the model alone"):
            return _alone(selection)

    @cache
    def courses() -> tuple[FittedCourse, ...]:
        with np.errstate(all="ignore"):
            return fitted_courses(fit if gaps else alone() or fit, alone())

    @cache
    def completion() -> Completion:
        best_alone = alone()
        effort.allowed, effort.spent = _EFFORT_FOR_PROPOSALS, 0.0
        with working(effort, "Trying mechanisms"):
            return complete(selection, gaps, best_alone)

    unaided = selection.tried.get(frozenset())
    fits = not suspects.sets and not is_scattered(fit).any() and not (unaided and not unaided.converged)
    hosts = list(dict.fromkeys(each[0] for each in sets if each[0] in fit.guess.inputs))
    details = Fit(True, estimated, courses, cache(lambda: input_courses(fit, hosts)), completion, fits)
    return Findings(table, lambda _: None, notes, tuple(tuple(names[host] for host in each) for each in sets), details)


def _best_selection(question: Question, effort: Effort) -> Selection:
    found, failures = [], []
    for problem in problems_of(question.kinetics, question.data):
        try:
            found.append(Selection(System(problem, effort)))
        except FAILURES as failure:
            failures.append(failure)
    if not found:
        raise failures[0]
    return max(found, key=lambda each: (each.best.converged, merit(each.best)))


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
    effort = fit.guess.system.effort
    effort.allowed, effort.spent = _EFFORT_FOR_PROPOSALS, 0.0  # the same, whatever was asked for before
    with suppress(*FAILURES):
        known = selection.tried.get(frozenset())
        start = Linearised(known.guess) if known else fit.having({})
        alone = solve(start, 2 * ITERATIONS)
        return alone if alone.converged else None
    return None


def _not_converged(species: tuple[str, ...], cause: str = "") -> Findings:
    nothing = pd.DataFrame(columns=["kind", "given", "estimate", "low", "high"])
    details = Fit(False, nothing, tuple, tuple, lambda: Completion((), {}, (), ""))
    return Findings(no_verdicts(species), lambda _: None, (f"Warning: {cause}",) * bool(cause), (), details)
