"""A fit as plots want it: mean rates over consecutive short windows, in the user's units."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from sbml_boundary.common.arrays import Integers
from sbml_boundary.inference.findings import RateFit
from sbml_boundary.inference.memory.residuals import Residuals
from sbml_boundary.inference.memory.windows import Windows

MOST_EXPERIMENTS = 300


class RateFits:
    def __init__(self, windows: Windows) -> None:
        self._windows = windows
        self._times = windows.integral @ windows.samples.time / windows.duration

    def of(self, species: int, fit: Residuals) -> RateFit:
        windows, shown = self._windows, self._shown
        to_rate = windows.samples.units[species] / windows.duration[shown]
        return RateFit(
            experiment=windows.experiment[shown],
            time=self._times[shown],
            observed=fit.change[shown] * to_rate,
            predicted=(fit.change[shown] - fit.unexplained[shown]) * to_rate,
            spread=np.sqrt(fit.variance[shown]) * to_rate,
        )

    @cached_property
    def _shown(self) -> Integers:
        """The shortest windows, skipping those that overlap."""
        windows = self._windows
        early = np.isin(windows.experiment, np.unique(windows.experiment)[:MOST_EXPERIMENTS])
        short = np.flatnonzero((windows.scale == windows.scale.max()) & early)
        rows, bounds = windows.change.indices, windows.change.indptr
        following = np.searchsorted(rows[bounds[short]], rows[bounds[short + 1] - 1], side="right")
        chosen = [0]
        while following[chosen[-1]] < len(short):
            chosen.append(following[chosen[-1]])
        return short[chosen]
