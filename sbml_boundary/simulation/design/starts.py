"""Initial states. Each depends on the seed and the experiment's number alone, never on who computes it."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.network.kinetics import Kinetics

MAX_DRAWS = 30
_GOLDEN_RATIO = (5**0.5 - 1) / 2  # its multiples fill an interval evenly, however many are taken


def draw_starts(
    kinetics: Kinetics, levels: Mapping[str, float], perturbation: float, seed: int, experiment: int
) -> Iterator[Floats]:
    """An experiment's start, then replacements for it. Variables move independently, so conserved totals vary."""
    random = np.random.default_rng([seed, experiment])
    for _ in range(MAX_DRAWS):
        start = kinetics.point_at(levels)
        start[: len(kinetics.state)] *= 1 + perturbation * random.uniform(-1, 1, len(kinetics.state))
        yield start


def dose_of(levels: Mapping[str, float], dosed: Sequence[str], experiment: int) -> tuple[str, float]:
    """The species take turns. Each first gets its own level, then other amounts from half to twice that."""
    turn, position = divmod(experiment, len(dosed))
    factor = 2 ** (2 * ((0.5 + turn * _GOLDEN_RATIO) % 1) - 1)
    return dosed[position], float(f"{factor * abs(levels[dosed[position]]):.3g}")


def dosed_start(kinetics: Kinetics, levels: Mapping[str, float], dosed: Sequence[str], experiment: int) -> Floats:
    """The model's own initial values with one dose added, as a laboratory could prepare them."""
    name, dose = dose_of(levels, dosed, experiment)
    return kinetics.point_at({name: kinetics.initial[name] + dose})
