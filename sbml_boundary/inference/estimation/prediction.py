"""What a problem predicts at any coordinates of its unknowns, by simulation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.inference.problem.declared import declared_problem
from sbml_boundary.inference.problem.points import points_of
from sbml_boundary.inference.problem.problem import Problem
from sbml_boundary.inference.problem.unknowns import Unknowns
from sbml_boundary.inference.statistics.working import WorkingLikelihood
from sbml_boundary.measurements.measurements import Measurements
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import ZERO, Expression, number
from sbml_boundary.simulation.conditions.schedule import schedule_of
from sbml_boundary.simulation.conditions.simulator import Simulator
from sbml_boundary.simulation.conditions.stages import with_remembered_constants
from sbml_boundary.simulation.kernel.layout import Schedule

_LOGARITHM_ENDS = 1e-3  # of a reading: below, the logarithm goes on as a straight line, so that zero stays finite
_NO_FORMULA = number(np.nan)
_STEPS_OF_A_LEG, _STEPS_OF_A_RUN = 500, 100_000  # at most: some hundred periods of an oscillator
_CLOSE, _CLOSEST = 1e-7, 1e-10  # tolerances


@dataclass(frozen=True, eq=False)
class Prediction:
    """For each point, on the scale of its noise. Jacobians are by the coordinates of that point's experiment."""

    predicted: Floats
    jacobian: Floats
    noise: Floats  # by its formula, or NaN
    noise_jacobian: Floats | None
    sizes: Floats  # see `Simulation`
    work: float
    steps: int


class Predictor:
    """It serves every problem with these equations, readings and names of unknowns, whatever their priors."""

    def __init__(self, problem: Problem, schedule: Schedule | None = None) -> None:
        data, points = problem.data, problem.points
        observables = [(each.formula, each.noise or _NO_FORMULA) for each in data.observables]
        self.simulator = Simulator(
            problem.kinetics, data.experiments, problem.stages, observables, problem.unknowns.names
        )
        self.schedule = schedule or schedule_of(data.experiments, points.experiment, points.observable, points.time)
        self.most_steps = _most_steps(self.schedule)
        self._experiment, self._logarithmic = points.experiment, np.flatnonzero(points.logarithmic)
        self._lowest = _LOGARITHM_ENDS * points.rough[self._logarithmic]
        self._to_natural = np.array([np.log(10) if x.scale == "log10" else 1.0 for x in data.observables])[
            points.observable
        ]

    def __call__(
        self,
        unknowns: Unknowns,
        coordinates: Floats,
        tolerance: float,
        sizes: Floats | None = None,
        most_steps: int = 0,
    ) -> Prediction:
        """Raises SolverFailure."""
        values, slopes = unknowns.values(coordinates)
        found = self.simulator(self.schedule, values, tolerance, most_steps or self.most_steps, sizes)
        predicted, jacobian, slopes = found.values, found.jacobian, slopes[self._experiment]
        jacobian *= slopes
        if len(rows := self._logarithmic):
            positive = np.maximum(predicted[rows], self._lowest)
            predicted[rows] = np.log(positive) + predicted[rows] / positive - 1
            jacobian[rows] /= positive[:, None]
        if (of_noise := found.noise_jacobian) is not None:
            of_noise *= slopes * self._to_natural[:, None]
        noise = found.noise * self._to_natural
        return Prediction(predicted, jacobian, noise, of_noise, found.sizes, found.work, found.steps)


def simulate_formulas(
    problem: Problem,
    coordinates: Floats,
    formulas: Sequence[Expression],
    experiment: Integers,
    time: Floats,
    tolerance: float = _CLOSE,
    sizes: Floats | None = None,
) -> Floats:
    """(times, formulas), each time in its own experiment. Raises SolverFailure."""
    experiments, count = problem.data.experiments, len(formulas)
    stages, values = problem.stages, problem.unknowns.values(coordinates)[0]
    simulator = Simulator(
        problem.kinetics, experiments, stages, [(x, ZERO) for x in formulas], problem.unknowns.names, False
    )
    which = np.tile(np.arange(count), len(time))
    schedule = schedule_of(experiments, np.repeat(experiment, count), which, np.repeat(time, count))
    return simulator(schedule, values, tolerance, _most_steps(schedule), sizes).values.reshape(len(time), count)


def _most_steps(schedule: Schedule) -> int:
    return _STEPS_OF_A_LEG * len(schedule.legs) + _STEPS_OF_A_RUN * (1 + int(schedule.legs[-1, 0]))


@dataclass(frozen=True, eq=False)
class Nominal:
    values: Floats  # for each reading
    chi_square: float
    log_likelihood: float  # as PEtab defines it: with no outliers, and of the values themselves, not their logarithms


def predict(kinetics: Kinetics, data: Measurements) -> Nominal:
    """At the nominal values, by the fit's own simulator and likelihood."""
    kinetics = with_remembered_constants(kinetics, data.experiments)
    known = tuple(replace(each, estimated=False) for each in data.parameters or ())
    problem = declared_problem(kinetics, replace(data, parameters=known), points_of(data, averages=False))
    points, found = problem.points, Predictor(problem)(problem.unknowns, problem.unknowns.first, _CLOSEST)
    everywhere = np.ones(len(points), dtype=bool)
    likelihood = WorkingLikelihood.declared(points, everywhere, np.nan * points.value, 0 * points.observable)
    read = simulate_formulas(problem, problem.unknowns.first, problem.formulas, points.experiment, points.time)
    values = np.full(len(data.time), np.nan)
    values[points.row] = read[np.arange(len(points)), points.observable][points.point]
    deviation = np.where(np.isnan(points.error), found.noise[points.point], points.error)
    return Nominal(
        values,
        float((((points.value - found.predicted[points.point]) / deviation)[~points.below_limit] ** 2).sum()),
        likelihood(found.predicted, found.jacobian, found.noise, None)[0] + points.log_jacobian,
    )
