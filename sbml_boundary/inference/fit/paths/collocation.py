"""The rate equations, linearised about a path that need not solve them.

A simulation of a model that lacks a reaction ends far from the data, where its sensitivities say nothing. A path that
follows the data breaks the equations instead, by its defects. Given those, the readings are linear in the unknowns
and in any hidden input. This is the condensing of multiple shooting (Bock and Plitt 1984), by one backward sweep.
"""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import listing
from sbml_boundary.inference.fit.paths.mesh import NO_JUMP, SLOPES, Mesh
from sbml_boundary.inference.fit.problem.system import System

# Far below a reading the logarithm is continued as a straight line, so that a prediction of zero stays finite.
_LOGARITHM_ENDS = 0.3
_OVERHEAD, _OVERHEAD_OF_A_STEP = 5e7, 3e4  # operations that take as long; the second is for each variable
_IN_THE_CACHE = 100_000  # numbers; matrices are inverted in batches of this size
_WORTH_THREADS = 10  # batches


class BrokenFit(ArithmeticError):
    """The equations are not finite on a path."""


FAILURES = (BrokenFit, np.linalg.LinAlgError)


class Collocation:
    """`predicted` (points,) is what would be read with no hidden input, and `slopes` (points, unknowns) its change.

    Inside, variables are divided by their `sizes`, and a step's three nodes are stacked into one vector.
    """

    def __init__(self, system: System, mesh: Mesh, path: Floats, coordinates: Floats, sizes: Floats) -> None:
        self.system, self.mesh, self.path, self._sizes = system, mesh, path, sizes
        values, value_slopes = system.problem.unknowns.values(coordinates)
        slots, self._slot_slopes = system.slot_values(values, value_slopes)
        self._arguments = arguments_along(system, mesh, path, slots)
        self._linearise_steps()
        self._linearise_jumps(values, value_slopes)
        if len(broken := np.flatnonzero(~np.isfinite(self._defects).all(axis=0)) % len(sizes)):
            raise BrokenFit(f"The rate or the start of {listing(system.variables[k] for k in broken)} is not finite.")
        self._to_knots: Floats | None = None
        system.effort.spend(
            _OVERHEAD + len(mesh) * (2 * self._inverse.shape[1] ** 3 + _OVERHEAD_OF_A_STEP * (10 + len(sizes)))
        )
        self._linearise_readings()
        self._sweep_backwards()
        if not (np.isfinite(self.predicted).all() and np.isfinite(self.slopes).all()):
            raise BrokenFit

    def _linearise_steps(self) -> None:
        steps, _, n = self.path.shape
        width, sizes = self.mesh.width[:, None, None], self._sizes
        rates, slopes = self.system.rates(self._arguments.reshape(len(self._arguments), -1))
        rates, slopes = rates.reshape(steps, 3, n), slopes.reshape(steps, 3, n, -1)
        self.rates = np.where((width > 0) | np.isfinite(rates), rates, 0)
        self.jacobian = slopes[..., :n] * (sizes / sizes[:, None])
        self.rates_by_slots = slopes[..., n:]
        self._weights = np.tile(width[:, 0] / sizes, 3)  # turn rates at the nodes into a step's right-hand side
        self._before = np.roll(self.path[:, -1], 1, axis=0)
        rises = SLOPES @ (self.path - self._before[:, None])
        self._defects = ((width * self.rates - rises) / sizes).reshape(steps, 3 * n)

        self._inverse, self._carry = np.empty((steps, 3 * n, 3 * n)), np.empty((steps, 3 * n, n))
        still, incoming = np.kron(SLOPES, np.eye(n)), np.kron(SLOPES.sum(axis=1, keepdims=True), np.eye(n))

        def invert(part: slice) -> None:
            matrices = np.tile(still, (len(width[part]), 1, 1))
            for node in range(3):
                block = slice(node * n, (node + 1) * n)
                matrices[:, block, block] -= width[part] * self.jacobian[part, node]
            self._inverse[part] = np.linalg.inv(matrices)
            self._carry[part] = self._inverse[part] @ incoming

        length = max(1, _IN_THE_CACHE // still.size)
        parts = [slice(first, first + length) for first in range(0, steps, length)]
        try:
            if self.system.effort.jobs == 1 or len(parts) < _WORTH_THREADS:
                list(map(invert, parts))
            else:
                with ThreadPoolExecutor(self.system.effort.jobs) as pool:
                    list(pool.map(invert, parts))
        except np.linalg.LinAlgError as error:
            raise BrokenFit from error

    def _linearise_jumps(self, values: Floats, value_slopes: Floats) -> None:
        mesh, sizes, n = self.mesh, self._sizes, len(self._sizes)
        self._jump_steps = np.flatnonzero(mesh.jump != NO_JUMP)
        self._by_unknowns = np.empty((len(self._jump_steps), 3 * n, values.shape[1]))
        for number, assignments in enumerate(mesh.jumps):
            chosen = mesh.jump[self._jump_steps] == number
            steps = self._jump_steps[chosen]
            experiments = mesh.experiment[steps]
            after, slopes = self.system.jump(assignments)(np.hstack([self._before[steps], values[experiments]]).T)
            slopes = np.tile(slopes / sizes[:, None], (1, 3, 1))
            self._inverse[steps] = np.eye(3 * n)
            self._carry[steps] = slopes[..., :n] * sizes
            self._by_unknowns[chosen] = slopes[..., n:] * value_slopes[experiments, None]
            self._defects[steps] = ((after[:, None] - self.path[steps]) / sizes).reshape(len(steps), -1)

    def _linearise_readings(self) -> None:
        points, n = self.system.problem.points, len(self._sizes)
        arguments = self._arguments[:, self.mesh.step_of_point, -1]
        arguments[n + len(self.system.slots)] = self.mesh.end[self.mesh.step_of_point]
        self.read, slopes = np.empty(len(points)), np.empty((len(points), n + len(self.system.slots)))
        for observable, reading in enumerate(self.system.readings):
            rows = np.flatnonzero(points.observable == observable)
            found, found_slopes = reading(arguments[:, rows])
            self.read[rows], slopes[rows] = found[:, 0], found_slopes[:, 0]
        rows = np.flatnonzero(points.logarithmic)
        positive = np.maximum(self.read[rows], _LOGARITHM_ENDS * points.rough[rows])
        self.read[rows] = np.log(positive) + self.read[rows] / positive - 1
        slopes[rows] /= positive[:, None]
        self._seeds = slopes[:, :n] * self._sizes
        read = np.flatnonzero(slopes[:, n:].any(axis=0))  # few slots stand in a reading
        by_unknowns = self._slot_slopes[:, read][self.mesh.stage[self.mesh.step_of_point]]
        self.slopes = np.einsum("ps,psu->pu", slopes[:, n + read], by_unknowns)

    def _sweep_backwards(self) -> None:
        mesh, n = self.mesh, len(self._sizes)
        self.predicted = self.read.copy()
        self._responses: list[Floats] = []  # for each experiment, (points, steps, 3 n): to each step's right-hand side
        bounds = np.searchsorted(self.system.problem.points.experiment, np.arange(len(mesh.offsets)))
        self.rows = [slice(*pair) for pair in zip(bounds[:-1], bounds[1:], strict=True)]
        for rows, first, last in zip(self.rows, mesh.offsets[:-1], mesh.offsets[1:], strict=True):
            count = rows.stop - rows.start
            adjoint = np.zeros((last - first, count, n))
            adjoint[mesh.step_of_point[rows] - first, np.arange(count)] = self._seeds[rows]
            carry = self._carry[first:last, -n:]
            for step in range(last - first - 1, 0, -1):
                adjoint[step - 1] += adjoint[step] @ carry[step]
            response = np.ascontiguousarray((adjoint @ self._inverse[first:last, -n:]).swapaxes(0, 1))
            self._responses.append(response)
            self.predicted[rows] += np.tensordot(response, self._defects[first:last], 2)
            for stage in range(mesh.stage[first], mesh.stage[last - 1] + 1):
                steps = slice(*np.searchsorted(mesh.stage[first:last], [stage, stage + 1]))
                by_slots = self.rates_by_slots[first:last][steps]
                weighted = (response[:, steps] * self._weights[first:last][steps]).reshape(count, -1, 3, n)
                self.slopes[rows] += np.tensordot(weighted, by_slots, 3) @ self._slot_slopes[stage, : by_slots.shape[3]]
            jumps = slice(*np.searchsorted(self._jump_steps, [first, last]))
            self.slopes[rows] += np.tensordot(response[:, self._jump_steps[jumps] - first], self._by_unknowns[jumps], 2)

    def responses(self, knots: Floats) -> Floats:
        """(points, variables, knots): the readings' response to an input at each knot. A problem has but one set."""
        if self._to_knots is None:
            pushes = self.mesh.hats(knots) * self.mesh.width[:, None, None]
            parts = zip(self._responses, np.split(pushes, self.mesh.offsets[1:-1]), strict=True)
            self._to_knots = (
                np.vstack(
                    [
                        each.reshape(len(each), 3 * len(part), len(self._sizes)).swapaxes(1, 2)
                        @ part.reshape(3 * len(part), -1)
                        for each, part in parts
                    ]
                )
                / self._sizes[:, None]
            )
        return self._to_knots

    def responses_to(self, variable: int, inputs: Floats) -> Floats:
        """(points, inputs): the readings' response to each of these inputs (steps, 3, inputs) on one variable."""
        pushes = inputs * self.mesh.width[:, None, None] / self._sizes[variable]
        parts = zip(self._responses, np.split(pushes, self.mesh.offsets[1:-1]), strict=True)
        return np.vstack([np.tensordot(each[..., variable :: len(self._sizes)], part, 2) for each, part in parts])

    def errors(self, inputs: Floats) -> list[Floats]:
        """For each experiment, (points, steps): how much each step's defect under `inputs` changes each reading."""
        left = self._defects + self._pushes(inputs)
        parts = np.split(left, self.mesh.offsets[1:-1])
        return [np.einsum("pkn,kn->pk", each, part) for each, part in zip(self._responses, parts, strict=True)]

    def correction(self, change: Floats, inputs: Floats) -> Floats:
        """What to add to the path, so that it solves the linear equations with these changed unknowns and inputs."""
        mesh = self.mesh
        slopes = self._slot_slopes[:, : self.rates_by_slots.shape[3]]
        slot_changes = (slopes @ change[self.system.experiment_of_stage, :, None])[mesh.stage, None]
        right = self._defects + self._pushes(inputs + (self.rates_by_slots @ slot_changes)[..., 0])
        right[self._jump_steps] += (self._by_unknowns @ change[mesh.experiment[self._jump_steps], :, None])[..., 0]
        return self._sweep_forwards(right)

    def outcome_of_step(self, before: Collocation, share: float, inputs: Floats) -> tuple[Floats, Floats]:
        """The readings and the path where a step really leads that went `share` of the way from `before` to here."""
        unforeseen = self._defects - (1 - share) * before._defects + share * self._pushes(inputs)
        parts = zip(self._responses, np.split(unforeseen, self.mesh.offsets[1:-1]), strict=True)
        shifts = np.concatenate([np.tensordot(response, part, 2) for response, part in parts])
        return self.read + shifts, self.path + self._sweep_forwards(unforeseen)

    def _sweep_forwards(self, right: Floats) -> Floats:
        n = len(self._sizes)
        moves = (self._inverse @ right[..., None])[..., 0]
        for step in range(1, len(moves)):
            moves[step] += self._carry[step] @ moves[step - 1, -n:]
        return moves.reshape(self.path.shape) * self._sizes

    def _pushes(self, inputs: Floats) -> Floats:
        return inputs.reshape(len(self.mesh), -1) * self._weights


def arguments_along(system: System, mesh: Mesh, path: Floats, slots: Floats) -> Floats:
    """(arguments of `System.rates`, steps, 3)."""
    n, experiments = path.shape[2], system.problem.data.experiments
    arguments = np.empty((n + slots.shape[1] + 1 + len(system.inputs), len(mesh), 3))
    arguments[:n] = path.transpose(2, 0, 1)
    arguments[n : n + slots.shape[1]] = slots[mesh.stage].T[..., None]
    arguments[n + slots.shape[1]] = mesh.times
    for row, name in enumerate(system.inputs, n + slots.shape[1] + 1):
        for experiment, first, last in zip(experiments, mesh.offsets[:-1], mesh.offsets[1:], strict=True):
            course = experiment.inputs.get(name)
            level = system.problem.kinetics.initial.get(name, np.nan)
            arguments[row, first:last] = level if course is None else np.interp(mesh.times[first:last], *course)
    return arguments
