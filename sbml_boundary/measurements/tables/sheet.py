"""One rectangle of cells under a row of headers, wherever it came from."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from sbml_boundary.common.arrays import Integers
from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements.tables.cells.headers import Header, Role
from sbml_boundary.measurements.tables.choices import shortened

Row = Sequence[object]  # None for an empty cell
Locate = Callable[[int, Any], tuple[Any, int | None]]  # a column and an entry of the index -> the user's row and column

_MOST_PROBLEMS = 20  # in one refusal


@dataclass(frozen=True, eq=False)
class Sheet:
    origin: str  # for messages, such as "'runs.xlsx', sheet 'A'"
    label: str  # names the experiment if no column does
    headers: list[Header]
    cells: pd.DataFrame  # columns by position; the index holds the row numbers that the user sees
    header_row: int | None = None
    decimal: str | None = "."  # None if the cells do not show which mark is meant
    notes: tuple[str, ...] = ()
    time_unit_seconds: float | None = None  # where the format fixes it
    is_clock: bool = False  # the times were written as 9:30:00, and are numbers by now
    file: str = ""  # the origin without the sheet
    file_label: str = ""
    tab: str = ""  # the sheet's name in a workbook
    caption: str = ""  # the title above the headers
    unused: tuple[str, ...] = ()  # where its page or file has numbers that nothing was made of
    locate: Locate | None = None  # where cells came from, once they were rearranged

    @cached_property
    def labellings(self) -> dict[int, tuple[Integers, list[str]]]:
        """Those that `read_labels` has worked out, by column."""
        return {}

    def position(self, column: int, row: Any = None) -> tuple[Any, int | None]:
        if self.locate:
            return self.locate(column, row)
        return self.header_row if row is None else row, column

    def place(self, column: int, row: Any = None) -> str:
        """Where a cell is; without a row, where the column's header is."""
        number, position = self.position(column, row)
        text = self.headers[column].text
        title = f" ('{shortened(text)}')" if text else ""
        parts = [self.origin, number is not None and f"row {number}", position is not None and f"column {position + 1}"]
        return ", ".join(part for part in parts if part) + title

    def select(self, columns: Sequence[int]) -> Sheet:
        return replace(
            self,
            headers=[self.headers[column] for column in columns],
            cells=self.cells[list(columns)].set_axis(range(len(columns)), axis="columns"),
            locate=lambda column, row: self.position(columns[column], row),
        )

    def columns_of(self, role: Role) -> list[int]:
        return [column for column, header in enumerate(self.headers) if header.role is role]


@dataclass
class Refusals:
    """Gathers problems, so that the user can mend them all at once."""

    lines: list[str] = field(default_factory=list)

    @contextmanager
    def noting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.lines += str(error).splitlines()

    def raise_any(self) -> None:
        lines = list(dict.fromkeys(self.lines))
        if len(lines) > _MOST_PROBLEMS + 1:
            lines[_MOST_PROBLEMS:] = ["There are more problems after these."]
        if lines:
            raise InputError("\n".join(lines))


def time_columns(headers: Sequence[Header]) -> list[int]:
    times = [column for column, header in enumerate(headers) if header.role is Role.TIME]
    outright = [column for column in times if not headers[column].tentative]
    # Beside the times themselves, a 'time point' without a unit names the row.
    outright = [k for k in outright if headers[k].unit or "point" not in headers[k].name.casefold()] or outright
    return outright or [column for column in times if headers[column].text != "T"] or times


def no_time_column(origin: str, texts: Sequence[str], row: int | None = None) -> InputError:
    where = origin if row is None else f"{origin}, row {row}"
    quoted = listing(repr(shortened(text)) for text in texts if text)
    return InputError(
        f"{where}: no time column among {quoted}. The table needs a row of "
        "headers, with time running down a column. Head it 'time', or name it: --columns 'HEADER=time'."
    )


def no_rows(origin: str) -> InputError:
    return InputError(f"{origin} has headers but no data. Add a row for each time point.")
