"""MathML to expressions and back."""

import math
import re
from collections.abc import Callable, Mapping
from functools import reduce
from itertools import pairwise
from xml.etree.ElementTree import Element

from sbml_boundary.errors import InputError
from sbml_boundary.network.mathematics.expression import (
    ONE,
    OPERATIONS,
    RATE_OF,
    TWO,
    ZERO,
    Expression,
    apply,
    children_first,
    nodes,
    number,
    replace,
    symbol,
    total,
)
from sbml_boundary.network.mathematics.rate_law import TIME

NAMESPACE = "http://www.w3.org/1998/Math/MathML"
_AVOGADRO = 6.02214179e23  # the value that SBML fixes
_CONSTANTS = {
    "pi": math.pi,
    "exponentiale": math.e,
    "true": 1,
    "false": 0,
    "infinity": math.inf,
    "notanumber": math.nan,
}
_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
_RELATIONS: dict[str, Callable[[Expression, Expression], Expression]] = {
    "lt": lambda a, b: apply("lt", a, b),
    "leq": lambda a, b: apply("leq", a, b),
    "gt": lambda a, b: apply("lt", b, a),
    "geq": lambda a, b: apply("leq", b, a),
    "eq": lambda a, b: apply("eq", a, b),
    "neq": lambda a, b: apply("not", apply("eq", a, b)),
}
_TAGS = {"add": "plus", "subtract": "minus", "multiply": "times"}


def tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def uncomputable(what: str) -> Expression:
    """Stands for mathematics that the present state does not determine, such as a delay: a symbol that has no value."""
    return symbol(f"<{what}>")


DELAY = uncomputable("a delay")


class MathReader:
    """Reads <math> elements, and inlines the calls of a model's function definitions."""

    def __init__(self, functions: Mapping[str, Element]) -> None:
        self._definitions = functions
        self._functions: dict[str, tuple[list[Expression], Expression]] = {}
        for name in children_first(functions, self._called_by):
            self._functions[name] = self._read_function(name)

    def read(self, math_element: Element, owner: str) -> Expression:
        try:
            values: dict[Element, Expression] = {}
            for element in children_first([math_element], _parts):
                values[element] = self._read_element(element, [values[part] for part in _parts(element)])
            return values[math_element]
        except (IndexError, ValueError, TypeError, ZeroDivisionError) as error:
            reason = error if isinstance(error, InputError) else "its MathML is malformed"
            raise InputError(f"The formula of {owner} cannot be read: {reason}. Correct it in the model.") from error

    def _called_by(self, name: str) -> list[str]:
        return [called for each in self._definitions[name].iter() if (called := _text(each)) in self._definitions]

    def _read_function(self, name: str) -> tuple[list[Expression], Expression]:
        definition = self._definitions[name]
        arguments = [symbol(_text(ci)) for each in definition.iter() if tag(each) == "bvar" for ci in each]
        body = self.read(definition, f"function '{name}'")
        if body.is_number and math.isnan(body.value):  # how COPASI exports what SBML cannot express
            if name.lower().startswith("rateof") and len(arguments) == 1:
                return arguments, apply(RATE_OF, arguments[0])
            body = uncomputable(f"the function {name}, which has no formula")
        return arguments, body

    def _read_element(self, element: Element, parts: list[Expression]) -> Expression:
        match tag(element):
            case "ci":
                return symbol(_text(element))
            case "cn":
                return number(_read_number(element))
            case "csymbol":
                meaning = _meaning(element)
                return {"time": symbol(TIME), "avogadro": number(_AVOGADRO)}.get(meaning) or uncomputable(meaning)
            case "apply":
                return self._read_application(element, parts)
            case "piecewise":
                result = parts.pop() if len(parts) % 2 else number(math.nan)
                while parts:
                    result = apply("if", parts.pop(), parts.pop(), result)
                return result
            case "math" | "lambda" | "semantics" | "degree" | "logbase":
                (only,) = parts
                return only
        if tag(element) in _CONSTANTS:
            return number(_CONSTANTS[tag(element)])
        raise InputError(f"<{tag(element)}> is not part of SBML's mathematics")

    def _read_application(self, element: Element, operands: list[Expression]) -> Expression:
        if len(element) == 1 and tag(element[0]) in ("apply", "piecewise"):  # idle brackets, which libSBML accepts
            return operands[0]
        head = element[0]
        if tag(head) == "csymbol":
            if _meaning(head) == "delay" and operands[1] is ZERO:
                return operands[0]
            if _meaning(head) == "rateOf":
                (argument,) = operands
                return apply(RATE_OF, argument)
            return total([DELAY if _meaning(head) == "delay" else uncomputable(_meaning(head)), *operands])
        if tag(head) != "ci":
            return operate(tag(head), operands)
        if _text(head) not in self._functions:
            raise InputError(f"the function '{_text(head)}' is not defined, or calls itself")
        arguments, body = self._functions[_text(head)]
        if len(arguments) != len(operands):
            raise InputError(f"the function '{_text(head)}' takes {len(arguments)} arguments and gets {len(operands)}")
        return replace([body], dict(zip(arguments, operands, strict=True)))[0]


