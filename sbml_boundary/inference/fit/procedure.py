"""The fit test from end to end."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from sbml_boundary.errors import InputError, SearchInterrupted
from sbml_boundary.inference.driver import Driver
from sbml_boundary.inference.estimation.full import FullFit
from sbml_boundary.inference.findings import BOUNDARY, Findings
from sbml_boundary.inference.fit.completion import complete
from sbml_boundary.inference.fit.conclusions import verdicts
from sbml_boundary.inference.fit.conclusions.curves import fitted_courses, input_courses
from sbml_boundary.inference.fit.conclusions.estimates import COLUMNS, Profiles, estimates
from sbml_boundary.inference.fit.conclusions.fitted_problem import fitted_problem
from sbml_boundary.inference.fit.conclusions.notes import (
    notes_on,
    notes_on_effort,
    notes_on_misfits,
    notes_on_optimum,
    notes_on_steps,
)
from sbml_boundary.inference.fit.lacking_reactions import lacking_reactions
from sbml_boundary.inference.fit.null_fit import NullFit, null_fits
from sbml_boundary.inference.fit.optimum import best_of
from sbml_boundary.inference.fit.question import Question
from sbml_boundary.inference.fit_findings import Completion, Fit, FittedCourse, FittedProblem, InputCourse
from sbml_boundary.inference.inputs.accounts import Accounts
from sbml_boundary.inference.inputs.effects import effects
from sbml_boundary.inference.inputs.options import Effort
from sbml_boundary.inference.inputs.paths.system import System
from sbml_boundary.inference.inputs.sharing import taken_over
from sbml_boundary.inference.inputs.size import check_size
from sbml_boundary.inference.inputs.starting import Starts
from sbml_boundary.inference.inputs.suspects import find_suspects
from sbml_boundary.inference.problem.building import problems_of
from sbml_boundary.inference.statistics.adequacy import misfits_in, scatter_in
from sbml_boundary.inference.statistics.model import StatisticalModel
from sbml_boundary.inference.statistics.posterior import FAILURES, BrokenFit

_BETTER = 1.0  # log evidence


def fit_test(question: Question) -> Findings:
    names = question.kinetics.state
    check_size(problems_of(question.kinetics, question.data, question.knowledge)[0])
    with question.driver().working("Fitting") as driver:
        effort = Effort(question.options, question.effort_of_inputs, tick=driver.tick)
        try:
            accounts, null = _best_accounts(question, driver, effort)
            suspects = find_suspects(accounts, question.level)
        except FAILURES as failure:
            return _not_converged(names, str(failure) if isinstance(failure, BrokenFit) else "")
        fit = accounts.best
        if not fit.converged:
            return _not_converged(names)
        hint = accounts.additions.best_host(()) if (ran_out := effort.ran_out) else None
        sizes = effects(fit, accounts.additions, question.level)
        withheld = {names.index(name): verdicts.confounded(cause) for name, cause in question.confounders.items()}
        if null.fitted and not question.whole_model:
            sure = [each[0] for each in suspects.sets if len(each) == 1 and each[0] not in withheld]
            lacking = lacking_reactions(fit, null.fitted, sure, question, driver)
            withheld |= {host: verdicts.lacks_a_reaction(words) for host, words in lacking.items()}
        if fit.iterate.has_moving_events:
            withheld |= {host: verdicts.after_a_moving_event() for each in suspects.sets for host in each}
        table = verdicts.verdict_table(accounts, suspects, sizes, question.min_effect, withheld)
        sets = [each for each in suspects.sets if len(each) > 1 or table["verdict"].iloc[each[0]] == BOUNDARY]
        gaps = [each for each in suspects.sets if each in sets or each[0] in withheld]
        described = null.fitted.posterior if null.fitted and not suspects.sets else fit.posterior
        misfits = misfits_in(described)
        notes = notes_on(described) + notes_on_optimum(null) + notes_on_misfits(misfits, bool(suspects.sets))
        notes += tuple(each for each in notes_on_steps(fit.is_coarse and bool(suspects.sets)) if each not in notes)
        notes += notes_on_effort(ran_out, None if hint is None else names[hint])
        later, fits = _Later(question, accounts, null, gaps), not (suspects.sets or misfits) and hint is None
        lazy = later.estimates, later.courses, later.inputs, later.completion, later.problem
        details = Fit(True, *lazy, fits, scatter_in(described), null.starts.counts, described.problem.placeholders)
    return Findings(table, _no_rate_fit, notes, tuple(tuple(names[host] for host in each) for each in sets), details)


def _best_accounts(question: Question, driver: Driver, effort: Effort) -> tuple[Accounts, NullFit]:
    found, failures = [], []
    for null in null_fits(question, driver):
        try:
            found.append(_accounts(null, driver, effort))
        except FAILURES as failure:
            failures.append(failure)
    if not found:
        raise failures[0]
    return max(found, key=lambda each: (each[0].best.converged, each[0].best.log_posterior))


def _accounts(null: NullFit, driver: Driver, effort: Effort) -> tuple[Accounts, NullFit]:
    """A path that follows the data may lead to an optimum that simulations missed, as with an oscillator."""
    fitted, problem = null.fitted, null.fitted.problem if null.fitted else null.starts.objective.problem
    starts = Starts(
        System(problem, effort), fitted.model if fitted else StatisticalModel(problem), fitted.fit if fitted else None
    )
    accounts = Accounts(starts, driver.spread)
    best = accounts.best.iterate
    is_settled = best.hosts and starts.one_is_enough
    if fitted and not is_settled and accounts.best.log_evidence > fitted.fit.log_evidence + _BETTER:
        start = FullFit(best.coordinates, best.components, best.weighting, sizes=fitted.fit.sizes)
        if (better := best_of(fitted, [start], driver)) and better.fit.log_evidence > null.log_evidence + _BETTER:
            null = replace(null, fitted=better)
            accounts.restart(better.fit)
    return accounts, null


class _Later:
    """What takes time, and is computed on first use. Each gets its own effort, whatever was asked for before."""

    def __init__(self, question: Question, accounts: Accounts, null: NullFit, gaps: list[tuple[int, ...]]) -> None:
        self._question, self._accounts, self._null, self._gaps = question, accounts, null.fitted, gaps
        self._null_fit = null
        self._plain = None if gaps else null.fitted  # the fit to be shown, unless that has inputs
        self._completion: Completion | None = None

    def estimates(self) -> pd.DataFrame:
        return self._estimates

    def courses(self) -> tuple[FittedCourse, ...]:
        return fitted_courses(self._plain or self._accounts.best, self._null)

    def inputs(self) -> tuple[InputCourse, ...]:
        best = self._accounts.best
        return input_courses(best, [each[0] for each in self._gaps if each[0] in best.iterate.hosts])

    def problem(self) -> FittedProblem:
        return fitted_problem((self._plain or self._accounts.best).posterior)

    def completion(self) -> Completion:
        """Ctrl-C ends the search. What was known by then is kept, and asking again gives it."""
        if self._completion is None:
            with self._question.driver().working("Trying mechanisms") as driver:
                taken_over(self._accounts.best, Effort(self._question.options))  # the result may have been pickled
                self._completion = complete(self._accounts, self._null_fit, self._gaps, self._question, driver)
            if self._completion.was_interrupted:
                raise SearchInterrupted
        return self._completion

    @cached_property
    def _estimates(self) -> pd.DataFrame:
        if self._plain:
            return Profiles(self._plain, self._question, alike=self._null_fit.starts.alike).table
        with np.errstate(all="ignore"):
            return estimates(self._accounts.best.posterior)


def _not_converged(species: tuple[str, ...], cause: str = "") -> Findings:
    details = Fit(False, _no_estimates, tuple, tuple, _no_completion, _no_problem)
    return Findings(verdicts.no_verdicts(species), _no_rate_fit, (f"Warning: {cause}",) * bool(cause), (), details)


def _no_rate_fit(species: str) -> None:
    return None


def _no_estimates() -> pd.DataFrame:
    return pd.DataFrame(columns=COLUMNS)


def _no_completion() -> Completion:
    return Completion((), (), "")


def _no_problem() -> FittedProblem:
    raise InputError("The fit did not converge, so there are no fitted values to write. Give it better constants.")
