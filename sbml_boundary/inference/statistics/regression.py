"""The linearised problem as a Bayesian regression with nested groups of coefficients.

    y = C₁z₁ + C₂z₂ + C₃z₃ + ε,    every z and ε standard normal

Each series has a z₁ of its own, each experiment a z₂, and all share z₃. The levels are integrated out in turn. The
first gives a whitening W, and the others, by Woodbury's identity, K⁻¹ = W'(1 - H₂H₂' - H₃H₃')W. So the cost is linear
in the readings and in the experiments.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.inference.statistics.blocks import Blocks, diagonals, inverse_roots, row_squares, times_roots
from sbml_boundary.inference.statistics.whitening import Whitening

JITTER = 1e-12  # of a diagonal, so that rounding leaves a matrix positive definite


class _Coefficients:
    """Those of a batch of blocks. Given the later levels, their posterior covariance is RR' within the `basis`."""

    def __init__(self, columns: Floats) -> None:
        """Few points can show only as many combinations of the coefficients."""
        is_wide = 2 * columns.shape[1] < columns.shape[2]
        self.basis = np.linalg.qr(columns.swapaxes(1, 2))[0] if is_wide else None

    def narrowed(self, columns: Floats) -> Floats:
        return columns if self.basis is None else columns @ self.basis

    def widened(self, coefficients: Floats) -> Floats:
        return coefficients if self.basis is None else self.basis @ coefficients

    def factorise(self, gram: Floats) -> None:
        diagonals(gram)[...] = 1 + (1 + JITTER) * diagonals(gram)
        self.root = inverse_roots(gram)
        self.log_determinant = -2 * float(np.log(diagonals(self.root)).sum())

    @property
    def determined(self) -> Floats:
        return (1.0 if self.basis is None else row_squares(self.basis)) - row_squares(self.widened(self.root))

    def unseen(self, values: Floats) -> Floats:
        """The part of coefficients (blocks, coefficients, any) that lies outside the basis."""
        return 0 * values if self.basis is None else values - self.basis @ (self.basis.swapaxes(1, 2) @ values)


