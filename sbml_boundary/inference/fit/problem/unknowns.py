"""The numbers that a fit estimates, with their priors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.statistics.priors import TAIL_FREEDOM, Component

CONSTANT, START, SCALE, OFFSET, PROPOSED = "constant", "start", "scale", "offset", "proposed"
_BOUND_SOFTNESS = 0.02  # in units of the coordinate; a hard bound would leave Gauss-Newton without a slope


@dataclass(frozen=True, eq=False)
class Unknown:
    """In experiment e its value is `centre * exp(a + bₑ)`, or `centre + unit * (a + bₑ)` if it has a unit.

    The prior scale of a is `spread` times its `components`, and that of each bₑ is `own` times the `own_components`.
    """

    name: str
    kind: str
    centre: float | Floats  # an array gives each experiment its own
    spread: float = 1.0
    components: tuple[Component, ...] = ()
    own: float | Floats = 0.0
    own_components: tuple[Component, ...] = ()
    unit: float = 0.0
    lower: float = -math.inf
    upper: float = math.inf
    normal: bool = False  # the prior of a is normal, as that of b is, and not heavy-tailed
    first: float = 0.0  # the a from which the optimiser starts


class Unknowns:
    """Coordinates are arrays (1 + experiments, unknowns): first the shared a, then each experiment's b."""

    def __init__(self, unknowns: Sequence[Unknown], experiments: int) -> None:
        self.each = tuple(unknowns)
        self.names = [unknown.name for unknown in self.each]
        self.shape = (1 + experiments, len(self.each))
        self.centre, self.spread = np.empty((experiments, len(self.each))), np.empty(self.shape)
        self.first = np.zeros(self.shape)
        for column, unknown in enumerate(self.each):
            self.centre[:, column], self.first[0, column] = unknown.centre, unknown.first
            self.spread[0, column], self.spread[1:, column] = unknown.spread, unknown.own
        self.shared, self.own = np.flatnonzero(self.spread[0]), np.flatnonzero(self.spread[1:].any(axis=0))
        self._unit = np.array([unknown.unit for unknown in self.each], dtype=float)
        self.logarithmic = self._unit == 0
        self._heavy = np.zeros(self.shape, dtype=bool)
        self._heavy[0] = [not unknown.normal for unknown in self.each]
        self.lowest, self.highest = np.array([_limits(unknown) for unknown in self.each]).reshape(-1, 2).T
        self._bounded = np.flatnonzero(np.isfinite(self.lowest) | np.isfinite(self.highest))
        self._softness = np.minimum(_BOUND_SOFTNESS, (self.highest - self.lowest) / 20)[self._bounded]

    def values(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """(experiments, unknowns): the values, and their slopes with respect to the coordinates."""
        total, held = coordinates[0] + coordinates[1:], self._bounded
        passing = np.ones(total.shape)
        if len(held):
            below = (self.lowest[held] - total[:, held]) / self._softness
            above = (total[:, held] - self.highest[held]) / self._softness
            total[:, held] += self._softness * (np.logaddexp(0, below) - np.logaddexp(0, above))
            passing[:, held] = 1 - expit(below) - expit(above)
        grown = self.centre * np.exp(total * self.logarithmic)
        return grown + self._unit * total, np.where(self.logarithmic, grown, self._unit) * passing

    def typical(self, coordinates: Floats) -> dict[str, float]:
        """Without what differs between experiments."""
        shared = np.vstack([coordinates[:1], 0 * coordinates[1:]])
        return dict(zip(self.names, np.median(self.values(shared)[0], axis=0).tolist(), strict=True))

    def within_bounds(self, coordinates: Floats) -> Floats:
        """Beyond a bound the data have no say, so a fit could not come back from there."""
        coordinates, held = coordinates.copy(), self._bounded
        limits = self.lowest[held] - 2 * self._softness, self.highest[held] + 2 * self._softness
        coordinates[0, held] = coordinates[0, held].clip(*limits)
        return coordinates

    def prior(self, coordinates: Floats, scales: Floats) -> tuple[Floats, float]:
        """The normal prior that touches the heavy-tailed one here: its deviations, and the log density it leaves out.

        Within one scale the density is normal, and beyond it falls as Student's t does.
        """
        distance = np.divide(coordinates, scales, out=np.zeros(self.shape), where=(scales > 0) & self._heavy)
        widening = 1 + (distance**2 - 1).clip(0) / (TAIL_FREEDOM + 1)
        return scales * np.sqrt(widening), -float(TAIL_FREEDOM / 2 * (1 / widening - 1 + np.log(widening)).sum())


def _limits(unknown: Unknown) -> tuple[float, float]:
    """The bounds as coordinates."""
    if unknown.lower == -math.inf and unknown.upper == math.inf:
        return -math.inf, math.inf
    centre, bounds = float(unknown.centre), np.array([unknown.lower, unknown.upper])
    with np.errstate(divide="ignore"):
        low, high = np.sort((bounds - centre) / unknown.unit if unknown.unit else np.log((bounds / centre).clip(0)))
    return low, high
