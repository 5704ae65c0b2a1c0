"""Each species' effect, as `inference/effect.py` defines it, from posterior draws of an input on that species."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from sbml_boundary.inference.effect import beyond_refitting, effect, fit_weights
from sbml_boundary.inference.fit.linearised import Linearised
from sbml_boundary.inference.fit.search import SIZES, Search
from sbml_boundary.inference.fit.statistics.regression import Posterior

_DRAWS = 60
_SEED = 0  # the draws only integrate, so the test has no seed of its own


@dataclass(frozen=True)
class Effect:
    estimate: float
    low: float
    high: float


def effects(fit: Linearised, search: Search, level: float) -> list[Effect]:
    """A species that has no input in the fit gets the largest one that the data would let pass."""
    guess, about, mesh = fit.guess, fit.collocation, fit.guess.mesh
    steps = np.unique(mesh.step_of_point)
    experiment = mesh.experiment[steps]
    position = np.arange(len(steps)) - np.searchsorted(experiment, experiment)
    shares = mesh.hats(guess.input_prior.knots)[steps, -1]
    values = guess.path[steps, -1].T
    merits = search.additions(guess.inputs)

    found = []
    for host in range(search.species):
        if host in guess.inputs:
            posterior = fit.posterior
        else:
            chances = np.cumsum(softmax(merits[host].clip(-1e300)))
            posterior = Posterior(fit.regression, {**guess.inputs, host: SIZES[np.argmax(chances > 1 - level)]})
        place = list(posterior.inputs).index(host)
        mean, draws = (
            np.einsum("sk,skd->ds", shares, fit.inputs_at_knots(each, list(posterior.inputs))[experiment, place])
            for each in (posterior.mean(), posterior.draw(_DRAWS, np.random.default_rng(_SEED)))
        )
        known = about.rates[steps, -1, host]
        slopes = (about.jacobian[steps, -1, host] * guess.sizes[host] / guess.sizes).T
        rate = known + mean[0] * (host in guess.inputs)
        weights = fit_weights(rate, values, slopes, position)
        by_constants = about.rates_by_slots[steps, -1, host].T[guess.system.slot_is_constant]
        mean, draws = (beyond_refitting(each, by_constants, weights) for each in (mean, draws))
        fitted = rate - mean[0] if host in guess.inputs else known
        # Whatever the data leave open makes a draw larger, so the lower end counts only its part along the estimate.
        along = (draws * weights**2) @ mean[0] / max(((mean[0] * weights) ** 2).sum(), 1e-300)
        least = np.maximum(np.quantile(along, level / 2), 0) * mean
        estimate, low = effect(np.vstack([mean, least]), fitted, values, slopes, position)
        high = float(np.quantile(effect(draws, fitted, values, slopes, position), 1 - level / 2))
        found.append(Effect(estimate, low, max(high, estimate)) if host in guess.inputs else Effect(0.0, 0.0, high))
    return found
