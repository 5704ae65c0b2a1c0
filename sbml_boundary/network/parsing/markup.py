"""Parses XML from users, within limits, and tells what a file is when it is not SBML."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from sbml_boundary.errors import InputError
from sbml_boundary.network.parsing.mathml import tag

MAX_NESTING = 1000  # libSBML and libRoadRunner recurse, and crash some thousands of levels down
_OTHER_FORMATS = {
    "COPASI": "is a COPASI file, not SBML. In COPASI choose File > Export SBML",
    "sedML": "is a SED-ML simulation recipe, not SBML. Pass the model that it refers to",
    "model": "is CellML or another format, not SBML. Convert it, for example with Antimony",
}


def parse_xml(text: str, label: str) -> Element:
    if re.search(r"<!DOCTYPE\s+html|<html[\s>]", text[:2000].partition("<sbml")[0], re.IGNORECASE):
        raise InputError(f"{label} is an HTML page, not SBML. Download the model file itself, not the page around it.")
    if "<!ENTITY" in text:
        raise InputError(f"{label} declares XML entities, which SBML does not allow. Remove its DOCTYPE.")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"{label} is not well-formed XML ({error}). It may be cut short: save it again.") from error
    level = [root]
    for _ in range(MAX_NESTING):
        level = [child for element in level for child in element]
    if level:
        raise InputError(f"{label} nests its elements more than {MAX_NESTING} deep. Break up its longest formula.")
    return root


def parse_sbml(text: str, label: str) -> Element:
    root = parse_xml(text, label)
    if tag(root) != "sbml":
        problem = _OTHER_FORMATS.get(
            tag(root), f"is XML but not SBML (it begins with <{tag(root)}>). Pass an SBML file"
        )
        raise InputError(f"{label} {problem}.")
    return root
