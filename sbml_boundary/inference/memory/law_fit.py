"""Fit a species' rate with the model's own laws, refitting every constant in them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.memory.residuals import Residuals, corrected_for_bias, residuals_of
from sbml_boundary.inference.memory.windows import Windows
from sbml_boundary.network.mathematics.rate_law import TIME, RateLaw

PRIOR_WIDTH = 1.0  # of a constant's logarithm about the model's value; wide, so that the data overrule it
NUDGE = 1e-6
MOST_STEPS = 25


class KnownRate:
    """The sum of one species' laws. A shift multiplies a constant, or a whole law, by its exponential."""

    def __init__(self, windows: Windows, species: int, laws: Sequence[RateLaw], zero: float) -> None:
        """`zero` stands in for readings of nothing, in typical sizes of the variable."""
        self.samples = samples = windows.samples
        name = samples.names[species]
        self.laws = [law for law in laws if law.stoichiometry.get(name)]
        self._coefficients = [law.stoichiometry[name] / samples.units[species] for law in self.laws]
        constants = sorted({key for law in self.laws for key, value in law.constants.items() if value})
        self._slot = {key: len(self.laws) + k for k, key in enumerate(constants)}
        self.size = len(self.laws) + len(constants)
        self._variables = {TIME: samples.time}
        for variable in {variable for law in self.laws for variable in law.variables} - {TIME}:
            k = samples.names.index(variable)
            values = samples.values[k]
            # Noise takes readings of nothing below zero, where roots fail and saturations have their pole.
            nothing = (values <= 0) & (values >= -5 * np.sqrt(samples.noise[k]) - 1e-9)
            self._variables[variable] = np.where(nothing, zero, values) * samples.units[k]

    def rate(self, shifts: Floats) -> Floats:
        return sum((self._term(k, shifts) for k in range(len(self.laws))), np.zeros_like(self.samples.time))

    def by_shifts(self, shifts: Floats) -> Floats:
        """Shape (shifts, samples)."""
        slopes = np.zeros((self.size, len(self.samples.time)))
        for k, law in enumerate(self.laws):
            slopes[k] = self._term(k, shifts)
            for slot in (self._slot[key] for key, value in law.constants.items() if value):
                slopes[slot] += (self._term(k, shifts + NUDGE * (np.arange(self.size) == slot)) - slopes[k]) / NUDGE
        return np.nan_to_num(slopes, posinf=0, neginf=0)

    def by_variables(self, shifts: Floats) -> dict[int, Floats]:
        gradient: dict[int, Floats] = {}
        for k, law in enumerate(self.laws):
            for variable in set(law.variables) - {TIME}:
                index = self.samples.names.index(variable)
                # Over the width of the noise: a steep law's tangent at a noisy reading can be far off.
                step = np.sqrt(self.samples.noise[index]) + NUDGE
                moved = self._variables | {variable: self._variables[variable] + step * self.samples.units[index]}
                slope = np.nan_to_num((self._term(k, shifts, moved) - self._term(k, shifts)) / step, posinf=0, neginf=0)
                gradient[index] = gradient.get(index, 0) + slope
        return gradient

    def _term(self, k: int, shifts: Floats, variables: dict[str, Floats] | None = None) -> Floats:
        law, variables = self.laws[k], variables or self._variables
        factors = np.exp(shifts)
        constants = [value * factors[self._slot[key]] if value else value for key, value in law.constants.items()]
        flux = law.function(*(variables[variable] for variable in law.variables), *constants)
        return np.where(self.samples.usable, self._coefficients[k] * factors[k] * flux, 0)


def fit_laws(windows: Windows, species: int, laws: Sequence[RateLaw]) -> Residuals | None:
    """Levenberg-Marquardt, reweighted at each step. None if the laws cannot be evaluated on these data."""
    for zero in (0, 1e-9):  # a switch may need a true zero; a logarithm or a ratio cannot take one
        known = KnownRate(windows, species, laws, zero)
        shifts = np.zeros(known.size)
        rate = known.rate(shifts)
        if np.isfinite(rate**2).all():
            break
    else:
        return None
    fit = residuals_of(windows, species, rate, known.by_variables(shifts))
    columns = np.zeros((0, len(fit.change)))
    damping = 1e-3
    for _ in range(MOST_STEPS if known.size else 0):
        columns = np.array([windows.integral @ slope for slope in known.by_shifts(shifts)])
        improved = _improve(known, windows, fit, columns, shifts, damping)
        if improved is None:
            break
        shifts, rate, damping = improved
        fit = residuals_of(windows, species, rate, known.by_variables(shifts))
    return corrected_for_bias(fit, windows, columns, np.sqrt(_prior_weight(fit)))


def _prior_weight(fit: Residuals) -> float:
    """Residuals are in units that include a trust floor, so the prior gives way where the noise is below it."""
    return max(float(np.mean(fit.noise / fit.variance)), 1e-3) / PRIOR_WIDTH**2


def _improve(
    known: KnownRate, windows: Windows, fit: Residuals, columns: Floats, shifts: Floats, damping: float
) -> tuple[Floats, Floats, float] | None:
    """Better shifts, their rate and the next damping; None once no step is worth taking."""
    whiten, prior = fit.whitening(windows), _prior_weight(fit)
    design = columns * whiten
    curvature = design @ design.T
    descent = design @ (fit.unexplained * whiten) - prior * shifts
    sizes, directions = np.linalg.eigh(curvature)
    sizes, along = np.maximum(sizes, 0) + prior, directions.T @ descent

    def cost(rate: Floats, at: Floats) -> float:
        return float(np.sum(((fit.change - windows.integral @ rate) * whiten) ** 2) + prior * at @ at)

    present = cost(fit.rate, shifts)
    if along**2 @ (1 / sizes) < max(0.1 * present / windows.experiment_count, 0.1 * prior):
        return None
    for _ in range(12):
        trial = shifts + directions @ (along / (sizes + damping * present))
        rate = known.rate(trial)
        if np.abs(trial - shifts).max() < 2 and cost(rate, trial) < present:
            return trial, rate, damping / 5
        damping *= 5
    return None
