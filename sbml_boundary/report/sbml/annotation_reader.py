"""Verdicts back out of annotated SBML."""

import json
import math
import re
from typing import Any

import pandas as pd

from sbml_boundary.errors import InputError
from sbml_boundary.report.sbml.annotation_format import (
    FORMAT,
    NAMESPACE,
    NUMBER_FIELDS,
    READABLE_FORMATS,
    TEXT_FIELDS,
    model_element,
    note_pattern,
    species_elements,
)
from sbml_boundary.report.sbml.xml_outline import Element
from sbml_boundary.report.text.wording import MEANINGS

_NOTE = re.compile(note_pattern(rf":\s+({'|'.join(MEANINGS)}),.*?"), re.DOTALL)


def read_verdicts(sbml: str) -> pd.DataFrame:
    """One row for each annotated species, with the run's `settings`, `command` and `format` in `attrs`."""
    model = model_element(sbml.encode())
    rows: dict[str, dict[str, Any]] = {}
    formats = []
    for name, species in species_elements(model).items():
        notes = species.child("notes")
        if element := _annotation(species, "species"):
            rows[name] = _row(name, element)
            formats.append(int(element.attributes["format"]))
        elif notes and (note := _NOTE.search(notes.text())):  # Antimony keeps the notes alone
            rows[name] = {"verdict": note[1]}

    numbers = [key for key in NUMBER_FIELDS if key == "score" or any(key in row for row in rows.values())]
    blank: dict[str, object] = {"verdict": ""} | dict.fromkeys(numbers, math.nan) | dict.fromkeys(TEXT_FIELDS, "")
    blank |= {key: None for key in ("measured", "suspects") if any(key in row for row in rows.values())}
    table = pd.DataFrame([blank | row for row in rows.values()], pd.Index(list(rows), name="id"), list(blank))
    if "suspects" in table:
        table["suspects"] = [sets or [] for sets in table["suspects"]]
    run = _annotation(model, "run")
    formats += [int(run.attributes["format"])] if run else []
    table.attrs = {
        "settings": _settings(run) if run else {},
        "command": run.attributes.get("command", "detect") if run else None,
        "format": min(formats, default=None),  # None where notes alone are left, which hold no figures
    }
    return table


def _annotation(owner: Element, name: str) -> Element | None:
    annotation = owner.child("annotation")
    for element in annotation.children if annotation else []:
        if (element.namespace, element.name) == (NAMESPACE, name):
            if (stated := element.attributes.get("format")) not in READABLE_FORMATS:
                raise InputError(
                    f"The verdicts are stored in format {stated!r}, and this version reads up to {FORMAT}. "
                    "Upgrade sbml-boundary."
                )
            return element
    return None


def _row(name: str, element: Element) -> dict[str, Any]:
    stored = element.attributes
    if stored.get("verdict") not in MEANINGS:
        raise _damaged(f"the verdict of '{name}' is {stored.get('verdict')!r}")
    row: dict[str, Any] = {key: stored[key] for key in ("verdict", *TEXT_FIELDS) if key in stored}
    if "measured" in stored:
        row["measured"] = stored["measured"] == "true"
    if "suspects" in stored:
        row["suspects"] = [members.split() for members in stored["suspects"].split(";")]
    for key in stored.keys() & NUMBER_FIELDS:
        try:
            row[key] = float(stored[key])
        except ValueError:
            raise _damaged(f"the {key} of '{name}' is {stored[key]!r}") from None
    return row


def _settings(run: Element) -> dict[str, Any]:
    try:
        settings = json.loads(run.attributes.get("settings", ""))
    except ValueError, RecursionError:
        settings = None
    if not isinstance(settings, dict):
        raise _damaged("the settings are not a JSON object")
    return settings


def _damaged(what: str) -> InputError:
    return InputError(f"The model's sbml-boundary annotation is damaged: {what}. Annotate the model again.")
