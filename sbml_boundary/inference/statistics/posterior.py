"""The posterior and the evidence of the full statistical model, given the readings' values and slopes at one place."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats
from sbml_boundary.inference.problem.problem import Problem
from sbml_boundary.inference.statistics.components import Moments
from sbml_boundary.inference.statistics.model import StatisticalModel
from sbml_boundary.inference.statistics.noise import Noise, Weighting
from sbml_boundary.inference.statistics.regression import Held, Regression


class BrokenFit(ArithmeticError):
    """The equations, or the statistics that rest on them, are not finite."""


FAILURES = (ArithmeticError, np.linalg.LinAlgError)


@dataclass(frozen=True, eq=False)
class InputTerms:
    """What hidden inputs do to the points. The shapes of each host stand side by side."""

    hosts: tuple[int, ...]
    columns: tuple[Floats, Floats]  # (points, shapes) at a size of 1: those of each experiment, and the shared ones
    powers: tuple[Floats, Floats]  # as in `InputPrior`
    typical: Floats


@dataclass(frozen=True, eq=False)
class Posterior:
    """The linearised problem is solved exactly. Where that moves nothing, `log_evidence` is Laplace's approximation:

        log p(y | ẑ) + log p(ẑ) - ½ log det(H / 2π), and the same over the variance components,

    with ẑ the mode of the unknowns, drift and inputs, and H the Gauss-Newton Hessian. The work is done on first use,
    which may raise one of the `FAILURES`.
    """

    problem: Problem
    model: StatisticalModel
    coordinates: Floats  # of the unknowns
    components: Floats  # the logarithms of the variance components
    weighting: Weighting
    predicted: Floats  # for each point, on the scale of its noise
    jacobian: Floats  # (points, unknowns)
    noise_by_formula: Floats
    inputs: InputTerms | None = None
    tilt: Floats | float = 0.0  # the slope of the inputs' Occam factor, by the shared coordinates

    def adjusted(self, components: Floats, weighting: Weighting) -> Posterior:
        return replace(self, components=components, weighting=weighting)

    @cached_property
    def scales(self) -> Floats:
        """Of the coordinates' priors."""
        return self.model.scales(self.problem.unknowns, self.components)

    @property
    def deviations(self) -> Floats:
        """Of the normal priors that touch the heavy-tailed ones here."""
        return self._prior[0]

    @property
    def centres(self) -> Floats:
        return self._prior[1]

    @cached_property
    def noise(self) -> Noise:
        return self._noise_at(self.weighting, self.components)

    @cached_property
    def regression(self) -> Regression:
        with np.errstate(all="ignore"):
            found = Regression(self.model.series, self.model.experiments, self._design(), self._target())
        # No model can do better than a perfect fit at no cost, though a linearisation far from its path may claim to.
        if not -np.inf < self._prior[2] - (found.log_determinant + found.misfit) / 2 <= 0:
            raise BrokenFit
        return found

    @cached_property
    def fitted(self) -> Floats:
        return self.noise.mean - self.regression.residuals * self.noise.deviation

    @cached_property
    def log_evidence(self) -> float:
        occam = self.model.components.log_occam_factor(self.components, *self._moments)
        beyond = self.noise.log_likelihood_beyond_means(self.fitted)
        # The tilt holds only nearby. What it promises for a step not yet taken, half its slope times the step, is no
        # evidence, or a fit that has stalled could outdo every sound one.
        step = self.coordinates_of(means_of(self.regression))[0, :, 0] - self.coordinates[0]
        promised = max(float((self.tilt * step).sum()), 0.0) / 2
        return self.regression.log_evidence + beyond + self._prior[2] - promised + occam + self.problem.log_prior

    @property
    def promised(self) -> float:
        """What the linearised problem gains by moving the unknowns. For a fit with no inputs."""
        residuals = (self.noise.mean - self.predicted) / self.noise.deviation
        moved = np.divide(self.coordinates, self.deviations, out=0 * self.scales, where=self.scales > 0)
        misfit = (self.regression.whitening.times(residuals[:, None]) ** 2).sum() + (moved**2).sum()
        return max(float(misfit - self.regression.misfit) / 2, 0.0)

    @property
    def scattered(self) -> Booleans:
        """For each point: the fit leaves over twice the scatter that replicates or stated errors show."""
        return self.noise.excess > 4

    def adapted(self, outliers: bool = True) -> tuple[Floats, Weighting]:
        """The variance components and the weights that suit this fit."""
        components = self.model.components.improved(self.components, *self._moments)
        weighting = replace(self.weighting, level=self.fitted)
        if outliers:
            variance = self._noise_at(weighting, components).variance
            weighting = self.noise.reweighted(self.fitted, self.regression.leverage, variance)
        return components, weighting

    def coordinates_of(self, coefficients: Sequence[Floats]) -> Floats:
        """(1 + experiments, unknowns, draws), from the regression's coefficients (blocks, columns, draws)."""
        unknowns, (own, shared) = self.problem.unknowns, coefficients
        found = np.zeros((*unknowns.shape, own.shape[2]))
        found[0, unknowns.shared] = shared[0, : len(unknowns.shared)]
        found[1:, unknowns.own] = own[:, : len(unknowns.own)]
        return found * self.deviations[..., None] + self.centres[..., None]

    def drift(self, solution: Regression | Held | None = None) -> Floats:
        coefficients = self.regression.whitening.coefficients((solution or self.regression).residuals)
        return np.einsum("pk,pk->p", self._drift_columns, coefficients[self.model.series.of_point])

    @cached_property
    def _prior(self) -> tuple[Floats, Floats, float]:
        """Deviations, centres, and the log density that the normal prior leaves out."""
        deviations, log_tails = self.problem.unknowns.prior(self.coordinates, self.scales)
        centres = np.zeros(deviations.shape)
        centres[0] = self.tilt * deviations[0] ** 2
        return deviations, centres, log_tails + float(((centres[0] / 2 - self.coordinates[0]) * self.tilt).sum())

    def _noise_at(self, weighting: Weighting, components: Floats) -> Noise:
        return self.model.noise.at(weighting, self.noise_by_formula, self.model.of_noise, components)

    @cached_property
    def _drift_columns(self) -> Floats:
        return self.model.drift.columns(self.weighting.level, self.model.of_drift, self.components)

    def _target(self) -> Floats:
        away, experiments = self.coordinates - self.centres, self.model.experiments
        parts = zip(experiments.split(self.jacobian), experiments.batches, strict=True)
        moved = experiments.by_point([slopes @ (away[0] + away[1:])[batch, :, None] for slopes, batch in parts])[:, 0]
        return (self.noise.mean - self.predicted + moved) / self.noise.deviation

    def _design(self) -> list[Floats]:
        """The columns of the drift, of each experiment and of the whole, in units of the noise."""
        unknowns, weights = self.problem.unknowns, 1 / self.noise.deviation[:, None]
        own, shared = self.jacobian.take(unknowns.own, axis=1), self.jacobian.take(unknowns.shared, axis=1)
        own *= np.repeat(self.deviations[1:, unknowns.own], self.model.experiments.lengths, axis=0)
        shared *= self.deviations[0, unknowns.shared]
        if inputs := self.inputs:
            sizes = self.model.input_sizes(self.components, inputs.hosts, inputs.powers)
            own, shared = (
                np.hstack([known, columns * size.ravel()])
                for known, columns, size in zip((own, shared), inputs.columns, sizes, strict=True)
            )
        own *= weights
        shared *= weights
        return [self._drift_columns * weights, own, shared]

    @cached_property
    def _moments(self) -> tuple[Floats, Moments, Booleans]:
        """The modes of the components' priors, the moments, and which components are in use."""
        model, regression, unknowns, inputs = self.model, self.regression, self.problem.unknowns, self.inputs
        drift = regression.whitening.coefficients(regression.residuals)
        parts = [
            model.drift.moments(drift, regression.determined[0], model.of_drift),
            self.noise.moments(regression.residuals, regression.leverage),
        ]
        for level, design in enumerate((model.of_own[unknowns.own], model.of_shared[unknowns.shared])):
            means, determined = regression.coefficients[level].copy(), regression.determined[level + 1]
            if level:  # from the prior's own centre, which the tilt has shifted
                means[0, : len(design)] += (self.centres / self.deviations.clip(1e-300))[0, unknowns.shared]
            if inputs:
                of_inputs = np.zeros((len(inputs.hosts), len(inputs.powers[level]), design.shape[1]))
                for block, host in zip(of_inputs, inputs.hosts, strict=True):
                    block[:, model.of_inputs[host]] = inputs.powers[level]
                design = np.vstack([design, *of_inputs])
            parts.append(Moments((means**2).sum(axis=0), determined.sum(axis=0), (determined**2).sum(axis=0), design))
        modes, active = model.components.mode.copy(), np.ones(len(self.components), dtype=bool)
        active[model.of_inputs] = False
        if inputs:
            modes[: len(model.species)], active[model.of_inputs[list(inputs.hosts)]] = np.log(inputs.typical), True
        return modes, Moments.joined(parts), active


def means_of(solution: Regression | Held) -> list[Floats]:
    """As one draw."""
    return [each[..., None] for each in solution.coefficients]
