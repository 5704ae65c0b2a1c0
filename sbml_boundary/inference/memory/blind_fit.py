"""Fit a species' rate with no model: a sparse quadratic first, grown by saturating factors while that pays."""

from __future__ import annotations

import numpy as np

from sbml_boundary.arrays import Floats
from sbml_boundary.inference.memory.residuals import Residuals, before_any_fit, corrected_for_bias, residuals_of
from sbml_boundary.inference.memory.selection import select
from sbml_boundary.inference.memory.terms import Dictionary, Term, monomials, relatives, saturations, variables_in
from sbml_boundary.inference.memory.windows import Windows, lay_windows

MOST_ROUNDS = 6
MOST_TERMS = 40
FULL_QUADRATIC_VARIABLES = 16  # past this, only products with variables that have proved useful are tried
SELECTION_SAMPLES = 30_000  # terms are chosen on about this many samples, then fitted on all
# A term must gain this many noise variances, and this many experiments' share of the misfit, as hidden
# species give each experiment a misfit of its own that any term would soak up a little.
NOISE_GAIN = 12
EXPERIMENT_GAIN = 3
NEGLIGIBLE_PERSISTENCE = 1e-3
STALLED = 0.8


class BlindFitter:
    def __init__(self, windows: Windows) -> None:
        self._all = Dictionary(windows)
        thinned = windows.samples.thinned(SELECTION_SAMPLES)
        fewer = None if thinned is windows.samples else lay_windows(thinned)
        self._some = Dictionary(fewer) if fewer else self._all

    def fit(self, species: int, generous: bool = False) -> Residuals:
        """A `generous` search starts elsewhere and takes terms at half the price."""
        terms, weights, fit = self._grow(species, generous)
        windows = self._all.windows
        if self._some is not self._all:
            fit = residuals_of(windows, species, *self._all.rate(terms, weights))
            _, fit = _least_squares(self._all, species, terms, fit)
        return corrected_for_bias(fit, windows, self._all.integrate(terms))

    def _grow(self, species: int, generous: bool) -> tuple[list[Term], Floats, Residuals]:
        windows = self._some.windows
        experiments = windows.experiment_count
        most = min(MOST_TERMS, max(experiments // 2, 6))
        fit = before_any_fit(windows, species, caution=1 if generous else 2)
        price = 0.5 if generous else 1
        terms: list[Term] = []
        previous = np.inf
        for stage in range(MOST_ROUNDS):
            pool = terms + sorted(self._candidates(species, terms, stage) - set(terms), key=lambda t: (len(t), t))
            whiten = fit.fit_weights
            columns = self._some.integrate(pool)
            columns *= whiten
            least_gain = price * NOISE_GAIN * max(np.mean(fit.noise * whiten**2), 1e-4)
            least_share = price * EXPERIMENT_GAIN / max(experiments, 10) * (1 if stage > 1 else 0.5)
            terms = [pool[k] for k in select(columns, fit.change * whiten, len(terms), least_gain, least_share, most)]
            weights, fit = _least_squares(self._some, species, terms, fit)
            persistence = _clear_persistence(fit, windows)
            if (stage >= 1 and persistence < NEGLIGIBLE_PERSISTENCE) or (
                stage >= 2 and persistence > STALLED * previous
            ):
                break
            previous = persistence
        return terms, weights, fit

    def _candidates(self, species: int, terms: list[Term], stage: int) -> set[Term]:
        variables = range(len(self._all.windows.samples.values))
        used = variables_in(terms) | {species}
        partners = variables if len(variables) <= FULL_QUADRATIC_VARIABLES else sorted(used)
        found = monomials(variables, partners)
        if stage >= 1:
            found |= saturations(partners)
        if stage >= 2:
            for term in terms:
                found |= relatives(term, partners, used if len(terms) < 8 else variables_in([term]))
        return found


def _least_squares(
    dictionary: Dictionary, species: int, terms: list[Term], last: Residuals
) -> tuple[Floats, Residuals]:
    whiten = last.fit_weights
    design = (dictionary.integrate(terms) * whiten).T
    lengths = np.linalg.norm(design, axis=0)
    weights = np.linalg.lstsq(design / lengths, last.change * whiten)[0] / lengths
    return weights, residuals_of(dictionary.windows, species, *dictionary.rate(terms, weights))


def _clear_persistence(fit: Residuals, windows: Windows) -> float:
    """The mean product of paired residuals; 0 if chance could well give it, in all cells and in each."""
    whitened = fit.unexplained / np.sqrt(fit.variance)
    products = whitened[windows.first] * whitened[windows.second]
    sums = np.bincount(windows.experiment[windows.first], products)
    cell = windows.cell[windows.first]
    in_one_cell = np.bincount(cell, products) > 2.8 * np.sqrt(np.bincount(cell, products**2))
    if sums.sum() > np.linalg.norm(sums) or in_one_cell.any():
        return float(np.abs(np.bincount(cell, products)).sum() / len(products))
    return 0.0
