"""Expressions as registers, and as the steps of arithmetic that fill them."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache

from sbml_boundary.network.mathematics.expression import Expression, nodes
from sbml_boundary.simulation.kernel.layout import OPERATIONS

_CODES = {name: code for code, name in enumerate(OPERATIONS)}
Scope = dict[Expression, int]  # the register of each expression. A name may mean another thing in another scope
Span = tuple[int, int]


class Tape:
    def __init__(self) -> None:
        self.values: list[float] = []  # of the registers, before any step
        self.steps: list[tuple[int, int, int, int, int]] = []
        self._step_of: dict[int, tuple[int, int, int, int, int]] = {}

    def new(self, value: float = math.nan) -> int:
        self.values.append(value)
        return len(self.values) - 1

    def register(self, scope: Scope, expression: Expression) -> int:
        if expression not in scope:
            for node in (each for each in in_order(expression) if each not in scope):
                scope[node] = out = self.new(node.value if node.is_number else math.nan)
                if node.operands:
                    operation, places = node.operation, [scope[each] for each in node.operands]
                    if operation == "if":
                        places = [*places[1:], places[0]]
                    elif operation == "power" and node.operands[1].is_number:
                        operation = "fixed power"
                    self._step_of[out] = _CODES[operation], out, places[0], places[len(places) > 1], places[-1]
        return scope[expression]

    def span(self, scope: Scope, chosen: Iterable[Expression]) -> Span:
        """The steps of these nodes, which have their registers and come after their operands."""
        first = len(self.steps)
        self.steps += [self._step_of[scope[node]] for node in dict.fromkeys(chosen) if node.operands]
        return first, len(self.steps)

    def whole(self, scope: Scope, expressions: Sequence[Expression]) -> tuple[Span, list[int]]:
        """All steps from the leaves up, and the registers of the results."""
        results = [self.register(scope, each) for each in expressions]
        return self.span(scope, (node for each in expressions if each.operands for node in in_order(each))), results

    def copied(self, source: int) -> int:
        """Appends a step. Assignments that are made together must not read each other's targets."""
        self.steps.append((_CODES["copy"], out := self.new(), source, source, source))
        return out


@lru_cache(maxsize=16384)
def in_order(expression: Expression) -> tuple[Expression, ...]:
    """Cached, since the rivals in a search share most of their formulas."""
    return tuple(nodes([expression]))
