"""Bayesian ridge regression of one target, with the precisions that maximise the evidence."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.basis import quadratic_terms
from sbml_boundary.inference.evidence.factorisation import Factorisation, row_blocks

_EPSILON = np.finfo(float).eps
# The ratio of the precisions is scanned in steps of this in its logarithm. Each zoom is then ten times finer.
_COARSE_STEP, _ZOOMS, _ZOOM_POINTS = 0.5, 7, 21
_WIDEST_RANGE = 1e-100  # of squared singular values, so that the scan stays short
_SMALLEST_SUM_OF_SQUARES = 1e-200  # keeps the precisions of an all-zero target finite


@dataclass(frozen=True, eq=False)
class Posterior:
    """`alpha` is the precision of the weights' prior, `beta` that of the noise."""

    factorisation: Factorisation
    target: int
    alpha: float
    beta: float

    @property
    def weights(self) -> Floats:
        shared = self.factorisation
        along = self.beta * shared.singular_values * shared.projections[self.target] / self._precisions
        return along @ shared.directions

    @property
    def weight_errors(self) -> Floats:
        return np.sqrt((1 / self._precisions) @ self.factorisation.directions**2)

    @property
    def precision_errors(self) -> tuple[float, float]:
        """The standard deviations of alpha and beta; infinite where the evidence has no peak."""
        (aa, ab), (_, bb) = -self.log_hessian()
        determinant = aa * bb - ab**2
        if bb <= 0:
            return np.inf, np.inf
        if determinant <= 0:  # nothing was explained, so that any large alpha serves
            return np.inf, self.beta / np.sqrt(bb)
        return self.alpha * np.sqrt(bb / determinant), self.beta * np.sqrt(aa / determinant)

    def predictive_mean(self, states: Floats) -> Floats:
        weights = self.weights
        return np.concatenate([quadratic_terms(states[block]) @ weights for block in row_blocks(len(states))])

    def predictive_variance(self, states: Floats) -> Floats:
        root = self.factorisation.directions.T / np.sqrt(self._precisions)
        parts = [((quadratic_terms(states[block]) @ root) ** 2).sum(axis=1) for block in row_blocks(len(states))]
        return 1 / self.beta + np.concatenate(parts)

    def log_evidence(self, alpha: ArrayLike, beta: ArrayLike) -> Floats:
        """The log marginal likelihood at any precisions, which broadcast against each other."""
        shared, noise = self.factorisation, np.asarray(beta, dtype=float)
        misfit, complexity = _misfit_and_complexity(shared, self.target, np.asarray(alpha) / noise)
        return (shared.rows * np.log(noise / (2 * np.pi)) - noise * misfit - complexity) / 2

    def log_hessian(self) -> Floats:
        """Second derivatives of the log evidence by log alpha and log beta, which stay in range at any scale."""
        shared = self.factorisation
        by_prior = self.alpha / self._precisions
        by_data = self.beta * shared.singular_values**2 / self._precisions
        misfit = self.beta * shared.projections[self.target] ** 2 * by_prior
        mixed = by_data @ by_prior
        aa = mixed + misfit @ (by_data * (by_data - by_prior))
        ab = -mixed + 2 * misfit @ (by_data * by_prior)
        bb = mixed + misfit @ (by_prior * (by_prior - by_data)) + self.beta * _leftover(shared, self.target)
        return -np.array([[aa, ab], [ab, bb]]) / 2

    @property
    def _precisions(self) -> Floats:
        """Of the posterior, along each of the factorisation's directions."""
        return self.alpha + self.beta * self.factorisation.singular_values**2


def maximise_evidence(shared: Factorisation, target: int) -> Posterior:
    """Given the ratio alpha / beta, the best beta has a closed form. That leaves a line, searched from end to end.

    Badly scaled terms give the evidence several peaks, and a fixed-point iteration would stop at the nearest.
    """
    squares = shared.singular_values**2
    smallest = max(squares[squares > 0].min(), squares.max() * _WIDEST_RANGE)
    logs = np.arange(np.log(smallest * _EPSILON**2), np.log(squares.max() / _EPSILON), _COARSE_STEP)
    for _ in range(_ZOOMS):
        misfit, complexity = _misfit_and_complexity(shared, target, np.exp(logs))
        best = int(np.argmin(shared.rows * np.log(misfit) + complexity))
        ratio, beta = np.exp(logs[best]), shared.rows / misfit[best]
        logs = np.linspace(logs[max(best - 1, 0)], logs[min(best + 1, len(logs) - 1)], _ZOOM_POINTS)
    return Posterior(shared, target, float(ratio * beta), float(beta))


def _misfit_and_complexity(shared: Factorisation, target: int, ratio: Floats) -> tuple[Floats, Floats]:
    """The penalised sum of squares, and the log determinant of the posterior's precision over the prior's."""
    gain = shared.singular_values**2 / ratio[..., None]
    misfit = _leftover(shared, target) + (shared.projections[target] ** 2 / (1 + gain)).sum(axis=-1)
    return misfit, np.log1p(gain).sum(axis=-1)


def _leftover(shared: Factorisation, target: int) -> float:
    """No fit is better than rounding allows."""
    rounding = _EPSILON**2 * (shared.projections[target] ** 2).sum()
    return max(shared.leftover[target], rounding, _SMALLEST_SUM_OF_SQUARES)
