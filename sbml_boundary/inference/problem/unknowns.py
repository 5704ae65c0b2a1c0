"""The numbers that a fit estimates, with their priors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.statistics.priors import HINT_FREEDOM, HINT_SPREAD, TAIL_FREEDOM, Component

CONSTANT, START, SCALE, OFFSET, NOISE, PROPOSED = "constant", "start", "scale", "offset", "noise", "proposed"
NORMAL = math.inf  # degrees of freedom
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
    freedom: float = TAIL_FREEDOM  # of the prior of a. That of b is normal
    first: float = 0.0  # the a of the given value, from which the optimiser starts
    is_hint: bool = False  # its prior rests on nothing but the given value
    is_amount: bool = False  # a simulation cannot start from a value below zero


def hinted(name: str, kind: str, value: float, **others: Any) -> Unknown:
    return replace(Unknown(name, kind, value, HINT_SPREAD, freedom=HINT_FREEDOM, is_hint=True), **others)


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
        freedom = np.array([unknown.freedom for unknown in self.each], dtype=float)
        self._heavy, self._freedom = np.isfinite(freedom), np.where(np.isfinite(freedom), freedom, 1.0)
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
        return np.vstack([coordinates[0].clip(self.box[0][0], self.box[1][0]), coordinates[1:]])

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        """The least and the greatest coordinates for a simulation."""
        low, high, held = np.full(self.shape, -np.inf), np.full(self.shape, np.inf), self._bounded
        low[0, held], high[0, held] = self.lowest[held] - 2 * self._softness, self.highest[held] + 2 * self._softness
        amounts = [k for k, each in enumerate(self.each) if each.is_amount]
        low[1:, amounts] = -self.centre[:, amounts] / self._unit[amounts]
        return low, high

    def prior(self, coordinates: Floats, scales: Floats) -> tuple[Floats, float]:
        """The normal prior that touches the heavy-tailed one here: its deviations, and the log density left out."""
        squares = np.divide(coordinates[0], scales[0], out=np.zeros(self.shape[1]), where=scales[0] > 0) ** 2
        deviations, widening = scales.copy(), self._widening(squares)
        deviations[0] *= np.sqrt(widening)
        return deviations, -float(self._freedom @ (1 / widening - 1 + np.log(widening)) / 2)

    def log_prior(self, coordinates: Floats, precision: Floats) -> tuple[float, Floats]:
        """As against the density at the centre; and the precision of the normal prior that touches it here."""
        squares, touching = coordinates * coordinates * precision, precision.copy()
        widening = self._widening(squares[0])
        squares[0] = np.where(widening > 1, 1 + (self._freedom + 1) * np.log(widening), squares[0])
        touching[0] /= widening
        return -float(squares.sum()) / 2, touching

    def _widening(self, squares: Floats) -> Floats:
        """Within one scale the density is normal, and beyond it falls as Student's t does."""
        return 1 + np.maximum(squares - 1, 0) * self._heavy / (self._freedom + 1)


def _limits(unknown: Unknown) -> tuple[float, float]:
    """The bounds as coordinates."""
    if unknown.lower == -math.inf and unknown.upper == math.inf:
        return -math.inf, math.inf
    centre, bounds = float(unknown.centre), (unknown.lower, unknown.upper)
    if unknown.unit:
        low, high = sorted((each - centre) / unknown.unit for each in bounds)
    else:
        low, high = sorted(math.log(each / centre) if each / centre > 0 else -math.inf for each in bounds)
    return low, high
