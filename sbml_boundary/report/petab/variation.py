"""Values that differ between experiments, as parameters of their own, since format 1 has no random effects."""

import dataclasses
import math
from collections.abc import Mapping

import numpy as np

from sbml_boundary.inference.fit_findings import FittedProblem
from sbml_boundary.measurements.measurements import Experiment, Measurements, Parameter, Period
from sbml_boundary.measurements.petab.parameters import on_scale
from sbml_boundary.network.mathematics.expression import ONE, ZERO, Expression, replace, symbol
from sbml_boundary.report.sbml.editor import Editor, is_read_as_a_value
from sbml_boundary.report.sbml.protocol import Changes

_TYPICAL = "typical "


def spelled_out(problem: FittedProblem, editor: Editor) -> Measurements:
    """A start that experiments do not share gets a parameter for each. All else gets a typical value and deviations."""
    problem = _with_plain_parameters(problem, editor)
    data, experiments = problem.data, list(problem.data.experiments)
    parameters = {each.name: each for each in data.parameters or ()}
    shared: dict[Expression, Expression] = {}
    for name in dict.fromkeys(name for own in problem.own_values for name in own):
        typical, spread = parameters[name], problem.own_spreads.get(name, math.inf)
        stem, uses = name.removeprefix(_TYPICAL), _starts_from(name, data, editor)
        is_apart = bool(uses) and (typical.prior is None or typical.prior[1] <= spread)
        if is_apart:
            column, usual, make = f"own {stem}", symbol(name), _own_start
            meaning = symbol(column)
        else:
            column, usual, make = f"{stem} deviation", ZERO if typical.scale == "lin" else ONE, _deviation
            meaning = symbol(name) + symbol(column) if typical.scale == "lin" else symbol(name) * symbol(column)
            parameters[name] = dataclasses.replace(typical, estimated=typical.estimated and math.isfinite(spread))
        needs_column = not is_apart or any(each.operands for each in uses)
        if needs_column:
            shared[symbol(name)] = meaning
            editor.add_parameter(column, typical.value if is_apart else usual.value)
        for k, (experiment, own) in enumerate(zip(experiments, problem.own_values, strict=True)):
            value = usual
            if name in own:
                parameter = make(typical, f"{stem} in {experiment.label or k + 1}", own[name], spread)
                parameters[parameter.name], value = parameter, symbol(parameter.name)
            experiment = _replaced(experiment, {symbol(name): meaning if needs_column else value})
            experiments[k] = _with_first(experiment, {column: value}) if needs_column else experiment
    observables = [
        dataclasses.replace(
            each, formula=replace([each.formula], shared)[0], noise=each.noise and replace([each.noise], shared)[0]
        )
        for each in data.observables
    ]
    return dataclasses.replace(
        data,
        observables=tuple(observables),
        experiments=tuple(experiments),
        parameters=tuple(parameters.values()),
    )


def _own_start(typical: Parameter, name: str, value: float, spread: float) -> Parameter:
    centre = float(on_scale(np.array(typical.value), typical.scale))
    prior = (centre, spread) if math.isfinite(spread) else None
    return dataclasses.replace(typical, name=name, value=value, estimated=True, prior=prior)


def _deviation(typical: Parameter, name: str, value: float, spread: float) -> Parameter:
    deviation = value - typical.value if typical.scale == "lin" else value / typical.value
    prior = (0.0, spread) if math.isfinite(spread) else None
    return Parameter(f"deviation of {name}", deviation, True, typical.scale, prior=prior)


def _starts_from(name: str, data: Measurements, editor: Editor) -> list[Expression]:
    """The formulas of starts that hold a parameter; none if anything else holds it too."""
    changes = [change for each in data.experiments for period in each.periods for change in period.changes.items()]
    others = [value for target, value in changes if target not in editor.kinetics.variables]
    others += [formula for each in data.observables for formula in (each.formula, each.noise or ZERO)]
    return [] if any(name in each.symbols for each in others) else [v for _, v in changes if name in v.symbols]


def _with_plain_parameters(problem: FittedProblem, editor: Editor) -> FittedProblem:
    """The parameter table may not hold a species, a compartment or what a condition sets, or an id such as NA.

    Those get a stand-in.
    """
    data, kinetics = problem.data, editor.kinetics
    taken = {name for own in problem.own_values for name in own} | {*kinetics.volumes, *kinetics.variables}
    taken |= {name for each in data.experiments for p in each.periods for name in (*p.changes, *each.inputs)}
    taken |= set(filter(is_read_as_a_value, kinetics.initial))
    new = {
        each.name: _TYPICAL + each.name
        for each in data.parameters or ()
        if each.name in kinetics.initial and (each.name in taken or editor.model.getCompartment(each.name) is not None)
    }

    def redirected(experiment: Experiment) -> Experiment:
        changes = experiment.periods[0].changes
        starts = {
            name: replace([changes.get(name, symbol(name))], {symbol(name): symbol(stand_in)})[0]
            for name, stand_in in new.items()
            if name not in experiment.inputs
        }
        return _with_first(experiment, starts)

    def renamed(values: Mapping[str, float]) -> dict[str, float]:
        return {new.get(name, name): value for name, value in values.items()}

    parameters = tuple(dataclasses.replace(each, name=new.get(each.name, each.name)) for each in data.parameters or ())
    data = dataclasses.replace(data, experiments=tuple(map(redirected, data.experiments)), parameters=parameters)
    return FittedProblem(data, tuple(map(renamed, problem.own_values)), renamed(problem.own_spreads))


def _with_first(experiment: Experiment, changes: Changes) -> Experiment:
    first, *later = experiment.periods
    return dataclasses.replace(experiment, periods=(Period(first.start, first.changes | changes), *later))


def _replaced(experiment: Experiment, meanings: Mapping[Expression, Expression]) -> Experiment:
    periods = [
        Period(each.start, {name: replace([value], meanings)[0] for name, value in each.changes.items()})
        for each in experiment.periods
    ]
    return dataclasses.replace(experiment, periods=tuple(periods))
