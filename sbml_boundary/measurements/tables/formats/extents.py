"""How far the cells of a binary workbook reach. calamine fills that whole rectangle, so it is measured first."""

import struct
import zipfile
from collections.abc import Iterable, Iterator, Sequence

from sbml_boundary.errors import InputError
from sbml_boundary.measurements import limits

# Record types of [MS-XLS] and [MS-XLSB].
_XLS_CELLS = frozenset([0x0006, 0x00BD, 0x00D6, 0x00FD, 0x0203, 0x0204, 0x0205, 0x027E])
_XLS_SEVERAL, _XLS_DIMENSIONS, _XLS_END, _XLS_PASSWORD = 0x00BD, 0x0200, 0x000A, 0x002F
_XLSB_ROW, _XLSB_CELLS = 0, range(2, 12)
_LAST_SECTOR = 0xFFFFFFFA
_ENTRY_BYTES, _SMALL_SECTOR_BYTES, _SMALL_STREAM_BYTES = 128, 64, 4096


def check_xls(content: bytes, origin: str) -> None:
    _check(_xls_extents(_workbook_stream(content), origin), origin)


def check_xlsb(archive: zipfile.ZipFile, origin: str) -> None:
    pages = (name for name in archive.namelist() if name.startswith("xl/worksheets/") and name.endswith(".bin"))
    _check((_xlsb_extent(archive.read(name)) for name in pages), origin)


def _check(extents: Iterable[tuple[int, int]], origin: str) -> None:
    cells = 0
    for rows, columns in extents:
        if (cells := cells + rows * columns) > limits.MAX_REARRANGED_CELLS:
            raise InputError(
                f"{origin}: a sheet reaches to row {rows:,} and column {columns:,}, which makes more than "
                f"{limits.MAX_REARRANGED_CELLS:,} cells, the limit. Delete any stray cell there, or save it as CSV."
            )


def _xls_extents(stream: bytes, origin: str) -> Iterator[tuple[int, int]]:
    position = rows = columns = 0
    while position + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, position)
        if kind in _XLS_CELLS:
            row, column = struct.unpack_from("<HH", stream, position + 4)
            column += max(size - 12, 0) // 6 if kind == _XLS_SEVERAL else 0
            rows, columns = max(rows, row + 1), max(columns, column + 1)
        elif kind == _XLS_DIMENSIONS:  # room is reserved for these, whether they are filled or not
            stated = struct.unpack_from("<IIHH" if size >= 14 else "<HHHH", stream, position + 4)
            _check([(stated[1], stated[3])], origin)
        elif kind == _XLS_PASSWORD:
            raise ValueError("it is encrypted")
        elif kind == _XLS_END:
            yield rows, columns
            rows = columns = 0
        position += 4 + size
    yield rows, columns


def _workbook_stream(content: bytes) -> bytes:
    """An xls file is a small file system ([MS-CFB]), whose sectors are chained by a table."""
    size = 1 << min(struct.unpack_from("<H", content, 30)[0], 12)
    directory, small_table, more = (struct.unpack_from("<I", content, at)[0] for at in (48, 60, 68))
    body, most = content[size:], len(content) // size
    sectors = list(_numbers(content[76:512]))
    while more < _LAST_SECTOR and len(sectors) < most + 109:
        *listed, more = _numbers(body[more * size : (more + 1) * size])
        sectors += listed
    table = _numbers(b"".join(body[k * size : (k + 1) * size] for k in sectors if k < _LAST_SECTOR))
    entries = _chained(body, size, table, directory)
    for at in range(0, len(entries), _ENTRY_BYTES):
        if entries[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0] in ("Workbook", "Book"):
            first, length = struct.unpack_from("<II", entries, at + 116)
            if length >= _SMALL_STREAM_BYTES:
                return _chained(body, size, table, first)[:length]
            small = _chained(body, size, table, struct.unpack_from("<I", entries, 116)[0])
            links = _numbers(_chained(body, size, table, small_table))
            return _chained(small, _SMALL_SECTOR_BYTES, links, first)[:length]
    raise ValueError("it holds no sheets")


def _chained(body: bytes, size: int, table: Sequence[int], sector: int) -> bytes:
    parts: list[bytes] = []
    while sector < _LAST_SECTOR:
        if len(parts) * size > len(body):
            raise ValueError("it is damaged")
        parts.append(body[sector * size : (sector + 1) * size])
        sector = table[sector]
    return b"".join(parts)


def _numbers(content: bytes) -> tuple[int, ...]:
    return struct.unpack_from(f"<{len(content) // 4}I", content)


def _xlsb_extent(stream: bytes) -> tuple[int, int]:
    position = row = rows = columns = 0
    while position < len(stream):
        kind, position = _seven_bit_number(stream, position)
        size, position = _seven_bit_number(stream, position)
        if kind == _XLSB_ROW:
            row = struct.unpack_from("<I", stream, position)[0]
        elif kind in _XLSB_CELLS:
            rows, columns = max(rows, row + 1), max(columns, struct.unpack_from("<I", stream, position)[0] + 1)
        position += size
    return rows, columns


def _seven_bit_number(stream: bytes, position: int) -> tuple[int, int]:
    """Also the position after it."""
    number = 0
    for shift in range(0, 28, 7):
        byte, position = stream[position], position + 1
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number, position
