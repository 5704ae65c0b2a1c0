"""The user's model with a hypothesis' pieces and fitted values, set up to run the first experiment."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from sbml_boundary.errors import InputError, listing
from sbml_boundary.inference.fit_findings import Hypothesis
from sbml_boundary.measurements.measurements import AT_REST, Experiment, Observable, Period, nominal_values
from sbml_boundary.network.analysis.starting_values import starting_values
from sbml_boundary.network.editing.values import with_values_set
from sbml_boundary.network.mathematics.expression import ZERO, Expression, number, replace, symbol, with_values
from sbml_boundary.network.network import Network
from sbml_boundary.report.reproduction import Target, departure, fitted_courses
from sbml_boundary.report.sbml.editor import Editor, add_note
from sbml_boundary.report.sbml.fitted_model import FittedModel, fitted_model
from sbml_boundary.report.sbml.protocol import Changes, periods_and_courses, straight_lines
from sbml_boundary.report.text.fit.hypotheses import has_own_curves, what_was_added
from sbml_boundary.simulation.conditions.courses import simulate_stages
from sbml_boundary.simulation.conditions.stages import stages_of, values_of, with_remembered_constants
from sbml_boundary.simulation.failure import SolverFailure


@dataclass(frozen=True)
class CompletedModel:
    sbml: str
    notes: tuple[str, ...]  # the model's own notes say the same
    warning: str  # if simulating it does not give the fitted curves


def completed_model(network: Network, hypothesis: Hypothesis, experiment: str | None = None) -> CompletedModel:
    fitted = fitted_model(network, hypothesis.problem(), hypothesis.pieces, hypothesis.values)
    labels = [each.label for each in fitted.problem.data.experiments]
    if experiment is not None and str(experiment) not in labels:
        raise InputError(f"There is no experiment '{experiment}'. The experiments are {listing(labels)}.")
    position = 0 if experiment is None else labels.index(str(experiment))
    setup = _Setup(fitted, position, typical=experiment is None and len(labels) > 1)
    chosen = _on_the_first(fitted) if experiment is None else [f"It is set up as the experiment '{experiment}'."]
    notes = (what_was_added(hypothesis), *chosen, *_notes(fitted, setup))
    warning = _check(fitted, hypothesis, position) if has_own_curves(hypothesis) else ""
    add_note(setup.editor.model, " ".join(["Written by sbml-boundary.", *notes, warning]).rstrip())
    return CompletedModel(setup.finished().sbml, notes, warning)


class _Setup:
    """Writes one experiment into the model: with its own fitted values, or with the typical ones."""

    def __init__(self, fitted: FittedModel, experiment: int, typical: bool) -> None:
        self._fitted, self._position, self._is_typical = fitted, experiment, typical
        self.editor, self._kinetics = Editor(fitted.network), fitted.network.kinetics
        self._experiment = fitted.problem.data.experiments[experiment]
        self._own = nominal_values(fitted.problem.data) | fitted.problem.own_values[experiment]
        self._values = nominal_values(fitted.problem.data) if typical else self._own
        self._numbers = {name: value for name, value in self._values.items() if name in self._kinetics.initial}
        periods, self.courses = periods_and_courses(self._experiment, self._kinetics)
        self.rests = periods[0].start == AT_REST
        if self.rests:
            periods = periods[1:]
            self._numbers |= self._after_rest(periods[0].start)
        else:
            self._set_starts(periods[0].changes)
        self.start = periods[0].start
        for name, course in self.courses.items():
            rule = self.editor.set_rule(name, *straight_lines(*course))
            add_note(rule, f"A known input, as in the experiment '{self._experiment.label}'.")
        for period in (period for period in periods[1:] if period.changes):
            changes = {name: self._known(value, self._values) for name, value in period.changes.items()}
            add_note(self.editor.add_event(period.start, changes), f"As in the experiment '{self._experiment.label}'.")
        self.readings = self._add_readings()

    def finished(self) -> Network:
        ids = self.editor.ids
        return with_values_set(self.editor.edited(), {ids.get(name, name): v for name, v in self._numbers.items()})

    def _known(self, formula: Expression, values: dict[str, float]) -> Expression:
        """With numbers for the parameters that the model lacks."""
        return with_values([formula], {k: v for k, v in values.items() if k not in self._kinetics.initial})[0]

    def _after_rest(self, start: float) -> dict[str, float]:
        kinetics = with_remembered_constants(self._kinetics, [self._experiment])
        stages = [stage for stage in stages_of(kinetics, self._experiment, self._values, ()) if stage.start <= start]
        try:
            state = simulate_stages(kinetics, stages, {}, self._experiment.inputs, [start])[-1].state[0]
        except SolverFailure as error:
            raise InputError(f"The completed model has no state to start from: {error}. Write it as .yaml.") from error
        return values_of(stages[-1].constants, {}) | dict(zip(kinetics.variables, state.tolist(), strict=True))

    def _set_starts(self, changes: Changes) -> None:
        """A fitted start scales an initial assignment, so that a dose still acts through it."""
        kinetics, typical = self._kinetics, self._fitted.typical if self._is_typical else {}
        own = {name: self._known(value, self._own) for name, value in changes.items()}
        plain = kinetics.structural - {*changes, *self.courses, *kinetics.initial_formulas}
        sizes = {name: value for name, value in kinetics.constants.items() if name in plain}
        for name, change in changes.items():
            formula = self._known(change, self._values)
            if self.editor.model.getInitialAssignment(name) is None and formula.symbols <= sizes.keys():
                formula = with_values([formula], sizes)[0]  # an amount over a volume
            is_fitted_start = name in kinetics.variables and not change.is_number
            if not formula.is_number:
                if formula is not kinetics.initial_formulas.get(name):
                    self.editor.set_start(name, formula)
            elif is_fitted_start and (assigned := self._assigned_start(name, own)):
                self.editor.set_start(name, kinetics.initial_formulas[name] * number(own[name].value / assigned))
            else:
                self._numbers[name] = typical.get(name, formula.value) if is_fitted_start else formula.value

    def _assigned_start(self, name: str, changes: Changes) -> float:
        """What its initial assignment gives in this experiment; zero if it has none."""
        if self.editor.model.getInitialAssignment(name) is None or name not in self._kinetics.initial_formulas:
            return 0.0
        others = {other: value for other, value in changes.items() if other != name}
        start = starting_values(self._kinetics, self._own, (), others)[name].value
        return start if math.isfinite(start) else 0.0

    def _add_readings(self) -> dict[int, str]:
        """Observable -> the id that gives it in the data's units. Those of this experiment come first."""
        data = self._fitted.problem.data
        here = np.unique(data.observable[data.experiment == self._position]).tolist()
        names = {data.observables[k].name for k in here}
        elsewhere = {each.name: k for k, each in reversed(list(enumerate(data.observables))) if each.name not in names}
        return {k: self._add_reading(k, data.observables[k]) for k in [*here, *sorted(elsewhere.values())]}

    def _add_reading(self, position: int, observable: Observable) -> str:
        editor, kinetics, name = self.editor, self._kinetics, observable.name
        neutral = {key: value for key, value in self._values.items() if value in (0, 1)}
        formula = self._known(observable.formula, neutral)
        if kinetics.assigned.get(name, ZERO).operands:
            formula = replace([formula], {kinetics.assigned[name]: symbol(name)})[0]
        if formula is symbol(name):
            return name
        for parameter in sorted(each for each in formula.symbols if not editor.knows(each)):
            editor.add_parameter(parameter, self._values[parameter])
        key = f"reading {position} of {name}"
        editor.ids[key] = editor.new_id(f"{name} reading")
        add_note(editor.add_parameter(key), f"What was read as {name}, in the units of the data.")
        editor.set_rule(key, formula)
        return editor.ids[key]


