"""Gives added constants the units that their laws demand, in a model that states its units.

A unit is a product of powers, so each sum and each law is one linear equation in the exponents.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from xml.etree.ElementTree import Element

import libsbml
import numpy as np

from sbml_boundary.network.mathematics.expression import Expression, nodes, with_values
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.network.parsing.markup import parse_xml
from sbml_boundary.network.parsing.mathml import MathReader

type _Base = tuple[str, float]  # a kind and its size, such as the minute: ("second", 60.0)
type _Unit = dict[_Base | str, float]  # the power of each base, and of each unit that is unknown, by its owner
_LEVEL_2 = {"substance": "mole", "volume": "litre", "time": "second", "length": "metre"}
_SIZES = {1: "length", 2: "area", 3: "volume"}


def declare_units(model: libsbml.Model, constants: Collection[str], new_id: Callable[[str], str]) -> None:
    """Of those `constants` that have none. One whose unit does not follow from the laws is dimensionless."""
    bare = [name for name in constants if (each := model.getParameter(name)) is not None and not each.isSetUnits()]
    if not bare or not _states_units(model):
        return
    equations = list(_equations(model, set(bare)))
    for name in (name for name in bare if model.getParameter(name).getConstant()):
        if name not in _solved(equations):  # as the scale of a reading in arbitrary units
            equations.append({name: 1.0})
    for name, unit in _solved(equations).items():
        powers = {base: round(power) for base, power in unit.items()}
        if name in bare and all(math.isclose(powers[base], power, abs_tol=1e-6) for base, power in unit.items()):
            model.getParameter(name).setUnits(_defined(model, powers, f"unit of {name}", new_id))


def _states_units(model: libsbml.Model) -> bool:
    """Level 2's defaults do not count, since many models leave them unchanged."""
    laws = [each.getKineticLaw() for each in model.getListOfReactions() if each.isSetKineticLaw()]
    local = [law.getParameter(k) for law in laws for k in range(law.getNumParameters())]
    has_time = model.isSetTimeUnits() or model.getUnitDefinition("time") is not None
    return has_time or any(each.isSetUnits() for each in (*model.getListOfParameters(), *local))


def _equations(model: libsbml.Model, wanted: set[str]) -> Iterator[_Unit]:
    """Products that must have no dimension."""
    time = _default(model, "time")
    extent = _named(model, model.getExtentUnits()) if model.isSetExtentUnits() else _default(model, "substance")
    laws = [(each.getKineticLaw(), _times(extent, time, -1)) for each in model.getListOfReactions()]
    for rule in (rule for rule in model.getListOfRules() if not rule.isAlgebraic()):
        laws.append((rule, _times(_unit_of(model, rule.getVariable()), time, -rule.isRate())))
    functions = {each.getId(): _markup(each) for each in model.getListOfFunctionDefinitions() if each.isSetMath()}
    reader = MathReader(functions)
    for law, target in laws:
        if law is None or not law.isSetMath() or wanted.isdisjoint((formula := reader.read(_markup(law), "")).symbols):
            continue
        units: dict[Expression, _Unit] = {}
        for node in nodes([formula]):
            units[node], demands = _unit_and_demands(model, node, [units[each] for each in node.operands])
            yield from demands
        yield _times(units[formula], target, -1)


def _unit_and_demands(model: libsbml.Model, node: Expression, parts: list[_Unit]) -> tuple[_Unit, list[_Unit]]:
    match node.operation:
        case "symbol":
            return _default(model, "time") if node.name == TIME else _unit_of(model, node.name), []
        case "multiply" | "divide":
            return _times(parts[0], parts[1], 1 if node.operation == "multiply" else -1), []
        case "add" | "subtract":
            return parts[0], [_times(parts[0], parts[1], -1)]
        case "power":
            values = {each.getId(): each.getValue() for each in model.getListOfParameters()}
            exponent = with_values([node.operands[1]], values)[0]
            return (_times({}, parts[0], exponent.value), parts[1:]) if exponent.is_number else ({}, parts)
        case "exp" | "ln":
            return {}, parts
    return {} if node.is_number else {f"<{id(node)}>": 1.0}, []


