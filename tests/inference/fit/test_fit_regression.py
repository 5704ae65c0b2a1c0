"""The block algebra against the textbook formulas, with one dense covariance matrix."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.stats import multivariate_normal

from sbml_boundary.inference.fit.effort import Effort
from sbml_boundary.inference.fit.statistics.regression import Posterior, Regression

POINTS, SPECIES = 6, 3


def random_regression(experiments):
    rng = np.random.default_rng(experiments)
    shapes = {"shared": (2,), "local": (1,), "shared_inputs": (SPECIES, 2), "own_inputs": (SPECIES, 3)}
    columns = {name: rng.normal(size=(experiments, POINTS, *shape)) for name, shape in shapes.items()}
    target = 0.8 * rng.normal(size=(experiments, POINTS))  # small, so that no factor on the noise comes into play
    return Regression(target, **columns, count=target.size, constant=0.0, effort=Effort(np.inf))


def design(regression, inputs):
    parts = [regression.shared.reshape(regression.count, -1), block_diag(*regression.local)]
    for host, size in inputs.items():
        parts += [size * regression.shared_inputs[:, :, host].reshape(regression.count, -1)]
        parts += [size * block_diag(*regression.own_inputs[:, :, host])]
    return np.hstack(parts)


def log_density(regression, inputs):
    columns = design(regression, inputs)
    found = multivariate_normal(cov=np.eye(regression.count) + columns @ columns.T).logpdf(regression.target.ravel())
    return found + regression.count / 2 * np.log(2 * np.pi)


@pytest.mark.parametrize("experiments", [1, 4, 30])  # the last takes the route whose cost is linear
def test_the_evidence_with_one_more_input_is_that_of_the_dense_model(experiments):
    regression, sizes = random_regression(experiments), np.array([0.03, 1.0, 10.0])
    posterior = Posterior(regression, {1: 0.5})
    assert posterior.log_evidence == pytest.approx(log_density(regression, {1: 0.5}))
    expected = [[log_density(regression, {1: 0.5, host: size}) for size in sizes] for host in (0, 2)]
    np.testing.assert_allclose(posterior.with_one_more([0, 2], sizes), expected, rtol=1e-7)


def test_means_leverages_and_draws_are_those_of_ridge_regression():
    regression = random_regression(3)
    posterior, columns = Posterior(regression, {2: 0.7}), design(regression, {2: 0.7})
    covariance = np.linalg.inv(np.eye(columns.shape[1]) + columns.T @ columns)
    mean = covariance @ columns.T @ regression.target.ravel()
    np.testing.assert_allclose(posterior.residuals.ravel(), regression.target.ravel() - columns @ mean, atol=1e-9)
    np.testing.assert_allclose(posterior.leverage.ravel(), np.diag(columns @ covariance @ columns.T), atol=1e-9)
    np.testing.assert_allclose(posterior.mean().unknowns[:, 2, 0], mean[2:5], atol=1e-9)
    draws = posterior.draw(20_000, np.random.default_rng(0)).unknowns
    np.testing.assert_allclose(np.cov([*draws[0, :2], *draws[:, 2]]), covariance[:5, :5], atol=0.01)
