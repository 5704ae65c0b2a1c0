"""The linearised problem as a Bayesian regression with nested groups of coefficients.

    y = C₁z₁ + C₂z₂ + C₃z₃ + ε,    every z and ε standard normal

Each series has a z₁ of its own, each experiment a z₂, and all share z₃. The levels are integrated out in turn by
Woodbury's identity, K⁻¹ = 1 - Σ HᵢHᵢ', so the cost is linear in the readings and in the experiments.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from sbml_boundary.common.arrays import Floats, Integers

_JITTER = 1e-12  # of a diagonal, so that rounding leaves a matrix positive definite
_SMALL = 16  # up to this size, NumPy's batched inverse is quicker than a loop over LAPACK's triangular one


class Blocks:
    """A division of the points into runs. Those of one length form a batch, and are worked on together."""

    def __init__(self, labels: Integers) -> None:
        first = np.flatnonzero(np.diff(labels, prepend=labels[0] - 1))
        lengths = np.diff(first, append=len(labels))
        self.count, self.first = len(first), first
        self.of_point = np.repeat(np.arange(self.count), lengths)
        self.batches = [np.flatnonzero(lengths == length) for length in np.unique(lengths)]
        self._rows = [first[batch, None] + np.arange(lengths[batch[0]]) for batch in self.batches]

    def split(self, values: Floats) -> list[Floats]:
        """From (points, ...) to (blocks, points, ...) for each batch."""
        if len(self._rows) == 1:
            return [values.reshape(*self._rows[0].shape, *values.shape[1:])]
        return [values[rows] for rows in self._rows]

    def by_point(self, parts: Sequence[Floats]) -> Floats:
        if len(parts) == 1:
            return parts[0].reshape(len(self.of_point), *parts[0].shape[2:])
        return _gathered(parts, self._rows, len(self.of_point))

    def by_block(self, parts: Sequence[Floats]) -> Floats:
        return parts[0] if len(parts) == 1 else _gathered(parts, self.batches, self.count)


def _gathered(parts: Sequence[Floats], places: Sequence[Integers], count: int) -> Floats:
    whole = np.empty((count, *parts[0].shape[places[0].ndim :]))
    for part, place in zip(parts, places, strict=True):
        whole[place] = part
    return whole


class _Level:
    """With R = K⁻¹C for the K of the levels before, and LL' = 1 + C'R: `root` is L'⁻¹, and `explained` is H = RL'⁻¹."""

    def __init__(self, blocks: Blocks, columns: Floats, reduced: Floats) -> None:
        self.blocks, self.columns = blocks, blocks.split(columns)
        self.roots, self.explained, self.determined, self.log_determinant = [], [], [], 0.0
        for own, left in zip(self.columns, blocks.split(reduced), strict=True):
            basis = None
            if 2 * own.shape[1] < own.shape[2]:  # few points can show only as many combinations of the coefficients
                basis = np.linalg.qr(own.swapaxes(1, 2))[0]
                own, left = own @ basis, left @ basis
            gram = own.swapaxes(1, 2) @ left
            np.einsum("bii->bi", gram)[...] += 1 + _JITTER * np.einsum("bpi,bpi->bi", own, own)
            root = _inverse_root(gram)
            self.log_determinant -= 2 * float(np.log(np.einsum("bii->bi", root)).sum())
            self.explained.append(left @ root)
            root = root if basis is None else basis @ root
            self.roots.append(root)
            self.determined.append((1.0 if basis is None else _row_squares(basis)) - _row_squares(root))

    def projected(self, values: Floats) -> list[Floats]:
        """H'v, for each batch."""
        return [h.swapaxes(1, 2) @ v for h, v in zip(self.explained, self.blocks.split(values), strict=True)]

    def taken(self, values: Floats) -> Floats:
        """HH'v."""
        return self.blocks.by_point([h @ p for h, p in zip(self.explained, self.projected(values), strict=True)])

    @cached_property
    def by_point(self) -> Floats:
        widest = max(each.shape[2] for each in self.explained)
        padded = [
            np.pad(h, [(0, 0), (0, 0), (0, widest - h.shape[2])]) if h.shape[2] < widest else h for h in self.explained
        ]
        return self.blocks.by_point(padded)


