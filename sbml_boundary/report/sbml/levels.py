"""Moves a model to a later Level or Version of SBML, where its own cannot say what an export needs."""

from collections.abc import Iterable

import libsbml

from sbml_boundary.errors import InputError


def allow_initial_assignments(document: libsbml.SBMLDocument) -> None:
    """Level 2 Version 1 has none, and also wants its rules in order."""
    if (document.getLevel(), document.getVersion()) == (2, 1):
        _convert(document, 2, 4)


def with_events_armed(sbml: str, events: Iterable[str]) -> str:
    """In Level 2 an event whose trigger is true from the start never fires, and only Level 3 can say otherwise."""
    document = libsbml.readSBMLFromString(sbml)
    if document.getLevel() > 2 or not (events := list(events)):
        return sbml
    _convert(document, 3, 1)
    for name in events:
        document.getModel().getEvent(name).getTrigger().setInitialValue(False)
    return str(libsbml.writeSBMLToString(document))


def _convert(document: libsbml.SBMLDocument, level: int, version: int) -> None:
    options = libsbml.ConversionProperties(libsbml.SBMLNamespaces(level, version))
    options.addOption("setLevelAndVersion", True)
    options.addOption("strict", False)
    options.addOption("addDefaultUnits", False)  # many models leave Level 2's moles and seconds, and mean others
    if document.convert(options) != libsbml.LIBSBML_OPERATION_SUCCESS:
        errors = map(document.getError, range(document.getNumErrors()))
        reason = next((each.getShortMessage() for each in errors if each.isError()), "libSBML gives no reason")
        raise InputError(
            f"The export needs SBML Level {level} Version {version}, and the model cannot be converted: {reason}. "
            "Save it in that version."
        )
