"""The fitting problem of a model with edits."""

from dataclasses import replace

from sbml_boundary.inference.hypotheses.edits.amended import Amended
from sbml_boundary.inference.problem.building import with_random_effect
from sbml_boundary.inference.problem.problem import Problem
from sbml_boundary.inference.problem.unknowns import CONSTANT, PROPOSED, Unknown, Unknowns
from sbml_boundary.inference.statistics import priors
from sbml_boundary.measurements.measurements import Experiment, Period
from sbml_boundary.network.mathematics import expression as mathematics
from sbml_boundary.network.mathematics.expression import ZERO, number, symbol


def amended_problem(given: Problem, model: Amended, varies: tuple[str, ...] | None) -> Problem:
    kinetics, count = model.kinetics, len(given.stages)
    starts = frozenset().union(*(each.symbols for each in model.starts.values()))
    new = []
    for name, (centre, spread) in (item for edit in model.edits for item in edit.priors.items()):
        unknown = Unknown(name, PROPOSED, centre, spread, freedom=priors.PROPOSED_FREEDOM)
        if name in starts:
            new.append(replace(unknown, own=float(count > 1), own_components=(priors.START_VARIATION,)))
        else:
            new.append(with_random_effect(unknown, varies, count))
    # A reaction that was cut into steps leaves constants behind.
    gone = frozenset().union(*(each.rate.symbols for each in given.kinetics.processes), (each.name for each in new))
    formulas = mathematics.replace(given.formulas, model.read_as)
    gone -= starts.union(*(each.symbols for each in (*kinetics.formulas, *formulas)))
    gone -= frozenset().union(
        *(v.symbols for each in given.data.experiments for p in each.periods for v in p.changes.values())
    )
    unknowns = [
        each for each in (*given.unknowns.each, *new) if each.name not in gone or each.kind not in (CONSTANT, PROPOSED)
    ]

    constants, stages = {each.name: symbol(each.name) for each in new}, []
    for run in given.stages:
        resets = dict(run[0].resets)
        for name, start in model.starts.items():
            (resets[name],) = mathematics.replace(
                [start], {symbol(k): v for k, v in (run[0].constants | resets).items()}
            )
        for species, heir in model.moved.items():
            resets[heir], resets[species] = resets[species], ZERO
        run = (replace(run[0], resets=resets), *run[1:])
        stages.append(tuple(replace(each, constants=each.constants | constants) for each in run))
    observables = tuple(replace(each, formula=x) for each, x in zip(given.data.observables, formulas, strict=True))
    data = replace(
        given.data, observables=observables, experiments=tuple(_started(each, model) for each in given.data.experiments)
    )
    return replace(given, kinetics=kinetics, data=data, unknowns=Unknowns(unknowns, count), worked_out=tuple(stages))


def _started(experiment: Experiment, model: Amended) -> Experiment:
    first, given = experiment.periods[0], model.given
    changes = first.changes | {name: start for name, start in model.starts.items() if start is not ZERO}
    for species, heir in model.moved.items():
        own = {symbol(species): given.initial_formulas.get(species) or number(given.initial[species])}
        changes[heir], changes[species] = mathematics.replace([changes.get(species, symbol(species))], own)[0], ZERO
    return replace(experiment, periods=(Period(first.start, changes), *experiment.periods[1:]))