def _solved(equations: list[_Unit]) -> dict[str, dict[_Base, float]]:
    """The units that the equations settle. One that contradicts those before it is passed over."""
    keys = list(dict.fromkeys(key for each in equations for key in each))
    names, bases = [key for key in keys if isinstance(key, str)], [key for key in keys if not isinstance(key, str)]
    rows, ordered = np.empty((0, len(keys))), sorted(keys, key=lambda key: not isinstance(key, str))
    for equation in equations:
        tried = np.vstack([rows, np.array([equation.get(key, 0.0) for key in ordered])])
        if np.isfinite(tried).all() and names and _rank(tried) == _rank(tried[:, : len(names)]):
            rows = tried
    inverse = np.linalg.pinv(rows[:, : len(names)])
    powers, is_settled = -inverse @ rows[:, len(names) :], np.isclose(np.diag(inverse @ rows[:, : len(names)]), 1)
    return {name: dict(zip(bases, powers[k].tolist(), strict=True)) for k, name in enumerate(names) if is_settled[k]}


def _rank(matrix: np.ndarray) -> int:
    return int(np.linalg.matrix_rank(matrix, tol=1e-9))


def _unit_of(model: libsbml.Model, name: str) -> _Unit:
    if (species := model.getSpecies(name)) is not None:
        is_stated = species.isSetSubstanceUnits()
        amount = _named(model, species.getSubstanceUnits()) if is_stated else _default(model, "substance")
        return _times(amount, _unit_of(model, species.getCompartment()), -(not species.getHasOnlySubstanceUnits()))
    owner = model.getCompartment(name) or model.getParameter(name)
    if owner is not None and owner.isSetUnits():
        return _named(model, owner.getUnits())
    if isinstance(owner, libsbml.Compartment):
        return _default(model, _SIZES.get(owner.getSpatialDimensions(), "volume"))
    return {name: 1.0}


def _default(model: libsbml.Model, quantity: str) -> _Unit:
    stated = quantity if model.getLevel() == 2 else getattr(model, f"get{quantity.title()}Units")()
    return _named(model, stated) if stated else {f"<{quantity}>": 1.0}


def _named(model: libsbml.Model, name: str) -> _Unit:
    if (definition := model.getUnitDefinition(name)) is None:
        base: _Unit = {("metre", 1.0): 2.0} if name == "area" else {(_LEVEL_2.get(name, name), 1.0): 1.0}
        return {} if name == "dimensionless" else base
    unit: _Unit = defaultdict(float)
    for each in (each for each in definition.getListOfUnits() if not each.isDimensionless()):
        size = float(f"{each.getMultiplier() * 10.0 ** each.getScale():.12g}")
        unit[libsbml.UnitKind_toString(each.getKind()), size] += each.getExponentAsDouble()
    return unit


def _times(first: _Unit, second: _Unit, power: float) -> _Unit:
    return {key: first.get(key, 0.0) + power * second.get(key, 0.0) for key in (*first, *second)}


def _markup(element: libsbml.SBase) -> Element:
    return parse_xml(libsbml.writeMathMLToString(element.getMath()), "A formula")


def _defined(model: libsbml.Model, powers: dict[_Base, int], name: str, new_id: Callable[[str], str]) -> str:
    """The id of this unit: one that the model has, or else a new one."""
    if not (powers := {base: power for base, power in powers.items() if power}):
        return "dimensionless"
    for definition in model.getListOfUnitDefinitions():
        if _named(model, definition.getId()) == powers:
            return str(definition.getId())
    definition = model.createUnitDefinition()
    definition.setId(new_id(name))
    for (kind, size), power in powers.items():
        unit, scale = definition.createUnit(), round(math.log10(size))
        is_decimal = math.isclose(size, 10.0**scale)
        unit.setKind(libsbml.UnitKind_forName(kind))
        unit.setExponent(power)
        unit.setScale(scale if is_decimal else 0)
        unit.setMultiplier(1.0 if is_decimal else size)
    return str(definition.getId())