def _text(element: Element) -> str:
    return (element.text or "").strip()


def _meaning(csymbol: Element) -> str:
    return csymbol.get("definitionURL", "").strip().rpartition("/")[2]


def _parts(element: Element) -> list[Element]:
    """The children that stand for values."""
    match tag(element):
        case "apply":
            return element[:] if len(element) == 1 and tag(element[0]) in ("apply", "piecewise") else element[1:]
        case "piecewise":
            branches = sorted(element, key=lambda branch: tag(branch) == "otherwise")
            return [part for branch in branches for part in branch]
    return [child for child in element if tag(child) not in ("bvar", "sep", "annotation", "annotation-xml")]


def _read_number(element: Element) -> float:
    if not len(element):
        return float(_text(element))
    first, second = _text(element), (element[0].tail or "").strip()
    return float(first) / float(second) if element.get("type") == "rational" else float(f"{first}e{second}")


def operate(name: str, operands: list[Expression]) -> Expression:
    """The operation that MathML calls `name`."""
    match name, operands:
        case "plus", _:
            return total(operands)
        case "times", _:
            return reduce(Expression.__mul__, operands, ONE)
        case "minus", [only]:
            return -only
        case "minus", [first, second]:
            return first - second
        case "root", [*degree, radicand]:
            return radicand ** (ONE / (degree[0] if degree else TWO))
        case "log", [*base, argument]:
            return apply("ln", argument) / apply("ln", base[0] if base else number(10))
        case "and" | "or" | "xor", _:
            return reduce(lambda a, b: apply(name, a, b), operands or [ONE if name == "and" else ZERO])
        case "implies", [first, second]:
            return apply("or", apply("not", first), second)
        case "min", _:
            return reduce(lambda a, b: apply("if", apply("lt", a, b), a, b), operands)
        case "max", _:
            return reduce(lambda a, b: apply("if", apply("lt", a, b), b, a), operands)
        case "quotient" | "rem", [first, second]:
            ratio = first / second
            whole = apply("if", apply("lt", ratio, ZERO), apply("ceiling", ratio), apply("floor", ratio))
            return whole if name == "quotient" else first - second * whole
        case _, [only] if name in _RECIPROCALS:
            return ONE / apply(_RECIPROCALS[name], only)
        case _, [only] if name.removeprefix("arc") in _RECIPROCALS:
            return apply("arc" + _RECIPROCALS[name.removeprefix("arc")], ONE / only)
    if name in _RELATIONS:
        return operate("and", [_RELATIONS[name](a, b) for a, b in pairwise(operands)])
    if name in OPERATIONS and len(operands) == (2 if name in ("divide", "power") else 1):
        return apply(name, *operands)
    raise InputError(f"<{name}> with {len(operands)} operands is not part of SBML's mathematics")


def write_math(expression: Expression) -> str:
    """A <math> element. Symbols must be valid SBML ids, or TIME."""
    written: dict[Expression, str] = {}
    for node in nodes([expression]):
        parts = [written[each] for each in node.operands]
        if node.is_number:
            written[node] = _write_number(node.value)
        elif node.name == TIME:
            written[node] = '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>'
        elif not parts:
            written[node] = f"<ci>{node.name}</ci>"
        elif node.operation == "if":
            written[node] = (
                f"<piecewise><piece>{parts[1]}{parts[0]}</piece><otherwise>{parts[2]}</otherwise></piecewise>"
            )
        else:
            written[node] = f"<apply><{_TAGS.get(node.operation, node.operation)}/>{''.join(parts)}</apply>"
    return f'<math xmlns="{NAMESPACE}">{written[expression]}</math>'


def joined(operator: str, *formulas: str) -> str:
    """MathML texts under one operator. The first is a whole <math> element, and keeps the namespaces it declares."""
    opening = re.search(r"<math\b[^>]*>", formulas[0])
    assert opening is not None
    bodies = (re.sub(r"<\?xml[^>]*>|</?math\b[^>]*>", "", formula) for formula in formulas)
    return f"{opening[0]}<apply><{operator}/>{''.join(bodies)}</apply></math>"


def _write_number(value: float) -> str:
    if math.isfinite(value):
        return f"<cn>{value!r}</cn>"
    return {math.inf: "<infinity/>", -math.inf: "<apply><minus/><infinity/></apply>"}.get(value, "<notanumber/>")
