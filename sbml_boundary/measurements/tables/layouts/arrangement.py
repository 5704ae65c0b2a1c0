"""The steps from sheets as they were saved to plain ones."""

from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.layouts.programs.dose_records import from_dose_records
from sbml_boundary.measurements.tables.layouts.programs.midas import from_midas
from sbml_boundary.measurements.tables.layouts.programs.plate_map import PlateMap, with_plate_map
from sbml_boundary.measurements.tables.layouts.programs.plates import with_days, with_wells_as_columns, without_padding
from sbml_boundary.measurements.tables.layouts.runs.side_by_side import split_at_times
from sbml_boundary.measurements.tables.layouts.runs.stacking import with_runs_stacked
from sbml_boundary.measurements.tables.sheet import Sheet


def plain_sheets(sheets: list[Sheet], choices: Choices, plate_map: PlateMap | None) -> list[Sheet]:
    """Each has one time column. Its other columns label the rows or hold one quantity each."""
    sheets = [
        part for sheet in sheets for whole in from_midas(sheet, choices) for part in split_at_times(whole, choices)
    ]
    sheets = [with_days(without_padding(with_wells_as_columns(sheet))) for sheet in sheets]
    sheets = [from_dose_records(sheet, choices) for sheet in sheets]
    sheets = with_runs_stacked(sheets, choices, has_map=plate_map is not None)
    return sheets if plate_map is None else with_plate_map(sheets, plate_map)
