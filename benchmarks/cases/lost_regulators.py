"""Curated models in which one reaction has lost a regulator. The readings are simulated from the whole model."""

import json
from dataclasses import dataclass
from pathlib import Path

import libsbml

from cases import accuracy_corpus as corpus
from cases.assays import Assay

CASES = Path(__file__).with_name("regulation.jsonl")
ASSAY = Assay(experiments=4, points=12, replicates=2, noise=0.05, unmeasured=1 / 3)


@dataclass(frozen=True)
class Gap:
    case: corpus.Case  # with nothing hidden
    reaction: str
    regulator: str
    slows: bool
    level: float  # a typical one of the regulator
    acts_on: list[str]


def read_gaps() -> list[Gap]:
    return [
        Gap(
            corpus.Case(x["model"], dict.fromkeys(x["reference"], 0.0), x["reference"], x["first_step"], x["duration"]),
            x["reaction"],
            x["regulator"],
            x["effect"] == "slows",
            x["level"],
            x["acts_on"],
        )
        for x in map(json.loads, CASES.read_text().splitlines())
    ]


def flattened(sbml: str) -> libsbml.SBMLDocument:
    document = libsbml.readSBMLFromString(sbml)
    document.setApplicableValidators(0)
    for option in ("expandFunctionDefinitions", "promoteLocalParameters"):
        properties = libsbml.ConversionProperties()
        properties.addOption(option, True)
        document.convert(properties)
    return document


def without_regulator(sbml: str, gap: Gap) -> str:
    """The law keeps its form, with the regulator held at its typical level."""
    document, level = flattened(sbml), libsbml.ASTNode(libsbml.AST_REAL)
    level.setValue(gap.level)
    reaction = document.getModel().getReaction(gap.reaction)
    math = reaction.getKineticLaw().getMath().deepCopy()
    math.replaceArgument(gap.regulator, level)
    reaction.getKineticLaw().setMath(math)
    reaction.removeModifier(gap.regulator)
    return libsbml.writeSBMLToString(document)
