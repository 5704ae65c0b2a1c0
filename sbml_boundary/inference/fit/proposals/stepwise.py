"""Chooses columns by evidence: forwards past the best, since terms often help only in pairs, and then backwards."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats, Integers
from sbml_boundary.inference.fit.proposals.candidate import SPREAD
from sbml_boundary.inference.fit.statistics.regression import Posterior

_RIDGE = 1e-6  # keeps laws that the data cannot tell apart from cancelling each other
_SHORTLIST = 5  # of the columns that lower the misfit most, whose signs and prices are then looked at
_OVERSHOOT = 2
_WRONG_SIGN = 1e6


@dataclass(frozen=True, eq=False)
class Choice:
    chosen: tuple[int, ...]
    coefficients: Floats
    merit: float


class Stepwise:
    def __init__(
        self,
        posterior: Posterior,
        columns: Floats,
        signs: Integers,
        allowed: Booleans,
        price: Callable[[Sequence[int]], float],
    ) -> None:
        """`signs` are those that coefficients must have, or 0. Only `allowed` columns are added."""
        self._posterior, self._signs, self._price = posterior, signs, price
        whitened, explained, target = posterior.projected(columns)
        squares = (whitened**2).sum(axis=0) * (1 + _RIDGE) - (explained**2).sum(axis=0)
        self._norms = np.where(squares > 0, np.sqrt(abs(squares)), np.inf)
        self._whitened, self._explained, self._target = (each / self._norms for each in (whitened, explained, target))
        self._allowed = allowed & (squares > 0)
        self._products: dict[int, Floats] = {}
        self._choices: dict[tuple[int, ...], Choice] = {}

    def best(self, present: Sequence[int], most_new: int) -> Choice:
        def is_small(choice: Choice) -> bool:
            return len({*choice.chosen} - {*present}) <= most_new

        current = self._choice(present)
        met = [current]
        for _ in range(most_new + _OVERSHOOT):
            met.append(current := self._exchanged(self._with_one_more(current), present))
        current = max([current, *met], key=lambda each: (each.merit > -_WRONG_SIGN / 2, len(each.chosen)))
        while current.chosen:
            fewer = (self._choice([k for k in current.chosen if k != gone]) for gone in current.chosen)
            met.append(current := max(fewer, key=lambda each: each.merit))
        return self._exchanged(max(filter(is_small, met), key=lambda each: each.merit), present)

    def _exchanged(self, current: Choice, present: Sequence[int]) -> Choice:
        for gone in {*current.chosen} - {*present}:
            other = self._with_one_more(self._choice([k for k in current.chosen if k != gone]))
            current = (
                max(current, other, key=lambda each: each.merit)
                if len(other.chosen) == len(current.chosen)
                else current
            )
        return current

    def _with_one_more(self, current: Choice) -> Choice:
        chosen = list(current.chosen)
        across = self._across(chosen)
        weights = np.linalg.solve(across[:, chosen], across)
        left = self._target - self._target[chosen] @ weights
        gains = left**2 / (1 - (across * weights).sum(axis=0)).clip(_RIDGE) * self._allowed * (left * self._signs >= 0)
        gains[chosen] = 0
        shortlist = (self._choice([*chosen, int(k)]) for k in np.argsort(-gains)[:_SHORTLIST] if gains[k] > 0)
        return max(shortlist, key=lambda each: each.merit, default=current)

    def _across(self, chosen: list[int]) -> Floats:
        """The chosen columns' products with all."""
        for k in {*chosen} - self._products.keys():
            self._products[k] = self._whitened[:, k] @ self._whitened - self._explained[:, k] @ self._explained
            self._products[k][k] = 1
        return np.array([self._products[k] for k in chosen]).reshape(len(chosen), len(self._target))

    def _choice(self, columns: Sequence[int]) -> Choice:
        if (key := tuple(sorted(columns))) not in self._choices:
            chosen, posterior = list(key), self._posterior
            inverse = np.linalg.inv(self._across(chosen)[:, chosen])
            coefficients = inverse @ self._target[chosen]
            # Occam's factor under a normal prior on the coefficient's logarithm.
            occam = np.log1p((SPREAD * coefficients) ** 2 / np.diag(inverse).clip(1)).sum()
            misfit = posterior.misfit - coefficients @ self._target[chosen]
            merit = float(posterior.regression.log_evidence(posterior.determinant + occam, misfit)) - self._price(
                chosen
            )
            wrong = np.count_nonzero(coefficients * self._signs[chosen] < 0)
            self._choices[key] = Choice(key, coefficients / self._norms[chosen], merit - _WRONG_SIGN * wrong)
        return self._choices[key]
