"""Fit a species' rate with the model's own laws, refitting every constant in them.

The method is Levenberg and Marquardt's on the constants' logarithms, with the windows reweighted at each step.
"""

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.memory.regression.known_rate import KnownRate
from sbml_boundary.inference.memory.regression.residuals import Residuals, corrected_for_bias, residuals_of
from sbml_boundary.inference.memory.sampling.windows import Windows

PRIOR_WIDTH = 1.0  # of a constant's logarithm about the model's value; wide, so that the data overrule it
WEAKEST_PRIOR = 1e-3  # of its full weight, so that constants which do not matter stay put on noise-free data
# In a firm fit, a shift of 1 must take this many times the misfit off, so only the balance between laws moves.
FIRMNESS = 10
MOST_STEPS = 25
LONGEST_STEP = 2  # in a logarithm; the linearisation says nothing of further
WORTH_A_STEP = 0.1  # of one experiment's share of the misfit
FIRST_DAMPING, DAMPING_FACTOR, MOST_DAMPINGS = 1e-3, 5, 12


def fit_laws(windows: Windows, known: KnownRate, firm: bool = False) -> Residuals:
    """Where a species is much faster than the sampling, least squares gains by shrinking all its laws together.

    A `firm` fit cannot: it keeps the model's speed.
    """
    shifts = np.zeros(known.size)
    fit = residuals_of(windows, known.species, known.rate(shifts), known.by_variables(shifts))
    columns, damping = fit.columns, FIRST_DAMPING
    for _ in range(MOST_STEPS if known.size else 0):
        columns = np.array([windows.integral @ slope for slope in known.by_shifts(shifts)])
        improved = _improve(known, windows, fit, columns, shifts, damping, firm)
        if improved is None:
            break
        shifts, rate, damping = improved
        fit = residuals_of(windows, known.species, rate, known.by_variables(shifts))
    return corrected_for_bias(fit, windows, columns, np.sqrt(_prior_weight(fit)))


def speed_kept(known: KnownRate, fit: Residuals) -> float:
    """How steeply the fitted rate answers to the observed species, as a share of how steeply the model's does."""
    given = known.by_variables(np.zeros(known.size))
    before, after = (sum(np.abs(slope).sum() for slope in each.values()) for each in (given, fit.gradient))
    return after / before if before else 1.0


def _prior_weight(fit: Residuals) -> float:
    """Residuals are in units that include a trust floor, so the prior gives way where the noise is below it."""
    return max(float(np.mean(fit.noise / fit.variance)), WEAKEST_PRIOR) / PRIOR_WIDTH**2


def _improve(
    known: KnownRate, windows: Windows, fit: Residuals, columns: Floats, shifts: Floats, damping: float, firm: bool
) -> tuple[Floats, Floats, float] | None:
    """Better shifts, their rate and the next damping; None once no step is worth taking."""
    whiten = fit.whitening(windows)
    misfit = float(np.sum((fit.unexplained * whiten) ** 2))
    prior = _prior_weight(fit) + firm * FIRMNESS * misfit
    design = columns * whiten
    descent = design @ (fit.unexplained * whiten) - prior * shifts
    sizes, directions = np.linalg.eigh(design @ design.T)
    sizes, along = np.maximum(sizes, 0) + prior, directions.T @ descent
    present = misfit + prior * float(shifts @ shifts)
    if along**2 @ (1 / sizes) < WORTH_A_STEP * max(present / windows.experiment_count, _prior_weight(fit)):
        return None
    for _ in range(MOST_DAMPINGS):
        trial = shifts + directions @ (along / (sizes + damping * present))
        rate = known.rate(trial)
        cost = np.sum(((fit.change - windows.integral @ rate) * whiten) ** 2) + prior * trial @ trial
        if np.abs(trial - shifts).max() < LONGEST_STEP and cost < present:
            return trial, rate, damping / DAMPING_FACTOR
        damping *= DAMPING_FACTOR
    return None
