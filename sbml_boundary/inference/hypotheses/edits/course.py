"""What a fitted model does at the times of the readings, and the scales that this gives to new constants."""

import math

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.estimation.full import FullFit
from sbml_boundary.inference.estimation.prediction import simulate_formulas
from sbml_boundary.inference.hypotheses.catalogue.entry import PRODUCTS, REACTANTS, REACTION
from sbml_boundary.inference.hypotheses.edits.amended import Amended, Edit, Place, Step, Term
from sbml_boundary.inference.problem.constants import start_of
from sbml_boundary.inference.problem.problem import Problem
from sbml_boundary.inference.statistics.priors import EXPONENT_SPREAD, PROPOSED_SPREAD
from sbml_boundary.network.mathematics.calculus import differentiate
from sbml_boundary.network.mathematics.expression import ONE, STEPWISE, ZERO, Expression, nodes, symbol, with_values
from sbml_boundary.network.mathematics.rate_law import TIME

_BACKWARDS = 0.05  # of its highest rate: a reaction that runs backwards by more has no direction to put a step into
_STEADY = 0.01  # of its level: what changes by less cannot be seen to regulate


def known_inputs(problem: Problem) -> list[str]:
    """The model's constants that the experimenter sets to different numbers, or varies in time."""
    experiments, constants = problem.data.experiments, problem.kinetics.constants
    names = {name: True for each in experiments for name in each.inputs}
    for name in (
        name for each in experiments for period in each.periods for name in period.changes if name in constants
    ):
        levels = {stage.constants[name] for run in problem.stages for stage in run}
        names.setdefault(name, len(levels) > 1 and all(each.is_number for each in levels))
    laws = [each.rate for each in problem.kinetics.processes]
    compared = (node for node in nodes(laws) if node.operation in STEPWISE and TIME in node.symbols)
    protocol = problem.kinetics.structural.union(*(node.symbols for node in compared))  # such as the time of a dose
    only_starts = frozenset().union(*(each.symbols for each in problem.kinetics.initial_formulas.values()))
    protocol |= only_starts.difference(*(each.symbols for each in laws))
    return [name for name, varies in names.items() if varies and name not in protocol]


class Course:
    """Raises SolverFailure."""

    def __init__(self, model: Amended, problem: Problem, fit: FullFit) -> None:
        self.model, self.problem, self.inputs, points = model, problem, known_inputs(problem), problem.points
        experiment, time = np.unique(np.column_stack([points.experiment, points.time]), axis=0).T
        names, experiment = [*model.kinetics.state, *self.inputs], experiment.astype(np.intp)
        formulas = [*map(symbol, names), *map(model.rate_of, model.steps.values())]
        found = simulate_formulas(problem, fit.coordinates, formulas, experiment, time, fit.tolerance, fit.sizes)
        found = np.nan_to_num(found.T, posinf=0, neginf=0)
        self._levels = dict(zip(names, found, strict=False))
        self._rates = dict(zip(model.steps, found[len(names) :], strict=True))
        self.absent = {name for name, levels in self._levels.items() if not levels.any()}
        self.steady = {name for name, x in self._levels.items() if np.ptp(x) <= _STEADY * abs(x).max()}
        self.with_given_start = {
            name
            for name in model.given.state
            if start_of(name) not in problem.unknowns.names
            and any(run[0].resets[name] is not ZERO for run in problem.stages)
        }
        begun = np.array([min(each.start for each in run if each.start > -np.inf) for run in problem.stages])
        time = time - begun[experiment]
        times = np.log(time[usable]) if (usable := (time > 0) & np.isfinite(time)).any() else np.zeros(1)
        self.time, self._time_spread = float(np.exp(times.mean())), float(times.std())
        self._typical = {name: _size(levels) for name, levels in self._levels.items() if name not in self.absent}
        usual = float(np.median([each for name, each in self._typical.items() if name not in self.inputs] or [1.0]))
        for name in self.absent:  # as large as its readings, or else as the others
            read = points.rough[points.observable == problem.read_by.get(name, -1)]
            is_in_units = read.any() and not problem.data.observables[problem.read_by[name]].arbitrary
            self._typical[name] = _size(read) if is_in_units else usual
        self._usual_rate = usual / self.time

    def level(self, name: str) -> Floats:
        return self._levels[name]

    def typical(self, name: str) -> float:
        return self._typical[name]

    def rate(self, step: Step) -> Floats:
        return self._rates[step.name]

    def runs_forward(self, step: Step) -> bool:
        return bool(self.rate(step).min() >= -_BACKWARDS * self.rate(step).max())

    def terms(self, step: Step) -> list[Term]:
        """Those of a given law, if it has several."""
        if step.rate:
            return []
        law, found = self.model.law_of(step), dict[Expression, Term]()
        usual = self.model.kinetics.initial | self._typical | {TIME: self.time}
        for name in (each for each in self.problem.unknowns.names if each in law.symbols and each not in self._levels):
            (rest,), (slope,) = with_values([law], {name: 0.0}), differentiate([law], {name: ONE})
            if rest is not ZERO and name not in slope.symbols and (size := with_values([slope], usual)[0].value):
                found.setdefault(rest, Term(name, -1 if size * usual[name] < 0 else 1))
        return list(found.values())

    def edit_at(self, place: Place) -> Edit:
        """Each new constant gets a prior about the scales of this course. Rates may lie anywhere among its times."""
        values = {letter: self._typical[name] for letter, name in place.letters if letter != REACTION}
        values |= {"time": self.time, "H": values.get("A", 1.0)}
        for step in (self.model.steps[name] for name in place.reactions[:1]):
            values["v"] = _size(self.rate(step)) or self._usual_rate
            for side, sign in ((REACTANTS, -1), (PRODUCTS, 1)):
                values[side] = math.prod(self._typical[name] ** count for name, count in step.side(sign).items())
        priors = {
            name: (
                factor * math.prod(values[letter] ** power for letter, power in powers.items()),
                EXPONENT_SPREAD if name == "n" else math.hypot(PROPOSED_SPREAD, self._time_spread * ("time" in powers)),
            )
            for name, (factor, powers) in place.entry.dimensions.items()
        }
        return self.model.edit_at(place, priors, float(f"{values.get('B', 1.0):.2g}"))


def _size(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
