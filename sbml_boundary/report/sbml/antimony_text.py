"""SBML as Antimony, the notation of Tellurium."""

from __future__ import annotations

import antimony

from sbml_boundary.errors import InputError


def to_antimony(sbml: str) -> str:
    if antimony.loadSBMLString(sbml) < 0:
        reason = " ".join(antimony.getLastError().split())[:300].rstrip(".")
        raise InputError(f"Antimony cannot express this model: {reason}. Use the annotated SBML instead.")
    return antimony.getAntimonyString(antimony.getMainModuleName())
