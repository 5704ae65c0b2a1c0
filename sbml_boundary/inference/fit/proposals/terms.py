"""One round of changes to a mechanism, chosen by stepwise regression in the linearised problem.

A term is a mass-action law acting on one species. Terms are joined into reactions only at the end.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.proposals.candidate import Candidate
from sbml_boundary.inference.fit.proposals.mechanism import Factors, Mechanism, Reaction
from sbml_boundary.inference.fit.proposals.prices import PRICE_OF_A_CHANGE, PRICE_OF_A_LIMIT, price_of_law
from sbml_boundary.inference.fit.proposals.stepwise import Stepwise
from sbml_boundary.inference.fit.statistics.regression import Inputs, Posterior

_ALL_PAIRS_UP_TO = 16  # species; past that, a law with two factors must have a suspect or a hidden species as one
_LARGEST_REVISION = 3.0  # fold, of a constant in one round: the linearisation holds no farther


@dataclass(frozen=True)
class _Term:
    factors: Factors
    species: str  # that it changes, or that limits the law
    sign: int  # that its coefficient must have, or 0
    present: int | None = None  # its place among the mechanism's reactions
    is_limit: bool = False


def laws_among(species: Sequence[str], favoured: Collection[str]) -> list[Factors]:
    pairs = combinations_with_replacement(sorted(species), 2)
    few = len(species) <= _ALL_PAIRS_UP_TO
    return [(), *((name,) for name in species), *(each for each in pairs if few or {*each} & {*favoured})]


def law_along(candidate: Candidate, factors: Factors) -> Floats:
    """(steps, 3), with the limits that the mechanism puts on it."""
    levels = candidate.levels
    limit = sum(levels[name] / value for (law, name), value in candidate.mechanism.limits.items() if law == factors)
    return math.prod((levels[name] for name in factors), start=np.ones(candidate.fit.guess.path.shape[:2])) / (
        1 + limit
    )


def responses_to(candidate: Candidate, species: str, rates: Floats) -> Floats:
    """(experiments, points, rates), whitened: what rates (steps, 3, any) in the model's units do to the readings."""
    fit = candidate.fit
    column = fit.problem.kinetics.state.index(species)
    return fit.padded(np.nan_to_num(fit.collocation.responses_to(column, rates * candidate.units[..., [column]])))


