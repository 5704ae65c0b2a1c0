"""A PEtab problem as `Measurements`, checked against its model."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements.measurements import AT_REST, Experiment, Measurements, Parameter, Period
from sbml_boundary.measurements.petab.experiments import Experiments
from sbml_boundary.measurements.petab.observables import Observables
from sbml_boundary.measurements.petab.parameters import parameter_of
from sbml_boundary.measurements.petab.problem import Problem, load_problem
from sbml_boundary.measurements.petab.rows import Row, by_id
from sbml_boundary.measurements.petab.vocabulary import Vocabulary
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import ONE, Expression, symbol
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.network.network import Network

MAX_EXPERIMENTS = 5000


def read_petab(source: object, network: Network | None = None) -> tuple[Network, Measurements]:
    """`network` takes the place of the problem's own model. Nominal values stay in the parameters, not the model."""
    problem = load_problem(source, network)
    kinetics, words, notes = problem.network.kinetics, Vocabulary(problem), []
    rows = [row for row in problem.tables["measurement"] if not math.isnan(row.number("measurement"))]
    if not rows:
        raise InputError(f"{problem.origin} has no measurements. Add them to its measurement table.")
    if empty := len(problem.tables["measurement"]) - len(rows):
        notes.append(f"Dropped {empty:,} rows of the measurement table that have no value.")
    parameters, starts = _parameters(problem, words)
    conditions, observables = Experiments(problem, words, parameters, starts), Observables(problem, words)
    naming = {conditions.key(row): row for row in rows}
    if len(naming) > MAX_EXPERIMENTS:
        raise InputError(f"{problem.origin} has {len(naming):,} experiments, and the limit is {MAX_EXPERIMENTS:,}.")
    experiments = [conditions.of(row) for row in naming.values()]
    positions = {key: position for position, key in enumerate(naming)}
    experiment = [positions[conditions.key(row)] for row in rows]
    observable, error = zip(*map(observables.of, rows), strict=True)

    used = {name for each in observables.found for name in (each.formula + (each.noise or each.formula)).symbols}
    experiments = _without_idle_changes(experiments, kinetics, used, notes)
    used |= {
        name for each in experiments for p in each.periods for value in p.changes.values() for name in value.symbols
    }
    if idle := [name for name in parameters if name not in kinetics.initial and name not in used]:
        notes.append(f"Passed over {listing(idle)} in the parameter table: neither the model nor a reading uses them.")
    known = {TIME, *kinetics.initial, *parameters}
    for each in experiments:
        _check_changes(each, known, problem)
    _check_readings(rows, [experiments[k] for k in experiment], observable, observables, known)
    return problem.network, Measurements(
        observables=tuple(observables.found),
        experiments=tuple(experiments),
        observable=np.array(observable, dtype=np.intp),
        experiment=np.array(experiment, dtype=np.intp),
        time=np.array([row.number("time") for row in rows]),
        value=np.array([row.number("measurement") for row in rows]),
        error=np.array(error),
        limit=np.full(len(rows), np.nan),
        parameters=tuple(parameters[name] for name in parameters if name in kinetics.initial or name in used),
        notes=tuple(notes),
    )


def _parameters(problem: Problem, words: Vocabulary) -> tuple[dict[str, Parameter], dict[str, Expression]]:
    """A row for something that changes in time gives its starting value, which gets a name of its own."""
    kinetics = problem.network.kinetics
    parameters, starts = {}, {}
    for listed, row in by_id(problem.tables["parameter"], "parameterId").items():
        parameter = parameter_of(row, name := words.model_id(listed), problem.version)
        if name in kinetics.assigned:
            raise InputError(f"{row.place('parameterId')}: a rule of the model sets {name}. Remove one of them.")
        if math.isnan(parameter.value) and not parameter.estimated:
            if name not in kinetics.initial:
                raise InputError(f"{row.place('nominalValue')}: {name} is not estimated and has no value. Give one.")
            continue
        if name in kinetics.variables or name in kinetics.amounts:
            parameter = replace(parameter, name=f"start of {name}")
            starts[name] = symbol(parameter.name)
            starts[name] /= kinetics.volumes[name] if name in kinetics.amounts else ONE
        parameters[parameter.name] = parameter
    return parameters, starts


def _without_idle_changes(
    experiments: list[Experiment], kinetics: Kinetics, used: set[str], notes: list[str]
) -> list[Experiment]:
    """A condition may name what the model lacks, as after a species was cut out of it."""
    changes = [change for each in experiments for period in each.periods for change in period.changes.items()]
    wanted = used.union(kinetics.initial, *(value.symbols for _, value in changes))
    if idle := [name for name, _ in changes if name not in wanted]:
        notes.append(f"The conditions set {listing(idle)}, which the model lacks. That was passed over: check the ids.")

    def kept(period: Period) -> Period:
        return Period(period.start, {name: value for name, value in period.changes.items() if name in wanted})

    return [replace(each, periods=tuple(map(kept, each.periods))) for each in experiments]


def _check_changes(experiment: Experiment, known: set[str], problem: Problem) -> None:
    known = known | experiment.periods[0].changes.keys()
    for period in experiment.periods:
        for name, value in period.changes.items():
            if lacking := sorted(value.symbols - known):
                raise InputError(
                    f"{problem.origin}: in '{experiment.label}', {name} is set from {listing(lacking)}, which neither "
                    "the model nor the parameter table has. Add it to the parameter table."
                )
        known |= period.changes.keys()


def _check_readings(
    rows: list[Row], experiments: list[Experiment], positions: Sequence[int], observables: Observables, known: set[str]
) -> None:
    unknown = [sorted((each.formula + (each.noise or each.formula)).symbols - known) for each in observables.found]
    for row, experiment, position in zip(rows, experiments, positions, strict=True):
        time, observable = row.number("time"), observables.found[position]
        begun = [period for period in experiment.periods if period.start <= time]
        if not begun or begun[-1].start == AT_REST:
            raise InputError(f"{row.place('time')}: {time:g} is before the start of '{experiment.label}'. Correct it.")
        if observable.scale != "lin" and row.number("measurement") <= 0:
            raise InputError(
                f"{row.place('measurement')}: {observable.name} is on a log scale, so its values must be above zero."
            )
        if lacking := [name for name in unknown[position] if not any(name in period.changes for period in begun)]:
            raise InputError(
                f"{observables.definitions[position].place('observableId')}: {observable.name} needs "
                f"{listing(lacking)}, which is not in the model, the parameter table or the conditions of "
                f"'{experiment.label}'. Add it, or remove these readings."
            )
