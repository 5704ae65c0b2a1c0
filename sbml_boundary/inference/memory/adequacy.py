"""Shortcomings of the data that a small residual would not reveal."""

from __future__ import annotations

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.memory.windows import Windows

RESOLUTION = 0.01  # differences below this share of a species' standard deviation count as none
STILL = 1e-7  # changes below this share of a species' size are rounding


def hardly_moves(windows: Windows, species: int) -> bool:
    """True if in no cell the typical change stands out from the noise."""
    samples = windows.samples
    floor = windows.squared_change @ samples.noise[species] + STILL**2
    stands_out = (windows.change @ samples.values[species]) ** 2 > 9 * floor
    return bool(windows.cell_mean(stands_out * 1.0).max() < 0.25)


def unresolved_share(windows: Windows, species: int) -> float:
    """The share of its range that the species, in a typical experiment, covers in one abrupt step."""
    samples = windows.samples
    x, noise = samples.values[species, samples.usable], samples.noise[species, samples.usable]
    time, experiment = samples.time[samples.usable], samples.experiment[samples.usable]
    opens = np.diff(experiment, prepend=-1) > 0
    starts = np.flatnonzero(opens)
    steps = np.where(opens, 0, x - np.roll(x, 1))
    intervals = np.where(opens, 1, time - np.roll(time, 1))
    rates = steps / intervals
    # A step is abrupt in so far as neither step beside it runs at even half its rate.
    abrupt = np.minimum(
        *(np.abs(rates - beside) - np.abs(beside) for beside in (np.roll(rates, 1), np.roll(rates, -1)))
    )
    blur = 4 * np.sqrt(noise + np.roll(noise, 1)) + 2 * samples.grain[species, samples.usable] + STILL
    largest = np.maximum.reduceat(np.maximum(abrupt * intervals - blur, 0), starts)
    return float(np.median(largest / (np.maximum.reduceat(x, starts) - np.minimum.reduceat(x, starts) + STILL)))


def shared_total(windows: Windows, species_count: int) -> list[int]:
    """Species of which some weighted sum is the same at all times in all experiments; empty if there are none."""
    samples = windows.samples.thinned(50_000)
    x, noise = (each[:species_count, samples.usable] for each in (samples.values, samples.noise))
    covariance = _covariance_over_noise(x, noise)
    varies = np.flatnonzero(np.diag(covariance) > 10)
    if len(varies) < 2:
        return []
    sizes, directions = np.linalg.eigh(covariance[np.ix_(varies, varies)])
    involvement = (directions[:, sizes < 2] ** 2).sum(axis=1) * np.diag(covariance)[varies]
    return varies[involvement > 0.05 * involvement.max()].tolist()


def starts_alike(windows: Windows, species_count: int) -> bool:
    """True if the starts differ in too few independent ways: a hidden species is then a function of the others."""
    samples = windows.samples
    usable = np.flatnonzero(samples.usable)
    starts = usable[np.diff(samples.experiment[usable], prepend=-1) > 0]
    x, noise = (each[:species_count, starts] for each in (samples.values, samples.noise))
    by_chance = 2 * (1 + np.sqrt(species_count / len(starts))) ** 2
    ways = np.count_nonzero(np.linalg.eigvalsh(_covariance_over_noise(x, noise)) > by_chance)
    return bool(ways < min(species_count, 3, max(species_count // 2, 2)))


def _covariance_over_noise(x: Floats, noise: Floats) -> Floats:
    """Samples count by their inverse size, so that a species that soars does not mask the rest."""
    weights = 1 / (1e-3 + (x**2).mean(axis=0))
    weights /= weights.sum()
    deviations = x - (x @ weights)[:, None]
    covariance = (deviations * weights) @ deviations.T
    floor = np.sqrt(noise @ weights + RESOLUTION**2 * np.diag(covariance) + STILL**2)
    return covariance / np.outer(floor, floor)
