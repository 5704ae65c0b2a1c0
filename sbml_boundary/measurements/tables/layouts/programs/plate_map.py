"""Say what each well of a plate holds: which species, in which experiment, at which dose."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements.tables.cells.headers import Header, Role, parse_header, tidy
from sbml_boundary.measurements.tables.cells.names import well_of
from sbml_boundary.measurements.tables.cells.numbers import read_labels
from sbml_boundary.measurements.tables.layouts.grid import cells_of
from sbml_boundary.measurements.tables.layouts.programs.plates import is_housekeeping
from sbml_boundary.measurements.tables.sheet import Sheet

_UNUSED = {"blank", "empty", "unused"}


@dataclass(frozen=True)
class PlateMap:
    origin: str
    headers: list[Header]
    wells: dict[str, tuple[object, ...]]  # a cell for each header
    notes: tuple[str, ...] = ()


def with_plate_map(sheets: list[Sheet], plate_map: PlateMap) -> list[Sheet]:
    """Wells that the map describes alike are replicates."""
    columns = [_well_column(sheet) for sheet in sheets]
    if all(column is None for column in columns):
        raise InputError(f"{sheets[0].origin} has no wells such as A1, so {plate_map.origin} does not apply to it.")
    if any(header.role is Role.SPECIES for header in plate_map.headers):
        channels = {sheet.headers[k].text for sheet in sheets for k in _channels(sheet)}
        if len(channels) > 1:
            raise InputError(
                f"{plate_map.origin} names the species of each well, but the plate was read in several channels: "
                f"{listing(sorted(channels))}. Keep one, as in --columns '{min(channels)}=ignore'."
            )
    plate_map = _with_replicates(plate_map)
    pairs = zip(sheets, columns, strict=True)
    return [sheet if column is None else _mapped(sheet, column, plate_map) for sheet, column in pairs]


def _well_column(sheet: Sheet) -> int | None:
    for column, header in enumerate(sheet.headers):
        if header.role in (None, Role.EXPERIMENT, Role.REPLICATE) and sheet.cells[column].dtype.kind == "O":
            labels = read_labels(sheet, column)[1]
            if labels and all(map(well_of, labels)):
                return column
    return None


def _channels(sheet: Sheet) -> list[int]:
    return [
        column
        for column, header in enumerate(sheet.headers)
        if header.text
        and header.role in (None, Role.VALUE)
        and not (header.is_input or is_housekeeping(header) or column == _well_column(sheet))
    ]


def _with_replicates(plate_map: PlateMap) -> PlateMap:
    if any(header.role is Role.REPLICATE for header in plate_map.headers):
        return plate_map
    seen: Counter[tuple[object, ...]] = Counter()
    wells = {}
    for well, cells in plate_map.wells.items():
        seen[cells] += 1
        wells[well] = (*cells, str(seen[cells]))
    if max(seen.values()) == 1:
        return plate_map
    return replace(plate_map, headers=[*plate_map.headers, parse_header("replicate")], wells=wells)


def _mapped(sheet: Sheet, column: int, plate_map: PlateMap) -> Sheet:
    codes, labels = read_labels(sheet, column)
    entries = [plate_map.wells.get(well_of(label) or "") for label in labels]
    used = [k for k, entry in enumerate(entries) if entry and _is_used(entry)]
    if not used:
        raise InputError(f"{sheet.origin}: {plate_map.origin} names none of the wells {listing(labels, 6)}.")
    described = cells_of([entries[k] or () for k in used], plate_map.headers, np.array(used), ".")
    rows = np.isin(codes, used)
    kept = [k for k in range(len(sheet.headers)) if k != column]
    headers = list(sheet.headers)
    if any(header.role is Role.SPECIES for header in plate_map.headers):
        if not (channels := _channels(sheet)):
            return sheet
        headers[channels[0]] = replace(headers[channels[0]], role=Role.VALUE, is_species=False)
    cells = sheet.select(kept).cells[rows].copy()
    for position in range(len(plate_map.headers)):
        cells[len(kept) + position] = described[position].loc[codes[rows]].set_axis(cells.index)

    def locate(position: int, entry: Any) -> tuple[Any, int | None]:
        return sheet.position(kept[position] if position < len(kept) else column, entry)

    notes = [*sheet.notes, *plate_map.notes]
    if left := [label for k, label in enumerate(labels) if k not in used]:
        notes.append(f"Left out the wells that the plate map omits or calls blank: {listing(left, 6)}.")
        notes.append("No blank was subtracted from the other wells.")
    headers = [*(headers[k] for k in kept), *plate_map.headers]
    return replace(sheet, headers=headers, cells=cells, locate=locate, notes=tuple(notes))


def _is_used(cells: tuple[object, ...]) -> bool:
    return _UNUSED.isdisjoint(tidy(cell).casefold() for cell in cells)
