"""From the posterior over accounts to sets of species, at least one of which must have an input."""

from dataclasses import dataclass

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.inputs.accounts import Accounts
from sbml_boundary.inference.problem.wiring import seen_alike, sources_of_absent

_RESTARTS = 3


@dataclass(frozen=True, eq=False)
class Suspects:
    sets: list[tuple[int, ...]]  # the first of each has the input in the best fit
    log_odds: Floats  # for each species, of an input on it


class _Overtaken(Exception):
    """A rival turned out to be the best fit."""


def find_suspects(accounts: Accounts, level: float) -> Suspects:
    """Each set is a credible set: the posterior odds of an input on some member are at least 1 / level."""
    for _ in range(_RESTARTS):
        try:
            return _suspects(accounts, -np.log(level), may_restart=True)
        except _Overtaken:
            accounts.climb()
    return _suspects(accounts, -np.log(level), may_restart=False)


def _suspects(accounts: Accounts, threshold: float, may_restart: bool) -> Suspects:
    def is_credible(members: list[int]) -> bool:
        if accounts.challenge(members) and may_restart:
            raise _Overtaken
        return accounts.log_odds(members) >= threshold

    best = accounts.best
    hosts, species = best.iterate.hosts, range(len(accounts.additions.sizes))
    sure = [host for host in hosts if is_credible([host])]
    sets: list[tuple[int, ...]] = [(host,) for host in sure]
    for host in sorted({*hosts} - {*sure}, key=lambda each: -accounts.log_odds([each])):
        members = [host]
        while not any(host in each for each in sets) and (other := accounts.stand_in(members, sure)) is not None:
            members.append(other)
            if is_credible(members):
                sets.append(tuple(members))

    # No reading can tell these from a member, whatever their priors make of them.
    wider: dict[frozenset[int], tuple[int, ...]] = {}
    for found in sets:
        alike = tuple(dict.fromkeys([*found, *seen_alike(best.problem, found[0])]))
        sources = sources_of_absent(best.problem.kinetics, best.iterate.absent, alike)
        alike += tuple(sources) * {*sources}.isdisjoint(alike)
        wider.setdefault(frozenset(alike), alike)
    sets = [each for key, each in wider.items() if not any(other < key for other in wider)]
    if best.iterate.has_moving_events:  # no rival's fit can be trusted there, so only the host itself is named
        sets = [each[:1] for each in sets]
    return Suspects(sets, np.array([accounts.log_odds([each]) for each in species]))
