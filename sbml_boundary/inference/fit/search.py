"""Which species need an input, as far as one linearisation can tell."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.statistics.regression import Inputs, Posterior, Regression

SIZES = np.array([0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0])
_PRICE_OF_A_SIZE = 1.5  # the best size stands for about one and a half of the seven
_WORTH_A_MOVE = 0.05
_SHARE_OF_THE_EFFORT = 0.1  # for one search; it matters only for the largest problems
_MOST_SWEEPS = 8


def log_prior(count: int, species: int) -> float:
    """All numbers of inputs are equally likely, which allows for the number of species (Scott and Berger 2010)."""
    return -math.log(math.comb(species, count)) - _PRICE_OF_A_SIZE * count


def without(inputs: Inputs, hosts: Collection[int]) -> dict[int, float]:
    return {host: size for host, size in inputs.items() if host not in hosts}


class Search:
    """A choice's merit is its log evidence plus its log prior."""

    def __init__(self, regression: Regression) -> None:
        self.regression, self.species = regression, regression.own_inputs.shape[2]
        self._merits: dict[frozenset[tuple[int, float]], float] = {}
        self._additions: dict[frozenset[tuple[int, float]], Floats] = {}

    def merit(self, inputs: Inputs) -> float:
        key = frozenset(inputs.items())
        if key not in self._merits:
            self._merits[key] = Posterior(self.regression, inputs).log_evidence + log_prior(len(inputs), self.species)
        return self._merits[key]

    def additions(self, inputs: Inputs) -> Floats:
        """(species, sizes): the merit with one more input."""
        key = frozenset(inputs.items())
        if key not in self._additions:
            merits = np.full((self.species, len(SIZES)), -np.inf)
            posterior = Posterior(self.regression, inputs)
            self._merits[key] = posterior.log_evidence + log_prior(len(inputs), self.species)
            if others := [host for host in range(self.species) if host not in inputs]:
                merits[others] = posterior.with_one_more(others, SIZES) + log_prior(len(inputs) + 1, self.species)
            self._additions[key] = np.nan_to_num(merits, nan=-np.inf, neginf=-np.inf)
        return self._additions[key]

    def prior_odds(self, inputs: Inputs) -> float:
        """Their logarithm, for one more input on a given species."""
        return log_prior(len(inputs) + 1, self.species) - log_prior(len(inputs), self.species)

    def gains(self, inputs: Inputs) -> Floats:
        """(species, sizes): what one more input adds to the log evidence."""
        return self.additions(inputs) - self.merit(inputs) - self.prior_odds(inputs)

    def best_addition(self, inputs: Inputs, barred: Collection[int] = ()) -> tuple[dict[int, float], float]:
        """With the one more input that helps most, or unchanged if none does; and the merit."""
        merits = self.additions(inputs).copy()
        merits[list(barred)] = -np.inf
        host, size = np.unravel_index(merits.argmax(), merits.shape)
        if merits[host, size] <= self.merit(inputs):
            return dict(inputs), self.merit(inputs)
        return {**inputs, int(host): float(SIZES[size])}, float(merits[host, size])

    def grown(self, inputs: Inputs, barred: Collection[int] = ()) -> dict[int, float]:
        since = self.regression.effort.spent
        while len(more := self.best_addition(inputs, barred)[0]) > len(inputs) and self._may_go_on(since):
            inputs = more
        return more

    def pruned(self, inputs: Inputs) -> dict[int, float]:
        """Without the inputs that change nothing much either way. A great gain from dropping one may be a mirage."""
        current = dict(inputs)
        for host in sorted(inputs, key=inputs.__getitem__):
            if inputs[host] < 0.1 and self.merit(without(current, [host])) > self.merit(current):
                del current[host]
        return current

    def best(self, inputs: Inputs, barred: Collection[int] = ()) -> dict[int, float]:
        """Add, drop, move and resize inputs while that pays."""
        current, since = without(inputs, barred), self.regression.effort.spent
        for _ in range(_MOST_SWEEPS):
            if not self._may_go_on(since):
                break
            current = before = self.grown(current, barred)
            for host in before if self._may_go_on(since) else ():
                other, merit = self.best_addition(without(current, [host]), barred)
                if merit > self.merit(current) + _WORTH_A_MOVE:
                    current = other
            if current == before:
                break
        return current

    def _may_go_on(self, since: float) -> bool:
        effort = self.regression.effort
        return effort.within(0.9) and effort.spent - since < _SHARE_OF_THE_EFFORT * effort.allowed
