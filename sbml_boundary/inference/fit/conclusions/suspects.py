"""From the best fit to sets of species, at least one of which must have an input."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.problem.sources import sources_of_absent
from sbml_boundary.inference.fit.search import without
from sbml_boundary.inference.fit.selection import Selection, merit

_RIVAL_ITERATIONS = 8
_RESTARTS = 3
_FAR_BEHIND = 30.0  # of merit: resizing the other inputs would not close such a gap


@dataclass(frozen=True, eq=False)
class Suspects:
    sets: list[tuple[int, ...]]  # the first of each has the input in the best fit
    log_odds: Floats  # for each species, of an input on it


class _Overtaken(Exception):
    """A rival turned out to be the best fit."""


def find_suspects(selection: Selection, level: float) -> Suspects:
    """A set is what has to be barred before the best fit left falls behind by the odds that `level` asks for."""
    for attempt in range(_RESTARTS + 1):
        try:
            return _Trial(selection, np.log(1 / level - 1), may_restart=attempt < _RESTARTS).suspects()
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
        log_odds = logsumexp(search.additions(inputs), axis=1) - search.merit(inputs)
        gaps = {host: self._rival([host])[0] for host in inputs}
        for host, gap in gaps.items():
            swaps = search.additions(without(inputs, [host])).max(axis=1)
            ahead = max(
                swaps[[each for each in range(len(swaps)) if each not in inputs]].max(initial=-np.inf),
                search.merit(without(inputs, [host])),
            )
            log_odds = np.maximum(log_odds, swaps - ahead - max(gap, 0))
        for hosts, tried in self.selection.tried.items():
            if tried.converged:
                log_odds[list(hosts)] = log_odds[list(hosts)].clip(tried.merit - merit(self.fit))
        log_odds[list(gaps)] = list(gaps.values())

        sure = [host for host, gap in gaps.items() if gap >= self.threshold]
        sets: list[tuple[int, ...]] = [(host,) for host in sure]
        for host in sorted(gaps.keys() - {*sure}, key=lambda host: -gaps[host]):
            if not any(host in each for each in sets) and (members := self._widened(host, sure)):
                sets.append(members)
        return Suspects(self._with_sources(sets, log_odds), log_odds)

    def _widened(self, host: int, sure: list[int]) -> tuple[int, ...]:
        """Take in whatever stands in for the members, until nothing can. Empty if the fit can do without them all."""
        members = [host]
        while True:
            gap, rival = self._rival(members)
            if gap >= self.threshold:
                return tuple(members)
            others = [each for each in rival if each not in self.inputs] or [each for each in rival if not sure]
            if not others:
                return ()
            members.append(others[0])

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
