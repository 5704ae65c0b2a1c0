"""A loaded model."""

from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element

from sbml_boundary.errors import InputError
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.parsing.elements import listed, quantity
from sbml_boundary.network.parsing.markup import parse_sbml
from sbml_boundary.network.parsing.mathml import tag
from sbml_boundary.network.parsing.model_reader import interpret
from sbml_boundary.network.parsing.units import Concentration, concentration_units


@dataclass(frozen=True, eq=False)
class Network:
    sbml: str = field(repr=False)  # as given, unless it had to be converted or flattened
    label: str  # what to call the model in messages and reports
    default_observed: tuple[str, ...]  # empty unless the model is a bundled one
    notes: tuple[str, ...]  # what loading changed, in words for the user
    names: dict[str, str] = field(repr=False)  # species id -> name, or the id again
    time_unit_seconds: float | None  # None unless the model states its unit of time
    kinetics: Kinetics = field(repr=False)
    concentration_units: dict[str, Concentration] = field(default_factory=dict, repr=False)  # where they are stated

    @property
    def species(self) -> tuple[str, ...]:
        return tuple(self.names)

    @property
    def observable(self) -> tuple[str, ...]:
        """The species that can get a verdict: neither clamped, nor set by a rule from constants and time alone."""
        state = set(self.kinetics.state)
        return tuple(name for name in self.names if not state.isdisjoint(self.kinetics.value_of(name).symbols))

    @property
    def possible_inputs(self) -> tuple[str, ...]:
        """Parameters, compartments and clamped species, whose course a table may give as a known input."""
        observable = set(self.observable)
        return tuple(name for name in (*self.kinetics.initial, *self.kinetics.assigned) if name not in observable)

    def __reduce__(self) -> tuple[Any, ...]:
        # Expressions are compared by identity, so another process has to build its own.
        return network_from_sbml, (self.sbml, self.label, self.default_observed, self.notes)


def network_from_sbml(
    sbml: str, label: str, default_observed: tuple[str, ...] = (), notes: tuple[str, ...] = ()
) -> Network:
    """Interpret flat SBML of Level 2 or 3."""
    model = next((child for child in parse_sbml(sbml, label) if tag(child) == "model"), None)
    if model is None:
        raise InputError(f"{label} is an SBML document without a model. Export the model again.")
    try:
        kinetics = interpret(model)
        time_unit = _time_unit_seconds(model)
        units = concentration_units(model)
    except InputError as error:
        raise InputError(f"{label}: {error}") from error
    names = {each.attrib["id"]: each.get("name") or each.attrib["id"] for each in listed(model, "listOfSpecies")}
    return Network(sbml, label, default_observed, notes, names, time_unit, kinetics, units)


def _time_unit_seconds(model: Element) -> float | None:
    """Level 2 presumes seconds, but that does not count: many models leave it unchanged and mean minutes."""
    name = model.get("timeUnits", "time")
    if name == "second":
        return 1.0
    for definition in listed(model, "listOfUnitDefinitions"):
        units = listed(definition, "listOfUnits")
        if definition.get("id") == name and [(u.get("kind"), quantity(u, "exponent", 1)) for u in units] == [
            ("second", 1)
        ]:
            return quantity(units[0], "multiplier", 1) * 10.0 ** quantity(units[0], "scale", 0)
    return None
