"""What one more hidden input would add to a fit, estimated in the linearised problem."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy.special import log_softmax, logsumexp

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.inputs.linearised import Linearised
from sbml_boundary.inference.statistics.components import DEEPEST
from sbml_boundary.inference.statistics.priors import log_prior_of_hosts

_GRID = np.linspace(-DEEPEST, DEEPEST, 9)  # of the logarithm of an input's size, about the typical one


@dataclass(frozen=True, eq=False)
class Additions:
    """For each species, one more input on it."""

    before: float  # the log posterior without it
    log_posterior: Floats
    sizes: Floats  # (species, grid)
    chances: Floats  # the posterior of those sizes

    def best_host(self, barred: Collection[int]) -> int | None:
        values = np.where(np.isin(np.arange(len(self.sizes)), list(barred)), -np.inf, self.log_posterior)
        return int(values.argmax()) if values.max() > self.before else None

    def best_size(self, host: int) -> float:
        return float(self.sizes[host, self.chances[host].argmax()])


def additions(fit: Linearised) -> Additions:
    """In the linearised problem, with the size integrated out on a grid. Species that have an input get -inf."""
    iterate, species = fit.iterate, len(fit.iterate.model.species)
    sizes = iterate.input_prior.typical[:, None] * np.exp(_GRID)
    components = iterate.model.components
    weights = log_softmax([components.log_prior(np.full(len(components.each), each))[0] for each in _GRID])
    factors, others = np.full(sizes.shape, -np.inf), [host for host in range(species) if host not in iterate.hosts]
    for host, term in zip(others, fit.further_inputs(others), strict=True):
        factors[host] = [term.log_bayes_factor(size) for size in sizes[host] / np.exp(iterate.components[host])]
    factors[np.isnan(factors)] = -np.inf
    total = logsumexp(factors + weights, axis=1)
    prior = log_prior_of_hosts(min(len(iterate.hosts) + 1, species), species)
    return Additions(
        fit.log_posterior,
        fit.log_evidence + prior + total,
        sizes,
        np.nan_to_num(np.exp(factors + weights - total[:, None])),
    )
