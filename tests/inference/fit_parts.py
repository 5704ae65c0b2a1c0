"""The fit's equations about a first simulation, without any fitting."""

from dataclasses import replace

from sbml_boundary.inference.estimation.full import FullFit
from sbml_boundary.inference.estimation.prediction import Predictor
from sbml_boundary.inference.fit.optimum import Fitted
from sbml_boundary.inference.inputs.options import Effort
from sbml_boundary.inference.inputs.paths.system import System
from sbml_boundary.inference.inputs.starting import Starts
from sbml_boundary.inference.problem.building import problems_of
from sbml_boundary.inference.statistics.model import StatisticalModel
from sbml_boundary.measurements.loading import read_measurements


def problem_of(network, table, knowledge=None):
    return problems_of(network.kinetics, read_measurements(table, network), knowledge)[0]


def start_of(problem):
    given = as_given(problem)
    return Starts(System(problem, Effort()), given.model, given.fit).at_the_null_fit()


def as_given(problem):
    model = StatisticalModel(problem)
    components = model.noise.first_values(model.components, model.components.mode)
    fit = FullFit(problem.unknowns.first, components, model.noise.first_weighting(), 1e-8)
    return Fitted(problem, Predictor(problem), model, fit)


def solved(guess):
    """About the exact solution of the discretised equations."""
    for _ in range(7):
        about = guess.collocation()
        guess = replace(guess, path=guess.path + about.correction(0 * guess.coordinates[1:], 0 * guess.path))
    return guess.collocation()
