"""Reactions that would give the reliable equations.

Equations do not fix reactions uniquely. Of the possible sets this prefers few reactions, conversions over catalysis,
and the reverses of reactions that were already found.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from sbml_boundary.inference.equations.recovery import Equation, Estimate
from sbml_boundary.inference.equations.terms import Term

_SIGMAS = 3.0  # standard deviations within which two coefficients are one rate
_SAME_RATE = 0.005  # relative; closer rates are one reaction, however small their errors
_ROUGHLY = 0.2  # for a coefficient of an unreliable equation


@dataclass(frozen=True)
class Reaction:
    reactants: tuple[str, ...]
    products: tuple[str, ...]
    term: Term  # the rate is `constant` times this
    constant: float
    error: float
    products_guessed: bool  # no reliable equation shows what it makes


@dataclass(frozen=True)
class _Rate:
    value: float
    error: float

    def over(self, factor: float) -> _Rate:
        return _Rate(self.value / factor, self.error / abs(factor))

    def matches(self, other: _Rate) -> bool:
        slack = _SIGMAS * np.hypot(self.error, other.error) + _SAME_RATE * abs(other.value)
        return bool(abs(self.value - other.value) <= min(slack, abs(other.value) / 3))


def implied_reactions(equations: Sequence[Equation]) -> tuple[list[Reaction], list[tuple[str, Term]]]:
    """The reactions, and the (species, term) pairs that no reaction can give, such as a loss that needs no reactant."""
    found: dict[Term, dict[str, Estimate]] = defaultdict(dict)
    for equation in equations:
        for estimate in equation.estimates:
            found[estimate.term][equation.species] = estimate
    species = {equation.species for equation in equations}
    reliable = {equation.species for equation in equations if not equation.doubt}
    reactions: list[Reaction] = []
    unexplained = []
    for term in sorted(found, key=lambda term: (-len(term.factors), str(term))):  # complexes form, then fall apart
        estimates = {name: each for name, each in found[term].items() if name in reliable}
        if not estimates:
            continue
        hints = {name: each.value for name, each in found[term].items() if name not in reliable}
        balance = _Balance(_pooled_term(term, estimates), estimates, hints, species, reliable)
        reactions += [] if term.law else balance.reactions(reactions)
        unexplained += [(name, term) for name in balance.left]
    return reactions, unexplained


def _pooled_term(term: Term, estimates: dict[str, Estimate]) -> Term:
    return min(estimates.values(), key=lambda each: each.half_saturation_error).term if term.saturates_in else term


class _Balance:
    """What one term adds to and takes from each reliable species, to be used up by reactions."""

    def __init__(
        self, term: Term, estimates: dict[str, Estimate], hints: dict[str, float], species: set[str], reliable: set[str]
    ) -> None:
        self.term, self.hints, self.species, self.reliable = term, hints, species, reliable
        self.reactants = tuple(name for name in term.factors if name in species)
        self.left = {name: _Rate(each.value, each.error) for name, each in estimates.items()}

    def reactions(self, earlier: list[Reaction]) -> list[Reaction]:
        reverses = [each.reactants for each in earlier if each.products == self.reactants and self.term.is_mass_action]
        # A reverse whose products are all unreliable has no rate of its own: it takes what the others leave.
        reverses.sort(key=lambda products: not self.reliable.intersection(products))
        found = [reaction for products in reverses if (reaction := self._take(products))]
        while self.left and (reaction := self._take(self._likeliest_products())):
            found.append(reaction)
        return found

    def _likeliest_products(self) -> tuple[str, ...]:
        counts = Counter(self.reactants)
        losses = {
            name: self.left[name].over(-count)
            for name, count in counts.items()
            if name in self.left and self.left[name].value < 0
        }
        kept = [name for name in self.reactants if name in self.reliable and name not in losses]
        gains = {name: rate for name, rate in self.left.items() if rate.value > 0}
        loss = min(losses.values(), key=lambda rate: rate.value, default=None)
        if not gains:
            near = [name for name, k in self.hints.items() if loss and abs(k / loss.value - 1) < _ROUGHLY]
            return (*kept, *near[:2])
        total = _Rate(sum(rate.value for rate in gains.values()), 0.0)
        if loss and not total.matches(loss):  # otherwise each product has a conversion of its own
            counted = [[name] * k for name, rate in gains.items() for k in (1, 2) if rate.over(k).matches(loss)]
            if counted:
                return (*kept, *chain.from_iterable(counted))
        least = min(gains.values(), key=lambda rate: rate.value)
        return (*kept, *(name for name, rate in gains.items() if rate.matches(least) or rate is least))

    def _take(self, products: tuple[str, ...]) -> Reaction | None:
        """The reaction with these products, at the largest rate that the balance allows."""
        changes = {name: products.count(name) - self.reactants.count(name) for name in (*self.reactants, *products)}
        changes = {name: change for name, change in changes.items() if change and name in self.reliable}
        rates = {name: self.left.get(name, _Rate(0, 0)).over(change) for name, change in changes.items()}
        least = min(rates.values(), key=lambda rate: rate.value, default=_Rate(0, 0))
        if least.value <= 0:
            return None
        used_up = {name: rate for name, rate in rates.items() if rate.matches(least) or rate is least}
        best = min(used_up.values(), key=lambda rate: rate.error)  # their errors are far from independent
        for name, change in changes.items():
            rate = self.left.pop(name)
            if name not in used_up:
                self.left[name] = _Rate(rate.value - change * best.value, np.hypot(rate.error, change * best.error))
        guessed = max(changes.values()) < 0 and self.reliable != self.species
        return Reaction(self.reactants, tuple(sorted(products)), self.term, best.value, float(best.error), guessed)
