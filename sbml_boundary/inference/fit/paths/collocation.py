"""The rate equations, linearised about a path that need not solve them.

A simulation of a model that lacks a reaction ends far from the data, where its sensitivities say nothing. A path that
follows the data breaks the equations instead, by its defects. Given those, the readings are linear in the unknowns
and in any hidden input. This is the condensing of multiple shooting (Bock and Plitt 1984), by one forward sweep.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csr_array

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import listing
from sbml_boundary.inference.fit.paths.mesh import SLOPES, Jump, Mesh
from sbml_boundary.inference.fit.problem.system import System
from sbml_boundary.network.mathematics.expression import symbol

# Far below a reading the logarithm is continued as a straight line, so that a prediction of zero stays finite.
_LOGARITHM_ENDS = 0.3
_NARROWEST_RAMP = 1e-3  # of the sides of its comparison
_OVERHEAD, _OVERHEAD_OF_A_STEP = 1e7, 1e4  # operations that take as long; the second is for each variable
_IN_THE_CACHE = 200_000  # numbers; large arrays are worked through in parts of this size
_BANDED = 2000  # up to so many products in a step, LAPACK's banded solver beats a loop over the steps


class BrokenFit(ArithmeticError):
    """The equations are not finite on a path."""


FAILURES = (BrokenFit, np.linalg.LinAlgError)


class Collocation:
    """`predicted` (points,) is what would be read with no hidden input, and `slopes` (points, unknowns) its change.

    The `path` is in the units of the readings. Inside, each variable is divided by its magnitude, and a step's three
    nodes are stacked into one vector. A move of the steps' ends is then `tail @ right + carry @ (the move before)`.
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
        self._before = np.roll(self._levels[:, -1], 1, axis=0)
        self.arguments = arguments_along(system, mesh, self._levels * self.scales[:, None], slots[:, :count])
        self._linearise_steps()
        self._by_unknowns: list[Floats] = []
        self.lateness = np.zeros(len(mesh))  # how much later each jump would truly come
        for jump, steps in zip(mesh.jumps, mesh.jump_steps, strict=True):
            self._linearise_jump(jump, steps, values, value_slopes)
        if len(broken := np.flatnonzero(~np.isfinite(self._defects).all(axis=0)) % len(magnitudes)):
            raise BrokenFit(f"The rate or the start of {listing(system.variables[k] for k in broken)} is not finite.")
        n = len(magnitudes)
        system.effort.spend(_OVERHEAD + len(mesh) * (30 * n**3 + _OVERHEAD_OF_A_STEP * (3 + n)))
        self._linearise_readings()
        self.predicted = self.read + self._readout @ self._ends(self._defects).ravel()
        self._to_knots: dict[int, Floats] = {}
        if not np.isfinite(self.predicted).all():
            raise BrokenFit

    @cached_property
    def slopes(self) -> Floats:
        system, n = self.system, len(self.magnitudes)
        rows, columns, entries = self._by_slots
        moves = np.empty((len(self.mesh), n, self._slot_slopes.shape[2]))
        for stage, steps in self.mesh.stage_steps:
            right = np.zeros((steps.stop - steps.start, 3, n, self._slot_slopes.shape[1]))
            right[:, :, rows, columns] = entries[steps]
            moves[steps] = self.tail[steps] @ right.reshape(len(right), 3 * n, -1) @ self._slot_slopes[stage]
        for jumps, by_unknowns in zip(self.mesh.jump_steps, self._by_unknowns, strict=True):
            moves[jumps] = by_unknowns
        system.effort.spend(moves.size * (4 * n + self._slot_slopes.shape[1]))
        slopes = self._direct_slopes + self.read_from(moves)
        if not np.isfinite(slopes).all():
            raise BrokenFit
        return slopes

    def read_from(self, moves: Floats) -> Floats:
        """(points, any): how the readings respond if each step by itself moves its end so, (steps, variables, any)."""
        return self._readout @ self._swept(moves).reshape(self._readout.shape[1], moves.shape[2])

    def responses(self, hosts: Sequence[int], hats: Floats) -> list[Floats]:
        """For each host, (points, knots): the readings' response to an input at each knot."""
        n, missing = len(self.magnitudes), [host for host in hosts if host not in self._to_knots]
        for part in _parts(len(missing), len(hats) * n * hats.shape[2] // 20):
            tails = self.tail.reshape(-1, n, 3, n)[..., missing[part]] / self.magnitudes[missing[part]]
            moves = tails.swapaxes(2, 3).reshape(len(hats), -1, 3) @ (hats * self.mesh.width[:, None, None])
            self.system.effort.spend(moves.size * 2 * (n + 10))
            found = self.read_from(moves.reshape(len(hats), n, -1)).reshape(len(self.read), -1, hats.shape[2])
            self._to_knots |= dict(zip(missing[part], found.swapaxes(0, 1), strict=True))
        return [self._to_knots[host] for host in hosts]

    def correction(self, change: Floats, inputs: Floats) -> Floats:
        """What to add to the path, so that it solves the linear equations with these changed unknowns and inputs."""
        mesh, n, (rows, columns, entries) = self.mesh, len(self.magnitudes), self._by_slots
        slot_changes = (self._slot_slopes @ change[self.system.experiment_of_stage, :, None])[:, columns, 0]
        right = (entries * slot_changes[mesh.stage, None]) @ np.eye(n)[rows]
        for steps, by_unknowns in zip(mesh.jump_steps, self._by_unknowns, strict=True):
            right[steps] = (by_unknowns @ change[mesh.experiment[steps], :, None]).swapaxes(1, 2)
        return self._nodes(self._defects + self._pushes(inputs) + right.reshape(len(mesh), -1))

    def rates_by_unknowns(self) -> Floats:
        """(steps, variables, unknowns): the slopes of the `rates` at the middle nodes, through the constants."""
        rows, columns, entries = self.by_constants
        found = np.empty((len(self.mesh), len(self.magnitudes), self._slot_slopes.shape[2]))
        for stage, steps in self.mesh.stage_steps:
            by_slots = np.zeros((steps.stop - steps.start, len(self.magnitudes), self._slot_slopes.shape[1]))
            by_slots[:, rows, columns] = entries[steps, 1]
            found[steps] = by_slots @ self._slot_slopes[stage]
        return found

    def path_response(self, inputs: Floats) -> Floats:
        return self._nodes(self._pushes(inputs))

    def outcome_of_step(self, before: Collocation, share: float, inputs: Floats) -> tuple[Floats, Floats]:
        """The readings and the steps' ends, where a step really leads that went `share` of the way to here."""
        ends = self._ends(self._defects - (1 - share) * before._defects + share * self._pushes(inputs))
        return self.read + self._readout @ ends.ravel(), self.path[:, -1] + ends * self.magnitudes

    def local_errors(self, inputs: Floats) -> Floats:
        """(steps, variables): how far each step by itself would move its end, to solve the equations."""
        return (self.tail @ (self._defects + self._pushes(inputs))[..., None])[..., 0]

    @cached_property
    def noise_by_formula(self) -> Floats:
        """Each point's standard deviation where a formula gives it, on this path; NaN elsewhere."""
        points, found = self.system.problem.points, np.full(len(self.read), np.nan)
        for observable, formula in self.system.noises.items():
            rows = points.observable == observable
            to_natural = np.log(10) if self.system.problem.data.observables[observable].scale == "log10" else 1.0
            found[rows] = formula.sparse(self.at_points[:, rows])[0][:, 0] * to_natural
        return found

    def _linearise_steps(self) -> None:
        system, (steps, _, n) = self.system, self.path.shape
        width, rows, columns = self.mesh.width[:, None, None], system.rates.rows, system.rates.columns
        rates, entries = system.rates.sparse(self.arguments.reshape(len(self.arguments), -1))
        rates = rates.reshape(steps, 3, n) / self.scales[:, None]
        self.rates = np.where((width > 0) | np.isfinite(rates), rates, 0)
        entries = entries.reshape(steps, 3, -1) / self.scales[:, None, rows]
        of_state = columns < n
        self.jacobian = np.zeros((steps, 3, n, n))
        by_state = entries[..., of_state] * self.scales[:, None, columns[of_state]]
        self.jacobian[:, :, rows[of_state], columns[of_state]] = by_state
        self.by_constants = rows[~of_state], columns[~of_state] - n, entries[..., ~of_state]
        self._defects = (width * self.rates - SLOPES @ (self._levels - self._before[:, None])).reshape(steps, 3 * n)

        self.tail = np.empty((steps, n, 3 * n))
        last = np.eye(3 * n)[None, :, -n:]
        for part in _parts(steps, 9 * n * n):
            self.tail[part] = np.linalg.solve(self._matrices(part).swapaxes(1, 2), last).swapaxes(1, 2)
        self.carry = SLOPES.sum(axis=1) @ self.tail.reshape(steps, n, 3, n)

    def _matrices(self, part: slice) -> Floats:
        n, slopes = len(self.magnitudes), self.jacobian[part] * self.mesh.width[part, None, None, None]
        matrices = np.empty((len(slopes), 3, n, 3, n))
        matrices[...] = SLOPES[:, None, :, None] * np.eye(n)[:, None]
        for node in range(3):
            matrices[:, node, :, node] -= slopes[:, node]
        return matrices.reshape(len(slopes), 3 * n, 3 * n)

    @cached_property
    def _by_slots(self) -> tuple[np.ndarray, np.ndarray, Floats]:
        """Rows, columns and entries of the right-hand sides' slopes. By a unit's logarithm: δᵢⱼ fᵢ - Jᵢⱼ xⱼ."""
        system, (rows, columns, entries) = self.system, self.by_constants
        pattern = np.eye(len(self.magnitudes), dtype=bool)
        of_state = system.rates.columns < len(pattern)
        pattern[system.rates.rows[of_state], system.rates.columns[of_state]] = True
        i, unit = np.nonzero(pattern[:, system.scaled])
        j = system.scaled[unit]
        by_units = (i == j) * self.rates[..., i] - self.jacobian[:, :, i, j] * self._levels[..., j]
        entries = np.concatenate([entries, by_units], axis=2) * self.mesh.width[:, None, None]
        return np.append(rows, i), np.append(columns, len(system.slots) + unit), entries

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
        self.tail[steps], self.carry[steps] = np.eye(3 * n)[-n:], slopes[..., :n]
        self._defects[steps] = (after[:, None] - self._levels[steps]).reshape(len(steps), 3 * n)

    def _linearise_readings(self) -> None:
        system, points, n, steps = (
            self.system,
            self.system.problem.points,
            len(self.magnitudes),
            self.mesh.step_of_point,
        )
        count = len(system.slots)
        self.at_points = self.arguments[:, steps, -1]
        self.at_points[n + count] = self.mesh.end[steps]
        self.read, slopes = np.empty(len(points)), np.zeros((len(points), n + count))
        for reading, rows in zip(system.readings, points.of_observable, strict=False):
            found, found_slopes = reading.sparse(self.at_points[:, rows])
            self.read[rows], slopes[rows[:, None], reading.columns] = found[:, 0], found_slopes
        self.values, rows = self.read.copy(), np.flatnonzero(points.logarithmic)  # the first: on the linear scale
        positive = np.maximum(self.read[rows], _LOGARITHM_ENDS * points.rough[rows])
        self.read[rows] = np.log(positive) + self.read[rows] / positive - 1
        slopes[rows] /= positive[:, None]
        self.by_variables = slopes[:, :n]  # in the model's units
        seeds = self.by_variables * self.scales[steps]
        point, variable = np.nonzero(seeds)
        starts = np.searchsorted(point, np.arange(len(points) + 1))
        self._readout = csr_array(
            (seeds[point, variable], steps[point] * n + variable, starts), (len(points), len(self.mesh) * n)
        )
        self._reading_by_slots = np.hstack([slopes[:, n:], -(seeds * self._levels[steps, -1])[:, system.scaled]])

    @property
    def _direct_slopes(self) -> Floats:
        stage = self.mesh.stage[self.mesh.step_of_point]
        slopes = np.empty((len(stage), self._slot_slopes.shape[2]))
        for number in np.unique(stage):
            slopes[stage == number] = self._reading_by_slots[stage == number] @ self._slot_slopes[number]
        return slopes

    def _ends(self, right: Floats) -> Floats:
        return self._swept(self.tail @ right[..., None])[..., 0]

    def _nodes(self, right: Floats) -> Floats:
        ends, n = self._ends(right), len(self.magnitudes)
        right = (right.reshape(-1, 3, n) + SLOPES.sum(axis=1)[:, None] * np.roll(ends, 1, axis=0)[:, None]).reshape(
            -1, 3 * n
        )
        moves = np.empty(right.shape)
        for part in _parts(len(ends), 9 * n * n):
            moves[part] = np.linalg.solve(self._matrices(part), right[part, :, None])[..., 0]
        self.system.effort.spend(len(ends) * (18 * n**3 + _OVERHEAD_OF_A_STEP * n))
        return np.where(self.mesh.width[:, None, None] > 0, moves.reshape(-1, 3, n), ends[:, None]) * self.magnitudes

    def _swept(self, moves: Floats) -> Floats:
        """Each step's own move, plus what it carries on of those before. `moves` may be overwritten."""
        steps, n, columns = moves.shape
        if 0 < n * n * columns <= _BANDED:
            return lapack.dtbtrs(self._band, moves.reshape(-1, columns), "L", diag="U")[0].reshape(moves.shape)
        for carry, before, here in zip(self.carry[1:], moves, moves[1:], strict=False):
            here += carry @ before
        return moves

    @cached_property
    def _band(self) -> Floats:
        steps, n, _ = self.carry.shape
        band = np.zeros((steps, n, 2 * n))
        i, j = np.indices((n, n))
        band[:-1, j, n + i - j] = -self.carry[1:]
        return band.reshape(-1, 2 * n).T

    def _pushes(self, inputs: Floats) -> Floats:
        return (inputs * self.mesh.width[:, None, None] / self.magnitudes).reshape(len(self.mesh), -1)


def _parts(count: int, size: int) -> Iterator[slice]:
    length = max(1, _IN_THE_CACHE // max(size, 1))
    return (slice(first, first + length) for first in range(0, count, length))


def arguments_along(system: System, mesh: Mesh, path: Floats, slots: Floats) -> Floats:
    """(`System.arguments`, steps, 3), for a path in the model's units."""
    n, experiments = path.shape[2], system.problem.data.experiments
    arguments, clock = np.empty((len(system.arguments), len(mesh), 3)), n + slots.shape[1]
    arguments[:n] = path.transpose(2, 0, 1)
    arguments[n:clock] = slots[mesh.stage].T[..., None]
    arguments[clock] = mesh.times
    for row, name in enumerate(system.inputs, clock + 1):
        for stage, steps in mesh.stage_steps:
            course = experiments[system.experiment_of_stage[stage]].inputs.get(name)
            if course is not None:
                times = np.where(mesh.resting[steps, None], -np.inf, mesh.times[steps])
                arguments[row, steps] = np.interp(times, *course)
            else:
                arguments[row, steps] = system.stages[stage].constants.get(name, symbol(name)).value
    if system.ramps:
        sides = system.ramps.sparse(arguments.reshape(len(arguments), -1))[0].T.reshape(2, -1, len(mesh), 3)
        gaps = np.concatenate([np.roll(sides[0, ..., -1:], 1, axis=1), sides[0]], axis=2)
        # With the reach of its neighbours too, a ramp always spans several nodes, whose sum then moves evenly.
        reach = np.nan_to_num(np.ptp(gaps, axis=2)) * (mesh.width > 0)
        reach = np.maximum(reach, np.maximum(np.roll(reach, 1, axis=1), np.roll(reach, -1, axis=1)))
        widths = np.fmax(reach, _NARROWEST_RAMP * abs(sides[1]).mean(axis=2))
        arguments[-len(widths) :] = widths[..., None] + 1e-300
    return arguments
