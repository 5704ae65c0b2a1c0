"""A fit at one moment, and the problem linearised about it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats
from sbml_boundary.inference.fit.paths.collocation import BrokenFit, Collocation
from sbml_boundary.inference.fit.paths.mesh import Mesh
from sbml_boundary.inference.fit.problem.system import System
from sbml_boundary.inference.fit.problem.unknowns import SCALE
from sbml_boundary.inference.fit.statistics.inputs import InputPrior
from sbml_boundary.inference.fit.statistics.noise import Noise
from sbml_boundary.inference.fit.statistics.regression import Coefficients, Inputs, Posterior, Regression

LOWEST_LEVEL = 1e-12  # of a species' size
_STEEPEST_FALL = 0.1  # a concentration keeps at least this share in one iteration, and so stays positive
_LOCAL_TROUBLE = 0.97  # a switch in the kinetics is missed at a few steps, however short the move
_TOLERATED_SURPRISE = 3.0  # standard deviations by which a step may miss the readings that it foresaw


@dataclass(frozen=True, eq=False)
class Guess:
    system: System
    mesh: Mesh
    path: Floats
    sizes: Floats  # of the variables
    signed: Booleans  # the variables that may be negative
    absent: Booleans  # the variables that the model, as given, never makes
    coordinates: Floats  # of the unknowns
    doubts: Mapping[str, float]  # see `Unknowns.prior`
    noise: Noise
    input_prior: InputPrior
    inputs: Inputs

    def collocation(self) -> Collocation:
        return Collocation(self.system, self.mesh, self.path, self.coordinates, self.sizes)


class Linearised:
    """The linear problem is solved exactly. Where that moves nothing, `log_evidence` is Laplace's approximation.

    A finite `trust` also draws each logarithm towards its present value, with that standard deviation. `like` is
    a regression about the same path with the same noise, whose input columns serve again.
    """

    def __init__(
        self,
        guess: Guess,
        collocation: Collocation | None = None,
        trust: float = np.inf,
        like: Regression | None = None,
    ) -> None:
        self.guess, self.problem = guess, guess.system.problem
        self.collocation = collocation or guess.collocation()
        self.converged = False
        experiment = self.problem.points.experiment
        self._place = experiment, np.arange(len(experiment)) - np.searchsorted(experiment, experiment)
        self._root_precision = np.sqrt(guess.noise.precision)
        deviations, self._log_prior = self.problem.unknowns.prior(guess.coordinates, guess.doubts)
        held = 1 - 1 / (1 + (deviations / trust) ** 2 * self.problem.unknowns.logarithmic)
        self._centres, self._deviations = held * guess.coordinates, deviations * np.sqrt(1 - held)
        self._free = np.count_nonzero(deviations, axis=0) > 0
        self.regression = self._regression(like)
        try:
            self.posterior = Posterior(self.regression, guess.inputs)
        except np.linalg.LinAlgError as error:
            raise BrokenFit from error
        self.log_evidence = self.posterior.log_evidence
        if not np.isfinite(self.log_evidence):
            raise BrokenFit

    def having(self, inputs: Inputs | None = None, doubts: Mapping[str, float] | None = None) -> Linearised:
        """About the same path."""
        guess = self.guess
        changed = replace(guess, inputs=guess.inputs if inputs is None else inputs, doubts=doubts or guess.doubts)
        return Linearised(changed, self.collocation, like=self.regression)

    def with_its_outliers(self) -> Linearised:
        """A fit without some input may call a lone point an outlier, at that price, where the input had followed it."""
        noise = self.guess.noise
        other = noise.reweighted(self.fitted, self.leverage, noise.variance)
        if other.outlier_cost <= noise.outlier_cost:
            return self
        return max(
            self, Linearised(replace(self.guess, noise=other), self.collocation), key=lambda each: each.log_evidence
        )

    def with_the_noise_of_its_path(self) -> Linearised:
        """For a simulation that is far from the readings at their stated noise, from which no step would be safe."""
        noise = self.guess.noise.relearned(self.collocation.read, np.zeros(len(self.collocation.read)))
        return Linearised(replace(self.guess, noise=noise), self.collocation)

    @cached_property
    def fitted(self) -> Floats:
        return self.guess.noise.mean - self.posterior.residuals[self._place] / self._root_precision

    @property
    def leverage(self) -> Floats:
        return self.posterior.leverage[self._place]

    def coordinates(self, coefficients: Coefficients) -> Floats:
        """(experiments, unknowns, draws)."""
        found = np.zeros((*self._deviations.shape, coefficients.unknowns.shape[-1]))
        found[:, self._free] = coefficients.unknowns * self._deviations[:, self._free, None]
        return found + self._centres[..., None]

    def inputs_at_knots(self, coefficients: Coefficients, hosts: list[int]) -> Floats:
        """(experiments, hosts, knots, draws)."""
        prior = self.guess.input_prior
        return prior.own[:, hosts] @ coefficients.own_inputs + prior.shared[:, hosts] @ coefficients.shared_inputs

    def inputs_on(self, mesh: Mesh) -> Floats:
        """The estimated inputs at the nodes, shaped like a path."""
        hosts = list(self.guess.inputs)
        inputs = np.zeros((len(mesh), 3, len(self.guess.sizes)))
        at_knots = self.inputs_at_knots(self._mean, hosts)[..., 0]
        inputs[..., hosts] = mesh.hats(self.guess.input_prior.knots) @ at_knots[mesh.experiment].swapaxes(1, 2)
        return inputs

    @cached_property
    def change(self) -> Floats:
        return self.coordinates(self._mean)[..., 0] - self.guess.coordinates

    @cached_property
    def correction(self) -> Floats:
        return self.collocation.correction(self.change, self._inputs)

    @cached_property
    def safe_share(self) -> float:
        """How much of the step changes no constant by more than a factor of e."""
        return 1 / max(1.0, abs(self.change[:, self.problem.unknowns.logarithmic]).max(initial=0))

    @cached_property
    def remaining(self) -> float:
        """The squared length of the step, in posterior standard deviations."""
        steps = self.change[:, self._free] / self._deviations[:, self._free]
        return self._moved**2 + float((steps**2).sum()) / len(steps)

    def advanced(self, share: float) -> Guess:
        guess = self.guess
        path = kept_positive(guess.path + share * self.correction, _STEEPEST_FALL * guess.path, guess)
        return replace(guess, path=path, coordinates=guess.coordinates + share * self.change)

    def curvature(self, share: float, reached: Collocation) -> float:
        """How wrong the linearisation was about a step, as a multiple of what is tolerable.

        An error in the readings counts by what it takes to undo it, as in Deuflhard's (2004) natural monotonicity test.
        """
        guess, about = self.guess, self.collocation
        read, path = reached.outcome_of_step(about, share, self._inputs)
        foreseen = guess.path + share * self.correction
        level = np.maximum(abs(foreseen), abs(guess.path))[:, -1]
        wrong = abs(path - foreseen)[:, -1] / (level + 0.3 * level.max(axis=0) + 1e-3 * guess.sizes)
        shift = self.padded(read - about.read - share * (self.fitted - about.read))
        found = max(
            np.quantile(wrong.max(axis=1), _LOCAL_TROUBLE),
            self.posterior.surprise(shift) / (_TOLERATED_SURPRISE + share * self._moved / 2),
        )
        return found if np.isfinite(found) else np.inf

    def for_comparing_inputs(self) -> Regression:
        """The regression in which what the inputs do to the readings is not multiplied by the readings' scales.

        A scale's column is the fitted course itself, which would otherwise stand in for the inputs that shaped it.
        """
        unknowns, regression, hosts = self.problem.unknowns, self.regression, list(self.guess.inputs)
        in_paths = frozenset().union(*(unit.symbols for unit in self.problem.units.values()))
        scales = [each.kind == SCALE and each.name not in in_paths for each in unknowns.each[: unknowns.shared]]
        columns = np.array(scales, dtype=bool)[self._free[: unknowns.shared]]
        if not columns.any() or not hosts:
            return regression
        effect = np.einsum("erik,eik->er", regression.own_inputs[:, :, hosts], self._mean.own_inputs[..., 0])
        effect += np.einsum("erik,ik->er", regression.shared_inputs[:, :, hosts], self._mean.shared_inputs[..., 0])
        shift = effect[..., None] * (regression.shared != 0) * columns
        deviations, best = (each[0, self._free][: len(columns)] for each in (self._deviations, self.guess.coordinates))
        return replace(
            regression, shared=regression.shared - shift * deviations, target=regression.target - shift @ best
        )

    def without_unknowns(self, held: list[int], zeroed: list[int]) -> Regression:
        """With these shared, logarithmic unknowns held at their present values, or at zero."""
        regression, coordinates = self.for_comparing_inputs(), self.guess.coordinates[0]
        slopes = self.collocation.slopes
        kept = ~np.isin(np.flatnonzero(self._free)[: regression.shared.shape[2]], [*held, *zeroed])
        shift = slopes[:, zeroed] @ (1 - coordinates[zeroed]) - slopes[:, held] @ coordinates[held]
        return replace(regression, shared=regression.shared[..., kept], target=regression.target + self.padded(shift))

    @cached_property
    def _mean(self) -> Coefficients:
        return self.posterior.mean()

    @cached_property
    def _inputs(self) -> Floats:
        return self.inputs_on(self.guess.mesh)

    @cached_property
    def _moved(self) -> float:
        return float(np.linalg.norm((self.fitted - self.collocation.read) * self._root_precision))

    def padded(self, values: Floats) -> Floats:
        """Points in units of their noise, in a row for each experiment."""
        block = np.zeros((len(self.guess.coordinates), self._place[1].max() + 1, *values.shape[1:]))
        block[self._place] = (values.T * self._root_precision).T
        return block

    def _regression(self, like: Regression | None) -> Regression:
        guess, about, prior = self.guess, self.collocation, self.guess.input_prior
        experiment, shared = self._place[0], self._free[: self.problem.unknowns.shared].sum()
        moved = (about.slopes * (guess.coordinates - self._centres)[experiment]).sum(axis=1)
        unknowns = self.padded((about.slopes * self._deviations[experiment])[:, self._free])
        if like is None:
            responses = self.padded(about.responses(prior.knots)[:, : prior.own.shape[1]]).swapaxes(1, 2)
            shared_inputs, own_inputs = ((responses @ each).swapaxes(1, 2) for each in (prior.shared, prior.own))
        else:
            shared_inputs, own_inputs = like.shared_inputs, like.own_inputs
        return Regression(
            target=self.padded(guess.noise.mean - about.predicted + moved),
            shared=unknowns[..., :shared],
            local=unknowns[..., shared:],
            shared_inputs=shared_inputs,
            own_inputs=own_inputs,
            count=len(moved),
            constant=float(np.log(self._root_precision).sum())
            + self._log_prior
            - guess.noise.factor_cost
            - guess.noise.outlier_cost,
            effort=guess.system.effort,
        )


def kept_positive(path: Floats, least: Floats | float, guess: Guess) -> Floats:
    """The equations go on as straight lines below the path, so a fit may still cross zero where noise has it do so."""
    return np.where(guess.signed, path, np.maximum(path, np.maximum(least, LOWEST_LEVEL * guess.sizes)))
