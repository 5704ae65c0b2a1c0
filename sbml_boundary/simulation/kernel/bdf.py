"""Backward differentiation formulas of orders 1 to 5, with variable coefficients (Byrne and Hindmarsh 1975).

Each step takes the Jacobian at the predicted state. One Newton step is then enough, since the error test keeps the
correction small, and the same factors give the lanes: one more solve, and only for steps that are accepted.
"""

import math

import numpy as np

from sbml_boundary.simulation.kernel import layout
from sbml_boundary.simulation.kernel.algebra import differentiate, factorise, rates_at, solve, solve_lanes
from sbml_boundary.simulation.kernel.lanes import combine, compiled
from sbml_boundary.simulation.kernel.layout import HIGHEST_ORDER, Array

RATE, STATE, PREDICTED, SLOPE, SCALE, SIZE, SCRATCH, EARLIER = range(8)  # the rows of `Work.vectors`
DEPTH = HIGHEST_ORDER + 2  # past states that are kept
_MOST_GROWTH = np.array([0.0, 10.0, 3.0, 1.9, 1.5, 1.3])  # of the step, by order; faster growth is unstable
_SAFETY = np.array([0.72, 0.78, 0.7])  # for the order below, the same order and the one above


@compiled
def attempt(plan: layout.Plan, work: layout.Work, order: int, elapsed: float, tolerance: float) -> float:
    """A step to `elapsed`, whose time is in its register. Returns its error, as a multiple of what is allowed."""
    registers, vectors, differences, nodes = work.registers, work.vectors, work.differences, work.nodes
    size, alpha = len(plan.rows), 0.0
    for j in range(order):
        alpha += 1 / (elapsed - nodes[j])
    for i in range(size):
        value, slope = differences[order, i], 0.0
        for j in range(order - 1, -1, -1):
            slope = slope * (elapsed - nodes[j]) + value
            value = value * (elapsed - nodes[j]) + differences[j, i]
        scale = tolerance * (abs(differences[0, i]) + layout.NEGLIGIBLE * vectors[SIZE, i])
        vectors[PREDICTED, i], vectors[SLOPE, i], vectors[SCALE, i] = value, slope, scale
        # A saturated law looks the same below zero, so a level stops there unless its own rate takes it further.
        registers[i, 0] = 0.0 if value < 0 and differences[0, i] >= -scale else value
    first, last, rates = plan.spans[layout.RATES, 0], plan.spans[layout.RATES, 1], vectors[RATE]
    for _ in range(2):
        if not rates_at(plan.steps, first, last, plan.terms, registers, rates):
            return np.inf
        crosses = False
        for i in range(size):
            if registers[i, 0] != vectors[PREDICTED, i] and rates[i] < 0:
                registers[i, 0], crosses = vectors[PREDICTED, i], True
        if not crosses:
            break

    factors, jacobian, change = work.factors, plan.jacobian, vectors[STATE]
    differentiate(plan.steps, plan.fluxes, plan.leaves, registers, work.adjoints, work.gradients)
    for k in range(len(factors)):
        factors[k] = 0.0
    for k in range(len(jacobian)):
        factors[jacobian[k, 1]] -= work.gradients[jacobian[k, 0]] * registers[jacobian[k, 2], 0]
    factorise(plan.rows, plan.columns, factors, alpha, vectors[SCRATCH])
    for i in range(size):
        change[i] = rates[i] - vectors[SLOPE, i] - alpha * (registers[i, 0] - vectors[PREDICTED, i])
    solve(plan.rows, plan.columns, factors, change)

    error = 0.0
    for i in range(size):
        value = registers[i, 0] + change[i]
        if value < 0 and registers[i, 0] == 0 and rates[i] >= 0 and vectors[PREDICTED, i] < 0:
            value = 0.0
        vectors[STATE, i] = value
        vectors[SCALE, i] = 1 / (vectors[SCALE, i] + tolerance * max(abs(value) - abs(differences[0, i]), 0.0))
        miss = (value - vectors[PREDICTED, i]) * vectors[SCALE, i]
        error += miss * miss
    return math.sqrt(error / max(size, 1)) / (alpha * (elapsed - nodes[order]))


