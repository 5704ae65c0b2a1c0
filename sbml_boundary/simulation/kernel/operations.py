"""Runs a span of the tape: values forwards, lanes forwards, and one gradient backwards."""

import math

import numpy as np

from sbml_boundary.simulation.kernel.lanes import combine, compiled
from sbml_boundary.simulation.kernel.layout import OPERATIONS, Array

MULTIPLY, ADD, SUBTRACT, DIVIDE, COPY, POWER, FIXED_POWER, EXP, LN, IF = range(10)
ABS, SIN, SINH, COS, COSH, TAN, TANH = map(OPERATIONS.index, ("abs", "sin", "sinh", "cos", "cosh", "tan", "tanh"))
ARCSIN, ARCSINH, ARCCOS, ARCCOSH = map(OPERATIONS.index, ("arcsin", "arcsinh", "arccos", "arccosh"))
ARCTAN, ARCTANH, FACTORIAL, FLOOR, CEILING = map(
    OPERATIONS.index, ("arctan", "arctanh", "factorial", "floor", "ceiling")
)
LT, LEQ, EQ, AND, OR, XOR = map(OPERATIONS.index, ("lt", "leq", "eq", "and", "or", "xor"))


@compiled
def evaluate(steps: Array, first: int, last: int, registers: Array) -> None:
    for k in range(first, last):
        operation, out = steps[k, 0], steps[k, 1]
        a, b = registers[steps[k, 2], 0], registers[steps[k, 3], 0]
        if operation == MULTIPLY:
            value, by_a, by_b = a * b, b, a
        elif operation == ADD:
            value, by_a, by_b = a + b, 1.0, 1.0
        elif operation == SUBTRACT:
            value, by_a, by_b = a - b, 1.0, -1.0
        elif operation == DIVIDE:
            value = a / b
            by_a, by_b = 1 / b, -value / b
        elif operation == IF:
            holds = registers[steps[k, 4], 0] != 0
            value, by_a, by_b = (a, 1.0, 0.0) if holds else (b, 0.0, 1.0)
        else:
            value, by_a, by_b = _function(operation, a, b)
            # As for a root at zero. The slope there is of no use, and must not spoil the others.
            by_a, by_b = by_a if abs(by_a) < np.inf else 0.0, by_b if abs(by_b) < np.inf else 0.0
        registers[out, 0], registers[out, 1], registers[out, 2] = value, by_a, by_b


@compiled
def push_forward(steps: Array, first: int, last: int, registers: Array, pool: Array, stride: int, lanes: int) -> None:
    """After `evaluate`. An operand without a slope is not read, since a branch not taken may be undefined."""
    for k in range(first, last):
        out, a, b = steps[k, 1], steps[k, 2], steps[k, 3]
        by_a, by_b = registers[out, 1], registers[out, 2]
        if by_a == 0 and by_b == 0:
            clear(pool, out * stride, lanes)
        else:
            x, y = a if by_a != 0 else b, b if by_b != 0 else a
            combine(pool, out * stride, by_a, x * stride, by_b, y * stride, lanes)


@compiled
def pull_back(steps: Array, first: int, last: int, registers: Array, adjoints: Array) -> None:
    """After `evaluate`: hands the adjoints of results on to their leaves, and clears them."""
    for k in range(last - 1, first - 1, -1):
        out = steps[k, 1]
        adjoint = adjoints[out]
        if adjoint != 0:
            adjoints[out] = 0.0
            adjoints[steps[k, 2]] += adjoint * registers[out, 1]
            adjoints[steps[k, 3]] += adjoint * registers[out, 2]


@compiled
def clear(pool: Array, first: int, count: int) -> None:
    for k in range(count):
        pool[first + k] = 0.0


@compiled
def _function(operation: int, a: float, b: float) -> tuple[float, float, float]:
    if operation in (POWER, FIXED_POWER):
        value = a * a if b == 2 else a**b
        by_base = b * value / a if a != 0 else 1.0 * (b == 1)
        return value, by_base, value * math.log(a) if operation == POWER else 0.0
    if operation == EXP:
        return math.exp(a), math.exp(a), 0.0
    if operation == LN:
        return math.log(a), 1 / a, 0.0
    if operation == COPY:
        return a, 1.0, 0.0
    if operation == ABS:
        return abs(a), -1.0 if a < 0 else 1.0, 0.0
    if operation >= FACTORIAL:
        return _stepwise(operation, a, b), 0.0, 0.0
    value, slope = _trigonometric(operation, a)
    return value, slope, 0.0


@compiled
def _stepwise(operation: int, a: float, b: float) -> float:
    if operation == FLOOR:
        return np.floor(a)
    if operation == CEILING:
        return np.ceil(a)
    if operation == FACTORIAL:
        return math.gamma(a + 1) if 0 <= a <= 170 else np.nan
    if operation <= EQ:
        return 1.0 * (a < b if operation == LT else a <= b if operation == LEQ else a == b)
    p, q = a != 0, b != 0
    return 1.0 * (p & q if operation == AND else p | q if operation == OR else p != q if operation == XOR else not p)


@compiled
def _trigonometric(operation: int, a: float) -> tuple[float, float]:
    if operation == SIN:
        return math.sin(a), math.cos(a)
    if operation == COS:
        return math.cos(a), -math.sin(a)
    if operation == TAN:
        return math.tan(a), 1 / (math.cos(a) * math.cos(a))
    if operation == SINH:
        return math.sinh(a), math.cosh(a)
    if operation == COSH:
        return math.cosh(a), math.sinh(a)
    if operation == TANH:
        return math.tanh(a), 1 - math.tanh(a) * math.tanh(a)
    if operation == ARCSIN:
        return math.asin(a), 1 / math.sqrt(1 - a * a)
    if operation == ARCCOS:
        return math.acos(a), -1 / math.sqrt(1 - a * a)
    if operation == ARCTAN:
        return math.atan(a), 1 / (1 + a * a)
    if operation == ARCSINH:
        return math.asinh(a), 1 / math.sqrt(a * a + 1)
    if operation == ARCCOSH:
        return math.acosh(a), 1 / math.sqrt(a * a - 1)
    return math.atanh(a), 1 / (1 - a * a)
