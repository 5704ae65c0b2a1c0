"""All that a fit has made of a problem at one moment."""

from dataclasses import dataclass

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats
from sbml_boundary.inference.inputs.input_prior import InputPrior
from sbml_boundary.inference.inputs.paths.collocation import LOWEST_LEVEL, Collocation
from sbml_boundary.inference.inputs.paths.mesh import Mesh
from sbml_boundary.inference.inputs.paths.system import System
from sbml_boundary.inference.inputs.size import gigabytes
from sbml_boundary.inference.statistics.model import StatisticalModel
from sbml_boundary.inference.statistics.noise import Weighting


@dataclass(frozen=True, eq=False)
class PathIterate:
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

    @property
    def is_large(self) -> bool:
        """Whether the matrices of its linearisation take so much memory that only one should be held."""
        return gigabytes(self.system.problem, len(self.mesh)) > self.system.effort.options.large_gigabytes

    def collocation(self) -> Collocation:
        return Collocation(self.system, self.mesh, self.path, self.coordinates, self.magnitudes)

    def kept_positive(self, path: Floats, least: Floats | float = 0.0) -> Floats:
        """The equations go on as straight lines below the path, so a fit may still cross zero where noise does."""
        return np.where(self.signed, path, np.maximum(path, np.maximum(least, LOWEST_LEVEL * self.magnitudes)))
