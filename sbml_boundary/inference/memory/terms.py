"""Terms from which a rate law is built when none is known: products of simple factors of single variables."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import mul

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.memory.windows import Windows

Term = tuple[int, ...]  # sorted indices of factors; () is the constant

# Besides x itself, a factor rises as xⁿ / (Kⁿ + xⁿ) or falls as Kⁿ / (Kⁿ + xⁿ): (direction, K in typical x, n).
SATURATIONS = ((1, 0.1, 1), (1, 1.0, 1), (1, 1.0, 3), (-1, 0.03, 1), (-1, 0.3, 1), (-1, 2.0, 1), (-1, 1.0, 3))
KINDS = 1 + len(SATURATIONS)
CACHED_NUMBERS = 8_000_000  # all species try the same simple terms first, so those are the ones kept


class Dictionary:
    """Evaluates terms on the samples of some windows. Factor k is of kind k % KINDS, in variable k // KINDS."""

    def __init__(self, windows: Windows) -> None:
        self.windows = windows
        self._factors: dict[int, tuple[Floats, Floats | float]] = {}
        self._integrals: dict[Term, Floats] = {}

    def integrate(self, terms: Sequence[Term], weights: Floats | float = 1.0) -> Floats:
        """Shape (terms, windows), with each window times its weight."""
        result = np.empty((len(terms), len(self.windows)))
        for row, term in zip(result, terms, strict=True):
            integral = self._integrals.get(term)
            if integral is None:
                integral = self.windows.integral @ self._evaluate(term) if term else self.windows.duration
                if len(self._integrals) * len(row) < CACHED_NUMBERS:
                    self._integrals[term] = integral
            np.multiply(integral, weights, out=row)
        return result

    def rate(self, terms: Sequence[Term], weights: Floats) -> tuple[Floats, dict[int, Floats]]:
        """The weighted sum at each sample, and its derivative by each variable in it."""
        total = np.zeros_like(self.windows.samples.time)
        gradient: dict[int, Floats] = {}
        for term, weight in zip(terms, weights, strict=True):
            total += weight * self._evaluate(term)
            for k, factor in enumerate(term):
                part = weight * self._factor(factor)[1] * self._evaluate(term[:k] + term[k + 1 :])
                gradient[factor // KINDS] = gradient.get(factor // KINDS, np.zeros_like(total)) + part
        return total, gradient

    def _evaluate(self, term: Term) -> Floats | float:
        return reduce(mul, (self._factor(factor)[0] for factor in term)) if term else 1.0

    def _factor(self, factor: int) -> tuple[Floats, Floats | float]:
        """Its values and its slope."""
        variable, kind = divmod(factor, KINDS)
        x = self.windows.samples.values[variable]
        if kind == 0:
            return x, 1.0
        found = self._factors.get(factor) or _saturation(x, *SATURATIONS[kind - 1])
        if len(self._factors) * len(x) < CACHED_NUMBERS / 2:
            self._factors[factor] = found
        return found


def _saturation(x: Floats, direction: int, half: float, power: int) -> tuple[Floats, Floats]:
    ratio = np.maximum(x, 0) / half
    lower = ratio ** (power - 1)
    falling = 1 / (1 + lower * ratio)
    return falling if direction < 0 else lower * ratio * falling, direction * power / half * lower * falling**2


def monomials(variables: Sequence[int], partners: Sequence[int]) -> set[Term]:
    """The constant, each variable, and its product with each partner."""
    products = {tuple(sorted((a * KINDS, b * KINDS))) for a in variables for b in partners}
    return {(), *((variable * KINDS,) for variable in variables), *products}


def saturations(variables: Iterable[int]) -> set[Term]:
    return {(variable * KINDS + kind,) for variable in variables for kind in range(1, KINDS)}


def variables_in(terms: Iterable[Term]) -> set[int]:
    return {factor // KINDS for term in terms for factor in term}


def relatives(term: Term, variables: Iterable[int], own: Iterable[int]) -> set[Term]:
    """Terms one step away: times one of `variables`, times any factor of `own`, or with a factor changed."""
    factors = {variable * KINDS for variable in variables} | {v * KINDS + kind for v in own for kind in range(KINDS)}
    found = {(*term, factor) for factor in factors}
    for k, factor in enumerate(term):
        rest = term[:k] + term[k + 1 :]
        found |= {rest, *((*rest, factor - factor % KINDS + kind) for kind in range(KINDS))}
    return {tuple(sorted(each)) for each in found}
