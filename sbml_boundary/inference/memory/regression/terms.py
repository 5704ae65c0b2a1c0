"""Terms from which a rate law is built when none is known: products of simple factors of single variables."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import mul

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.memory.sampling.windows import Windows

Term = tuple[int, ...]  # sorted indices of factors; () is the constant
Integrals = dict[Term, Floats]

# Besides x itself, a factor rises as xⁿ / (Kⁿ + xⁿ) or falls as Kⁿ / (Kⁿ + xⁿ): (direction, K in typical x, n).
SATURATIONS = ((1, 0.1, 1), (1, 1.0, 1), (1, 1.0, 3), (-1, 0.03, 1), (-1, 0.3, 1), (-1, 2.0, 1), (-1, 1.0, 3))
KINDS = 1 + len(SATURATIONS)
CACHED_NUMBERS = 8_000_000  # all species try the same simple terms first, so those are the ones kept


class Dictionary:
    """Evaluates terms on the samples of some windows. Factor k is of kind k % KINDS, in variable k // KINDS."""

    def __init__(self, windows: Windows) -> None:
        self.windows = windows
        self._factors: dict[int, Floats] = {}
        self._integrals: Integrals = {}

    def integrate(self, terms: Sequence[Term], weights: Floats | float = 1.0, own: Integrals | None = None) -> Floats:
        """Shape (terms, windows), with each window times its weight.

        `own` keeps what the shared cache has no room for, since each stage of a search tries most terms again.
        """
        own = {} if own is None else own
        result = np.empty((len(terms), len(self.windows)))
        for row, term in zip(result, terms, strict=True):
            integral = self._integrals.get(term, own.get(term))
            if integral is None:
                integral = self.windows.integral @ self._evaluate(term) if term else self.windows.duration
                for cache in (self._integrals, own):
                    if len(cache) * len(row) < CACHED_NUMBERS:
                        cache[term] = integral
                        break
            np.multiply(integral, weights, out=row)
        return result

    def rate(self, terms: Sequence[Term], weights: Floats) -> tuple[Floats, dict[int, Floats]]:
        """The weighted sum at each sample, and its derivative by each variable in it."""
        total = np.zeros_like(self.windows.samples.time)
        gradient: dict[int, Floats] = {}
        for term, weight in zip(terms, weights, strict=True):
            total += weight * self._evaluate(term)
            for k, factor in enumerate(term):
                part = weight * self._slope(factor) * self._evaluate(term[:k] + term[k + 1 :])
                gradient[factor // KINDS] = gradient.get(factor // KINDS, np.zeros_like(total)) + part
        return total, gradient

    def _evaluate(self, term: Term) -> Floats | float:
        return reduce(mul, map(self._factor, term)) if term else 1.0

    def _factor(self, factor: int) -> Floats:
        variable, kind = divmod(factor, KINDS)
        found = self._factors.get(factor) if kind else self.windows.samples.values[variable]
        if found is None:
            direction, half, power = SATURATIONS[kind - 1]
            ratio = _raised(np.maximum(self.windows.samples.values[variable], 0) / half, power)
            found = (ratio if direction > 0 else 1) / (1 + ratio)
            if len(self._factors) * len(found) < CACHED_NUMBERS:
                self._factors[factor] = found
        return found

    def _slope(self, factor: int) -> Floats | float:
        variable, kind = divmod(factor, KINDS)
        if kind == 0:
            return 1.0
        direction, half, power = SATURATIONS[kind - 1]
        ratio = np.maximum(self.windows.samples.values[variable], 0) / half
        lower = ratio ** (power - 1)
        return direction * power / half * lower / (1 + lower * ratio) ** 2


def _raised(x: Floats, power: int) -> Floats:
    return reduce(mul, [x] * power)  # NumPy's cube is far slower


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
