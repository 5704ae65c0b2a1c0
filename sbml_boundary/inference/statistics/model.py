"""The statistical model of one problem: its terms, and the variance components that size them."""

from collections.abc import Sequence

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.problem.problem import Problem
from sbml_boundary.inference.problem.unknowns import Unknowns
from sbml_boundary.inference.statistics.blocks import Blocks
from sbml_boundary.inference.statistics.components import Components
from sbml_boundary.inference.statistics.drift import DriftModel
from sbml_boundary.inference.statistics.noise import NoiseModel
from sbml_boundary.inference.statistics.priors import INPUT_COMPONENTS, Component

_OVERHEAD, _OPERATION = 1e-3, 1e-10  # seconds on a usual core


class StatisticalModel:
    """Each design says which components multiply the standard deviations of a term.

    A model with a mechanism added is built `like` the one before, whose readings and possible hosts it keeps.
    """

    def __init__(self, problem: Problem, like: StatisticalModel | None = None) -> None:
        points, unknowns = problem.points, problem.unknowns.each
        self.series: Blocks = like.series if like else Blocks(points.series)
        self.experiments: Blocks = like.experiments if like else Blocks(points.experiment)
        self.noise: NoiseModel = like.noise if like else NoiseModel(problem)
        self.drift: DriftModel = like.drift if like else DriftModel(problem, self.series, self.noise.sizes)
        self.species: tuple[str, ...] = like.species if like else problem.kinetics.state
        terms: tuple[Sequence[Sequence[Component]], ...] = (
            [each.components if each.spread else () for each in unknowns],
            [each.own_components if np.any(each.own) else () for each in unknowns],
            self.drift.rows,
            self.noise.rows,
        )
        inputs = [kind.for_(name) for kind in INPUT_COMPONENTS for name in self.species]
        self.components = Components([*inputs, *(component for rows in terms for row in rows for component in row)])
        # (species, kinds): the places of an input's components. That of its size is the number of its host.
        self.of_inputs = np.arange(len(inputs)).reshape(len(INPUT_COMPONENTS), -1).T
        self.of_shared, self.of_own, self.of_drift, self.of_noise = map(self.components.design, terms)

    def scales(self, unknowns: Unknowns, components: Floats) -> Floats:
        """Of the coordinates' priors."""
        scales = unknowns.spread.copy()
        scales[0] *= np.exp(self.of_shared @ components)
        scales[1:] *= np.exp(self.of_own @ components)
        return scales

    def input_sizes(self, components: Floats, hosts: Sequence[int], powers: Sequence[Floats]) -> list[Floats]:
        """(hosts, shapes): the prior standard deviations of the own and of the shared shapes."""
        return [np.exp(components[self.of_inputs[list(hosts)]] @ each.T) for each in powers]

    def carried_over(self, other: StatisticalModel, components: Floats) -> Floats:
        """The values that the components have in another model. New ones are at their modes."""
        known, own = dict(zip(other.components.each, components, strict=True)), self.components
        return np.array([known.get(each, mode) for each, mode in zip(own.each, own.mode, strict=True)])

    def regression_work(self, problem: Problem, own_shapes: int = 0, shared_shapes: int = 0) -> float:
        own, shared = len(problem.unknowns.own) + own_shapes, len(problem.unknowns.shared) + shared_shapes
        points = len(problem.points)
        seen = min(own, 2 * points / self.experiments.count) + min(shared, 2 * points)
        return _OVERHEAD + _OPERATION * points * (0.75 * seen**2 + 150 * (own + shared))
