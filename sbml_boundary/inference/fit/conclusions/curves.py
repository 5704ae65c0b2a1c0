"""The fit as a reader sees it: curves through the readings, the hidden inputs, and the estimated constants."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.linearised import Linearised, kept_positive
from sbml_boundary.inference.fit.paths.collocation import arguments_along
from sbml_boundary.inference.fit.problem.unknowns import GAIN, START
from sbml_boundary.inference.fit_findings import FittedCourse, InputCourse

_DRAWS, _SEED = 400, 0
_ENDS = (0.025, 0.975)


def fitted_courses(fit: Linearised, alone: Linearised | None) -> tuple[FittedCourse, ...]:
    data, points, noise = fit.problem.data, fit.problem.points, fit.guess.noise
    value, error = noise.mean.copy(), noise.precision**-0.5
    value[points.logarithmic] = np.exp(value[points.logarithmic])
    error[points.logarithmic] *= value[points.logarithmic]
    courses = []
    for k, observable in enumerate(data.observables):
        with_hidden, without = _curves(fit, k), _curves(alone, k) if alone else None
        for number in np.unique(points.experiment[points.observable == k]):
            rows = (points.observable == k) & (points.experiment == number)
            grid, curve = with_hidden[number]
            other = np.interp(grid, *without[number]) if without else np.full(len(grid), np.nan)
            shown = grid <= points.time[rows].max()
            if np.isinf(points.time[rows]).any():  # the long way to rest is of no interest
                shown = grid <= points.time[rows & np.isfinite(points.time)].max(initial=-np.inf)
                shown[-1], grid = True, np.append(grid[:-1], np.inf)
            label = data.experiments[number].label
            readings = points.time[rows], value[rows], error[rows]
            courses.append(
                FittedCourse(
                    observable.name, label, observable.unit, *readings, grid[shown], other[shown], curve[shown]
                )
            )
    return tuple(courses)


def _curves(fit: Linearised, observable: int) -> list[tuple[Floats, Floats]]:
    """For each experiment, times and values."""
    guess = fit.advanced(fit.safe_share)
    system, mesh = guess.system, guess.mesh
    slots = system.slot_values(*fit.problem.unknowns.values(guess.coordinates))[0]
    arguments = arguments_along(system, mesh, kept_positive(guess.path, 0.0, guess), slots)
    read = system.readings[observable](arguments.reshape(len(arguments), -1))[0].reshape(len(mesh), 3)
    times = np.column_stack([mesh.times[:, :2], mesh.end])
    runs = [(mesh.experiment == number) & ~mesh.resting for number in range(len(mesh.offsets) - 1)]
    return [(times[steps].ravel(), read[steps].ravel()) for steps in runs]


def input_courses(fit: Linearised, hosts: Sequence[int]) -> tuple[InputCourse, ...]:
    """In the unit of a species' readings where it has any, and else in the model's."""
    guess, mesh, problem = fit.guess, fit.guess.mesh, fit.problem
    members = list(guess.inputs)
    draws = fit.inputs_at_knots(fit.posterior.draw(_DRAWS, np.random.default_rng(_SEED)), members)
    shares = mesh.hats(guess.input_prior.knots)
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


def estimates(fit: Linearised) -> pd.DataFrame:
    """Every unknown that was free to move, with a 95 % interval, and each observable's noise."""
    problem, noise = fit.problem, fit.guess.noise
    unknowns, experiments = problem.unknowns, problem.data.experiments
    best = fit.guess.coordinates + fit.safe_share * fit.change
    spread = fit.coordinates(fit.posterior.draw(_DRAWS, np.random.default_rng(_SEED))).std(axis=2)
    middle, *ends = (unknowns.values(best + side * 1.96 * spread)[0] for side in (0, -1, 1))
    low, high = np.sort(ends, axis=0)
    rows = {}
    for column, unknown in enumerate(unknowns.each):
        for row in range(len(experiments) if unknown.local else 1) if spread[:, column].any() else ():
            name = unknown.name + f" in {experiments[row].label}" * (unknown.local and len(experiments) > 1)
            kind = "scale" if unknown.kind == GAIN else unknown.kind
            given = np.nan if unknown.kind == START and unknown.local and unknown.unit else unknowns.centre[row, column]
            rows[name] = kind, given, middle[row, column], low[row, column], high[row, column]
    points = problem.points
    deviation = np.sqrt(noise.variance * noise.factor[noise.group][points.point])
    names = np.array([each.name for each in problem.data.observables])[points.observable[points.point]]
    for name in dict.fromkeys(names):
        own = names == name
        label = "relative noise" if points.logarithmic[points.point[own]].all() else "noise"
        given = np.sqrt(np.median(noise.stated[own]))
        rows[f"{label} of {name}"] = "noise", given, np.median(deviation[own]), np.nan, np.nan
    return pd.DataFrame.from_dict(rows, "index", columns=["kind", "given", "estimate", "low", "high"]).rename_axis(
        "name"
    )
