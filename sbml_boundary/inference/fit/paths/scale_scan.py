"""Where to start the scales of readings in arbitrary units, if the experiments did not start as the model does.

Such a scale may be wrong by many powers of ten, where a law is next to off and a fit finds no slope. So each is scanned
in turn, for how well every species follows its own rate law when all the others are put onto their readings.
"""

from __future__ import annotations

import numpy as np
from scipy.special import exprel

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.paths.arguments import arguments_along
from sbml_boundary.inference.fit.paths.mesh import Mesh
from sbml_boundary.inference.fit.problem.system import System
from sbml_boundary.inference.fit.problem.unknowns import SCALE
from sbml_boundary.inference.fit.problem.wiring import leads_to
from sbml_boundary.inference.fit.statistics.priors import CALIBRATION
from sbml_boundary.network.kinetics import Kinetics

# Natural logarithms of factors, nearest first, and as far as from nanomolar to molar.
_TRIALS = np.array(sorted([-1.5, -0.5, 0.5, 1.5, *range(-21, 22)], key=abs))
_EXPERIMENTS, _SWEEPS = 5, 3
_COST_OF_A_RATE = 1e3  # operations that take as long
_CLOSE_ENOUGH = 0.1  # of a level: noise, and constants that are somewhat off, leave so much
_PENALTY_OF_A_MOVE = 0.1  # in logarithms of a species' misfit
_PENALTY_OF_DISTANCE = 0.01  # the same, for each factor of e


def scanned_scales(system: System, mesh: Mesh, path: Floats) -> Floats:
    """A change of the coordinates, which is zero if no other scales suit the laws better."""
    unknowns = system.problem.unknowns
    free = {
        each.name
        for each in unknowns.each
        if each.kind == SCALE and not each.unit and CALIBRATION not in each.components
    }
    scales = {species: name for species, unit in system.problem.units.items() for name in unit.symbols & free}
    species = [name for name in scales if system.variables.index(name) in system.scaled]
    coordinates = np.zeros(unknowns.shape)
    if not species:
        return coordinates
    misfits, shifts = _Misfits(system, mesh, path, species), np.zeros(len(species))
    moves = _moves(system.problem.kinetics, species)

    def scanned(move: Floats, start: Floats) -> tuple[float, Floats]:
        trials = start + _TRIALS[:, None] * move
        distances = abs(trials * move).max(axis=1)
        costs = misfits(trials) + _PENALTY_OF_A_MOVE * (distances > 0) + _PENALTY_OF_DISTANCE * distances
        return float(costs.min()), trials[costs.argmin()]

    # A lesser move that came first could make up for half of a better one, and so block it.
    moves = moves[np.argsort([scanned(move, shifts)[0] for move in moves], kind="stable")]
    for _ in range(_SWEEPS):
        before = shifts
        for move in moves:
            shifts = scanned(move, shifts)[1]
        if (shifts == before).all() or not system.effort.within(0.3):
            break
    coordinates[0, [unknowns.names.index(scales[name]) for name in species]] = shifts
    return coordinates


def _moves(kinetics: Kinetics, species: list[str]) -> Floats:
    """(moves, species): all together, each with all that it acts on, and each alone. A chain must move as a whole."""
    rows = [kinetics.state.index(name) for name in species]
    downstream = leads_to(kinetics, np.ones(len(kinetics.state), dtype=bool))[np.ix_(rows, rows)]
    moves = np.unique(np.vstack([np.ones(len(rows)), downstream, np.eye(len(rows))]), axis=0)
    return moves[np.argsort(-moves.sum(axis=1), kind="stable")]


class _Misfits:
    """From logarithms of factors (trials, species) on the units of these species, to each trial's misfit."""

    def __init__(self, system: System, mesh: Mesh, path: Floats, species: list[str]) -> None:
        unknowns, steps = system.problem.unknowns, mesh.offsets[min(_EXPERIMENTS, len(mesh.offsets) - 1)]
        slots = system.slots_at(unknowns.first)[:, : len(system.slots)]
        units = system.units_at(unknowns.first)[mesh.stage]
        self._system, self._width, self._units = system, mesh.width[:steps, None], units[:steps]
        # The middle node stands for a step.
        self._arguments = arguments_along(system, mesh, path / units[:, None], slots)[:, :steps, 1]
        self._scanned = [system.variables.index(name) for name in species]
        self._read = [system.variables.index(name) for name in system.problem.read_by]
        levels = path[:steps, -1, self._read]
        self._rises = np.diff(levels, axis=0, prepend=levels[:1])
        self._squares = levels**2 + _CLOSE_ENOUGH * (levels**2).mean(axis=0)

    def __call__(self, trials: Floats) -> Floats:
        arguments = np.repeat(self._arguments[:, None], len(trials), axis=1)
        factors, equations = np.ones((len(trials), 1, self._units.shape[1])), self._system.rates
        factors[:, 0, self._scanned] = np.exp(trials)
        arguments[: factors.shape[2]] /= factors.transpose(2, 0, 1)
        rates, entries = equations.sparse(arguments.reshape(len(arguments), -1))
        self._system.effort.spend(_COST_OF_A_RATE * rates.size)
        slopes, own = np.zeros(rates.shape), equations.rows == equations.columns
        slopes[:, equations.rows[own]] = entries[:, own]
        shape = len(trials), *self._rises.shape
        rates = (rates.reshape(*shape[:2], -1) * factors * self._units)[..., self._read]
        decay = slopes[:, self._read].reshape(shape).clip(max=0) * self._width
        # How far a species that starts on its readings has strayed from them, by exponential Euler steps.
        strayed = exprel(decay) * (rates * self._width - self._rises) * (self._width > 0)
        kept = np.exp(decay) * (self._width > 0)
        for step in range(1, shape[1]):
            strayed[:, step] += kept[:, step] * strayed[:, step - 1]
        # A boundary species strays whatever the scales are, so no miss counts for more than the level itself.
        misses = np.fmin(strayed**2 / self._squares, 1.0).mean(axis=1)
        return np.log(misses + _CLOSE_ENOUGH**2).sum(axis=1)
