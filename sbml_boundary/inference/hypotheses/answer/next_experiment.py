"""The experiment for which the rival hypotheses predict the most different readings."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import InputError
from sbml_boundary.inference.fit.conclusions.advice import OTHER_ASSAY, at_times, best_times
from sbml_boundary.inference.fit.optimum import Fitted
from sbml_boundary.inference.fit_findings import AdvisedExperiment
from sbml_boundary.inference.hypotheses.answer.interventions import Intervention, Setup, interventions
from sbml_boundary.inference.hypotheses.search.halving import Candidate
from sbml_boundary.inference.statistics.posterior import Posterior
from sbml_boundary.network.mathematics.expression import ZERO, symbol
from sbml_boundary.simulation.conditions.schedule import schedule_of
from sbml_boundary.simulation.conditions.simulator import Simulator
from sbml_boundary.simulation.failure import SolverFailure

_GRID, _TOLERANCE, _MOST_STEPS = 60, 1e-5, 50_000
_LONGER = 3.0  # times the experiment's length
_LEAST_NOISE = 0.05  # of a reading
_DECISIVE = 3.0  # standard deviations, at the best time


@dataclass(frozen=True, eq=False)
class _Option:
    merit: float
    gain: float
    words: str
    advised: AdvisedExperiment


def what_to_do(rivals: Mapping[int, tuple[Candidate, float]]) -> tuple[str, AdvisedExperiment | None]:
    """`rivals` are by their rows, with their probabilities. The most telling experiment is repeated with one change."""
    first = next(iter(rivals.values()))[0]
    fit, problem = first.fitted.posterior, first.fitted.problem
    experiment = _most_stimulated(fit)
    times = problem.points.time[(problem.points.experiment == experiment) & np.isfinite(problem.points.time)]
    start = max(problem.stages[experiment][0].start, min(times.min(initial=0), 0))
    if not len(times) or times.max() <= start:
        return "", None
    earliest = (times[times > start].min() - start) / _LONGER
    whole = start + np.append(0, np.geomspace(earliest, _LONGER * (times.max() - start), _GRID))
    moments = [float(f"{each:.2g}") for each in np.quantile(times, [0.5, 0.9], method="lower")]
    label = f"'{problem.data.experiments[experiment].label}'" if len(problem.stages) > 1 else "the experiment"
    read = {
        problem.data.observables[k].name: k
        for k in problem.points.observable[np.argsort(problem.points.experiment == experiment, kind="stable")]
    }
    species = [name for name in first.model.given.state if name not in read and name not in problem.read_by]
    options = []
    for change in interventions([each for each, _ in rivals.values()], experiment, moments):
        grid = whole
        if change.time is not None:
            after = change.time + np.append(0, np.geomspace(earliest, times.max() - start, _GRID // 2))
            grid = np.append(np.linspace(start, change.time, _GRID // 2, endpoint=False), after)
        with suppress(SolverFailure, InputError):
            found = {
                row: _predicted(x, experiment, change, [*read.values()], species, grid)
                for row, (x, _) in rivals.items()
            }
            for k, quantity in enumerate([*read, *species]):
                curves = {row: means[k] for row, (means, _) in found.items()}
                noise = _noise(fit, quantity, np.array(list(curves.values())))
                gains = _separation(curves, {row: each[1][k] for row, each in found.items()}, noise, rivals)
                chosen = tuple(float(f"{each:.2g}") for each in best_times(grid[1::4], gains[1::4]))
                words = f"repeat {label}{change.words}, and measure {quantity} {at_times(chosen)}"
                merit = gains.max() + np.log(1 if quantity in read else OTHER_ASSAY) - change.trouble
                options.append(
                    _Option(merit, gains.max(), words, AdvisedExperiment(quantity, grid, curves, noise, chosen))
                )
    if not options:
        return "", None
    best = max(options, key=lambda each: each.merit)
    if best.gain < np.log1p(_DECISIVE**2) / 2:
        hidden = any(each.model.homes for each, _ in list(rivals.values())[:2])
        other = "look for the proposed species directly" if hidden else "test the proposed reactions in isolation"
        return (
            f"{other}, since no dose, knock-down or inhibitor that was tried tells the leading hypotheses apart",
            None,
        )
    return f"{best.words}, to tell the leading hypotheses apart. {_predictions(best.advised)}", best.advised


def _most_stimulated(fit: Posterior) -> int:
    """The experiment whose readings change most, which no unstimulated control is."""
    points, levels = fit.problem.points, fit.predicted / fit.model.noise.sizes
    moves = abs(np.diff(levels)) * (np.diff(points.series) == 0)
    return int(np.bincount(points.experiment[1:], moves, len(fit.problem.stages)).argmax())


def _predicted(
    candidate: Candidate,
    experiment: int,
    change: Intervention,
    read: Sequence[int],
    species: Sequence[str],
    grid: Floats,
) -> tuple[Floats, Floats]:
    """(quantities, times): the curves, and their variances from what the data leave open of the constants."""
    fitted: Fitted = candidate.fitted
    problem, fit, unknowns = fitted.problem, fitted.posterior, fitted.problem.unknowns
    setup = change.apply(
        Setup(problem.kinetics, problem.data.experiments[experiment], problem.stages[experiment], candidate.model)
    )
    formulas = [(each, ZERO) for each in (*(problem.formulas[k] for k in read), *map(symbol, species))]
    which = np.repeat(np.arange(len(formulas)), len(grid))
    schedule = schedule_of([setup.experiment], 0 * which, which, np.tile(grid, len(formulas)))
    values, slopes = (each[[experiment]] for each in unknowns.values(fit.coordinates))
    simulator = Simulator(setup.kinetics, [setup.experiment], [setup.stages], formulas, unknowns.names)
    found, count = simulator(schedule, values, _TOLERANCE, _MOST_STEPS), len(unknowns.shared)
    jacobian = (found.jacobian * slopes * fit.deviations[0])[:, unknowns.shared]
    variances = ((jacobian @ fit.regression.shared_covariance(np.arange(count))[:count]) * jacobian).sum(axis=1)
    return found.values.reshape(-1, len(grid)), variances.clip(0).reshape(-1, len(grid))


def _separation(
    curves: Mapping[int, Floats],
    variances: Mapping[int, Floats],
    noise: Floats,
    rivals: Mapping[int, tuple[Candidate, float]],
) -> Floats:
    """For each time, the mean of log(1 + z²) over pairs of rivals."""
    pairs = list(combinations(rivals, 2))
    gains = [np.log1p((curves[a] - curves[b]) ** 2 / (noise**2 + variances[a] + variances[b])) for a, b in pairs]
    return np.nan_to_num(np.average(gains, axis=0, weights=[rivals[a][1] * rivals[b][1] for a, b in pairs]))


def _predictions(advised: AdvisedExperiment) -> str:
    def at(time: float) -> Floats:
        return np.array([np.interp(time, advised.grid, each) for each in advised.predictions.values()])

    time = max(advised.times, key=lambda each: float(at(each).std() / np.interp(each, advised.grid, advised.noise)))
    told = ", ".join(
        f"{value:.3g} by hypothesis {row}" for row, value in zip(advised.predictions, at(time), strict=True)
    )
    return f"At {time:.3g}, it should read {told}"


def _noise(fit: Posterior, quantity: str, curves: Floats) -> Floats:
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
