"""The linearised problem as a Bayesian regression, and its evidence for each choice of hidden inputs.

Every coefficient has a standard normal prior and every point unit noise. Experiments are independent given the shared
coefficients, so each is whitened by itself, and the cost grows linearly with their number.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.effort import Effort

Inputs = Mapping[int, float]  # species -> the size of its hidden input
_SCALE_FREEDOM = 4.0  # prior degrees of freedom of a common factor on all variances
_OVERHEAD = 1e7  # operations that take as long
_JITTER = 1 + 1e-12  # on a diagonal, so that rounding leaves a matrix positive definite


@dataclass(frozen=True, eq=False)
class Regression:
    """Arrays have the axes (experiments, points, ...), padded with zeros to the longest experiment."""

    target: Floats
    shared: Floats  # (..., unknowns that all experiments share)
    local: Floats  # (..., unknowns of which each experiment has its own)
    shared_inputs: Floats  # (..., species, shapes)
    own_inputs: Floats  # (..., species, shapes)
    count: int  # of the points
    constant: float  # of the log evidence
    effort: Effort

    def log_evidence(self, log_determinant: Floats | float, misfit: Floats | float) -> Floats:
        """A misfit beyond the number of points is put down to a factor on the noise, at that factor's price."""
        freedom = self.count + _SCALE_FREEDOM
        excess = np.maximum(misfit - self.count, 0)
        return self.constant - (log_determinant + misfit - excess + freedom * np.log1p(excess / freedom)) / 2


