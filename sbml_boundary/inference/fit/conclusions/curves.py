"""The fit as a reader sees it: curves through the readings, and the hidden inputs."""

from collections.abc import Sequence

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.estimation.prediction import simulate_formulas
from sbml_boundary.inference.fit.optimum import Fitted
from sbml_boundary.inference.fit_findings import FittedCourse, InputCourse
from sbml_boundary.inference.inputs.linearised import Linearised
from sbml_boundary.inference.problem.problem import Problem
from sbml_boundary.network.mathematics.expression import with_values

_DRAWS, _SEED = 400, 0
_GRID = 200
_ENDS = (0.025, 0.975)


def fitted_courses(shown: Linearised | Fitted, null: Fitted | None) -> tuple[FittedCourse, ...]:
    fit = shown.posterior
    with_hidden = _simulated(shown) if isinstance(shown, Fitted) else _curves(shown)
    without = with_hidden if null is shown else _simulated(null) if null else None
    data, points, noise = fit.problem.data, fit.problem.points, fit.noise
    value, error, drift = noise.mean.copy(), noise.deviation.copy(), fit.drift()
    value[points.logarithmic] = np.exp(value[points.logarithmic])
    value = np.where(points.total(points.below_limit) > 0, points.rough, value)
    error[points.logarithmic] *= value[points.logarithmic]
    drift[points.logarithmic] *= value[points.logarithmic]
    outlying = points.total(fit.weighting.outlying > 0.5) > 0
    courses = []
    for k, observable in enumerate(data.observables):
        for number in np.unique(points.experiment[points.observable == k]):
            rows = (points.observable == k) & (points.experiment == number)
            grid, curve = with_hidden[number][0], with_hidden[number][1][:, k]
            other = (
                np.interp(grid, without[number][0], without[number][1][:, k]) if without else np.full(len(grid), np.nan)
            )
            drawn = grid <= points.time[rows].max()
            if np.isinf(points.time[rows]).any():  # the long way to rest is of no interest
                drawn = grid <= points.time[rows & np.isfinite(points.time)].max(initial=-np.inf)
                drawn[-1], grid = True, np.append(grid[:-1], np.inf)
            label = data.experiments[number].label
            readings = points.time[rows], value[rows], error[rows]
            curves = grid[drawn], other[drawn], curve[drawn]
            courses.append(
                FittedCourse(
                    observable.name,
                    label,
                    observable.unit,
                    *readings,
                    *curves,
                    drift[rows],
                    outlying[rows],
                    conditions_of(fit.problem, number),
                    data.experiments[number].title,
                )
            )
    return tuple(courses)


def conditions_of(problem: Problem, experiment: int) -> dict[str, float]:
    """The numbers that it sets. A dose at a later time counts, and a course in time by its highest level."""
    described, found = problem.data.experiments[experiment], dict[str, float]()
    for period in (each for each in described.periods if each.start > -np.inf):
        for name, value in period.changes.items():
            number = with_values([value], {each: 1.0 for each in value.symbols if each.startswith("factor on")})[0]
            found |= {name: max(number.value, found.get(name, -np.inf))} if number.is_number else {}
    return found | {name: float(levels.max()) for name, (_, levels) in described.inputs.items()}


def _simulated(fitted: Fitted) -> list[tuple[Floats, Floats]]:
    """As `_curves`. Each stretch between readings or changes is cut alike, so that early ones are drawn finely."""
    problem, points, grids = fitted.problem, fitted.problem.points, []
    for number, stages in enumerate(problem.stages):
        times = points.time[points.experiment == number]
        changes = np.array([each.start for each in stages if -np.inf < each.start <= times.max()] or [0.0])
        edges = np.unique([*changes, *np.nextafter(changes[1:], -np.inf), *times[np.isfinite(times)]])
        shares = np.linspace(0, 1, max(2, _GRID // len(edges)), endpoint=False)
        grid = np.unique([*(edges[:-1, None] + np.diff(edges)[:, None] * shares).ravel(), *edges, times.max()])
        grids.append(grid)
    experiment = np.repeat(np.arange(len(grids)), [len(each) for each in grids])
    fit, time = fitted.fit, np.concatenate(grids)
    read = simulate_formulas(problem, fit.coordinates, problem.formulas, experiment, time, fit.tolerance, fit.sizes)
    return [(grid, read[experiment == number]) for number, grid in enumerate(grids)]


def _curves(fit: Linearised) -> list[tuple[Floats, Floats]]:
    """For each experiment, times and values (times, observables)."""
    system, mesh, arguments = fit.iterate.system, fit.iterate.mesh, fit.collocation.arguments
    read = system.readings.sparse(arguments.reshape(len(arguments), -1))[0].reshape(len(mesh), 3, -1)
    times = np.column_stack([mesh.times[:, :2], mesh.end])
    runs = [(mesh.experiment == number) & ~mesh.resting for number in range(len(mesh.offsets) - 1)]
    return [(times[steps].ravel(), read[steps].reshape(-1, read.shape[2])) for steps in runs]


def input_courses(fit: Linearised, hosts: Sequence[int]) -> tuple[InputCourse, ...]:
    """In the unit of a species' readings where it has any, and else in the model's."""
    iterate, mesh, problem = fit.iterate, fit.iterate.mesh, fit.problem
    members = list(iterate.hosts)
    draws = fit.inputs_at_knots(fit.regression.draw(_DRAWS, np.random.default_rng(_SEED)))
    shares = mesh.hats(iterate.input_prior.knots)
    courses = []
    for number, experiment in enumerate(problem.data.experiments):
        last = problem.points.time[(problem.points.experiment == number) & np.isfinite(problem.points.time)]
        steps = (
            (mesh.experiment == number) & ~mesh.resting & (mesh.end <= last.max(initial=np.inf if not len(last) else 0))
        )
        for host in hosts:
            inputs = shares[steps, -1] @ draws[number, members.index(host)]
            band = np.quantile(inputs, _ENDS, axis=1)
            name = problem.kinetics.state[host]
            courses.append(InputCourse(name, experiment.label, mesh.end[steps], inputs.mean(axis=1), *band))
    return tuple(courses)
