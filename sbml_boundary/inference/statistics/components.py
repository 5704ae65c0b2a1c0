"""Estimates the variance components by their evidence, and integrates them out by Laplace's method."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from sbml_boundary.common.arrays import Booleans, Floats
from sbml_boundary.inference.statistics.priors import Component

DEEPEST = 5.0  # every prior ends where its logarithm lies so far below the mode
_LONGEST_STEP = 1.5  # of a logarithm


@dataclass(frozen=True, eq=False)
class Moments:
    """Sums over the coefficients or readings that share a standard deviation, with one entry for each such row.

    For a coefficient with posterior mean z and variance 1 - γ, in units of its prior, the log evidence has the slope
    z² - γ with respect to the logarithm of its standard deviation, and the Fisher information 2γ² (MacKay 1992).
    """

    squares: Floats  # Σ z²
    determined: Floats  # Σ γ
    information: Floats  # Σ γ²
    design: Floats  # (rows, components): which components multiply the row's standard deviation

    @classmethod
    def joined(cls, parts: Sequence[Moments]) -> Moments:
        return cls(*(np.concatenate([getattr(each, name) for each in parts]) for name in cls.__dataclass_fields__))


class Components:
    """All the components of one problem. Their values are held as an array of logarithms, in the order of `each`."""

    def __init__(self, components: Iterable[Component]) -> None:
        self.each = tuple(dict.fromkeys(components))
        self.position = {component: k for k, component in enumerate(self.each)}
        scale, self._freedom, width, generous = np.array(
            [(each.scale, each.freedom, each.width, each.generous or each.scale) for each in self.each]
        ).T
        self.mode, self.generous = np.log(scale), np.log(generous)
        self._over_ceiling = (scale / np.array([each.ceiling for each in self.each])) ** 2
        self._highest = np.log([each.highest for each in self.each])
        self.optional = np.array([bool(each.generous) for each in self.each])
        self._is_half, self._width = width == 0, np.where(width == 0, 1.0, width)
        freedom = self._freedom
        self._curvature = np.where(self._is_half, 2 * freedom / (freedom + 1), (1 + 1 / freedom) / self._width**2)

    def design(self, rows: Sequence[Sequence[Component]]) -> Floats:
        design = np.zeros((len(rows), len(self.each)))
        for row, components in enumerate(rows):
            design[row, [self.position[each] for each in components]] = 1
        return design

    def log_prior(self, distance: Floats) -> Floats:
        """Of each logarithm, at this distance from its mode, as against the density there."""
        freedom = self._freedom
        half = distance - (freedom + 1) / 2 * np.log((freedom + np.exp(2 * distance)) / (freedom + 1))
        whole = -(freedom + 1) / 2 * np.log1p((distance / self._width) ** 2 / freedom)
        return np.where(self._is_half, half, whole) - self._over_ceiling * np.expm1(2 * distance) / 2

    def log_occam_factor(self, values: Floats, modes: Floats, moments: Moments, active: Booleans) -> float:
        """log p(ψ) - log p(mode) - ½ log det(1 + I / c), with I the Fisher information and c the prior's curvature."""
        precision = _gram(moments.design[:, active], 2 * moments.information, curvature := self._curvature[active])
        pivots = lapack.dpotrf(precision.T, lower=True, clean=False, overwrite_a=True)[0].diagonal()
        return float(self.log_prior(values - modes)[active].sum() - np.log(pivots / np.sqrt(curvature)).sum())

    def within_bounds(self, values: Floats) -> Floats:
        return np.minimum(values, self._highest)

    def improved(self, values: Floats, modes: Floats, moments: Moments, active: Booleans) -> Floats:
        """MacKay's update, with the prior: the δ that maximises Σ (-γ Dδ - z² exp(-2 Dδ) / 2) + log p(ψ + δ)."""
        counted = np.flatnonzero((moments.squares > 0) | (moments.determined > 0))
        design, determined = moments.design[counted][:, active], moments.determined[counted]
        freedom, width, is_half = self._freedom[active], self._width[active], self._is_half[active]
        start, room = (values - modes)[active], (self._highest - values)[active]
        least, most = np.clip(-DEEPEST - start, -_LONGEST_STEP, 0), np.minimum(_LONGEST_STEP, room)
        step = np.zeros(len(start))
        for _ in range(3):
            distance = start + step
            grown = np.exp(2 * distance)
            share, wall = grown / (grown + freedom), self._over_ceiling[active] * grown
            weight = (freedom + 1) / (freedom * width**2 + distance**2)
            slope = np.where(is_half, 1 - (freedom + 1) * share, -weight * distance) - wall
            curvature = np.where(is_half, (freedom + 1) * share * (1 - share) + abs(slope), weight) + wall
            squares = moments.squares[counted] * np.exp(design @ (-2 * step))
            slope += (squares - determined) @ design
            held = np.where(slope > 0, step >= room, distance <= -DEEPEST)
            hessian = _gram(design, squares + determined, curvature + 1e-3 + 1e9 * held)
            step = np.minimum(
                np.maximum(step + lapack.dposv(hessian.T, slope, lower=True, overwrite_a=True)[1], least), most
            )
        improved = values.copy()
        improved[active] += np.where(np.isnan(step), 0, step)
        return improved


def _gram(design: Floats, weights: Floats, diagonal: Floats | float) -> Floats:
    weighted = design * np.sqrt(weights)[:, None]
    gram = weighted.T @ weighted
    gram.flat[:: len(gram) + 1] += diagonal
    return gram
