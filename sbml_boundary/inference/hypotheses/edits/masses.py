"""Whether an edit is possible chemistry: it conserves mass and moieties, as far as the model's reactions show those."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import null_space
from scipy.sparse.csgraph import connected_components

from sbml_boundary.common.arrays import Booleans, Floats
from sbml_boundary.inference.hypotheses.catalogue.entry import (
    HIDDEN,
    PRODUCTS,
    REACTANTS,
    REACTION,
    Changes,
    Entry,
    changes_of,
)
from sbml_boundary.inference.hypotheses.edits.amended import Place, Step
from sbml_boundary.inference.statistics.priors import FIRST_SOURCE, OTHER_MOIETY, UNBALANCED

_SAMPLES, _HEAVIEST = 12, 20.0
_ROUNDING = 1e-6
_TELLING = 8  # reactions; with fewer, a model may just lack the link between two of its parts


class Masses:
    """A reaction from nothing or to nothing is an open end, and says nothing about masses."""

    def __init__(self, species: Sequence[str], steps: dict[str, Step]) -> None:
        self._position, self._steps = {name: k for k, name in enumerate(species)}, steps
        self._is_closed = all(each.side(-1) for each in steps.values())
        closed = [dict(each.changes) for each in steps.values() if each.side(1) and each.side(-1)]
        self._balances = np.array([[each.get(name, 0.0) for name in species] for each in closed]).reshape(
            -1, len(species)
        )

    def ratio(self, source: str, product: str) -> float:
        """2 for a dimer that turns into its monomer: the whole number, if any, that keeps every conserved sum."""
        first, second = (self._conserved[self._position[name]] for name in (source, product))
        ratio = round(float(first @ second / (second @ second))) if second @ second > _ROUNDING else 0
        return float(ratio) if ratio > 1 and np.allclose(first, ratio * second, atol=_ROUNDING) else 1.0

    def plausibilities(self, places: Sequence[Place]) -> Floats:
        """Factors on the prior chances, for places of one entry."""
        if not places:
            return np.empty(0)
        entry, allowed = places[0].entry, np.ones(len(places), dtype=bool)
        is_source = any(
            len(changes) == 1 and changes[0][0] not in HIDDEN and changes[0][1] > 0 for changes, _ in entry.laws
        )
        if not _closed_reactions(entry):
            return allowed * (FIRST_SOURCE if is_source and self._is_closed else 1.0)
        for rows in self._alike(places) if self._samples.size else ():
            chosen = [places[row] for row in rows]
            allowed[rows] = _can_balance(
                entry, {k: x @ self._samples for k, x in self._counts_at(chosen).items() if x.any()}, len(rows)
            )
        return np.minimum(np.where(allowed, 1.0, UNBALANCED), self._keeping_identities(places))

    def _keeping_identities(self, places: Sequence[Place]) -> Floats:
        """One conserved moiety may not turn into another, if the model shows both to have a life of their own."""
        factors, counts = np.ones(len(places)), self._counts_at(places)
        for changes in filter(None, _net_conversions(places[0].entry)):
            net = np.sum([count * counts[letter] for letter, count in changes], axis=0)
            converts = (net.min(axis=1) < 0) & (net.max(axis=1) > 0)
            converts &= abs(net @ self._conserved).max(axis=1, initial=0) > _ROUNDING
            is_known = (self._cycles | (net == 0)).all(axis=1) & (len(self._steps) >= _TELLING)
            doubted = converts & (self._cycles & (net != 0)).any(axis=1)
            factors = np.minimum(factors, np.where(doubted, OTHER_MOIETY * ~is_known, 1.0))
        return factors

    @cached_property
    def _counts(self) -> dict[str, dict[str, Floats]]:
        """Of each species, on each side of each reaction."""
        return {
            name: {
                side: np.array([step.side(sign).get(each, 0.0) for each in self._position])
                for side, sign in ((REACTANTS, -1), (PRODUCTS, 1))
            }
            for name, step in self._steps.items()
        }

    @cached_property
    def _cycles(self) -> Booleans:
        """The species that the model both makes and takes back: by a cycle of reactions, or by synthesis and decay."""
        outside = len(self._position)
        flows = np.zeros((outside + 1, outside + 1), dtype=bool)
        for step in self._steps.values():
            flows[np.ix_(*([self._position[k] for k in step.side(sign)] or [outside] for sign in (-1, 1)))] = True
        labels = connected_components(flows, connection="strong")[1]
        return (np.bincount(labels)[labels] > 1)[:outside]

    def _counts_at(self, places: Sequence[Place]) -> dict[str, Floats]:
        """(places, species), for each letter and side. A known input has no part in any balance."""
        units, found = np.eye(len(self._position) + 1)[:, :-1], dict[str, Floats]()
        for k, (letter, _) in enumerate(places[0].letters):
            names = [each.letters[k][1] for each in places]
            if letter == REACTION:
                found |= {side: np.array([self._counts[x][side] for x in names]) for side in (REACTANTS, PRODUCTS)}
            else:
                ratios = np.array([each.ratio if letter == "B" else 1.0 for each in places])
                found[letter] = units[[self._position.get(name, -1) for name in names]] * ratios[:, None]
        return found

    def _alike(self, places: Sequence[Place]) -> list[list[int]]:
        """The rows of those whose reactions have the same open ends."""
        found: dict[object, list[int]] = {}
        for row, each in enumerate(places):
            ends = tuple(bool(self._steps[name].side(sign)) for name in each.reactions[:1] for sign in (-1, 1))
            found.setdefault(ends, []).append(row)
        return list(found.values())

    @cached_property
    def _conserved(self) -> Floats:
        return null_space(self._balances) if len(self._balances) else np.eye(len(self._position))

    @cached_property
    def _samples(self) -> Floats:
        return _corners(len(self._position), tuple(map(tuple, self._balances)))


@lru_cache(maxsize=64)
def _corners(count: int, balances: tuple[tuple[float, ...], ...]) -> Floats:
    """(species, samples): corners of the set of possible masses. Empty if the model itself conserves none."""
    from scipy.optimize import linprog

    equalities, found = np.reshape(balances, (-1, count)), []
    for direction in np.random.default_rng(0).standard_normal((_SAMPLES // 2, count)):
        for sign in (1, -1):
            corner = linprog(sign * direction, None, None, equalities, np.zeros(len(balances)), (1, _HEAVIEST))
            if not corner.success:
                return np.empty((count, 0))
            found.append(corner.x)
    return np.array(found).T


def _can_balance(entry: Entry, masses: dict[str, Floats], places: int) -> Booleans:
    """Each new species needs a positive mass, and each reaction some `masses` (places, samples) that balance it."""
    allowed = np.ones(places, dtype=bool)
    for changes in _closed_reactions(entry):
        unknown = [(letter, count) for letter, count in changes if letter not in masses]
        if len(unknown) > 1 or unknown and unknown[0][0] not in HIDDEN:
            continue
        excess = sum((count * masses[letter] for letter, count in changes if letter in masses), np.zeros((places, 1)))
        if unknown:
            masses[unknown[0][0]] = -excess / unknown[0][1]
            allowed &= masses[unknown[0][0]].max(axis=1) >= _ROUNDING
        else:
            allowed &= (excess.min(axis=1) <= _ROUNDING) & (excess.max(axis=1) >= -_ROUNDING)
    return allowed


@lru_cache(maxsize=1024)
def _net_conversions(entry: Entry) -> list[Changes]:
    """What its closed reactions turn into what, once a new species is followed from its making to its end."""
    schemes = [changes_of(entry.scheme)] * (entry.scheme != Entry.scheme) + [changes for changes, _ in entry.laws]
    closed = [dict(each) for each in schemes if each in _closed_reactions(entry)]
    making, ending = ([each for each in closed if each.get("H", 0) * sign > 0] for sign in (1, -1))
    joined = [
        {k: a.get(k, 0) + b.get(k, 0) for k in a | b} for a in making for b in ending if closed[0].get("H", 0) >= 0
    ]
    found = [each for each in closed if "H" not in each or not joined] + joined
    return [tuple((k, n) for k, n in each.items() if n and k not in HIDDEN) for each in found]


def _closed_reactions(entry: Entry) -> list[tuple[tuple[str, float], ...]]:
    schemes = [changes_of(entry.scheme)] * (entry.scheme != Entry.scheme) + [changes for changes, _ in entry.laws]
    return [each for each in schemes if min(count for _, count in each) < 0 < max(count for _, count in each)]
