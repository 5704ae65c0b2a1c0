"""From the best fit to sets of species, at least one of which must have an input."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.conclusions.scores import scores
from sbml_boundary.inference.fit.linearised import Linearised
from sbml_boundary.inference.fit.problem.sources import seen_alike, sources_of_absent
from sbml_boundary.inference.fit.search import without
from sbml_boundary.inference.fit.selection import Selection, merit

_RIVAL_ITERATIONS = 8
_RESTARTS = 3
# Odds of 1 / level would keep to the level whatever the prior, by Markov's inequality. That bound is loose by far more
# than this logarithm, as benchmarks/false_alarms.py measures.
_SLACK = 1.5
# The prior on inputs is never quite right, and its errors grow with the input. So to single out one species, another in
# its place must also fall behind by this share of what the input is worth, up to a limit.
_PLACING_SHARE, _MOST_FOR_PLACING = 0.15, 25.0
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
    threshold = max(-np.log(level) - _SLACK, 0)
    for _ in range(_RESTARTS):
        try:
            return _Trial(selection, threshold, may_restart=True).suspects()
        except _Overtaken:
            selection.climb()
    return _Trial(selection, threshold, may_restart=False).suspects()


class _Trial:
    def __init__(self, selection: Selection, threshold: float, may_restart: bool) -> None:
        self.selection, self.threshold, self.may_restart = selection, threshold, may_restart
        self.fit, self.search = selection.best, selection.search
        self.inputs = dict(self.fit.guess.inputs)
        self._asked: set[frozenset[int]] = set()

    def suspects(self) -> Suspects:
        gaps = {host: self._rival([host])[0] for host in self.inputs}
        log_odds = scores(self.fit, self.search, self.selection.tried, gaps, self.threshold)
        sure = [host for host in gaps if self._is_enough([host])]
        sets: list[tuple[int, ...]] = [(host,) for host in sure]
        for host in sorted(gaps.keys() - {*sure}, key=lambda host: -gaps[host]):
            if not any(host in each for each in sets) and (members := self._widened(host, sure)):
                sets.append(members)
        sets = self._with_equals(sets, log_odds)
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

    def _with_equals(self, sets: list[tuple[int, ...]], log_odds: Floats) -> list[tuple[int, ...]]:
        """With the places that no fit can rule out: those seen alike, and the sources of an absent suspect."""
        kinetics, absent = self.fit.problem.kinetics, self.fit.guess.absent
        wider = []
        for members in sets:
            members = tuple(dict.fromkeys([*members, *seen_alike(self.fit.problem, members[0])]))
            sources = sources_of_absent(kinetics, absent, members)
            if {*sources}.isdisjoint(members):
                members += tuple(sources)
                log_odds[sources] = log_odds[list(members)].max() + 1
            wider.append(members)
        distinct = {frozenset(each): each for each in reversed(wider)}
        return [each for key, each in reversed(distinct.items()) if not any(other < key for other in distinct)]


def _unmade_yet_read(fit: Linearised) -> list[tuple[int, ...]]:
    """The sources of absent species whose readings the best fit misses by far, as a fit from zero can."""
    guess, problem, noise, found = fit.guess, fit.problem, fit.guess.noise, []
    squares = (noise.mean - fit.fitted) ** 2 * noise.precision * noise.factor[noise.group]
    for host in np.flatnonzero(guess.absent[: len(problem.kinetics.state)]):
        reading = [problem.kinetics.state[host] in formula.symbols for formula in problem.formulas]
        rows = np.array(reading)[problem.points.observable]
        if rows.sum() > 2 and np.median(squares[rows]) > _FAR_OFF:
            found.append(tuple(sources_of_absent(problem.kinetics, guess.absent, [int(host)])))
    return list(dict.fromkeys(found))
