"""Read a user's tables into the clean table, and from there into what each method takes.

Files become sheets (formats), then plain sheets (layouts), then readings (meaning), then one table (merging).
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from sbml_boundary.common.sources import DataSource, PlateMapSource
from sbml_boundary.errors import listing
from sbml_boundary.measurements import limits
from sbml_boundary.measurements.as_measurements import as_measurements
from sbml_boundary.measurements.as_trajectories import as_trajectories
from sbml_boundary.measurements.clean_table import CleanTable
from sbml_boundary.measurements.copies.removal import without_copies
from sbml_boundary.measurements.measurements import Measurements
from sbml_boundary.measurements.tables.choices import Choices, ColumnMap, Names, choices_from
from sbml_boundary.measurements.tables.formats.plate_maps import read_plate_map
from sbml_boundary.measurements.tables.formats.sources import sheets_of
from sbml_boundary.measurements.tables.layouts.arrangement import plain_sheets
from sbml_boundary.measurements.tables.meaning.series import Readings, readings_of
from sbml_boundary.measurements.tables.merging import accounts
from sbml_boundary.measurements.tables.merging.assembly import assemble
from sbml_boundary.measurements.tables.merging.conversion import ModelUnits
from sbml_boundary.measurements.tables.merging.plausibility import doubts_about
from sbml_boundary.measurements.tables.merging.settings import with_settings_found
from sbml_boundary.measurements.tables.model_terms import choices_for, units_of
from sbml_boundary.measurements.tables.sheet import Refusals, Sheet
from sbml_boundary.measurements.trajectories import Trajectories
from sbml_boundary.network.network import Network


def read_tables(
    source: DataSource | Trajectories,
    network: Network | None = None,
    *,
    observed: Names | None = None,
    columns: ColumnMap | None = None,
    inputs: Names | None = None,
    plate_map: PlateMapSource | None = None,
) -> CleanTable:
    """Read a file, a DataFrame, an array, or a list or dict of those.

    `observed` picks species, `columns` maps headers to meanings and `inputs` names the columns of known inputs. With a
    model, a column may name one of its species or assignment rules, and units are converted to those that it states.
    """
    if network is None:
        return _read(source, choices_from(observed, inputs, columns, None, ()), None, plate_map)
    return _read(source, choices_for(network, observed, inputs, columns), units_of(network), plate_map)


def read_measurements(
    source: DataSource | Trajectories,
    network: Network,
    *,
    observed: Names | None = None,
    columns: ColumnMap | None = None,
    inputs: Names | None = None,
    plate_map: PlateMapSource | None = None,
) -> Measurements:
    """The readings of tables one by one, with replicates apart."""
    table = read_tables(source, network, observed=observed, columns=columns, inputs=inputs, plate_map=plate_map)
    return as_measurements(table, network)


def read_trajectories(
    source: DataSource | Trajectories,
    *,
    observed: Names | None = None,
    names: Mapping[str, str] | None = None,
    columns: ColumnMap | None = None,
    inputs: Names | None = None,
    time_unit_seconds: float | None = None,
    model_inputs: Iterable[str] = (),
    plate_map: PlateMapSource | None = None,
) -> Trajectories:
    """Time courses with replicates averaged, for a caller that has only parts of a model, or none.

    Those are `names` (species id -> name), `time_unit_seconds` and the ids that may be `model_inputs`.
    """
    if isinstance(source, Trajectories) and observed is None and not columns and not inputs:
        return source
    choices = choices_from(observed, inputs, columns, names, model_inputs)
    return as_trajectories(_read(source, choices, None if names is None else ModelUnits(time_unit_seconds), plate_map))


def _read(
    source: DataSource | Trajectories, choices: Choices, model: ModelUnits | None, plate_map: PlateMapSource | None
) -> CleanTable:
    wells = None if plate_map is None else read_plate_map(plate_map, choices)
    sheets = plain_sheets(_within_limit(sheets_of(source, choices)), choices, wells)
    notes = accounts.petab_notes(sheets)
    readings = accounts.without_empty_columns(
        with_settings_found(_readings(sheets, choices, notes), choices, notes), choices, notes
    )
    accounts.check_choices_met(choices, readings)
    table, sources = assemble([sheet for sheet in readings if sheet.series], model, choices.observed, notes)
    if not isinstance(source, Trajectories):  # those were simulated, or have been through this
        table = without_copies(table, sources, notes)
    columns = accounts.column_uses(readings)
    notes = [*accounts.column_notes(columns), *accounts.near_misses(readings, choices), *notes]
    table = replace(table, origin=listing((sheet.file for sheet in sheets), 3), columns=columns)
    doubts = [] if isinstance(source, Trajectories) else doubts_about(table, readings, choices)
    return replace(table, notes=tuple(dict.fromkeys([*notes, *accounts.value_notes(table), *doubts])))


def _readings(sheets: list[Sheet], choices: Choices, notes: list[str]) -> list[Readings]:
    readings, refusals = [], Refusals()
    for sheet in sheets:
        with refusals.noting():
            readings.append(readings_of(sheet, choices, alone=len(sheets) == 1, notes=notes))
    refusals.raise_any()
    return readings


def _within_limit(sheets: Iterable[Sheet]) -> list[Sheet]:
    accepted, rows = [], 0
    for sheet in sheets:
        rows += len(sheet.cells)
        limits.check_rows(rows, "The data")
        accepted.append(sheet)
    return accepted
