"""Bayesian regression on a given set of terms, each with a prior precision of its own.

This is the relevance vector machine of Tipping. Columns are (terms, windows), and the target is (windows,).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.equations.integrals import Integrals
from sbml_boundary.inference.equations.terms import Term

_SATURATION_RANGE = 100.0  # K stays within this factor of its variable's typical value
_LOG_STEP = 1e-4  # of the finite difference in log K
_LOG_K_WIDTH = 3  # its standard deviation beforehand: wide enough for that range
_NEWTON_STEPS = 12  # enough to cross that range
_SETTLED = 0.1  # of a negligible gain: Newton's steps end here
_RETREAT = 4  # a step that fails is cut by this
_RELEVANCE_STEPS = 4  # updates of the prior precisions; those of terms worth keeping settle at once
_FLAT_PRIOR = 1e-6  # their first value, over the target's squared length
_COLLINEAR = 1e-13  # share of a column's squared length below which it adds nothing new


@dataclass(frozen=True, eq=False)
class Regression:
    """One species' windows, weighted so that their errors are alike."""

    integrals: Integrals
    species: str
    weights: Floats
    redundancy: float  # windows that count as one, since their errors are correlated
    floor: float  # the variance below which a better fit would only fit numerical error

    @cached_property
    def target(self) -> Floats:
        return self.weights * self.integrals.change(self.species)

    def columns(self, terms: list[Term]) -> Floats:
        unweighted = np.array([self.integrals.integral(term) for term in terms]).reshape(-1, len(self.weights))
        return (unweighted * self.weights).T

    def tangents(self, terms: list[Term]) -> Floats:
        """How the saturating terms' columns change with log K."""
        saturating = [term for term in terms if term.saturates_in]
        moved = [term.with_half_saturation(term.half_saturation * np.exp(_LOG_STEP)) for term in saturating]
        return (self.columns(moved) - self.columns(saturating)) / _LOG_STEP


@dataclass(frozen=True, eq=False)
class Fit:
    terms: list[Term]
    coefficients: Floats
    covariance: Floats  # of the coefficients, then of log K for each saturating term
    jacobian: Floats  # (windows, parameters), in the same order
    residuals: Floats
    variance: float
    log_evidence: float

    @property
    def significance(self) -> Floats:
        return np.abs(self.coefficients) / np.sqrt(np.diag(self.covariance)[: len(self.terms)])


def fit_terms(regression: Regression, terms: list[Term]) -> Fit:
    """Maximise the evidence over the noise, each term's precision and each K."""
    sizes = regression.integrals.sizes
    terms = _with_best_saturation(regression, terms)
    vast = [t for t in terms if t.saturates_in and t.half_saturation >= _SATURATION_RANGE * sizes[t.saturates_in]]
    if vast:  # so far from saturation, a term is mass action
        return fit_terms(regression, list(dict.fromkeys(Term(t.factors) if t in vast else t for t in terms)))
    count, windows = len(terms), len(regression.target)
    columns = regression.columns(terms)
    coefficients, residuals = _least_squares(columns, regression.target)
    saturating = np.array([bool(term.saturates_in) for term in terms], dtype=bool)
    jacobian = np.hstack([columns, regression.tangents(terms) * coefficients[saturating]])
    variance = regression.redundancy * (residuals @ residuals) / max(windows - jacobian.shape[1], 1) + regression.floor

    norms = _norms(jacobian)
    basis, triangle = np.linalg.qr(jacobian / norms)
    projected = np.concatenate([basis.T @ regression.target, np.zeros(len(norms))]) / np.sqrt(variance)
    # In units of the normalised columns.
    precision = np.concatenate(
        [np.full(count, _FLAT_PRIOR / (regression.target @ regression.target)), (_LOG_K_WIDTH * norms[count:]) ** -2]
    )
    for _ in range(_RELEVANCE_STEPS):
        used = precision.copy()
        rotation, root = np.linalg.qr(np.vstack([triangle / np.sqrt(variance), np.diag(np.sqrt(used))]))
        inverse = np.linalg.inv(root)
        mean, spread = inverse @ (rotation.T @ projected), np.sum(inverse**2, axis=1)
        precision[:count] = 1 / (mean**2 + spread)[:count]
    residuals = regression.target - jacobian / norms @ mean
    occam = np.sum(np.log(used)) - 2 * np.sum(np.log(np.abs(np.diag(root)))) - used @ mean**2
    misfit = regression.redundancy * (residuals @ residuals) / windows + regression.floor
    log_evidence = (occam - windows / regression.redundancy * np.log(misfit)) / 2
    covariance = inverse @ inverse.T / np.outer(norms, norms)
    return Fit(terms, (mean / norms)[:count], covariance, jacobian, residuals, float(variance), float(log_evidence))


def gains(fit: Fit, candidates: Floats, squared_norms: Floats) -> Floats:
    """How far each candidate column would lower the sum of squares, if it joined the fit."""
    basis = np.linalg.qr(fit.jacobian / _norms(fit.jacobian))[0]
    residuals = fit.residuals - basis @ (basis.T @ fit.residuals)
    products = np.column_stack([residuals, basis]).T @ candidates
    novelty = squared_norms - np.sum(products[1:] ** 2, axis=0)
    return products[0] ** 2 / np.where(novelty > _COLLINEAR * squared_norms, novelty, np.inf)


def _with_best_saturation(regression: Regression, terms: list[Term]) -> list[Term]:
    """Gauss-Newton steps in log K, with the coefficients solved for at each."""
    saturating = [k for k, term in enumerate(terms) if term.saturates_in]
    if not saturating:
        return terms
    sizes = np.array([regression.integrals.sizes[terms[k].saturates_in or ""] for k in saturating])
    columns = regression.columns(terms)
    coefficients, residuals = _least_squares(columns, regression.target)
    reach = 1.0
    for _ in range(_NEWTON_STEPS):
        jacobian = np.hstack([columns, regression.tangents(terms) * coefficients[saturating]])
        solution, hoped = _least_squares(jacobian, residuals)
        negligible = regression.floor + residuals @ residuals / len(residuals)
        if residuals @ residuals - hoped @ hoped < _SETTLED * negligible:
            break
        step = np.clip(solution[len(terms) :], -reach, reach)
        halves = np.array([terms[k].half_saturation for k in saturating]) * np.exp(step)
        trial = list(terms)
        for k, half in zip(
            saturating, np.clip(halves, sizes / _SATURATION_RANGE, sizes * _SATURATION_RANGE), strict=True
        ):
            trial[k] = terms[k].with_half_saturation(half)
        trial_columns = regression.columns(trial)
        trial_coefficients, trial_residuals = _least_squares(trial_columns, regression.target)
        if trial_residuals @ trial_residuals < residuals @ residuals:
            terms, columns, coefficients, residuals = trial, trial_columns, trial_coefficients, trial_residuals
        else:
            reach = np.abs(step).max() / _RETREAT
    return terms


def _least_squares(columns: Floats, target: Floats) -> tuple[Floats, Floats]:
    norms = _norms(columns)
    coefficients = np.linalg.lstsq(columns / norms, target)[0] / norms
    return coefficients, target - columns @ coefficients


def _norms(columns: Floats) -> Floats:
    norms = np.linalg.norm(columns, axis=0)
    return np.where(norms > 0, norms, 1.0)
