"""The first mesh and path: a simulation, on which measured species can then be put onto their readings."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import InputError
from sbml_boundary.inference.fit.paths.mesh import NO_JUMP, NODES, Mesh
from sbml_boundary.inference.fit.problem.problem import Problem
from sbml_boundary.measurements.measurements import AT_REST
from sbml_boundary.network.analysis.dilution import volume_steps
from sbml_boundary.network.mathematics.expression import Expression, number, replace, symbol
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.simulation.conditions.clock import clock_switches
from sbml_boundary.simulation.conditions.courses import Course, simulate_stages, values_of
from sbml_boundary.simulation.conditions.stages import Stage
from sbml_boundary.simulation.failure import SolverFailure

_LONG_AFTER = 10.0  # times as long as settling takes at the given constants, since fitted ones may be slower
_SOLVER_STEPS_IN_ONE = 24  # a solver's tolerance is far finer than any measurement
_OPENING = np.array([0.04, 0.2])  # shares of the first interval after a change, in which fast species settle
_RESTING_STEPS = np.geomspace(1e-6, 1, 13)  # shares of the time at rest; only where it ends matters
_CLOSE = 1e-7  # relative; times that differ by less are one


@dataclass
class _Steps:
    """A mesh and a path, as they grow."""

    columns: list[tuple[float, float, int, int, bool, int]] = field(default_factory=list)
    path: list[Floats] = field(default_factory=list)
    jumps: dict[tuple[tuple[str, Expression], ...], int] = field(default_factory=dict)

    def number_of(self, assignments: dict[str, Expression]) -> int:
        return self.jumps.setdefault(tuple(assignments.items()), len(self.jumps))


def first_path(problem: Problem) -> tuple[Mesh, Floats]:
    """The mesh has a step's end at each reading and switch."""
    values, _ = problem.unknowns.values(np.zeros(problem.unknowns.shape))
    points, steps, stage_number = problem.points, _Steps(), 0
    step_of_point = np.empty(len(points), dtype=np.intp)
    for experiment, stages in enumerate(problem.stages):
        parameters = dict(zip(problem.unknowns.names, values[experiment].tolist(), strict=True))
        rows = np.flatnonzero(points.experiment == experiment)
        times = points.time[rows]
        courses = _courses(problem, experiment, parameters, np.unique(times))
        last_start = max(stages[-1].start, courses[-1].time[0])
        end = max(times[np.isfinite(times)].max(initial=last_start), last_start)
        if np.isinf(times).any():
            end += _LONG_AFTER * (courses[-1].time[-1] - last_start) or 1.0
            times = times.clip(max=end)
        inputs = problem.data.experiments[experiment].inputs
        marks = np.concatenate([[], *(when for when, _ in inputs.values())])
        first_step = len(steps.columns)
        for stage, course, stop in zip(stages, courses, [*(each.start for each in stages[1:]), end], strict=True):
            if stage.start <= end:
                edges = _edges(stage, course, min(stop, end), times, marks)
                _add_stage(steps, stage, course, edges, stage_number, experiment, inputs)
            stage_number += 1
        ends = np.array([-np.inf if resting else end for _, end, _, _, resting, _ in steps.columns[first_step:]])
        step_of_point[rows] = first_step + (np.searchsorted(ends, times, side="right") - 1).clip(0)
        units = values_of(problem.units, parameters)
        factors = [units.get(name, 1.0) for name in problem.kinetics.variables]
        steps.path[first_step:] = list(np.array(steps.path[first_step:]) * factors)
    start, finish, stage_of, experiment_of, resting, jump = map(np.array, zip(*steps.columns, strict=True))
    jumps = tuple(dict(each) for each in steps.jumps)
    return Mesh(start, finish, stage_of, experiment_of, resting, jump, jumps, step_of_point), np.array(steps.path)


