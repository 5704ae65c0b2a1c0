"""Find the few terms of one species' rate, by adding, removing and exchanging them while the evidence rises."""

from collections.abc import Collection, Iterator

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.equations.integrals import Integrals
from sbml_boundary.inference.equations.relevance import Fit, Regression, fit_terms, gains
from sbml_boundary.inference.equations.terms import Term
from sbml_boundary.inference.numerics import TINY

MOST_TERMS = 20  # a longer equation would not be read
_WINDOWS_PER_TERM = 3  # with fewer, terms fit the noise
_ROUNDS = 3  # of weighting and searching; the terms seldom change after the second
_POOL = 200  # monomials to eliminate from, as that costs their cube
_RIDGE = 1e-6  # keeps the pool's normalised columns invertible
_SCEPTICISM = 2  # log odds against a term, beyond those of being one among so many
_CLEAR_RISE = 0.5  # in log evidence, for a step to be taken; smaller ones would wander among equals
_BEYOND_DOUBT = 100  # standard deviations, past which a term's removal is not even tried
_TRIED_TO_PRUNE, _TRIED_TO_SWAP, _TRIED_TO_ADD = 2, 4, 3  # the likeliest few, since each trial is a fit
_BARELY_SATURATED = 10  # K over the typical value, at which a linear term tries a saturating form
_CLEAR_GAIN = 20  # variances by which a new term must lower the sum of squares, roughly
_FIRST_SATURATIONS = (0.3, 3.0)  # trial values of K, relative to the variable's typical value
_FIRST_FLOOR = 1e-4  # the first round seeks the main terms only
# A fit that leaves less than this share of the change counts as only so many windows: the rest may be a solver's error.
_NEARLY_EXACT, _NEARLY_EXACT_WINDOWS = 3e-3, 25
_LEAST_SIGNAL = 0.01  # of the squared change counts as signal, however noisy it seems
_FIRST_MISFIT = 0.1  # of the fastest squared change is expected to stay unexplained at first
_MOST_CORRELATION = 0.9  # between neighbouring residuals: past this they would count for next to nothing
_PRECISION = 1e-7  # of a value; solvers are no more exact, let alone instruments
_STAGES, _FEWEST_IN_STAGE = 8, 15  # parts of an experiment with a variance of their own, and windows to estimate it


def find_equation(integrals: Integrals, species: str, expected: Collection[Term]) -> tuple[Regression, Fit]:
    """`expected` are the model's terms. Any other term was picked from many, and needs more evidence."""
    change = integrals.change(species)
    regression = _first_weighting(integrals, species)
    terms: list[Term] = []
    for attempt in range(_ROUNDS):
        search = _Search(regression, expected)
        starts = [terms] if attempt else [[], search.survivors(), *[list(expected)] * bool(expected)]
        fit = max(map(search.climb, starts), key=search.score)
        settled, terms = attempt > 0 and set(fit.terms) == set(terms), fit.terms
        error = sum((k * integrals.error(term) for term, k in zip(terms, fit.coefficients, strict=True)), 0 * change)
        regression = _reweighted(integrals, species, fit.residuals / regression.weights, error)
        if settled:
            break
    search = _Search(regression, expected)
    return regression, search.pruned(fit_terms(regression, terms))


def persistence(integrals: Integrals, residuals: Floats) -> float:
    """The correlation of neighbouring windows' residuals: near 0 for noise, near 1 for a misfit."""
    neighbours = integrals.experiment[1:] == integrals.experiment[:-1]
    return float((residuals[1:] * residuals[:-1]) @ neighbours / (residuals @ residuals + TINY))


