"""Chooses the state that the experiments perturb."""

from dataclasses import dataclass

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats
from sbml_boundary.errors import InputError, listing
from sbml_boundary.network.analysis.linearisation import Linearisation
from sbml_boundary.network.analysis.switches import model_switch_times
from sbml_boundary.network.network import Network
from sbml_boundary.simulation.design.pilot import DEPLETED, SETTLED, Run, count_swings, explore, runaway_time
from sbml_boundary.simulation.integrators.solvers import Solver

_DECADES = 16
_ABSENT_LEVEL = 0.1  # of the median species, for those that never appear
_SOLVER_NOISE = 1e-13  # of a variable's initial size: the pilot's tolerance
_MAX_SWINGS = 12
_DIVERGED = 1e30


@dataclass(frozen=True)
class Reference:
    kind: str
    levels: Floats  # for `Kinetics.variables`
    notes: tuple[str, ...]


def choose_reference(network: Network, solver: Solver, linearisation: Linearisation, kind: str | None) -> Reference:
    """The steady state that the model reaches from its initial values or, failing that, a typical state on the way."""
    kinetics = network.kinetics
    size = len(kinetics.state)
    initial = kinetics.point_at({})
    if kind == "initial":
        return Reference(kind, initial, ())
    run = _pilot(network, solver, linearisation, initial)
    steady = not run.failure and (run.is_settled() or _rests_on_events(network, run))
    if kind == "steady" and not steady:
        raise InputError(f"No steady state was found for {network.label}: {_fate(run)}. Use --reference trajectory.")
    notes = [] if kind or steady else [f"No steady state was found: {_fate(run)}."]
    kind = kind or ("steady" if steady else "trajectory")

    path = run.values if steady else run.values[:, run.times <= _end_of_transient(run)]
    state = _typical(path)
    low = np.zeros(size, dtype=bool)
    if kind == "steady":
        low = np.abs(path[:, -1]) < DEPLETED * np.abs(path).max(axis=1)
        state = np.where(low, state, path[:, -1])
    state[np.abs(state) < _SOLVER_NOISE * np.abs(_with_absent_filled(network, initial[:size]))] = 0
    low |= state == 0
    levels = np.concatenate([_with_absent_filled(network, state), initial[size:]])
    if names := [name for name, raised in zip(kinetics.state, low, strict=True) if raised]:
        notes.append(f"Near zero there, and raised so that their reactions take part: {listing(names, 6)}.")
    return Reference(kind, levels, tuple(notes))


def _pilot(network: Network, solver: Solver, linearisation: Linearisation, initial: Floats) -> Run:
    """The course of the state from the initial values. What events switch is left out: it may flip for ever."""
    kinetics = network.kinetics
    size = len(kinetics.state)
    guess = np.concatenate([_with_absent_filled(network, initial[:size]), initial[size:]])
    fastest = np.abs(np.linalg.eigvals(linearisation.jacobian(guess))).max() or 1.0
    first = 1e-3 / fastest
    last = first * 10.0**_DECADES
    awaited = model_switch_times(kinetics, last)[:3].max(initial=0.0)

    def enough(run: Run) -> bool:
        run = run.first_rows(size)
        if np.abs(run.values).max() > _DIVERGED * np.abs(guess).max() or _oscillates(run):
            return True
        settled = run.times[-1] > 1e7 * first and run.is_settled() or _rests_on_events(network, run)
        return settled and run.times[-1] > 10 * awaited

    runs = []
    # Cascades begin far below their final levels, but so fine a tolerance can be lost in rounding errors.
    for fraction in (1e-4, 100):
        solver.set_accuracy(guess * fraction, max_steps=3000, looseness=100)
        runs.append(explore(solver, kinetics, initial, first, last, enough).first_rows(size))
        if not runs[-1].failure:
            break
    return max(runs, key=lambda run: len(run.times))


def _rests_on_events(network: Network, run: Run) -> bool:
    return bool(network.kinetics.events) and run.has_come_to_rest()


def _oscillates(run: Run) -> bool:
    """It has swung often, and the swings are not dying down."""
    end = run.times[-1]
    latest, before = (run.values[:, (run.times >= end / (2 * k)) & (run.times <= end / k)] for k in (1, 2))
    if not before.size:
        return False
    return count_swings(run.values[np.ptp(latest, axis=1) > np.ptp(before, axis=1) / 2]) > _MAX_SWINGS


def _fate(run: Run) -> str:
    if _oscillates(run):
        return "the model oscillates"
    if run.failure and not np.isfinite(runaway_time(run.times, run.values)):
        return f"the solver cannot follow the model's own trajectory past time {run.times[-1]:.3g}"
    return "part of the model keeps growing" if _growing(run).any() else "the model keeps drifting"


def _growing(run: Run) -> Booleans:
    earlier = run.values[:, run.times <= run.times[-1] / 10]
    return np.abs(run.values[:, -1]) > 3 * np.abs(earlier).max(axis=1)


def _end_of_transient(run: Run) -> float:
    """Where the bounded variables have done their moving, and before the others have run away."""
    growing = _growing(run)
    if _oscillates(run) or not growing.any():
        return run.times[-1]
    runaway = runaway_time(run.times, run.values)
    travelled = np.cumsum(np.abs(np.diff(run.values[~growing])), axis=1)
    moving = travelled[travelled[:, -1] > SETTLED * np.abs(run.values[~growing]).max(axis=1, initial=0)]
    finished = run.times[1:][(moving < 0.9 * moving[:, -1:]).sum(axis=1)]
    if len(finished):
        return min(float(np.median(finished)), runaway)
    return runaway if np.isfinite(runaway) else min(run.times[-1], 1e4 * run.times[1])


def _typical(path: Floats) -> Floats:
    """Each row's mean, weighted by the distance moved and not by time, which would favour the slowest phase."""
    if path.shape[1] < 2:
        return path[:, 0]
    weights = np.abs(np.diff(path)) + np.finfo(float).tiny
    weights /= weights.sum(axis=1, keepdims=True)
    middles = (path[:, 1:] + path[:, :-1]) / 2
    mean, magnitude = (middles * weights).sum(axis=1), (np.abs(middles) * weights).sum(axis=1)
    return np.where(np.abs(mean) < magnitude / 2, magnitude, mean)  # a variable that swings about zero


def _with_absent_filled(network: Network, state: Floats) -> Floats:
    present = np.abs(state[(state != 0) & np.isin(network.kinetics.state, network.species)])
    return np.where(state != 0, state, _ABSENT_LEVEL * (np.median(present) if len(present) else 1.0))
