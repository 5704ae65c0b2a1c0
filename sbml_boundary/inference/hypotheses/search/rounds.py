"""The whole search: one edit after another, for as long as the best model still leaves something over."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from sbml_boundary.inference.hypotheses.catalogue.entries import CATALOGUE, REACTIONS
from sbml_boundary.inference.hypotheses.catalogue.entry import Entry
from sbml_boundary.inference.hypotheses.search.halving import Candidate, Search, most_hopeful
from sbml_boundary.inference.inputs.additions import additions
from sbml_boundary.inference.inputs.options import Effort
from sbml_boundary.inference.inputs.paths.system import System
from sbml_boundary.inference.inputs.starting import Starts
from sbml_boundary.inference.statistics.adequacy import autocorrelation, misfits_in
from sbml_boundary.inference.statistics.model import StatisticalModel
from sbml_boundary.inference.statistics.posterior import FAILURES
from sbml_boundary.simulation.failure import SolverFailure

_LEAST_WORK, _TRIALS_AFFORDED, _MOST_WORK = 13.0, 1500, 90.0  # for the first edit: that of so many trials, within ends
_MOST_CORRELATION = 0.6
_IF_RUGGED = 1.5
_FURTHER = 0.5  # times that, for all further edits
_IF_SMALL, _FEW_SECONDS = 2.0, 4.0  # a small model needs less: so many times what its first edits took, or this much
_MOST_EDITS, _BEAM, _FINISHED = 6, 2, 4
_WITHIN_REACH = 6.0  # of log posterior, behind the best: worth a further edit


@dataclass(frozen=True)
class Leftover:
    """What a fitted model still lacks."""

    log_odds: Mapping[str, float]  # for each species, of a free input on it
    misfits: tuple[str, ...]
    autocorrelation: float = 0.0  # of its residuals

    @property
    def temperature(self) -> float:
        """Residuals that run together are worth so many times fewer readings, and evidence is overstated as much."""
        correlation = float(np.clip(self.autocorrelation, 0, _MOST_CORRELATION))
        return (1 + correlation) / (1 - correlation)

    @property
    def any_input(self) -> float:
        return float(logsumexp([-np.inf, *self.log_odds.values()]))

    @property
    def suspicion(self) -> dict[str, float]:
        odds = np.array([*self.log_odds.values(), 0.0])
        low = np.median(odds[odds <= np.median(odds)])
        return {name: float(np.clip((x - low) / max(odds.max() - low, 2.0), 0, 1)) for name, x in self.log_odds.items()}


class Rounds:
    def __init__(self, search: Search, reachable: float) -> None:
        """`reachable` is the log evidence of the best fit with free inputs."""
        self.search, self._reachable, self._leftovers = search, reachable, dict[Candidate, Leftover]()
        afforded = np.clip(_TRIALS_AFFORDED * search.work_of_a_trial, _LEAST_WORK, _MOST_WORK)
        self.work = float(afforded) * search.driver.effort * (_IF_RUGGED if search.is_rugged else 1)

    def run(self, suspects: Collection[str], gaps: int) -> None:
        """`gaps` is the number of free inputs that the data ask for."""
        search, driver = self.search, self.search.driver
        suspicion = self.leftover(search.given).suspicion | dict.fromkeys(suspects, 1.0)
        self._first_edits(suspicion)
        # A free input can stand in for differences between subjects, which then show only beside a mechanism.
        bar = search.given.log_posterior + _WITHIN_REACH
        leaders = (each.fitted.posterior for each in search.ranked()[:_FINISHED] if each.log_posterior > bar)
        if fitter := next(filter(None, map(search.fitter.for_variation_in, leaders)), None):
            search.start_afresh(fitter)
            self._first_edits(suspicion)
        self.work = min(self.work, max(_IF_SMALL * driver.spent, _FEW_SECONDS * driver.effort))
        limit = driver.spent + _FURTHER * self.work
        for depth in range(1, _MOST_EDITS):
            for rank, (parent, entries) in enumerate(self._parents(depth, gaps)):
                left, is_plain = limit - driver.spent, entries is REACTIONS
                if is_plain or left > self.work / (8 if rank else 30):
                    with suppress(SolverFailure):
                        work = self.work / 20 if is_plain else left / (2 + 2 * rank)
                        found = search.extend(parent, self.leftover(parent).suspicion, work, entries)
                        # A later edit may have made an earlier one needless.
                        simpler = [search.without(x, [edit]) for x in found[:1] for edit in x.model.edits[:-1]]
                        search.finish(search.ranked([*found, *filter(None, simpler)])[:_FINISHED], self.work / 20)
        leader = max([search.given, *search.candidates.values()], key=lambda each: each.log_posterior)
        if len(leader.claims) > 1:
            search.finish(search.ranked(search.exchange(leader, self.work / 6))[:_FINISHED], self.work / 20)

    def _first_edits(self, suspicion: Mapping[str, float]) -> None:
        search = self.search
        search.finish(search.try_ideas(), self.work / 5)
        found = search.extend(search.given, suspicion, self.work)
        search.finish([*dict.fromkeys(found[:_FINISHED] + most_hopeful(found)[:_FINISHED])], self.work / 20)

    def leftover(self, candidate: Candidate) -> Leftover:
        if candidate not in self._leftovers:
            fitted, odds, correlation = candidate.fitted, {}, 0.0
            misfits: tuple[str, ...] = ("its fit broke down",)
            with suppress(SolverFailure, *FAILURES):
                misfits, model = misfits_in(fitted.posterior), StatisticalModel(fitted.problem)
                correlation = autocorrelation(fitted.posterior)[0]
                components = model.carried_over(fitted.model, fitted.fit.components)
                more = additions(
                    Starts(System(fitted.problem, Effort()), model, fitted.fit).at_the_null_fit(components)
                )
                odds = dict(zip(model.species, (more.log_posterior - more.before).clip(-50).tolist(), strict=True))
            self._leftovers[candidate] = Leftover(odds, misfits, correlation)
        return self._leftovers[candidate]

    def _parents(self, depth: int, gaps: int) -> list[tuple[Candidate, Collection[Entry]]]:
        """Those with so many edits that get a further one, and the entries to try on each."""
        search = self.search
        finished = sorted((x for x in search.candidates.values() if x.full), key=lambda each: -each.log_posterior)
        level = [each for each in finished if len(each.model.edits) == depth]
        shorter = max(each.log_posterior for each in [search.given, *finished] if len(each.model.edits) < depth)
        if not level or (top := level[0].log_posterior) == -np.inf:
            return []
        parents: list[tuple[Candidate, Collection[Entry]]] = []
        if top >= shorter - _WITHIN_REACH * (depth == 1 and gaps > 0) and self._lacks_more(level[0]):
            parents = [(each, CATALOGUE) for each in level[:_BEAM] if each.log_posterior > top - _WITHIN_REACH]
        # One new species can do half the work of several reactions, and so lead them until each suspect has its own.
        plain = [each for each in search.ranked() if len(each.model.edits) == depth and not each.model.homes]
        if plain and depth < gaps and all(plain[0] is not each for each, _ in parents):
            search.finish(plain[:1], self.work / 20)
            parents[1:1] = [(plain[0], REACTIONS)] * self._lacks_more(plain[0])
        return parents

    def _lacks_more(self, candidate: Candidate) -> bool:
        assert candidate.full is not None
        left = self.leftover(candidate)
        falls_short = candidate.full.log_evidence + candidate.full.forgone < self._reachable
        return bool(left.misfits or left.any_input > 0 or falls_short)
