"""Grows mechanisms term by term, while the inputs that they are to replace are taken away in steps."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from sbml_boundary.inference.fit.paths.collocation import BrokenFit
from sbml_boundary.inference.fit.proposals.candidate import Candidate
from sbml_boundary.inference.fit.proposals.mechanism import Factors, Hidden, Mechanism, Reaction
from sbml_boundary.inference.fit.proposals.seeds.lags import Seed, lagging
from sbml_boundary.inference.fit.proposals.terms import Terms
from sbml_boundary.inference.fit.statistics.regression import Inputs

# What is left of the inputs in each round. While some is, a misfit that persists does not make every term look good.
_LEFT = (0.3, 0.1, 0.0, 0.0, 0.0)
_TURNOVERS = 5.0  # in an experiment: the first guess at a rate
_WORTH_A_ROUND = 1.0  # of merit


class Abandoned(Exception):
    """The data had no use for a hidden species. What is left are reactions alone, and those are grown by themselves."""


def grown(candidate: Candidate, targets: Sequence[str], first: Inputs, barred: Collection[Factors] = ()) -> Candidate:
    """From the `first` inputs to none on the targets, whether or not the data like that."""
    settled = None
    for left in _LEFT[1:] if candidate.inputs != first else _LEFT:
        inputs = candidate.shrunk(first, targets, left)
        if inputs == settled or left and not candidate.fit.guess.system.effort.within():
            continue
        is_new, terms, before = inputs != candidate.inputs, Terms(candidate, targets, barred), candidate
        for most_new in (2 * len(targets), 1):
            revision = terms.revised(inputs, most_new)
            if _outline(revision) == _outline(candidate.mechanism):
                candidate = candidate.having(inputs).fitted() if is_new else candidate
                settled = inputs
                break
            with suppress(BrokenFit):
                revised = candidate.with_mechanism(revision, inputs).fitted()
                dropped = candidate.mechanism.hidden.keys() - revision.hidden.keys()
                if is_new and any(map(candidate.mechanism.driven_by, dropped)):
                    # Near an equilibrium either direction looks needless to a regression, so a full fit decides.
                    candidate, is_new = candidate.having(inputs).fitted(), False
                if is_new or revised.merit > candidate.merit + _WORTH_A_ROUND:
                    candidate = revised
                    break
        else:
            settled = inputs
        if len(candidate.mechanism.hidden) < len(before.mechanism.hidden):
            raise Abandoned
    return candidate


def planted(candidate: Candidate, seed: Seed, home: str) -> Candidate:
    """With a hidden species. One that binds nothing gets the size of its home, so that constants come out tame."""
    name = candidate.next_hidden
    scale = seed.bound or (candidate.levels[home].mean() or 1.0) / seed.path.mean()
    making, loss = scale / seed.lifetime, 1 / seed.lifetime
    reactions = [Reaction(seed.source, ((name, 1.0),), making), Reaction((name,), ((name, -1.0),), loss)]
    for factor, count in Counter(seed.source if seed.bound else ()).items():
        reactions += [
            Reaction(seed.source, ((factor, -1.0),), count * making),
            Reaction((name,), ((factor, 1.0),), count * loss),
        ]
    return candidate.with_species(seed.source[0] if seed.bound else home, scale * seed.path, reactions)


def returned(candidate: Candidate, source: str, target: str, by_way_of_one: bool) -> Candidate:
    """With a modelled species that turns into a target, perhaps by way of a hidden one.

    Where nobody measured the source, its path is that of a model in which it never leaves, so no regression finds this.
    """
    before, mesh = candidate.mechanism, candidate.fit.guess.mesh
    rate = _TURNOVERS / np.ptp(mesh.end[~mesh.resting])
    name = candidate.next_hidden
    stops = [source, name, target] if by_way_of_one else [source, target]
    steps = [Reaction((a,), (change,), rate) for a, b in pairwise(stops) for change in ((b, 1.0), (a, -1.0))]
    path = lagging(mesh, candidate.levels[source][..., None], 1 / rate, 0.0)[..., 0].clip(
        1e-3 * candidate.levels[source].mean()
    )
    hidden = {**before.hidden, name: Hidden(source, path[0, 0])} if by_way_of_one else before.hidden
    mechanism = replace(before, reactions=(*before.reactions, *steps), hidden=hidden)
    return candidate.with_mechanism(mechanism, candidate.inputs, {name: path})


def held_constant(candidate: Candidate, name: str) -> Candidate:
    """With the same reactions, but a hidden species that none of them changes."""
    before, volumes, reactions = candidate.mechanism, candidate.volumes, []
    for each in before.reactions:
        if changes := tuple(change for change in each.changes if change[0] != name):
            reactions.append(
                Reaction(each.factors, changes, each.constant * volumes[each.first] / volumes[changes[0][0]])
            )
    level = np.full_like(candidate.levels[name], candidate.levels[name].mean())
    hidden = {**before.hidden, name: Hidden(before.hidden[name].home, level[0, 0])}
    mechanism = replace(before, reactions=tuple(reactions), hidden=hidden).tidied()
    return candidate.with_mechanism(mechanism, candidate.inputs, {name: level})


def weaned(candidate: Candidate, targets: Sequence[str]) -> Candidate:
    """With its terms as they are, and the inputs on the targets taken away."""
    first = candidate.inputs
    for left in (_LEFT[1], 0.0):
        candidate = candidate.having(candidate.shrunk(first, targets, left)).fitted()
    return candidate


def _outline(mechanism: Mechanism) -> tuple[object, ...]:
    return {(each.factors, each.changes) for each in mechanism.reactions}, set(mechanism.limits)
