"""Measures, on trial experiments, how finely and for how long the observed species should be sampled."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import InputError
from sbml_boundary.network.analysis.linearisation import Linearisation
from sbml_boundary.network.analysis.switches import model_switch_times
from sbml_boundary.network.network import Network
from sbml_boundary.simulation.design.pilot import POINTS_PER_DECADE, Run, count_swings, explore, runaway_time
from sbml_boundary.simulation.design.starts import draw_starts
from sbml_boundary.simulation.integrators.solvers import Solver

_TRIALS = 5
_FIRST_SAMPLE = 0.01  # of the fastest time scale
_MAX_SPAN = 1e5  # the longest duration, in fastest time scales
_MOVED = 0.9  # of the way that a species goes in all
_ROUGHNESS = 0.02  # tolerated error of interpolating between samples, relative to a species' range
_MAX_SWINGS = 8


@dataclass(frozen=True)
class TimeScales:
    fast: float  # of the observed species and of what acts on them directly
    duration: float
    trial: Floats  # (variables, points): states that the experiments pass through


def measure_time_scales(
    network: Network,
    observed: Sequence[str],
    solver: Solver,
    linearisation: Linearisation,
    levels: Floats,
    perturbation: float,
) -> TimeScales:
    kinetics = network.kinetics
    named = dict(zip(kinetics.variables, levels, strict=True))
    starts = list(draw_starts(kinetics, named, perturbation, seed=0, experiment=0))
    fast = 1 / np.median([_fastest_rate(network, observed, linearisation, start) for start in starts[:_TRIALS]])
    readings = kinetics.program([kinetics.value_of(name) for name in observed])
    switches = model_switch_times(kinetics, 1e3 * _MAX_SPAN * fast)
    scales = np.abs(levels) + np.abs(levels).max() * (levels == 0)

    def enough(run: Run) -> bool:
        runaway = (np.abs(run.values[:, -1]) > 1e12 * scales).any()
        resting = (
            run.times[-1] > 10 * switches[:3].max(initial=0)
            and bool(kinetics.events)
            and run.first_rows(len(kinetics.state)).has_come_to_rest()
        )
        return runaway or resting or count_swings(readings.stacked(*run.values, run.times)) > _MAX_SWINGS

    solver.set_accuracy(levels, max_steps=3000, looseness=100)
    trials: list[Run] = []
    for start in starts:
        run = explore(solver, kinetics, start, _FIRST_SAMPLE * fast, _MAX_SPAN * fast, enough)
        trials += [run] * (len(run.times) > 1)
        if len(trials) == _TRIALS:
            break
    if not trials:
        raise InputError(
            f"The solver fails on {network.label} from every start that was tried: {run.failure}. Look for a rate law "
            "that divides by zero or takes a root of a negative number, or try a smaller --perturbation."
        )

    courses = [(run, np.nan_to_num(readings.stacked(*run.values, run.times))) for run in trials]
    relaxed = np.median([_relaxation_times(run.times, course) for run, course in courses], axis=0).max()
    usable = np.median([_usable_until(run, course, switches) for run, course in courses])
    duration = float(min(max(relaxed, 5 * fast), usable))
    trial = np.hstack([run.values[:, run.times <= duration] for run in trials])
    return TimeScales(float(fast), duration, trial)


def _fastest_rate(network: Network, observed: Sequence[str], linearisation: Linearisation, point: Floats) -> float:
    kinetics = network.kinetics
    jacobian = linearisation.jacobian(point)
    seen = np.isin(kinetics.state, [name for each in observed for name in kinetics.value_of(each).symbols])
    near = seen | jacobian[seen].any(axis=0)
    sizes = np.abs(point[: len(near)])
    speeds = np.divide(np.abs(linearisation.rates(point)), sizes, out=np.zeros(len(near)), where=sizes > 0)
    rate = max(np.abs(np.linalg.eigvals(jacobian[np.ix_(near, near)])).max(), speeds[seen].max())
    return float(rate or np.abs(np.diag(jacobian)).max() or 1.0)


def _relaxation_times(times: Floats, course: Floats) -> Floats:
    """When each species has gone most of its way or, if it keeps going, a few times its own size."""
    travelled = np.cumsum(np.abs(np.diff(course)), axis=1)
    size = np.abs(course[:, 0])
    goal = _MOVED * np.minimum(travelled[:, -1], np.where(size > 0, 3 * size, np.inf))
    still = travelled[:, -1] <= 1e-5 * size
    return np.where(still, 0.0, times[1:][(travelled < goal[:, None]).sum(axis=1)])


def _usable_until(run: Run, course: Floats, switches: Floats) -> float:
    """How long the solver keeps up, nothing observed runs away, and a widening grid can follow the observed species."""
    times, first = run.times[1::2], course[:, :1]
    samples = course[:, 1::2]  # about as far apart as the experiments' samples
    ends = [run.times[-1] / 2 if run.failure else run.times[-1], runaway_time(run.times, course)]
    if len(times) > 4:
        ranges = np.maximum.accumulate(np.abs(samples - first), axis=1)[:, 4:] + 0.1 * np.abs(first)
        rough = (np.abs(np.diff(samples, n=4)) / 6 > _ROUGHNESS * ranges).any(axis=0)
        # No grid follows a switch, or the quick response to it; those are reported as confounders.
        switched = np.searchsorted(switches, times[:-4] / 1.5) < np.searchsorted(switches, times[4:])
        ends += times[4:][rough & ~switched][:1].tolist()
    return max(min(ends), run.times[min(POINTS_PER_DECADE, len(run.times) - 1)])