def _courses(problem: Problem, experiment: int, parameters: dict[str, float], times: Floats) -> tuple[Course, ...]:
    """A simulation, or where none is needed or to be had, levels that stay at their start."""
    kinetics, stages, described = problem.kinetics, problem.stages[experiment], problem.data.experiments[experiment]
    timeless = stages[0].start == AT_REST or np.isinf(times).any()
    if timeless or kinetics.events or volume_steps(kinetics) or not problem.read_by.keys() >= set(kinetics.state):
        try:
            return simulate_stages(kinetics, stages, parameters, described.inputs, times)
        except SolverFailure as failure:
            if timeless or kinetics.events:
                raise InputError(
                    f"The model cannot be simulated for '{described.label}' at the given values: {failure}. "
                    "Give constants and starts with which it runs."
                ) from failure
    levels = list(values_of(stages[0].resets, parameters).values())
    courses = []
    for stage in stages:
        end = times.max(initial=stage.start)
        switches = clock_switches(kinetics, values_of(stage.constants, parameters), stage.start, end)
        courses.append(Course(np.array([stage.start, end]), np.array([levels, levels]), switches, []))
    return tuple(courses)


def _edges(stage: Stage, course: Course, stop: float, times: Floats, marks: Floats) -> Floats:
    firings = [jump.time for jump in course.jumps]
    if stage.start == AT_REST:
        return np.unique([0, *firings, *course.switches, *_RESTING_STEPS * (_LONG_AFTER * course.time[-1] or 1.0)])

    def within(candidates: Floats) -> Floats:
        return candidates[(candidates >= stage.start) & (candidates <= stop)]

    def joined(edges: Floats, more: Floats, closest: float) -> Floats:
        more = np.unique(within(more))
        place = np.searchsorted(edges, more).clip(1, len(edges) - 1)
        gap = np.minimum(more - edges[place - 1], edges[place] - more)
        return np.union1d(edges, more[gap > closest * (edges[place] - edges[place - 1])])

    edges = np.unique(within(np.concatenate([[stage.start, stop], times, firings])))
    if len(edges) == 1:
        return edges
    edges = joined(joined(edges, course.switches, _CLOSE), marks, _CLOSE)
    changes = np.searchsorted(edges, within(np.concatenate([[stage.start], course.switches * (1 - _CLOSE), firings])))
    changes = changes[changes < len(edges) - 1]
    edges = joined(edges, (edges[changes, None] + np.diff(edges)[changes, None] * _OPENING).ravel(), _CLOSE)
    if stop > 2 * course.time[-1]:
        edges = joined(edges, stop * _RESTING_STEPS[-3:], _CLOSE)
    return joined(edges, course.time[_SOLVER_STEPS_IN_ONE::_SOLVER_STEPS_IN_ONE], 0.15)


def _add_stage(
    steps: _Steps,
    stage: Stage,
    course: Course,
    edges: Floats,
    stage_number: int,
    experiment: int,
    inputs: dict[str, tuple[Floats, Floats]],
) -> None:
    def add(start: float, end: float, jump: int, levels: Floats) -> None:
        steps.columns.append((start, end, stage_number, experiment, stage.start == AT_REST, jump))
        steps.path.append(levels)

    def levels_at(times: Floats) -> Floats:
        return np.stack([np.interp(times, course.time, column) for column in course.state.T], axis=-1)

    nodes = levels_at(edges[:-1, None] + np.diff(edges)[:, None] * NODES * (1 - 1e-9))
    add(edges[0], edges[0], steps.number_of(stage.resets), course.state[[0, 0, 0]])
    for k, edge in enumerate(edges):
        for when, assignments in ((jump.time, jump.assignments) for jump in course.jumps):
            if when == edge:
                known = stage.constants | {name: number(np.interp(when, *each)) for name, each in inputs.items()}
                meanings = {symbol(name): value for name, value in (known | {TIME: number(when)}).items()}
                after = dict(zip(assignments, replace(list(assignments.values()), meanings), strict=True))
                add(edge, edge, steps.number_of(after), levels_at(np.full(3, when)))
        if k < len(nodes):
            add(edge, edges[k + 1], NO_JUMP, nodes[k])


def on_the_readings(problem: Problem, mesh: Mesh, path: Floats) -> Floats:
    """With each species that is read directly running straight from reading to reading."""
    points, path = problem.points, path.copy()
    for experiment, (first, last) in enumerate(pairwise(mesh.offsets)):
        for species, observable in problem.read_by.items():
            own = (points.experiment == experiment) & (points.observable == observable) & np.isfinite(points.time)
            if own.sum() > 2:
                column = problem.kinetics.variables.index(species)
                when, level = points.time[own], points.rough[own]
                if when[0] > mesh.start[first]:
                    when, level = np.append(mesh.start[first], when), np.append(path[first, 0, column], level)
                path[first:last, :, column] = np.interp(mesh.times[first:last], when, level)
    return path
