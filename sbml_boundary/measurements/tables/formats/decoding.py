"""Open a file of bytes as text, in the encoding that it shows."""

import io
import re
from collections.abc import Callable
from typing import BinaryIO

from sbml_boundary.errors import InputError
from sbml_boundary.measurements import limits
from sbml_boundary.network.loading.text_files import BYTE_ORDER_MARKS

_HEAD_BYTES = 1 << 20

_LEGACY = "cp1252"


def decoded[Read](stream: BinaryIO, origin: str, read: Callable[[io.TextIOBase], Read], notes: list[str]) -> Read:
    head = stream.read(_HEAD_BYTES)
    _check_length(stream, head, origin)
    encoding = _unicode_encoding(head)
    while True:
        stream.seek(0)
        reader = io.TextIOWrapper(stream, encoding, "backslashreplace" if encoding == _LEGACY else "strict")
        try:
            return read(reader)
        except UnicodeError as error:
            if encoding != "utf-8-sig":
                raise InputError(f"{origin} is damaged {encoding.upper()} text. Save it again as UTF-8.") from error
            encoding = _LEGACY
            notes.append(
                f"Read {origin} as Windows-1252, since it is not Unicode. If names look wrong, save it as UTF-8."
            )
        finally:
            reader.detach()


def _unicode_encoding(head: bytes) -> str:
    """The encoding that a file's first bytes point to, supposing that it is Unicode."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[:400:2].count(0), head[1:400:2].count(0)
    if max(even, odd) > len(head[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


def _check_length(stream: BinaryIO, head: bytes, origin: str) -> None:
    """Counting line ends is far quicker than parsing."""
    line_end = b"\n" if b"\n" in head else b"\r"
    lines = head.count(line_end) - 1
    while block := stream.read(_HEAD_BYTES):
        lines += block.count(line_end)
        limits.check_rows(lines, origin)


def first_lines(reader: io.TextIOBase, origin: str) -> str:
    text = reader.read(_HEAD_BYTES)
    reader.seek(0)
    if "\0" in text:
        raise InputError(f"{origin} is not a text table. Save it as CSV, TSV or xlsx.")
    if re.match(r"\s*(<(?!>)|\{)", text):  # Tecan writes '<>' in the corner of a plate
        raise InputError(f"{origin} holds XML, HTML or JSON, not a table. Give measurements as CSV, TSV or xlsx.")
    return text
