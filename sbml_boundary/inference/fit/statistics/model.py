"""The statistical model of one problem: its terms, and the variance components that size them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sbml_boundary.inference.fit.problem.problem import Problem
from sbml_boundary.inference.fit.problem.unknowns import SCALE
from sbml_boundary.inference.fit.statistics.blocks import Blocks
from sbml_boundary.inference.fit.statistics.components import Components
from sbml_boundary.inference.fit.statistics.drift import DriftModel
from sbml_boundary.inference.fit.statistics.inputs import INPUT_COMPONENTS
from sbml_boundary.inference.fit.statistics.noise import NoiseModel
from sbml_boundary.inference.fit.statistics.priors import Component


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
        in_paths = frozenset().union(*(each.symbols for each in problem.units.values()))
        is_scale = [each.kind == SCALE and not each.unit and each.name not in in_paths for each in unknowns]
        self.scales_of_sums = np.outer(~points.logarithmic, is_scale)  # those that are in no unit of a path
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
