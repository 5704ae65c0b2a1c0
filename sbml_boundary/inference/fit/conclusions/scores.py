"""Each species' log odds of a hidden input."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.special import log_softmax, logsumexp

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.linearised import Linearised
from sbml_boundary.inference.fit.search import SIZES, Search, without
from sbml_boundary.inference.fit.selection import Tried, merit

_TELLING_SHARE = 0.3  # of what a species' known laws turn over: the typical input that matters
_UNSEEN_SIZES = SIZES[0] / np.array([100, 30, 10, 3])


def scores(
    fit: Linearised, search: Search, tried: Mapping[frozenset[int], Tried], gaps: Mapping[int, float], threshold: float
) -> Floats:
    """`gaps` says, for each species with an input, how far behind the best fit without it is.

    Any other species is scored by the better of its chances: beside those inputs, or in place of one.
    """
    inputs = fit.guess.inputs
    others = [host for host in range(search.species) if host not in inputs]
    # Had the odds been over the threshold, a full fit would have kept the input.
    found = _log_odds_of_inputs_that_matter(fit, search).clip(max=threshold)
    for host, gap in gaps.items():
        swaps = search.additions(without(inputs, [host])).max(axis=1)
        ahead = swaps[others].max(initial=search.merit(without(inputs, [host])))
        found = np.maximum(found, swaps - ahead - max(gap, 0))
    for hosts, each in tried.items():
        if len(new := list(hosts - inputs.keys())) == 1 and hosts > inputs.keys():  # which outranks the estimate
            found[new] = min(each.merit - merit(fit), 0)
        elif each.converged:
            found[list(hosts)] = found[list(hosts)].clip(each.merit - merit(fit))
    found[list(gaps)] = list(gaps.values())
    return found


def _log_odds_of_inputs_that_matter(fit: Linearised, search: Search) -> Floats:
    """For the species without one. Where little turns over, an input that matters may be too small for any reading."""
    guess, count, species = fit.guess, len(fit.guess.inputs), search.species
    if count == species:
        return np.full(species, -np.inf)
    turnover = np.median(abs(fit.collocation.jacobian[guess.mesh.step_of_point, -1, :species]).sum(axis=-1), axis=0)
    telling = (_TELLING_SHARE * turnover * guess.sizes[:species] / guess.input_prior.least_rate).clip(SIZES[0] / 3, 1)
    weights = log_softmax(-(np.log(np.append(_UNSEEN_SIZES, SIZES) / telling[:, None]) ** 2) / 2, axis=1)
    prior, factors = search.prior_odds(guess.inputs), search.gains(guess.inputs)
    found = logsumexp(np.pad(factors, [(0, 0), (len(_UNSEEN_SIZES), 0)]) + weights, axis=1) + prior
    return np.where(np.isin(np.arange(species), list(guess.inputs)), -np.inf, found)
