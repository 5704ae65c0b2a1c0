"""Finds the variance components and weights that suit a linearisation, without moving that."""

from typing import Protocol, Self

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.statistics.model import StatisticalModel
from sbml_boundary.inference.statistics.noise import Weighting

EVIDENCE_TOLERANCE = 0.15  # a fit has converged when a full step changes the log evidence by less


class Tunable(Protocol):
    @property
    def model(self) -> StatisticalModel: ...
    @property
    def components(self) -> Floats: ...
    @property
    def weighting(self) -> Weighting: ...
    @property
    def log_evidence(self) -> float: ...
    def adapted(self, outliers: bool = True) -> tuple[Floats, Weighting]: ...
    def adjusted(self, components: Floats, weighting: Weighting) -> Self: ...


def tuned[Fit: Tunable](fit: Fit, rounds: int = 6) -> Fit:
    """The noise comes first, so that a misfit is not taken for a run of outliers."""
    for count in range(rounds):
        before, fit = fit, fit.adjusted(*fit.adapted(outliers=count > 0))
        if count > 0 and abs(fit.log_evidence - before.log_evidence) < 3 * EVIDENCE_TOLERANCE:
            break
    return fit


def generous[Fit: Tunable](fit: Fit) -> Fit:
    """With each kind of scatter large again. From a small size, its component would not find a second mode there."""
    components = fit.model.components
    raised = np.where(components.optional, np.maximum(fit.components, components.generous), fit.components)
    return fit.adjusted(raised, fit.weighting)


def in_the_best_mode[Fit: Tunable](fit: Fit) -> Fit:
    """Scatter that may be absent can have two modes, one next to zero. Each such component is tried at the other."""
    components = fit.model.components
    for k in np.flatnonzero(components.optional & (components.generous > components.mode + 1)):
        values = fit.components.copy()
        is_large = values[k] > (components.mode[k] + components.generous[k]) / 2
        values[k] = components.mode[k] if is_large else components.generous[k] - 0.5
        other = fit.adjusted(values, fit.weighting)
        if other.log_evidence > fit.log_evidence - 2:
            other = tuned(other, 3)
            fit = other if other.log_evidence > fit.log_evidence + 0.5 else fit
    return fit
