"""Symbolic derivatives of expressions."""

import math
from collections.abc import Callable, Mapping, Sequence

from sbml_boundary.network.mathematics.expression import (
    ONE,
    RATE_OF,
    STEPWISE,
    TWO,
    ZERO,
    Expression,
    apply,
    children_first,
    nodes,
    number,
    symbol,
    with_values,
)

_HALF = number(0.5)
_SLOPES: dict[str, Callable[[Expression], Expression]] = {
    "abs": lambda u: apply("if", apply("lt", u, ZERO), -ONE, ONE),
    "exp": lambda u: apply("exp", u),
    "ln": lambda u: ONE / u,
    "sin": lambda u: apply("cos", u),
    "cos": lambda u: -apply("sin", u),
    "tan": lambda u: ONE / apply("cos", u) ** TWO,
    "sinh": lambda u: apply("cosh", u),
    "cosh": lambda u: apply("sinh", u),
    "tanh": lambda u: ONE - apply("tanh", u) ** TWO,
    "arcsin": lambda u: ONE / (ONE - u * u) ** _HALF,
    "arccos": lambda u: -ONE / (ONE - u * u) ** _HALF,
    "arctan": lambda u: ONE / (ONE + u * u),
    "arcsinh": lambda u: ONE / (u * u + ONE) ** _HALF,
    "arccosh": lambda u: ONE / (u * u - ONE) ** _HALF,
    "arctanh": lambda u: ONE / (ONE - u * u),
    "factorial": lambda u: number(math.nan),  # defined on whole numbers only
    RATE_OF: lambda u: symbol("<a second derivative>"),
}


def differentiate(expressions: Sequence[Expression], rates: Mapping[str, Expression]) -> list[Expression]:
    """How fast each expression changes when its symbols change at `rates`; `{name: ONE}` gives a partial derivative.

    Steps count as flat.
    """

    def moving(candidates: Sequence[Expression]) -> list[Expression]:
        return [node for node in candidates if not rates.keys().isdisjoint(node.symbols)]

    found: dict[Expression, Expression] = {}
    for node in children_first(moving(expressions), lambda node: moving(node.operands)):
        changes = [found.get(each, ZERO) for each in node.operands]
        found[node] = _chain_rule(node, changes) if changes else rates[node.name]
    return [found.get(each, ZERO) for each in expressions]


def proportion(expression: Expression, name: str) -> Expression | None:
    """The factor, if the expression is the symbol `name` times something free of it."""
    slope = differentiate([expression], {name: ONE})[0]
    stepped = any(node.operation in STEPWISE and name in node.symbols for node in nodes([expression]))
    if stepped or slope is ZERO or name in slope.symbols or with_values([expression], {name: 0.0})[0] is not ZERO:
        return None
    return slope


def _chain_rule(node: Expression, changes: list[Expression]) -> Expression:
    u, v = node.operands[0], node.operands[-1]
    du, dv = changes[0], changes[-1]
    match node.operation:
        case "add" | "subtract":
            return apply(node.operation, du, dv)
        case "multiply":
            return du * v + u * dv
        case "divide":
            return (du - node * dv) / v
        case "power":
            return du * v * u ** (v - ONE) + dv * node * apply("ln", u)
        case "if":
            return apply("if", u, changes[1], dv)
    return ZERO if node.operation in STEPWISE else _SLOPES[node.operation](u) * du
