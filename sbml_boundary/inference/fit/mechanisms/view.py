"""The readings seen along a few directions, in which thousands of trial mechanisms can be compared cheaply.

A shift c of the readings y leaves the misfit (y - c)'K⁻¹(y - c). The first direction is that of y itself, so how much
of y a shift explains is exact. The others are random, and estimate how much of the shift points elsewhere, to about an
eighth (Johnson and Lindenstrauss 1984). They are exact if there are no more points than directions. One sweep
backwards gives each direction's response to any rate at any time, so a trial costs the same in a model of any size.
"""

from __future__ import annotations

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.mechanisms.course import Course

_DIRECTIONS, _SEED = 127, 0


class View:
    """The misfit of a shift is its squared distance from (√misfit, 0, 0, ...)."""

    def __init__(self, course: Course) -> None:
        fit, regression = course.fit, course.fit.regression
        self.course, self.misfit = course, max(regression.misfit, 1e-300)
        probes = regression.probes(_DIRECTIONS, np.random.default_rng(_SEED))
        probes -= np.outer(regression.residuals, regression.target @ probes / self.misfit)
        self._weights = np.column_stack([regression.residuals / np.sqrt(self.misfit), probes])
        self._weights /= fit.noise.deviation[:, None]
        self._of_ends, self._of_rates = fit.collocation.adjoint(self._weights)
        self._mesh, self._column, self.size = fit.guess.mesh, fit.guess.system.variables.index, len(self._weights.T)
        self._of_readings: dict[str, Floats] = {}

    def of_a_rate(self, species: str) -> Floats:
        """(nodes, directions): the shift from adding 1 to its rate at a node."""
        return self._of_rates[self._column(species)].reshape(-1, self.size)

    def of_the_start(self, species: str) -> Floats:
        """(directions,): the shift from starting with as much of it again."""
        opening = self._mesh.offsets[:-1]
        return self.course.level(species)[opening, -1] @ self._of_ends[opening, self._column(species)]

    def of_a_reading(self, species: str) -> Floats:
        """(steps, directions): the shift if 1 more of it is read at a step's end than is there."""
        if species not in self._of_readings:
            found = self._of_readings[species] = np.zeros((len(self._mesh), self.size))
            slopes = self.course.fit.collocation.readings_by(self._column(species))
            rows = np.flatnonzero(slopes)
            np.add.at(found, self._mesh.step_of_point[rows], slopes[rows, None] * self._weights[rows])
        return self._of_readings[species]
