"""The evidence regression as a scikit-learn estimator. Only this module imports scikit-learn, which is slow to load."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.evidence.factorisation import factorise
from sbml_boundary.inference.evidence.posterior import maximise_evidence


class EvidenceRegression(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """Bayesian regression on all monomials up to second order, with precisions that maximise the evidence.

    It fits the model of `make_pipeline(PolynomialFeatures(2), BayesianRidge(fit_intercept=False))` with flat
    hyperpriors, for all targets at once and without holding the design matrix. It has no parameters.

    Attributes
    ----------
    Each has a leading axis over the targets if `y` has two dimensions.

    alpha_, alpha_error_ : float
        Precision of the weights' prior (`lambda_` in BayesianRidge), and its standard deviation from the Hessian.
    beta_, beta_error_ : float
        Precision of the noise (`alpha_` in BayesianRidge), and its standard deviation from the Hessian.
    weights_, weight_errors_ : ndarray of shape (n_terms,)
        Posterior mean and standard deviation, for 1, x1 ... xd, x1*x1, x1*x2 ... xd*xd.
    n_features_in_ : int
    feature_names_in_ : ndarray of str, if `X` has column names
    """

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit concentrations `X` (n_samples, n_features) to rates of change `y` (n_samples[, n_targets])."""
        states, rates = validate_data(self, X, y, dtype=np.float64, multi_output=True, y_numeric=True)
        self._single_target = rates.ndim == 1
        targets = np.asarray(rates, dtype=float).reshape(len(states), -1)
        shared = factorise(lambda rows: (states[rows], targets[rows]), len(states))
        fits = self._posteriors = [maximise_evidence(shared, target) for target in range(targets.shape[1])]
        self.alpha_ = self._by_target([fit.alpha for fit in fits])
        self.beta_ = self._by_target([fit.beta for fit in fits])
        self.alpha_error_ = self._by_target([fit.precision_errors[0] for fit in fits])
        self.beta_error_ = self._by_target([fit.precision_errors[1] for fit in fits])
        self.weights_ = self._by_target([fit.weights for fit in fits])
        self.weight_errors_ = self._by_target([fit.weight_errors for fit in fits])
        return self

    def predict(self, X: ArrayLike, return_std: bool = False) -> Floats | tuple[Floats, Floats]:
        """The predictive mean and, on request, the predictive standard deviation, which includes the noise."""
        check_is_fitted(self)
        states = validate_data(self, X, dtype=np.float64, reset=False)
        mean = self._by_target([fit.predictive_mean(states) for fit in self._posteriors]).T
        if not return_std:
            return mean
        return mean, np.sqrt(self._by_target([fit.predictive_variance(states) for fit in self._posteriors]).T)

    def log_evidence(self, alpha: ArrayLike, beta: ArrayLike) -> Floats:
        """The log marginal likelihood of the training data at other precisions, with a leading axis over targets."""
        check_is_fitted(self)
        return self._by_target([fit.log_evidence(alpha, beta) for fit in self._posteriors])

    def _by_target(self, values: list[Any]) -> Any:
        return values[0] if self._single_target else np.array(values)
