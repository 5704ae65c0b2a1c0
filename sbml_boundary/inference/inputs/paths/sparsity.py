"""Where the slopes of a problem's rates and readings are not zero."""

import numpy as np

from sbml_boundary.common.arrays import Booleans, Integers

Pattern = tuple[Integers, Integers]  # the rows and the columns of entries


class Sparsity:
    """Columns count the variables first and then the slots. The units of the `scaled` variables are the last slots."""

    def __init__(
        self, size: int, rates: Pattern, readings: Pattern, observable: Integers, scaled: Integers, moved_by: Booleans
    ) -> None:
        """`observable` is that of each point, and `moved_by` (slots, unknowns) says which unknowns each slot holds."""
        unit = np.full(size, -1)
        unit[scaled] = len(moved_by) - len(scaled) + np.arange(len(scaled))
        self.of_state: Booleans = rates[1] < size
        self.jacobian: Pattern = rates[0][self.of_state], rates[1][self.of_state]
        self.by_constants: Pattern = rates[0][~self.of_state], rates[1][~self.of_state] - size

        # The rates by all slots: by constants, by the unit of their own variable, and by that of one which they hold.
        self.of_scaled = np.flatnonzero(unit[self.jacobian[1]] >= 0)
        self.by_slots: Pattern = (
            np.concatenate([self.by_constants[0], scaled, self.jacobian[0][self.of_scaled]]),
            np.concatenate([self.by_constants[1], unit[scaled], unit[self.jacobian[1][self.of_scaled]]]),
        )
        self.by_unknowns: Pattern = np.nonzero(moved_by[self.by_slots[1]].T)  # type: ignore[assignment]  # unknown, entry

        # For each point, the entries of its observable, and where each goes in the matrix of variables or of slots.
        point, entry = _matches(observable, readings[0])
        is_variable = (column := readings[1][entry]) < size
        self.read_variables = point[is_variable], entry[is_variable], column[is_variable]
        slot = np.where(is_variable, unit[column.clip(max=size - 1)], column - size)
        self.read_slots = point[slot >= 0], entry[slot >= 0], slot[slot >= 0]


def _matches(keys: Integers, ascending: Integers) -> Pattern:
    """All pairs of places with the same value, in the order of the keys."""
    first = np.searchsorted(ascending, keys)
    counts = np.searchsorted(ascending, keys, side="right") - first
    return np.repeat(np.arange(len(keys)), counts), np.arange(counts.sum()) + np.repeat(
        first - counts.cumsum() + counts, counts
    )