class Terms:
    """All terms that could act on `targets`, beside those of the candidate. A law in use may act on any species."""

    def __init__(self, candidate: Candidate, targets: Sequence[str], barred: Collection[Factors] = ()) -> None:
        self.candidate, mechanism, fit = candidate, candidate.mechanism, candidate.fit
        self._species = len(candidate.given.kinetics.state)
        # A hidden species has no unit of its own, so the first law that makes it is held. Until it acts, all are.
        held = {
            next((k for k, each in enumerate(mechanism.reactions) if each.changes == ((name, 1),)), None)
            for name in mechanism.hidden
        }
        idle = [name for name in mechanism.hidden if not mechanism.driven_by(name)]
        held |= {k for k, each in enumerate(mechanism.reactions) if each.first in idle}
        self._held = [each for k, each in enumerate(mechanism.reactions) if k in held]
        self.terms = [
            _Term(each.factors, each.first, 1, k) for k, each in enumerate(mechanism.reactions) if k not in held
        ]
        places = [fit.problem.unknowns.names.index(name) for name in candidate.spelled.constants]
        revisable = [place for k, place in enumerate(places) if k not in held]
        self._regression = fit.without_unknowns([place for place in places if place not in revisable], revisable)
        self._parts = [fit.padded(fit.collocation.slopes[:, revisable])]
        self._add_changes([name for name in (*targets, *mechanism.hidden) if name not in idle], barred)
        self._add_limits(targets)
        self._columns = np.concatenate(self._parts, axis=2)

    def _add_changes(self, targets: Sequence[str], barred: Collection[Factors]) -> None:
        candidate, mechanism = self.candidate, self.candidate.mechanism
        modelled = candidate.given.kinetics.state
        present = [*(name for name in modelled if candidate.levels[name].any()), *mechanism.hidden]
        laws = [each for each in laws_among(present, [*targets, *mechanism.hidden]) if each not in barred]
        used = list(dict.fromkeys([*(each.factors for each in mechanism.reactions), *((h,) for h in mechanism.hidden)]))
        taken = {(each.factors, name) for each in mechanism.reactions for name, _ in each.changes}
        along = cache(lambda law: law_along(candidate, law))
        for name in dict.fromkeys([*targets, *modelled]):
            bound = [tuple(sorted((name, hidden))) for hidden in mechanism.hidden]
            if open_ := [
                law for law in dict.fromkeys(laws if name in targets else used + bound) if (law, name) not in taken
            ]:
                # Only a law that has a species as a factor can consume it, or the species would go below zero.
                self.terms += [_Term(law, name, 0 if name in law else 1) for law in open_]
                self._parts.append(responses_to(candidate, name, np.stack(list(map(along, open_)), axis=-1)))

    def _add_limits(self, targets: Sequence[str]) -> None:
        candidate, mechanism = self.candidate, self.candidate.mechanism
        for law in dict.fromkeys(each.factors for each in mechanism.reactions):
            names = [
                each
                for each in dict.fromkeys([*law, *mechanism.hidden, *targets])
                if (law, each) not in mechanism.limits
            ]
            if names:
                levels = np.stack([candidate.levels[name] for name in names], axis=-1)
                lost = -law_along(candidate, law)[..., None] * levels / (levels + levels.mean(axis=(0, 1)))
                acting = [
                    (each.constant, *change)
                    for each in mechanism.reactions
                    if each.factors == law
                    for change in each.changes
                ]
                self.terms += [_Term(law, name, 1, is_limit=True) for name in names]
                self._parts.append(
                    np.sum([responses_to(candidate, name, k * n * lost) for k, name, n in acting], axis=0)
                )

    def revised(self, inputs: Inputs, most_new: int, only_on: Collection[str] | None = None) -> Mechanism:
        """The best terms with these inputs left. `only_on` restricts the species that new terms may change."""
        posterior = Posterior(self._regression, inputs)
        signs = np.array([each.sign for each in self.terms])
        allowed = np.array([only_on is None or each.species in only_on for each in self.terms], dtype=bool)
        present = [k for k, each in enumerate(self.terms) if each.present is not None]
        best = Stepwise(posterior, self._columns, signs, allowed, self._price).best(present, most_new)
        return self._mechanism(best.chosen, best.coefficients)

    def _price(self, chosen: Sequence[int]) -> float:
        terms = [self.terms[k] for k in chosen]
        hidden = self.candidate.mechanism.hidden
        used = [each.factors for each in terms] + [each.factors for each in self._held]
        laws = {tuple(name for name in law if name not in hidden) for law in used}
        parts = sum(PRICE_OF_A_LIMIT if each.is_limit else PRICE_OF_A_CHANGE for each in terms)
        return parts + sum(price_of_law(law, self._species) for law in laws)

    def _mechanism(self, chosen: Sequence[int], coefficients: Floats) -> Mechanism:
        before = self.candidate.mechanism
        reactions, limits = list(self._held), dict(before.limits)
        for term, coefficient in zip((self.terms[k] for k in chosen), coefficients.tolist(), strict=True):
            if term.is_limit:
                limits[term.factors, term.species] = self.candidate.levels[term.species].mean() / np.clip(
                    coefficient, 0.2, 1.0
                )
            elif term.present is None:
                reactions.append(
                    Reaction(term.factors, ((term.species, math.copysign(1, coefficient)),), abs(coefficient))
                )
            else:
                old = before.reactions[term.present]
                factor = np.clip(coefficient, 1 / _LARGEST_REVISION, _LARGEST_REVISION)
                reactions.append(replace(old, constant=old.constant * factor))
        return Mechanism(tuple(reactions), limits, before.hidden).tidied()
