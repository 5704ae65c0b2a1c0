"""Annotated SBML: the names that its writer and its reader share."""

import re

from sbml_boundary.report.sbml.xml_outline import Element, outline

FORMAT = 2
READABLE_FORMATS = ("1", "2")  # they differ in what `effect` means, so a reader is told which it got
NAMESPACE = "urn:sbml-boundary"
# A note is found by its first and last words: other tools drop classes from XHTML, rewrap it, or unwrap its <p>.
NOTE_OPENING = "sbml-boundary verdict"
NOTE_CLOSING = "This is unrelated to the boundaryCondition attribute."
NUMBER_FIELDS = ("score", "effect", "effect_low", "effect_high", "p_value", "alpha", "beta")
TEXT_FIELDS = ("reason", "remedy")


def note_pattern(middle: str) -> str:
    """A regular expression for a note, however its lines are broken."""
    opening, closing = (r"\s+".join(map(re.escape, words.split())) for words in (NOTE_OPENING, NOTE_CLOSING))
    return f"{opening}{middle}{closing}"


def model_element(sbml: bytes) -> Element:
    model = outline(sbml).child("model")
    assert model is not None, "loading refuses SBML without a model"
    return model


def species_elements(model: Element) -> dict[str, Element]:
    listed = model.child("listOfSpecies")
    return {each.attributes["id"]: each for each in (listed.children if listed else []) if each.name == "species"}