class Regression:
    """`columns` has one array (points, coefficients) for each of the `levels`: series, experiments and the whole."""

    def __init__(self, levels: Sequence[Blocks], columns: Sequence[Floats], target: Floats) -> None:
        self.target, self._levels = target, list[_Level]()
        for blocks, own in zip(levels, columns, strict=True):
            self._levels.append(_Level(blocks, own, self._reduced(own)))
        coefficients, residuals = self.solved(target[:, None])
        self.coefficients, self.residuals = [each[..., 0] for each in coefficients], residuals[:, 0]
        self.misfit = float(self.residuals @ self.residuals + sum((each**2).sum() for each in self.coefficients))
        self.log_determinant = sum(each.log_determinant for each in self._levels)
        self.log_evidence = -(self.log_determinant + self.misfit + len(target) * np.log(2 * np.pi)) / 2

    def solved(self, targets: Floats) -> tuple[list[Floats], Floats]:
        """For targets (points, any): each level's posterior mean (blocks, coefficients, any), and the residuals."""
        means = []
        for level in reversed(self._levels):
            parts = [root @ each for root, each in zip(level.roots, level.projected(targets), strict=True)]
            targets = targets - level.blocks.by_point([c @ z for c, z in zip(level.columns, parts, strict=True)])
            means.append(level.blocks.by_block(parts))
        return means[::-1], targets

    def precision_times(self, values: Floats, given: int = 0) -> Floats:
        """K⁻¹v, for (points, any). The first so many shared coefficients may be `given`, and so no part of K."""
        if not given:
            return self._reduced(values)
        whole = self._levels[2]
        rest = whole.columns[0][0, :, given:]
        return self._reduced(values, 2) - _Level(whole.blocks, rest, self._reduced(rest, 2)).taken(values)

    @cached_property
    def leverage(self) -> Floats:
        """How far each point draws the fit to itself, from 0 to 1."""
        return sum((_row_squares(each.by_point) for each in self._levels), np.zeros(1)).clip(0, 1)

    @cached_property
    def determined(self) -> list[Floats]:
        """For each level, (blocks, coefficients): γ, the share of the prior variance that the data take away."""
        found = []
        for k, level in enumerate(self._levels):
            share = level.blocks.by_block(level.determined)
            for later in self._levels[k + 1 :]:
                pairs = zip(level.columns, level.blocks.split(later.by_point), strict=True)
                share = share - level.blocks.by_block([_row_squares(c.swapaxes(1, 2) @ h) for c, h in pairs])
            found.append(share.clip(0, 1))
        return found

    @property
    def shared_covariance(self) -> Floats:
        root = self._levels[-1].roots[0][0]
        return root @ root.T + np.eye(len(root)) - self._seen(root)

    def draw(self, count: int, random: np.random.Generator) -> list[Floats]:
        """Posterior draws, by fitting to a target that a draw from the prior has disturbed (Matheron's rule)."""
        priors = [random.standard_normal((*each.shape, count)) for each in self.coefficients]
        targets = self.target[:, None] - random.standard_normal((len(self.target), count))
        for level, prior in zip(self._levels, priors, strict=True):
            pairs = zip(level.columns, level.blocks.batches, strict=True)
            targets -= level.blocks.by_point([c @ prior[batch] for c, batch in pairs])
        return [prior + mean for prior, mean in zip(priors, self.solved(targets)[0], strict=True)]

    def log_bayes_factors(self, own: Floats, shared: Floats, sizes: Floats) -> Floats:
        """(rivals, sizes): what each of several further terms adds to the log evidence.

        A term is s (O b + S a), with b drawn for each experiment and a once. `own` and `shared` are (points, rivals,
        shapes), and `sizes` is (rivals, any). Each experiment's b is integrated out first, in its own eigenvectors.
        """
        blocks, whole, rivals, new = self._levels[1].blocks, self._levels[2].by_point, own.shape[1], shared.shape[2]
        both = np.concatenate([own, shared], axis=2)
        left = self._reduced(both.reshape(len(both), -1), 2).reshape(both.shape)
        known = np.column_stack([whole, self.residuals])
        strengths, across = [], []
        for o, r, k in zip(blocks.split(own), blocks.split(left), blocks.split(known), strict=True):
            o = o.transpose(2, 0, 3, 1)  # (rivals, blocks, shapes, points)
            products = o @ r.transpose(2, 0, 1, 3)
            values, vectors = np.linalg.eigh(products[..., :-new])
            rows = vectors.swapaxes(2, 3) @ np.concatenate([products[..., -new:], o @ k], axis=3)
            strengths.append(values.clip(0).reshape(rivals, -1))
            across.append(rows.reshape(rivals, -1, rows.shape[3]))
        strength, rows = np.concatenate(strengths, axis=1), np.concatenate(across, axis=1)

        corner = np.tile(np.eye(rows.shape[2]), (rivals, 1, 1))
        corner[:, -1, -1] = self.misfit + 1
        corner[:, :new, :new] = shared.transpose(1, 2, 0) @ left[..., -new:].transpose(1, 0, 2)
        corner[:, :new, new:] = shared.transpose(1, 2, 0) @ known
        corner[:, new:, :new] = corner[:, :new, new:].swapaxes(1, 2)
        corner[:, range(new), range(new)] += _JITTER * np.einsum("prs,prs->rs", shared, shared)
        found = np.empty(sizes.shape)
        for rival, (squares, part) in enumerate(zip(sizes[..., None] ** 2, rows, strict=True)):
            growth = squares * strength[rival]
            bordered = corner[rival] - (part.T * (squares / (1 + growth))[:, None]) @ part
            bordered[:, range(new), range(new)] += 1 / squares
            roots = [lapack.dpotrf(each.T, clean=False, overwrite_a=True) for each in bordered]
            pivots = np.array([np.full(len(root), np.inf) if lost else root.diagonal() for root, lost in roots])
            determinant = 2 * np.log(pivots[:, :-1]).sum(axis=1) + np.log1p(growth).sum(axis=1)
            found[rival] = (self.misfit + 1 - pivots[:, -1] ** 2 - determinant - new * np.log(squares[:, 0])) / 2
        return np.nan_to_num(found, nan=-np.inf, neginf=-np.inf)

    def _reduced(self, values: Floats, levels: int | None = None) -> Floats:
        left = values
        for level in self._levels[:levels]:
            left = left - level.taken(values)
        return left

    def _seen(self, root: Floats) -> Floats:
        """The projection on the combinations of shared coefficients that the points can show."""
        if root.shape[0] == root.shape[1]:
            return np.eye(len(root))
        basis = np.linalg.qr(root)[0]
        return basis @ basis.T


def _row_squares(values: Floats) -> Floats:
    return np.einsum("...i,...i->...", values, values)


def _inverse_root(matrices: Floats) -> Floats:
    """L'⁻¹, for the Cholesky factors L."""
    if not matrices.size:
        return matrices
    roots = np.linalg.cholesky(matrices).swapaxes(1, 2)
    if roots.shape[1] <= _SMALL:
        return np.linalg.inv(roots)
    return np.array([lapack.dtrtri(root)[0] for root in roots])
