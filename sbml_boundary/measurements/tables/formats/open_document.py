"""OpenDocument spreadsheets, read as a stream: a few bytes of one can repeat a cell a billion times."""

import datetime
import re
from typing import IO
from xml.parsers import expat

from sbml_boundary.errors import InputError
from sbml_boundary.measurements import limits
from sbml_boundary.measurements.tables.sheet import Row

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"urn:oasis:names:tc:opendocument:xmlns:{name}:1.0 " for name in ("office", "style", "table", "text")
)
_CALC_TYPE = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0 value-type"
_CELLS = (_TABLE + "table-cell", _TABLE + "covered-table-cell")
_BLANKS = (_TEXT + "p", _TEXT + "s", _TEXT + "tab", _TEXT + "line-break")
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


def ods_pages(content: IO[bytes], origin: str) -> list[tuple[str, list[Row] | None]]:
    """Each sheet's title and rows, which are None if it is hidden."""
    reader, parser = _Reader(origin), expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = reader.characters, reader.refuse_entities
    parser.ParseFile(content)
    return reader.pages


class _Reader:
    """Empty cells and rows are only counted, until a value follows them."""

    def __init__(self, origin: str) -> None:
        self.origin = origin
        self.pages: list[tuple[str, list[Row] | None]] = []
        self.style = ""
        self.hidden_styles: set[str] = set()
        self.row: list[object] = []
        self.cell: dict[str, str] = {}
        self.text: list[str] = []
        self.rows_passed = self.columns_passed = self.repeats = self.count = self.comments = 0

    def refuse_entities(self, *_: object) -> None:
        raise InputError(f"{self.origin} declares a document type, which no workbook does. Save it as xlsx or CSV.")

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name in _CELLS:
            self.cell, self.text = attributes, []
        elif name in _BLANKS:
            self.characters(" ")
        elif name == _TABLE + "table-row":
            self.row, self.columns_passed = [], 0
            self.repeats = max(int(attributes.get(_TABLE + "number-rows-repeated", 1)), 1)
        elif name == _TABLE + "table":
            is_hidden = attributes.get(_TABLE + "style-name") in self.hidden_styles
            self.pages.append((attributes.get(_TABLE + "name", ""), None if is_hidden else []))
            self.rows_passed = 0
        elif name == _OFFICE + "annotation":
            self.comments += 1
        elif name == _STYLE + "style":
            self.style = attributes.get(_STYLE + "name", "")
        elif name == _STYLE + "table-properties" and attributes.get(_TABLE + "display") == "false":
            self.hidden_styles.add(self.style)

    def characters(self, text: str) -> None:
        if not self.comments:
            self.text.append(text)

    def end(self, name: str) -> None:
        if name == _OFFICE + "annotation":
            self.comments -= 1
        elif not self.pages or (rows := self.pages[-1][1]) is None:
            return
        elif name in _CELLS:
            repeats = max(int(self.cell.get(_TABLE + "number-columns-repeated", 1)), 1)
            self.columns_passed += repeats
            if (value := self._value()) is not None:
                limits.check_columns(self.columns_passed, self.origin)
                self.row += [None] * (self.columns_passed - repeats - len(self.row)) + [value] * repeats
        elif name == _TABLE + "table-row":
            self.rows_passed += self.repeats
            if self.row:
                limits.check_sheet_rows(self.rows_passed, self.origin)
                self.count += self.repeats * len(self.row) + self.rows_passed - len(rows)
                limits.check_cells(self.count, self.origin)
                rows += [()] * (self.rows_passed - self.repeats - len(rows))
                rows += [self.row] * self.repeats

    def _value(self) -> object:
        cell, kind = self.cell, self.cell.get(_OFFICE + "value-type")
        if cell.get(_CALC_TYPE) == "error":
            return None
        if kind in ("float", "percentage", "currency"):
            return float(cell[_OFFICE + "value"])
        if kind == "boolean":
            return cell[_OFFICE + "boolean-value"].lower() == "true"
        if kind == "date":
            return datetime.datetime.fromisoformat(cell[_OFFICE + "date-value"])
        if kind == "time" and (match := _DURATION.fullmatch(cell[_OFFICE + "time-value"])):
            days, hours, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
            return datetime.timedelta(days, seconds, hours=hours, minutes=minutes) * (-1 if match[1] else 1)
        return (cell.get(_OFFICE + "string-value") or "".join(self.text)).strip() or None