class Posterior:
    """The regression with inputs of these sizes."""

    def __init__(self, regression: Regression, inputs: Inputs) -> None:
        self.regression, self.inputs = regression, dict(inputs)
        hosts, sizes = list(inputs), np.array(list(inputs.values()))[:, None]
        rows = regression.target.shape

        def chosen(columns: Floats) -> Floats:
            return (columns[:, :, hosts] * sizes).reshape(*rows, -1)

        self._local = np.concatenate([regression.local, chosen(regression.own_inputs)], axis=2)
        self._whiten, local_determinant = _inverse_root(self._local @ self._local.swapaxes(1, 2))
        shared = np.concatenate([regression.shared, chosen(regression.shared_inputs), regression.target[..., None]], 2)
        self._columns = self._whiten @ shared  # the target is the last
        flat = self._columns.reshape(-1, shared.shape[2])
        self._gram = flat.T @ flat
        (self._root,), shared_determinant = _inverse_root(self._gram[None, :-1, :-1].copy())
        self._shared_mean = self._root.T @ (self._root @ self._gram[:-1, -1])
        self._left = self._columns[..., -1] - self._columns[..., :-1] @ self._shared_mean
        regression.effort.spend(_OVERHEAD + flat.size * (rows[1] + flat.shape[1]) + rows[0] * rows[1] ** 3)
        self._local_determinant = local_determinant
        self.determinant = local_determinant + shared_determinant
        self.misfit = float((self._left**2).sum() + self._shared_mean @ self._shared_mean)
        self.log_evidence = float(regression.log_evidence(self.determinant, self.misfit))

    @cached_property
    def residuals(self) -> Floats:
        return (self._left[:, None] @ self._whiten)[:, 0]

    @cached_property
    def leverage(self) -> Floats:
        through_shared = self._whiten.swapaxes(1, 2) @ self._explained
        return (1 - (self._whiten**2).sum(axis=1) + (through_shared**2).sum(axis=2)).clip(0, 1)

    def surprise(self, shift: Floats) -> float:
        """How many standard deviations it takes, of the coefficients and the noise, to shift the target so."""
        whitened = (self._whiten @ shift[..., None])[..., 0]
        return float(np.sqrt(max((whitened**2).sum() - (np.tensordot(whitened, self._explained, 2) ** 2).sum(), 0)))

    def projected(self, columns: Floats) -> tuple[Floats, Floats, Floats]:
        """For further columns (experiments, points, any): W, P and b, where W'W - P'P is their Gram matrix and b their
        product with the target, once the coefficients here are integrated out.
        """
        self.regression.effort.spend(2 * columns.size * (columns.shape[1] + len(self._gram)))
        whitened = (self._whiten @ columns).reshape(-1, columns.shape[2])
        return whitened, self._explained.reshape(len(whitened), -1).T @ whitened, self._left.ravel() @ whitened

    def better_sizes(self) -> Floats:
        """One step of MacKay's (1992) iteration towards the sizes of most evidence."""
        regression = self.regression
        hosts, mean, common = len(self.inputs), self.mean(), regression.shared.shape[2]
        own = self._whiten @ self._local[..., regression.local.shape[2] :]
        seen = (own**2).sum(axis=(0, 1)) - ((self._explained.swapaxes(1, 2) @ own) ** 2).sum(axis=(0, 1))
        determined = seen.reshape(hosts, -1).sum(axis=1)
        determined += (1 - (self._root**2).sum(axis=0))[common:].reshape(hosts, -1).sum(axis=1)
        squares = (mean.shared_inputs**2).sum(axis=(1, 2)) + (mean.own_inputs**2).sum(axis=(0, 2, 3))
        return np.sqrt(squares / determined.clip(1e-9))

    def mean(self) -> Coefficients:
        return self._coefficients(self._shared_mean[:, None], self._local.swapaxes(1, 2) @ self.residuals[..., None])

    def draw(self, count: int, random: np.random.Generator) -> Coefficients:
        """Posterior draws, by fitting to a target that a draw from the prior has disturbed (Matheron's rule)."""
        shared = self._shared_mean[:, None] + self._root.T @ random.standard_normal((len(self._root), count))
        local = random.standard_normal((len(self._local), self._local.shape[2], count))
        disturbed = self._local @ local + random.standard_normal((*self._left.shape, count))
        left = self._columns[..., -1:] - self._columns[..., :-1] @ shared - self._whiten @ disturbed
        return self._coefficients(shared, local + (self._whiten @ self._local).swapaxes(1, 2) @ left)

    def with_one_more(self, hosts: list[int], sizes: Floats) -> Floats:
        """(hosts, sizes): the log evidence with one further input."""
        regression, rows = self.regression, self._left.shape

        def whitened(columns: Floats) -> Floats:
            each = (self._whiten @ columns[:, :, hosts].reshape(*rows, -1)).reshape(*rows, len(hosts), -1)
            return np.ascontiguousarray(each.transpose(2, 0, 3, 1))  # (hosts, experiments, shapes, points)

        own, shared = whitened(regression.own_inputs), whitened(regression.shared_inputs)
        new, old = own.shape[1] * own.shape[2], len(self._gram)
        regression.effort.spend(2 * own.size * (rows[1] + old) + len(hosts) * len(sizes) * new * old * min(new, old))
        few_experiments = new < 1.5 * old + 60
        return (self._by_projection if few_experiments else self._by_elimination)(own, shared, sizes)

    def _by_projection(self, own: Floats, shared: Floats, sizes: Floats) -> Floats:
        """One matrix over all the new coefficients serves every size. Its cost is cubic in the experiments."""
        hosts, experiments, shapes, _ = own.shape
        count = experiments * shapes
        both = np.concatenate([own, shared], axis=2)
        each = both @ both.swapaxes(2, 3)
        across = both @ np.concatenate([self._explained, self._left[..., None]], axis=2)
        across = np.concatenate([across[:, :, :shapes].reshape(hosts, count, -1), across[:, :, shapes:].sum(axis=1)], 1)
        gram = np.zeros((hosts, across.shape[1], across.shape[1]))
        for k in range(experiments):
            block = slice(k * shapes, (k + 1) * shapes)
            gram[:, block, block] = each[:, k, :shapes, :shapes]
        gram[:, count:, :count] = each[:, :, shapes:, :shapes].swapaxes(1, 2).reshape(hosts, -1, count)  # lower half
        gram[:, count:, count:] = each[:, :, shapes:, shapes:].sum(axis=1)
        np.einsum("hii->hi", gram)[...] *= _JITTER
        gram -= across[..., :-1] @ across[..., :-1].swapaxes(1, 2)
        bordered = np.zeros((hosts, len(sizes), gram.shape[1] + 1, gram.shape[1] + 1))
        bordered[..., :-1, :-1], bordered[..., -1, :-1] = gram[:, None], across[:, None, :, -1]
        bordered[..., -1, -1] = self.misfit
        np.einsum("hsii->hsi", bordered)[..., :-1] += sizes[:, None] ** -2.0
        determinant, misfit = _determinant_and_remainder(bordered)
        determinant += self.determinant + 2 * gram.shape[1] * np.log(sizes)
        return self.regression.log_evidence(determinant, misfit)

    def _by_elimination(self, own: Floats, shared: Floats, sizes: Floats) -> Floats:
        """Each experiment's new coefficients are integrated out first, at a cost that is linear in the experiments."""
        found = np.empty((len(own), len(sizes)))
        new = shared.shape[2]
        for host in range(len(own)):
            columns = np.concatenate([shared[host].swapaxes(1, 2), self._columns], axis=2)
            flat = columns.reshape(-1, columns.shape[2])
            gram = np.empty((len(flat.T), len(flat.T)))
            gram[new:, new:], gram[:, :new] = self._gram, flat.T @ flat[:, :new]
            gram[:new] = gram[:, :new].T
            strengths, directions = np.linalg.eigh(own[host] @ own[host].swapaxes(1, 2))
            across = (directions.swapaxes(1, 2) @ own[host] @ columns).reshape(-1, len(gram))
            growth = sizes[:, None] ** 2 * strengths.clip(0).ravel()
            weighted = across * (sizes[:, None] / np.sqrt(1 + growth))[..., None]
            bordered = gram - np.array([each.T @ each for each in weighted])
            diagonal = np.einsum("sii->si", bordered)
            diagonal += (_JITTER - 1) * np.diag(gram)
            diagonal[:, :new] += sizes[:, None] ** -2.0
            diagonal[:, new:-1] += 1
            determinant, misfit = _determinant_and_remainder(bordered)
            determinant += self._local_determinant + 2 * new * np.log(sizes) + np.log1p(growth).sum(axis=1)
            found[host] = self.regression.log_evidence(determinant, misfit)
        return found

    @cached_property
    def _explained(self) -> Floats:
        """What the shared coefficients can explain of a whitened column is its projection on these."""
        return self._columns[..., :-1] @ self._root.T

    def _coefficients(self, shared: Floats, local: Floats) -> Coefficients:
        regression, draws = self.regression, shared.shape[-1]
        experiments, hosts = len(local), len(self.inputs)
        sizes = np.array(list(self.inputs.values()))[:, None, None]
        common, own = regression.shared.shape[2], regression.local.shape[2]
        return Coefficients(
            np.concatenate([np.broadcast_to(shared[:common], (experiments, common, draws)), local[:, :own]], axis=1),
            sizes * shared[common:].reshape(hosts, regression.shared_inputs.shape[3], draws),
            sizes * local[:, own:].reshape(experiments, hosts, regression.own_inputs.shape[3], draws),
        )


