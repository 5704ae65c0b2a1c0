"""Places from which a fit can start. None of them changes a prior."""

from __future__ import annotations

from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats
from sbml_boundary.inference.fit.additions import additions
from sbml_boundary.inference.fit.guess import Guess
from sbml_boundary.inference.fit.linearised import Linearised
from sbml_boundary.inference.fit.paths.arguments import arguments_along
from sbml_boundary.inference.fit.paths.collocation import FAILURES, LOWEST_LEVEL, Collocation
from sbml_boundary.inference.fit.paths.first_path import first_path, on_the_readings
from sbml_boundary.inference.fit.paths.mesh import Mesh
from sbml_boundary.inference.fit.paths.scale_scan import scanned_scales
from sbml_boundary.inference.fit.problem.system import System
from sbml_boundary.inference.fit.problem.unknowns import CONSTANT
from sbml_boundary.inference.fit.problem.wiring import sources_of_absent
from sbml_boundary.inference.fit.refinement import resimulated
from sbml_boundary.inference.fit.solver import generous, settled, solve
from sbml_boundary.inference.fit.statistics import priors
from sbml_boundary.inference.fit.statistics.inputs import input_prior, knots_of
from sbml_boundary.inference.fit.statistics.model import StatisticalModel

_DRAWS = 100
_FIRST_SIZE = 0.3  # of an input on every species, with which the path can follow any data
_FIRST_COST = 1.4  # times that of a regression without inputs is always allowed for one with them
_FIRST_ITERATIONS, _RESIZINGS = 3, 4
_ABSENT = 1e-18  # of the largest level: rounding, not a species that the model makes
_LEAST_READING = 1e-3  # of a species' size: noise may take a reading to zero, where rate laws have no slope
_OTHER_CLOCK = 4.0  # fold: rates that are so far from the slopes of the data may be in another unit of time


