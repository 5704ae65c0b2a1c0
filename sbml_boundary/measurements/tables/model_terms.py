"""What a model offers a table to name: things that can be measured, and things that can be set."""

from collections import Counter
from dataclasses import replace

from sbml_boundary.measurements.tables.choices import Choices, ColumnMap, Names, choices_from
from sbml_boundary.measurements.tables.merging.conversion import ModelUnits
from sbml_boundary.network.analysis.spellings import fluxes_of, locations_of
from sbml_boundary.network.network import Network
from sbml_boundary.network.parsing.elements import listed
from sbml_boundary.network.parsing.markup import parse_sbml
from sbml_boundary.network.parsing.mathml import tag

_COLDEST_KELVIN = 200  # a model's temperature above this is not in degrees Celsius


def choices_for(network: Network, observed: Names | None, inputs: Names | None, columns: ColumnMap | None) -> Choices:
    """Species, variables with rate rules and rules on those can be measured, and so can fluxes. The rest can be set."""
    state = network.kinetics.state
    measurable = {name: name for name in (*_rules(network), *state)}
    settable = [name for name in network.possible_inputs if name not in measurable]
    names, fluxes, locations = measurable | network.names, fluxes_of(network), locations_of(network)
    choices = choices_from(observed, inputs, columns, {name: name for name in fluxes.values()} | names, settable)
    choices = replace(choices, names=names, fluxes=fluxes, locations=locations)
    return replace(choices, aliases=_aliases(network), compartments=state)


def units_of(network: Network) -> ModelUnits:
    units = dict(network.concentration_units)
    for name, parts in _rules(network).items():
        if len(shared := {units.get(part) for part in parts}) == 1 and (unit := shared.pop()):
            units.setdefault(name, unit)  # a sum is in the unit of its terms
    kelvins = frozenset(name for name, value in network.kinetics.initial.items() if value > _COLDEST_KELVIN)
    return ModelUnits(network.time_unit_seconds, units, network.kinetics.amounts, kelvins)


def _rules(network: Network) -> dict[str, frozenset[str]]:
    """The assignment rules that depend on the state, and on which of it."""
    state, rules = frozenset(network.kinetics.state), network.kinetics.assigned
    return {name: rule.symbols & state for name, rule in rules.items() if rule.symbols & state}


def _aliases(network: Network) -> dict[str, str]:
    """Other spellings -> id: a constant's name, COPASI's '(R1).k1', and a bare 'k1' if only one reaction has it."""
    model = next(child for child in parse_sbml(network.sbml, network.label) if tag(child) == "model")
    named = [*listed(model, "listOfParameters"), *listed(model, "listOfCompartments")]
    pairs = {(each.attrib["name"], each.attrib["id"]) for each in named if each.get("name")}
    reactions = {each.get("id"): each.get("name") for each in listed(model, "listOfReactions")}
    for name in network.kinetics.initial:
        reaction, _, local = name.rpartition(".")
        if reaction:
            forms = (f"({reaction}).{local}", f"({reactions.get(reaction)}).{local}", f"{reaction}_{local}", local)
            pairs |= {(form, name) for form in forms}
    uses = Counter(alias for alias, _ in pairs)
    return {alias: name for alias, name in sorted(pairs) if uses[alias] == 1}
