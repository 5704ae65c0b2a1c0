"""Evaluates expressions on arrays."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.network.mathematics.expression import OPERATIONS, Expression, nodes, symbol


class Program:
    """Expressions made ready to evaluate elementwise, with NumPy broadcasting. It gives NaN or inf and never raises."""

    def __init__(self, expressions: Sequence[Expression], arguments: Sequence[str]) -> None:
        ordered = nodes(expressions)
        numbers = [node for node in ordered if node.is_number]
        operations = [node for node in ordered if node.operands]
        slots = {node: slot for slot, node in enumerate([*map(symbol, arguments), *numbers, *operations])}
        self.numbers = [np.float64(node.value) for node in numbers]
        self.steps = [(node.operation, [slots[each] for each in node.operands]) for node in operations]
        self.results = [slots[each] for each in expressions]

    def __call__(self, *arguments: Floats | float) -> list[Floats]:
        slots: list[Any] = [*arguments, *self.numbers]
        with np.errstate(all="ignore"):
            for operation, operands in self.steps:
                slots.append(OPERATIONS[operation](*[slots[slot] for slot in operands]))
        return [slots[slot] for slot in self.results]

    def stacked(self, *arguments: Floats | float) -> Floats:
        """The results along a new first axis, each spread to the arguments' common shape."""
        shape = np.broadcast_shapes(*{getattr(each, "shape", ()) for each in arguments})
        stack = np.empty((len(self.results), *shape))
        for row, result in enumerate(self(*arguments)):
            stack[row] = result
        return stack

    def bind(self, arguments: Sequence[Floats], results: Floats) -> Callable[[], None]:
        """A faster form for inner loops: each call reads `arguments` afresh and fills the rows of `results`."""
        slots: list[Any] = [*arguments, *map(np.array, self.numbers)]
        homes = {slot: row for row, slot in enumerate(self.results) if slot >= len(slots)}
        calls: list[tuple[Callable[..., Any], tuple[Any, ...]]] = []
        for operation, operands in self.steps:
            out = results[homes[len(slots)]] if len(slots) in homes else np.empty(results.shape[1:])
            function = OPERATIONS[operation]
            function = function if isinstance(function, np.ufunc) else partial(_store, function)
            calls.append((function, (*(slots[slot] for slot in operands), out)))
            slots.append(out)
        calls += [(np.copyto, (results[row], slots[s])) for row, s in enumerate(self.results) if homes.get(s) != row]

        def run() -> None:
            for function, operands in calls:
                function(*operands)

        return run


def _store(function: Callable[..., Any], *operands: Floats) -> None:
    operands[-1][...] = function(*operands[:-1])
