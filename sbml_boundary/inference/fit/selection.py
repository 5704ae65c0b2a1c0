"""Which species get an input. The linearised problem proposes, and only a full fit decides."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from sbml_boundary.inference.fit.linearised import Guess, Linearised
from sbml_boundary.inference.fit.paths.collocation import FAILURES, BrokenFit
from sbml_boundary.inference.fit.problem.from_tables import BACKGROUND, GAINS, OTHER_STARTS, OTHER_UNITS
from sbml_boundary.inference.fit.problem.sources import sources_of_absent
from sbml_boundary.inference.fit.problem.system import System
from sbml_boundary.inference.fit.search import SIZES, Search, log_prior
from sbml_boundary.inference.fit.solver import polished, solve
from sbml_boundary.inference.fit.starting import Starts
from sbml_boundary.inference.fit.statistics.regression import Inputs

_ROUNDS = 5
_DOUBT_SIZES = (0.0, 0.3, 1.0)
# Log odds against each doubt. Units that differ from the model's mostly do so by far, which is tried apart.
_PRICES = {OTHER_UNITS: 12.0, OTHER_STARTS: 8.0, GAINS: 5.0, BACKGROUND: 5.0}
_WORTH_A_FIT = 1.0  # of merit
_EXTENSIONS, _WITHIN_REACH = 2, 5.0  # a fit that is still on its way goes on while its merit is so near the best
_HOPELESS = 40.0  # of merit, behind the best
_FAR_OFF = 10.0  # times the misfit that noise would leave
_FIRST_PLACES = 3  # tried one by one from the simulation, since each can lead the constants somewhere else


@dataclass(frozen=True, eq=False)
class Tried:
    guess: Guess
    merit: float
    converged: bool


class Selection:
    """Holds the best fit so far, and the merit of every other choice of species that was fitted on the way."""

    def __init__(self, system: System) -> None:
        self.tried: dict[frozenset[int], Tried] = {}
        self._best: Linearised | None = None
        self._search: Search | None = None
        self._effort, problem = system.effort, system.problem
        starts = Starts(system)
        if not problem.read_by.keys() >= set(problem.kinetics.state):
            with suppress(*FAILURES):
                self._from_simulation(starts.simulated())
        settled = self._best and self.best.converged and not self.best.guess.inputs and not self.best.guess.absent.any()
        if not self._best or self._effort.within(0.3) and not (settled and problem.data.parameters):
            try:
                self._from_the_data(starts.loose())
            except FAILURES:
                if not self._best:
                    raise
        if self._effort.within(0.3) and (self.best.guess.inputs or not self.best.converged):
            with suppress(*FAILURES):
                if start := starts.unanchored():
                    self._from_the_data(start)
        self.climb()
        self._without_doubts()

    @property
    def best(self) -> Linearised:
        if self._best is None:
            raise BrokenFit
        return self._best

    @property
    def search(self) -> Search:
        """About the best fit."""
        self._search = self._search or Search(self.best.for_comparing_inputs())
        return self._search

    def best_without(self, hosts: Collection[int]) -> Tried | None:
        rivals = [each for key, each in self.tried.items() if key.isdisjoint(hosts)]
        return max(rivals, key=lambda each: each.merit, default=None)

    def fit(self, start: Linearised, inputs: Inputs, iterations: int | None = None) -> bool:
        """Whether these inputs make the best fit so far. A limit on the `iterations` is for a rival's quick trial."""
        try:
            fit = with_best_doubts(start.having(inputs).with_its_outliers())
            hopeless = -np.inf
            if self._best and self.best.converged:
                hopeless = merit(self.best) - _HOPELESS + fit.log_evidence - merit(fit)
            fit = polished(fit, hopeless) if iterations is None else solve(fit, iterations, hopeless=hopeless)
            if iterations is not None and merit(fit) > merit(self.best) + _WORTH_A_FIT:
                fit = polished(fit)
            for _ in range(_EXTENSIONS):
                if not fit.converged and self._effort.within(0.5) and self._may_lead(fit):
                    fit = polished(fit)
        except FAILURES:
            return False
        known = self.tried.get(frozenset(inputs))
        if known is None or (fit.converged, merit(fit)) > (known.converged, known.merit):
            self.tried[frozenset(inputs)] = Tried(fit.guess, merit(fit), fit.converged)
        if self._best and (fit.converged, merit(fit)) <= (self.best.converged, merit(self.best)):
            return False
        self._best, self._search = fit, None
        return True

    def climb(self) -> None:
        """Take the linearised problem's advice for as long as the full fit bears it out."""
        for _ in range(_ROUNDS):
            fit, search, now = self.best, self.search, dict(self.best.guess.inputs)
            choices = [search.best(now)] if self._effort.within(0.6) else []
            if choices and (more := search.grown(now)) not in (now, *choices):
                choices.append(more)
            if not any(self._promises(inputs) and self.fit(fit, inputs) for inputs in choices):
                return

    def _without_doubts(self) -> None:
        """Gains or offsets may have taken the place of an input, and then neither can go unless the other comes."""
        fit = self.best
        if any(fit.guess.doubts.values()) and self._effort.within(0.5):
            plain = fit.having(doubts=dict.fromkeys(fit.guess.doubts, 0.0))
            plain = plain.having(Search(plain.for_comparing_inputs()).best(fit.guess.inputs))
            if merit(plain) > merit(fit) - _HOPELESS and self.fit(plain, plain.guess.inputs):
                self.climb()

    def _may_lead(self, fit: Linearised) -> bool:
        return self._best is None or not self.best.converged or merit(fit) > merit(self.best) - _WITHIN_REACH

    def _promises(self, inputs: Inputs) -> bool:
        moved = self.best.having(inputs)
        gain = self.search.merit(inputs) - self.search.merit(self.best.guess.inputs)
        return not self.best.converged or gain + merit(with_best_doubts(moved)) - merit(moved) > _WORTH_A_FIT

    def _from_simulation(self, start: Linearised) -> None:
        search = Search(start.regression)
        merits = search.additions({})
        sources = sources_of_absent(start.problem.kinetics, start.guess.absent, range(search.species))
        if supplied := search.grown({}, set(range(search.species)) - {*sources}):
            self.fit(start, supplied)
        elif start.problem.data.parameters:  # nominal values are mostly those of an earlier fit
            self.fit(
                start.with_the_noise_of_its_path()
                if start.posterior.misfit > _FAR_OFF * start.regression.count
                else start,
                {},
            )
        if (not self._best or self._effort.within(0.15)) and frozenset(chosen := search.best({})) not in self.tried:
            self.fit(start, chosen)
        if start.problem.data.parameters and self._best and self.best.guess.inputs:
            for host in np.argsort(-merits.max(axis=1))[:_FIRST_PLACES]:
                if frozenset([host]) not in self.tried and self._effort.within(0.15):
                    self.fit(start, {int(host): float(SIZES[merits[host].argmax()])})

    def _from_the_data(self, start: Linearised) -> None:
        inputs = {
            host: float(SIZES[abs(np.log(SIZES / size)).argmin()])
            for host, size in start.guess.inputs.items()
            if size > SIZES[0]
        }
        self.fit(start, Search(start.having(inputs).for_comparing_inputs()).pruned(inputs))


def merit(fit: Linearised) -> float:
    """The log evidence plus the log prior of the inputs and doubts."""
    guess = fit.guess
    doubts = sum(_PRICES[name] for name, size in guess.doubts.items() if size)
    return fit.log_evidence + log_prior(len(guess.inputs), len(fit.problem.kinetics.state)) - doubts


def with_best_doubts(fit: Linearised) -> Linearised:
    for name in fit.guess.doubts:
        for direction in (-1, 1):
            before = fit
            while (rung := _DOUBT_SIZES.index(fit.guess.doubts[name]) + direction) in range(len(_DOUBT_SIZES)):
                other = fit.having(doubts={**fit.guess.doubts, name: _DOUBT_SIZES[rung]})
                if merit(other) <= merit(fit) and (direction > 0 or not rung):
                    break
                fit = other
            if (fit := max(fit, before, key=merit)) is not before:
                break
    return fit
