"""The first mesh and path: a simulation, on which measured species can then be put onto their readings."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import InputError
from sbml_boundary.inference.inputs.paths.mesh import NO_JUMP, NODES, Jump, Mesh
from sbml_boundary.inference.inputs.paths.switches import comparisons_in, gap_of
from sbml_boundary.inference.inputs.paths.system import System
from sbml_boundary.inference.problem.problem import Problem
from sbml_boundary.measurements.measurements import AT_REST
from sbml_boundary.network.analysis.dilution import volume_steps
from sbml_boundary.network.analysis.switches import clock_switches
from sbml_boundary.network.mathematics.expression import ONE, Expression, number, replace, symbol, with_values
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.simulation.conditions.courses import Course, simulate_stages
from sbml_boundary.simulation.conditions.stages import Stage, values_of
from sbml_boundary.simulation.failure import SolverFailure

_LONG_AFTER = 10.0  # times as long as settling takes at the given constants, since fitted ones may be slower
_SOLVER_STEPS_IN_ONE = 24  # a solver's tolerance is far finer than any measurement
_OPENING = np.array([0.04, 0.2])  # shares of the first interval after a change, in which fast species settle
_RESTING_STEPS = np.geomspace(1e-6, 1, 13)  # shares of the time at rest; only where it ends matters
_CLOSE = 1e-7  # relative; times that differ by less are one
_TURNED = 1e-5  # relative; the sides of a comparison that differ by less have just met


@dataclass
class _Steps:
    """A mesh and a path, as they grow."""

    columns: list[tuple[float, float, int, int, bool, int]] = field(default_factory=list)
    path: list[Floats] = field(default_factory=list)
    jumps: dict[Jump, int] = field(default_factory=dict)

    def number_of(self, jump: Jump) -> int:
        return self.jumps.setdefault(jump, len(self.jumps))


def first_path(
    system: System, coordinates: Floats, simulated: bool, solver_steps: int = _SOLVER_STEPS_IN_ONE
) -> tuple[Mesh, Floats]:
    """The mesh has a step's end at each reading and switch. Unless it is to be `simulated`, the path may stay level."""
    problem = system.problem
    values, _ = problem.unknowns.values(coordinates)
    points, steps, stage_number = problem.points, _Steps(), 0
    step_of_point = np.empty(len(points), dtype=np.intp)
    for experiment, stages in enumerate(problem.stages):
        parameters = dict(zip(problem.unknowns.names, values[experiment].tolist(), strict=True))
        rows = np.flatnonzero(points.experiment == experiment)
        times = points.time[rows]
        courses = _courses(problem, experiment, parameters, np.unique(times), simulated)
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
                edges = _edges(stage, course, min(stop, end), times, marks, solver_steps)
                _add_stage(steps, problem, experiment, stage, stage_number, course, edges, parameters)
            stage_number += 1
        ends = np.array([-np.inf if resting else end for _, end, _, _, resting, _ in steps.columns[first_step:]])
        step_of_point[rows] = first_step + (np.searchsorted(ends, times, side="right") - 1).clip(0)
    start, finish, stage_of, experiment_of, resting, jump = map(np.array, zip(*steps.columns, strict=True))
    mesh = Mesh(start, finish, stage_of, experiment_of, resting, jump, tuple(steps.jumps), step_of_point)
    return mesh, np.nan_to_num(np.array(steps.path) * system.units_at(coordinates)[stage_of, None])


def _courses(
    problem: Problem, experiment: int, parameters: dict[str, float], times: Floats, simulated: bool
) -> tuple[Course, ...]:
    """A simulation, or where none is needed or to be had, levels that stay at their start."""
    kinetics, stages, described = problem.kinetics, problem.stages[experiment], problem.data.experiments[experiment]
    needed = stages[0].start == AT_REST or np.isinf(times).any() or kinetics.events or volume_steps(kinetics)
    if needed or simulated:
        try:
            return simulate_stages(kinetics, stages, parameters, described.inputs, times)
        except SolverFailure as failure:
            if needed:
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


def _edges(stage: Stage, course: Course, stop: float, times: Floats, marks: Floats, solver_steps: int) -> Floats:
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
    return joined(edges, course.time[solver_steps::solver_steps], 0.15)


def _add_stage(
    steps: _Steps,
    problem: Problem,
    experiment: int,
    stage: Stage,
    stage_number: int,
    course: Course,
    edges: Floats,
    parameters: dict[str, float],
) -> None:
    def add(start: float, end: float, jump: int, levels: Floats) -> None:
        steps.columns.append((start, end, stage_number, experiment, stage.start == AT_REST, jump))
        steps.path.append(levels)

    def levels_at(times: Floats) -> Floats:
        return np.stack([np.interp(times, course.time, column) for column in course.state.T], axis=-1)

    nodes = levels_at(edges[:-1, None] + np.diff(edges)[:, None] * NODES * (1 - 1e-9))
    inputs, variables = problem.data.experiments[experiment].inputs, problem.kinetics.variables
    add(edges[0], edges[0], steps.number_of(Jump(tuple(stage.resets.items()))), course.state[[0, 0, 0]])
    for k, edge in enumerate(edges):
        for jump in (each for each in course.jumps if each.time == edge):
            known = stage.constants | {name: number(np.interp(edge, *each)) for name, each in inputs.items()}
            meanings = {symbol(name): value for name, value in known.items()}
            trigger, *after = replace([jump.trigger, *jump.assignments.values()], meanings)
            before = dict(zip(variables, course.state[np.searchsorted(course.time, edge)].tolist(), strict=True))
            gap = _moving_gap(trigger, parameters | before | {TIME: edge}) if k else None
            add(
                edge,
                edge,
                steps.number_of(Jump(tuple(zip(jump.assignments, after, strict=True)), gap)),
                levels_at(np.full(3, edge)),
            )
        if k < len(nodes):
            add(edge, edges[k + 1], NO_JUMP, nodes[k])


def _moving_gap(trigger: Expression, point: dict[str, float]) -> Expression | None:
    """The gap of the comparison that has just turned, unless the clock alone decides that."""
    for comparison in comparisons_in([trigger]):
        left, right = (each.value for each in with_values(comparison.operands, point))
        if comparison.symbols - {TIME} and abs(left - right) <= _TURNED * (abs(left) + abs(right)):
            return gap_of(comparison)
    return None


def on_the_readings(system: System, mesh: Mesh, path: Floats) -> Floats:
    """With each species whose readings are in the path's unit running straight from reading to reading."""
    problem = system.problem
    points, path = problem.points, path.copy()
    for experiment, (first, last) in enumerate(pairwise(mesh.offsets)):
        for species, observable in problem.read_by.items():
            own = (points.experiment == experiment) & (points.observable == observable) & np.isfinite(points.time)
            column = system.variables.index(species)
            if own.sum() > 2 and (column in system.scaled or problem.units[species] is ONE):
                when, level = points.time[own], points.rough[own]
                if when[0] > mesh.start[first]:
                    when, level = np.append(mesh.start[first], when), np.append(path[first, 0, column], level)
                path[first:last, :, column] = np.interp(mesh.times[first:last], when, level)
    return path
