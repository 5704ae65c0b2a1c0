"""The order in which places are tried, since the effort seldom reaches them all."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.hypotheses.edits.amended import Amended, Place
from sbml_boundary.inference.hypotheses.edits.places import changed_by

# Log units by which a place goes ahead: on the most suspect species; with the same partners as the best edit so far;
# and on the same species as that.
_SUSPECT, _SAME_PARTNERS, _SAME_SPECIES = 3.0, 5.0, 2.0
_PULLED = 6.0  # the same, for the regulation at which the data pull hardest
_CLEAR_GAIN = 6.0  # log evidence


class Queue:
    """The more probable places come first, and those like the ones that have gained."""

    def __init__(self, places: Sequence[Place], model: Amended, suspicion: Mapping[str, float], gains: Floats) -> None:
        """`gains` are those that a first look promises for the places."""
        changed = [frozenset(changed_by(each, model)) for each in places]
        suspect = {each: max(suspicion.get(name, 1.0) for name in each) for each in set(changed)}
        partners = [(each, place.letters[-1][1]) for each, place in zip(changed, places, strict=True)]
        self._places, self._position = places, {id(each): k for k, each in enumerate(places)}
        self._urgency = np.array([x.log_prior + _SUSPECT * suspect[k] for x, k in zip(places, changed, strict=True)])
        self._urgency += _PULLED * gains / max(gains.max(initial=0), _CLEAR_GAIN)
        self._kinds = np.array([_numbered(partners), _numbered(changed)], dtype=np.intp)
        self._gains, self._is_due = np.zeros((2, len(places))), np.ones(len(places), dtype=bool)
        self._order: list[int] = []

    def __iter__(self) -> Iterator[Place]:
        while self._is_due.any():
            if not self._order:
                shares = np.take_along_axis(self._gains, self._kinds, 1) / max(self._gains.max(), _CLEAR_GAIN)
                ranked = np.argsort(self._urgency + [_SAME_PARTNERS, _SAME_SPECIES] @ shares, kind="stable")
                self._order = ranked[self._is_due[ranked]].tolist()
            self._is_due[k := self._order.pop()] = False
            yield self._places[k]

    @property
    def untried(self) -> list[Place]:
        return [self._places[k] for k in np.flatnonzero(self._is_due).tolist()]

    def note(self, place: Place, gain: float) -> None:
        if (k := self._position.get(id(place))) is not None and gain > 0:
            for gains, kind in zip(self._gains, self._kinds[:, k], strict=True):
                gains[kind] = max(gains[kind], gain)
            self._order = []


def _numbered(keys: Sequence[object]) -> list[int]:
    numbers: dict[object, int] = {}
    return [numbers.setdefault(each, len(numbers)) for each in keys]
