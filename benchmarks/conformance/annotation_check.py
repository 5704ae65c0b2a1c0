"""Annotate every model of an archive, and have libSBML confirm that nothing was lost and no error gained.

python -m conformance.annotation_check biomodels.zip
"""

import argparse
import sys
import zipfile
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import libsbml
import pandas as pd

from sbml_boundary import InputError, read_annotations
from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.report.sbml.annotation_writer import annotate


def faults(original: bytes) -> list[str]:
    """What is wrong after giving every species of this model a verdict."""
    network = load_network(original)
    table = pd.DataFrame({"verdict": "boundary", "score": 0.1, "reason": "a < b & c", "remedy": ""}, network.species)
    annotated = annotate(network.sbml, table, {"method": "memory"})
    other = annotate(network.sbml, table.assign(verdict="interior"), {"method": "evidence"})
    again = annotate(other, table, {"method": "memory"})
    before, after = libsbml.readSBMLFromString(original.decode()), libsbml.readSBMLFromString(annotated)
    old, new = contents(before), contents(after)
    checks = {
        "the level changed": (before.getLevel(), before.getVersion()) == (after.getLevel(), after.getVersion()),
        "elements or mathematics changed": old["elements"] == new["elements"],
        "a note was lost": not old["notes"] - new["notes"],
        "an annotation was lost": not old["annotation"] - new["annotation"],
        "validation finds more": not complaints(after) - complaints(before),
        "verdicts do not read back": read_annotations(annotated).to_dict() == table.to_dict(),
        "annotating again differs": "".join(again.split()) == "".join(annotated.split()),
    }
    return [fault for fault, passed in checks.items() if not passed]


def contents(document: libsbml.SBMLDocument) -> dict[str, Counter[object]]:
    """Every node of each element's notes and annotation, and the document without them, as libSBML reads it."""
    found: dict[str, Counter[object]] = {"notes": Counter(), "annotation": Counter()}
    root = ElementTree.fromstring(document.toSBML())
    for position, owner in enumerate(root.iter()):
        for kind, nodes in found.items():
            for holder in owner.findall(f"{{*}}{kind}"):
                nodes.update((position, node.tag, frozenset(node.items())) for node in holder.iter())
                nodes.update((position, text.strip()) for text in holder.itertext() if text.strip())
                owner.remove(holder)
    for element in document.getListOfAllElements():
        found["annotation"][element.getMetaId(), element.getNumCVTerms(), element.isSetModelHistory()] += 1
    return found | {"elements": Counter([ElementTree.canonicalize(ElementTree.tostring(root), strip_text=True)])}


def complaints(document: libsbml.SBMLDocument) -> Counter[int]:
    """Errors and warnings by their number. Units are skipped: they follow from the mathematics, and take long."""
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)
    document.checkConsistency()
    return Counter(document.getError(index).getErrorId() for index in range(document.getNumErrors()))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("archive", type=Path, help="a zip file of SBML models")
    parser.add_argument("--every", type=int, default=1, help="take every Nth model")
    options = parser.parse_args()
    endings: Counter[str] = Counter()
    with zipfile.ZipFile(options.archive) as archive:
        for name in sorted(name for name in archive.namelist() if name.endswith(".xml"))[:: options.every]:
            try:
                found = faults(archive.read(name))
                ending = "harmed" if found else "intact"
            except InputError as error:
                found, ending = [str(error)], "refused"
            endings[ending] += 1
            if found:
                print(name, ending, "; ".join(found), flush=True)
    print(dict(endings))
    return 1 if endings["harmed"] else 0


if __name__ == "__main__":
    sys.exit(main())
