"""One local fit: Levenberg-Marquardt within bounds, with the damping set by a trust region (Moré 1978)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.estimation.objective import Iterate, Objective
from sbml_boundary.inference.statistics.posterior import FAILURES
from sbml_boundary.simulation.failure import SolverFailure

_FIRST_RADIUS, _WIDEST_RADIUS = 1.0, 3.0  # of the largest change in a coordinate
_LEAST_DAMPING = 1e-3
_QUIET_STEPS = 3
_NUDGES = (0.0, *np.geomspace(1e-4, 0.1, 12))
_MORE_STEPS = 8  # times the solver's steps so far: values that need more are mostly absurd, and are given up
_PATIENCE = 8  # iterations over which progress is judged


@dataclass(frozen=True, eq=False)
class LocalFit:
    """A fit that could not even start has an infinite cost."""

    coordinates: Floats
    cost: float = math.inf  # minus the log posterior
    log_likelihood: float = -math.inf
    log_evidence: float = -math.inf
    converged: bool = False
    iterations: int = 0
    work: float = 0.0
    sizes: Floats | None = None  # for the simulator
    steps: int = 0  # that the solver took here
    damping: float = 1.0
    failure: str = ""

    def __str__(self) -> str:
        if self.cost == math.inf:
            return f"failed: {self.failure}"
        ending = "converged" if self.converged else "stopped"
        figures = f"log likelihood {self.log_likelihood:.2f}, log posterior {-self.cost:.2f}"
        return f"{figures}, {ending} after {self.iterations} iterations"


def minimise(
    objective: Objective, start: LocalFit, iterations: int, accuracy: float = 0.01, bar: float = math.inf
) -> LocalFit:
    """From the coordinates of `start`. It gives up once its pace would not bring the cost below the `bar`."""
    return descend(objective, start, iterations, accuracy, bar)[0]


def descend(
    objective: Objective, start: LocalFit, iterations: int, accuracy: float = 0.01, bar: float = math.inf
) -> tuple[LocalFit, Iterate | None]:
    """With the last iterate, whose matrices are too large to keep for long."""
    box = objective.problem.unknowns.box
    here, work, cause = _tried(objective, start.coordinates.clip(*box), start.sizes, start.steps)
    if here is None:
        return LocalFit(start.coordinates, work=work, sizes=start.sizes, steps=start.steps, failure=cause), None
    damping, radius, quiet, costs = start.damping, _FIRST_RADIUS, 0, [here.cost]
    while quiet < _QUIET_STEPS and len(costs) <= iterations:
        step, promised, damping = _within(here, radius, damping)
        if promised < accuracy / 3 and (damping < 10 * _LEAST_DAMPING or _within(here, np.inf, 0.0)[1] < accuracy / 3):
            quiet = _QUIET_STEPS
            break
        found = here.prediction
        there, spent, _ = _tried(objective, (here.coordinates + step).clip(*box), found.sizes, found.steps)
        gain, length = here.cost - there.cost if there else -math.inf, float(abs(step).max())
        quiet, work = quiet + 1 if abs(gain) < accuracy or promised < accuracy / 3 else 0, work + spent
        if gain > 0.5 * promised:
            radius, damping = min(max(radius, 2 * length), _WIDEST_RADIUS), damping / 4
        elif gain < 0.15 * promised:
            radius = length * (0.6 if gain > 0 else 0.35)
        here = there if there and gain > 0 else here
        costs.append(here.cost)
        if len(costs) > _PATIENCE and here.cost - 4 * (costs[-1 - _PATIENCE] - here.cost) > bar:
            break
    try:
        evidence = here.log_occam_factor() - here.cost
    except FAILURES:
        evidence = -math.inf
    found, outcome = here.prediction, (here.cost, here.log_likelihood, evidence, quiet >= _QUIET_STEPS, len(costs) - 1)
    return LocalFit(here.coordinates, *outcome, work, found.sizes, found.steps, damping), here


def resume(
    objective: Objective, start: LocalFit, iterations: int, accuracy: float = 0.01
) -> tuple[LocalFit, Iterate | None]:
    """From next to an optimum. If that lies at the edge of a blow-up, other steps in time or values may cross it."""
    random, scales, work = np.random.default_rng(0), objective.scales.clip(max=1), 0.0
    for nudge in _NUDGES:
        moved = start.coordinates + nudge * random.standard_normal(scales.shape) * scales
        fit, last = descend(objective, replace(start, coordinates=moved), iterations * (4 if nudge else 1), accuracy)
        work += fit.work
        if last:
            break
    return replace(fit, work=work), last


def _tried(
    objective: Objective, coordinates: Floats, sizes: Floats | None, steps: int
) -> tuple[Iterate | None, float, str]:
    try:
        found = objective.at(coordinates, sizes, _MORE_STEPS * steps + 2000 * bool(steps))
        found.free  # noqa: B018  # its slopes must be finite too
    except SolverFailure as failure:
        return None, getattr(failure, "work", 0.0) + objective.work, str(failure)
    except FAILURES:
        return None, 2 * objective.work, "a reading or its noise is not finite"
    return found, found.prediction.work + objective.work, ""


def _within(here: Iterate, radius: float, damping: float) -> tuple[Floats, float, float]:
    """The step, what it promises, and the damping that keeps it inside the radius."""
    damping = max(damping, _LEAST_DAMPING)
    for _ in range(40):
        try:
            step, promised = here.step(damping)
        except np.linalg.LinAlgError:
            damping *= 30
            continue
        if (excess := abs(step).max(initial=0) / radius) <= 1:
            return step, promised, damping
        damping = max(damping * max(2.5, min(excess, 30)), 0.05) if excess == excess else damping * 30
    return 0 * here.coordinates, 0.0, damping
