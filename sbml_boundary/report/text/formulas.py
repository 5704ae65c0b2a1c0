"""Short rate laws as text."""

from collections.abc import Mapping

from sbml_boundary.network.mathematics.expression import Expression, nodes

_SIGNS = {"add": (" + ", 1), "subtract": (" - ", 1), "multiply": (" * ", 2), "divide": (" / ", 2), "power": ("^", 3)}
_TIGHTEST = 4  # names, numbers and calls need no brackets


def formula(expression: Expression, values: Mapping[str, float], digits: int | None = 3) -> str:
    """With the `values` in place of their names, to so many `digits`. None keeps numbers exact."""
    written: dict[Expression, tuple[str, int]] = {}
    for node in nodes([expression]):
        operands = [written[each] for each in node.operands]
        if node.operation in _SIGNS:
            (left, left_binding), (right, right_binding) = operands
            sign, binding = _SIGNS[node.operation]
            left = f"({left})" if left_binding < binding + (node.operation == "power") else left
            right = f"({right})" if right_binding < binding + (node.operation not in ("add", "multiply")) else right
            written[node] = left + sign + right, binding
        elif operands:
            written[node] = f"{node.operation}({', '.join(text for text, _ in operands)})", _TIGHTEST
        elif node.is_number or node.name in values:
            value = values.get(node.name, node.value)
            written[node] = (
                f"{value:.{digits}g}" if digits else repr(value).removesuffix(".0"),
                _TIGHTEST if value >= 0 else 0,
            )
        else:
            written[node] = node.name, _TIGHTEST
    return written[expression][0]
