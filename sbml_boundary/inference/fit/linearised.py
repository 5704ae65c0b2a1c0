"""A fit at one moment, and the problem linearised about it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats
from sbml_boundary.inference.fit.options import Ending
from sbml_boundary.inference.fit.paths.collocation import BrokenFit, Collocation
from sbml_boundary.inference.fit.paths.mesh import Mesh
from sbml_boundary.inference.fit.problem.system import System
from sbml_boundary.inference.fit.statistics.components import Moments
from sbml_boundary.inference.fit.statistics.inputs import InputPrior
from sbml_boundary.inference.fit.statistics.model import StatisticalModel
from sbml_boundary.inference.fit.statistics.noise import Noise, Weighting
from sbml_boundary.inference.fit.statistics.priors import log_prior_of_hosts
from sbml_boundary.inference.fit.statistics.regression import Regression

LOWEST_LEVEL = 1e-12  # of a species' magnitude
_OVERHEAD = 1e7  # operations that take as long as one small regression


@dataclass(frozen=True, eq=False)
class Guess:
    system: System
    model: StatisticalModel
    mesh: Mesh
    path: Floats
    magnitudes: Floats  # of the variables
    signed: Booleans  # the variables that may be negative
    absent: Booleans  # the variables that the model, as given, never makes
    coordinates: Floats  # of the unknowns
    components: Floats  # the logarithms of the variance components
    weighting: Weighting
    input_prior: InputPrior
    hosts: tuple[int, ...] = ()  # the species that have a hidden input
    tilt: Floats | float = 0.0  # the slope of the inputs' Occam factor, by the shared coordinates
    dropped: Floats | float = 0.0  # what the path still holds, at each point, of inputs that were taken away

    @property
    def has_moving_events(self) -> bool:
        """Whether an event fires on the level of a species."""
        return any(jump.gap and not jump.gap.symbols.isdisjoint(self.model.species) for jump in self.mesh.jumps)

    def collocation(self) -> Collocation:
        return Collocation(self.system, self.mesh, self.path, self.coordinates, self.magnitudes)

    def kept_positive(self, path: Floats, least: Floats | float = 0.0) -> Floats:
        """The equations go on as straight lines below the path, so a fit may still cross zero where noise does."""
        return np.where(self.signed, path, np.maximum(path, np.maximum(least, LOWEST_LEVEL * self.magnitudes)))


class Linearised:
    """The linear problem is solved exactly. Where that moves nothing, `log_evidence` is Laplace's approximation:

        log p(y | ẑ) + log p(ẑ) - ½ log det(H / 2π), and the same over the variance components,

    with ẑ the mode of the unknowns, drift and inputs, and H the Gauss-Newton Hessian. A finite `trust` also draws each
    logarithm towards its present value, with that standard deviation.
    """

    def __init__(self, guess: Guess, like: Linearised | Collocation | None = None, trust: float = np.inf) -> None:
        """`like` is a linearisation about the same path and coordinates, whose work serves again."""
        self.guess, self.problem, self.ending = guess, guess.system.problem, Ending.NOT_STARTED
        self.collocation: Collocation = (
            like.collocation if isinstance(like, Linearised) else like or guess.collocation()
        )
        is_alike = isinstance(like, Linearised) and like.guess.input_prior is guess.input_prior
        self._columns: dict[int, tuple[Floats, Floats]] = like._columns if is_alike else {}  # type: ignore[union-attr]
        model, unknowns = guess.model, self.problem.unknowns
        self.noise = self._noise_at(guess.weighting, guess.components)
        self.scales = unknowns.spread.copy()
        self.scales[0] *= np.exp(model.of_shared @ guess.components)
        self.scales[1:] *= np.exp(model.of_own @ guess.components)
        deviations, self._log_tails = unknowns.prior(guess.coordinates, self.scales)
        centres = np.zeros(unknowns.shape)
        centres[0] = guess.tilt * deviations[0] ** 2
        self._log_tails += float(((centres[0] / 2 - guess.coordinates[0]) * guess.tilt).sum())
        held = 1 - 1 / (1 + (deviations / trust) ** 2 * unknowns.logarithmic)
        self._centres, self.deviations = centres + held * (guess.coordinates - centres), deviations * np.sqrt(1 - held)
        try:
            self.regression = self._regression()
        except np.linalg.LinAlgError as error:
            raise BrokenFit from error
        # No model can do better than a perfect fit at no cost, though a linearisation far from its path may claim to.
        if not -np.inf < self._log_tails - (self.regression.log_determinant + self.regression.misfit) / 2 <= 0:
            raise BrokenFit
        self.fitted = self.noise.mean - self.regression.residuals * self.noise.deviation

    @property
    def converged(self) -> bool:
        return self.ending is Ending.CONVERGED

    @cached_property
    def log_evidence(self) -> float:
        occam = self.guess.model.components.log_occam_factor(self.guess.components, *self._moments)
        beyond = self.noise.log_likelihood_beyond_means(self.fitted)
        return self.regression.log_evidence + beyond + self._log_tails + occam + self.problem.log_prior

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

    def coordinates(self, coefficients: Sequence[Floats]) -> Floats:
        """(1 + experiments, unknowns, draws), from the regression's coefficients (blocks, columns, draws)."""
        unknowns, (_, own, shared) = self.problem.unknowns, coefficients
        found = np.zeros((*unknowns.shape, own.shape[2]))
        found[0, unknowns.shared], found[1:, unknowns.own] = (
            shared[0, : len(unknowns.shared)],
            own[:, : len(unknowns.own)],
        )
        return found * self.deviations[..., None] + self._centres[..., None]

    def inputs_at_knots(self, coefficients: Sequence[Floats]) -> Floats:
        """(experiments, hosts, knots, draws)."""
        prior, hosts, unknowns = self.guess.input_prior, list(self.guess.hosts), self.problem.unknowns
        own, shared = coefficients[1][:, len(unknowns.own) :], coefficients[2][0, len(unknowns.shared) :]
        own_sizes, shared_sizes = (each[..., None] for each in self.shape_sizes(hosts))
        own = prior.own[:, hosts] @ (own.reshape(len(own), *own_sizes.shape[:2], own.shape[2]) * own_sizes)
        return own + prior.shared[:, hosts] @ (shared.reshape(*shared_sizes.shape[:2], shared.shape[1]) * shared_sizes)

    def shape_sizes(self, hosts: Sequence[int]) -> list[Floats]:
        """(hosts, shapes): the prior standard deviations of the own and of the shared shapes."""
        logarithms = self.guess.components[self.guess.model.of_inputs[list(hosts)]]
        return [np.exp(logarithms @ powers.T) for powers in self.guess.input_prior.powers]

    @cached_property
    def mean(self) -> list[Floats]:
        return [each[..., None] for each in self.regression.coefficients]

    @cached_property
    def inputs(self) -> Floats:
        """The estimated inputs at the nodes, shaped like a path."""
        guess, inputs = self.guess, np.zeros(self.guess.path.shape)
        if guess.hosts:
            at_knots = self.inputs_at_knots(self.mean)[..., 0].swapaxes(1, 2)
            inputs[..., list(guess.hosts)] = guess.mesh.hats(guess.input_prior.knots) @ at_knots[guess.mesh.experiment]
        return inputs

    @cached_property
    def drift(self) -> Floats:
        coefficients = self.regression.coefficients[0][self.guess.model.levels[0].of_point]
        return np.einsum("pk,pk->p", self._drift_columns, coefficients)

    def input_columns(self, hosts: Sequence[int]) -> tuple[Floats, Floats]:
        """(points, hosts, shapes), for own and for shared shapes, at the present sizes and in units of the noise."""
        prior, experiments = self.guess.input_prior, self.guess.model.levels[1]
        if missing := [host for host in hosts if host not in self._columns]:
            for host, response in zip(
                missing, self.collocation.responses(missing, self.guess.mesh.hats(prior.knots)), strict=True
            ):
                parts = list(zip(experiments.split(response), experiments.batches, strict=True))
                self._columns[host] = (
                    experiments.by_point([part @ prior.own[batch, host] for part, batch in parts]),
                    experiments.by_point([part @ prior.shared[batch, host] for part, batch in parts]),
                )
        own, shared = (
            np.empty((len(self.noise.mean), len(hosts), each.shape[3])) for each in (prior.own, prior.shared)
        )
        for k, host in enumerate(hosts):
            own[:, k], shared[:, k] = self._columns[host]
        for columns, sizes in zip((own, shared), self.shape_sizes(hosts), strict=True):
            columns *= sizes
            columns /= self.noise.deviation[:, None, None]
        return own, shared

    def input_shifts(self, places: Sequence[int]) -> Floats:
        """(points, hosts): what the inputs at these places among the hosts do to the points, in units of the noise."""
        hosts, unknowns, shifts = self.guess.hosts, self.problem.unknowns, np.zeros((len(self.fitted), len(places)))
        both = self.input_columns([hosts[k] for k in places])
        for level, columns, skipped in zip((1, 2), both, (unknowns.own, unknowns.shared), strict=True):
            means = self.regression.coefficients[level][:, len(skipped) :]
            means = means.reshape(len(means), len(hosts), -1)[:, places]
            shifts += np.einsum("phk,phk->ph", columns, means[self.guess.model.levels[level].of_point])
        return shifts

    def _noise_at(self, weighting: Weighting, components: Floats) -> Noise:
        model = self.guess.model
        return model.noise.at(weighting, self.collocation.noise_by_formula, model.of_noise, components)

    def _regression(self) -> Regression:
        guess, about, unknowns, deviation = self.guess, self.collocation, self.problem.unknowns, self.noise.deviation
        experiment, model = self.problem.points.experiment, guess.model
        away, slopes = guess.coordinates - self._centres, about.slopes
        if np.ndim(guess.dropped):
            # The slope by a scale is the path's own reading, which would stand in for the inputs that shaped it.
            slopes = slopes - np.reshape(guess.dropped, (-1, 1)) * model.scales_of_sums * (slopes != 0)
        target = self.noise.mean - about.predicted + np.einsum("pu,pu->p", slopes, (away[0] + away[1:])[experiment])
        slopes = slopes / deviation[:, None]
        own = slopes[:, unknowns.own] * self.deviations[1:, unknowns.own][experiment]
        shared = slopes[:, unknowns.shared] * self.deviations[0, unknowns.shared]
        if guess.hosts:
            inputs = [each.reshape(len(each), -1) for each in self.input_columns(guess.hosts)]
            own, shared = np.hstack([own, inputs[0]]), np.hstack([shared, inputs[1]])
        self._drift_columns = model.drift.columns(guess.weighting.level, model.of_drift, guess.components)
        local = min(own.shape[1], len(own) / len(away[1:]))
        guess.system.effort.spend(_OVERHEAD + 3 * len(own) * ((local + shared.shape[1]) ** 2 + 300 * own.shape[1]))
        return Regression(model.levels, [self._drift_columns / deviation[:, None], own, shared], target / deviation)

    @cached_property
    def _moments(self) -> tuple[Floats, Moments, Booleans]:
        """The modes of the components' priors, the moments, and which components are in use."""
        guess, model, regression, unknowns = self.guess, self.guess.model, self.regression, self.problem.unknowns
        hosts, prior = list(guess.hosts), guess.input_prior
        parts = [
            model.drift.moments(regression.coefficients[0], regression.determined[0], model.of_drift),
            self.noise.moments(regression.residuals, regression.leverage),
        ]
        for level, design, powers in (
            (1, model.of_own[unknowns.own], prior.powers[0]),
            (2, model.of_shared[unknowns.shared], prior.powers[1]),
        ):
            means, determined = regression.coefficients[level], regression.determined[level]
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
