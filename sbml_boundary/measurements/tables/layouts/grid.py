"""Rows of cells as the columns of a sheet."""

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np
import pandas as pd

from sbml_boundary.common.arrays import Integers
from sbml_boundary.measurements.tables.cells.headers import LABEL_ROLES, Header
from sbml_boundary.measurements.tables.cells.numbers import as_numbers
from sbml_boundary.measurements.tables.sheet import Row


def cells_of(rows: Sequence[Row], headers: Sequence[Header], numbers: Integers, decimal: str | None) -> pd.DataFrame:
    columns = list(zip_longest(*rows))
    columns += [(None,) * len(rows)] * (len(headers) - len(columns))
    return cells_by_column(columns, headers, numbers, decimal)


def cells_by_column(
    columns: Sequence[Row], headers: Sequence[Header], numbers: Integers, decimal: str | None
) -> pd.DataFrame:
    """Columns of plain numbers become floats. Labels stay as written: '1.10' is not '1.1'."""
    series = {}
    for position, (cells, header) in enumerate(zip(columns, headers, strict=True)):
        values = None if header.role in LABEL_ROLES else as_numbers(cells, decimal)
        series[position] = pd.Series(np.fromiter(cells, object), dtype=object) if values is None else pd.Series(values)
    return pd.DataFrame(series).set_axis(pd.Index(numbers))