class _Search:
    def __init__(self, regression: Regression, expected: Collection[Term]) -> None:
        self.regression, self.expected = regression, expected
        integrals = regression.integrals
        self.design = integrals.design * regression.weights[:, None]
        self.squared_norms = np.sum(self.design**2, axis=0)
        self.penalty = np.log(len(integrals.monomials)) + _SCEPTICISM  # log odds against any one term
        self.visited: set[frozenset[Term]] = set()
        self.most = min(MOST_TERMS, len(regression.target) // _WINDOWS_PER_TERM)

    def score(self, fit: Fit) -> float:
        parameters = sum(1 + bool(term.saturates_in) for term in fit.terms if term not in self.expected)
        return fit.log_evidence - self.penalty * parameters

    def survivors(self) -> list[Term]:
        """What is left of very many monomials when the least useful go first. Some terms only help jointly."""
        target = self.regression.target
        norms = np.sqrt(np.where(self.squared_norms > 0, self.squared_norms, 1))
        likeness = np.abs(target @ self.design) / norms
        likeness[: len(self.regression.integrals.names) + 1] = np.inf
        pool = np.argsort(-likeness, kind="stable")[: min(_POOL, len(target) // _WINDOWS_PER_TERM)]
        columns = self.design[:, pool] / norms[pool]
        inverse = np.linalg.inv(np.linalg.qr(np.vstack([columns, _RIDGE * np.eye(len(pool))]), mode="r"))
        covariance, moments = inverse @ inverse.T, target @ columns
        while len(pool) > self.most // 2:
            worst = np.argmin((covariance @ moments) ** 2 / np.diag(covariance))
            keep = np.arange(len(pool)) != worst
            covariance = covariance - np.outer(covariance[worst], covariance[worst]) / covariance[worst, worst]
            covariance, moments, pool = covariance[np.ix_(keep, keep)], moments[keep], pool[keep]
        return [self.regression.integrals.monomials[k] for k in pool]

    def climb(self, terms: list[Term]) -> Fit:
        fit = self.pruned(fit_terms(self.regression, terms[: self.most]))
        for _ in range(2 * self.most):
            if frozenset(fit.terms) in self.visited:
                break
            self.visited.add(frozenset(fit.terms))
            better = next(
                (each for each in self._neighbours(fit) if self.score(each) > self.score(fit) + _CLEAR_RISE), None
            )
            if better is None:
                break
            fit = self.pruned(better)
        return fit

    def pruned(self, fit: Fit) -> Fit:
        while doubtful := [
            k for k in np.argsort(fit.significance)[:_TRIED_TO_PRUNE] if fit.significance[k] < _BEYOND_DOUBT
        ]:
            smaller = max((self._without(fit, k) for k in doubtful), key=self.score)
            if self.score(smaller) < self.score(fit):
                break
            fit = smaller
        return fit

    def _neighbours(self, fit: Fit) -> Iterator[Fit]:
        """The cheap moves come first."""
        if len(fit.terms) < self.most:
            grown = self._with_monomial(fit)
            yield grown
            for term in self._other_candidates(fit):
                yield fit_terms(self.regression, [*fit.terms, term])
            if len(grown.terms) < self.most:  # forward and backward rates may cancel, so that neither helps alone
                yield self.pruned(self._with_monomial(grown))
        for name in self.regression.integrals.names:  # weak saturation hides behind a square, or behind a vast K
            linear = Term((name,))
            saturating = Term((name,), name, half_saturation=_BARELY_SATURATED * self.regression.integrals.sizes[name])
            forms = (linear, saturating, Term((name, name)))
            if forms[2] in fit.terms or saturating in fit.terms and linear not in fit.terms:
                others = [term for term in fit.terms if term not in forms]
                yield self.pruned(fit_terms(self.regression, [*others, linear, saturating]))
        for k in np.argsort(fit.significance)[:_TRIED_TO_SWAP]:
            yield self._with_monomial(self._without(fit, k), barred=fit.terms[k])

    def _without(self, fit: Fit, k: int) -> Fit:
        return fit_terms(self.regression, fit.terms[:k] + fit.terms[k + 1 :])

    def _with_monomial(self, fit: Fit, barred: Term | None = None) -> Fit:
        monomials = self.regression.integrals.monomials
        ranked = (monomials[k] for k in np.argsort(-gains(fit, self.design, self.squared_norms), kind="stable"))
        best = next((term for term in ranked if term != barred and term not in fit.terms), None)
        return fit if best is None else fit_terms(self.regression, [*fit.terms, best])

    def _other_candidates(self, fit: Fit) -> list[Term]:
        """The most promising of the model's terms, and of the saturating forms of single variables and chosen terms."""
        integrals = self.regression.integrals
        products = dict.fromkeys([(name,) for name in integrals.names] + [term.factors for term in fit.terms])
        candidates = [
            Term(factors, name, half_saturation=relative * integrals.sizes[name])
            for factors in products
            for name in factors
            if factors.count(name) == 1  # x*x/(K + x) is only x - K*x/(K + x)
            for relative in _FIRST_SATURATIONS
        ]
        candidates = [term for term in [*self.expected, *candidates] if term not in fit.terms]
        columns = self.regression.columns(candidates)
        promise = gains(fit, columns, np.sum(columns**2, axis=0))
        return list(dict.fromkeys(candidates[k] for k in np.argsort(-promise) if promise[k] > fit.variance))[
            :_TRIED_TO_ADD
        ]


def _first_weighting(integrals: Integrals, species: str) -> Regression:
    """A wrong rate errs in proportion to a window's length, so late windows, where fluxes cancel, count little yet."""
    duration = integrals.integral(Term())
    noise = _by_stage(integrals, integrals.noise_in_change(species))
    signal = _by_stage(integrals, integrals.change(species) ** 2)
    squared_rate = np.max(np.maximum(signal - 2 * noise, _LEAST_SIGNAL * signal) / _by_stage(integrals, duration**2))
    weights = 1 / np.sqrt(noise + _FIRST_MISFIT * squared_rate * duration**2)
    return Regression(integrals, species, weights, redundancy=1.0, floor=_FIRST_FLOOR)


def _by_stage(integrals: Integrals, values: Floats) -> Floats:
    """The mean over the windows at the same stage of their experiments."""
    stage = (integrals.position * np.clip(len(values) // _FEWEST_IN_STAGE, 1, _STAGES)).astype(int)
    return (np.bincount(stage, values) / np.maximum(np.bincount(stage), 1))[stage]


def _reweighted(integrals: Integrals, species: str, residuals: Floats, error: Floats) -> Regression:
    """Windows at one stage of the experiments share a variance; each adds its own error of integration."""
    spread = _by_stage(integrals, residuals**2)
    numerical = error**2 + (_PRECISION * integrals.sizes[species]) ** 2
    weights = 1 / np.sqrt(spread + numerical)
    correlation = np.clip(persistence(integrals, residuals * weights), 0, _MOST_CORRELATION)
    redundancy = min((1 + correlation) / (1 - correlation), len(residuals) / (integrals.experiment[-1] + 1))
    if np.linalg.norm(residuals) < _NEARLY_EXACT * np.linalg.norm(integrals.change(species)):
        # The rest may be a solver's error, which terms would absorb bit by bit. A true term removes most of it.
        redundancy = max(redundancy, len(residuals) / _NEARLY_EXACT_WINDOWS)
    # The error of integration repeats in every experiment, so a term has to explain more than all of it together.
    floor = np.sum((error * weights) ** 2) / _CLEAR_GAIN + np.mean(numerical * weights**2)
    return Regression(integrals, species, weights, redundancy, float(floor))
