"""How tables name the parts of a model other than by id: a species with its compartment, or a reaction's flux."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from sbml_boundary.network.network import Network
from sbml_boundary.network.parsing.elements import listed
from sbml_boundary.network.parsing.markup import parse_sbml
from sbml_boundary.network.parsing.mathml import tag

_SEPARATORS = re.compile(r"(?:\sin\s|[\s._:@,{}()\[\]])+")
_FLUX_FORMS = ("{}", "({}).Flux", "{}.Flux", "{} flux", "{}_flux", "flux {}", "flux_{}")


@dataclass(frozen=True)
class Locations:
    """Names such as 'Plasma.Tracer', 'TF{nucleus}' and 'TF (nucleus)', with any separator and in either order."""

    species: Mapping[str, str] = field(default_factory=dict)  # by the words of such a name
    compartments: frozenset[str] = frozenset()
    plain_names: frozenset[str] = frozenset()  # of the model's parts, which mean what they say

    def species_of(self, text: str) -> str | None:
        return None if text in self.plain_names else self.species.get(_words(text))

    def has_a_say(self, text: str) -> bool:
        """Whether it names a compartment of the model. If the species is not in there, it is not another's."""
        is_braced = text.endswith("}") and _words(text.rpartition("{")[2]) in self.compartments
        return text not in self.plain_names and (is_braced or _words(text) in self.species)


def locations_of(network: Network) -> Locations:
    model = _model(network)
    compartments = {each.get("id"): _names(each) for each in listed(model, "listOfCompartments")}
    pairs = (
        (_words(" ".join(order)), species.attrib["id"])
        for species in listed(model, "listOfSpecies")
        for name in _names(species)
        for place in compartments[species.get("compartment")]
        for order in ((name, place), (place, name))
    )
    places = frozenset(_words(name) for names in compartments.values() for name in names)
    return Locations(_unambiguous(pairs), places, _plain_names(network))


def fluxes_of(network: Network) -> dict[str, str]:
    """Spelling -> the reaction's id. A name that a species or a constant has too stays theirs."""
    reactions = [
        each for each in listed(_model(network), "listOfReactions") if each.get("id") in network.kinetics.fluxes
    ]
    pairs = (
        (form.format(name), each.attrib["id"]) for each in reactions for name in _names(each) for form in _FLUX_FORMS
    )
    taken = _plain_names(network)
    return {spelling: name for spelling, name in _unambiguous(pairs).items() if spelling not in taken}


def _model(network: Network) -> Element:
    return next(child for child in parse_sbml(network.sbml, network.label) if tag(child) == "model")


def _names(element: Element) -> set[str]:
    return {element.attrib["id"], element.get("name") or element.attrib["id"]}


def _plain_names(network: Network) -> frozenset[str]:
    return frozenset([*network.kinetics.initial, *network.kinetics.assigned, *network.names.values()])


def _words(text: str) -> str:
    return _SEPARATORS.sub(" ", text.casefold()).strip()


def _unambiguous(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    meanings = defaultdict(set)
    for spelling, meaning in pairs:
        meanings[spelling].add(meaning)
    return {spelling: each.pop() for spelling, each in meanings.items() if len(each) == 1}
