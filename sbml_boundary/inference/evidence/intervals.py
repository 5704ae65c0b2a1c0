"""Time courses as a regression problem: the state at the start of each interval, and the slope across it."""

import numpy as np

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.measurements.trajectories import Trajectories


class Intervals:
    """Steps between successive rows of one experiment at which every species was measured. They may be uneven."""

    def __init__(self, data: Trajectories) -> None:
        self.data = data
        complete = np.flatnonzero(~np.isnan(data.values @ np.ones(len(data.species))))
        experiment = data.experiment_of_row[complete]
        within = experiment[:-1] == experiment[1:]
        self.starts: Integers = complete[:-1][within]
        self.ends: Integers = complete[1:][within]
        self.experiment: Integers = experiment[:-1][within]
        self.incomplete_rows = len(data.time) - len(complete)

    def __len__(self) -> int:
        return len(self.starts)

    def take(self, which: slice | Integers) -> tuple[Floats, Floats]:
        """The states (species, then known inputs) and the forward differences of the chosen intervals."""
        data, starts, ends = self.data, self.starts[which], self.ends[which]
        states = data.values.take(starts, axis=0)
        slopes = (data.values.take(ends, axis=0) - states) / (data.time[ends] - data.time[starts])[:, None]
        if data.inputs:
            states = np.column_stack([states, *(values[starts] for values in data.inputs.values())])
        return states, slopes

    def of_first_experiments(self, about: int) -> Integers:
        """Whole experiments from the first on, until they hold about so many intervals."""
        last = self.experiment[min(about, len(self)) - 1]
        return np.arange(np.searchsorted(self.experiment, last, side="right"))
