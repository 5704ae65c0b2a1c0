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
_FEWEST_TIMES = 3  # in some experiment; fewer show no rate, and so bound no share of one
_SHAPE_DOUBT = 0.5  # readings fix what an input adds up to far better than its value at one moment
_SEED = 0  # the draws only integrate, so the test has no seed of its own


@dataclass(frozen=True)
class Effect:
    estimate: float
    low: float
    high: float
    shift: float = 0.0  # the most that the input changes a reading, as a share of its observable's size


def effects(fit: Linearised, search: Search, level: float) -> list[Effect]:
    """A species that has no input in the fit gets the largest one that the data would let pass."""
    guess, about, mesh = fit.guess, fit.collocation, fit.guess.mesh
    steps = np.unique(mesh.step_of_point)
    experiment = mesh.experiment[steps]
    position = np.arange(len(steps)) - np.searchsorted(experiment, experiment)
    knots, points = guess.input_prior.knots, fit.problem.points
    shares = mesh.hats(knots)[steps, -1]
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
        best, drawn = posterior.mean(), posterior.draw(_DRAWS, np.random.default_rng(_SEED))
        at_knots = [fit.inputs_at_knots(each, list(posterior.inputs))[:, place] for each in (best, drawn)]
        mean, draws = (np.einsum("sk,skd->ds", shares, each[experiment]) for each in at_knots)
        known = about.rates[steps, -1, host]
        slopes = (about.jacobian[steps, -1, host] * guess.sizes[host] / guess.sizes).T
        rate = known + mean[0] * (host in guess.inputs)
        weights = fit_weights(rate, values, slopes, position)
        by_constants = about.rates_by_slots[steps, -1, host].T[guess.system.slot_is_constant]
        by_constants = by_constants[by_constants.any(axis=1)]
        if len(steps) > 2 * len(by_constants):  # with fewer samples, constants could mimic any input at all
            mean, draws = (beyond_refitting(each, by_constants, weights) for each in (mean, draws))
        fitted = rate - mean[0] if host in guess.inputs else known
        high = float(np.quantile(effect(draws, fitted, values, slopes, position), 1 - level / 2))
        high = high if position.max() >= _FEWEST_TIMES - 1 else 1.0
        if host not in guess.inputs:
            found.append(Effect(0.0, 0.0, high))
            continue
        # Whatever the data leave open makes a draw larger, so the lower end counts only its part along the estimate.
        own, shared = best.own_inputs[:, place, :, 0], best.shared_inputs[place, :, 0]
        along = np.tensordot(own, drawn.own_inputs[:, place], 2) + shared @ drawn.shared_inputs[place]
        least = max(np.quantile(along, level / 2) / ((own**2).sum() + shared @ shared), 0) * _SHAPE_DOUBT
        estimate, low = effect(np.vstack([mean, least * mean]), fitted, values, slopes, position)
        shifts = (about.responses(knots)[:, host] * at_knots[0][points.experiment, :, 0]).sum(axis=1)
        found.append(Effect(estimate, low, max(high, estimate), float(abs(shifts / guess.noise.sizes).max())))
    return found
