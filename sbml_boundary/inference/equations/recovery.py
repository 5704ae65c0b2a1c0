"""Sparse rate equations, with uncertainties, for all observed species."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from sbml_boundary.common.arrays import Floats
from sbml_boundary.common.progress import progress
from sbml_boundary.errors import InputError
from sbml_boundary.inference.equations.integrals import FEWEST_POINTS, Integrals, complete_courses
from sbml_boundary.inference.equations.relevance import Fit, Regression
from sbml_boundary.inference.equations.search import find_equation, persistence
from sbml_boundary.inference.equations.terms import Term, model_equations
from sbml_boundary.inference.findings import INTERIOR
from sbml_boundary.inference.numerics import TINY
from sbml_boundary.measurements.trajectories import Trajectories
from sbml_boundary.network.mathematics.rate_law import RateLaw

MAX_VARIABLES = 100  # 5,151 monomials, whose integrals are all held in memory
_FEWEST_WINDOWS = 12  # room for four terms
_FEWEST_CLUSTERS = 8  # experiments, for their scatter to say anything of an error
_MOST_NOISE_SHARE = 0.7  # of a term's variation; the correction for more would be mostly noise itself
# An equation misfits if it leaves more than this share of the change, and its residuals correlate more than this.
_CLOSE_FIT, _MOST_PERSISTENCE = 0.01, 0.4
_STILL = 1e-12  # changes below this share of a species' size are rounding


@dataclass(frozen=True)
class Estimate:
    term: Term
    value: float
    error: float  # one standard deviation, as is the next
    half_saturation_error: float = np.nan


@dataclass(frozen=True, eq=False)
class Equation:
    species: str
    estimates: list[Estimate]
    doubt: str  # why it is unreliable; empty if it is not
    model: dict[Term, float] | None  # the known laws' coefficients


@dataclass(frozen=True, eq=False)
class Recovery:
    equations: list[Equation]
    starts: dict[str, float]  # species and inputs at the start of the first experiment used
    notes: tuple[str, ...]


def recover_equations(
    data: Trajectories, verdicts: Mapping[str, str], laws: Sequence[RateLaw] | None = None, *, blind: bool = False
) -> Recovery:
    """Only the equations of interior species are reliable. With `blind`, the laws are only set beside the result."""
    if (count := len(data.species) + len(data.inputs)) > MAX_VARIABLES:
        raise InputError(f"Equations are recovered for at most {MAX_VARIABLES} species, not {count}. Use --observed.")
    notes: list[str] = []
    courses = complete_courses(data, notes)
    integrals = Integrals(data, courses) if courses else None
    if integrals is None or len(integrals.experiment) < _FEWEST_WINDOWS:
        raise InputError(
            "There is too little data to recover equations. They need about 50 time points in all, in experiments "
            f"that follow every species over {FEWEST_POINTS} or more."
        )
    known = model_equations(laws or (), integrals.sizes)
    equations = []
    # The matrices are narrow, and one thread is quickest.
    with threadpool_limits(1), progress(len(data.species), "Recovering equations") as advance:
        for species in data.species:
            model = None if laws is None else known.get(species, {})
            usable = [term for term in model or () if not blind and np.isfinite(integrals.integral(term)).all()]
            estimates, doubt = _estimates(integrals, species, usable)
            doubt = doubt if verdicts[species] == INTERIOR else verdicts[species]
            equations.append(Equation(species, estimates, doubt, model))
            advance()
    return Recovery(equations, dict(zip(integrals.names, courses[0][0, 1:].tolist(), strict=True)), tuple(notes))


def _estimates(integrals: Integrals, species: str, expected: list[Term]) -> tuple[list[Estimate], str]:
    """The terms, largest first, and any reason to doubt them."""
    change = integrals.change(species)
    if np.abs(change).max() <= _STILL * integrals.sizes[species]:
        return [], ""
    regression, fit = find_equation(integrals, species, expected)
    if not fit.terms:
        return [], "no term stands out from the noise"
    bias = _attenuation(regression, fit)
    errors = _errors(regression, fit)
    errors[: len(bias)] = np.hypot(errors[: len(bias)], bias / 2)
    log_errors = iter(errors[len(fit.terms) :])
    estimates = [
        Estimate(
            term, float(value), float(error), term.half_saturation * next(log_errors) if term.saturates_in else np.nan
        )
        for term, value, error in zip(fit.terms, fit.coefficients + bias, errors, strict=False)
    ]
    estimates.sort(key=lambda each: -abs(each.value) * np.linalg.norm(integrals.integral(each.term)))
    unexplained = np.linalg.norm(fit.residuals) / np.linalg.norm(regression.target)
    misfits = unexplained > _CLOSE_FIT and persistence(integrals, fit.residuals) > _MOST_PERSISTENCE
    return estimates, "its rate laws are not of these forms" if misfits else ""


def _attenuation(regression: Regression, fit: Fit) -> Floats:
    """Measurement noise in the terms shrinks their coefficients. This is by about how much."""
    count = len(fit.terms)
    noise = regression.integrals.noise_in_products(fit.terms, regression.weights)
    # Coarse sampling passes for noise, so allow no more of it than the residuals show.
    noise *= min(1, np.sum(fit.residuals**2) / (np.vdot(fit.coefficients, noise @ fit.coefficients) + TINY))
    share = fit.covariance[:count, :count] / fit.variance @ noise
    share *= _MOST_NOISE_SHARE / max(np.abs(np.linalg.eigvals(share)).max(), _MOST_NOISE_SHARE)
    return np.linalg.solve(np.eye(count) - share, share @ fit.coefficients).astype(float)


def _errors(regression: Regression, fit: Fit) -> Floats:
    """The posterior's, or the scatter between experiments if that is larger."""
    variances = np.diag(fit.covariance)
    experiment = regression.integrals.experiment
    if (count := experiment[-1] + 1) >= _FEWEST_CLUSTERS:
        starts = np.searchsorted(experiment, np.arange(count))
        pulls = np.add.reduceat(fit.jacobian * fit.residuals[:, None], starts) @ fit.covariance / fit.variance
        variances = np.maximum(variances, np.sum(pulls**2, axis=0) * count / (count - 1))
    return np.sqrt(variances)
