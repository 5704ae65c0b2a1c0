"""Time courses of the observed species: all that inference sees of a network's behaviour."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.measurements.tables.cells.headers import INPUT_PREFIX, species_header


@dataclass(frozen=True, eq=False)
class Trajectories:
    """Experiments stacked row-wise. Within each, time strictly increases."""

    species: tuple[str, ...]
    time: Floats  # (rows,)
    values: Floats  # (rows, species); NaN where a species was not measured
    offsets: Integers  # (experiments + 1,); experiment k is rows offsets[k]:offsets[k + 1]
    labels: tuple[str, ...]  # one for each experiment
    inputs: dict[str, Floats] = field(default_factory=dict)  # known drivers, (rows,) each and without NaN
    notes: tuple[str, ...] = ()  # what was averaged, dropped, converted or redrawn, in words for the user
    arbitrary: tuple[str, ...] = ()  # species whose values are the concentration times a factor that nobody knows
    time_unit: str = ""  # such as "min"; empty if nobody states it
    units: dict[str, str] = field(default_factory=dict)  # of the species, where stated
    errors: Floats | None = None  # like `values`: their standard deviations, from error bars or replicates, or NaN
    concentrations: tuple[str, ...] = ()  # species that get brackets, since their bare names would be read as amounts

    @property
    def experiment_count(self) -> int:
        return len(self.offsets) - 1

    @property
    def experiment_of_row(self) -> Integers:
        return np.repeat(np.arange(self.experiment_count), np.diff(self.offsets))

    @property
    def headers(self) -> list[str]:
        inputs = [INPUT_PREFIX + name for name in self.inputs]
        species = [f"[{name}]" if name in self.concentrations else species_header(name) for name in self.species]
        return ["experiment", "time", *species, *inputs]

    def before(self, time: float) -> Trajectories:
        """The rows earlier than `time`, without the experiments that have none."""
        rows = self.time < time
        counts = np.bincount(self.experiment_of_row[rows], minlength=self.experiment_count)
        return replace(
            self,
            time=self.time[rows],
            values=self.values[rows],
            errors=None if self.errors is None else self.errors[rows],
            offsets=np.concatenate([[0], np.cumsum(counts[counts > 0])]),
            labels=tuple(label for label, count in zip(self.labels, counts, strict=True) if count),
            inputs={name: column[rows] for name, column in self.inputs.items()},
        )

    def to_frame(self) -> pd.DataFrame:
        """The clean table: experiment, time, the species, then the known inputs."""
        labels = np.array(self.labels, dtype=object)[self.experiment_of_row]
        columns = [labels, self.time, *self.values.T, *self.inputs.values()]
        return pd.DataFrame(dict(enumerate(columns))).set_axis(self.headers, axis="columns")
