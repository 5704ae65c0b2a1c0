"""Random initial states. Each depends on the seed and the experiment's number alone, never on who computes it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.network.kinetics import Kinetics

MAX_DRAWS = 30


def draw_starts(
    kinetics: Kinetics, levels: Mapping[str, float], perturbation: float, seed: int, experiment: int
) -> Iterator[Floats]:
    """An experiment's start, then replacements for it. Variables move independently, so conserved totals vary."""
    random = np.random.default_rng([seed, experiment])
    for _ in range(MAX_DRAWS):
        start = kinetics.point_at(levels)
        start[: len(kinetics.state)] *= 1 + perturbation * random.uniform(-1, 1, len(kinetics.state))
        yield start
