"""Single fits of edited models. Each depends on its arguments alone, so it may run in any process."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.estimation.full import FullFit, fit_fully
from sbml_boundary.inference.estimation.local import LocalFit, minimise
from sbml_boundary.inference.estimation.objective import Objective
from sbml_boundary.inference.estimation.prediction import Predictor
from sbml_boundary.inference.estimation.starts import fit_from, further_start
from sbml_boundary.inference.fit.optimum import Fitted, notable
from sbml_boundary.inference.hypotheses.edits.amended import Amended, Edit
from sbml_boundary.inference.hypotheses.edits.amended_problem import amended_problem
from sbml_boundary.inference.hypotheses.edits.pieces import description_of
from sbml_boundary.inference.problem.problem import Problem
from sbml_boundary.inference.problem.unknowns import CONSTANT, PROPOSED
from sbml_boundary.inference.statistics import priors
from sbml_boundary.inference.statistics.model import StatisticalModel
from sbml_boundary.inference.statistics.posterior import Posterior
from sbml_boundary.inference.statistics.working import WorkingLikelihood

Values = Mapping[str, Floats | float]  # coordinates by the unknowns' names. A number is a shared one; the default is 0
_BUILDING, _OF_A_STAGE = 3e-3, 2e-5  # seconds on a usual core; the second is for each variable
_VARIES = 0.08
_DRIFT_MATTERS = 0.5  # of the noise


@dataclass(frozen=True, eq=False)
class Trial:
    model: Amended
    starts: tuple[Values, ...]
    iterations: int = 0  # from each start
    hops: int = 0  # further starts, from the best
    bar: float = math.inf  # a cost that the fit must be able to reach
    sizes: Floats | None = None  # for the simulator
    accuracy: float = 0.05

    def __str__(self) -> str:
        return description_of(self.model)


@dataclass(frozen=True, eq=False)
class Tried:
    values: Values
    fit: LocalFit
    work: float

    def __str__(self) -> str:
        return str(self.fit)


@dataclass(eq=False)
class Fitter:
    """Short fits are made under a cheap likelihood: the noise and the scatter are held as a fit that follows the data
    has them, so that they cannot absorb the gap. Only a factor on each quantity's noise is free."""

    null: Fitted
    varies: tuple[str, ...] | None
    reference: FullFit  # that fit's variance components and weights
    likelihood: WorkingLikelihood
    scales: Values
    seed: int = 0
    base: Amended = field(init=False)

    def __post_init__(self) -> None:
        self.base = Amended(self.null.problem.kinetics)

    @classmethod
    def about(cls, null: Fitted, close: Posterior, varies: tuple[str, ...] | None, seed: int) -> Fitter:
        drifts = np.mean((close.drift() / close.noise.deviation) ** 2) > _DRIFT_MATTERS**2
        likelihood = WorkingLikelihood.held(
            close.noise, close.model.noise.group, close.regression.whitening if drifts else None
        )
        components = null.model.carried_over(close.model, close.components)
        reference = replace(null.fit, components=components, weighting=close.weighting)
        scales = notable(null.model.scales(null.problem.unknowns, components))
        return cls(null, varies, reference, likelihood, by_name(null.problem, scales), seed)

    def for_variation_in(self, fit: Posterior) -> Fitter | None:
        """A new one, if this fit has constants vary between experiments far more than is allowed for here."""
        other = Fitter.about(self.null, fit, self.varies, self.seed)
        names = [each.name for each in self.null.problem.unknowns.each if each.kind == CONSTANT]
        ours, theirs = (np.array([np.ravel(each.scales[name])[-1] for name in names]) for each in (self, other))
        return other if (theirs > np.maximum(3 * ours, _VARIES)).any() else None

    def problem_of(self, model: Amended) -> Problem:
        return amended_problem(self.null.problem, model, self.varies) if model.edits else self.null.problem

    def briefly(self, trial: Trial) -> Tried:
        objective = self.objective(trial.model)
        problem, fits = objective.problem, []
        for values in trial.starts:
            start = LocalFit(
                coordinates_in(problem, values) * (objective.scales > 0), sizes=trial.sizes, steps=self._steps
            )
            fits.append(minimise(objective, start, trial.iterations, trial.accuracy, trial.bar))
        for number in range(trial.hops):
            fits.append(self._hop(objective, min(fits, key=lambda each: each.cost), number, trial.iterations))
        best = min(fits, key=lambda each: each.cost)
        building = _BUILDING + _OF_A_STAGE * len(problem.kinetics.variables) * sum(map(len, problem.stages))
        return Tried(by_name(problem, best.coordinates), best, building + sum(each.work for each in fits))

    def fully(self, trial: Trial, allowed: float) -> FullFit:
        start = self.fitted(trial.model, self.reference)
        components = start.model.carried_over(self.null.model, self.reference.components)
        coordinates = coordinates_in(start.problem, trial.starts[0]) * (start.problem.unknowns.spread > 0)
        first = replace(self.reference, coordinates=coordinates, components=components, sizes=trial.sizes)
        return fit_fully(start.problem, start.predictor, start.model, first, allowed)

    def fitted(self, model: Amended, fit: FullFit) -> Fitted:
        problem = self.problem_of(model)
        return Fitted(
            problem, Predictor(problem, self.null.predictor.schedule), StatisticalModel(problem, self.null.model), fit
        )

    @property
    def _steps(self) -> int:
        return self.null.fit.steps

    def objective(self, model: Amended) -> Objective:
        problem = self.problem_of(model)
        scales = problem.unknowns.spread.copy()
        for column, each in enumerate(problem.unknowns.each):
            if each.name in self.scales:
                scales[:, column] = self.scales[each.name]
            else:
                scales[1:, column] *= priors.START_VARIATION.generous * (priors.START_VARIATION in each.own_components)
        predictor = Predictor(problem, self.null.predictor.schedule)
        return Objective(problem, predictor, self.likelihood, scales, self.null.fit.tolerance * 10)

    def _hop(self, objective: Objective, best: LocalFit, number: int, iterations: int) -> LocalFit:
        """Every other one draws the new constants afresh."""
        start = further_start(objective, best, number // 2, self.seed)
        if number % 2 == 0:
            coordinates, random = best.coordinates.copy(), np.random.default_rng([self.seed, number])
            is_new = np.array([each.kind == PROPOSED for each in objective.problem.unknowns.each])
            coordinates[0, is_new] = (random.standard_normal(len(is_new)) * objective.scales[0])[is_new]
            start = replace(start, at=replace(start.at, coordinates=coordinates), by_stages=False)
        return fit_from(objective, start, iterations)


def by_name(problem: Problem, coordinates: Floats) -> dict[str, Floats | float]:
    return dict(zip(problem.unknowns.names, coordinates.T, strict=True))


def coordinates_in(problem: Problem, values: Values) -> Floats:
    found = np.zeros(problem.unknowns.shape)
    for column, name in enumerate(problem.unknowns.names):
        value = values.get(name, 0.0)
        found[0 if isinstance(value, float) else slice(None), column] = value
    return found


def faint(edit: Edit) -> Values:
    """Where the edit is there, but changes little."""
    return {name: 0.8 * spread * edit.place.entry.fades for name, (_, spread) in list(edit.priors.items())[:1]}
