"""First guesses at a hidden species: something that one law makes and that decays, so that it lags behind that law."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.paths.mesh import SLOPES, Mesh
from sbml_boundary.inference.fit.proposals.candidate import Candidate
from sbml_boundary.inference.fit.proposals.mechanism import Factors
from sbml_boundary.inference.fit.proposals.prices import price_of_law
from sbml_boundary.inference.fit.proposals.terms import law_along, laws_among, responses_to
from sbml_boundary.inference.fit.statistics.regression import Posterior

_LIFETIMES = 8  # between the first step in time and the length of an experiment
_STARTS = (0.1, 1.0, 4.0)  # times the level that the typical start would sustain
_RIDGE = 1e-4
_INPUT_LEFT = 1 / 3


@dataclass(frozen=True, eq=False)
class Seed:
    source: Factors
    lifetime: float
    path: Floats  # (steps, 3), in the unit in which it would equal its source at rest
    score: float
    bound: float  # how much of its source's factors one such unit holds; 0 if it takes none of them


def lagging(mesh: Mesh, sources: Floats, lifetime: float, starts: Floats | float) -> Floats:
    """The solution of h' = (source - h) / lifetime for each of the sources (steps, 3, any)."""
    rates = mesh.width[:, None, None] / lifetime
    inverse = np.linalg.inv(SLOPES + rates * np.eye(3))
    path, carry = inverse @ (rates * sources), (inverse @ SLOPES.sum(axis=1))[..., None]
    opening = set(mesh.offsets)
    for step in range(len(mesh)):
        path[step] += carry[step] * (starts if step in opening else path[step - 1, -1])
    return path


def lifetimes(candidate: Candidate) -> Floats:
    mesh, knots = candidate.fit.guess.mesh, candidate.fit.guess.input_prior.knots
    span = max(mesh.end[~mesh.resting].max() - knots[0], np.finfo(float).tiny)
    return np.geomspace(knots[1] - knots[0] if len(knots) > 1 else span / 100, span, _LIFETIMES)


def with_weak_inputs(candidate: Candidate, targets: Sequence[str]) -> Posterior:
    """For scoring first guesses, which are too rough to replace the whole of the inputs on the targets."""
    return Posterior(candidate.fit.for_comparing_inputs(), candidate.shrunk(candidate.inputs, targets, _INPUT_LEFT))


def seeds(candidate: Candidate, targets: Sequence[str]) -> tuple[list[Seed], list[Seed]]:
    """Those that bind their source, and those that it only drives: for each source the best, and best first.

    A seed's score is how well it replaces the inputs, if it may act on each target by itself or together with it.
    """
    fit, mesh = candidate.fit, candidate.fit.guess.mesh
    species = [name for name in candidate.given.kinetics.state if candidate.levels[name].any()]
    laws = laws_among(species, targets)
    sources = np.stack([law_along(candidate, law) for law in laws], axis=-1)
    typical = np.maximum(np.median(sources[mesh.offsets[:-1], 0], axis=0), 0.01 * sources.mean(axis=(0, 1)))
    posterior = with_weak_inputs(candidate, targets)
    binders = [k for k, law in enumerate(laws) if {*law} & {*targets}]

    def projected(responses: Floats) -> list[Floats]:
        """From (experiments, points, laws, columns), as `Posterior.projected` with the axes (laws, columns, ...)."""
        found = posterior.projected(responses.reshape(*responses.shape[:2], -1))
        return [each.T.reshape(*responses.shape[2:], -1) for each in found]

    def on_targets(rates: Floats, bound: bool = False) -> list[Floats]:
        each = [responses_to(candidate, name, rates * candidate.levels[name][..., None] ** bound) for name in targets]
        return projected(np.stack(each, axis=-1))

    def on_factors(rates: Floats) -> list[Floats]:
        """Of taking each binding law's factors away at its rate."""
        responses = np.zeros((*fit.regression.target.shape, len(binders), 1))
        for name in species:
            if counts := {place: laws[k].count(name) for place, k in enumerate(binders) if name in laws[k]}:
                taken = -rates[..., list(counts)] * list(counts.values())
                responses[:, :, list(counts), 0] += responses_to(candidate, name, taken)
        return projected(responses)

    ones = sources[..., :1]
    plain = _joined(on_targets(sources), on_targets(ones), on_targets(ones, bound=True))
    prices = np.array([price_of_law(law, len(species)) for law in laws])
    found: list[Seed] = []
    for lifetime in lifetimes(candidate):
        made, left = lagging(mesh, sources, lifetime, 0.0), lagging(mesh, 0 * ones, lifetime, 1.0)
        acting = [_joined(on_targets(each), on_targets(each, bound=True)) for each in (made, left)]
        binding = on_factors((sources - made)[..., binders] / lifetime), on_factors(-left * typical[binders] / lifetime)
        for start in _STARTS:
            paths = (made + start * typical * left).clip(1e-6 * typical)
            lagged = [a + start * typical[:, None, None] * b for a, b in zip(*acting, strict=True)]
            scores = _regressed(_joined(plain, lagged))[0] - prices
            found += [Seed(law, lifetime, paths[..., k], scores[k], 0.0) for k, law in enumerate(laws)]
            taken = [a + start * b for a, b in zip(*binding, strict=True)]
            scores, amounts = _regressed(_joined(taken, [each[binders] for each in lagged]))
            found += [
                Seed(laws[k], lifetime, paths[..., k], score - prices[k], amount)
                for k, score, amount in zip(binders, scores, amounts, strict=True)
                if amount > 0
            ]
    best = {(each.source, each.bound > 0): each for each in sorted(found, key=lambda each: each.score)}
    ranked = sorted(best.values(), key=lambda each: -each.score)
    return [each for each in ranked if each.bound], [each for each in ranked if not each.bound]


def _joined(*blocks: list[Floats]) -> list[Floats]:
    count = max(len(block[0]) for block in blocks)
    return [
        np.concatenate([np.broadcast_to(each, (count, *each.shape[1:])) for each in parts], axis=1)
        for parts in zip(*blocks, strict=True)
    ]


def _regressed(columns: list[Floats]) -> tuple[Floats, Floats]:
    """For each law: the gain in log likelihood, and the first column's coefficient."""
    whitened, explained, target = columns
    gram = whitened @ whitened.swapaxes(1, 2)
    floor = 1e-9 * np.einsum("sii->si", gram) + 1e-300
    gram -= explained @ explained.swapaxes(1, 2)
    diagonal = np.einsum("sii->si", gram)
    diagonal += _RIDGE * abs(diagonal) + floor
    coefficients = np.nan_to_num(np.linalg.solve(gram, target))
    return (target * coefficients).sum(axis=(1, 2)) / 2, coefficients[:, 0, 0]