@compiled
def accept(plan: layout.Plan, work: layout.Work, order: int, elapsed: float, count: int) -> None:
    """Adds the step that was attempted to the past, as the one after `count` others."""
    differences, nodes, vectors, pool = work.differences, work.nodes, work.vectors, work.pool
    size, lanes, stride = len(plan.rows), work.counters[layout.LANES], plan.lanes.shape[1]
    here = past(len(work.registers), size, stride, count + 1)
    for j in range(order if lanes else 0):
        weight = 1 / (elapsed - nodes[j])
        for k in range(order):
            weight *= (elapsed - nodes[k]) / (nodes[j] - nodes[k]) if k != j else 1.0
        there = past(len(work.registers), size, stride, count - j)
        combine(pool, here, weight, there, 1.0 if j else 0.0, here if j else there, size * lanes)
    for k in range(work.counters[layout.FORCES]):
        pool[here + work.forces[k, 1]] += work.gradients[work.forces[k, 0]] * work.weights[k]
    if lanes:
        solve_lanes(plan.rows, plan.columns, work.factors, pool, here, lanes)

    for i in range(size):
        vectors[SCRATCH, i] = vectors[STATE, i]
        vectors[SIZE, i] = max(vectors[SIZE, i], abs(vectors[STATE, i]))
    for j in range(min(count + 3, DEPTH + 1)):
        inverse = 1 / (elapsed - nodes[j])
        for i in range(size):
            value = vectors[SCRATCH, i]
            vectors[SCRATCH, i], differences[j, i] = (value - differences[j, i]) * inverse, value
    for j in range(DEPTH, 0, -1):
        nodes[j] = nodes[j - 1]
    nodes[0] = elapsed


@compiled
def following(differences: Array, nodes: Array, scales: Array, order: int, count: int) -> tuple[int, float]:
    """After `count` steps: the order that allows the longest next step, and by how much that grows."""
    best, growth, alpha, product = order, 0.0, 0.0, 1.0
    for k in range(1, min(order + 1, HIGHEST_ORDER, count) + 1):
        alpha += 1 / (nodes[0] - nodes[k])
        product *= nodes[0] - nodes[k]
        if k >= order - 1:
            error = 0.0
            for i in range(len(scales)):
                miss = differences[k + 1, i] * product * scales[i]
                error += miss * miss
            error = error / (max(len(scales), 1) * alpha * alpha) + 1e-300
            allowed = min(_MOST_GROWTH[k], _SAFETY[k - order + 1] * math.exp(-math.log(error) / (2 * k + 2)))
            if allowed > growth:
                best, growth = k, allowed
    return best, max(growth, 0.2)


@compiled
def interpolate(differences: Array, nodes: Array, order: int, elapsed: float, registers: Array) -> None:
    for i in range(differences.shape[1]):
        value = differences[order, i]
        for j in range(order - 1, -1, -1):
            value = value * (elapsed - nodes[j]) + differences[j, i]
        registers[i, 0] = value


@compiled
def interpolate_lanes(plan: layout.Plan, work: layout.Work, order: int, elapsed: float, count: int) -> None:
    """Into the variables' own lanes."""
    size, lanes, stride, nodes = len(plan.rows), work.counters[layout.LANES], plan.lanes.shape[1], work.nodes
    for j in range(order + 1):
        weight, there = 1.0, past(len(work.registers), size, stride, count - j)
        for k in range(order + 1):
            weight *= (elapsed - nodes[k]) / (nodes[j] - nodes[k]) if k != j else 1.0
        for i in range(size):
            here, source = i * stride, there + i * lanes
            combine(work.pool, here, weight, source, 1.0 if j else 0.0, here if j else source, lanes)


@compiled
def past(registers: int, size: int, stride: int, count: int) -> int:
    """Where in the pool the lanes of the state after so many steps begin."""
    return (registers + size * (count % DEPTH)) * stride
