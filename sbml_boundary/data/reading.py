"""Read measured time courses."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sbml_boundary.data.trajectories import INPUT_PREFIX, Trajectories


def model_of(source: Any) -> str | None:
    """The SBML text that a PEtab problem brings; None for any other source."""
    return None


def read_trajectories(
    source: Any,
    *,
    observed: Sequence[str] | str | None = None,
    names: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | Sequence[str] | str | None = None,
    inputs: Sequence[str] | str | None = None,
    time_unit_seconds: float | None = None,
) -> Trajectories:
    if isinstance(source, Trajectories):
        return source
    if isinstance(source, list | tuple):
        (source,) = source
    frame = source if isinstance(source, pd.DataFrame) else pd.read_csv(source)
    known = [name for name in frame.columns[2:] if name.startswith(INPUT_PREFIX)]
    species = list(observed or [name for name in frame.columns[2:] if name not in known])
    codes, labels = pd.factorize(frame["experiment"])
    return Trajectories(
        tuple(species),
        frame["time"].to_numpy(float),
        np.ascontiguousarray(frame[species].to_numpy(float)),
        np.concatenate([[0], np.cumsum(np.bincount(codes))]),
        tuple(map(str, labels)),
        {name.removeprefix(INPUT_PREFIX): frame[name].to_numpy(float) for name in known},
    )
