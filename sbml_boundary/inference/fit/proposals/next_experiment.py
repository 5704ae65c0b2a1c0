"""The measurement or the dose for which the explanations that are left predict the most different readings."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.proposals.candidate import Candidate
from sbml_boundary.inference.fit.selection import Selection
from sbml_boundary.network.mathematics.expression import number, symbol
from sbml_boundary.simulation.conditions.courses import simulate_stages
from sbml_boundary.simulation.failure import SolverFailure

_DOSES = {"four times": 4.0, "a quarter of": 0.25}
_MOST_DOSED, _TIMES_NAMED = 6, 3
_NOISE = 0.05  # of a reading, and again of its species' size
_UNMEASURED = 0.25  # a new assay has to separate twice as well as a present one to be advised


def what_to_measure(selection: Selection, members: Sequence[int]) -> str:
    """For a set of suspects: the unmeasured species on which the fits with an input on each member differ most."""
    best, problem = selection.best.guess, selection.best.problem
    names, points = problem.kinetics.state, problem.points
    guesses = [best]
    for barred in range(1, len(members)):
        if rival := selection.best_without(members[:barred]):
            guesses.append(rival.guess)
    unread = [k for k, name in enumerate(names) if name not in problem.read_by]
    if not unread:
        return ""
    paths = np.array([each.path[each.mesh.step_of_point, -1][:, unread] for each in guesses])
    # A new assay has a scale of its own, so only shapes count.
    shapes = paths / np.sqrt((paths**2).mean(axis=1, keepdims=True)).clip(1e-300)
    spread = shapes.var(axis=0) + 1e-12 * np.isin(unread, members)
    place = int((spread.sum(axis=0) * np.where(np.isin(unread, members), 1, _UNMEASURED)).argmax())
    experiment = np.bincount(points.experiment, spread[:, place]).argmax()
    own = points.experiment == experiment
    times = _best_times(points.time[own], spread[own, place])
    words = (
        f"measure {names[unread[place]]} too, above all {_at(times)} in '{problem.data.experiments[experiment].label}'"
    )
    return f"{words}, to tell which suspect it is"


def what_to_dose(best: Candidate, others: Sequence[Candidate], dosed: Sequence[str], purpose: str) -> str:
    problem = best.given
    names, times = problem.kinetics.state, np.unique(problem.points.time[np.isfinite(problem.points.time)])
    weights = np.array([1.0 if name in problem.measured else _UNMEASURED for name in names])
    options = []
    for name in dosed[:_MOST_DOSED]:
        for amount, factor in _DOSES.items():
            with suppress(SolverFailure):
                ours, *theirs = (_simulated(each, name, factor, times) for each in (best, *others))
                noise = _NOISE * (abs(ours) + abs(ours).mean(axis=0)) + 1e-300
                squares = ((np.array(theirs) - ours) / noise) ** 2 * weights  # (others, times, species)
                gains = np.nan_to_num(np.log1p(squares.sum(axis=1)).mean(axis=0))
                read = int(gains.argmax())
                chosen = _best_times(times, np.log1p(squares[..., read]).mean(axis=0))
                words = f"start with {amount} the usual {name}, and measure {names[read]} {_at(chosen)}, {purpose}"
                options.append((gains[read], words))
    return max(options, key=lambda each: each[0])[1] if options and len(times) else ""


def _simulated(candidate: Candidate, dosed: str, factor: float, times: Floats) -> Floats:
    """(times, modelled species): the first experiment from the usual start, with one species dosed."""
    problem, own = candidate.fit.problem, candidate.spelled.values.keys()
    added = {name: candidate.values[name] for name in own}
    stages = [
        replace(each, constants=each.constants | {k: number(v) for k, v in added.items()}) for each in problem.stages[0]
    ]
    resets = stages[-1].resets | {name: number(level) for name, level in candidate.usual_starts.items()}
    stages[-1] = replace(stages[-1], resets=resets | {dosed: number(factor) * resets.get(dosed, symbol(dosed))})
    times = times.clip(stages[-1].start)
    course = simulate_stages(
        candidate.kinetics_with_values, stages, candidate.values, problem.data.experiments[0].inputs, times
    )[-1]
    return course.state[np.searchsorted(course.time, times, side="right") - 1, : len(candidate.given.kinetics.state)]


def _best_times(times: Floats, gains: Floats) -> tuple[float, ...]:
    return tuple(sorted(list(dict.fromkeys(times[np.argsort(-gains)].tolist()))[:_TIMES_NAMED]))


def _at(times: Sequence[float]) -> str:
    return "at the time" + "s" * (len(times) > 1) + " " + ", ".join(f"{time:.3g}" for time in times)
