"""SBML as Antimony, the notation of Tellurium."""

import re

import antimony

from sbml_boundary.errors import InputError

_DISPLAY_NAME = re.compile(r'^ *[\w.]+ is "[^"]*";?$', re.MULTILINE)


def to_antimony(sbml: str) -> str:
    if antimony.loadSBMLString(sbml) < 0:
        reason = " ".join(antimony.getLastError().split())[:300].rstrip(".")
        raise InputError(f"Antimony cannot express this model: {reason}. Use the annotated SBML instead.")
    text = antimony.getAntimonyString(antimony.getMainModuleName()).replace("&apos;", "'")
    # Antimony reads a backslash in a name as an escape, but does not escape one when it writes.
    return _DISPLAY_NAME.sub(lambda line: line[0].replace("\\", "\\\\"), text)
