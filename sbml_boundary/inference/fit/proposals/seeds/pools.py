"""A first guess at a hidden form into which several suspects pass, and from which it returns to some of them.

Its level is a weighted sum of lags behind the suspects. The readings are linear in those weights if the shares that
return to each suspect are given, and the other way round, so the two are fitted in turn.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.proposals.candidate import Candidate
from sbml_boundary.inference.fit.proposals.mechanism import Reaction
from sbml_boundary.inference.fit.proposals.prices import PRICE_OF_A_CHANGE
from sbml_boundary.inference.fit.proposals.seeds.exchange import Exchange, best_first
from sbml_boundary.inference.fit.proposals.seeds.lags import lagging, lifetimes, with_weak_inputs
from sbml_boundary.inference.fit.proposals.terms import responses_to
from sbml_boundary.inference.fit.statistics.regression import Posterior

_TURNS = 4
_RIDGE = 1e-4
_LEAST_LEVEL = 1e-3  # of the highest: a start is fitted as a logarithm, and so cannot be zero
_LEAST_LOSS = 0.05  # a smaller share that returns to no suspect gets no reaction


def pools(candidate: Candidate, targets: Sequence[str]) -> list[Exchange]:
    """Best first."""
    targets = [name for name in targets if candidate.levels[name].any()]
    if len(targets) < 2:
        return []
    mesh, posterior, found = candidate.fit.guess.mesh, with_weak_inputs(candidate, targets), []
    volumes = candidate.volumes
    amounts = np.stack([candidate.levels[name] * volumes[name] for name in targets], axis=-1)
    taken = [-responses_to(candidate, name, candidate.levels[name][..., None]) for name in targets]
    for lifetime in lifetimes(candidate):
        from_start = lagging(mesh, 0 * amounts[..., :1], lifetime, 1.0)
        lags = np.concatenate([lagging(mesh, amounts, lifetime, 0.0), from_start], axis=-1)
        returned = [responses_to(candidate, name, lags / volumes[name]) for name in targets]
        problem = _Bilinear(posterior, np.concatenate(taken + returned, axis=-1) / lifetime)
        for first_shares in (np.full(len(targets), 1 / len(targets)), *np.eye(len(targets))):
            weights, shares, gain = problem.solved(first_shares)
            if weights.any() and shares.any():
                path = lags @ weights / volumes[targets[0]]
                reactions = _reactions(candidate.next_hidden, targets, weights[:-1], shares, lifetime)
                score = gain - PRICE_OF_A_CHANGE * len(reactions)
                found.append(Exchange(targets[0], path.clip(_LEAST_LEVEL * path.max()), reactions, score))
    return best_first(found)


def _reactions(
    hidden: str, targets: Sequence[str], weights: Floats, shares: Floats, lifetime: float
) -> tuple[Reaction, ...]:
    loss = 1 - shares.sum()
    found = [Reaction((hidden,), ((hidden, -1.0),), loss / lifetime)] if loss > _LEAST_LOSS else []
    for name, weight, share in zip(targets, weights, shares, strict=True):
        found.append(Reaction((name,), ((name, -1.0), (hidden, 1.0)), weight / lifetime))
        found.append(Reaction((hidden,), ((hidden, -1.0), (name, 1.0)), share / lifetime))
    return tuple(each for each in found if each.constant > 0)


class _Bilinear:
    """The columns are what leaves each of n targets, and then for each target the return of n lags and of the start."""

    def __init__(self, posterior: Posterior, columns: Floats) -> None:
        whitened, explained, self._target = posterior.projected(columns)
        self._gram = whitened.T @ whitened - explained.T @ explained

    def solved(self, shares: Floats) -> tuple[Floats, Floats, float]:
        """The weights of the lags and the start, the shares, and the gain in log likelihood."""
        n = len(shares)
        weights, gain = self._weights(shares)
        for _ in range(_TURNS if weights.any() else 0):
            design = np.vstack([np.zeros((n, n)), np.kron(np.eye(n), weights[:, None])])
            shares = self._non_negative(design, np.pad(weights[:n], (0, n * (n + 1))))[0]
            shares /= max(shares.sum(), 1)
            weights, gain = self._weights(shares)
        return weights, shares, gain

    def _weights(self, shares: Floats) -> tuple[Floats, float]:
        n = len(shares)
        design = np.vstack([np.eye(n, n + 1), np.kron(shares[:, None], np.eye(n + 1))])
        return self._non_negative(design, np.zeros(len(design)))

    def _non_negative(self, design: Floats, offset: Floats) -> tuple[Floats, float]:
        """The best x ≥ 0 where the columns' coefficients are `design @ x + offset`, and its gain."""
        gram, target = design.T @ self._gram @ design, design.T @ (self._target - self._gram @ offset)
        norms = np.sqrt(np.where(np.diag(gram) > 0, np.diag(gram), np.inf))
        try:
            root = np.linalg.cholesky(gram / np.outer(norms, norms) + _RIDGE * np.eye(len(gram)))
            found = nnls(root.T, np.linalg.solve(root, target / norms))[0] / norms
        except (np.linalg.LinAlgError, RuntimeError, ValueError):  # rounding, no convergence, or an overflow
            found = np.zeros(len(gram))
        coefficients = design @ found + offset
        return found, float(coefficients @ (self._target - self._gram @ coefficients / 2))
