import numpy as np
import pytest
from scipy.stats import multivariate_normal
from sklearn.linear_model import BayesianRidge
from sklearn.preprocessing import PolynomialFeatures
from sklearn.utils.estimator_checks import check_estimator

from sbml_boundary.inference.basis import quadratic_terms, substitution
from sbml_boundary.inference.evidence.estimator import EvidenceRegression

FLAT = {"alpha_1": 0, "alpha_2": 0, "lambda_1": 0, "lambda_2": 0, "fit_intercept": False, "tol": 1e-10}


def monomials(states):
    return PolynomialFeatures(2).fit_transform(states)


def problem(seed, rows=5000, noise=0.1, variables=4, conserved=False):
    random = np.random.default_rng(seed)
    states = random.uniform(1, 3, (rows, variables))
    if conserved:
        states[:, -1] = 5 - states[:, 0]
    design = monomials(states)
    errors = random.normal(size=(rows, 2)) * noise
    return states, design @ random.normal(size=(design.shape[1], 2)) + errors, errors


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_is_a_scikit_learn_estimator():
    check_estimator(EvidenceRegression())


def test_basis_is_scikit_learns_and_survives_substitution():
    random = np.random.default_rng(0)
    states, shift, mixing = random.normal(size=(7, 3)), random.normal(size=3), random.normal(size=(3, 3))
    np.testing.assert_allclose(quadratic_terms(states), monomials(states))
    np.testing.assert_allclose(monomials(states) @ substitution(shift, mixing), monomials(shift + states @ mixing))


@pytest.mark.parametrize("conserved", [False, True])
@pytest.mark.parametrize("rows", [40, 5000])
def test_agrees_with_bayesian_ridge(rows, conserved):
    states, rates, _ = problem(1, rows, conserved=conserved)
    ours = EvidenceRegression().fit(states, rates)
    mean, deviation = ours.predict(states[:9] * 1.5, return_std=True)
    for target in range(2):
        peer = BayesianRidge(**FLAT).fit(monomials(states), rates[:, target])
        peer_mean, peer_deviation = peer.predict(monomials(states[:9] * 1.5), return_std=True)
        assert ours.beta_[target] == pytest.approx(peer.alpha_, rel=1e-5)
        assert ours.alpha_[target] == pytest.approx(peer.lambda_, rel=1e-4)
        np.testing.assert_allclose(ours.weights_[target], peer.coef_, atol=1e-4)
        np.testing.assert_allclose(ours.weight_errors_[target], np.sqrt(np.diag(peer.sigma_)), rtol=1e-4)
        np.testing.assert_allclose(mean[:, target], peer_mean, atol=1e-3)
        np.testing.assert_allclose(deviation[:, target], peer_deviation, rtol=1e-3)


def test_evidence_and_errors_follow_the_gaussian_marginal():
    states, rates, _ = problem(2, rows=60, variables=2)
    fit, design = EvidenceRegression().fit(states, rates[:, 0]), monomials(states)

    def marginal(alpha, beta):
        return multivariate_normal(cov=np.eye(60) / beta + design @ design.T / alpha).logpdf(rates[:, 0])

    assert fit.log_evidence(0.3, 20.0) == pytest.approx(marginal(0.3, 20.0))
    peak = np.array([fit.alpha_, fit.beta_])
    steps = np.diag(peak * 1e-3)
    signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    hessian = [
        [sum(p * q * marginal(*(peak + p * a + q * b)) for p, q in signs) / (4 * a.sum() * b.sum()) for a in steps]
        for b in steps
    ]
    expected = np.sqrt(np.diag(np.linalg.inv(-np.array(hessian))))
    np.testing.assert_allclose([fit.alpha_error_, fit.beta_error_], expected, rtol=1e-3)


@pytest.mark.parametrize("conserved", [False, True])
@pytest.mark.parametrize("noise", [1e-2, 1e-4, 1e-6, 1e-8, 1e-11])
def test_noise_far_below_the_signal_is_still_measured(noise, conserved):
    states, rates, errors = problem(3, noise=noise, conserved=conserved)
    np.testing.assert_allclose(1 / EvidenceRegression().fit(states, rates).beta_, errors.var(axis=0), rtol=5e-3)


@pytest.mark.parametrize("noise", [1e-3, 1e-9])
@pytest.mark.parametrize("unit", [1e-12, 1e-9, 1e6, 1e12])
def test_extreme_units_keep_the_quadratic_terms(unit, noise):
    states, rates, errors = problem(4, noise=noise)
    fit = EvidenceRegression().fit(states * unit, rates * unit)
    np.testing.assert_allclose(1 / fit.beta_, (errors * unit).var(axis=0), rtol=1e-2)
    assert np.abs(fit.predict(states * unit) / unit - rates).max() < 6 * noise


def test_constant_states_and_targets_stay_finite():
    states, rates, _ = problem(5, rows=50)
    states[:, 0], states[:, 1], rates[:, 0] = 0, 2, 0
    fit = EvidenceRegression().fit(states, rates)
    assert np.isfinite([fit.alpha_, fit.beta_]).all()
    assert not fit.predict(states)[:, 0].any()
