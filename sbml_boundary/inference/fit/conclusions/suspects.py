"""From the best fit to sets of species, at least one of which must have an input."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import log_softmax, logsumexp

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.linearised import Linearised
from sbml_boundary.inference.fit.problem.sources import sources_of_absent
from sbml_boundary.inference.fit.search import SIZES, Search, log_prior, without
from sbml_boundary.inference.fit.selection import Selection, merit

_RIVAL_ITERATIONS = 8
_RESTARTS = 3
# Odds of 1 / level would keep to the level whatever the prior, by Markov's inequality. That bound is loose by far more
# than this logarithm, as benchmarks/false_alarms.py measures.
_SLACK = 1.5
# The prior on inputs is never quite right, and its errors grow with the input. So to single out one species, another in
# its place must also fall behind by this share of what the input is worth, up to a limit.
_PLACING_SHARE, _MOST_FOR_PLACING = 0.15, 25.0
_TELLING_SHARE = 0.3  # of what a species' known laws turn over: the typical input that matters
_UNSEEN_SIZES = SIZES[0] / np.array([100, 30, 10, 3])
_FAR_OFF = 5.0  # times the variance that was stated, or that replicates show
_FAR_BEHIND = 30.0  # of merit: resizing the other inputs would not close such a gap


@dataclass(frozen=True, eq=False)
class Suspects:
    sets: list[tuple[int, ...]]  # the first of each has the input in the best fit, if any has
    log_odds: Floats  # for each species, of an input on it


class _Overtaken(Exception):
    """A rival turned out to be the best fit."""


def find_suspects(selection: Selection, level: float) -> Suspects:
    """A set is what has to be barred before the best fit left falls behind by the odds that `level` asks for."""
    for attempt in range(_RESTARTS + 1):
        try:
            return _Trial(selection, -np.log(level) - _SLACK, may_restart=attempt < _RESTARTS).suspects()
        except _Overtaken:
            selection.climb()
    raise AssertionError


class _Trial:
    def __init__(self, selection: Selection, threshold: float, may_restart: bool) -> None:
        self.selection, self.threshold, self.may_restart = selection, threshold, may_restart
        self.fit, self.search = selection.best, selection.search
        self.inputs = dict(self.fit.guess.inputs)
        self._asked: set[frozenset[int]] = set()

    def suspects(self) -> Suspects:
        search, inputs = self.search, self.inputs
        log_odds = _log_odds_of_inputs_that_matter(self.fit, search)
        log_odds = log_odds.clip(max=self.threshold)  # had it been more, a full fit would have kept the input
        gaps = {host: self._rival([host])[0] for host in inputs}
        for host, gap in gaps.items():
            swaps = search.additions(without(inputs, [host])).max(axis=1)
            ahead = max(
                swaps[[each for each in range(len(swaps)) if each not in inputs]].max(initial=-np.inf),
                search.merit(without(inputs, [host])),
            )
            log_odds = np.maximum(log_odds, swaps - ahead - max(gap, 0))
        for hosts, tried in self.selection.tried.items():
            if len(hosts - inputs.keys()) == 1 and hosts > inputs.keys():  # tried in full, which outranks the estimate
                log_odds[list(hosts - inputs.keys())] = min(tried.merit - merit(self.fit), 0)
            elif tried.converged:
                log_odds[list(hosts)] = log_odds[list(hosts)].clip(tried.merit - merit(self.fit))
        log_odds[list(gaps)] = list(gaps.values())

        sure = [host for host in gaps if self._is_enough([host])]
        sets: list[tuple[int, ...]] = [(host,) for host in sure]
        for host in sorted(gaps.keys() - {*sure}, key=lambda host: -gaps[host]):
            if not any(host in each for each in sets) and (members := self._widened(host, sure)):
                sets.append(members)
        sets = self._with_sources(sets, log_odds)
        unmade = [each for each in _unmade_yet_read(self.fit) if not any({*each} & {*other} for other in sets)]
        for members in unmade:
            log_odds[list(members)] = max(log_odds.max(), self.threshold) + (not sets)
        return Suspects(sets + unmade, log_odds)

    def _widened(self, host: int, sure: list[int]) -> tuple[int, ...]:
        """Take in whatever stands in for the members, until nothing can. Empty if the fit can do without them all."""
        members = [host]
        while True:
            rival = self._rival(members)[1]
            if self._is_enough(members):
                return tuple(members)
            others = [each for each in rival if each not in self.inputs] or [each for each in rival if not sure]
            if not others:
                return ()
            members.append(others[0])

    def _is_enough(self, members: list[int]) -> bool:
        gap, rival = self._rival(members)
        worth = self.search.merit(self.inputs) - self.search.merit(without(self.inputs, members))
        is_swap = any(each not in self.inputs for each in rival)
        return gap >= self.threshold + is_swap * np.clip(_PLACING_SHARE * worth, _SLACK, _MOST_FOR_PLACING)

    def _rival(self, barred: list[int]) -> tuple[float, list[int]]:
        """How far the best fit without these species is behind, and which species it gives inputs."""
        search, selection = self.search, self.selection
        inputs = search.grown(without(self.inputs, barred), barred)
        if search.merit(self.inputs) - search.merit(inputs) < _FAR_BEHIND:
            inputs = search.best(inputs, barred)
        expected = search.merit(self.inputs) - search.merit(inputs)
        if not self.fit.guess.system.effort.within(0.9):
            return expected, list(inputs)
        if frozenset(inputs) not in self._asked:
            self._asked.add(frozenset(inputs))
            if selection.fit(self.fit, inputs, _RIVAL_ITERATIONS) and self.may_restart:
                raise _Overtaken
        if (rival := selection.best_without(barred)) is None:
            return expected, list(inputs)
        gap = merit(self.fit) - rival.merit
        # A fit that has not converged may be better than it can ever be, or worse than it would become.
        return gap if rival.converged else max(gap, min(expected, 0)), list(rival.guess.inputs)

    def _with_sources(self, sets: list[tuple[int, ...]], log_odds: Floats) -> list[tuple[int, ...]]:
        """If a suspect is never made, neither is what should make it. A fit from zero is no proof against that."""
        kinetics, absent = self.fit.problem.kinetics, self.fit.guess.absent
        wider = []
        for members in sets:
            sources = sources_of_absent(kinetics, absent, members)
            if {*sources}.isdisjoint(members):
                members += tuple(sources)
                log_odds[sources] = log_odds[list(members)].max() + 1
            wider.append(members)
        distinct = {frozenset(each): each for each in reversed(wider)}
        return [each for key, each in reversed(distinct.items()) if not any(other < key for other in distinct)]


def _log_odds_of_inputs_that_matter(fit: Linearised, search: Search) -> Floats:
    """For the species without one. Where little turns over, an input that matters may be too small for any reading."""
    guess, count, species = fit.guess, len(fit.guess.inputs), search.species
    if count == species:
        return np.full(species, -np.inf)
    turnover = np.median(abs(fit.collocation.jacobian[guess.mesh.step_of_point, -1, :species]).sum(axis=-1), axis=0)
    telling = (_TELLING_SHARE * turnover * guess.sizes[:species] / guess.input_prior.least_rate).clip(SIZES[0] / 3, 1)
    weights = log_softmax(-(np.log(np.append(_UNSEEN_SIZES, SIZES) / telling[:, None]) ** 2) / 2, axis=1)
    prior = log_prior(count + 1, species) - log_prior(count, species)
    factors = search.additions(guess.inputs) - search.merit(guess.inputs) - prior
    found = logsumexp(np.pad(factors, [(0, 0), (len(_UNSEEN_SIZES), 0)]) + weights, axis=1) + prior
    return np.where(np.isin(np.arange(species), list(guess.inputs)), -np.inf, found)


def _unmade_yet_read(fit: Linearised) -> list[tuple[int, ...]]:
    """The sources of absent species whose readings the best fit misses by far. A fit from zero can fail to supply them."""
    guess, problem, noise, found = fit.guess, fit.problem, fit.guess.noise, []
    squares = (noise.mean - fit.fitted) ** 2 * noise.precision * noise.factor[noise.group]
    for host in np.flatnonzero(guess.absent[: len(problem.kinetics.state)]):
        reading = [problem.kinetics.state[host] in formula.symbols for formula in problem.formulas]
        rows = np.array(reading)[problem.points.observable]
        if rows.sum() > 2 and np.median(squares[rows]) > _FAR_OFF:
            found.append(tuple(sources_of_absent(problem.kinetics, guess.absent, [int(host)])))
    return list(dict.fromkeys(found))
