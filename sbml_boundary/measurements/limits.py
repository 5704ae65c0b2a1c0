"""How much data is accepted. Anything larger is refused before it is loaded."""

from sbml_boundary.errors import InputError

MAX_ROWS = 20_000_000
MAX_SPECIES = 200
MAX_VALUES = 1_000_000_000  # time points times species: 8 GB
MAX_COLUMNS = 16_384
MAX_SHEET_ROWS = 1 << 20  # as in Excel and LibreOffice
MAX_TITLE_ROWS = 200
MAX_REARRANGED_CELLS = 20_000_000  # of a sheet that is no plain text table, and is held cell by cell
MAX_WORKBOOK_BYTES = 1 << 30  # unpacked


def check_rows(count: int, origin: str) -> None:
    if count > MAX_ROWS:
        raise InputError(f"{origin}: more than {MAX_ROWS:,} rows, the limit. Use fewer experiments or time points.")


def check_sheet_rows(count: int, origin: str) -> None:
    if count > MAX_SHEET_ROWS:
        raise InputError(f"{origin}: a sheet reaches past row {MAX_SHEET_ROWS:,}, the limit. Save it as CSV.")


def check_columns(count: int, origin: str) -> None:
    if count > MAX_COLUMNS:
        raise InputError(f"{origin}: {count:,} columns, and the limit is {MAX_COLUMNS:,}. Put time down the rows.")


def check_cells(count: int, origin: str) -> None:
    if count > MAX_REARRANGED_CELLS:
        raise InputError(
            f"{origin}: more than {MAX_REARRANGED_CELLS:,} cells, the limit for its layout. "
            "Delete any stray cell far from the table, or save it as CSV with time down a column."
        )


def check_species(count: int, origin: str) -> None:
    if count > MAX_SPECIES:
        raise InputError(f"{origin}: {count:,} species, and the limit is {MAX_SPECIES}. Choose some with --observed.")


def check_values(rows: int, species: int) -> None:
    if rows * species > MAX_VALUES:
        raise InputError(
            f"{rows:,} time points of {species} species are more than the limit of {MAX_VALUES:,} values. "
            "Use fewer experiments, time points or species."
        )
