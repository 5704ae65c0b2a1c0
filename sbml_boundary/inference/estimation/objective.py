"""Minus the log posterior under a working likelihood, with its gradient and Gauss-Newton Hessian."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.linalg import lapack

from sbml_boundary.common.arrays import Booleans, Floats, Integers
from sbml_boundary.inference.estimation.prediction import Prediction, Predictor
from sbml_boundary.inference.problem.problem import Problem
from sbml_boundary.inference.statistics.blocks import diagonals
from sbml_boundary.inference.statistics.posterior import BrokenFit
from sbml_boundary.inference.statistics.regression import JITTER
from sbml_boundary.inference.statistics.working import WorkingLikelihood

_HELD = 1e30  # the precision of a coordinate that may not move
_OVERHEAD, _OWN_OVERHEAD, _PRODUCT, _ENTRY = 4e-4, 3e-4, 6e-11, 8e-9  # seconds on a usual core


@dataclass(frozen=True, eq=False)
class Objective:
    problem: Problem
    predictor: Predictor
    likelihood: WorkingLikelihood
    scales: Floats  # of the coordinates' priors. One that is zero holds its coordinate
    tolerance: float  # of the simulator

    def at(self, coordinates: Floats, sizes: Floats | None = None, most_steps: int = 0) -> Iterate:
        """Raises SolverFailure or BrokenFit."""
        unknowns = self.problem.unknowns
        found = self.predictor(unknowns, coordinates, self.tolerance, sizes, most_steps)
        log_likelihood, rows = self.likelihood(found.predicted, found.jacobian, found.noise, found.noise_jacobian)
        log_prior, precision = unknowns.log_prior(coordinates, self.precision)
        if not abs(log_likelihood) < np.inf:
            raise BrokenFit
        return Iterate(self, coordinates, found, log_likelihood, -log_likelihood - log_prior, rows, precision)

    @cached_property
    def precision(self) -> Floats:
        return np.divide(1, self.scales**2, out=np.zeros(self.scales.shape), where=self.scales > 0)

    @cached_property
    def own(self) -> Integers:
        return np.flatnonzero(self.scales[1:].any(axis=0))

    @cached_property
    def experiments(self) -> list[slice]:
        edges = np.searchsorted(self.problem.points.experiment, np.arange(len(self.scales)))
        return [slice(*each) for each in pairwise(edges.tolist())]

    @cached_property
    def work(self) -> float:
        """Of one iteration, beside its simulation."""
        points, unknowns, own = len(self.problem.points), self.scales.shape[1], len(self.own)
        products = unknowns * (points * (unknowns + own) + unknowns**2 + 4 * len(self.scales) * own * (unknowns + own))
        return _OVERHEAD + _OWN_OVERHEAD * bool(own) + _PRODUCT * products + _ENTRY * points * (unknowns + 10)


@dataclass(eq=False)
class Iterate:
    """The Hessian has the shape of an arrow: experiments meet only in the shared coordinates."""

    objective: Objective
    coordinates: Floats
    prediction: Prediction
    log_likelihood: float
    cost: float
    rows: list[tuple[Floats, Floats]]
    precision: Floats  # of the normal prior that touches the true one here

    def step(self, damping: float) -> tuple[Floats, float]:
        """Levenberg's step, and the fall in cost that it promises. Raises LinAlgError."""
        gradient, own = self._quadratic[0] * self.free, self.objective.own
        root, solved, _ = self._factorised(damping, self.free)
        step = np.zeros(gradient.shape)
        right = (
            gradient[0] if solved is None else gradient[0] - np.einsum("ekp,ek->p", solved[..., :-1], gradient[1:, own])
        )
        step[0] = -lapack.dpotrs(root, right, lower=True)[0] if len(right) else right
        if solved is not None:
            step[1:, own] = -solved[..., -1] - solved[..., :-1] @ step[0]
        step *= self.free
        return step, float((step * (damping * step - gradient)).sum()) / 2

    def log_occam_factor(self) -> float:
        """Laplace's: with it, minus the cost is a log evidence."""
        scales = self.objective.scales
        root, _, blocks = self._factorised(0.0, scales > 0)
        total = 2 * np.log(root.diagonal()).sum() + (0.0 if blocks is None else np.linalg.slogdet(blocks)[1].sum())
        counted = np.concatenate([scales[0], scales[1:, self.objective.own].ravel()])
        return -float(total / 2 + np.log(np.where(counted > 0, counted, _HELD**-0.5)).sum())

    def covariance(self) -> Floats:
        """Of the shared coordinates."""
        root = self._factorised(0.0, self.objective.scales > 0)[0]
        return lapack.dpotrs(root, np.eye(len(root)), lower=True)[0]

    @cached_property
    def free(self) -> Booleans:
        """The coordinates that may move, and that no bound stops."""
        (low, high), gradient = self.objective.problem.unknowns.box, self._quadratic[0]
        is_stopped = np.where(gradient > 0, self.coordinates <= low, self.coordinates >= high)
        return (self.objective.scales > 0) & ~is_stopped

    @cached_property
    def _quadratic(self) -> tuple[Floats, Floats, Floats]:
        """The gradient; the data's information on the shared coordinates; and each experiment's own rows of that."""
        objective, gradient = self.objective, self.precision * self.coordinates
        own, count = objective.own, gradient.shape[1]
        shared, crossed = np.zeros((count, count)), np.zeros((len(gradient) - 1, len(own), count))
        for design, residuals in self.rows:
            shared += design.T @ design
            gradient[0] -= residuals @ design
            columns = design.take(own, axis=1).T
            for k, rows in enumerate(objective.experiments if len(own) else ()):
                crossed[k] += columns[:, rows] @ design[rows]
                gradient[1 + k, own] -= columns[:, rows] @ residuals[rows]
        if not np.isfinite(shared.trace() + gradient.sum()):
            raise BrokenFit
        return gradient, shared, crossed

    def _factorised(self, damping: float, free: Booleans) -> tuple[Floats, Floats | None, Floats | None]:
        """The root of the Schur complement, the own blocks' solutions for their rows and gradient, and those blocks."""
        (gradient, shared, crossed), own = self._quadratic, self.objective.own
        diagonal = np.where(free, self.precision + damping, _HELD)
        matrix, solved, blocks = shared.copy(), None, None
        matrix.flat[:: len(matrix) + 1] += diagonal[0] + JITTER * shared.diagonal()
        if len(own):
            blocks = crossed.take(own, axis=2)
            diagonals(blocks)[...] = (1 + JITTER) * diagonals(blocks) + diagonal[1:, own]
            solved = np.linalg.solve(blocks, np.concatenate([crossed, (gradient * free)[1:, own, None]], axis=2))
            matrix -= crossed.reshape(-1, len(matrix)).T @ solved[..., :-1].reshape(-1, len(matrix))
        root, failed = lapack.dpotrf(matrix, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError
        return root, solved, blocks
