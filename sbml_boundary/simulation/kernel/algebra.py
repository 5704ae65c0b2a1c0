"""The rates, their sparse Jacobian J, and the factors of α - J.

The variables come in an order that keeps the factors sparse, and no rows are swapped, as is usual in chemical kinetics
(Sandu, Potra, Carmichael and Damian 1996). A poor pivot shows as an error, and so shortens the step.
"""

import numpy as np

from sbml_boundary.simulation.kernel.lanes import combine, compiled
from sbml_boundary.simulation.kernel.layout import Array
from sbml_boundary.simulation.kernel.operations import evaluate, pull_back


@compiled
def rates_at(steps: Array, first: int, last: int, terms: Array, registers: Array, rates: Array) -> bool:
    """Returns whether they are finite. Rounding can take a level below zero, where its powers are undefined."""
    for _ in range(2):
        evaluate(steps, first, last, registers)
        total = 0.0
        for i in range(len(rates)):
            rates[i] = 0.0
        for k in range(len(terms)):
            term = registers[terms[k, 1], 0] * registers[terms[k, 2], 0]
            rates[terms[k, 0]] += term
            total += abs(term)
        if total < np.inf:
            return True
        for i in range(len(rates)):
            registers[i, 0] = max(registers[i, 0], 0.0)
    return False


@compiled
def differentiate(steps: Array, fluxes: Array, leaves: Array, registers: Array, adjoints: Array, found: Array) -> None:
    for j in range(len(fluxes)):
        adjoints[fluxes[j, 0]] = 1.0
        pull_back(steps, fluxes[j, 1], fluxes[j, 2], registers, adjoints)
        for k in range(fluxes[j, 3], fluxes[j, 4]):
            slope = adjoints[leaves[k]]
            found[k], adjoints[leaves[k]] = slope if abs(slope) < np.inf else 0.0, 0.0


@compiled
def factorise(rows: Array, columns: Array, factors: Array, alpha: float, scratch: Array) -> None:
    """From -J in `factors`. The diagonal is left as its reciprocal."""
    for i in range(len(rows)):
        for k in range(rows[i, 0], rows[i, 2]):
            scratch[columns[k]] = factors[k]
        scratch[i] += alpha
        for k in range(rows[i, 0], rows[i, 1]):
            j = columns[k]
            scratch[j] = multiplier = scratch[j] * factors[rows[j, 1]]
            for above in range(rows[j, 1] + 1, rows[j, 2]):
                scratch[columns[above]] -= multiplier * factors[above]
        scratch[i] = 1 / scratch[i]
        for k in range(rows[i, 0], rows[i, 2]):
            factors[k] = scratch[columns[k]]


@compiled
def solve(rows: Array, columns: Array, factors: Array, right: Array) -> None:
    for i in range(len(rows)):
        value = right[i]
        for k in range(rows[i, 0], rows[i, 1]):
            value -= factors[k] * right[columns[k]]
        right[i] = value
    for i in range(len(rows) - 1, -1, -1):
        value = right[i]
        for k in range(rows[i, 1] + 1, rows[i, 2]):
            value -= factors[k] * right[columns[k]]
        right[i] = value * factors[rows[i, 1]]


@compiled
def solve_lanes(rows: Array, columns: Array, factors: Array, pool: Array, first: int, lanes: int) -> None:
    for i in range(len(rows)):
        here = first + i * lanes
        for k in range(rows[i, 0], rows[i, 1]):
            combine(pool, here, 1.0, here, -factors[k], first + columns[k] * lanes, lanes)
    for i in range(len(rows) - 1, -1, -1):
        here, pivot = first + i * lanes, factors[rows[i, 1]]
        combine(pool, here, pivot, here, 0.0, here, lanes)
        for k in range(rows[i, 1] + 1, rows[i, 2]):
            combine(pool, here, 1.0, here, -pivot * factors[k], first + columns[k] * lanes, lanes)
