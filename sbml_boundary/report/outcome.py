"""All that the reports show of one run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sbml_boundary.inference.findings import RateFit


@dataclass(frozen=True, eq=False)
class Outcome:
    title: str  # the model or the data, as the user knows it
    table: pd.DataFrame  # the findings; with a model also name, structure and hidden_partners
    settings: dict[str, Any]  # keywords of `detect` that repeat the run
    notes: tuple[str, ...]
    experiments: tuple[str, ...]  # their labels
    time_points: int
    rate_fit: Callable[[str], RateFit | None]
    # The rest comes from a model's rate laws, and is empty without one.
    edges: tuple[tuple[str, str], ...] = ()  # the first species acts on the rate of the second
    conservation_laws: tuple[str, ...] = ()
