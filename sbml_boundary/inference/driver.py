"""Runs fits: it holds the budget and the workers, and logs every fit that was tried."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from threadpoolctl import ThreadpoolController

from sbml_boundary.common.progress import progress
from sbml_boundary.common.spreading import Spread

LOG = logging.getLogger("sbml_boundary.fits")
_WORTH_A_MESSAGE = 0.04  # of work: less is quicker done here than sent to a worker
_MOST_PARCELS = 32
_USUAL_WORK = 10.0  # at which the bar is half full


class Worked(Protocol):
    @property
    def work(self) -> float: ...


@dataclass(eq=False)
class Driver:
    """Work is counted in about seconds of one core, and never timed. So a busy machine gives the same answer."""

    spread: Spread = map
    effort: float = 1.0  # times the usual budgets
    seed: int = 0
    spent: float = 0.0
    _advance: Callable[[float], object] = field(default=float, repr=False)

    def limit(self, work: float) -> float:
        """What `spent` will be when a task with this usual budget has used it up."""
        return self.spent + work * self.effort

    def spend(self, work: float) -> None:
        """The bar slows as it fills, since the end is not known."""
        before, self.spent = self.spent, self.spent + work
        self._advance(_USUAL_WORK / (_USUAL_WORK + before) - _USUAL_WORK / (_USUAL_WORK + self.spent))

    def tick(self) -> None:
        """Shows that work goes on which is counted elsewhere."""
        self._advance(0.0)

    def run[Item, Outcome: Worked](
        self, fit: Callable[[Item], Outcome], items: Sequence[Item], task: str, each: float = 0.0
    ) -> Iterator[Outcome]:
        """In order, wherever they ran. `each` is the work that one is expected to take."""
        length = max(1, int(_WORTH_A_MESSAGE / max(each, 1e-9)), len(items) // _MOST_PARCELS)
        parcels = [items[first : first + length] for first in range(0, len(items), length)]
        for parcel, outcomes in zip(parcels, self.spread(_Quietly(fit), parcels), strict=True):
            for item, outcome in zip(parcel, outcomes, strict=True):
                self.spend(outcome.work)
                LOG.info("%s, %s: %s", task, item, outcome)
                yield outcome

    @contextmanager
    def working(self, description: str) -> Iterator[Driver]:
        """The matrices are small, so one thread is quickest."""
        with ThreadpoolController().limit(limits=1), np.errstate(all="ignore"), progress(1.0, description) as advance:
            self._advance = advance
            try:
                yield self
            finally:
                self._advance = float


@dataclass(frozen=True, eq=False)
class _Quietly:
    func: Callable[[Any], Any]

    def __call__(self, parcel: Sequence[Any]) -> list[Any]:
        with np.errstate(all="ignore"):
            return [self.func(item) for item in parcel]
