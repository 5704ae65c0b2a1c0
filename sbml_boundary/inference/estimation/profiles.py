"""Intervals from the profile of the likelihood (Raue et al. 2009)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.estimation.local import LocalFit, minimise, resume
from sbml_boundary.inference.estimation.objective import Objective

Z = 1.96  # standard deviations: the signed root of twice the fall in log likelihood, at the end of a 95 % interval
FARTHEST = math.log(1000)  # an end that is not reached so far from the estimate is open
_FIRST_STEP, _LONGEST_STEP = 0.7, 2.5
_POINTS, _ITERATIONS, _CLOSE = 9, 8, 0.2


@dataclass(frozen=True, eq=False)
class Side:
    """One direction from the optimum."""

    name: str
    column: int
    trend: (
        Floats  # how the shared coordinates move with this one, by the normal approximation, to its end of the interval
    )

    def __str__(self) -> str:
        return f"{self.name} {'upwards' if self.trend[self.column] > 0 else 'downwards'}"


@dataclass(frozen=True)
class End:
    coordinate: float  # infinite if the end is open
    work: float
    points: tuple[tuple[float, float], ...] = ()  # of the profile: the coordinate, and the fall in log likelihood

    def __str__(self) -> str:
        return "open" if math.isinf(self.coordinate) else "closed"


def profile_end(objective: Objective, optimum: LocalFit, side: Side) -> End:
    """One coordinate is held ever further out, and the others are refitted. The first point tests the normal end."""
    k, scales, reach = side.column, objective.scales.copy(), abs(side.trend[side.column])
    sign, origin, work = math.copysign(1, side.trend[k]), float(optimum.coordinates[0, k]), 0.0
    bound = sign * (objective.problem.unknowns.box[sign > 0][0, k] - origin)
    direction, inner, outer = np.zeros(scales.shape), (0.0, 0.0), (math.inf, math.inf)
    scales[0, k], direction[0] = 0.0, side.trend / reach
    held, last, distance = replace(objective, scales=scales), optimum, min(reach, _FIRST_STEP)
    least = optimum.cost - float(objective.precision[0, k]) * origin**2 / 2
    seen = [(origin, 0.0)]
    for _ in range(_POINTS):
        distance = min(distance, bound, FARTHEST)
        coordinates = last.coordinates + (direction * (distance - inner[0])).clip(-_LONGEST_STEP, _LONGEST_STEP)
        coordinates[0, k] = origin + sign * distance
        fit = resume(held, replace(last, coordinates=coordinates), _ITERATIONS, 0.03)[0]
        if not fit.converged and (end := least + (Z - _CLOSE) ** 2 / 2) < fit.cost < math.inf:  # so it is no end yet
            work, fit = work + fit.work, minimise(held, fit, 6 * _ITERATIONS, 0.03, end)
        work, least = work + fit.work, min(least, fit.cost)
        root = math.sqrt(2 * (fit.cost - least))
        seen += [(origin + sign * distance, root**2 / 2)] * math.isfinite(root)
        if abs(root - Z) < _CLOSE and distance < bound:
            return End(
                origin + sign * (inner[0] + (distance - inner[0]) * min(_share(inner[1], root), 1.5)), work, tuple(seen)
            )
        if root > Z:
            outer = distance, root
        elif distance >= min(bound, FARTHEST):
            return End(sign * math.inf, work, tuple(seen))
        else:
            direction = (fit.coordinates - last.coordinates) / (distance - inner[0])
            ahead = (distance - inner[0]) * (_share(inner[1], root) - 1) if root > inner[1] else math.inf
            last, inner, distance = fit, (distance, root), distance + min(ahead, 2 * distance, _LONGEST_STEP)
        if outer[0] < math.inf:
            distance = inner[0] + (outer[0] - inner[0]) * float(np.clip(_share(inner[1], outer[1]), 0.25, 0.9))
    return End(origin + sign * (distance if outer[0] < math.inf else math.inf), work, tuple(seen))


def _share(inner: float, outer: float) -> float:
    return (Z - inner) / max(outer - inner, 1e-9)
