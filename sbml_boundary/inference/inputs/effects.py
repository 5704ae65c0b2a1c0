"""Each species' effect, as `inference/effect.py` defines it, from posterior draws of an input on that species."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.effect import beyond_refitting, effect, fit_weights
from sbml_boundary.inference.inputs.additions import Additions
from sbml_boundary.inference.inputs.linearised import Linearised
from sbml_boundary.inference.statistics.posterior import FAILURES, means_of

_DRAWS = 60
_SEED = 0  # the draws only integrate, so the test has no seed of its own
_FEWEST_TIMES = 3  # in some experiment; fewer show no rate, and so bound no share of one


@dataclass(frozen=True)
class Effect:
    estimate: float
    low: float
    high: float
    shift: float = 0.0  # the most that the input changes a reading, as a share of its observable's size


def effects(fit: Linearised, more: Additions, level: float) -> list[Effect]:
    """A species that has no input in the fit gets the largest one that the data would let pass."""
    samples, iterate, random = _Samples(fit, level), fit.iterate, np.random.default_rng(_SEED)
    found = [Effect(0.0, 0.0, 1.0)] * len(more.sizes)
    if iterate.hosts:
        best, drawn = map(fit.inputs_at_knots, (means_of(fit.regression), fit.regression.draw(_DRAWS, random)))
        for k, host in enumerate(iterate.hosts):
            found[host] = samples.effect_on(host, best[:, k], drawn[:, k])
    # Nothing pins down the rate of a species that no reading holds, so no share of that rate is ruled out.
    others = [k for k, name in enumerate(fit.model.species) if k not in iterate.hosts and name in fit.problem.measured]
    for host, term in zip(others, fit.further_inputs(others), strict=True):
        largest = more.sizes[host, np.argmax(np.cumsum(more.chances[host]) > 1 - level)]
        with suppress(*FAILURES):
            own, shared = term.draw(largest / np.exp(iterate.components[host]), _DRAWS, np.random.default_rng(_SEED))
            shapes = fit.shapes([host])
            drawn = shapes[0][:, 0] @ own + shapes[1][:, 0] @ shared
            found[host] = samples.effect_on(host, 0 * drawn[..., :1], drawn)
    return found


class _Samples:
    """The times of the readings, in all experiments side by side."""

    def __init__(self, fit: Linearised, level: float) -> None:
        self.fit, self.level, mesh = fit, level, fit.iterate.mesh
        self.steps = np.unique(mesh.step_of_point)
        self.experiment = mesh.experiment[self.steps]
        self.position = np.arange(len(self.steps)) - np.searchsorted(self.experiment, self.experiment)
        shares = mesh.hats(fit.iterate.input_prior.knots)
        self._at = shares[self.steps, -1]
        parts = np.split(shares.mean(axis=1) * (mesh.width * ~mesh.resting)[:, None], mesh.offsets[1:-1])
        sums = np.vstack([each.cumsum(axis=0) for each in parts])[self.steps]
        self._so_far = sums / sums.sum(axis=1, keepdims=True).clip(1e-300)

    def effect_on(self, host: int, best: Floats, drawn: Floats) -> Effect:
        """From inputs (experiments, knots, draws). Rates, levels and inputs are taken in units of each magnitude."""
        fit, about, iterate = self.fit, self.fit.collocation, self.fit.iterate
        best, drawn, sparsity = (
            best / iterate.magnitudes[host],
            drawn / iterate.magnitudes[host],
            iterate.system.sparsity,
        )
        # Readings fix an input's average so far, and hardly its value at one moment. Where they fix neither, as between
        # the first close samples, the estimate is the prior's and is left out.
        draws, averages = self._sampled(self._at, drawn), self._sampled(self._so_far, drawn)
        average, margin = averages.mean(axis=0), ndtri(1 - self.level / 2) * averages.std(axis=0)
        is_shown = (abs(average) > margin) | (abs(draws.mean(axis=0)) > ndtri(1 - self.level / 2) * draws.std(axis=0))
        shown = self._sampled(self._at, best) * is_shown
        least = np.sign(average) * (abs(average) - margin).clip(0)

        rate = about.rates[self.steps, -1, host] + shown[0]
        values = (iterate.path[self.steps, -1] / iterate.magnitudes).T[
            sparsity.jacobian[1][sparsity.jacobian[0] == host]
        ]
        slopes = about.by_state[self.steps, -1].T[sparsity.jacobian[0] == host]
        inputs = np.vstack([shown, least, draws])
        by_constants = about.by_constants[self.steps, -1].T[sparsity.by_constants[0] == host]
        # A constant that other rates hold too cannot be refitted for this one alone, so it excuses no bound.
        rows, columns = sparsity.by_constants
        is_own = np.bincount(columns)[columns[rows == host]] == 1
        by_constants = by_constants[by_constants.any(axis=1) & (is_own | (host in iterate.hosts))]
        if len(self.steps) > 2 * len(by_constants):  # with fewer samples, constants could mimic any input at all
            inputs = beyond_refitting(inputs, by_constants, fit_weights(rate, values, slopes, self.position))
        estimate, low, *others = effect(inputs, rate - inputs[0], values, slopes, self.position)
        high = float(np.quantile(others, 1 - self.level / 2)) if self.position.max() >= _FEWEST_TIMES - 1 else 1.0
        if host not in iterate.hosts:
            return Effect(0.0, 0.0, high)
        shifts = fit.input_shifts([iterate.hosts.index(host)])[:, 0] * fit.noise.deviation / iterate.model.noise.sizes
        return Effect(estimate, min(low, estimate), max(high, estimate), float(abs(shifts).max()))

    def _sampled(self, shares: Floats, at_knots: Floats) -> Floats:
        """(draws, samples)."""
        return (shares[:, None] @ at_knots[self.experiment])[:, 0].T
