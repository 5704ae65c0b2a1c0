"""Joins terms with one law into reactions, where their constants stand to each other as stoichiometries do."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sbml_boundary.inference.fit.paths.collocation import BrokenFit
from sbml_boundary.inference.fit.proposals.candidate import Candidate
from sbml_boundary.inference.fit.proposals.mechanism import DELAY_STEPS, Mechanism, Reaction
from sbml_boundary.inference.fit.proposals.seeds.lags import lagging

_TOLERANCES = (1.0, 0.35, 0.1)  # of the logarithm of a ratio, tried in turn
_ACCEPTABLE_LOSS = 2.0  # of merit, for the sake of reactions that a chemist would write
_IDLE = 2.0  # times the highest level
_PRICE_OF_TWO = 0.15  # on the logarithm: where a stoichiometry of one does nearly as well, it is taken


def joined(candidate: Candidate) -> Candidate:
    mechanism, volumes = candidate.mechanism, candidate.volumes
    tried = {len(mechanism.reactions)}
    for tolerance in _TOLERANCES:
        units = {name: _best_unit(mechanism, name, volumes, tolerance) for name in mechanism.hidden}
        other = _grouped(_rescaled(mechanism, units), volumes, tolerance)
        if len(other.reactions) not in tried:
            tried.add(len(other.reactions))
            paths = {name: unit * candidate.levels[name] for name, unit in units.items()}
            with suppress(BrokenFit):
                fitted = candidate.with_mechanism(other, candidate.inputs, paths).fitted()
                if fitted.standing > candidate.standing - _ACCEPTABLE_LOSS:
                    return fitted
    return candidate


def without_idle_limits(candidate: Candidate) -> Candidate:
    """A limit that was fitted far above its species' levels does nothing."""
    mechanism = candidate.mechanism
    limits = {key: value for key, value in mechanism.limits.items() if value < _IDLE * candidate.levels[key[1]].max()}
    if len(limits) == len(mechanism.limits):
        return candidate
    simpler = candidate.with_mechanism(replace(mechanism, limits=limits).tidied(), candidate.inputs).fitted()
    return max(candidate, simpler, key=lambda each: each.merit)


def with_a_delay(candidate: Candidate, name: str) -> Candidate:
    """With a few earlier forms before a hidden species, which take half of its lag, if that fits better."""
    mechanism = candidate.mechanism
    losses = [each for each in mechanism.reactions if dict(each.changes).get(name, 0) < 0]
    gains = [each for each in mechanism.reactions if dict(each.changes).get(name, 0) > 0]
    if not losses or any(each.factors != (name,) for each in losses) or any(name in each.factors for each in gains):
        return candidate
    lifetime, level = 1 / sum(each.constant for each in losses), candidate.levels[name]
    delayed = replace(mechanism, hidden={**mechanism.hidden, name: replace(mechanism.hidden[name], delay=lifetime / 2)})
    early = lagging(candidate.fit.guess.mesh, level[..., None], lifetime / 100, level[0, 0])[..., 0] / (2 * DELAY_STEPS)
    paths = {f"{name}_form_{k + 1}": early for k in range(DELAY_STEPS)}
    with suppress(BrokenFit):
        return max(
            candidate,
            candidate.with_mechanism(delayed, candidate.inputs, paths).fitted(),
            key=lambda each: each.standing,
        )
    return candidate


def _best_unit(mechanism: Mechanism, name: str, volumes: Mapping[str, float], tolerance: float) -> float:
    """The factor on a hidden species' level at which most terms can be joined."""
    if any(len(each.changes) > 1 and name in dict(each.changes) for each in mechanism.reactions):
        return 1.0  # a stoichiometry has fixed it already
    units = [
        other.constant * volumes[other.first] / (own.constant * volumes[name])
        for own in mechanism.reactions
        for other in mechanism.reactions
        if len(own.changes) == 1 and own.first == name and other.first != name and other.factors == own.factors
    ]
    return min(
        units or [1.0], key=lambda unit: len(_grouped(_rescaled(mechanism, {name: unit}), volumes, tolerance).reactions)
    )


def _rescaled(mechanism: Mechanism, units: Mapping[str, float]) -> Mechanism:
    def constant(reaction: Reaction) -> float:
        return float(
            reaction.constant
            * units.get(reaction.first, 1)
            / np.prod([units.get(each, 1) for each in reaction.factors])
        )

    return Mechanism(
        tuple(replace(each, constant=constant(each)) for each in mechanism.reactions),
        {key: value * units.get(key[1], 1) for key, value in mechanism.limits.items()},
        {name: replace(each, start=each.start * units.get(name, 1)) for name, each in mechanism.hidden.items()},
    )


def _grouped(mechanism: Mechanism, volumes: Mapping[str, float], tolerance: float) -> Mechanism:
    """A law's smallest flux is one reaction, in which every larger term takes part. What is left of those goes on."""
    reactions = []
    for law in dict.fromkeys(each.factors for each in mechanism.reactions):
        terms = [each for each in mechanism.reactions if each.factors == law and len(each.changes) == 1]
        reactions += [each for each in mechanism.reactions if each.factors == law and len(each.changes) > 1]
        fluxes = {each.changes[0]: each.constant * volumes[each.first] for each in terms}
        while fluxes:
            least, changes, shares = min(fluxes.values()), [], []
            for (name, sign), flux in list(fluxes.items()):
                misses = abs(np.log(flux / least / np.array([1, 2]))) + [0, _PRICE_OF_TWO]
                count = 1 + int(misses.argmin())
                if misses.min() < tolerance and (count == 1 or sign > 0 or law.count(name) == 2):
                    changes.append((name, sign * count))
                    shares.append(fluxes.pop((name, sign)) / count)
                elif name in law and sign < 0 or name in mechanism.hidden and sign > 0 and not law:
                    changes.append((name, sign))
                    fluxes[name, sign] -= least
            changes.sort(key=lambda each: each[1])
            reactions.append(Reaction(law, tuple(changes), float(np.mean(shares)) / volumes[changes[0][0]]))
    return replace(mechanism, reactions=tuple(reactions))
