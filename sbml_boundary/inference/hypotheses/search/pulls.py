"""How hard the data pull at each regulation, at first order. That only orders the queue: it rules nothing out."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.estimation.local import LocalFit, descend
from sbml_boundary.inference.hypotheses.catalogue.entry import REACTION, Entry
from sbml_boundary.inference.hypotheses.edits.amended import Amended, Edit, Place, Term
from sbml_boundary.inference.hypotheses.search.trials import Fitter, Values, coordinates_in
from sbml_boundary.inference.statistics.posterior import FAILURES

# At k = 1 it changes nothing, and its slope by log k is that of a regulator which speeds the reaction up.
_PROBE = Entry("", "{B} is probed on {R}", constants="k: 1", factor="1 + (k - 1) * (B - b) / (abs(B) + b)")


@dataclass(frozen=True, eq=False)
class Probe:
    """One regulator on all reactions at once, each with a constant of its own."""

    model: Amended
    reactions: list[tuple[str, Term]]
    regulator: str
    level: float
    values: Values
    sizes: Floats | None

    def __str__(self) -> str:
        return self.regulator


@dataclass(frozen=True, eq=False)
class Pulls:
    """By those constants, with all others refitted at first order."""

    reactions: list[tuple[str, Term]]
    gradient: Floats
    information: Floats
    work: float

    def gain(self, place: Place) -> float:
        """In log likelihood. None, if the data pull the other way."""
        chosen = [self.reactions.index((name, place.term)) for name in place.reactions]
        pull = self.gradient[chosen].sum() * (1 if place.entry.mechanism == "catalysis" else -1)
        return float(max(pull, 0) ** 2 / (1 + self.information[np.ix_(chosen, chosen)].sum()) / 2)

    def __str__(self) -> str:
        return f"{len(self.reactions)} reactions"


def pulls_of(fitter: Fitter, probe: Probe) -> Pulls:
    reactions, model = probe.reactions, probe.model
    names = [f"probe {k}" for k in range(len(reactions))]
    edits: Sequence[Edit] = [
        Edit(
            Place(_PROBE, ((REACTION, each), ("B", probe.regulator)), term=term), {"k": k}, {k: (1.0, 1.0)}, probe.level
        )
        for (each, term), k in zip(reactions, names, strict=True)
    ]
    objective = fitter.objective(model.with_edits([*model.edits, *edits]))
    start = LocalFit(coordinates_in(objective.problem, probe.values) * (objective.scales > 0), sizes=probe.sizes)
    fit, here = descend(objective, start, 0)
    found = Pulls(reactions, np.zeros(len(names)), np.zeros((len(names),) * 2), 3 * fit.work)
    with suppress(*FAILURES):
        if here is not None:
            columns = [objective.problem.unknowns.names.index(name) for name in names]
            precision = np.linalg.inv(here.covariance()[np.ix_(columns, columns)])
            gradient = precision @ here.step(0.0)[0][0, columns]
            return replace(found, gradient=gradient, information=precision - np.eye(len(names)))
    return found
