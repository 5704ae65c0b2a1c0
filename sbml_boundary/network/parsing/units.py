"""The units of concentration that a model states."""

from dataclasses import dataclass
from xml.etree.ElementTree import Element

from sbml_boundary.network.parsing.elements import listed, quantity

_Unit = tuple[float, dict[str, float]]  # a size, and the power of each base unit
_BASES: dict[str, _Unit] = {
    "mole": (1.0, {"mole": 1}),
    "item": (1 / 6.02214076e23, {"mole": 1}),
    "gram": (1.0, {"gram": 1}),
    "kilogram": (1e3, {"gram": 1}),
    "litre": (1.0, {"litre": 1}),
    "metre": (10.0, {"litre": 1 / 3}),
    "dimensionless": (1.0, {}),
}


@dataclass(frozen=True)
class Concentration:
    substance: str  # "mole" or "gram"
    per_litre: float


def concentration_units(model: Element) -> dict[str, Concentration]:
    """For the species and parameters that have one.

    Level 2 presumes moles, but that does not count: many models leave it unchanged and mean nanomoles. Once the
    substance is stated, an unstated volume is the litre, since that is how COPASI and Antimony write 'nmol/l'.
    """
    units = _BASES | {each.get("id", ""): _defined(each) for each in listed(model, "listOfUnitDefinitions")}
    volume = model.get("volumeUnits", "volume")
    units.setdefault("volume", _BASES["litre"])
    sizes = {
        each.get("id"): units.get(each.get("units", volume))
        for each in listed(model, "listOfCompartments")
        if quantity(each, "spatialDimensions", 3) == 3
    }
    found = {each.get("id", ""): units.get(each.get("units", "")) for each in listed(model, "listOfParameters")}
    for species in listed(model, "listOfSpecies"):
        substance = units.get(species.get("substanceUnits", model.get("substanceUnits", "substance")))
        if substance and (size := sizes.get(species.get("compartment"))):
            found[species.get("id", "")] = _product([(substance, 1), (size, -1)])
    return {
        name: Concentration(substance, unit[0])
        for name, unit in found.items()
        for substance in ("mole", "gram")
        if unit and unit[1] == {substance: 1, "litre": -1}
    }


def _defined(definition: Element) -> _Unit | None:
    parts = []
    for each in listed(definition, "listOfUnits"):
        scale, exponent = quantity(each, "scale", 0), quantity(each, "exponent", 1)
        multiplier = quantity(each, "multiplier", 1)
        base = _BASES.get(each.get("kind", ""))
        if base is None or not (abs(scale) <= 30 and abs(exponent) <= 3 and 1e-30 < multiplier < 1e30):
            return None
        parts.append(((base[0] * multiplier * 10.0**scale, base[1]), exponent))
    return _product(parts)


def _product(parts: list[tuple[_Unit, float]]) -> _Unit:
    size = 1.0
    powers: dict[str, float] = {}
    for (factor, bases), exponent in parts:
        size *= factor**exponent
        for base, power in bases.items():
            powers[base] = powers.get(base, 0) + power * exponent
    return size, {base: round(power, 9) for base, power in powers.items() if round(power, 9)}