class Starts:
    near: Linearised  # the fit that some starts set out from; see `near_to`

    def __init__(self, system: System) -> None:
        problem = system.problem
        self.system, self.model, self._knots = system, StatisticalModel(problem), knots_of(problem)
        self.all_read = problem.read_by.keys() >= set(problem.kinetics.state)
        self._first = problem.unknowns.first
        self._mesh, self._path = first_path(system, self._first, simulated=not self.all_read)

    def near_to(self, fit: Linearised) -> Starts:
        starts = copy(self)
        starts.near = fit
        return starts

    def simulated(self) -> Linearised:
        """At the given values with no hidden input, and with noise enough to cover the misfit."""
        mesh, path = first_path(self.system, self._first, simulated=True) if self.all_read else (self._mesh, self._path)
        return self._with_noise_of_its_path(self._about(mesh, path, LOWEST_LEVEL, self._first))

    def from_a_simulation(self) -> Linearised:
        """No constant can help a species that the model never makes, so those get their inputs at once."""
        start = self.simulated()
        everything = range(len(self.model.species))
        sources = sources_of_absent(start.problem.kinetics, start.guess.absent, everything)
        while sources and (host := (more := additions(start)).best_host({*everything} - {*sources})) is not None:
            start = start.having(start.sizes | {host: more.best_size(host)})
        return start

    def from_the_data(self) -> Linearised:
        return self._with_free_inputs(self._mesh, self._guided_path, self._first)

    def with_other_scales(self) -> Linearised | None:
        """It trusts the model's constants in place of its starts. None if that changes nothing."""
        change = scanned_scales(self.system, self._mesh, self._guided_path)
        if not change.any():
            return None
        return self._with_free_inputs(self._mesh, self._guided_path, self._first + change)

    def with_another_clock(self) -> Linearised | None:
        """With one factor on all rates, as from a wrong unit of time. None if the data change about as fast."""
        about = self._along(self._mesh, self._guided_path, self._least, self._first)[0]
        logarithm = _log_speed_ratio(about)
        if not abs(logarithm) > np.log(_OTHER_CLOCK):
            return None
        coordinates = self._first.copy()
        coordinates[0] += logarithm * _powers_of_time(about)
        coordinates = self.system.problem.unknowns.within_bounds(coordinates)
        mesh, path = first_path(self.system, coordinates, simulated=not self.all_read)
        return self._with_free_inputs(mesh, on_the_readings(self.system, mesh, path), coordinates)

    def without_inputs(self) -> Linearised:
        return settled(generous(self.near.having({})), 12)

    def from_the_prior(self, number: int | None) -> Linearised:
        """With the constants drawn anew and no hidden input. The nth draw is always the same; None is the centre."""
        near, guess, unknowns = self.near, self.near.guess, self.near.problem.unknowns
        coordinates, drawn = self._first.copy(), np.array([each.kind == CONSTANT for each in unknowns.each])
        draw = 0 if number is None else np.random.default_rng(number // 2).standard_normal(len(drawn)) * (-1) ** number
        coordinates[0] += drawn * draw * np.maximum(near.scales[0], priors.GUESSES.scale * unknowns.spread[0])
        # On a bound a process may be next to off, where the fit finds no slope.
        middle = (unknowns.lowest + unknowns.highest) / 2
        on_a_bound = np.isfinite(middle) & (
            np.minimum(self._first[0] - unknowns.lowest, unknowns.highest - self._first[0]) < 0.02
        )
        coordinates[0] = np.where(drawn & on_a_bound, middle + draw, coordinates[0])
        guess = replace(guess, coordinates=unknowns.within_bounds(coordinates), hosts=(), tilt=0.0, dropped=0.0)
        guess = replace(guess, weighting=self.model.noise.first_weighting())
        return self._with_noise_of_its_path(
            Linearised(guess if self.all_read and not guess.system.problem.kinetics.events else resimulated(guess))
        )

    def from_the_best_draw(self) -> Linearised | None:
        """A reading on the wrong side of an event's jump has no slope towards the right side, so only draws find it."""
        near, best, least = self.near, None, np.inf
        for number in range(_DRAWS):
            with suppress(*FAILURES):
                if self.system.effort.within(0.3):
                    fit = self.from_the_prior(number)
                    misfit = abs((near.noise.mean - fit.collocation.predicted) / near.noise.deviation).sum()
                    best, least = (fit, misfit) if misfit < least else (best, least)
        return best

    @cached_property
    def _guided_path(self) -> Floats:
        return on_the_readings(self.system, self._mesh, self._path)

    @property
    def _least(self) -> Floats:
        return np.where(np.isin(self.system.variables, list(self.system.problem.read_by)), _LEAST_READING, LOWEST_LEVEL)

    def _with_noise_of_its_path(self, fit: Linearised) -> Linearised:
        """At the true noise no step from a distant simulation would be safe. The noise shrinks as the fit improves."""
        misfit = ((fit.noise.mean - fit.collocation.predicted) / fit.noise.deviation).clip(-30, 30)
        if (excess := np.sqrt(np.mean(misfit**2)) / 2) <= 1:
            return fit
        components = self.model.noise.raised(self.model.components, fit.guess.components, excess)
        return Linearised(replace(fit.guess, components=components), fit)

    def _with_free_inputs(self, mesh: Mesh, path: Floats, coordinates: Floats) -> Linearised:
        """Each input then shrinks to what the data ask of it, which leads the path gently to where the best fit is.

        Every species gets one. Where that would cost too much, those get one that a first rough fit misses most.
        """
        fit, count = generous(self._about(mesh, path, self._least, coordinates)), len(self.model.species)
        allowed = _FIRST_COST * fit.cost_with(0) + self.system.effort.options.effort_of_first_inputs
        most = sum(fit.cost_with(hosts + 1) <= allowed for hosts in range(count))
        if most == count:
            fit = fit.having(dict.fromkeys(range(count), _FIRST_SIZE))
        guess = solve(fit, _FIRST_ITERATIONS, outliers=False).guess
        guess = replace(guess, magnitudes=np.maximum(_magnitudes(guess.path), LOWEST_LEVEL * guess.magnitudes))
        fit = Linearised(guess)
        fit = Linearised(replace(guess, input_prior=input_prior(fit.collocation, self._knots, guess.absent)), fit)
        return solve(fit if guess.hosts else fit.having(_most_needed(fit, most)), _RESIZINGS, outliers=False)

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
        guess = Guess(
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
        return Linearised(guess, about)


def _most_needed(fit: Linearised, most: int) -> dict[int, float]:
    """Hosts and sizes. A gap shows on its neighbours too, so those that need an input more than any neighbour lead.

    A fit without inputs may have put a gap down to scatter, so even a species with no sign of one gets its turn.
    """
    more, count = additions(fit), len(fit.guess.model.species)
    gains, linked = more.log_posterior - more.before, np.eye(len(fit.guess.magnitudes), dtype=bool)
    linked[fit.guess.system.sparsity.jacobian] = True
    is_outdone = ((linked | linked.T)[:count, :count] & (gains > gains[:, None])).any(axis=1)
    return {host: more.best_size(host) for host in np.lexsort((-gains, is_outdone))[:most].tolist()}


def _magnitudes(path: Floats) -> Floats:
    return np.sqrt((path**2).mean(axis=(0, 1)))


def _log_speed_ratio(about: Collocation) -> float:
    """How much faster the readings change than the model says, along a path that runs through them."""
    mesh, system = about.mesh, about.system
    read = [system.variables.index(name) for name in system.problem.read_by]
    steps = (mesh.width > 0) & ~mesh.resting
    if read:
        ends = about.path[:, -1] / about.magnitudes
        seen = abs(ends - np.roll(ends, 1, axis=0))[steps][:, read].sum(axis=0)
        modelled = (abs(about.rates[:, 1]) * mesh.width[:, None])[steps][:, read].sum(axis=0)
        return float(np.median(np.log(seen[modelled > 0] / modelled[modelled > 0]))) if modelled.any() else 0.0
    # With nothing read directly, the model's typical rate of relaxation should lie within the times of the readings.
    rates = abs(about.own_slopes[steps, 1]).mean(axis=0)
    return float(-np.median(np.log(rates[rates > 0] * np.median(mesh.end[steps])))) if rates.any() else 0.0


def _powers_of_time(about: Collocation) -> Floats:
    """For each unknown, its power of 1 / time: the least v for which Σ v ∂f/∂(log θ) is f itself."""
    by_unknowns, rates = about.rates_by_unknowns(), about.rates[:, 1]
    is_constant = np.array([each.kind == CONSTANT for each in about.system.problem.unknowns.each], dtype=bool)
    columns = (by_unknowns * is_constant).reshape(rates.size, -1)
    weights = 1 / (np.linalg.norm(columns, axis=1) + 1e-300) * columns.any(axis=1)
    return np.linalg.lstsq(columns * weights[:, None], rates.ravel() * weights, rcond=1e-6)[0].clip(-2, 2)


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
