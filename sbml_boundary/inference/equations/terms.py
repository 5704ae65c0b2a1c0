"""The terms of a rate equation, and a model's rate laws written in them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations_with_replacement

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.network.mathematics.rate_law import TIME, RateLaw

_EXACT = 1e-9  # relative misfit below which a law is taken to be exactly a sum of terms


@dataclass(frozen=True)
class Term:
    """A product of at most two variables, perhaps over (K + one of them); or else one of the model's laws as it is.

    Terms that differ only in K are equal.
    """

    factors: tuple[str, ...] = ()  # sorted
    saturates_in: str | None = None
    law: RateLaw | None = None
    half_saturation: float = field(default=np.nan, compare=False)

    @property
    def is_mass_action(self) -> bool:
        return self.saturates_in is None and self.law is None

    def values(self, variables: Mapping[str, Floats]) -> Floats:
        product = np.ones_like(variables[TIME])
        if self.law:
            return product * self.law.function(*map(variables.get, self.law.variables), *self.law.constants.values())
        for name in self.factors:
            product *= variables[name]
        if self.saturates_in:
            product /= self.half_saturation + np.maximum(variables[self.saturates_in], 0)
        return product

    def with_half_saturation(self, value: float) -> Term:
        return replace(self, half_saturation=float(value))

    def __str__(self) -> str:
        if self.law:
            return f"rate({self.law.name})"
        product = "*".join(self.factors) or "1"
        return f"{product}/(Km + {self.saturates_in})" if self.saturates_in else product


def monomials(names: Sequence[str]) -> list[Term]:
    """In the order of `basis.quadratic_terms`."""
    pairs = combinations_with_replacement([None, *names], 2)
    return [Term(tuple(sorted(name for name in pair if name is not None))) for pair in pairs]


def model_equations(laws: Sequence[RateLaw], sizes: Mapping[str, float]) -> dict[str, dict[Term, float]]:
    """Each species' coefficients according to the laws. `sizes` are the variables' typical values."""
    equations: dict[str, dict[Term, float]] = defaultdict(dict)
    for law in laws:
        for term, constant in _expand(law, sizes).items():
            for species, change in law.stoichiometry.items():
                known = equations[species]
                if term.saturates_in and term in known:  # a second enzyme, with a K of its own
                    known[Term(law=law)] = change
                else:
                    known[term] = known.get(term, 0.0) + change * constant
    return {species: {term: k for term, k in known.items() if k} for species, known in equations.items()}


def _expand(law: RateLaw, sizes: Mapping[str, float]) -> dict[Term, float]:
    """A law is a black box, so its form is found by matching it exactly at scattered points."""
    whole = Term(law=law)
    terms = monomials([name for name in law.variables if name != TIME])
    count = 2 * len(terms) + 20
    generator = np.random.default_rng(0)
    points = {name: sizes[name] * generator.lognormal(size=count) for name in (*law.variables, TIME)}
    rates = whole.values(points)
    if not np.isfinite(rates).all():
        return {whole: 1.0}
    design = np.column_stack([term.values(points) for term in terms])
    if (constants := _exact_fit(design, rates)) is not None:
        return {term: k for term, k in zip(terms, constants, strict=True) if k}
    for term, product in zip(terms, design.T, strict=True):
        for name in term.factors:  # rate * x = k * product - K * rate
            constants = _exact_fit(np.column_stack([product, -rates]), rates * points[name])
            if constants is not None and constants[1] > 0:
                return {Term(term.factors, name, half_saturation=constants[1]): constants[0]}
    return {whole: 1.0}


def _exact_fit(design: Floats, target: Floats) -> list[float] | None:
    norms, size = np.linalg.norm(design, axis=0), np.linalg.norm(target)
    shares = np.linalg.lstsq(design / norms, target)[0]
    if np.linalg.norm(design / norms @ shares - target) > _EXACT * size:
        return None
    return [float(f"{k:.9g}") for k in np.where(np.abs(shares) > _EXACT * size / 100, shares / norms, 0)]
