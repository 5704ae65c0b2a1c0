"""Single fits that are made against one best fit. None depends on another, so they may run in other processes."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from sbml_boundary.inference.inputs.additions import Additions, additions
from sbml_boundary.inference.inputs.linearised import Linearised
from sbml_boundary.inference.inputs.options import Ending
from sbml_boundary.inference.inputs.solver import polished
from sbml_boundary.inference.inputs.starting import Starts
from sbml_boundary.inference.statistics.posterior import FAILURES
from sbml_boundary.inference.statistics.tuning import generous, tuned

Start = Callable[[Starts], Linearised | None]


@dataclass(frozen=True, eq=False)
class Attempts:
    starts: Starts
    best: Linearised | None

    @property
    def hopeless(self) -> float:
        """The log posterior below which a fit is given up."""
        if self.best is None or not self.best.converged:
            return -np.inf
        return self.best.log_posterior - self.starts.system.effort.options.hopeless

    def fitted(self, start: Linearised) -> Linearised:
        """A fit that is still on its way goes on once more if it leads."""
        fit = polished(start, self.hopeless)
        leads = self.best is None or fit.log_posterior > self.best.log_posterior
        return polished(fit, self.hopeless) if leads and fit.ending is Ending.OUT_OF_ITERATIONS else fit

    def from_a_start(self, make: Start) -> Linearised | Exception | None:
        """With the inputs that it needs. None if that start does not apply."""
        try:
            if (start := make(self.starts)) is None:
                return None
            fit = self.fitted(_pruned(start))
            if fit.ending is not Ending.HOPELESS and (fewer := _pruned(fit)) is not fit:
                fit = max(fit, self.fitted(fewer), key=lambda each: (each.converged, each.log_posterior))
            return fit
        except FAILURES as failure:
            return failure.with_traceback(None)  # its frames would keep large matrices alive

    def without(self, barred: Collection[int]) -> tuple[Linearised | None, Additions | None]:
        """The best fit with these inputs taken away, and what other inputs would add to that."""
        assert self.best is not None
        rival = more = None
        with suppress(*FAILURES):
            bare = self.best.having({k: size for k, size in self.best.sizes.items() if k not in barred})
            rival = self.fitted(tuned(generous(bare), 3))  # what the inputs explained may be scatter
            more = additions(rival)
        return rival, more


def _pruned(fit: Linearised) -> Linearised:
    """Without the inputs that change little either way. A great gain from dropping one is a mirage."""
    for host in sorted(fit.sizes, key=fit.sizes.__getitem__):
        before, fewer = fit.log_posterior, fit.having({k: size for k, size in fit.sizes.items() if k != host})
        fit = fewer if -2 < fewer.log_posterior - before < fit.iterate.system.effort.options.hopeless else fit
    return fit
