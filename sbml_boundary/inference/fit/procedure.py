"""The fit test from end to end."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from sbml_boundary.common.progress import progress
from sbml_boundary.errors import InputError
from sbml_boundary.inference.findings import BOUNDARY, Findings
from sbml_boundary.inference.fit.accounts import Accounts
from sbml_boundary.inference.fit.conclusions import verdicts
from sbml_boundary.inference.fit.conclusions.curves import fitted_courses, input_courses
from sbml_boundary.inference.fit.conclusions.effects import effects
from sbml_boundary.inference.fit.conclusions.estimates import COLUMNS, estimates
from sbml_boundary.inference.fit.conclusions.fitted_problem import fitted_problem
from sbml_boundary.inference.fit.conclusions.notes import notes_on, notes_on_effort, scatter_in
from sbml_boundary.inference.fit.conclusions.suspects import find_suspects
from sbml_boundary.inference.fit.linearised import Linearised
from sbml_boundary.inference.fit.mechanisms.completion import complete
from sbml_boundary.inference.fit.mechanisms.lacking_reactions import lacking_reactions
from sbml_boundary.inference.fit.options import Effort
from sbml_boundary.inference.fit.paths.collocation import FAILURES, BrokenFit
from sbml_boundary.inference.fit.problem.building import problems_of
from sbml_boundary.inference.fit.problem.size import check_size
from sbml_boundary.inference.fit.problem.system import System
from sbml_boundary.inference.fit.question import Question
from sbml_boundary.inference.fit.sharing import taken_over
from sbml_boundary.inference.fit_findings import Completion, Fit, FittedCourse, FittedProblem, InputCourse

_TYPICAL_TICKS = 600


def fit_test(question: Question) -> Findings:
    names, effort = question.kinetics.state, Effort(question.options, question.effort)
    with working(effort, "Fitting"):
        try:
            accounts = best_accounts(question, effort)
            suspects = find_suspects(accounts, question.level)
        except FAILURES as failure:
            return _not_converged(names, str(failure) if isinstance(failure, BrokenFit) else "")
        fit = accounts.best
        if not fit.converged:
            return _not_converged(names)
        hint = accounts.additions.best_host(()) if (ran_out := effort.ran_out) else None
        untried = None if hint is None else names[hint]
        notes, sizes = (
            notes_on(fit) + notes_on_effort(ran_out, untried),
            effects(fit, accounts.additions, question.level),
        )
        withheld = {names.index(name): verdicts.confounded(cause) for name, cause in question.confounders.items()}
        if not question.whole_model:
            sure = [each[0] for each in suspects.sets if len(each) == 1 and each[0] not in withheld]
            withheld |= {
                k: verdicts.lacks_a_reaction(words) for k, words in lacking_reactions(fit, sure, question).items()
            }
        if fit.guess.has_moving_events:
            withheld |= {host: verdicts.after_a_moving_event() for each in suspects.sets for host in each}
        table = verdicts.verdict_table(accounts, suspects, sizes, question.min_effect, withheld)
        estimated, scatter = estimates(fit), scatter_in(fit)
    sets = [each for each in suspects.sets if len(each) > 1 or table["verdict"].iloc[each[0]] == BOUNDARY]
    later = _Later(question, accounts, [each for each in suspects.sets if each in sets or each[0] in withheld])
    fits = not suspects.sets and not fit.scattered.any() and untried is None
    agreeing = sum(each > max(accounts.starts) - question.options.same_optimum for each in accounts.starts)
    starts = max(int(agreeing), 1), len(accounts.starts)
    details = Fit(True, estimated, later.courses, later.inputs, later.completion, later.problem, fits, scatter, starts)
    return Findings(table, _no_rate_fit, notes, tuple(tuple(names[host] for host in each) for each in sets), details)


def log_evidence(question: Question) -> float:
    """Of the model as it is, with no hidden input. NaN if its fit does not converge."""
    effort = Effort(question.options, question.effort)
    with working(effort, "Fitting"), suppress(*FAILURES):
        alone = best_accounts(question, effort).alone()
        return alone.log_evidence if alone else np.nan
    return np.nan


def best_accounts(question: Question, effort: Effort) -> Accounts:
    found, failures = [], []
    for problem in problems_of(question.kinetics, question.data, question.knowledge):
        check_size(problem)
        try:
            found.append((accounts := Accounts(System(problem, effort), question.spread), accounts.best))
        except FAILURES as failure:
            failures.append(failure)
    if not found:
        raise failures[0]
    return max(found, key=lambda each: (each[1].converged, each[1].log_posterior))[0]


@contextmanager
def working(effort: Effort, description: str) -> Iterator[None]:
    """The matrices are small, so one thread is quickest. The bar slows as it fills, since the end is not known."""
    silent = effort.tick
    with ThreadpoolController().limit(limits=1), np.errstate(all="ignore"), progress(1.0, description) as advance:
        ticks = iter(range(_TYPICAL_TICKS, 10**9))
        effort.tick = lambda: advance(_TYPICAL_TICKS / (next(ticks) + 1) ** 2)
        try:
            yield
        finally:
            effort.tick = silent


class _Later:
    """What takes time, and is computed on first use. Each gets its own effort, whatever was asked for before."""

    def __init__(self, question: Question, accounts: Accounts, gaps: list[tuple[int, ...]]) -> None:
        self._question, self._accounts, self._gaps = question, accounts, gaps

    def courses(self) -> tuple[FittedCourse, ...]:
        best, alone = self._accounts.best, self._alone
        return fitted_courses(best if self._gaps else alone or best, alone)

    def inputs(self) -> tuple[InputCourse, ...]:
        best = self._accounts.best
        return input_courses(best, [each[0] for each in self._gaps if each[0] in best.guess.hosts])

    def completion(self) -> Completion:
        return self._completion

    def problem(self) -> FittedProblem:
        return fitted_problem(self._accounts.best if self._gaps else self._alone or self._accounts.best)

    @cached_property
    def _alone(self) -> Linearised | None:
        with self._afresh(self._question.effort / 3, "Fitting the model alone"):
            return self._accounts.alone()

    @cached_property
    def _completion(self) -> Completion:
        alone, options = self._alone, self._question.options
        allowed = max(options.search_effort, options.search_iterations * self._accounts.best.cost_with(0))
        with self._afresh(allowed, "Trying mechanisms"):
            return complete(self._accounts, alone, self._gaps, self._question)

    @contextmanager
    def _afresh(self, allowed: float, description: str) -> Iterator[None]:
        effort = self._accounts.best.guess.system.effort
        effort.allowed, effort.spent = allowed, 0.0
        with working(effort, description):
            taken_over(self._accounts.best, effort)  # the result may have been pickled
            yield


def _not_converged(species: tuple[str, ...], cause: str = "") -> Findings:
    details = Fit(False, pd.DataFrame(columns=COLUMNS), tuple, tuple, _no_completion, _no_problem)
    return Findings(verdicts.no_verdicts(species), _no_rate_fit, (f"Warning: {cause}",) * bool(cause), (), details)


def _no_rate_fit(species: str) -> None:
    return None


def _no_completion() -> Completion:
    return Completion((), (), "")


def _no_problem() -> FittedProblem:
    raise InputError("The fit did not converge, so there are no fitted values to write. Give it better constants.")
