"""The numbers that a fit estimates, with their priors."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from sbml_boundary.common.arrays import Floats

CONSTANT, START, SCALE, OFFSET, GAIN = "constant", "start", "scale", "offset", "gain"
# Student's t with these degrees of freedom lets one badly guessed constant move a hundredfold, where a normal prior
# would rather invent a hidden input.
_TAIL = 12.0
_BOUND_SOFTNESS = 0.05  # in units of the coordinate; a hard bound would leave Gauss-Newton without a slope


@dataclass(frozen=True, eq=False)
class Unknown:
    """Its value is `centre * exp(coordinate)`, or `centre + unit * coordinate` if it has a unit."""

    name: str
    kind: str
    centre: float | Floats  # an array gives each experiment its own
    spread: float | Floats  # the prior scale of the coordinate
    unit: float = 0.0
    local: bool = False  # each experiment has a value of its own
    lower: float = -math.inf
    upper: float = math.inf
    normal: bool = False  # the prior is normal, not heavy-tailed
    doubt: str = ""  # the name of a group that is estimated only if the evidence asks for it
    undoubted_spread: float = 0.0  # what is left of the spread if it does not


class Unknowns:
    """Coordinates are arrays (experiments, unknowns). The first `shared` columns are the same in every row."""

    def __init__(self, unknowns: Sequence[Unknown], experiments: int) -> None:
        self.each = tuple(sorted(unknowns, key=lambda unknown: unknown.local))
        self.names = [unknown.name for unknown in self.each]
        self.shared = sum(not unknown.local for unknown in self.each)
        self.shape = (experiments, len(self.each))
        self.centre, self._spread = np.empty(self.shape), np.empty(self.shape)
        for column, unknown in enumerate(self.each):
            self.centre[:, column], self._spread[:, column] = unknown.centre, unknown.spread
        self._unit = np.array([unknown.unit for unknown in self.each], dtype=float)
        self.logarithmic = self._unit == 0
        self._undoubted = np.array([unknown.undoubted_spread for unknown in self.each], dtype=float)
        self._heavy = np.array([not unknown.normal for unknown in self.each], dtype=bool)
        self._lowest, self._highest = np.array([_limits(unknown) for unknown in self.each]).reshape(-1, 2).T
        self.doubts = tuple(dict.fromkeys(unknown.doubt for unknown in self.each if unknown.doubt))
        self._counted = np.ones(self.shape, dtype=bool)
        self._counted[1:, : self.shared] = False

    def values(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """The values, and their slopes with respect to the coordinates."""
        below = (self._lowest - coordinates) / _BOUND_SOFTNESS
        above = (coordinates - self._highest) / _BOUND_SOFTNESS
        bounded = coordinates + _BOUND_SOFTNESS * (np.logaddexp(0, below) - np.logaddexp(0, above))
        grown = self.centre * np.exp(bounded * self.logarithmic)
        slopes = np.where(self.logarithmic, grown, self._unit) * (1 - expit(below) - expit(above))
        return grown + self._unit * bounded, slopes

    def prior(self, coordinates: Floats, doubts: Mapping[str, float]) -> tuple[Floats, float]:
        """The normal prior that touches the heavy-tailed one here: its deviations, and the log density it leaves out.

        `doubts` multiplies the spread of each group, or of a whole kind; zero fixes its members at their centres.
        """
        spread = self._spread * np.array([doubts.get(unknown.doubt or unknown.kind, 1.0) for unknown in self.each])
        spread = np.maximum(spread, self._undoubted)
        distance = np.divide(coordinates, spread, out=np.zeros(self.shape), where=(spread > 0) & self._heavy)
        widening = 1 + (distance**2 - 1).clip(0) / (_TAIL + 1)
        cost = (_TAIL / 2 * (1 / widening - 1 + np.log(widening)))[self._counted].sum()
        return spread * np.sqrt(widening), -float(cost)


def _limits(unknown: Unknown) -> tuple[float, float]:
    """The bounds as coordinates."""
    if unknown.lower == -math.inf and unknown.upper == math.inf:
        return -math.inf, math.inf
    centre, bounds = float(unknown.centre), np.array([unknown.lower, unknown.upper])
    with np.errstate(divide="ignore"):
        low, high = np.sort((bounds - centre) / unknown.unit if unknown.unit else np.log((bounds / centre).clip(0)))
    return low, high
