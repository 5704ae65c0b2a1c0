"""Shortcomings of the data that a small residual would not reveal."""

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.memory.sampling.samples import STILL
from sbml_boundary.inference.memory.sampling.windows import Windows

RESOLUTION = 0.01  # differences below this share of a species' standard deviation count as none
CLEAR = 3  # standard deviations by which a change must stand out from the noise
MOVING_SHARE = 0.25  # of the experiments must show such a change somewhere; noise alone gives under 1 %
COVARIANCE_SAMPLES = 50_000  # enough to tell a conserved total
# Variances over that of the noise. A species must vary clearly to count, and a conserved total hardly at all.
VARYING, CONSERVED = 10, 2
INVOLVED = 0.05  # of the largest member's share in a total, below which a species is not named
WAYS_TO_DIFFER = 3  # independent ones among the starts are enough however many species there are
SMALLEST_SIZE = 1e-3  # a sample's squared size counts as at least this, in typical sizes


def hardly_moves(windows: Windows, species: int) -> bool:
    """True if in no cell the typical change stands out from the noise."""
    samples = windows.samples
    floor = windows.squared_change @ samples.noise[species] + STILL**2
    stands_out = (windows.change @ samples.values[species]) ** 2 > CLEAR**2 * floor
    return bool(windows.cell_mean(stands_out * 1.0).max() < MOVING_SHARE)


def unresolved_share(windows: Windows, species: int) -> float:
    """The share of its range that the species, in a typical experiment, covers in one abrupt step."""
    samples = windows.samples
    x = samples.values[species, samples.usable]
    starts = np.flatnonzero(np.diff(samples.experiment[samples.usable], prepend=-1))
    largest = np.maximum.reduceat(samples.jumps[species, samples.usable], starts)
    return float(np.median(largest / (np.maximum.reduceat(x, starts) - np.minimum.reduceat(x, starts) + STILL)))


def first_step_share(windows: Windows, species_count: int) -> float:
    """The largest share of its range that any species, in a typical experiment, clearly covers in the first step."""
    samples = windows.samples
    x, noise = (each[:species_count, samples.usable] for each in (samples.values, samples.noise))
    starts = np.flatnonzero(np.diff(samples.experiment[samples.usable], prepend=-1))
    ranges = np.maximum.reduceat(x, starts, axis=1) - np.minimum.reduceat(x, starts, axis=1) + STILL
    seconds = np.minimum(starts + 1, np.append(starts[1:], x.shape[1]) - 1)
    steps = np.abs(x[:, seconds] - x[:, starts]) - CLEAR * np.sqrt(noise[:, seconds] + noise[:, starts])
    return float(np.median(np.maximum(steps, 0) / ranges, axis=1).max())


def shared_total(windows: Windows, species_count: int) -> list[int]:
    """Species of which some weighted sum is the same at all times in all experiments; empty if there are none."""
    samples = windows.samples.thinned(COVARIANCE_SAMPLES)
    x, noise = (each[:species_count, samples.usable] for each in (samples.values, samples.noise))
    covariance = _covariance_over_noise(x, noise)
    varies = np.flatnonzero(np.diag(covariance) > VARYING)
    if len(varies) < 2:
        return []
    sizes, directions = np.linalg.eigh(covariance[np.ix_(varies, varies)])
    involvement = (directions[:, sizes < CONSERVED] ** 2).sum(axis=1) * np.diag(covariance)[varies]
    return varies[involvement > INVOLVED * involvement.max()].tolist()


def starts_alike(windows: Windows, species_count: int) -> bool:
    """True if the starts differ in too few independent ways: a hidden species is then a function of the others."""
    samples = windows.samples
    usable = np.flatnonzero(samples.usable)
    starts = usable[np.diff(samples.experiment[usable], prepend=-1) > 0]
    x, noise = (each[:species_count, starts] for each in (samples.values, samples.noise))
    # The largest eigenvalue that noise alone gives (Marchenko and Pastur), with the same margin as a total.
    by_chance = CONSERVED * (1 + np.sqrt(species_count / len(starts))) ** 2
    ways = np.count_nonzero(np.linalg.eigvalsh(_covariance_over_noise(x, noise)) > by_chance)
    return bool(ways < min(species_count, WAYS_TO_DIFFER, max(species_count // 2, 2)))


def _covariance_over_noise(x: Floats, noise: Floats) -> Floats:
    """Samples count by their inverse size, so that a species that soars does not mask the rest."""
    weights = 1 / (SMALLEST_SIZE + (x**2).mean(axis=0))
    weights /= weights.sum()
    deviations = x - (x @ weights)[:, None]
    covariance = (deviations * weights) @ deviations.T
    floor = np.sqrt(noise @ weights + RESOLUTION**2 * np.diag(covariance) + STILL**2)
    return covariance / np.outer(floor, floor)
