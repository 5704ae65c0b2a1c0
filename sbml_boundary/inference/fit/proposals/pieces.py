"""A fitted mechanism as pieces for users: each hidden species with its reactions, and other reactions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sbml_boundary.inference.fit.paths.collocation import BrokenFit
from sbml_boundary.inference.fit.proposals.candidate import Candidate
from sbml_boundary.inference.fit.proposals.mechanism import Mechanism, Reaction
from sbml_boundary.inference.fit.proposals.terms import law_along
from sbml_boundary.inference.fit_findings import Piece, ProposedReaction


def in_words(mechanism: Mechanism) -> list[tuple[str, str]]:
    """For each part, its kind of mechanism and a clause that describes it."""
    return [
        _species_words(mechanism, name) if name else _reaction_words(mechanism, mechanism.reactions[places[0]])
        for name, places in mechanism.parts()
    ]


def pieces_of(candidate: Candidate, rivals: tuple[str, ...]) -> tuple[Piece, ...]:
    mechanism, spelled, pieces = candidate.mechanism, candidate.spelled, []
    steps = iter(range(len(mechanism.reactions), len(spelled.laws)))
    for (name, places), (kind, words) in zip(mechanism.parts(), in_words(mechanism), strict=True):
        reactions = [mechanism.reactions[k] for k in places]
        chain = spelled.chain(name) if name else []
        proposed = []
        for k in [*places, *(next(steps) for _ in chain[1:])]:
            changes, rate = spelled.laws[k]
            first = next(iter(changes))
            proposed.append(ProposedReaction(f"proposed_{k + 1}", changes, rate, spelled.homes.get(first, first)))
        partners = mechanism.driven_by(name) if name else [species for species, _ in reactions[0].changes]
        pieces.append(
            Piece(
                "species" if name else "reaction",
                kind,
                words,
                tuple(partners),
                tuple(proposed),
                {form: spelled.homes[form] for form in chain},
                _time_scale(candidate, name or reactions[0].first, reactions),
                _evidence(candidate, places),
                rivals,
            )
        )
    return tuple(sorted(pieces, key=lambda each: (each.kind != "species", -np.nan_to_num(each.evidence))))


def _time_scale(candidate: Candidate, species: str, reactions: list[Reaction]) -> float:
    """How long the reactions take to turn the species over: those that remove it, if it is hidden."""
    hidden = candidate.mechanism.hidden.get(species)
    changes = [(each, dict(each.changes).get(species, 0)) for each in reactions]
    flux = sum(
        abs(n) * each.constant * law_along(candidate, each.factors).sum() for each, n in changes if n < 0 or not hidden
    )
    return float(candidate.levels[species].sum() / flux + (hidden.delay if hidden else 0)) if flux else np.inf


def _evidence(candidate: Candidate, places: list[int]) -> float:
    mechanism = candidate.mechanism
    rest = replace(mechanism, reactions=tuple(each for k, each in enumerate(mechanism.reactions) if k not in places))
    with suppress(BrokenFit):
        return float(
            (candidate.standing - candidate.with_mechanism(rest.tidied(), candidate.inputs).fitted().standing)
            / np.log(10)
        )
    return np.nan


def _species_words(mechanism: Mechanism, name: str) -> tuple[str, str]:
    def modelled(names: Iterable[str]) -> list[str]:
        return [each for each in dict.fromkeys(names) if each not in mechanism.hidden]

    making = [each for each in mechanism.reactions if dict(each.changes).get(name, 0) > 0]
    acting = [each for each in mechanism.reactions if name in each.factors]
    ending = [each for each in acting if dict(each.changes).get(name, 0) < 0]
    taken = [modelled(_changed(each, -1)) for each in making]
    consumed = modelled(species for each in taken for species in each)
    causes = modelled(species for each in making for species in each.factors)
    products = modelled(species for each in ending for species in _changed(each, 1))
    bound = [each for each in ending if modelled(_changed(each, -1)) and modelled(_changed(each, 1))]
    partners, formed = (modelled(x for each in bound for x in _changed(each, sign)) for sign in (-1, 1))
    if bound and bound == acting and {*consumed} <= {*formed}:
        return "ligand", f"one unmeasured species binds {_all(partners)} to give {_all(formed)}"
    if pair := next((each for each in taken if len(each) > 1), None):
        kind, opening = "complex", f"{_all(pair)} bind, and form one unmeasured species"
    elif consumed:
        kind = "reservoir" if {*products} <= {*consumed} and products else "intermediate"
        opening = f"{_all(consumed)} {'passes' if len(consumed) == 1 else 'pass'} into one unmeasured species"
    else:
        kind = "precursor" if products else "enzyme" if acting and acting != ending else "inhibitor"
        opening = f"{_all(causes)} {'gives' if len(causes) == 1 else 'give'} rise to" if causes else "there is"
        opening += " one unmeasured species"
    if mechanism.hidden[name].delay:
        kind, opening = "delay", f"{opening}, in a few steps"

    slowed = [each for each in mechanism.reactions if (each.factors, name) in mechanism.limits and each not in acting]
    deeds = {
        "gives back" if {*products} <= {*consumed} else "turns into": products,
        "speeds the making of": [x for each in acting if each not in ending for x in _changed(each, 1)],
        "removes": [x for each in acting for x in _changed(each, -1)],
        "slows a reaction of": [x for each in slowed for x, _ in each.changes],
    }
    clauses = [f"{verb} {_all(names)}" for verb, each in deeds.items() if (names := modelled(each))]
    return kind, f"{opening}, which {_all(clauses)}" if clauses else opening


def _reaction_words(mechanism: Mechanism, reaction: Reaction) -> tuple[str, str]:
    taken, made = _changed(reaction, -1), _changed(reaction, 1)
    helpers = [name for name in dict.fromkeys(reaction.factors) if name not in taken]
    limits = [name for law, name in mechanism.limits if law == reaction.factors]
    if len(taken) > 1:
        kind, words = "binding", f"{_all(taken)} react" + f" to give {_all(made)}" * bool(made)
    elif taken:
        kind, words = (
            ("conversion", f"{taken[0]} turns into {_all(made)}") if made else ("decay", f"{taken[0]} is removed")
        )
    else:
        kind, words = "production", f"{_all(made)} {'is' if len(made) == 1 else 'are'} made"
    if helpers:
        kind, words = "catalysis", f"{words} with the help of {_all(helpers)}"
    if inhibitors := [name for name in limits if name not in reaction.factors]:
        kind, words = "inhibition", f"{words}, held back by {_all(inhibitors)}"
    return kind, words + ", at a rate that saturates" * (len(limits) > len(inhibitors))


def _changed(reaction: Reaction, sign: int) -> list[str]:
    return [name for name, change in reaction.changes if change * sign > 0]


def _all(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
