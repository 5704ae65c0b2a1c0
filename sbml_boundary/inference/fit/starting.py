"""Places from which a fit can start: a simulation with no hidden input, and the data with one on every species."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats
from sbml_boundary.inference.fit.linearised import LOWEST_LEVEL, Guess, Linearised
from sbml_boundary.inference.fit.paths.collocation import Collocation, arguments_along
from sbml_boundary.inference.fit.paths.first_path import first_path, on_the_readings
from sbml_boundary.inference.fit.paths.mesh import Mesh
from sbml_boundary.inference.fit.paths.scale_scan import scanned_scales
from sbml_boundary.inference.fit.problem.from_tables import GAINS, OTHER_STARTS
from sbml_boundary.inference.fit.problem.system import System
from sbml_boundary.inference.fit.problem.unknowns import CONSTANT
from sbml_boundary.inference.fit.search import SIZES
from sbml_boundary.inference.fit.solver import solve
from sbml_boundary.inference.fit.statistics.inputs import input_prior, knots_of
from sbml_boundary.inference.fit.statistics.stated_noise import noise_of

_FIRST_SIZE = 0.3  # of an input on every species, with which the path can follow any data
_FIRST_DOUBT = 0.3
_FIRST_ITERATIONS, _RESIZINGS = 3, 6
_ABSENT = 1e-18  # of the largest level: rounding, not a species that the model makes
_LEAST_READING = 1e-3  # of a species' size: noise may take a reading to zero, where rate laws have no slope


class Starts:
    def __init__(self, system: System) -> None:
        self.system, self._knots = system, knots_of(system.problem)
        self._mesh, path = first_path(system.problem)
        self._path = np.nan_to_num(path)

    def simulated(self) -> Linearised:
        unknowns = self.system.problem.unknowns
        return self._about(self._path, LOWEST_LEVEL, np.zeros(unknowns.shape), dict.fromkeys(unknowns.doubts, 0.0))

    def loose(self) -> Linearised:
        return self._with_inputs_everywhere(np.zeros(self.system.problem.unknowns.shape), self._first_doubts(0.0))

    def unanchored(self) -> Linearised | None:
        """Like `loose`, but it trusts the model's constants in place of its starts. None if nothing differs."""
        problem = self.system.problem
        coordinates = scanned_scales(self.system, self._mesh, self._guided_path())
        if OTHER_STARTS not in problem.unknowns.doubts and not coordinates.any():
            return None
        doubts = self._first_doubts(1.0)
        return self._with_inputs_everywhere(coordinates, doubts | {CONSTANT: 0.0}).having(doubts=doubts)

    def _first_doubts(self, other_starts: float) -> dict[str, float]:
        """Arbitrary units often come with gains, and inputs that must stand in for those drag the constants far off."""
        problem = self.system.problem
        is_arbitrary = any(each.arbitrary for each in problem.data.observables)
        sizes = {OTHER_STARTS: other_starts, GAINS: 1.0 if is_arbitrary else _FIRST_DOUBT}
        return {name: sizes.get(name, _FIRST_DOUBT) for name in problem.unknowns.doubts}

    def _guided_path(self) -> Floats:
        """A PEtab problem's sparse readings are a worse guide than its fitted values."""
        problem = self.system.problem
        return on_the_readings(problem, self._mesh, self._path) if problem.units else self._path

    def _with_inputs_everywhere(self, coordinates: Floats, doubts: dict[str, float]) -> Linearised:
        """Each input then shrinks to what the data ask of it, which leads the path gently to where the best fit is."""
        problem, hosts = self.system.problem, range(len(self.system.problem.kinetics.state))
        least = np.where(np.isin(self.system.variables, list(problem.units)), _LEAST_READING, LOWEST_LEVEL)
        fit = self._about(self._guided_path(), least, coordinates, doubts).having(dict.fromkeys(hosts, _FIRST_SIZE))
        guess = solve(fit, _FIRST_ITERATIONS, relearn_noise=True).guess

        sizes = np.maximum(_sizes(guess.path), LOWEST_LEVEL * guess.sizes)
        about = Collocation(self.system, guess.mesh, guess.path, guess.coordinates, sizes)
        noise = replace(guess.noise, factor=guess.noise.factor.clip(max=np.median(guess.noise.factor)), factor_cost=0.0)
        prior = input_prior(about, self._knots, sizes, guess.absent)
        fit = Linearised(replace(guess, noise=noise, sizes=sizes, input_prior=prior), about)
        for _ in range(_RESIZINGS):
            now = np.array(list(fit.guess.inputs.values()))
            better = fit.posterior.better_sizes().clip(now / 3, now * 5).clip(SIZES[0] / 3, SIZES[-1])
            fit = solve(fit.having(dict(enumerate(better.tolist()))), 1, relearn_noise=True)
        return fit

    def _about(self, path: Floats, least: Floats | float, coordinates: Floats, doubts: dict[str, float]) -> Linearised:
        system, kinetics = self.system, self.system.problem.kinetics
        sizes, lowest = _sizes(path), path.min(axis=(0, 1))
        absent = sizes <= _ABSENT * sizes.max()
        sizes[absent] = np.median(sizes[~absent]) if not absent.all() else 1.0
        is_species = np.isin(system.variables, list(kinetics.volumes))
        signed = (lowest < np.where(is_species, -0.5 * sizes, 0)) | np.isin(system.variables, kinetics.switched)
        path = np.where(signed, path, np.maximum(path, least * sizes))
        for column, level in _seeds(system, self._mesh, path, absent).items():
            path[..., column] = sizes[column] = level
        about = Collocation(system, self._mesh, path, coordinates, sizes)
        prior = input_prior(about, self._knots, sizes, absent)
        guess = Guess(system, self._mesh, path, sizes, signed, absent, coordinates, doubts, noise_of(about), prior, {})
        return Linearised(guess, about)


def _sizes(path: Floats) -> Floats:
    return np.sqrt((path**2).mean(axis=(0, 1)))


def _seeds(system: System, mesh: Mesh, path: Floats, absent: Booleans) -> dict[int, float]:
    """Levels for absent species in which a reading is flat at zero, as a power is, so that no fit could leave zero."""
    if not absent.any():
        return {}
    problem = system.problem
    found: dict[int, float] = {}
    points, levels = problem.points, np.geomspace(1e-15, 1e15, 121)
    slots = system.slot_values(*problem.unknowns.values(np.zeros(problem.unknowns.shape)))[0]
    along = arguments_along(system, mesh, path, slots)
    for k, formula in enumerate(problem.formulas):
        columns = [column for column, name in enumerate(system.variables) if absent[column] and name in formula.symbols]
        if columns and len(rows := np.flatnonzero(points.observable == k)):
            highest = rows[points.rough[rows].argmax()]
            arguments = np.repeat(along[:, mesh.step_of_point[highest], -1:], len(levels), axis=1)
            arguments[columns] = levels
            read, slopes = system.readings[k](arguments)
            best = np.nan_to_num(abs(read[:, 0] - points.rough[highest] / 2), nan=np.inf).argmin()
            slope = abs(slopes[:, 0, columns]).sum(axis=1)
            if slope[0] < 1e-3 * slope[best]:
                found |= dict.fromkeys(columns, levels[best])
    return found
