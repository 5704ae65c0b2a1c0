"""The posterior of one more term in a regression, at any size, without solving the regression again.

The term is σ X (O b + S a), with b drawn for each experiment and a once. Let w be the regression's shared coefficients,
in units in which their posterior is standard normal. The precision of (σb, σa, w) has the shape of an arrow, and either
b or w is integrated out first, whichever is the longer.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import lapack, solve_triangular

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.statistics.blocks import diagonals
from sbml_boundary.inference.statistics.regression import JITTER, Regression

_FEW = 2  # so many times as long as (a, w) may b be, and still not be integrated out first


def further_terms(regression: Regression, design: Floats, own: Floats, shared: Floats) -> Iterator[FurtherTerm]:
    """`design` has each term's X as (points, terms, knots); O and S are (experiments, terms, knots, shapes)."""
    blocks, (_, terms, knots) = regression.experiments, design.shape
    whitened = blocks.split(regression.whitening.times(design.reshape(len(design), -1)))
    known = blocks.split(regression.shared), blocks.split(regression.whitened_residuals[:, None])
    grams, crosses = [], []
    for x, explained, *others in zip(whitened, regression.own, *known, strict=True):
        both = (each.reshape(*each.shape[:2], terms, knots) for each in (x, explained.swapaxes(1, 2) @ x))
        whole, taken = (each.transpose(0, 2, 3, 1) @ each.transpose(0, 2, 1, 3) for each in both)
        grams.append(whole - taken + JITTER * diagonals(whole)[..., None] * np.eye(knots))
        cross = np.concatenate([x.swapaxes(1, 2) @ each for each in others], axis=2)
        crosses.append(cross.reshape(len(x), terms, knots, -1))
    gram, cross = blocks.by_block(grams), blocks.by_block(crosses)
    is_few = len(own) * own.shape[3] <= _FEW * (shared.shape[3] + cross.shape[3])
    for k in range(terms):
        yield (_WithFewExperiments if is_few else _WithManyExperiments)(
            gram[:, k], cross[:, k], own[:, k], shared[:, k]
        )


class FurtherTerm:
    def __init__(self, gram: Floats, cross: Floats, own: Floats, shared: Floats) -> None:
        """For each experiment: X'K⁻¹X with w given, and X' times the columns of w and the residuals."""
        by_own, by_shared = own.swapaxes(1, 2), shared.reshape(-1, shared.shape[2]).T
        with_shared = gram @ shared
        self._own, self._between = by_own @ gram @ own, by_own @ with_shared
        self._shared = by_shared @ with_shared.reshape(by_shared.T.shape)
        self._own_cross, self._shared_cross = by_own @ cross, by_shared @ cross.reshape(-1, cross.shape[2])
        self._prepare()

    def log_bayes_factor(self, size: float) -> float:
        """What the term adds to the log evidence."""
        root, pull, outside = self._factorised(size)
        return float(outside + pull @ pull / 2 - np.log(root.diagonal()).sum()) if len(root) else -np.inf

    def draw(self, size: float, count: int, random: np.random.Generator) -> tuple[Floats, Floats]:
        """σb (experiments, shapes, draws) and σa (shapes, draws), from their posterior."""
        root, pull, _ = self._factorised(size)
        if not len(root):
            raise np.linalg.LinAlgError
        noise = random.standard_normal((len(root), count))
        return self._parts(size, solve_triangular(root, pull[:, None] + noise, trans="T", lower=True), random)

    def _factorised(self, size: float) -> tuple[Floats, Floats, float]:
        """L, L⁻¹g and what else counts to the Bayes factor. L is empty where rounding has swamped the prior."""
        precision, slope, outside = self._remaining(size)
        root, failed = lapack.dpotrf(precision.T, lower=True, clean=False, overwrite_a=True)
        return (np.empty(0), slope, outside) if failed else (root, lapack.dtrtrs(root, slope, lower=True)[0], outside)

    def _prepare(self) -> None:
        raise NotImplementedError

    def _remaining(self, size: float) -> tuple[Floats, Floats, float]:
        """The precision and the slope g of what is not integrated out, and the rest of the log Bayes factor."""
        raise NotImplementedError

    def _parts(self, size: float, remaining: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
        raise NotImplementedError


class _WithFewExperiments(FurtherTerm):
    def _prepare(self) -> None:
        count, shapes, shared = self._between.shape
        cross = np.vstack([self._own_cross.reshape(count * shapes, -1), self._shared_cross])
        self._slope, self._gram = cross[:, -1], -(cross[:, :-1] @ cross[:, :-1].T)
        places = np.arange(count * shapes).reshape(count, shapes)
        self._gram[places[..., None], places[:, None]] += self._own
        self._gram[:-shared, -shared:] += self._between.reshape(-1, shared)
        self._gram[-shared:, :-shared] = self._gram[:-shared, -shared:].T
        self._gram[-shared:, -shared:] += self._shared

    def _remaining(self, size: float) -> tuple[Floats, Floats, float]:
        precision = self._gram.copy()
        diagonals(precision)[...] += size**-2
        return precision, self._slope, -len(precision) * np.log(size)

    def _parts(self, size: float, remaining: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
        count, shapes, shared = self._between.shape
        return remaining[:-shared].reshape(count, shapes, -1), remaining[-shared:]


class _WithManyExperiments(FurtherTerm):
    """Each experiment's b is held in its own eigenvectors, in which it is integrated out at any size."""

    def _prepare(self) -> None:
        strengths, self._directions = np.linalg.eigh(self._own)
        rows = self._directions.swapaxes(1, 2) @ np.concatenate([self._between, self._own_cross], axis=2)
        self._strengths, self._rows = strengths.clip(0).ravel(), rows.reshape(strengths.size, -1)
        shared, self._corner = len(self._shared), np.eye(rows.shape[2])
        self._corner[-1, -1] = 0
        self._corner[:shared] = np.hstack([self._shared, self._shared_cross])
        self._corner[:, :shared] = self._corner[:shared].T.copy()

    def _remaining(self, size: float) -> tuple[Floats, Floats, float]:
        shared, rows = len(self._shared), self._rows / np.sqrt(size**-2 + self._strengths)[:, None]
        bordered = self._corner - rows.T @ rows
        diagonals(bordered)[:shared] += size**-2
        outside = -bordered[-1, -1] / 2 - np.log1p(size**2 * self._strengths).sum() / 2 - shared * np.log(size)
        return bordered[:-1, :-1].copy(), bordered[-1, :-1], outside

    def _parts(self, size: float, remaining: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
        variances = 1 / (size**-2 + self._strengths[:, None])
        own = variances * (self._rows[:, -1:] - self._rows[:, :-1] @ remaining)
        own += np.sqrt(variances) * random.standard_normal(own.shape)
        return self._directions @ own.reshape(*self._directions.shape[:2], -1), remaining[: len(self._shared)]
