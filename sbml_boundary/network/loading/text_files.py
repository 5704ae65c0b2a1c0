"""Reads the text of a model or a species list, however it was saved."""

import codecs
import re
from contextlib import suppress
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
    except OSError, ValueError, RuntimeError:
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
    """Text whose encoding is unknown is read as Windows-1252, which can garble names but not ids or numbers."""
    text = content.decode(known_encoding(content) or "cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{label} is not a text file. Check the path, or save it as UTF-8 text.")
    return re.sub(r"\r\n?", "\n", text)


def known_encoding(content: bytes) -> str | None:
    """What a byte-order mark or an XML declaration says, or else UTF-8; if the content bears that out."""
    candidates = [encoding for mark, encoding in BYTE_ORDER_MARKS.items() if content.startswith(mark)]
    if 0 in content[:2]:
        candidates.append("utf-16-be" if content[0] == 0 else "utf-16-le")
    if declared := re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!(?i:utf))([\w-]+)""", content):
        candidates.append(declared[1].decode())
    for encoding in (*candidates, "utf-8"):
        with suppress(UnicodeError, LookupError):
            content.decode(encoding)
            return encoding
    return None
