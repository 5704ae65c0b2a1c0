"""Places from which a fit with hidden inputs can start. None of them changes a prior."""

from dataclasses import replace

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats
from sbml_boundary.inference.estimation.full import FullFit
from sbml_boundary.inference.inputs.additions import additions
from sbml_boundary.inference.inputs.input_prior import input_prior, knots_of
from sbml_boundary.inference.inputs.iterate import PathIterate
from sbml_boundary.inference.inputs.linearised import Linearised
from sbml_boundary.inference.inputs.paths.arguments import arguments_along
from sbml_boundary.inference.inputs.paths.collocation import LOWEST_LEVEL, Collocation
from sbml_boundary.inference.inputs.paths.first_path import first_path, on_the_readings
from sbml_boundary.inference.inputs.paths.mesh import Mesh
from sbml_boundary.inference.inputs.paths.system import System
from sbml_boundary.inference.inputs.solver import solve
from sbml_boundary.inference.problem.wiring import sources_of_absent
from sbml_boundary.inference.statistics.model import StatisticalModel
from sbml_boundary.inference.statistics.tuning import generous

_FIRST_SIZE = 0.3  # of an input on every species, with which the path can follow any data
_FIRST_COST = 1.4  # times that of a regression without inputs is always allowed for one with them
_FIRST_ITERATIONS, _RESIZINGS = 3, 4
_ABSENT = 1e-18  # of the largest level: rounding, not a species that the model makes
_LEAST_READING = 1e-3  # of a species' size: noise may take a reading to zero, where rate laws have no slope


class Starts:
    def __init__(self, system: System, model: StatisticalModel, null: FullFit | None) -> None:
        """`null` is the best fit with no input, unless no simulation succeeded."""
        self.system, self.model, self.null, self._knots = system, model, null, knots_of(system.problem)

    @property
    def one_is_enough(self) -> bool:
        """In a large model each start takes minutes, and if all its species are read, the data show the way."""
        problem = self.system.problem
        return len(problem.read_by) == len(problem.kinetics.state) > self.system.effort.options.large

    @property
    def were_far_off(self) -> bool:
        """Whether the fit with no input moved some given value tenfold."""
        first = self.system.problem.unknowns.first[0]
        return self.null is not None and bool((abs(self.null.coordinates[0] - first) > np.log(10)).any())

    def at_the_null_fit(self, components: Floats | None = None) -> Linearised:
        assert self.null is not None
        mesh, path = first_path(self.system, self.null.coordinates, simulated=True)
        return self._about(mesh, path, LOWEST_LEVEL, self.null.coordinates).adjusted(
            self.null.components if components is None else components, self.null.weighting
        )

    def from_the_null_fit(self) -> Linearised:
        """No constant can help a species that the model never makes, so those get their inputs at once."""
        start, everything = self.at_the_null_fit(), range(len(self.model.species))
        sources = sources_of_absent(start.problem.kinetics, start.iterate.absent, everything)
        while sources and (host := (more := additions(start)).best_host({*everything} - {*sources})) is not None:
            start = start.having(start.sizes | {host: more.best_size(host)})
        return start

    def from_the_data(self) -> Linearised:
        """At the given values, since a fit with no input bends them to what the model lacks."""
        return self._on_the_readings(self.system.problem.unknowns.first)

    def from_the_data_as_fitted(self) -> Linearised:
        """For given values that are far off."""
        assert self.null is not None
        return self._on_the_readings(self.null.coordinates)

    def _on_the_readings(self, coordinates: Floats) -> Linearised:
        problem = self.system.problem
        mesh, path = first_path(
            self.system, coordinates, simulated=not problem.read_by.keys() >= {*problem.kinetics.state}
        )
        return self._with_free_inputs(mesh, on_the_readings(self.system, mesh, path), coordinates)

    def _with_free_inputs(self, mesh: Mesh, path: Floats, coordinates: Floats) -> Linearised:
        """Each input then shrinks to what the data ask of it, which leads the path gently to where the best fit is.

        Every species gets one. Where that would cost too much, those get one that a first rough fit misses most.
        """
        least = np.where(
            np.isin(self.system.variables, list(self.system.problem.read_by)), _LEAST_READING, LOWEST_LEVEL
        )
        fit, count = generous(self._about(mesh, path, least, coordinates)), len(self.model.species)
        allowed = _FIRST_COST * fit.cost_with(0) + self.system.effort.options.effort_of_first_inputs
        most = sum(fit.cost_with(hosts + 1) <= allowed for hosts in range(count))
        if most == count:
            fit = fit.having(dict.fromkeys(range(count), _FIRST_SIZE))
        iterate = solve(fit, _FIRST_ITERATIONS, outliers=False).iterate
        iterate = replace(iterate, magnitudes=np.maximum(_magnitudes(iterate.path), LOWEST_LEVEL * iterate.magnitudes))
        fit = Linearised(iterate)
        fit = Linearised(replace(iterate, input_prior=input_prior(fit.collocation, self._knots, iterate.absent)), fit)
        return solve(fit if iterate.hosts else fit.having(_most_needed(fit, most)), _RESIZINGS, outliers=False)

    def _along(
        self, mesh: Mesh, path: Floats, least: Floats | float, coordinates: Floats
    ) -> tuple[Collocation, Booleans, Booleans]:
        """The equations along a path that is kept above zero, and which variables are signed and which absent."""
        system, kinetics = self.system, self.system.problem.kinetics
        magnitudes, lowest = _magnitudes(path), path.min(axis=(0, 1))
        absent = magnitudes <= _ABSENT * magnitudes.max()
        magnitudes[absent] = np.median(magnitudes[~absent]) if not absent.all() else 1.0
        is_species = np.isin(system.variables, list(kinetics.volumes))
        signed = (lowest < np.where(is_species, -0.5 * magnitudes, 0)) | np.isin(system.variables, kinetics.switched)
        path = np.where(signed, path, np.maximum(path, least * magnitudes))
        for column, level in _seeds(system, mesh, path, coordinates, absent).items():
            path[..., column] = magnitudes[column] = level
        return Collocation(system, mesh, path, coordinates, magnitudes), signed, absent

    def _about(self, mesh: Mesh, path: Floats, least: Floats | float, coordinates: Floats) -> Linearised:
        (about, signed, absent), model = self._along(mesh, path, least, coordinates), self.model
        components = model.noise.first_values(model.components, model.components.mode)
        # A start that lies far from the prior's centre would be drawn straight back under a narrow prior.
        reach = np.sqrt((coordinates[0] ** 2) @ model.of_shared / model.of_shared.sum(axis=0).clip(1))
        components = np.maximum(components, np.log(reach.clip(1e-300, 4)))
        prior, weighting = input_prior(about, self._knots, absent), model.noise.first_weighting()
        iterate = PathIterate(
            self.system,
            model,
            mesh,
            about.path,
            about.magnitudes,
            signed,
            absent,
            coordinates,
            components,
            weighting,
            prior,
        )
        return Linearised(iterate, about)


