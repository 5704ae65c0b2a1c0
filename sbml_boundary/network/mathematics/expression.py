"""Mathematical expressions as a graph in which equal subexpressions are one object.

Sharing keeps inlined rules small, and makes equality a matter of identity. Nothing here recurses, since exported
models nest their sums hundreds deep. Nothing here uses libSBML, whose syntax trees break when libsedml or tellurium is
imported after it.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any
from weakref import WeakValueDictionary

import numpy as np


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
    """SBML lets truth values enter arithmetic, where NumPy's booleans would add up as 'or'."""
    return lambda *operands: test(*operands) * 1.0


# All of MathML is reduced to these.
SMOOTH: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "divide": np.divide,
    "power": np.power,
    "abs": np.abs,
    "exp": np.exp,
    "ln": np.log,
    **{name + kind: getattr(np, name + kind) for name in ("sin", "cos", "tan") for kind in ("", "h")},
    **{f"arc{name}{kind}": getattr(np, f"arc{name}{kind}") for name in ("sin", "cos", "tan") for kind in ("", "h")},
    "factorial": np.vectorize(lambda n: math.gamma(n + 1) if 0 <= n <= 170 else math.nan, otypes=[float]),
    "if": np.where,
}
STEPWISE: dict[str, Callable[..., Any]] = {
    "floor": np.floor,
    "ceiling": np.ceil,
    "lt": _truth(np.less),
    "leq": _truth(np.less_equal),
    "eq": _truth(np.equal),
    "and": _truth(np.logical_and),
    "or": _truth(np.logical_or),
    "xor": _truth(np.logical_xor),
    "not": _truth(np.logical_not),
}
RATE_OF = "rate of"  # only while a model is being read: `parsing.rate_of` writes it out
OPERATIONS: dict[str, Callable[..., Any]] = SMOOTH | STEPWISE | {RATE_OF: lambda constant: 0.0}


class Expression:
    """A number, a symbol, or an operation on `operands`. Build them with `number`, `symbol` and `apply`."""

    __slots__ = ("__weakref__", "name", "operands", "operation", "symbols", "value")

    def __init__(self, operation: str, operands: tuple[Expression, ...], name: str, value: float) -> None:
        self.operation = operation
        self.operands = operands
        self.name = name
        self.value = value
        self.symbols: frozenset[str] = frozenset([name] if name else []).union(*(each.symbols for each in operands))

    @property
    def is_number(self) -> bool:
        return self.operation == "number"

    def __add__(self, other: Expression) -> Expression:
        return apply("add", self, other)

    def __sub__(self, other: Expression) -> Expression:
        return apply("subtract", self, other)

    def __mul__(self, other: Expression) -> Expression:
        return apply("multiply", self, other)

    def __truediv__(self, other: Expression) -> Expression:
        return apply("divide", self, other)

    def __pow__(self, other: Expression) -> Expression:
        return apply("power", self, other)

    def __neg__(self) -> Expression:
        return number(-1.0) * self

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process builds its own, so that equal expressions are one object there too."""
        places = {node: place for place, node in enumerate(nodes([self]))}
        return _rebuilt, ([(n.operation, [places[each] for each in n.operands], n.name, n.value) for n in places],)


_EXISTING: WeakValueDictionary[tuple[Any, ...], Expression] = WeakValueDictionary()


def _shared(operation: str, operands: tuple[Expression, ...] = (), name: str = "", value: float = 0.0) -> Expression:
    # Operands enter the key by id: they live as long as the entry does, and the key must not keep them alive.
    key = (operation, name, value.hex(), *map(id, operands))
    return _EXISTING.get(key) or _EXISTING.setdefault(key, Expression(operation, operands, name, value))


def _rebuilt(steps: list[tuple[str, list[int], str, float]]) -> Expression:
    built: list[Expression] = []
    for operation, operands, name, value in steps:
        built.append(_shared(operation, tuple(built[place] for place in operands), name, value))
    return built[-1]


def number(value: float) -> Expression:
    return _shared("number", value=float(value) + 0.0)  # adding zero turns -0.0 into 0.0


def symbol(name: str) -> Expression:
    return _shared("symbol", name=name)


ZERO, ONE, TWO = number(0), number(1), number(2)


def apply(operation: str, *operands: Expression) -> Expression:
    """Build an operation, folding numbers and dropping terms and factors that do nothing."""
    if all(each.is_number for each in operands):
        with np.errstate(all="ignore"):
            return number(OPERATIONS[operation](*(each.value for each in operands)))
    first, last = operands[0], operands[-1]
    if operation == "if" and (first.is_number or operands[1] is last):
        return operands[1] if first.value else last
    if operation == "multiply" and ZERO in operands or operation == "divide" and first is ZERO:
        return ZERO
    if (operation, last) in _NEUTRAL:
        return first
    if operation in ("add", "multiply") and (operation, first) in _NEUTRAL:
        return last
    if operation == "subtract" and first is last:
        return ZERO
    return _shared(operation, operands)


_NEUTRAL = {("add", ZERO), ("subtract", ZERO), ("multiply", ONE), ("divide", ONE), ("power", ONE)}


def total(terms: Iterable[Expression]) -> Expression:
    return reduce(Expression.__add__, terms, ZERO)


def children_first[Node](roots: Iterable[Node], children: Callable[[Node], Iterable[Node]]) -> list[Node]:
    """Every node under `roots` once, each after its children (as far as cycles allow), in a repeatable order."""
    order: list[Node] = []
    seen: set[Node] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, expanded = stack.pop()
        if expanded:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack.extend((child, False) for child in reversed(list(children(node))))
    return order


def nodes(expressions: Iterable[Expression]) -> list[Expression]:
    return children_first(expressions, lambda node: node.operands)


def replace(expressions: Sequence[Expression], replacements: Mapping[Expression, Expression]) -> list[Expression]:
    """Swap symbols, or whole subexpressions, for others; all at once, so that a replacement is not replaced again."""
    rebuilt: dict[Expression, Expression] = {}
    for node in children_first(expressions, lambda node: () if node in replacements else node.operands):
        if node in replacements:
            rebuilt[node] = replacements[node]
        else:
            operands = tuple(rebuilt[each] for each in node.operands)
            rebuilt[node] = node if operands == node.operands else apply(node.operation, *operands)
    return [rebuilt[each] for each in expressions]


def with_values(expressions: Sequence[Expression], values: Mapping[str, float]) -> list[Expression]:
    used = frozenset().union(*(each.symbols for each in expressions))
    return replace(expressions, {symbol(name): number(values[name]) for name in used if name in values})