class Regression:
    """`columns` has one array (points, coefficients) each for the `series`, the `experiments` and the whole.

    `coefficients` has the posterior means of z₂ and z₃, as (blocks, coefficients). `own` is H₂ for each batch of
    experiments, and `shared` is H₃.
    """

    def __init__(self, series: Blocks, experiments: Blocks, columns: list[Floats], target: Floats) -> None:
        """The list of columns is emptied, so that large ones are freed as soon as they have served."""
        self.target, self.experiments = target, experiments
        self.whitening = whitening = Whitening(series, columns.pop(0))
        own, shared = experiments.split(whitening.times(columns.pop(0))), whitening.times(columns.pop(0))
        self._own, self._shared = [_Coefficients(each) for each in own], _Coefficients(shared[None])
        own, shared = [x.narrowed(c) for x, c in zip(self._own, own, strict=True)], self._shared.narrowed(shared[None])

        # What each experiment's coefficients leave of the shared columns, and what they take for that.
        self.own, parts, taken = [], [], []
        for each, here, there in zip(self._own, own, experiments.split(shared[0]), strict=True):
            each.factorise(here.swapaxes(1, 2) @ here)
            self.own.append(explained := times_roots(here, each.root))
            taken.append(each.root @ (projected := explained.swapaxes(1, 2) @ there))
            parts.append(np.subtract(there, part := explained @ projected, out=part))
        left, stacked = (
            experiments.by_point(parts),
            [each.reshape(len(each) * each.shape[1], each.shape[2]) for each in taken],
        )
        self._shared.factorise(sum((each.T @ each for each in stacked), left.T @ left)[None])
        self.shared = times_roots(left[None], self._shared.root, overwrite=True)[0]
        self._coupling = [
            times_roots(flat[None], self._shared.root, overwrite=True).reshape(each.shape)
            for flat, each in zip(stacked, taken, strict=True)
        ]

        # Residuals from the columns themselves make the misfit insensitive to rounding in the factors.
        rest = whitening.times(target[:, None])
        last = self._shared.root @ (self.shared.T @ rest)
        rest = rest - (shared @ last)[0]
        means = [each.root @ part for each, part in zip(self._own, self._projected(rest), strict=True)]
        rest = rest - experiments.by_point([here @ mean for here, mean in zip(own, means, strict=True)])
        self.coefficients = [self._of_experiments(means)[..., 0], self._shared.widened(last)[..., 0]]
        self.whitened_residuals, self.residuals = rest[:, 0], whitening.times(rest, transposed=True)[:, 0]
        self.misfit = float(sum((each**2).sum() for each in (rest, *self.coefficients)))
        self.log_determinant = whitening.log_determinant + sum(x.log_determinant for x in (*self._own, self._shared))
        self.log_evidence = -(self.log_determinant + self.misfit + len(target) * np.log(2 * np.pi)) / 2

    def precision_times(self, values: Floats) -> Floats:
        """K⁻¹v, for (points, any)."""
        return self.whitening.times(self._unexplained(self.whitening.times(values)), transposed=True)

    @property
    def leverage(self) -> Floats:
        """How far each point draws the fit to itself, from 0 to 1."""
        return (1 - self._precisions[0]).clip(0, 1)

    @cached_property
    def determined(self) -> list[Floats]:
        """For each level, (blocks, coefficients): γ, the share of the prior variance that the data take away."""
        own = [x.determined - row_squares(x.widened(v)) for x, v in zip(self._own, self._coupling, strict=True)]
        found = self._precisions[1], self.experiments.by_block(own), self._shared.determined
        return [each.clip(0, 1) for each in found]

    def shared_covariance(self, chosen: Integers) -> Floats:
        """(shared coefficients, chosen ones)."""
        root = self._shared.widened(self._shared.root)[0]
        units = np.equal.outer(np.arange(len(root)), chosen).astype(float)
        return root @ root[chosen].T + self._shared.unseen(units[None])[0]

    def draw(self, count: int, random: np.random.Generator) -> list[Floats]:
        """Of z₂ and z₃ from their posterior, as (blocks, coefficients, draws)."""
        own, shared = (random.standard_normal((*each.shape, count)) for each in self.coefficients)
        last = self._shared.narrowed(shared.swapaxes(1, 2)).swapaxes(1, 2)
        parts = []
        for each, coupling, batch in zip(self._own, self._coupling, self.experiments.batches, strict=True):
            seen = each.root @ each.narrowed(own[batch].swapaxes(1, 2)).swapaxes(1, 2) - coupling @ last
            parts.append(each.widened(seen) + each.unseen(own[batch]))
        moves = self._shared.widened(self._shared.root @ last) + self._shared.unseen(shared)
        return [
            self.coefficients[0][..., None] + self.experiments.by_block(parts),
            self.coefficients[1][..., None] + moves,
        ]

    def probes(self, count: int, random: np.random.Generator) -> Floats:
        """Z (points, at most count), with ZZ' = K⁻¹: exactly if there are no more points, and else on average.

        v'K⁻¹v is the sum of squares of the residuals and coefficients that fit v, and a probe weights those at random.
        """
        if (points := len(self.target)) <= count:
            variances, directions = np.linalg.eigh(self.precision_times(np.eye(points)))
            return directions * np.sqrt(variances.clip(0))
        found = self._unexplained(random.standard_normal((points, count)))
        last, parts = self._shared.root[0].T @ random.standard_normal((self.shared.shape[1], count)), []
        for each, explained, coupling in zip(self._own, self.own, self._coupling, strict=True):
            weights = random.standard_normal((*each.root.shape[:2], count))
            parts.append(explained @ (each.root.swapaxes(1, 2) @ weights))
            last -= (coupling.swapaxes(1, 2) @ weights).sum(axis=0)
        found += self.experiments.by_point(parts) + self.shared @ last
        return self.whitening.times(found, transposed=True) / np.sqrt(count)

    @cached_property
    def _precisions(self) -> tuple[Floats, Floats]:
        widest = max(each.shape[2] for each in self.own)
        own = [np.pad(h, [(0, 0), (0, 0), (0, widest - h.shape[2])]) if h.shape[2] < widest else h for h in self.own]
        return self.whitening.precisions([self.experiments.by_point(own), self.shared])

    def _projected(self, whitened: Floats) -> list[Floats]:
        return [h.swapaxes(1, 2) @ v for h, v in zip(self.own, self.experiments.split(whitened), strict=True)]

    def _unexplained(self, whitened: Floats) -> Floats:
        own = [h @ part for h, part in zip(self.own, self._projected(whitened), strict=True)]
        return whitened - self.experiments.by_point(own) - self.shared @ (self.shared.T @ whitened)

    def _of_experiments(self, parts: Sequence[Floats]) -> Floats:
        return self.experiments.by_block([each.widened(part) for each, part in zip(self._own, parts, strict=True)])


class Held:
    """A regression in which the `chosen` shared coefficients are also read as these `values`, with these `variances`.

    That is a Kalman update, and costs little beside the regression itself.
    """

    def __init__(self, regression: Regression, chosen: Integers, values: Floats, variances: Floats) -> None:
        self._regression, covariance = regression, regression.shared_covariance(chosen)
        self._root = regression._shared.widened(regression._shared.root)[0, chosen]
        self._spread = covariance[chosen] + np.diag(variances + JITTER * covariance[chosen].diagonal())
        own, shared = regression.coefficients
        weights = np.linalg.solve(self._spread, values - shared[0, chosen])
        move = self._root.T @ weights[:, None]
        self.coefficients = [
            own - regression._of_experiments([each @ move for each in regression._coupling])[..., 0],
            shared + covariance @ weights,
        ]
        self.residuals = regression.residuals - self._at_the_points(move)[:, 0]

    def precision_times(self, values: Floats) -> Floats:
        regression = self._regression
        means = self._root @ (regression.shared.T @ regression.whitening.times(values))
        return regression.precision_times(values) + self._at_the_points(
            self._root.T @ np.linalg.solve(self._spread, means)
        )

    def _at_the_points(self, move: Floats) -> Floats:
        return self._regression.whitening.times(self._regression.shared @ move, transposed=True)
