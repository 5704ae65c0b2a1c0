"""Finds files in a COMBINE archive, a plain zip file or a gzip file."""

import gzip
import io
import os
import posixpath
import unicodedata
import zipfile
import zlib
from collections.abc import Callable
from typing import BinaryIO
from urllib.parse import unquote

from sbml_boundary.errors import InputError
from sbml_boundary.network.loading.text_files import MAX_BYTES, decode, within_limit
from sbml_boundary.network.parsing.markup import parse_xml

# Gives the content of a file that another refers to, by its path from that one's folder.
Neighbours = Callable[[str], bytes]
_DAMAGED = (OSError, EOFError, RuntimeError, NotImplementedError, ValueError, zipfile.BadZipFile, zlib.error)
_UTF8_NAME = 0x800  # the flag of a zip entry


def unpack(content: bytes, label: str, neighbours: Neighbours) -> tuple[bytes, Neighbours]:
    """The model's own bytes, and where its neighbours are found. Content that is not packed comes back as it is."""
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
        except _DAMAGED as error:
            raise _damaged(label, error) from error
        return within_limit(content, label), neighbours
    if not content.startswith(b"PK\x03\x04"):
        return content, neighbours
    archive = Archive(content, label)
    if "[Content_Types].xml" in archive.entries:
        raise InputError(f"{label} is an Office document, not a model. Measurements go after --data.")
    if len(models := archive.models()) != 1:
        found = f"{len(models)} models ({', '.join(models[:5])})" if models else "no SBML model"
        raise InputError(f"{label} holds {found}. Unpack it and pass the file that you mean.")
    return archive.read(models[0]), archive.beside(models[0])


def bundle_in(stream: BinaryIO, label: str) -> Archive | None:
    """A zip file of separate files, as opposed to a workbook, which is zipped too. The stream is rewound."""
    try:
        with zipfile.ZipFile(stream) as packed:
            is_bundle = {"[Content_Types].xml", "xl/workbook.bin", "content.xml"}.isdisjoint(packed.namelist())
    except _DAMAGED:
        is_bundle = False
    stream.seek(0)
    return Archive(within_limit(stream.read(MAX_BYTES + 1), label), label) if is_bundle else None


def holds_a_model(source: object) -> bool:
    """Whether data are the path of an archive that brings a model along."""
    if not isinstance(source, str | os.PathLike) or not os.path.isfile(path := os.path.expanduser(source)):
        return False
    try:
        with open(path, "rb") as stream:
            archive = bundle_in(stream, f"'{source}'")
    except OSError:  # reading the data will say why
        return False
    return archive is not None and bool(archive.models())


class Archive:
    """Nothing is written to disk. Its files may lie in a folder, as they do when a folder was zipped."""

    def __init__(self, content: bytes, label: str) -> None:
        self.label = label
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        except _DAMAGED as error:
            raise _damaged(label, error) from error
        files = {_plain(_entry_name(entry)): entry for entry in self._zip.infolist() if not entry.is_dir()}
        self.entries = {
            name: entry for name, entry in files.items() if "__MACOSX" not in name and "/._" not in f"/{name}"
        }

    def read(self, name: str) -> bytes:
        """A manifest's locations are URLs, so 'my%20model.xml' may mean either spelling."""
        try:
            entry = self.entries.get(_plain(name)) or self.entries[_plain(unquote(name))]
            with self._zip.open(entry) as member:
                content = member.read(MAX_BYTES + 1)
        except (KeyError, *_DAMAGED) as error:
            raise InputError(f"{name} in {self.label} is missing or cannot be unpacked. Save it again.") from error
        return within_limit(content, f"{name} in {self.label}")

    def models(self) -> list[str]:
        if listed := self.listed("sbml"):
            return listed
        return [*self.ending(".sbml", ".ant"), *(name for name in self.ending(".xml") if b"sbml" in self.read(name))]

    def beside(self, main: str) -> Neighbours:
        return lambda name: self.read(posixpath.join(posixpath.dirname(main), name))

    def ending(self, *suffixes: str) -> list[str]:
        return [name for name in self.entries if name.lower().endswith(suffixes) and not _is_manifest(name)]

    def listed(self, kind: str) -> list[str]:
        """The manifest's files of a format; only the masters, if it has any among them."""
        manifests = sorted(filter(_is_manifest, self.entries), key=len)
        if not manifests:
            return []
        manifest = parse_xml(decode(self.read(manifests[0]), self.label), f"The manifest of {self.label}")
        entries = [entry for entry in manifest if kind in entry.get("format", "").lower()]
        masters = [entry for entry in entries if entry.get("master") in ("true", "1")]
        folder = posixpath.dirname(manifests[0])
        return [posixpath.join(folder, entry.get("location", "").lstrip("/")) for entry in masters or entries]


def _entry_name(entry: zipfile.ZipInfo) -> str:
    """Many tools write UTF-8 names without saying so."""
    try:
        return entry.filename if entry.flag_bits & _UTF8_NAME else entry.filename.encode("cp437").decode()
    except UnicodeError:
        return entry.filename


def _plain(name: str) -> str:
    return posixpath.normpath(unicodedata.normalize("NFC", name).replace("\\", "/")).lstrip("/")


def _is_manifest(name: str) -> bool:
    return posixpath.basename(name) == "manifest.xml"


def _damaged(label: str, error: Exception) -> InputError:
    return InputError(f"{label} cannot be unpacked ({error}). Download or save it again.")
