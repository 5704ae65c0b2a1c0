"""First guesses at a hidden species from the balance of matter: what the inputs bring to the suspects, it has lost.

That gives its path before any law is known, and so finds a free binding partner, which lags behind nothing.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from sbml_boundary.inference.fit.proposals.candidate import Candidate
from sbml_boundary.inference.fit.proposals.seeds.exchange import Chooser, Exchange, best_first
from sbml_boundary.inference.fit.proposals.seeds.lags import lagging

_MOST_HOSTS = 4  # the balances are of the strongest inputs
_RESERVES = (0.03, 0.3, 2.0)  # the lowest level, as a share of the range
_FOR_EVER = 1e4  # times all experiments' length: a lifetime that makes a lag an integral


def balanced(chooser: Chooser) -> list[Exchange]:
    """For each balance the best, and best first."""
    candidate, found = chooser.candidate, []
    mesh, state, hidden = candidate.fit.guess.mesh, candidate.given.kinetics.state, candidate.next_hidden
    lifetime = _FOR_EVER * mesh.width.sum()
    brought = lagging(mesh, lifetime * candidate.fit.inputs_on(mesh) / candidate.units, lifetime, 0.0)
    for balance in _balances(candidate, chooser.targets):
        home, kept = next(iter(balance)), balance | {hidden: 1.0}
        amounts = np.array([share * candidate.volumes[name] for name, share in balance.items()])
        lost = brought[..., [state.index(name) for name in balance]] @ amounts / candidate.volumes[home]
        reactions = [each for each in chooser.reactions if not sum(n * kept.get(x, 0) for x, n in each.changes)]
        paths = [lost.max() - lost + reserve * np.ptp(lost) for reserve in _RESERVES if np.ptp(lost) > 0]
        found += best_first(chooser.best(home, path, reactions, 2 * len(balance)) for path in paths)[:1]
    return best_first(found)


def _balances(candidate: Candidate, targets: Sequence[str]) -> Iterator[dict[str, float]]:
    """Species -> how much of the hidden one is lost for each unit that they gain.

    It is what some suspects are made of, or it is used up together with one.
    """
    state = candidate.given.kinetics.state
    strongest = sorted(candidate.inputs, key=lambda host: -candidate.inputs[host])
    hosts = [state[host] for host in strongest if state[host] in targets][:_MOST_HOSTS]
    for count in range(1, len(hosts) + 1):
        yield from (dict.fromkeys(group, 1.0) for group in combinations(hosts, count))
    yield from ({name: -1.0} for name in hosts)
