"""Parses the formulas in PEtab's tables. Nothing in them is ever run as code."""

import math
import re

from sbml_boundary.errors import InputError
from sbml_boundary.network.mathematics.expression import TWO, ZERO, Expression, apply, number, symbol
from sbml_boundary.network.parsing.mathml import operate

MAX_LENGTH = 100_000
MAX_NESTING = 100
_TOKEN = re.compile(r"\s*(?:((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)|([A-Za-z_]\w*)|(\*\*|&&|\|\||[<>=!]=|\S))", re.ASCII)
_LITERALS = {"inf": math.inf, "nan": math.nan, "true": 1.0, "false": 0.0}
# Operator -> how tightly it binds, and its name in MathML. PEtab ranks && and || alike.
_BINARY = {
    **{"&&": (1, "and"), "||": (1, "or")},
    **{"<": (2, "lt"), "<=": (2, "leq"), ">": (2, "gt"), ">=": (2, "geq"), "==": (2, "eq"), "!=": (2, "neq")},
    **{"+": (3, "plus"), "-": (3, "minus"), "*": (4, "times"), "/": (4, "divide")},
    **{"^": (6, "power"), "**": (6, "power")},
}
_UNARY = {"+": "plus", "-": "minus", "!": "not"}
_UNARY_RANK = 5
_SYNONYMS = {"pow": "power", "sqrt": "root", "Abs": "abs", "Min": "min", "Max": "max", "ceil": "ceiling"} | {
    f"a{name}{kind}": f"arc{name}{kind}" for name in ("sin", "cos", "tan") for kind in ("", "h")
}


def parse_formula(text: str, place: str) -> Expression:
    try:
        if len(text) > MAX_LENGTH:
            raise InputError(f"it has more than {MAX_LENGTH:,} characters")
        parser = _Parser(text)
        formula = parser.expression()
        parser.expect("")
        return formula
    except InputError as error:
        shown = text if len(text) <= 60 else text[:57] + "..."
        raise InputError(f"{place}: the formula '{shown}' cannot be read: {error}. Correct it.") from error


class _Parser:
    """Precedence climbing. A token is a number, a name or a sign, and the last is empty."""

    def __init__(self, text: str) -> None:
        self._tokens: list[tuple[str, str, str]] = [("", "", ""), *reversed(_TOKEN.findall(text.replace("−", "-")))]
        self._depth = 0

    def expression(self, rank: int = 1) -> Expression:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise InputError(f"it is nested more than {MAX_NESTING} deep")
        left = self._operand()
        while (operator := _BINARY.get(self._tokens[-1][2])) and operator[0] >= rank:
            self._tokens.pop()
            right = self.expression(_UNARY_RANK if operator[1] == "power" else operator[0] + 1)
            left = operate(operator[1], [left, right])
        self._depth -= 1
        return left

    def expect(self, sign: str) -> None:
        if not self._takes(sign):
            raise self._unexpected()

    def _takes(self, sign: str) -> bool:
        if found := self._tokens[-1] == ("", "", sign):
            self._tokens.pop()
        return found

    def _unexpected(self) -> InputError:
        token = "".join(self._tokens[-1])
        return InputError(f"'{token}' is not expected there" if token else "it ends too soon")

    def _operand(self) -> Expression:
        digits, name, sign = self._tokens[-1]
        if not (digits or name or sign == "(" or sign in _UNARY):
            raise self._unexpected()
        self._tokens.pop()
        if digits or name.lower() in _LITERALS:
            return number(float(digits) if digits else _LITERALS[name.lower()])
        if sign in _UNARY:
            return operate(_UNARY[sign], [self.expression(_UNARY_RANK)])
        if name and not self._takes("("):
            return symbol(name)
        arguments = [self.expression()]
        while name and self._takes(","):
            arguments.append(self.expression())
        self.expect(")")
        return _call(name, arguments) if name else arguments[0]


def _call(name: str, arguments: list[Expression]) -> Expression:
    match name, arguments:
        case "log", [only]:
            return apply("ln", only)
        case "log", [argument, base]:
            return operate("log", [base, argument])
        case "log10" | "log2", [only]:
            return operate("log", [TWO if name == "log2" else number(10), only])
        case "sign", [only]:
            return apply("lt", ZERO, only) - apply("lt", only, ZERO)
        case "piecewise", [*branches, result] if len(branches) % 2 == 0:
            while branches:
                result = apply("if", branches.pop(), branches.pop(), result)
            return result
    try:
        if name == "log" or name == "sqrt" and len(arguments) > 1:
            raise InputError(name)
        return operate(_SYNONYMS.get(name, name), arguments)
    except InputError:
        raise InputError(f"PEtab has no function {name} of {len(arguments)} arguments") from None
