"""A problem from a model, its measurements and what the user knows. Only this file asks where they came from."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sbml_boundary.errors import InputError, listing
from sbml_boundary.inference.problem.constants import open_constants, start_of
from sbml_boundary.inference.problem.declared import declared_problem
from sbml_boundary.inference.problem.knowledge import Knowledge
from sbml_boundary.inference.problem.opened import opened_problems
from sbml_boundary.inference.problem.points import points_of
from sbml_boundary.inference.problem.problem import Problem
from sbml_boundary.inference.problem.unknowns import CONSTANT, PROPOSED, Unknown, Unknowns
from sbml_boundary.inference.statistics import priors
from sbml_boundary.measurements.measurements import Measurements, Parameter
from sbml_boundary.network.kinetics import Kinetics


def problems_of(
    kinetics: Kinetics, data: Measurements, knowledge: Knowledge | None = None, opened: Sequence[Unknown] = ()
) -> list[Problem]:
    """Each is one way to read the data. Mostly there is only one. `opened` are placeholders to be estimated."""
    points, knowledge = points_of(data), knowledge or Knowledge()
    if empty := [each.label for k, each in enumerate(data.experiments) if k not in points.experiment]:
        raise InputError(
            f"No reading of {listing(empty)} can be fitted: on a logarithmic scale, only positive ones count."
        )
    if data.parameters is None:
        constants, plain = open_constants(kinetics, data, [*knowledge.ranges, *(knowledge.varies or ())])
        held = tuple(name for name in plain if name not in knowledge.fixed and name not in [x.name for x in opened])
        problems = opened_problems(kinetics, data, points, [*constants, *opened])
        problems = [replace(each, placeholders=held) for each in problems]
    else:
        listed = {each.name: each for each in data.parameters}
        for name in knowledge.ranges.keys() & (listed.keys() | kinetics.constants.keys()):
            listed[name] = replace(listed.get(name) or Parameter(name, kinetics.constants[name], True), estimated=True)
        problems = [declared_problem(kinetics, replace(data, parameters=tuple(listed.values())), points)]
    return [_informed(each, knowledge) for each in problems]


def varying(data: Measurements, knowledge: Knowledge) -> tuple[str, ...] | None:
    """A table of parameters says what differs between experiments, so nothing else does unless the user names it."""
    return knowledge.varies if data.parameters is None else knowledge.varies or ()


def with_random_effect(unknown: Unknown, varies: tuple[str, ...] | None, experiments: int) -> Unknown:
    if experiments > 1 and varies is None and unknown.kind in (CONSTANT, PROPOSED):
        return replace(unknown, own=1.0, own_components=(priors.VARIATION, priors.OWN_VARIATION.for_(unknown.name)))
    if experiments > 1 and varies and {unknown.name} & {*varies, *map(start_of, varies)} and unknown.spread:
        return replace(unknown, own=1.0, own_components=(priors.STATED_VARIATION.for_(unknown.name),))
    return unknown


def _informed(problem: Problem, knowledge: Knowledge) -> Problem:
    kinetics, experiments = problem.kinetics, len(problem.data.experiments)
    spellings = {start_of(name): name for name in kinetics.switched}
    estimated = {spellings.get(each.name, each.name): each for each in problem.unknowns.each}
    if foreign := [name for name in knowledge.fixed if name not in {*kinetics.initial, *problem.known}]:
        raise InputError(f"--fixed names {listing(foreign)}, which is no constant of the model. {_choices(problem)}")
    if species := [name for name in knowledge.fixed if name in kinetics.state]:
        raise InputError(f"--fixed takes constants, and {listing(species)} changes. Give its start as a column.")
    for flag, names in (("--ranges", knowledge.ranges), ("--varies", knowledge.varies or ())):
        if both := [name for name in names if name in knowledge.fixed]:
            raise InputError(f"{listing(both)} cannot be in both --fixed and {flag}. Choose one.")
        if foreign := [name for name in names if name not in estimated]:
            raise InputError(f"{flag} names {listing(foreign)}, which is not estimated. {_choices(problem)}")

    unknowns, known = [], dict(problem.known)
    for name, each in estimated.items():
        if name in knowledge.fixed:
            known[each.name] = problem.known.get(name, kinetics.initial.get(name, math.nan))
        else:
            each = _within(each, *knowledge.ranges[name]) if name in knowledge.ranges else each
            unknowns.append(with_random_effect(each, varying(problem.data, knowledge), experiments))
    return replace(problem, unknowns=Unknowns(unknowns, experiments), known=known)


def _within(unknown: Unknown, lower: float, upper: float) -> Unknown:
    """The range overrules a value of the model that lies outside it."""
    if not lower < upper:
        raise InputError(f"The range of {unknown.name} is empty: {lower:g} is not below {upper:g}.")
    centre, unknown = float(unknown.centre), replace(unknown, lower=lower, upper=upper)
    if lower < centre < upper and (unknown.unit or centre and (lower >= 0 or upper <= 0)):
        return unknown
    unknown = replace(unknown, components=(), first=0.0, is_hint=True)
    if lower > 0 and math.isfinite(upper):
        return replace(unknown, centre=math.sqrt(lower * upper), spread=math.log(upper / lower) / 2, unit=0.0)
    if math.isfinite(upper - lower):
        return replace(unknown, centre=(lower + upper) / 2, spread=1.0, unit=(upper - lower) / 2)
    unit = max(abs(each) for each in (centre, lower, upper) if math.isfinite(each)) or 1.0
    return replace(unknown, centre=float(np.clip(centre, lower + unit / 2, upper - unit / 2)), spread=1.0, unit=unit)


def _choices(problem: Problem) -> str:
    names = [each.name for each in problem.unknowns.each if each.kind == CONSTANT]
    return f"The constants that are estimated are {listing(names)}." if names else "No constant is estimated."
