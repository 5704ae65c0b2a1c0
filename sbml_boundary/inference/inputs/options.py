"""The fit's tolerances and effort, and the ways in which a fit can end."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum
from typing import Any
from weakref import WeakSet

OPERATIONS_IN_A_UNIT = 1e10  # about a second's worth on one core


@dataclass(frozen=True)
class Options:
    """None of these is part of the statistical model. They decide how closely its posterior is computed."""

    iterations: int = 40  # of Gauss-Newton, in one fit
    trust_radius: float = 0.5  # of a logarithm, in Levenberg's damping
    refinements: int = 4
    most_steps: int = 400  # that refining adds to one experiment
    hopeless: float = 25.0  # log posterior: an account that is so far behind the best is given up
    same_optimum: float = 1.0  # log posterior: starts that end so close together agree
    effort: float = 110.0  # for the verdicts, in units of about a second
    share_of_the_fits: float = 0.9  # in that effort
    large: int = 35  # variables, beyond which that effort grows in proportion
    effort_of_first_inputs: float = 0.4  # what they may add to one iteration of a start
    large_gigabytes: float = 0.6  # of one fit, beyond which no other keeps its matrices, and no work is spread


class Ending(Enum):
    CONVERGED = "converged"
    HOPELESS = "given up, far behind a rival"
    OUT_OF_ITERATIONS = "still moving after the last iteration"
    OUT_OF_EFFORT = "out of effort"
    NOT_STARTED = "not yet fitted"


def _nothing() -> None:
    pass


@dataclass(eq=False)
class Effort:
    """Work is counted, not timed, so that a busy machine gives the same answer."""

    options: Options = field(default_factory=Options)
    allowed: float = float("inf")
    spent: float = 0.0
    tick: Callable[[], object] = _nothing  # shows that the work goes on
    large_fits: WeakSet[Any] = field(default_factory=WeakSet)  # those that hold large matrices at present

    def spend(self, operations: float) -> None:
        self.add(operations / OPERATIONS_IN_A_UNIT)

    def add(self, units: float) -> None:
        self.spent += units
        self.tick()

    @contextmanager
    def apart(self, spent: float) -> Iterator[None]:
        """Work in here counts on from `spent`, and is then forgotten."""
        before, self.spent = self.spent, spent
        try:
            yield
        finally:
            self.spent = before

    @property
    def ran_out(self) -> bool:
        """What is left then is kept for the conclusions."""
        return not self.within(self.options.share_of_the_fits)

    def within(self, share: float = 1.0) -> bool:
        return self.spent < share * self.allowed

    def __reduce__(self) -> tuple[type[Effort], tuple[Options, float, float]]:
        return Effort, (self.options, self.allowed, self.spent)  # a progress bar stays in its own process
