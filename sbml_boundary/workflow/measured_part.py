"""For `detect`: a model and its experiments without the species that nobody measured, and without their laws."""

from dataclasses import dataclass, replace

import numpy as np

from sbml_boundary.errors import listing
from sbml_boundary.measurements.measurements import AT_REST, Experiment, Measurements, Parameter, Period
from sbml_boundary.network.analysis.known_laws import stand_ins
from sbml_boundary.network.analysis.switches import scheduled_variables
from sbml_boundary.network.kinetics import Kinetics, Process
from sbml_boundary.network.mathematics import expression as mathematics
from sbml_boundary.network.mathematics.expression import ONE, symbol
from sbml_boundary.network.mathematics.rate_law import TIME


@dataclass(frozen=True, eq=False)
class MeasuredPart:
    kinetics: Kinetics
    data: Measurements
    species: tuple[str, ...]  # all that were measured, even those that a rule sets from the others
    confounders: dict[str, str]  # species -> what, other than a hidden species, was taken from its rate
    notes: tuple[str, ...]
    is_whole: bool  # no law of a measured species was left out


def measured_part(kinetics: Kinetics, data: Measurements) -> MeasuredPart:
    species = tuple(dict.fromkeys(each.species for each in data.observables if each.species))
    free = {*species} & {*kinetics.state}
    outside = {TIME, *kinetics.constants, *(each.name for each in data.parameters or ())}
    outside |= {name for each in data.experiments for name in each.inputs}
    known = outside | free | {*scheduled_variables(kinetics)}
    # A species that a rule sets from hidden ones is measured all the same. It stays, with no law of its own.
    ruled = [name for name in species if name in kinetics.assigned and not kinetics.assigned[name].symbols <= known]
    readings = stand_ins(kinetics, ruled, set())
    known |= {*ruled}
    while responsive := [
        name
        for name in kinetics.switched
        if name not in known and all(e.symbols <= known | {name} for e in kinetics.events if name in e.assignments)
    ]:
        known |= {*responsive}

    processes, dropped = [], []
    confounders: dict[str, str] = {}
    for process in kinetics.processes:
        effects = {name: effect for name, effect in process.effects.items() if name in free}
        rate, *factors = mathematics.replace([process.rate, *effects.values()], readings)
        unknown = rate.symbols.union(*(each.symbols for each in factors)) - known
        if effects and not unknown:
            processes.append(replace(process, rate=rate, effects=dict(zip(effects, factors, strict=True))))
        elif effects:
            dropped.append(process)
            confounders |= _confounders(process, effects, unknown)
    events = []
    for event in kinetics.events:
        kept = replace(event, assignments={k: value for k, value in event.assignments.items() if k in known})
        if kept.assignments and kept.symbols <= known:
            events.append(kept)
        else:
            confounders |= dict.fromkeys(free & kept.assignments.keys(), f"the event '{event.name}' can reset it")

    part = replace(
        kinetics,
        state=(*(name for name in kinetics.state if name in free), *ruled),
        switched=tuple(name for name in kinetics.switched if name in known),
        initial={name: value for name, value in kinetics.initial.items() if name in known} | dict.fromkeys(ruled, 0.0),
        assigned={
            name: rule for name, rule in kinetics.assigned.items() if rule.symbols <= known and name not in ruled
        },
        processes=tuple(processes),
        events=tuple(events),
        volumes={name: size if size.symbols <= known else ONE for name, size in kinetics.volumes.items()},
        initial_formulas={k: each for k, each in kinetics.initial_formulas.items() if each.symbols | {k} <= known},
    )
    formulas = mathematics.replace([each.formula for each in data.observables], readings)
    usable = [k for k, formula in enumerate(formulas) if formula.symbols <= known]
    notes = [f"Left out the laws that involve something unmeasured: {listing(p.name for p in dropped)}."] * bool(
        dropped
    )
    if unusable := [each.name for k, each in enumerate(data.observables) if k not in usable]:
        notes.append(f"Left out the readings that involve unmeasured species: {listing(unusable)}. audit uses them.")
    observables = [replace(each, formula=formula) for each, formula in zip(data.observables, formulas, strict=True)]
    data = replace(data, observables=tuple(observables)).only(usable)
    if len(free) < len(kinetics.state):
        data = _without_hidden_conditions(data, part, known)
    return MeasuredPart(part, data, species, confounders, tuple(notes), not dropped)


def _confounders(
    process: Process, species: dict[str, mathematics.Expression], unknown: frozenset[str]
) -> dict[str, str]:
    causes = sorted(name.strip("<>") for name in unknown if name.startswith("<"))
    return dict.fromkeys(species, f"the law of {process.name} has {causes[0]}, and was left out") if causes else {}


def _without_hidden_conditions(data: Measurements, part: Kinetics, known: set[str]) -> Measurements:
    """The measured part alone does not come to the rest that the whole does, so starts after a rest are estimated."""
    experiments, parameters = [], list(data.parameters or ())
    for number, experiment in enumerate(data.experiments):
        periods = [
            Period(each.start, {k: value for k, value in each.changes.items() if value.symbols | {k} <= known})
            for each in experiment.periods
        ]
        if periods[0].start == AT_REST and len(periods) > 1:
            starts = {name: _open_start(data, number, name, part.initial[name]) for name in part.state}
            parameters += starts.values()
            rested = periods[0].changes | {name: symbol(start.name) for name, start in starts.items()}
            later = mathematics.replace(list(periods[1].changes.values()), {symbol(k): v for k, v in rested.items()})
            periods[:2] = [Period(periods[1].start, rested | dict(zip(periods[1].changes, later, strict=True)))]
        experiments.append(Experiment(experiment.label, tuple(periods), experiment.inputs))
    return replace(data, experiments=tuple(experiments), parameters=data.parameters and tuple(parameters))


def _open_start(data: Measurements, experiment: int, species: str, given: float) -> Parameter:
    direct = [k for k, each in enumerate(data.observables) if each.formula is symbol(species)]
    rows = np.flatnonzero(np.isin(data.observable, direct) & ~np.isnan(data.value))
    size = float(np.abs(data.value[rows]).max()) if len(rows) else abs(given)
    own = rows[data.experiment[rows] == experiment]
    level = float(data.value[own[data.time[own].argmin()]]) if len(own) else given
    name = f"start of {species} in {data.experiments[experiment].label}"
    return Parameter(name, level, estimated=True, prior=(level, size or 1.0))
