"""Each species' effect, as `inference/effect.py` defines it, from posterior draws of an input on that species."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, softmax

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.effect import beyond_refitting, effect, fit_weights
from sbml_boundary.inference.fit.linearised import Linearised
from sbml_boundary.inference.fit.search import SIZES, Search
from sbml_boundary.inference.fit.statistics.regression import Posterior

_DRAWS = 60
_SEED = 0  # the draws only integrate, so the test has no seed of its own
_FEWEST_TIMES = 3  # in some experiment; fewer show no rate, and so bound no share of one
# The effect allows a species' constants any values at all, where the fit holds them to their priors and to the other
# species' data. So what the fit needs of an input overstates it. benchmarks/coverage.py measures the outcome.
_LOWER_END_SHARE = 0.1


@dataclass(frozen=True)
class Effect:
    estimate: float
    low: float
    high: float
    shift: float = 0.0  # the most that the input changes a reading, as a share of its observable's size


def effects(fit: Linearised, search: Search, level: float) -> list[Effect]:
    """A species that has no input in the fit gets the largest one that the data would let pass."""
    samples, merits, found = _Samples(fit, level), search.additions(fit.guess.inputs), []
    for host in range(search.species):
        posterior = fit.posterior
        if host not in fit.guess.inputs:
            chances = np.cumsum(softmax(merits[host].clip(-1e300)))
            posterior = Posterior(fit.regression, {**fit.guess.inputs, host: SIZES[np.argmax(chances > 1 - level)]})
        found.append(samples.effect_on(host, posterior))
    return found


class _Samples:
    """The times of the readings, in all experiments side by side."""

    def __init__(self, fit: Linearised, level: float) -> None:
        self.fit, self.level, mesh = fit, level, fit.guess.mesh
        self.steps = np.unique(mesh.step_of_point)
        self.experiment = mesh.experiment[self.steps]
        self.position = np.arange(len(self.steps)) - np.searchsorted(self.experiment, self.experiment)
        shares = mesh.hats(fit.guess.input_prior.knots)
        self._at = shares[self.steps, -1]
        parts = np.split(shares.mean(axis=1) * (mesh.width * ~mesh.resting)[:, None], mesh.offsets[1:-1])
        sums = np.vstack([each.cumsum(axis=0) for each in parts])[self.steps]
        self._so_far = sums / sums.sum(axis=1, keepdims=True).clip(1e-300)

    def effect_on(self, host: int, posterior: Posterior) -> Effect:
        fit, about, guess = self.fit, self.fit.collocation, self.fit.guess
        hosts = list(posterior.inputs)
        best, drawn = (
            fit.inputs_at_knots(each, hosts)[:, hosts.index(host)]
            for each in (posterior.mean(), posterior.draw(_DRAWS, np.random.default_rng(_SEED)))
        )
        # Readings fix an input's average so far, and hardly its value at one moment. Where they fix neither, as between
        # the first close samples, the estimate is the prior's and is left out.
        draws, averages = self._sampled(self._at, drawn), self._sampled(self._so_far, drawn)
        average, margin = averages.mean(axis=0), ndtri(1 - self.level / 2) * averages.std(axis=0)
        is_shown = (abs(average) > margin) | (abs(draws.mean(axis=0)) > ndtri(1 - self.level / 2) * draws.std(axis=0))
        shown = self._sampled(self._at, best) * is_shown * (host in guess.inputs)
        least = _LOWER_END_SHARE * np.sign(average) * (abs(average) - margin).clip(0)

        rate = about.rates[self.steps, -1, host] + shown[0]
        values = guess.path[self.steps, -1].T
        slopes = (about.jacobian[self.steps, -1, host] * guess.sizes[host] / guess.sizes).T
        inputs = np.vstack([shown, least, draws])
        by_constants = about.rates_by_slots[self.steps, -1, host].T[guess.system.slot_is_constant]
        by_constants = by_constants[by_constants.any(axis=1)]
        if len(self.steps) > 2 * len(by_constants):  # with fewer samples, constants could mimic any input at all
            inputs = beyond_refitting(inputs, by_constants, fit_weights(rate, values, slopes, self.position))
        estimate, low, *others = effect(inputs, rate - inputs[0], values, slopes, self.position)
        high = float(np.quantile(others, 1 - self.level / 2)) if self.position.max() >= _FEWEST_TIMES - 1 else 1.0
        if host not in guess.inputs:
            return Effect(0.0, 0.0, high)
        responses = about.responses(guess.input_prior.knots)[:, host]
        shifts = (responses * best[fit.problem.points.experiment, :, 0]).sum(axis=1) / guess.noise.sizes
        return Effect(estimate, min(low, estimate), max(high, estimate), float(abs(shifts).max()))

    def _sampled(self, shares: Floats, at_knots: Floats) -> Floats:
        """(draws, samples)."""
        return np.einsum("sk,skd->ds", shares, at_knots[self.experiment])