def _most_needed(fit: Linearised, most: int) -> dict[int, float]:
    """Hosts and sizes. A gap shows on its neighbours too, so those that need an input more than any neighbour lead.

    A fit without inputs may have put a gap down to scatter, so even a species with no sign of one gets its turn.
    """
    more, count = additions(fit), len(fit.iterate.model.species)
    gains, linked = more.log_posterior - more.before, np.eye(len(fit.iterate.magnitudes), dtype=bool)
    linked[fit.iterate.system.sparsity.jacobian] = True
    is_outdone = ((linked | linked.T)[:count, :count] & (gains > gains[:, None])).any(axis=1)
    return {host: more.best_size(host) for host in np.lexsort((-gains, is_outdone))[:most].tolist()}


def _magnitudes(path: Floats) -> Floats:
    return np.sqrt((path**2).mean(axis=(0, 1)))


def _seeds(system: System, mesh: Mesh, path: Floats, coordinates: Floats, absent: Booleans) -> dict[int, float]:
    """Levels for absent species in which a reading is flat at zero, as a power is, so that no fit could leave zero."""
    if not absent.any():
        return {}
    problem = system.problem
    found: dict[int, float] = {}
    points, levels, units = problem.points, np.geomspace(1e-15, 1e15, 121), system.units_at(coordinates)[mesh.stage]
    slots = system.slots_at(coordinates)[:, : len(system.slots)]
    along = arguments_along(system, mesh, path / units[:, None], slots)
    for k, formula in enumerate(problem.formulas):
        columns = [column for column, name in enumerate(system.variables) if absent[column] and name in formula.symbols]
        if columns and len(rows := np.flatnonzero(points.observable == k)):
            highest = rows[points.rough[rows].argmax()]
            arguments = np.repeat(along[:, mesh.step_of_point[highest], -1:], len(levels), axis=1)
            arguments[columns] = levels
            read, slopes = system.readings.sparse(arguments)
            best = np.nan_to_num(abs(read[:, k] - points.rough[highest] / 2), nan=np.inf).argmin()
            slope = abs(slopes[:, (system.readings.rows == k) & np.isin(system.readings.columns, columns)]).sum(axis=1)
            if slope[0] < 1e-3 * slope[best]:
                found |= dict.fromkeys(columns, levels[best])
    return found
