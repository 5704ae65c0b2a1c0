"""Turns Antimony, hierarchical SBML and Level 1 into the flat SBML that the rest of the package reads."""

import posixpath
import re
import tempfile
from pathlib import Path
from typing import Any

from sbml_boundary.common.parallel import WorkerLost, run_guarded
from sbml_boundary.errors import InputError
from sbml_boundary.network.loading.archives import Neighbours
from sbml_boundary.network.loading.text_files import decode
from sbml_boundary.network.parsing.markup import parse_sbml
from sbml_boundary.network.parsing.mathml import tag

MAX_ANTIMONY_OPERATORS = 2000  # Antimony's time grows faster than the square of a formula's length
_ANTIMONY_CPU_SECONDS = 60.0
_MAX_EXTERNAL_FILES = 100


def antimony_to_sbml(text: str, label: str, folder: Path | None) -> str:
    for statement in re.split(r"[;\n]", re.sub(r'"[^"\n]*"|(?://|#).*', "", text)):
        if len(re.findall(r"[-+*/^(]", statement)) > MAX_ANTIMONY_OPERATORS:
            raise InputError(
                f"{label} has a formula of more than {MAX_ANTIMONY_OPERATORS} operators and brackets. "
                "Break up its longest formula with assignment rules."
            )

    def translate() -> str:
        import antimony

        antimony.clearPreviousLoads()  # the worker may have read other models
        antimony.clearDirectories()
        if folder is not None:
            antimony.addDirectory(str(folder))
        if antimony.loadAntimonyString(text + "\n") < 0:
            reason = " ".join(antimony.getLastError().split())[:300].rstrip(".")
            raise InputError(f"{label} is neither SBML nor valid Antimony. {reason}. Correct it, or pass an SBML file.")
        return antimony.getSBMLString(antimony.getMainModuleName())

    try:  # in a worker, which also keeps the user's own Antimony session as it is
        return run_guarded(translate, _ANTIMONY_CPU_SECONDS)
    except WorkerLost as error:
        raise InputError(f"Antimony {error} while reading {label}. Pass the model as SBML.") from error


def to_flat_sbml(sbml: str, label: str, neighbours: Neighbours) -> tuple[str, tuple[str, ...]]:
    """The SBML to work with, and notes on how it differs from what was given."""
    if not re.search(r"""listOfSubmodels|level\s*=\s*["']1["']""", sbml):
        return sbml, ()
    root = parse_sbml(sbml, label)
    import libsbml

    if root.get("level") == "1":
        document = libsbml.readSBMLFromString(sbml)
        _require(document.setLevelAndVersion(2, 4, False), document, f"{label} cannot be converted from SBML Level 1")
        return libsbml.writeSBMLToString(document), ("The model was converted from SBML Level 1 to Level 2.",)
    if not any(tag(element) == "listOfSubmodels" for element in root.iter()):
        return sbml, ()
    with tempfile.TemporaryDirectory() as folder:
        document = libsbml.readSBMLFromFile(str(_gather(sbml, label, neighbours, Path(folder))))
        options = libsbml.ConversionProperties()
        options.addOption("flatten comp", True)
        options.addOption("performValidation", False)
        options.addOption("basePath", folder)
        flattened = document.convert(options) == libsbml.LIBSBML_OPERATION_SUCCESS
        _require(flattened, document, f"The submodels of {label} cannot be merged")
    note = "The hierarchical model was flattened: species A of submodel sub is called sub__A."
    return libsbml.writeSBMLToString(document), (note,)


def _gather(sbml: str, label: str, neighbours: Neighbours, folder: Path) -> Path:
    """Copy the model and the files that it refers to into one folder, so that each passes our checks first."""
    paths = [""]
    for position, path in enumerate(paths):
        text = as_utf8(decode(neighbours(path), path)) if path else sbml
        parse_sbml(text, path or label)

        def relocate(match: re.Match[str], path: str = path) -> str:
            source = posixpath.normpath(posixpath.join(posixpath.dirname(path), match[3].removeprefix("file:")))
            if re.match(r"\w\w+:", match[3].removeprefix("file:")):
                raise InputError(
                    f"{label} takes a submodel from {match[3]}. Save that as a file and refer to the file."
                )
            if source not in paths:
                paths.append(source)
            return f'{match[1]}"{paths.index(source)}.xml"'

        text = re.sub(r"""(externalModelDefinition\s[^>]*?source\s*=\s*)(["'])(.*?)\2""", relocate, text)
        if len(paths) > _MAX_EXTERNAL_FILES:
            raise InputError(f"{label} refers to more than {_MAX_EXTERNAL_FILES} files. Flatten it first.")
        (folder / f"{position}.xml").write_text(text, encoding="utf-8")
    return folder / "0.xml"


def as_utf8(xml: str) -> str:
    """Decoded text must not go on declaring the encoding that it was saved in; libSBML wants a declaration."""
    declaration = re.match(r"\s*(<\?xml\s[^>]*>\s*)?", xml)
    assert declaration is not None
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + xml[declaration.end() :]


def _require(succeeded: bool, document: Any, problem: str) -> None:
    if not succeeded:
        errors = [document.getError(k) for k in range(document.getNumErrors())]
        reasons = [" ".join(error.getMessage().split()) for error in errors if error.isError() or error.isFatal()]
        raise InputError(f"{problem}: {' '.join(reasons[-1:])[-400:] or 'libSBML gives no reason.'} Correct the model.")
