"""Shares independent pieces of a fit's work among processes, so that neither outcomes nor effort depend on where."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbml_boundary.common.spreading import Spread
from sbml_boundary.inference.inputs.linearised import Linearised
from sbml_boundary.inference.inputs.options import Effort


def shared_out[Item, Outcome](
    spread: Spread, work: Callable[[Item], Outcome], items: Sequence[Item], about: Linearised
) -> Iterator[Outcome]:
    """In order. Other processes may work ahead, and only the outcomes that are taken count towards the effort.

    `about` is the fit that the work builds on. If that is large, there is no room for a copy in each process. The items
    must hold no fit, since they may travel apart from the work, and would then count on a copy of the effort.
    """
    effort = about.iterate.system.effort
    if about.iterate.is_large:
        yield from map(work, items)
        return
    for outcome, spent in spread(_Counted(work, about, effort.spent), items):
        effort.add(spent)
        yield outcome


def taken_over(fit: Linearised, effort: Effort) -> Linearised:
    """A fit from another process comes without its matrices. Making up for that is no further effort."""
    fit.iterate.system.effort = effort
    with effort.apart(effort.spent):
        fit.regression  # noqa: B018
    return fit


@dataclass(frozen=True, eq=False)
class _Counted:
    work: Callable[[Any], Any]
    about: Linearised
    spent: float  # before any of the items

    def __call__(self, item: Any) -> tuple[Any, float]:
        effort = taken_over(self.about, self.about.iterate.system.effort).iterate.system.effort
        with np.errstate(all="ignore"), effort.apart(self.spent):
            return self.work(item), effort.spent - self.spent
