"""Whether an edit can conserve mass, given the masses that the model's own reactions allow its species to have."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import null_space

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.mechanisms.amended import Place, Step
from sbml_boundary.inference.fit.mechanisms.entry import HIDDEN, PRODUCTS, REACTANTS, REACTION, Entry, changes_of
from sbml_boundary.inference.fit.statistics.priors import FIRST_SOURCE, UNBALANCED

_SAMPLES, _HEAVIEST = 12, 20.0
_ROUNDING = 1e-6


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

    def plausibility(self, place: Place) -> float:
        """A factor on the prior chance."""
        laws = place.entry.laws
        is_source = any(len(changes) == 1 and changes[0][0] not in HIDDEN and changes[0][1] > 0 for changes, _ in laws)
        return (1.0 if self._allow(place) else UNBALANCED) * (FIRST_SOURCE if is_source and self._is_closed else 1.0)

    def _allow(self, place: Place) -> bool:
        """Each new species needs a positive mass, and each reaction some masses that balance it."""
        if not self._samples.size:
            return True
        entry, letters = place.entry, dict(place.letters)
        step = self._steps[letters.pop(REACTION)] if REACTION in letters else None
        masses = {
            letter: self._samples[self._position[name]] for letter, name in letters.items() if name in self._position
        }
        masses |= {"B": masses["B"] * place.ratio} if "B" in masses else {}
        for side, sign in ((REACTANTS, -1), (PRODUCTS, 1)):
            if step and step.side(sign):
                masses[side] = sum(n * self._samples[self._position[k]] for k, n in step.side(sign).items())
        for changes in _closed_reactions(entry):
            unknown = [(letter, count) for letter, count in changes if letter not in masses]
            if len(unknown) > 1 or unknown and unknown[0][0] not in HIDDEN:
                continue
            excess = sum(
                (count * masses[letter] for letter, count in changes if letter in masses), 0 * self._samples[0]
            )
            if unknown:
                masses[unknown[0][0]] = -excess / unknown[0][1]
                if masses[unknown[0][0]].max() < _ROUNDING:
                    return False
            elif excess.min() > _ROUNDING or excess.max() < -_ROUNDING:
                return False
        return True

    @cached_property
    def _conserved(self) -> Floats:
        return null_space(self._balances) if len(self._balances) else np.eye(len(self._position))

    @cached_property
    def _samples(self) -> Floats:
        """(species, samples): corners of the set of possible masses. Empty if the model itself conserves none."""
        from scipy.optimize import linprog

        count, found = len(self._position), []
        for direction in np.random.default_rng(0).standard_normal((_SAMPLES // 2, count)):
            for sign in (1, -1):
                corner = linprog(
                    sign * direction, None, None, self._balances, np.zeros(len(self._balances)), (1, _HEAVIEST)
                )
                if not corner.success:
                    return np.empty((count, 0))
                found.append(corner.x)
        return np.array(found).T


def _closed_reactions(entry: Entry) -> list[tuple[tuple[str, float], ...]]:
    schemes = [changes_of(entry.scheme)] * (entry.scheme != Entry.scheme) + [changes for changes, _ in entry.laws]
    return [each for each in schemes if min(count for _, count in each) < 0 < max(count for _, count in each)]
