"""Minus the log prior of a mechanism: each choice of species costs the logarithm of the number of choices."""

from __future__ import annotations

import math

from sbml_boundary.inference.fit.proposals.mechanism import Factors, Mechanism

PRICE_OF_A_CHANGE, PRICE_OF_A_LIMIT = 1.5, 2.0
_PRICE_OF_A_SPECIES, _PRICE_OF_A_DELAY = 1.5, 2.0
_PRICE_OF_AN_OMISSION = 4.0  # each further piece is one more thing that the modeller must have overlooked
# Most reactions consume what their law is in proportion to, and make their products from something.
_PRICE_OF_A_HELPER, _PRICE_OF_AN_OPEN_END = 2.5, 1.0


def price_of_law(factors: Factors, species: int) -> float:
    return math.log(math.comb(species + len(factors) - 1, len(factors)))


def price_of_terms(mechanism: Mechanism, species: int) -> float:
    return _price_of_laws(mechanism, species) + PRICE_OF_A_CHANGE * sum(
        len(each.changes) for each in mechanism.reactions
    )


def price_of_reactions(mechanism: Mechanism, species: int) -> float:
    price, known = _price_of_laws(mechanism, species), set(mechanism.hidden)
    price += _PRICE_OF_AN_OMISSION * max(len(mechanism.parts()) - 1, 0)
    for reaction in mechanism.reactions:
        known |= {name for name, change in reaction.changes if change < 0}
    for reaction in mechanism.reactions:
        taken = {name for name, change in reaction.changes if change < 0}
        made = {name for name, change in reaction.changes if change > 0}
        price += _PRICE_OF_A_HELPER * len({*reaction.factors} - taken - mechanism.hidden.keys())
        price += _PRICE_OF_AN_OPEN_END * (not taken or not made) + math.log(species) * len(made - known)
    return price


def _price_of_laws(mechanism: Mechanism, species: int) -> float:
    laws = {tuple(name for name in each.factors if name not in mechanism.hidden) for each in mechanism.reactions}
    delays = sum(bool(each.delay) for each in mechanism.hidden.values())
    parts = (
        PRICE_OF_A_LIMIT * len(mechanism.limits)
        + _PRICE_OF_A_SPECIES * len(mechanism.hidden)
        + _PRICE_OF_A_DELAY * delays
    )
    return parts + sum(price_of_law(law, species) for law in laws)
