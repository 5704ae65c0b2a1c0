"""The steps in time on which paths are held: three Radau IIA nodes in each (Hairer and Wanner 1996, section IV.5)."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats, Integers
from sbml_boundary.network.mathematics.expression import Expression

NODES = np.array([(4 - np.sqrt(6)) / 10, (4 + np.sqrt(6)) / 10, 1.0])
_POWERS = np.arange(1, 4)
_TO_COEFFICIENTS = np.linalg.inv(NODES[:, None] ** _POWERS)
# Turns a cubic's rises from the step's start to the nodes into its slopes there, for a step of length 1.
SLOPES = (_POWERS * NODES[:, None] ** (_POWERS - 1)) @ _TO_COEFFICIENTS
NO_JUMP = -1


@dataclass(frozen=True)
class Jump:
    """Its expressions hold the variables just before, the unknowns and time."""

    assignments: tuple[tuple[str, Expression], ...]
    gap: Expression | None = None  # zero at the true time of the jump, if that moves with the fit


@dataclass(frozen=True, eq=False)
class Mesh:
    """The steps of all experiments, one after another. A path on it is an array (steps, 3, variables).

    A start, a change of condition or an event is a step of no length that makes one of the `jumps`.
    """

    start: Floats
    end: Floats
    stage: Integers
    experiment: Integers
    resting: Booleans  # before the experiment, on a clock of its own
    jump: Integers
    jumps: tuple[Jump, ...]
    step_of_point: Integers  # each reading is taken at the end of a step

    def __len__(self) -> int:
        return len(self.start)

    @cached_property
    def width(self) -> Floats:
        return self.end - self.start

    @cached_property
    def times(self) -> Floats:
        """(steps, 3). The last node lies a hair early, on this step's side of any switch."""
        return self.start[:, None] + self.width[:, None] * NODES * (1 - 1e-9)

    @cached_property
    def offsets(self) -> Integers:
        """Experiment k has the steps from offsets[k] up to offsets[k + 1]."""
        return np.flatnonzero(np.diff(self.experiment, prepend=-1, append=-1))

    @cached_property
    def ranks(self) -> list[tuple[Integers | slice, Integers | slice]]:
        """The first and second steps of all experiments, then the second and third, and so on."""
        lengths, ranks = np.diff(self.offsets), range(1, np.diff(self.offsets).max())
        if (lengths == lengths[0]).all():
            return [(slice(k - 1, None, lengths[0]), slice(k, None, lengths[0])) for k in ranks]
        return [(steps - 1, steps) for steps in (self.offsets[:-1][lengths > k] + k for k in ranks)]

    @cached_property
    def stage_steps(self) -> list[tuple[int, slice]]:
        edges = np.flatnonzero(np.diff(self.stage, prepend=-1, append=-1)).tolist()
        return [(int(self.stage[first]), slice(first, last)) for first, last in pairwise(edges)]

    @cached_property
    def jump_steps(self) -> list[Integers]:
        """For each of the `jumps`, the steps that make it."""
        return [np.flatnonzero(self.jump == number) for number in range(len(self.jumps))]

    def hats(self, knots: Floats) -> Floats:
        """(steps, 3, knots): each knot's share in what runs straight between them. A rest is a further, first knot."""
        if (key := knots.tobytes()) not in self._hats:
            place, rests = np.interp(self.times, knots, np.arange(len(knots))), int(self.resting.any())
            place = np.where(self.resting[:, None], 0, place + rests)
            self._hats[key] = (1 - abs(place[..., None] - np.arange(len(knots) + rests))).clip(0)
        return self._hats[key]

    @cached_property
    def _hats(self) -> dict[bytes, Floats]:
        return {}

    def split(self, parts: Integers, path: Floats) -> tuple[Mesh, Floats, Integers]:
        """Cut each step into so many equal parts. Also gives the path on the new mesh, and each new step's parent."""
        parts = np.where(self.width > 0, parts, 1)
        last = np.cumsum(parts) - 1
        parent = np.repeat(np.arange(len(self)), parts)
        count, place = parts[parent], np.arange(len(parent)) - (last - parts + 1)[parent]
        start = self.start[parent] + self.width[parent] * place / count
        end = np.append(start[1:], 0.0)
        end[last] = self.end
        mesh = replace(
            self,
            start=start,
            end=end,
            stage=self.stage[parent],
            experiment=self.experiment[parent],
            resting=self.resting[parent],
            jump=self.jump[parent],
            step_of_point=last[self.step_of_point],
        )
        shares = (place[:, None] + NODES) / count[:, None]
        before = np.roll(path[:, -1:], 1, axis=0)[parent]
        between = before + (shares[..., None] ** _POWERS @ _TO_COEFFICIENTS) @ (path[parent] - before)
        return mesh, np.where((count == 1)[:, None, None], path[parent], between), parent


def on_halves(values: Floats, parent: Integers) -> Floats:
    """Values at the nodes (steps, 3, any), on the mesh in which each step with a length is cut in two."""
    second = np.append(False, np.diff(parent) == 0)
    to_nodes = [np.vander((half + NODES) / 2) @ np.linalg.inv(np.vander(NODES)) for half in (0, 1)]
    return np.where(second[:, None, None], to_nodes[1], to_nodes[0]) @ values[parent]
