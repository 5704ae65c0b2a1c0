"""The rate equations, linearised about a path that need not solve them.

A simulation of a model that lacks a reaction ends far from the data, where its sensitivities say nothing. A path that
follows the data breaks the equations instead, by its defects. Given those, the readings are linear in the unknowns
and in any hidden input. This is the condensing of multiple shooting (Bock and Plitt 1984), by one forward sweep.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csr_array

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.errors import listing
from sbml_boundary.inference.inputs.paths.arguments import arguments_along
from sbml_boundary.inference.inputs.paths.mesh import SLOPES, Jump, Mesh
from sbml_boundary.inference.inputs.paths.steps import Steps
from sbml_boundary.inference.inputs.paths.system import System
from sbml_boundary.inference.statistics.posterior import BrokenFit
from sbml_boundary.network.mathematics.expression import symbol

LOWEST_LEVEL = 1e-12  # of a species' magnitude
# Far below a reading the logarithm is continued as a straight line, so that a prediction of zero stays finite.
_LOGARITHM_ENDS = 0.3
_OVERHEAD, _OVERHEAD_OF_A_STEP = 1e7, 1e4  # operations that take as long; the second is for each variable
_BANDED = 3000  # up to so many products in one step of all experiments, LAPACK's banded solver beats a loop


class Collocation:
    """`predicted` (points,) is what would be read with no hidden input, and `slopes` (points, unknowns) its change.

    The `path` is in the units of the readings. Inside, each variable is divided by its magnitude. A step moves its end
    by what its own equations ask, plus `carry @ (the move of the step before)`.
    """

    def __init__(self, system: System, mesh: Mesh, path: Floats, coordinates: Floats, magnitudes: Floats) -> None:
        self.system, self.mesh, self.path, self.magnitudes = system, mesh, path, magnitudes
        values, value_slopes = system.problem.unknowns.values(coordinates)
        slots, self._slot_slopes = system.slot_values(values, value_slopes)
        count = len(system.slots)
        self._slot_slopes[:, count:] /= slots[:, count:, None]  # of the units' logarithms
        units = np.ones((len(slots), len(magnitudes)))
        units[:, system.scaled] = slots[:, count:]
        self.scales = (magnitudes / units)[mesh.stage]  # from the inside to the model's units
        self._levels = path / magnitudes
        self._before = _of_the_step_before(self._levels[:, -1])
        self.arguments = arguments_along(system, mesh, self._levels * self.scales[:, None], slots[:, :count])
        self._linearise_steps()
        self._by_unknowns: list[Floats] = []
        self.lateness = np.zeros(len(mesh))  # how much later each jump would truly come
        for jump, steps in zip(mesh.jumps, mesh.jump_steps, strict=True):
            self._linearise_jump(jump, steps, values, value_slopes)
        if len(broken := np.flatnonzero(~np.isfinite(self._defects).all(axis=(0, 1)))):
            raise BrokenFit(f"The rate or the start of {listing(system.variables[k] for k in broken)} is not finite.")
        n = len(magnitudes)
        of_a_step = 8 * n**3 + _OVERHEAD_OF_A_STEP * (3 + n) + n * (n + 60) * values.shape[1]  # the last: for `slopes`
        system.effort.spend(_OVERHEAD + len(mesh) * of_a_step)
        self._linearise_readings()
        self.predicted = self.read + self._readout @ self._ends(self._defects).ravel()
        if not np.isfinite(self.predicted).all():
            raise BrokenFit

    @cached_property
    def slopes(self) -> Floats:
        """Each rate holds few of the unknowns, so the steps' right-hand sides form one sparse matrix."""
        mesh, n, sparsity, count = self.mesh, len(self.magnitudes), self.system.sparsity, self._slot_slopes.shape[2]
        unknown, entry = sparsity.by_unknowns
        rows, slots = (each[entry] for each in sparsity.by_slots)
        entries = self._by_slots.swapaxes(1, 2)[:, entry] * self._slot_slopes[:, slots, unknown][mesh.stage, :, None]
        steps = np.arange(len(mesh))[:, None]
        starts = 3 * (steps * len(entry) + np.searchsorted(unknown, np.arange(count)))
        places = (3 * n * steps + (rows[:, None] + n * np.arange(3)).ravel()).ravel()
        right = csr_array((entries.ravel(), places, np.append(starts, entries.size)), (starts.size, 3 * n * len(mesh)))
        moves = (right @ self._steps.lifts.reshape(-1, n)).reshape(len(mesh), count, n).swapaxes(1, 2).copy()
        for jumps, by_unknowns in zip(mesh.jump_steps, self._by_unknowns, strict=True):
            moves[jumps] = by_unknowns
        slopes = self._read_from(moves)
        slopes += self._direct_slopes
        if not np.isfinite(slopes).all():
            raise BrokenFit
        return slopes

    def jacobian(self, steps: Integers, nodes: Integers | int) -> Floats:
        """(..., variables, variables), at these nodes."""
        entries, n = self.by_state[steps, nodes], len(self.magnitudes)
        found = np.zeros((*entries.shape[:-1], n, n))
        found[(..., *self.system.sparsity.jacobian)] = entries
        return found

    def read_from(self, moves: Floats) -> Floats:
        """(points,): how the readings respond if each step by itself moves its end so, (steps, variables)."""
        return self._read_from(moves[..., None].copy())[:, 0]

    def responses(self, hosts: Sequence[int], hats: Floats) -> Floats:
        """(points, hosts, knots): the readings' response to an input on each host at each knot."""
        n, lifts = len(self.magnitudes), self._steps.lifts[:, :, hosts] / self.magnitudes[hosts, None]
        lifts = lifts.transpose(0, 3, 2, 1).reshape(len(hats), n * len(hosts), 3)
        moves = (lifts @ (hats * self.mesh.width[:, None, None])).reshape(len(hats), n, -1)
        return self._read_from(moves).reshape(len(self.read), len(hosts), hats.shape[2])

    def correction(self, change: Floats, inputs: Floats) -> Floats:
        """What to add to the path, so that it solves the linear equations with these changed unknowns and inputs."""
        mesh, n, (rows, slots) = self.mesh, len(self.magnitudes), self.system.sparsity.by_slots
        slot_changes = (self._slot_slopes @ change[self.system.experiment_of_stage, :, None])[:, slots, 0]
        right = (self._by_slots * slot_changes[mesh.stage, None]).reshape(3 * len(mesh), -1) @ np.eye(n)[rows]
        right = right.reshape(self.path.shape)
        for steps, by_unknowns in zip(mesh.jump_steps, self._by_unknowns, strict=True):
            right[steps] = (by_unknowns @ change[mesh.experiment[steps], :, None]).swapaxes(1, 2)
        return self._nodes(self._defects + self._pushes(inputs) + right)

    def path_response(self, inputs: Floats) -> Floats:
        return self._nodes(self._pushes(inputs))

    def outcome_of_step(self, before: Collocation, share: float, inputs: Floats) -> tuple[Floats, Floats]:
        """The readings and the steps' ends, where a step really leads that went `share` of the way to here."""
        ends = self._ends(self._defects - (1 - share) * before._defects + share * self._pushes(inputs))
        return self.read + self._readout @ ends.ravel(), self.path[:, -1] + ends * self.magnitudes

    def local_errors(self, inputs: Floats) -> Floats:
        """(steps, variables): how far each step by itself would move its end, to solve the equations."""
        return self._steps.ends(self._defects + self._pushes(inputs))

    @cached_property
    def noise_by_formula(self) -> Floats:
        """Each point's standard deviation where a formula gives it, on this path; NaN elsewhere."""
        problem, formulas = self.system.problem, self.system.noises
        if formulas is None:
            return np.full(len(self.read), np.nan)
        to_natural = np.array([np.log(10) if each.scale == "log10" else 1.0 for each in problem.data.observables])
        return (formulas.sparse(self._at_the_ends)[0] * to_natural)[self.mesh.step_of_point, problem.points.observable]

    def _linearise_steps(self) -> None:
        system, (steps, _, n), width = self.system, self.path.shape, self.mesh.width[:, None, None]
        rates, entries = system.rates.sparse(self.arguments.reshape(len(self.arguments), -1))
        rates = rates.reshape(steps, 3, n) / self.scales[:, None]
        self.rates = np.where((width > 0) | np.isfinite(rates), rates, 0)
        entries = entries.reshape(steps, 3, -1) / self.scales[:, None, system.rates.rows]
        (rows, columns), of_state = system.sparsity.jacobian, system.sparsity.of_state
        # The entries that `Sparsity` lists, as (steps, 3, entries).
        self.by_state, self.by_constants = (
            entries[..., of_state] * self.scales[:, None, columns],
            entries[..., ~of_state],
        )
        # A path never falls below a floor. What lies there stands for nothing, and must not be seen to multiply.
        own = np.flatnonzero(rows == columns)
        is_nothing = abs(self._levels[..., rows[own]]) <= 2 * LOWEST_LEVEL
        if is_nothing.any():
            self.by_state[..., own] = np.minimum(self.by_state[..., own], np.where(is_nothing, 0, np.inf))
        self._defects = width * self.rates - SLOPES @ (self._levels - self._before[:, None])
        self._steps = Steps(n, rows, columns, self.by_state * width)
        self.carry = (SLOPES.sum(axis=1) @ self._steps.lifts.reshape(steps, 3, -1)).reshape(steps, n, n).swapaxes(1, 2)

    @cached_property
    def _by_slots(self) -> Floats:
        """The entries of the right-hand sides' slopes. By a unit's logarithm that is δᵢⱼ fᵢ - Jᵢⱼ xⱼ."""
        system, scaled = self.system, self.system.sparsity.of_scaled
        held = self.by_state[..., scaled] * self._levels[..., system.sparsity.jacobian[1][scaled]]
        entries = np.concatenate([self.by_constants, self.rates[..., system.scaled], -held], axis=2)
        return entries * self.mesh.width[:, None, None]

    def _linearise_jump(self, jump: Jump, steps: np.ndarray, values: Floats, value_slopes: Floats) -> None:
        """If its time moves by δτ = -g / ġ, the state after it moves by (Φₓ f⁻ + Φₜ - f⁺) δτ: the saltation."""
        system, mesh, n = self.system, self.mesh, len(self.magnitudes)
        scales, before, experiments = self.scales[steps], self._before[steps], mesh.experiment[steps]
        assigned = dict(jump.assignments)
        formulas = tuple(assigned.get(name) or symbol(name) for name in system.variables)
        arguments = np.column_stack([before * scales, values[experiments], mesh.end[steps]]).T
        after, slopes = system.at_a_jump(formulas)(arguments)
        after, slopes = after / scales, slopes / scales[..., None]
        slopes[..., :n] *= scales[:, None]
        if jump.gap is not None:
            gap, gap_slopes = (each[:, 0] for each in system.at_a_jump((jump.gap,))(arguments))
            gap_slopes[:, :n] *= scales
            incoming = self.rates[steps - 1, -1]
            speed = (gap_slopes[:, :n] * incoming).sum(axis=1) + gap_slopes[:, -1]
            delay = np.divide(-1, speed, out=np.zeros(len(steps)), where=speed != 0)
            kick = (slopes[..., :n] @ incoming[..., None])[..., 0] + slopes[..., -1] - self.rates[steps, -1]
            self.lateness[steps] = gap[:] * delay
            after = after + kick * self.lateness[steps, None]
            slopes = slopes + kick[..., None] * (gap_slopes * delay[:, None])[:, None]
        by_units = (np.eye(n) * after[:, None] - slopes[..., :n] * before[:, None])[..., system.scaled]
        unit_slopes = self._slot_slopes[mesh.stage[steps], len(system.slots) :]
        self._by_unknowns.append(slopes[..., n:-1] * value_slopes[experiments, None] + by_units @ unit_slopes)
        self._steps.lifts[steps], self.carry[steps] = np.eye(3 * n, n, -2 * n).reshape(3, n, n), slopes[..., :n]
        self._defects[steps] = after[:, None] - self._levels[steps]

    def _linearise_readings(self) -> None:
        system, points, steps, n = (
            self.system,
            self.system.problem.points,
            self.mesh.step_of_point,
            len(self.magnitudes),
        )
        self._at_the_ends = self.arguments[..., -1].copy()
        self._at_the_ends[n + len(system.slots)] = self.mesh.end
        found, self._reading_slopes = system.readings.sparse(self._at_the_ends)
        self.values = found[steps, points.observable]  # on the linear scale
        self.read, self._to_scale, rows = self.values.copy(), np.ones(len(points)), np.flatnonzero(points.logarithmic)
        positive = np.maximum(self.read[rows], _LOGARITHM_ENDS * points.rough[rows])
        self.read[rows], self._to_scale[rows] = np.log(positive) + self.read[rows] / positive - 1, 1 / positive
        point, entry, variable = system.sparsity.read_variables
        self._readings_by_variables = self._reading_slopes[steps[point], entry] * self._to_scale[point]
        seeds = self._readings_by_variables * self.scales[steps[point], variable]
        self._readout = _by_rows(seeds, point, steps[point] * n + variable, (len(points), len(self.mesh) * n))

    @property
    def _direct_slopes(self) -> Floats:
        """By a unit's logarithm, a reading's slope is that by the variable times -x."""
        system, (stages, slots, count) = self.system, self._slot_slopes.shape
        point, entry, slot = system.sparsity.read_slots
        steps, column = self.mesh.step_of_point[point], system.readings.columns[entry]
        slopes = self._reading_slopes[steps, entry] * self._to_scale[point]
        slopes *= np.where(column < len(self.magnitudes), -self._at_the_ends[column, steps], 1)
        by_slots = _by_rows(slopes, point, self.mesh.stage[steps] * slots + slot, (len(self.read), stages * slots))
        return by_slots @ self._slot_slopes.reshape(stages * slots, count)

    def _read_from(self, moves: Floats) -> Floats:
        return self._readout @ self._swept(moves).reshape(self._readout.shape[1], moves.shape[2])

    def _ends(self, right: Floats) -> Floats:
        return self._swept(self._steps.ends(right)[..., None])[..., 0]

    def _nodes(self, right: Floats) -> Floats:
        ends = self._ends(right)
        moves = self._steps.nodes(right + SLOPES.sum(axis=1)[:, None] * _of_the_step_before(ends)[:, None], ends)
        return np.where(self.mesh.width[:, None, None] > 0, moves, ends[:, None]) * self.magnitudes

    def _swept(self, moves: Floats) -> Floats:
        """Each step's own move, plus what it carries on of those before. `moves` may be overwritten."""
        _, n, columns = moves.shape
        if 0 < n * n * columns <= _BANDED * len(self.mesh.ranks) / len(self.mesh):
            return lapack.dtbtrs(self._band, moves.reshape(-1, columns), "L", diag="U")[0].reshape(moves.shape)
        for before, here in self.mesh.ranks:
            moves[here] += self.carry[here] @ moves[before]
        return moves

    @cached_property
    def _band(self) -> Floats:
        steps, n, _ = self.carry.shape
        band = np.zeros((steps, n, 2 * n))
        i, j = np.indices((n, n))
        band[:-1, j, n + i - j] = -self.carry[1:]
        return band.reshape(-1, 2 * n).T

    def _pushes(self, inputs: Floats) -> Floats:
        return inputs * self.mesh.width[:, None, None] / self.magnitudes


def _of_the_step_before(ends: Floats) -> Floats:
    return np.concatenate([ends[-1:], ends[:-1]])


def _by_rows(entries: Floats, rows: Integers, columns: Integers, shape: tuple[int, int]) -> csr_array:
    """For entries that are ordered by their rows."""
    return csr_array((entries, columns, np.searchsorted(rows, np.arange(shape[0] + 1))), shape)
