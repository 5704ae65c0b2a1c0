"""All that the reports show of one run."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sbml_boundary.inference.findings import RateFit
from sbml_boundary.network.analysis.memory_functions import HiddenInfluence, hidden_influence
from sbml_boundary.network.analysis.structure import subnetwork
from sbml_boundary.network.network import Network

if TYPE_CHECKING:
    from sbml_boundary.inference.equations.recovery import Recovery


@dataclass(frozen=True, eq=False)
class Outcome:
    title: str  # the model or the data, as the user knows it
    table: pd.DataFrame  # the findings; with a model also name, structure and hidden_partners
    settings: dict[str, Any]  # keywords of `detect` that repeat the run
    notes: tuple[str, ...]
    experiments: tuple[str, ...]  # their labels
    time_points: int
    rate_fit: Callable[[str], RateFit | None]
    recovery: Recovery | None = None  # only if equations were asked for
    # The rest comes from a model's rate laws, and is empty without one.
    edges: tuple[tuple[str, str], ...] = ()  # the first species acts on the rate of the second
    conservation_laws: tuple[str, ...] = ()
    influence: HiddenInfluence = HiddenInfluence({}, ())  # empty also if the model was not simulated


def with_structure(outcome: Outcome, network: Network, reference: Mapping[str, float] | None) -> Outcome:
    """The rate laws' own answer joins the verdicts only here, after they are made."""
    observed = list(outcome.table.index)
    structure = subnetwork(network, observed)
    table = outcome.table.assign(
        name=[network.names[species] for species in observed],
        structure=[structure.role(species) for species in observed],
        hidden_partners=[list(structure.partners(species)) for species in observed],
    )
    conserved = tuple(str(law) for law in structure.conservation_laws if law.coefficients.keys() & observed)
    outcome = replace(outcome, table=table, edges=structure.edges, conservation_laws=conserved)
    if reference is None:
        return outcome
    try:
        with np.errstate(all="ignore"):
            return replace(outcome, influence=hidden_influence(network, observed, reference))
    except np.linalg.LinAlgError:
        note = "There are no memory functions, since the model cannot be linearised at the reference state."
        return replace(outcome, notes=(*outcome.notes, note))
