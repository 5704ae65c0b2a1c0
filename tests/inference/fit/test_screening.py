"""The view in which edits are screened, against the misfit that the whole regression gives."""

import numpy as np
import pytest
from fit_parts import problem_of, start_of
from small_labs import DOSES, GUESSED, RESERVOIR, measured

from sbml_boundary.inference.fit.mechanisms.amended import Amended
from sbml_boundary.inference.fit.mechanisms.course import Course
from sbml_boundary.inference.fit.mechanisms.view import View
from sbml_boundary.inference.fit.solver import polished
from sbml_boundary.network.loading.sources import load_network


@pytest.mark.parametrize(("doses", "tolerance"), [(DOSES[:3], 1e-6), (DOSES * 2, 0.4)], ids=["few points", "many"])
def test_a_shift_has_its_true_pull_and_about_its_true_length(doses, tolerance):
    network = load_network(GUESSED)
    fit = polished(start_of(problem_of(network, measured(RESERVOIR, doses=doses))))
    view, about, regression = View(Course(Amended(network.kinetics), fit)), fit.collocation, fit.regression
    hats = fit.guess.mesh.hats(fit.guess.input_prior.knots)
    for host, name in enumerate("ABC"):
        shifts = about.responses([host], hats)[:, 0] / fit.noise.deviation[:, None]
        rates = hats * (about.scales[:, host] / about.magnitudes[host])[:, None, None]
        seen = rates.reshape(-1, hats.shape[2]).T @ view.of_a_rate(name)
        np.testing.assert_allclose(seen[:, 0] * np.sqrt(view.misfit), regression.residuals @ shifts, 1e-6, 1e-8)
        lengths = (shifts * regression.precision_times(shifts)).sum(axis=0)
        np.testing.assert_allclose((seen**2).sum(axis=1), lengths, tolerance)  # three standard errors, with many
