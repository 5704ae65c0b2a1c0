"""The quadratic basis: 1, x1 ... xd, x1*x1, x1*x2 ... xd*xd, in that order."""

import numpy as np

from sbml_boundary.common.arrays import Floats


def term_count(variables: int) -> int:
    return (variables + 1) * (variables + 2) // 2


def quadratic_terms(states: Floats) -> Floats:
    """The design matrix (rows, terms) of states (rows, variables). Call it on blocks of rows."""
    rows, variables = states.shape
    terms = np.empty((term_count(variables), rows))  # term by term, so that each product runs over adjacent memory
    terms[0] = 1.0
    linear = terms[1 : variables + 1]
    linear[:] = states.T
    start = variables + 1
    for first in range(variables):
        stop = start + variables - first
        np.multiply(linear[first], linear[first:], out=terms[start:stop])
        start = stop
    return terms.T


def substitution(shift: Floats, mixing: Floats) -> Floats:
    """The matrix T with `quadratic_terms(shift + z @ mixing) == quadratic_terms(z) @ T` for every z."""
    affine = np.block([[np.ones(1), shift], [np.zeros((len(shift), 1)), mixing]])
    first, second = np.triu_indices(len(affine))  # the terms are the products of pairs from (1, x1 ... xd)
    matrix = affine[np.ix_(first, first)] * affine[np.ix_(second, second)]
    matrix += affine[np.ix_(second, first)] * affine[np.ix_(first, second)]
    matrix[first == second] /= 2
    return matrix
