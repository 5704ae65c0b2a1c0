"""Expressions as generated Python, for solvers that ask for one point at a time.

The code holds numbered slots and the names of operations only, so no text of a user's ever reaches it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from sbml_boundary.network.mathematics.expression import OPERATIONS, SMOOTH, Expression, children_first, symbol
from sbml_boundary.network.mathematics.program import Program

PointFunction = Callable[[Sequence[float]], list[float]]

_INLINE = {
    "add": "{} + {}",
    "subtract": "{} - {}",
    "multiply": "{} * {}",
    "divide": "{} / {}",
    "if": "{1} if {0} else {2}",
    "lt": "1.0 if {} < {} else 0.0",
    "leq": "1.0 if {} <= {} else 0.0",
    "eq": "1.0 if {} == {} else 0.0",
    "and": "1.0 if {} and {} else 0.0",
    "or": "1.0 if {} or {} else 0.0",
    "not": "0.0 if {} else 1.0",
}
_PLAIN_FLOATS: dict[str, Callable[..., Any]] = {
    "power": math.pow,
    "ln": math.log,
    "abs": abs,
    **{name: getattr(math, name) for name in SMOOTH if hasattr(math, name) and name != "factorial"},
}


class ScalarCode:
    """Compiled once; `bind` then fixes every symbol that is no argument. Like `Program`, it never raises."""

    def __init__(self, expressions: Sequence[Expression], arguments: Sequence[str]) -> None:
        moving = set(arguments)
        ordered = children_first(expressions, lambda node: () if moving.isdisjoint(node.symbols) else node.operands)
        fixed = [node for node in ordered if moving.isdisjoint(node.symbols)]
        steps = [node for node in ordered if node.operands and not moving.isdisjoint(node.symbols)]
        slots = {node: f"v{k}" for k, node in enumerate([*map(symbol, arguments), *fixed, *steps])}

        def row(members: Sequence[Expression]) -> str:
            return f"[{', '.join(slots[each] for each in members)}]"

        lines = ["def evaluate(point, fixed):", f"{row([*map(symbol, arguments)])} = point", f"{row(fixed)} = fixed"]
        for node in steps:
            form = _INLINE.get(node.operation) or f"{node.operation}({', '.join('{}' for _ in node.operands)})"
            lines.append(f"{slots[node]} = {form.format(*(slots[each] for each in node.operands))}")
        code = compile("\n ".join([*lines, f"return {row(expressions)}"]), "<expressions>", "exec")
        self._quick: dict[str, Callable[..., list[float]]] = OPERATIONS | _PLAIN_FLOATS
        self._careful: dict[str, Callable[..., list[float]]] = dict(OPERATIONS)
        exec(code, self._quick)
        exec(code, self._careful)
        self.constants = sorted(frozenset().union(*(each.symbols for each in fixed)))
        self._fixed = Program(fixed, self.constants)

    def bind(self, constants: Mapping[str, float]) -> PointFunction:
        fixed = self._fixed.stacked(*(constants[name] for name in self.constants))
        plain, quick, careful = fixed.tolist(), self._quick["evaluate"], self._careful["evaluate"]

        def evaluate(point: Sequence[float]) -> list[float]:
            try:
                return quick(point, plain)
            except (ArithmeticError, ValueError):  # Python's floats raise where NumPy's give NaN or inf
                with np.errstate(all="ignore"):
                    return careful(np.array(point), fixed)

        return evaluate
