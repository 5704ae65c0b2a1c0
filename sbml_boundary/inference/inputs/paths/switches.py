"""Conditions that move with the fit: thresholds and times in rate laws, and the triggers of events."""

import math
from collections.abc import Collection, Sequence

from sbml_boundary.network.mathematics.expression import ONE, ZERO, Expression, apply, nodes, number, symbol

_COMPARISONS = ("lt", "leq")
_HALF = number(0.5)


def comparisons_in(expressions: Sequence[Expression]) -> list[Expression]:
    return [node for node in nodes(expressions) if node.operation in _COMPARISONS]


def gap_of(comparison: Expression) -> Expression:
    """Positive where it holds."""
    return comparison.operands[1] - comparison.operands[0]


def width_of(position: int) -> str:
    return f"width of switch {position}"


def with_ramps(expressions: Sequence[Expression], moving: Collection[str]) -> tuple[list[Expression], list[Expression]]:
    """The expressions with each comparison of something `moving` as a ramp, and those comparisons.

    A step has no slope, so a fit could never move it. The kth ramp takes the symbol `width_of(k)`, which is set to
    what its gap changes by in one step in time. So it becomes the step again as the mesh is refined. A comparison
    with zero guards a law against an impossible value, and stays.
    """
    ramps = [
        each
        for each in comparisons_in(expressions)
        if not each.symbols.isdisjoint(moving) and not (ZERO in each.operands and len(each.symbols) == 1)
    ]
    if not ramps:
        return list(expressions), []
    new: dict[Expression, Expression] = {}
    graded: set[Expression] = set()  # truth values that may lie between 0 and 1
    for node in nodes(expressions):
        parts = [new[each] for each in node.operands]
        if node in ramps:
            rising = _HALF + (parts[1] - parts[0]) / symbol(width_of(ramps.index(node)))
            new[node] = apply("if", apply("lt", rising, ZERO), ZERO, apply("if", apply("lt", ONE, rising), ONE, rising))
            graded.add(node)
        elif node.operation in ("and", "or", "not") and not graded.isdisjoint(node.operands):
            both = parts[0] * parts[-1]
            new[node] = {"and": both, "or": parts[0] + parts[-1] - both, "not": ONE - parts[0]}[node.operation]
            graded.add(node)
        elif node.operation == "if" and parts[2].is_number and math.isnan(parts[2].value):
            new[node] = parts[1]  # the last piece of a law with no `otherwise`: a blend with that would be undefined
        elif node.operation == "if" and node.operands[0] in graded:
            share, then, otherwise = parts
            blend = apply("if", share, share * then + (ONE - share) * otherwise, otherwise)
            new[node] = apply("if", apply("lt", share, ONE), blend, then)
        else:
            new[node] = apply(node.operation, *parts) if parts else node
    return [new[each] for each in expressions], ramps
