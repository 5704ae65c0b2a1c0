"""Verdicts into SBML: an annotation element for programs, and a notes paragraph for people.

The text is spliced, not rewritten. Passing it through libSBML would round numbers to 15 digits, drop comments and
regenerate the RDF.
"""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import Any

import pandas as pd

from sbml_boundary import __version__
from sbml_boundary.report.sbml.annotation_format import (
    FORMAT,
    NAMESPACE,
    NOTE_CLOSING,
    NOTE_OPENING,
    NUMBER_FIELDS,
    TEXT_FIELDS,
    model_element,
    note_pattern,
    species_elements,
)
from sbml_boundary.report.sbml.xml_outline import Element
from sbml_boundary.report.text.wording import describe_verdict

_XHTML = "http://www.w3.org/1999/xhtml"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NOTE = re.compile(note_pattern(".*?"), re.DOTALL)
_NOTE_BYTES = re.compile(_NOTE.pattern.encode(), re.DOTALL)

Edit = tuple[int, int, str]  # replace the bytes from one position to another


def annotate(
    sbml: str,
    table: pd.DataFrame,
    settings: Mapping[str, Any],
    suspects: Sequence[Sequence[str]] = (),
    is_audit: bool = False,
) -> str:
    """A loaded model's SBML with these verdicts in place of any earlier ones."""
    document = sbml.encode()
    document = _apply(document, list(_removals(document)))
    model = model_element(document)
    # libSBML does not escape an ampersand that looks like an entity, so none may reach it.
    stored = json.dumps(settings, allow_nan=False).replace("&", r"\u0026")
    run = {"version": __version__, "command": "audit" if is_audit else "detect", "settings": stored}
    edits = _additions(model, "", _element("run", run))
    for name, species in species_elements(model).items():
        if name in table.index:
            row = table.loc[name].to_dict()
            sets = [members for members in suspects if name in members and len(members) > 1]
            words = describe_verdict(row, settings["method"], is_audit, sets)
            edits += _additions(species, _paragraph(words), _verdict(row, sets))
    return _apply(document, edits).decode()


def _verdict(row: Mapping[str, Any], sets: Sequence[Sequence[str]]) -> str:
    numbers = {key: float(row[key]) for key in NUMBER_FIELDS if math.isfinite(row.get(key, math.nan))}
    texts = {key: row[key] for key in TEXT_FIELDS if row[key]}
    if "measured" in row:
        texts["measured"] = "true" if row["measured"] else "false"
    if sets:
        texts["suspects"] = "; ".join(" ".join(members) for members in sets)  # ids hold neither spaces nor semicolons
    return _element("species", {"verdict": row["verdict"]} | numbers | texts)


def _element(name: str, attributes: Mapping[str, object]) -> str:
    written = " ".join(f'{key}="{escape(str(value))}"' for key, value in attributes.items())
    return f'<boundary:{name} xmlns:boundary="{NAMESPACE}" format="{FORMAT}" {written}/>'


def _paragraph(words: str) -> str:
    return f'<p xmlns="{_XHTML}">{NOTE_OPENING}: {escape(words, False)} {NOTE_CLOSING}</p>'


def _removals(document: bytes) -> Iterator[Edit]:
    """Everything that an earlier run added, with any element that holds nothing else."""
    model = model_element(document)
    for owner in (model, *species_elements(model).values()):
        if annotation := owner.child("annotation"):
            ours = [child for child in annotation.children if child.namespace == NAMESPACE]
            alone = ours and ours == annotation.children and not annotation.text().strip()
            yield from ((element.start, element.end, "") for element in ([annotation] if alone else ours))
        if notes := owner.child("notes"):
            yield from _note_removals(document, notes)


def _note_removals(document: bytes, element: Element) -> Iterator[Edit]:
    rest, found = _NOTE.subn("", element.text())
    if not found:
        return
    if not rest.strip() and all(inner.text().strip() for inner in element.walk() if isinstance(inner, Element)):
        # A whole page keeps its body, even an empty one.
        whole = element.name != "body"
        yield (element.start, element.end, "") if whole else (element.content_start, element.content_end, "")
        return
    start = element.content_start
    for child in [*element.children, None]:  # someone may have typed beside a note, in the same paragraph
        stop = child.start if child else element.content_end
        yield from ((*note.span(), "") for note in _NOTE_BYTES.finditer(document, start, stop))
        if child:
            yield from _note_removals(document, child)
            start = child.end


def _additions(owner: Element, paragraphs: str, annotation: str) -> list[Edit]:
    """SBML wants notes first, then the annotation, then all other children."""
    prefix = owner.tag.removesuffix(owner.name)
    old_notes, old_annotation = owner.child("notes"), owner.child("annotation")
    edits, new = [], ""
    if paragraphs and old_notes:
        page = old_notes.child("html") or old_notes
        body = page.child("body") or page
        edits.append(_insert(body, body.content_end, paragraphs))
    elif paragraphs:
        new += f"<{prefix}notes>{paragraphs}</{prefix}notes>"
    if old_annotation:
        edits.append(_insert(old_annotation, old_annotation.content_end, annotation))
    else:
        new += f"<{prefix}annotation>{annotation}</{prefix}annotation>"
    position = old_notes.end if old_notes else owner.content_start
    return [*edits, _insert(owner, position, new)] if new else edits


def _insert(parent: Element, position: int, markup: str) -> Edit:
    if parent.content_start == parent.end:
        return parent.end - len("/>"), parent.end, f">{markup}</{parent.tag}>"
    return position, position, markup


def _apply(document: bytes, edits: list[Edit]) -> bytes:
    pieces, done = [], 0
    for start, end, markup in sorted(edits):
        pieces += [document[done:start], _NOT_XML.sub("\ufffd", markup).encode()]
        done = end
    return b"".join([*pieces, document[done:]])
