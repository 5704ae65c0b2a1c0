"""How much computing a fit may still do. Work is counted, not timed, so that a busy machine gives the same answer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

_OPERATIONS_IN_A_UNIT = 1e10  # about a second's worth


@dataclass(eq=False)
class Effort:
    allowed: float  # in units
    jobs: int = 1
    tick: Callable[[], object] = lambda: None  # shows that the work goes on
    spent: float = 0.0

    def spend(self, operations: float) -> None:
        self.spent += operations / _OPERATIONS_IN_A_UNIT
        self.tick()

    def within(self, share: float = 1.0) -> bool:
        return self.spent < share * self.allowed
