"""The block algebra against the textbook formulas, with one dense covariance matrix."""

from functools import cached_property

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from sbml_boundary.inference.fit.statistics.regression import Blocks, Regression

# The lengths of each experiment's series, and the coefficients of a series, of an experiment and of the whole.
LAYOUTS = {
    "equal": ([[5, 5]] * 3, (2, 3, 4)),
    "unequal": ([[7, 2], [3], [4, 7, 1], [9]], (2, 3, 4)),
    "one experiment": ([[6, 4]], (2, 1, 3)),
    "few points in some blocks": ([[1, 12], [2], [1, 1], [12, 9]], (5, 7, 3)),
    "few points in all": ([[1, 2], [2]], (5, 9, 14)),
    "many coefficients": ([[20, 15], [30]], (2, 18, 20)),
    "nothing of their own": ([[4, 3], [5]], (0, 0, 3)),
    "nothing shared": ([[4, 3], [5]], (2, 2, 0)),
}


def spread_out(labels, columns):
    """A set of columns for each block, which is zero elsewhere."""
    return np.hstack([columns * (labels == label)[:, None] for label in np.unique(labels)])


class Dense:
    def __init__(self, lengths, widths):
        self.random = np.random.default_rng(0)
        series = [length for each in lengths for length in each]
        self.experiment = np.repeat(range(len(lengths)), [sum(each) for each in lengths])
        labels = np.repeat(range(len(series)), series), self.experiment, 0 * self.experiment
        columns = [self.random.normal(size=(sum(series), width)) for width in widths]
        self.target = 2 * self.random.normal(size=sum(series))
        self.regression = Regression([Blocks(each) for each in labels], columns, self.target)
        self.design = np.hstack([spread_out(*each) for each in zip(labels, columns, strict=True)])

    @cached_property
    def covariance(self):
        return np.linalg.inv(np.eye(self.design.shape[1]) + self.design.T @ self.design)

    @cached_property
    def mean(self):
        return self.covariance @ self.design.T @ self.target

    def log_evidence(self, *further):
        design = np.hstack([self.design, *further])
        return multivariate_normal(cov=np.eye(len(design)) + design @ design.T).logpdf(self.target)


@pytest.fixture(params=LAYOUTS)
def dense(request):
    return Dense(*LAYOUTS[request.param])


def flat(levels):
    return np.concatenate([each.ravel() for each in levels])


def test_the_evidence_is_the_density_of_the_readings(dense):
    assert dense.regression.log_evidence == pytest.approx(dense.log_evidence())


def test_means_and_residuals_are_those_of_ridge_regression(dense):
    np.testing.assert_allclose(flat(dense.regression.coefficients), dense.mean, atol=1e-8)
    np.testing.assert_allclose(dense.regression.residuals, dense.target - dense.design @ dense.mean, atol=1e-8)


def test_leverage_and_determined_shares_follow_from_the_posterior_covariance(dense):
    regression, covariance, design = dense.regression, dense.covariance, dense.design
    np.testing.assert_allclose(regression.leverage, np.diag(design @ covariance @ design.T), atol=1e-8)
    np.testing.assert_allclose(flat(regression.determined), 1 - np.diag(covariance), atol=1e-8)
    first = len(covariance) - regression.coefficients[2].size
    np.testing.assert_allclose(regression.shared_covariance, covariance[first:, first:], atol=1e-8)


def test_draws_have_the_posterior_mean_and_covariance(dense):
    count = 20_000
    draws = np.vstack([each.reshape(-1, count) for each in dense.regression.draw(count, dense.random)])
    whitened = np.linalg.solve(np.linalg.cholesky(dense.covariance), draws - dense.mean[:, None])
    np.testing.assert_allclose(whitened.mean(axis=1), 0, atol=0.035)  # five standard errors
    np.testing.assert_allclose(np.cov(whitened), np.eye(len(draws)), atol=0.05)


def test_bayes_factors_are_those_of_the_dense_model_with_one_more_term(dense):
    own, shared = (dense.random.normal(size=(len(dense.target), 2, shapes)) for shapes in (3, 2))
    sizes = np.array([[0.03, 1.0, 10.0], [0.2, 3.0, 100.0]])
    expected = [
        [dense.log_evidence(x * spread_out(dense.experiment, own[:, k]), x * shared[:, k]) for x in sizes[k]]
        for k in range(2)
    ]
    found = dense.regression.log_bayes_factors(own, shared, sizes)
    np.testing.assert_allclose(found, np.array(expected) - dense.log_evidence(), atol=1e-5)
