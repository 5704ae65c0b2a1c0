"""The problem linearised about a guess, with its evidence."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats
from sbml_boundary.inference.fit.guess import Guess
from sbml_boundary.inference.fit.options import OPERATIONS_IN_A_UNIT, Ending
from sbml_boundary.inference.fit.paths.collocation import BrokenFit, Collocation
from sbml_boundary.inference.fit.statistics.components import Moments
from sbml_boundary.inference.fit.statistics.further_terms import FurtherTerm, further_terms
from sbml_boundary.inference.fit.statistics.noise import Noise, Weighting
from sbml_boundary.inference.fit.statistics.priors import log_prior_of_hosts
from sbml_boundary.inference.fit.statistics.regression import Held, Regression

_OVERHEAD = 1e7  # operations that take as long as one small regression
_MATRICES = ("collocation", "regression", "_moments", "_drift_columns")  # of a fit; they follow from its guess
_AT_ONCE = 8_000_000  # numbers in the responses to inputs that are worked out together


class Linearised:
    """The linear problem is solved exactly. Where that moves nothing, `log_evidence` is Laplace's approximation:

        log p(y | ẑ) + log p(ẑ) - ½ log det(H / 2π), and the same over the variance components,

    with ẑ the mode of the unknowns, drift and inputs, and H the Gauss-Newton Hessian. The work is done on first use,
    which raises one of the `FAILURES` if the equations break down.
    """

    def __init__(self, guess: Guess, like: Linearised | Collocation | None = None) -> None:
        """`like` is a linearisation about the same path and coordinates, whose work serves again."""
        self.guess, self.problem, self.ending = guess, guess.system.problem, Ending.NOT_STARTED
        if like is not None:
            self.collocation = like.collocation if isinstance(like, Linearised) else like
            self._make_room(is_working=False)
        is_alike = isinstance(like, Linearised) and like.guess.input_prior is guess.input_prior
        self._columns: dict[int, tuple[Floats, Floats]] = like._columns if is_alike else {}  # type: ignore[union-attr]
        model, unknowns = guess.model, self.problem.unknowns
        self.scales = unknowns.spread.copy()
        self.scales[0] *= np.exp(model.of_shared @ guess.components)
        self.scales[1:] *= np.exp(model.of_own @ guess.components)
        self.deviations, self._log_tails = unknowns.prior(guess.coordinates, self.scales)
        self._centres = np.zeros(unknowns.shape)
        self._centres[0] = guess.tilt * self.deviations[0] ** 2
        self._log_tails += float(((self._centres[0] / 2 - guess.coordinates[0]) * guess.tilt).sum())

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name not in _MATRICES} | {"_columns": {}}

    @cached_property
    def collocation(self) -> Collocation:
        self._make_room(is_working=True)
        with np.errstate(all="ignore"):
            return self.guess.collocation()

    @cached_property
    def noise(self) -> Noise:
        return self._noise_at(self.guess.weighting, self.guess.components)

    @cached_property
    def regression(self) -> Regression:
        model = self.guess.model
        self._make_room(is_working=True)
        try:
            with np.errstate(all="ignore"):
                found = Regression(model.series, model.experiments, self._design(), self._target())
        except np.linalg.LinAlgError as error:
            raise BrokenFit from error
        self.guess.system.effort.add(self.cost_with(len(self.guess.hosts)))
        # No model can do better than a perfect fit at no cost, though a linearisation far from its path may claim to.
        if not -np.inf < self._log_tails - (found.log_determinant + found.misfit) / 2 <= 0:
            raise BrokenFit
        return found

    def cost_with(self, hosts: int) -> float:
        """The effort of one regression with so many inputs."""
        unknowns, prior, points = self.problem.unknowns, self.guess.input_prior, len(self.problem.points)
        own = len(unknowns.own) + hosts * prior.own.shape[3]
        shared = len(unknowns.shared) + hosts * prior.shared.shape[3]
        seen = min(own, 2 * points / self.guess.model.experiments.count) + min(shared, 2 * points)
        steps, _, n = self.guess.path.shape
        responses = hosts * steps * n * (n + 60) * prior.own.shape[2]
        return (_OVERHEAD + points * (0.75 * seen**2 + 150 * (own + shared)) + responses) / OPERATIONS_IN_A_UNIT

    @cached_property
    def fitted(self) -> Floats:
        return self.noise.mean - self.regression.residuals * self.noise.deviation

    @property
    def converged(self) -> bool:
        return self.ending is Ending.CONVERGED

    @cached_property
    def log_evidence(self) -> float:
        occam = self.guess.model.components.log_occam_factor(self.guess.components, *self._moments)
        beyond = self.noise.log_likelihood_beyond_means(self.fitted)
        # The tilt holds only nearby. What it promises for a step not yet taken, half its slope times the step, is no
        # evidence, or a fit that has stalled could outdo every sound one.
        step = self.coordinates(means_of(self.regression))[0, :, 0] - self.guess.coordinates[0]
        promised = max(float((self.guess.tilt * step).sum()), 0.0) / 2
        return self.regression.log_evidence + beyond + self._log_tails - promised + occam + self.problem.log_prior

    @property
    def log_posterior(self) -> float:
        """Of this choice of hosts, up to a constant."""
        return self.log_evidence + log_prior_of_hosts(len(self.guess.hosts), len(self.guess.model.species))

    @property
    def scattered(self) -> Booleans:
        """For each point: the fit leaves over twice the scatter that replicates or stated errors show."""
        return self.noise.excess > 4

    def having(self, sizes: Mapping[int, float]) -> Linearised:
        """With inputs of these sizes, about the same path."""
        components = self.guess.components.copy()
        components[list(sizes)] = np.log(list(sizes.values()))
        tilt = self.guess.tilt if sizes.keys() >= {*self.guess.hosts} else 0.0
        gone, dropped = [k for k, host in enumerate(self.guess.hosts) if host not in sizes], self.guess.dropped
        if gone and self.guess.model.scales_of_sums.any():
            dropped = dropped + self.input_shifts(gone).sum(axis=1) * self.noise.deviation
        guess = replace(self.guess, hosts=tuple(sizes), components=components, tilt=tilt, dropped=dropped)
        return Linearised(guess, self)

    @property
    def sizes(self) -> dict[int, float]:
        return {host: float(np.exp(self.guess.components[host])) for host in self.guess.hosts}

    def adapted(self, outliers: bool = True) -> tuple[Floats, Weighting]:
        """The variance components and the weights that suit this fit."""
        guess = self.guess
        components = guess.model.components.improved(guess.components, *self._moments)
        weighting = replace(guess.weighting, level=self.fitted)
        if outliers:
            variance = self._noise_at(weighting, components).variance
            weighting = self.noise.reweighted(self.fitted, self.regression.leverage, variance)
        return components, weighting

    def damped(self, trust: float) -> Held:
        """The solution if each shared logarithm is also drawn to its present value, with this standard deviation."""
        shared = self.problem.unknowns.shared
        chosen = np.flatnonzero(self.problem.unknowns.logarithmic[shared])
        present, deviations = (self.guess.coordinates - self._centres)[0, shared], self.deviations[0, shared]
        return Held(self.regression, chosen, (present / deviations)[chosen], (trust / deviations[chosen]) ** 2)

    def coordinates(self, coefficients: Sequence[Floats]) -> Floats:
        """(1 + experiments, unknowns, draws), from the regression's coefficients (blocks, columns, draws)."""
        unknowns, (own, shared) = self.problem.unknowns, coefficients
        found = np.zeros((*unknowns.shape, own.shape[2]))
        found[0, unknowns.shared] = shared[0, : len(unknowns.shared)]
        found[1:, unknowns.own] = own[:, : len(unknowns.own)]
        return found * self.deviations[..., None] + self._centres[..., None]

    def inputs_at_knots(self, coefficients: Sequence[Floats]) -> Floats:
        """(experiments, hosts, knots, draws)."""
        hosts, unknowns, draws = self.guess.hosts, self.problem.unknowns, coefficients[0].shape[2]
        own, shared = coefficients[0][:, len(unknowns.own) :], coefficients[1][0, len(unknowns.shared) :]
        own, shared = own.reshape(len(own), len(hosts), -1, draws), shared.reshape(len(hosts), -1, draws)
        own_shapes, shared_shapes = self.shapes(hosts)
        return own_shapes @ own + shared_shapes @ shared

    def shapes(self, hosts: Sequence[int]) -> list[Floats]:
        """(experiments, hosts, knots, shapes): the own and the shared shapes of inputs, at their present sizes."""
        prior, (own, shared) = self.guess.input_prior, self._shape_sizes(hosts)
        return [prior.own[:, list(hosts)] * own[:, None], prior.shared[:, list(hosts)] * shared[:, None]]

    def further_inputs(self, hosts: Sequence[int]) -> Iterator[FurtherTerm]:
        """For each of these, what one more input on it would do. A size of 1 stands for its present one."""
        guess, regression = self.guess, self.regression
        hats, width = guess.mesh.hats(guess.input_prior.knots), sum(each.shape[1] for each in regression.coefficients)
        length = max(1, _AT_ONCE // (hats.shape[2] * max(len(self.fitted), guess.path[:, 0].size)))
        for part in (hosts[first : first + length] for first in range(0, len(hosts), length)):
            design = self.collocation.responses(part, hats) / self.noise.deviation[:, None, None]
            guess.system.effort.spend(len(part) * _OVERHEAD + design.size * (0.7 * width + 100 + len(guess.magnitudes)))
            yield from further_terms(regression, design, *self.shapes(part))

    def inputs(self, solution: Regression | Held | None = None) -> Floats:
        """The estimated inputs at the nodes, shaped like a path."""
        guess, inputs = self.guess, np.zeros(self.guess.path.shape)
        if guess.hosts:
            at_knots = self.inputs_at_knots(means_of(solution or self.regression))[..., 0].swapaxes(1, 2)
            inputs[..., list(guess.hosts)] = guess.mesh.hats(guess.input_prior.knots) @ at_knots[guess.mesh.experiment]
        return inputs

    def drift(self, solution: Regression | Held | None = None) -> Floats:
        coefficients = self.regression.whitening.coefficients((solution or self.regression).residuals)
        return np.einsum("pk,pk->p", self._drift_columns, coefficients[self.guess.model.series.of_point])

    def input_shifts(self, places: Sequence[int]) -> Floats:
        """(points, hosts): what the inputs at these places among the hosts do to the points, in units of the noise."""
        guess, unknowns, shifts = self.guess, self.problem.unknowns, np.zeros((len(self.fitted), len(places)))
        own, shared = self.regression.coefficients
        own = own[:, len(unknowns.own) :].reshape(len(own), len(guess.hosts), -1)
        shared = shared[0, len(unknowns.shared) :].reshape(len(guess.hosts), -1)
        own_sizes, shared_sizes = self._shape_sizes(guess.hosts)
        for column, k in enumerate(places):
            by_own, by_shared = self._input_columns(guess.hosts)[k]
            weights = (own[:, k] * own_sizes[k])[self.problem.points.experiment]
            shifts[:, column] = np.einsum("pk,pk->p", by_own, weights)
            shifts[:, column] += by_shared @ (shared[k] * shared_sizes[k])
        return shifts / self.noise.deviation[:, None]

    def _make_room(self, is_working: bool) -> None:
        """In a large problem, only the fit at work keeps its matrices. The others work theirs out again if need be."""
        if self.guess.is_large:
            holders = self.guess.system.effort.large_fits
            for other in [each for each in holders if is_working and each is not self]:
                if "regression" in vars(other):
                    other.log_evidence  # noqa: B018  # fits are compared long after they were made
                is_shared = vars(other).get("collocation") is vars(self).get("collocation")
                for name in _MATRICES[is_shared:]:
                    vars(other).pop(name, None)
            holders.add(self)

    def _shape_sizes(self, hosts: Sequence[int]) -> list[Floats]:
        """(hosts, shapes): the prior standard deviations of the own and of the shared shapes."""
        logarithms = self.guess.components[self.guess.model.of_inputs[list(hosts)]]
        return [np.exp(logarithms @ powers.T) for powers in self.guess.input_prior.powers]

    def _input_columns(self, hosts: Sequence[int]) -> list[tuple[Floats, Floats]]:
        """For each host, (points, shapes): what its own and its shared shapes do at a size of 1."""
        prior, experiments = self.guess.input_prior, self.guess.model.experiments
        for host in (each for each in hosts if each not in self._columns):  # singly, so that rounding is always alike
            responses = experiments.split(self.collocation.responses([host], self.guess.mesh.hats(prior.knots))[:, 0])
            parts = list(zip(responses, experiments.batches, strict=True))
            self._columns[host] = (
                experiments.by_point([part @ prior.own[batch, host] for part, batch in parts]),
                experiments.by_point([part @ prior.shared[batch, host] for part, batch in parts]),
            )
        return [self._columns[host] for host in hosts]

    def _noise_at(self, weighting: Weighting, components: Floats) -> Noise:
        model = self.guess.model
        return model.noise.at(weighting, self.collocation.noise_by_formula, model.of_noise, components)

    @cached_property
    def _drift_columns(self) -> Floats:
        guess = self.guess
        return guess.model.drift.columns(guess.weighting.level, guess.model.of_drift, guess.components)

    @property
    def _slopes(self) -> Floats:
        slopes, guess = self.collocation.slopes, self.guess
        if not np.ndim(guess.dropped):
            return slopes
        # The slope by a scale is the path's own reading, which would stand in for the inputs that shaped it.
        return slopes - np.reshape(guess.dropped, (-1, 1)) * guess.model.scales_of_sums * (slopes != 0)

    def _target(self) -> Floats:
        away, experiments = self.guess.coordinates - self._centres, self.guess.model.experiments
        parts = zip(experiments.split(self._slopes), experiments.batches, strict=True)
        moved = experiments.by_point([slopes @ (away[0] + away[1:])[batch, :, None] for slopes, batch in parts])[:, 0]
        return (self.noise.mean - self.collocation.predicted + moved) / self.noise.deviation

    def _design(self) -> list[Floats]:
        """The columns of the drift, of each experiment and of the whole, in units of the noise."""
        hosts, unknowns, experiments = self.guess.hosts, self.problem.unknowns, self.guess.model.experiments
        inputs, sizes, slopes = self._input_columns(hosts), self._shape_sizes(hosts), self._slopes
        own, shared = (
            np.concatenate([slopes.take(chosen, axis=1), *(each[level] for each in inputs)], axis=1)
            for level, chosen in enumerate((unknowns.own, unknowns.shared))
        )
        deviations = np.hstack([self.deviations[1:, unknowns.own], np.tile(sizes[0].ravel(), (experiments.count, 1))])
        own *= np.repeat(deviations, experiments.lengths, axis=0)
        shared *= np.append(self.deviations[0, unknowns.shared], sizes[1])
        weights = 1 / self.noise.deviation[:, None]
        own *= weights
        shared *= weights
        return [self._drift_columns * weights, own, shared]

    @cached_property
    def _moments(self) -> tuple[Floats, Moments, Booleans]:
        """The modes of the components' priors, the moments, and which components are in use."""
        guess, model, regression, unknowns = self.guess, self.guess.model, self.regression, self.problem.unknowns
        hosts, prior = list(guess.hosts), guess.input_prior
        drift = regression.whitening.coefficients(regression.residuals)
        parts = [
            model.drift.moments(drift, regression.determined[0], model.of_drift),
            self.noise.moments(regression.residuals, regression.leverage),
        ]
        for level, design, powers in (
            (1, model.of_own[unknowns.own], prior.powers[0]),
            (2, model.of_shared[unknowns.shared], prior.powers[1]),
        ):
            means, determined = regression.coefficients[level - 1], regression.determined[level]
            if level == 2:  # from the prior's own centre, which the tilt has shifted
                means = means.copy()
                means[0, : len(design)] += (self._centres / self.deviations.clip(1e-300))[0, unknowns.shared]
            of_inputs = np.zeros((len(hosts), len(powers), design.shape[1]))
            for block, host in zip(of_inputs, hosts, strict=True):
                block[:, model.of_inputs[host]] = powers
            design = np.vstack([design, *of_inputs])
            parts.append(Moments((means**2).sum(axis=0), determined.sum(axis=0), (determined**2).sum(axis=0), design))
        modes, active = model.components.mode.copy(), np.ones(len(guess.components), dtype=bool)
        modes[: len(model.species)], active[model.of_inputs] = np.log(prior.typical), False
        active[model.of_inputs[hosts]] = True
        return modes, Moments.joined(parts), active


def means_of(solution: Regression | Held) -> list[Floats]:
    """As one draw."""
    return [each[..., None] for each in solution.coefficients]
