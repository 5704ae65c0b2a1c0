"""The one reading of a user's tables, from which the memory test and the fit test each take what they need."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from sbml_boundary.common.arrays import Booleans, Floats, Integers
from sbml_boundary.errors import InputError
from sbml_boundary.measurements.tables.cells.headers import INPUT_PREFIX, species_header
from sbml_boundary.measurements.tables.cells.names import (
    names_a_counter,
    names_a_temperature,
    names_an_id,
    statistics_in,
)
from sbml_boundary.measurements.units import UNNAMED, concentration_of, logarithm_in

_MOST_DECADES = 100


@dataclass(frozen=True)
class ColumnUse:
    """What became of a column in the user's file."""

    header: str
    use: str  # such as 'time', 'species', 'known input' or 'ignored'
    detail: str = ""  # the reason, or the name that it goes by


@dataclass(frozen=True, eq=False)
class CleanTable:
    """A row for each experiment, replicate and time, in that order. NaN is a gap."""

    labels: tuple[str, ...]  # of the experiments
    experiment: Integers
    replicate: Integers  # from 0 in each experiment
    time: Floats
    names: tuple[str, ...]  # of what was measured
    values: Floats  # (rows, names)
    errors: dict[str, Floats] = field(default_factory=dict)  # standard deviations
    limits: dict[str, Floats] = field(default_factory=dict)  # where a reading was below one
    inputs: dict[str, Floats] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)  # of the names and inputs, where stated
    time_unit: str = ""
    arbitrary: tuple[str, ...] = ()  # names whose values are off by a factor that nobody knows
    columns: tuple[ColumnUse, ...] = ()
    notes: tuple[str, ...] = ()
    origin: str = "The data"  # for messages
    concentrations: tuple[str, ...] = ()  # names whose brackets say so, although the model declares amounts

    def is_concentration(self, name: str) -> bool:
        """Whether the table says so."""
        return name in self.concentrations or bool(concentration_of(logarithm_in(self.units.get(name, ""))[1]))

    def on_linear_scale(self) -> CleanTable:
        """Logarithms are undone, and their error bars are to first order."""
        bases = {name: base for name in self.names if (base := logarithm_in(self.units.get(name, ""))[0])}
        if not bases:
            return self
        values, errors, limits, units = self.values.copy(), dict(self.errors), dict(self.limits), dict(self.units)
        for name, base in bases.items():
            column = values[:, self.names.index(name)]
            if np.any(np.abs(column) * np.log10(base) > _MOST_DECADES):
                raise InputError(
                    f"{self.origin}: {name} is headed {units[name]}, but {np.nanmax(np.abs(column)):g} is too large "
                    "for a logarithm. Correct the header or the cell."
                )
            column[:], units[name] = base**column, logarithm_in(units[name])[1]
            if name in errors:
                errors[name] = errors[name] * column * np.log(base)
            if name in limits:
                limits[name] = base ** limits[name]
        return replace(self, values=values, errors=errors, limits=limits, units={k: u for k, u in units.items() if u})

    @property
    def run_offsets(self) -> Integers:
        """A run is one replicate of one experiment. Run k is rows offsets[k]:offsets[k + 1]."""
        changes = (np.diff(self.experiment) != 0) | (np.diff(self.replicate) != 0)
        return np.concatenate([[0], np.flatnonzero(changes) + 1, [len(self.time)]])

    def with_rows(self, rows: Booleans) -> CleanTable:
        """Experiments and replicates are numbered anew."""
        if rows.all():
            return self
        kept, experiment = np.unique(self.experiment[rows], return_inverse=True)
        run = np.cumsum(
            np.diff(experiment, prepend=0).astype(bool) | np.diff(self.replicate[rows], prepend=0).astype(bool)
        )
        return replace(
            self,
            labels=tuple(self.labels[k] for k in kept),
            experiment=experiment,
            replicate=run - run[np.searchsorted(experiment, experiment)],
            time=self.time[rows],
            values=self.values[rows],
            errors={name: column[rows] for name, column in self.errors.items()},
            limits={name: column[rows] for name, column in self.limits.items()},
            inputs={name: column[rows] for name, column in self.inputs.items()},
        )

    def only(self, names: Sequence[str]) -> CleanTable:
        return replace(self, names=tuple(names), values=self.values[:, [self.names.index(name) for name in names]])

    def to_frame(self) -> pd.DataFrame:
        """Readings below a limit are gaps here. `attrs` holds the notes and the units by column."""
        measured = ~np.isnan(self.values)
        given = np.any([measured.any(axis=1), *(~np.isnan(column) for column in self.inputs.values())], axis=0)
        table = self.with_rows(given) if given.any() else self
        columns: dict[str, object] = {"experiment": np.array(table.labels, dtype=object)[table.experiment]}
        columns["time"] = table.time
        if table.replicate.any():
            columns["replicate"] = table.replicate + 1
        units = {"time": self.time_unit}
        for position in np.flatnonzero(measured.any(axis=0)).tolist():
            name = self.names[position]
            header = table._header(position)
            columns[header], units[header] = table.values[:, position], self.units.get(name, "")
            if name in table.errors:
                columns[f"{name}_sd"] = table.errors[name]
        for name, column in table.inputs.items():
            header = INPUT_PREFIX + (f"[{name}]" if name in self.concentrations else name)
            columns[header], units[header] = column, self.units.get(name, "")
        units = {header: unit for header, unit in units.items() if not unit.startswith(UNNAMED)}  # the model's own
        frame = pd.DataFrame(columns)
        frame.attrs = {"notes": list(self.notes), "units": {header: unit for header, unit in units.items() if unit}}
        return frame

    def _header(self, position: int) -> str:
        """Brackets mark a species that would otherwise read back as a setting, a counter or an error bar."""
        name, steps = self.names[position], np.diff(self.values[:, position])
        steps = steps[(np.diff(self.experiment) == 0) & ~np.isnan(steps)]
        is_regular = len(self.names) > 1 and len(steps) > 1 and bool(np.all((steps == 0) | (steps == 1)))
        may_count = np.fmin.reduce(self.values[:, position]) in (0, 1) or names_a_counter(name) or not steps.any()
        is_regular = (is_regular and may_count or names_an_id(name)) and name not in self.errors
        is_statistic = any(each.of in self.names or each.kind == "mean" for each in statistics_in(name))
        is_marked = is_regular or is_statistic or names_a_temperature(name) or name in self.concentrations
        return f"[{name}]" if is_marked else species_header(name)
