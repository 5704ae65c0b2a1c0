"""What a problem predicts at its given values, by the fit's own equations and likelihood."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.options import Effort
from sbml_boundary.inference.fit.paths.collocation import Collocation
from sbml_boundary.inference.fit.paths.first_path import first_path
from sbml_boundary.inference.fit.problem.declared import declared_problem
from sbml_boundary.inference.fit.problem.points import points_of
from sbml_boundary.inference.fit.problem.system import System
from sbml_boundary.inference.fit.refinement import finer_mesh
from sbml_boundary.inference.fit.statistics.likelihood import log_densities
from sbml_boundary.measurements.measurements import Measurements
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.simulation.conditions.stages import with_remembered_constants

_NEWTON_STEPS, _REFINEMENTS = 4, 12


@dataclass(frozen=True, eq=False)
class Prediction:
    values: Floats  # for each reading
    chi_square: float
    log_likelihood: float  # as PEtab defines it: with no outliers, and of the values themselves, not their logarithms


def predict(kinetics: Kinetics, data: Measurements, tolerance: float = 1e-6) -> Prediction:
    """At the nominal values. The `tolerance` is a share of each observable's size."""
    kinetics = with_remembered_constants(kinetics, data.experiments)
    if not kinetics.variables:  # a path needs one
        kinetics = replace(kinetics, state=("<nothing>",), initial=kinetics.initial | {"<nothing>": 1.0})
    known = tuple(replace(each, estimated=False) for each in data.parameters or ())
    problem = declared_problem(kinetics, replace(data, parameters=known), points_of(data, averages=False))
    system, points, coordinates = System(problem, Effort()), problem.points, problem.unknowns.first
    mesh, path = first_path(system, coordinates, simulated=True, solver_steps=3)
    allowed = tolerance * np.where(points.logarithmic, 1, points.sizes(len(problem.formulas))[points.observable])
    magnitudes = np.where(path.any(axis=(0, 1)), abs(path).max(axis=(0, 1)), 1.0)
    lowest = np.where(path.min(axis=(0, 1)) < -tolerance * magnitudes, -np.inf, 0.0)  # below 0, growth runs away
    for _ in range(_REFINEMENTS):
        for _ in range(_NEWTON_STEPS):
            about = Collocation(system, mesh, path, coordinates, magnitudes)
            path = (path + about.correction(coordinates[1:], 0 * path)).clip(lowest)
        if not (finer := finer_mesh(about, coordinates, 0 * path, allowed)):
            break
        mesh, path = finer

    deviation = np.where(np.isnan(points.error), about.noise_by_formula[points.point], points.error)
    densities = log_densities(points, about.predicted[points.point], deviation**2 * (1 + points.laplace), outliers=0)
    values = np.full(len(data.time), np.nan)
    values[points.row] = about.values[points.point]
    counted = ~points.below_limit
    return Prediction(
        values,
        float((((points.value - about.predicted[points.point]) / deviation)[counted] ** 2).sum()),
        float(densities.sum() - points.value[points.logarithmic[points.point] & counted].sum()),
    )
