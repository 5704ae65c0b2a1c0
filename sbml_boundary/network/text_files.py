"""Reads the text of a model or a species list, however it was saved."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from sbml_boundary.errors import InputError

MAX_BYTES = 100_000_000
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def is_file(text: str) -> bool:
    """Whether text that might be anything names a file or a pipe."""
    try:
        return Path(text).expanduser().exists() and not Path(text).expanduser().is_dir()
    except (OSError, ValueError, RuntimeError):
        return False


def read_bytes(path: Path) -> bytes:
    try:
        with path.expanduser().open("rb") as file:
            return within_limit(file.read(MAX_BYTES + 1), str(path))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


def within_limit(content: bytes, label: str) -> bytes:
    if len(content) > MAX_BYTES:
        raise InputError(f"{label} is larger than {MAX_BYTES // 10**6} MB, the limit. Cut out the part that you need.")
    return content


def decode(content: bytes, label: str) -> str:
    """Follow a byte-order mark or an XML declaration. Other text is UTF-8 or, as ids are ASCII, Windows-1252."""
    encodings = [encoding for mark, encoding in BYTE_ORDER_MARKS.items() if content.startswith(mark)][:1]
    if not encodings and 0 in content[:2]:
        encodings = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    if not encodings:
        declared = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!(?i:utf))([\w-]+)""", content)
        encodings = [*([declared[1].decode()] if declared else []), "utf-8", "cp1252"]
    for encoding in encodings:
        try:
            text = content.decode(encoding)
        except (UnicodeError, LookupError):
            continue
        if "\0" not in text:
            return re.sub(r"\r\n?", "\n", text)
    raise InputError(f"{label} is not a text file, or its encoding is unknown. Save it as UTF-8 text.")
