"""Terms from which a rate law is built when none is known: products of simple factors of single variables."""

from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import chain
from operator import mul

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.memory.sampling.windows import Windows

Term = tuple[int, ...]  # sorted indices of factors; () is the constant

# Besides x itself, a factor rises as xⁿ / (Kⁿ + xⁿ) or falls as Kⁿ / (Kⁿ + xⁿ): (direction, K in typical x, n).
SATURATIONS = ((1, 0.1, 1), (1, 1.0, 1), (1, 1.0, 3), (-1, 0.03, 1), (-1, 0.3, 1), (-1, 2.0, 1), (-1, 1.0, 3))
KINDS = 1 + len(SATURATIONS)


class Dictionary:
    """Evaluates terms on the samples of some windows. Factor k is of kind k % KINDS, in variable k // KINDS."""

    def __init__(self, windows: Windows) -> None:
        self.windows = windows

    def integrate(self, terms: Sequence[Term]) -> Floats:
        """Shape (terms, windows)."""
        return np.array([self.windows.integral @ self.evaluate(term) for term in terms]).reshape(-1, len(self.windows))

    def rate(self, terms: Sequence[Term], weights: Floats) -> tuple[Floats, dict[int, Floats]]:
        """The weighted sum at each sample, and its derivative by each variable in it."""
        total, zeros = np.zeros((2, len(self.windows.samples.time)))
        gradient: dict[int, Floats] = {}
        values = {factor: self.factor(factor) for factor in {*chain(*terms)}}
        slopes = {factor: self._slope(factor) for factor in values}
        for term, weight in zip(terms, weights, strict=True):
            total += reduce(mul, map(values.__getitem__, term), weight)
            for k, factor in enumerate(term):
                part = reduce(mul, map(values.__getitem__, term[:k] + term[k + 1 :]), weight * slopes[factor])
                gradient[factor // KINDS] = gradient.get(factor // KINDS, zeros) + part
        return total, gradient

    def evaluate(self, term: Term) -> Floats:
        return reduce(mul, map(self.factor, term)) if term else np.ones_like(self.windows.samples.time)

    def factor(self, factor: int) -> Floats:
        variable, kind = divmod(factor, KINDS)
        if kind == 0:
            return self.windows.samples.values[variable]
        direction, half, power = SATURATIONS[kind - 1]
        raised = reduce(mul, [np.maximum(self.windows.samples.values[variable], 0)] * power)
        return (raised if direction > 0 else half**power) / (half**power + raised)

    def _slope(self, factor: int) -> Floats | float:
        variable, kind = divmod(factor, KINDS)
        if kind == 0:
            return 1.0
        direction, half, power = SATURATIONS[kind - 1]
        ratio = np.maximum(self.windows.samples.values[variable], 0) / half
        lower = ratio ** (power - 1)
        return direction * power / half * lower / (1 + lower * ratio) ** 2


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
