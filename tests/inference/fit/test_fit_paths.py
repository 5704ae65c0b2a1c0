"""The fit's own integration and sensitivities, against RoadRunner, finite differences and the PEtab suite."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml
from small_labs import measured

from sbml_boundary.inference.fit.effort import Effort
from sbml_boundary.inference.fit.problem.building import problems_of
from sbml_boundary.inference.fit.problem.system import System
from sbml_boundary.inference.fit.solver import polished
from sbml_boundary.inference.fit.starting import Starts
from sbml_boundary.measurements.loading import read_measurements
from sbml_boundary.measurements.petab import read_petab
from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.simulation.conditions.stages import with_remembered_constants

STIFF = """
E + S -> C; kf * E * S - kr * C; C -> E + P; kc * C; -> S; feed * piecewise(1, time < 5, 0)
E = 1; S = 4; C = 0.1; P = 0.1; kf = 300; kr = 500; kc = 0.8; feed = 0.5
at time > 10: S = S + 3
"""


def start_of(network, data):
    kinetics = with_remembered_constants(network.kinetics, data.experiments)
    return Starts(System(problems_of(kinetics, data)[0], Effort(np.inf))).simulated()


def solved(guess):
    """The readings of the discretised equations' exact solution."""
    for _ in range(8):
        about = guess.collocation()
        guess = replace(guess, path=guess.path + about.correction(0 * guess.coordinates, 0 * guess.path))
    return guess.collocation()


@pytest.fixture(scope="module")
def stiff():
    network = load_network(STIFF)
    table = measured(STIFF, "SP", [{}, {"S": 3}], noise=0, replicates=1)
    return start_of(network, read_measurements(table, network))


def test_the_fitted_path_is_roadrunners_through_a_switch_and_an_event(stiff):
    fit = polished(stiff)
    points = fit.problem.points
    assert fit.converged
    np.testing.assert_allclose(solved(replace(fit.guess, coordinates=0 * fit.change)).read, points.rough, 2e-3, 2e-3)


def test_the_sensitivities_are_the_finite_differences(stiff):
    about, unknowns = solved(stiff.guess), stiff.problem.unknowns
    guess = replace(stiff.guess, path=about.path)
    assert {"kf", "feed", "scale of S", "gain of P", "start of S", "factor on the start of E"} <= {*unknowns.names}
    for column in range(len(unknowns.names)):
        nudge = 1e-5 * np.eye(len(unknowns.names))[column]
        up, down = (solved(replace(guess, coordinates=guess.coordinates + side * nudge)).read for side in (1, -1))
        np.testing.assert_allclose(about.slopes[:, column], (up - down) / 2e-5, rtol=1e-4, atol=1e-5)


def test_the_response_to_an_input_is_the_closed_form():
    network = load_network("A -> ; k * A; A = 1; k = 0.5")
    times = np.linspace(0, 6, 7)
    fit = start_of(network, read_measurements(pd.DataFrame({"time": times, "A": np.exp(-times / 2)}), network))
    to_a_constant = fit.collocation.responses(fit.guess.input_prior.knots)[:, 0].sum(axis=1)
    np.testing.assert_allclose(to_a_constant, 2 * (1 - np.exp(-times / 2)), atol=1e-5)


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_the_fit_sees_the_conditions_of_the_petab_suite(shared_data, version):
    for folder in sorted((shared_data / "petab_suite" / version).iterdir()):
        network, data = read_petab(folder / f"_{folder.name}.yaml")
        if not network.kinetics.state:  # nothing changes, which audit refuses
            continue
        without_priors = tuple(replace(each, prior=None, lower=-np.inf, upper=np.inf) for each in data.parameters)
        solution = yaml.safe_load((folder / f"_{folder.name}_solution.yaml").read_text())
        expected = pd.read_csv(folder / solution["simulation_files"][0], sep="\t").simulation.to_numpy()
        fit = start_of(network, replace(data, value=expected, parameters=without_priors))
        points, read = fit.problem.points, solved(fit.guess).read
        found = np.exp(read, out=read.copy(), where=points.logarithmic)
        np.testing.assert_allclose(found, points.rough, rtol=0.01, atol=1e-3, err_msg=folder.name)
