"""Finds the model in a COMBINE archive, a plain zip file or a gzip file."""

from __future__ import annotations

import gzip
import io
import posixpath
import zipfile
import zlib
from collections.abc import Callable

from sbml_boundary.errors import InputError
from sbml_boundary.network.loading.text_files import MAX_BYTES, decode, within_limit
from sbml_boundary.network.parsing.markup import parse_xml

# Gives the content of a file that a hierarchical model refers to, by its path from the main model's folder.
Neighbours = Callable[[str], bytes]
_DAMAGED = (OSError, EOFError, RuntimeError, NotImplementedError, zipfile.BadZipFile, zlib.error)


def unpack(content: bytes, label: str, neighbours: Neighbours) -> tuple[bytes, Neighbours]:
    """The model's own bytes, and where its neighbours are found. Content that is not packed comes back as it is."""
    try:
        if content.startswith(b"\x1f\x8b"):
            return within_limit(gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1), label), neighbours
        if not content.startswith(b"PK\x03\x04"):
            return content, neighbours
        archive = zipfile.ZipFile(io.BytesIO(content))
    except _DAMAGED as error:
        raise InputError(f"{label} cannot be unpacked ({error}). Download or save it again.") from error
    main = _main_model(archive, label)
    folder = posixpath.dirname(main)
    return _member(archive, main, label), lambda name: _member(archive, posixpath.join(folder, name), label)


def _member(archive: zipfile.ZipFile, name: str, label: str) -> bytes:
    try:
        with archive.open(posixpath.normpath(name).lstrip("/")) as member:
            return within_limit(member.read(MAX_BYTES + 1), f"{name} in {label}")
    except (KeyError, *_DAMAGED) as error:
        raise InputError(f"{name} in {label} is missing or cannot be unpacked. Save the archive again.") from error


def _main_model(archive: zipfile.ZipFile, label: str) -> str:
    names = archive.namelist()
    if "manifest.xml" in names:
        manifest = parse_xml(decode(_member(archive, "manifest.xml", label), label), f"The manifest of {label}")
        entries = [entry for entry in manifest if "sbml" in entry.get("format", "").lower()]
        masters = [entry for entry in entries if entry.get("master") in ("true", "1")]
        models = [entry.get("location", "") for entry in masters or entries]
    elif "[Content_Types].xml" in names:
        raise InputError(f"{label} is an Office document, not a model. Measurements go after --data.")
    else:
        models = [name for name in names if name.lower().endswith((".xml", ".sbml", ".ant")) and "__MACOSX" not in name]
    if len(models) != 1:
        found = f"{len(models)} models ({', '.join(models[:5])})" if models else "no SBML model"
        raise InputError(f"{label} holds {found}. Unpack it and pass the file that you mean.")
    return models[0]