@dataclass(frozen=True, eq=False)
class Coefficients:
    """The last axis counts draws."""

    unknowns: Floats  # (experiments, unknowns), in prior standard deviations
    shared_inputs: Floats  # (inputs, shapes)
    own_inputs: Floats  # (experiments, inputs, shapes)


def _inverse_root(grams: Floats) -> tuple[Floats, float]:
    """For matrices G, which are overwritten: the inverse Cholesky factors of 1 + G, and the sum of log det(1 + G)."""
    diagonal = np.einsum("eii->ei", grams)
    diagonal[...] = diagonal * _JITTER + 1
    if not grams.size:
        return grams, 0.0
    roots = np.linalg.cholesky(grams)
    inverses = np.array([lapack.dtrtri(root.T, lower=False)[0].T for root in roots])
    return inverses, 2 * float(np.log(np.einsum("eii->ei", roots)).sum())


def _determinant_and_remainder(bordered: Floats) -> tuple[Floats, Floats]:
    """From the lower halves of matrices [[A, b], [b, c]], which are overwritten: log det A, and c - b A⁻¹ b."""
    diagonals = np.empty(bordered.shape[:-1])
    for place in np.ndindex(bordered.shape[:-2]):
        root, failed = lapack.dpotrf(bordered[place].T, lower=False, clean=False, overwrite_a=True)
        diagonals[place] = np.inf if failed else np.diagonal(root)  # lost to rounding, and so never chosen
    return 2 * np.log(diagonals[..., :-1]).sum(axis=-1), diagonals[..., -1].clip(max=1e150) ** 2
