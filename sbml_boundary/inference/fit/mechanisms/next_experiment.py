"""The experiment for which the rival hypotheses predict the most different readings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import InputError
from sbml_boundary.inference.fit.conclusions.advice import OTHER_ASSAY, at_times, best_times
from sbml_boundary.inference.fit.linearised import Linearised
from sbml_boundary.inference.fit.mechanisms.candidate import Candidate
from sbml_boundary.inference.fit_findings import AdvisedExperiment
from sbml_boundary.network.mathematics.expression import number, symbol, with_values
from sbml_boundary.network.mathematics.program import Program
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.simulation.conditions.courses import simulate_stages
from sbml_boundary.simulation.failure import SolverFailure

_DOSES = {"four times": 4.0, "a quarter of": 0.25}
_MOST_DOSED, _GRID = 3, 60
_LONGER = 3.0  # times the experiment's length
_LEAST_NOISE = 0.05  # of a reading: the fitted constants are not exact either
_DECISIVE = 3.0  # standard deviations, at the best time


def what_to_do(
    rivals: Mapping[int, tuple[Candidate, float]], dosed: Sequence[str]
) -> tuple[str, AdvisedExperiment | None]:
    """`rivals` are by their rows, with their probabilities. The last experiment is repeated with one change."""
    first = next(iter(rivals.values()))[0].fit
    problem, points = first.problem, first.problem.points
    experiment = int(np.bincount(points.experiment).argmax())
    times = points.time[(points.experiment == experiment) & np.isfinite(points.time)]
    start = max(problem.stages[experiment][0].start, min(times.min(initial=0), 0))
    if not len(times) or times.max() <= start:
        return "", None
    earliest = (times[times > start].min() - start) / _LONGER
    grid = start + np.append(0, np.geomspace(earliest, _LONGER * (times.max() - start), _GRID))
    label, options = (
        f"'{problem.data.experiments[experiment].label}'" if len(problem.stages) > 1 else "the experiment",
        [],
    )
    changes = [
        ("", 1.0, ""),
        *((name, factor, words) for name in dosed[:_MOST_DOSED] for words, factor in _DOSES.items()),
    ]
    for name, factor, amount in changes:
        with suppress(SolverFailure, InputError):
            curves = {row: _predicted(each, experiment, name, factor, grid) for row, (each, _) in rivals.items()}
            for quantity in (each for each in next(iter(curves.values())) if all(each in x for x in curves.values())):
                predictions = {row: each[quantity] for row, each in curves.items()}
                noise = _noise(first, quantity, np.array(list(predictions.values())))
                pairs = [
                    (rivals[a][1] * rivals[b][1], (predictions[a] - predictions[b]) / noise)
                    for a, b in combinations(rivals, 2)
                ]
                gains = np.nan_to_num(
                    sum(weight * np.log1p(z**2) for weight, z in pairs) / sum(weight for weight, _ in pairs)
                )
                is_read = any(each.name == quantity for each in problem.data.observables)
                chosen = tuple(float(f"{each:.2g}") for each in best_times(grid[1::4], gains[1::4]))
                words = f"repeat {label}" + f" with {amount} the {name} at the start" * bool(name)
                words += f", and measure {quantity} {at_times(chosen)}"
                advised = AdvisedExperiment(quantity, grid, predictions, noise, chosen)
                options.append(
                    (
                        gains.max() + np.log(1 if is_read else OTHER_ASSAY) - 0.2 * bool(name),
                        gains.max(),
                        words,
                        advised,
                    )
                )
    if not options:
        return "", None
    _, gain, words, advised = max(options, key=lambda each: each[0])
    if gain < np.log1p(_DECISIVE**2) / 2:
        hidden = any(each.model.homes for each, _ in rivals.values())
        other = "look for the proposed species directly" if hidden else "test the proposed reactions in isolation"
        return f"{other}, since no change of dose or timing that was tried tells the leading hypotheses apart", None
    return f"{words}, to tell the leading hypotheses apart", advised


def _predicted(candidate: Candidate, experiment: int, dosed: str, factor: float, grid: Floats) -> dict[str, Floats]:
    """What is measured now, and each species of the given model."""
    problem = candidate.guess.system.problem
    unknowns, kinetics, stages = problem.unknowns, problem.kinetics, list(problem.stages[experiment])
    values = dict(
        zip(unknowns.names, unknowns.values(candidate.guess.coordinates)[0][experiment].tolist(), strict=True)
    )
    resets = {
        name: number(max(each.value, 0)) if each.is_number and name in kinetics.volumes else each
        for name, each in zip(stages[0].resets, with_values(list(stages[0].resets.values()), values), strict=True)
    }
    stages[0] = replace(stages[0], resets=resets)
    if dosed:
        k, dosed = int(stages[0].start == -np.inf and len(stages) > 1), candidate.model.moved.get(dosed, dosed)
        stages[k] = replace(
            stages[k], resets=stages[k].resets | {dosed: number(factor) * stages[k].resets.get(dosed, symbol(dosed))}
        )
    inputs = problem.data.experiments[experiment].inputs
    courses = simulate_stages(kinetics, stages, values, inputs, grid)
    courses = courses[stages[0].start == -np.inf and len(stages) > 1 :]
    time, state = np.concatenate([each.time for each in courses]), np.vstack([each.state for each in courses])
    known: dict[str, Floats] = dict(
        zip(kinetics.variables, state[np.searchsorted(time, grid, side="right") - 1].T, strict=True)
    )
    found = {name: known[name] for name in candidate.model.given.state}
    known |= {TIME: grid} | {name: np.interp(grid, *course) for name, course in inputs.items()}
    constants = dict(
        zip(
            stages[-1].constants,
            (x.value for x in with_values(list(stages[-1].constants.values()), values)),
            strict=True,
        )
    )
    formulas = with_values(problem.formulas, {k: v for k, v in (constants | values).items() if k not in known})
    read = Program(formulas, list(known)).stacked(*known.values())
    return found | {each.name: curve for each, curve in zip(problem.data.observables, read, strict=True)}


def _noise(fit: Linearised, quantity: str, curves: Floats) -> Floats:
    """That of the present readings, but at least what a new assay is likely to have."""
    points, level = fit.problem.points, abs(curves).mean(axis=0)
    least = _LEAST_NOISE * np.hypot(level, 0.2 * level.max()) + 1e-300
    names = np.array([each.name for each in fit.problem.data.observables])
    rows = np.flatnonzero(names[points.observable[points.point]] == quantity)
    if not len(rows):
        return least
    read = points.rough[points.point[rows]]
    deviation = np.sqrt(fit.noise.variance[rows]) * np.where(points.logarithmic[points.point[rows]], read, 1)
    return np.maximum(least, np.interp(level, np.sort(read), deviation[np.argsort(read)]))