def _on_the_first(fitted: FittedModel) -> list[str]:
    first, notes = fitted.problem.data.experiments[0], []
    if differing := _differing_conditions(fitted):
        notes.append(
            f"The experiments differ in {listing(differing)}. The completed model has those of the first, "
            f"'{first.label}'. --experiment chooses another, and a name that ends in .yaml gives all, as a "
            "PEtab problem."
        )
    if any(fitted.problem.own_values):
        notes.append("Where fitted values differ between experiments, the completed model has the typical ones.")
    return notes


def _notes(fitted: FittedModel, setup: _Setup) -> list[str]:
    kinetics, notes = fitted.network.kinetics, []
    if setup.courses:
        notes.append(f"In the completed model, a rule gives the time course of {listing(setup.courses)}.")
    if setup.rests:
        notes.append("The completed model starts from the steady state that the pre-equilibration reaches.")
    if setup.start:
        notes.append(f"Start a simulation of the completed model at time {setup.start:g}, as the experiment does.")
    if rules := [name for name in setup.readings.values() if name not in kinetics.initial | kinetics.assigned]:
        notes.append(f"In the completed model, compare the data with {listing(rules)}: these have the data's units.")
    return notes


def _differing_conditions(fitted: FittedModel) -> list[str]:
    """What the experimenter set, as opposed to the fitted starts."""
    data, variables = fitted.problem.data, fitted.network.kinetics.variables

    def conditions(experiment: Experiment) -> set[tuple[str, object]]:
        inputs = {(name, (*times[1:], *values)) for name, (times, values) in experiment.inputs.items()}
        return inputs | {
            (name, (period.start if position else None, value))
            for position, period in enumerate(experiment.periods)
            for name, value in period.changes.items()
            if position or value.is_number or name not in variables
        }

    first = conditions(data.experiments[0])
    return sorted({name for each in data.experiments[1:] for name, _ in first ^ conditions(each)})


def _check(fitted: FittedModel, hypothesis: Hypothesis, chosen: int) -> str:
    """The same writer, with an experiment's own values. The last is tried too, since the first may be a control."""
    data = fitted.problem.data
    courses = fitted_courses(data, hypothesis.courses())
    for position in dict.fromkeys([chosen, len(data.experiments) - 1]):
        setup = _Setup(fitted, position, typical=False)
        kinetics, read = setup.finished().kinetics, list(setup.readings)
        as_written = dataclasses.replace(
            data,
            observables=tuple(Observable(name, kinetics.value_of(name)) for name in setup.readings.values()),
            experiments=(Experiment("", (Period(setup.start),)),),
            parameters=None,
        )
        targets = [Target(course, 0, read.index(k)) for (e, k), course in courses.items() if e == position]
        if words := departure(kinetics, as_written, targets):
            return f"Warning: the completed model {words}. Do not rely on it."
    return ""
