"""MIDAS (Saez-Rodriguez et al. 2008), which CellNOpt reads: treatments are 'TR:', times 'DA:' and values 'DV:'."""

from dataclasses import replace

from pandas.api import types

from sbml_boundary.errors import InputError
from sbml_boundary.measurements.tables.cells.headers import INPUT_PREFIX, Header, Role
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.sheet import Sheet


def from_midas(sheet: Sheet, choices: Choices) -> list[Sheet]:
    """A sheet for each different column of times. Any other sheet is passed on as it is."""
    times, values = (
        {header.text[3:].upper(): column for column, header in enumerate(sheet.headers) if _kind(header) == prefix}
        for prefix in ("DA:", "DV:")
    )
    if not times or not values:
        return [sheet]
    headers = [_header(header, set(values), choices) for header in sheet.headers]
    cells = sheet.cells.copy()
    for column, header in enumerate(headers):
        if header.is_setting and types.is_numeric_dtype(cells[column]):
            cells[column] = cells[column].fillna(0)
    sheet = replace(sheet, headers=headers, cells=cells)
    shared = [k for k, header in enumerate(headers) if _kind(header) not in ("DA:", "DV:")]
    by_time: dict[int, list[int]] = {}
    for name, column in values.items():
        if (time := times.get(name, times.get("ALL"))) is None:
            raise InputError(
                f"{sheet.place(column)}: the values have no times. Add a column 'DA:ALL', or one for each readout."
            )
        time = next((other for other in by_time if cells[other].equals(cells[time])), time)
        by_time.setdefault(time, []).append(column)
    return [sheet.select([*shared, time, *columns]) for time, columns in by_time.items()]


def _kind(header: Header) -> str:
    return header.text[:3].upper()


def _header(header: Header, measured: set[str], choices: Choices) -> Header:
    kind, name = _kind(header), header.text[3:]
    if kind == "DA:":
        return replace(header, role=Role.TIME)
    if header.mapped_as:
        return replace(header, is_setting=kind == "TR:" and header.role is None)
    if kind == "DV:":
        return replace(choices.header(f"[{name}]"), text=header.text)
    if kind == "ID:":
        return replace(header, role=Role.IGNORE, why_ignored="MIDAS' identifiers")
    if kind != "TR:":
        return header
    stem, _, suffix = name.rpartition(":")
    if suffix.casefold() == "cellline":
        return Header(header.text, stem or name, is_setting=True)
    name = {"stimuli": stem, "inhibitors": f"{stem}i"}.get(suffix.casefold(), name)
    name += "_treatment" * (name.upper() in measured)
    return replace(choices.header(INPUT_PREFIX + name), text=header.text, is_setting=True)
