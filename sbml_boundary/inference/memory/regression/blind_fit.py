"""Fit a species' rate with no model: a sparse quadratic first, grown by saturating factors while that pays."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.memory.regression.pool import Integrator, Pool
from sbml_boundary.inference.memory.regression.residuals import (
    Residuals,
    before_any_fit,
    corrected_for_bias,
    residuals_of,
)
from sbml_boundary.inference.memory.regression.selection import Design, select
from sbml_boundary.inference.memory.regression.terms import (
    Dictionary,
    Term,
    monomials,
    relatives,
    saturations,
    variables_in,
)
from sbml_boundary.inference.memory.sampling.windows import Windows, on_fewer_experiments

# Stage 0 tries quadratic terms, stage 1 adds saturations, and later ones the relatives of the terms found.
MOST_STAGES = 6
MOST_TERMS = 40  # more than the law of any species in the curated models needs
FEW_TERMS = 8  # below this, a term's relatives may take a factor from any other term's variables
FULL_QUADRATIC_VARIABLES = 16  # past this, only products with variables that have proved useful are tried
SEARCH_SAMPLES = 17_000  # the wide search uses about this many samples; a narrow one then uses all
LARGEST_POOL = 20_000_000  # terms times windows, in that narrow search
NEGLIGIBLE_PERSISTENCE = 1e-3  # in variances: the search stops here, far below any effect that matters
STALLED = 0.8  # and here, when a stage leaves this share of the last one's persistence
CLEAR_IN_CELL = 2.8  # standard errors, which chance passes in about one of ten searches over 30 cells
LEAST_NOISE = 1e-4  # in variances, so that a term must earn its place on noise-free data too


@dataclass(frozen=True)
class Search:
    """What a term must take off the squared misfit to be chosen, and how many may be."""

    noise_gain: float  # in noise variances
    share_gain: float  # of the misfit
    most_terms: int
    caution: float  # see `first_influence`

    @staticmethod
    def thrifty(experiments: int) -> Search:
        """Hidden species give each experiment a misfit of its own, of which any term soaks up about one's share."""
        return Search(
            noise_gain=12,  # chance gives the best of a thousand terms about this
            share_gain=3 / float(np.clip(experiments, 10, 300)),  # three experiments' shares, from 30 % down to 1 %
            most_terms=int(np.clip(experiments // 2, 6, MOST_TERMS)),
            caution=2,
        )

    @staticmethod
    def generous(experiments: int, caution: float) -> Search:
        """Halves the thresholds for a term. It finds long laws, but may mimic a hidden species."""
        return Search(
            noise_gain=6,
            share_gain=1.5 / float(np.clip(experiments, 30, 300)),
            most_terms=int(np.clip(3 * experiments // 4, 12, MOST_TERMS)),
            caution=caution,
        )


# They start from either side of the thrifty search, since each start has laws that it misses.
SECOND_SEARCHES = (partial(Search.generous, caution=1), partial(Search.generous, caution=3))


class BlindFitter:
    def __init__(self, windows: Windows) -> None:
        self._variables = range(len(windows.samples.values))
        self._all = Integrator(Dictionary(windows))
        fewer = on_fewer_experiments(windows, SEARCH_SAMPLES)
        self._some = self._all if fewer is windows else Integrator(Dictionary(fewer))

    def fit(self, species: int, search: Callable[[int], Search]) -> tuple[Residuals, int]:
        """The fit and its number of terms. `search` takes the number of experiments."""
        with self._some.pool() as pool:
            terms, weights, fit = self._grow(pool, species, search(self._some.dictionary.windows.experiment_count))
        dictionary = self._all.dictionary
        windows = dictionary.windows
        if self._some is not self._all:
            # All the data can show terms that the search could not, and leaving those out would persist.
            fit = residuals_of(windows, species, *dictionary.rate(terms, weights))
            simple = sorted(monomials(self._variables, [species]), key=_simplest_first)
            affordable = set(simple[: LARGEST_POOL // len(windows)])
            with self._all.pool() as pool:
                terms, _, fit = _refit(pool, species, fit, terms, affordable, search(windows.experiment_count))
        return corrected_for_bias(fit, windows, dictionary.integrate(terms)), len(terms)

    def _grow(self, pool: Pool, species: int, search: Search) -> tuple[list[Term], Floats, Residuals]:
        windows = self._some.dictionary.windows
        fit = before_any_fit(windows, species, search.caution)
        # Relaxation towards a level is in most laws, and neither of its two terms pays without the other.
        terms = sorted(monomials([species], []))
        previous = np.inf
        for stage in range(MOST_STAGES):
            # Early stages are lenient, as the terms that a stiff law needs pay only once all are in.
            lenient = search if stage > 1 else replace(search, share_gain=search.share_gain / 2)
            candidates = self._candidates(species, terms, stage)
            terms, weights, fit = _refit(pool, species, fit, terms, candidates, lenient)
            persistence = _clear_persistence(fit, windows)
            explained = stage >= 1 and persistence < NEGLIGIBLE_PERSISTENCE
            if explained or (stage >= 2 and persistence > STALLED * previous):
                break
            previous = persistence
        return terms, weights, fit

    def _candidates(self, species: int, terms: list[Term], stage: int) -> set[Term]:
        used = variables_in(terms) | {species}
        partners = self._variables if len(self._variables) <= FULL_QUADRATIC_VARIABLES else sorted(used)
        found = monomials(self._variables, partners)
        if stage >= 1:
            found |= saturations(partners)
        if stage >= 2:
            for term in terms:
                found |= relatives(term, partners, used if len(terms) < FEW_TERMS else variables_in([term]))
        return found


def _simplest_first(term: Term) -> tuple[int, Term]:
    return len(term), term


def _refit(
    pool: Pool,
    species: int,
    last: Residuals,
    terms: list[Term],
    candidates: set[Term],
    search: Search,
) -> tuple[list[Term], Floats, Residuals]:
    """Add to and drop from `terms`, with the windows weighted as the `last` fit suggests."""
    dictionary, order = pool.integrator.dictionary, pool.integrator.order
    windows = dictionary.windows
    whiten = last.whitening(windows)
    tried = terms + sorted(candidates - set(terms), key=_simplest_first)
    chosen, weights = select(
        Design(*pool.holding(tried), whiten[order]),
        (last.change * whiten)[order],
        kept=len(terms),
        least_gain=search.noise_gain * max(float(np.mean(last.noise * whiten**2)), LEAST_NOISE),
        least_share=search.share_gain,
        most=search.most_terms,
    )
    terms = [tried[k] for k in chosen]
    return terms, weights, residuals_of(windows, species, *dictionary.rate(terms, weights))


def _clear_persistence(fit: Residuals, windows: Windows) -> float:
    """The mean product of paired residuals; 0 if chance could well give it, in all cells and in each."""
    whitened = fit.unexplained / np.sqrt(fit.variance)
    products = whitened[windows.first] * whitened[windows.second]
    sums = np.bincount(windows.experiment[windows.first], products)
    cell = windows.cell[windows.first]
    in_one_cell = np.bincount(cell, products) > CLEAR_IN_CELL * np.sqrt(np.bincount(cell, products**2))
    if sums.sum() > np.linalg.norm(sums) or in_one_cell.any():
        return float(np.abs(np.bincount(cell, products)).sum() / len(products))
    return 0.0
