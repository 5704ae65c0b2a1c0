"""How much of what a fit leaves unexplained carries over from one window to the next.

Noise of either kind is independent between windows that share no measurement, so the product of their residuals
is as often negative as positive. A hidden driver makes it positive. Experiments are the replicates.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.memory.residuals import Residuals
from sbml_boundary.inference.memory.signed_ranks import signed_rank_test
from sbml_boundary.inference.memory.windows import Windows

# How the level is shared out among the stretches tested: all pairs together, each window length, each cell.
LEVEL_SHARES = (0.4, 0.4, 0.2)
REFERENCE_EFFECT = 0.01  # the score is the evidence for an effect above this, whatever the settings
BISECTIONS = 30


@dataclass(frozen=True)
class Persistence:
    """Effects are the persistent residual over the root sum of its square and the observed species' drive's."""

    effect: float
    low: float
    high: float
    p_value: float  # allows for the stretches tested, not for the other species
    score: float


def measure_persistence(fit: Residuals, windows: Windows, level: float, species_count: int) -> Persistence:
    """Of the stretch with the largest proven effect or, if none has one, of the whole experiment."""
    first, second = windows.first, windows.second
    weight = (fit.variance[first] * fit.variance[second]) ** -0.5
    cells, row = np.unique(windows.cell[first], return_inverse=True)
    column = np.unique(windows.experiment[first], return_inverse=True)[1]

    def by_cell(earlier: Floats, later: Floats) -> Floats:
        table = np.zeros((len(cells), windows.experiment_count))
        table[row, column] = earlier[first] * later[second] * weight
        return table

    products, drive = by_cell(fit.unexplained, fit.corrected), by_cell(fit.drive, fit.drive)
    numerical = by_cell(fit.numerical, fit.numerical)
    scale = np.zeros(len(cells), dtype=int)
    scale[row] = windows.scale[first]
    kinds = [np.ones((1, len(cells))), (np.unique(scale)[:, None] == scale) * 1.0, np.eye(len(cells))]
    stretches = np.vstack(kinds)
    shares = np.concatenate(
        [np.full(len(kind), share / len(kind)) for kind, share in zip(kinds, LEVEL_SHARES, strict=True)]
    )
    proven, driven = stretches @ (products - numerical), stretches @ drive

    p_values = signed_rank_test(proven)[1] / shares
    # Weighted by how precisely each cell shows an effect.
    precision = drive.mean(axis=1) + 1e-12
    effect, high = _mean_effect(
        precision @ by_cell(fit.unexplained, fit.unexplained), precision @ numerical, precision @ drive, level
    )
    low = 0.0
    if (clear := p_values * species_count <= level).any():
        among_clear, low = _largest_effect(proven[clear], driven[clear], shares[clear] * level / species_count)
        best = np.flatnonzero(clear)[among_clear]
        strongest = _mean_effect(stretches[best] @ products, stretches[best] @ numerical, driven[best], level)
        effect, high = max(strongest[0], low), max(strongest[1], high, low)
    elif high > 0.99:
        effect = np.nan  # noise over no drive at all

    beyond = signed_rank_test(_excess(proven, driven, REFERENCE_EFFECT))[0]
    evidence = (beyond - np.sqrt(2 * np.log(shares.max() / shares))).max()
    score = evidence + np.log(max(high, 1e-4) / REFERENCE_EFFECT)
    return Persistence(effect, low, high, min(float(p_values.min()), 1.0), float(score))


def fewest_experiments(level: float, species_count: int) -> int:
    """With fewer, even a product that is positive in every experiment could be chance."""
    return int(np.ceil(np.log2(species_count / (level * LEVEL_SHARES[0]))))


def _excess(products: Floats, drive: Floats, effect: float) -> Floats:
    return (1 - effect**2) * products - effect**2 * drive


def _largest_effect(products: Floats, drive: Floats, levels: Floats) -> tuple[int, float]:
    """The largest effect that the signed-rank test finds exceeded in any row, and that row."""
    rows, exceeded, not_exceeded = np.arange(len(products)), 0.0, 1.0
    for _ in range(BISECTIONS):
        middle = (exceeded + not_exceeded) / 2
        found = signed_rank_test(_excess(products[rows], drive[rows], middle))[1] <= levels[rows]
        if found.any():
            rows, exceeded = rows[found], middle
        else:
            not_exceeded = middle
    return int(rows[0]), exceeded


def _mean_effect(products: Floats, numerical: Floats, drive: Floats, level: float) -> tuple[float, float]:
    """Estimate and upper bound. A mean, since an effect in a minority of the experiments must not be ruled out."""
    present = products != 0
    count = int(present.sum())
    if count < 3:
        return 0.0, 1.0
    products, numerical, drive = (_without_wildest(each[present]) for each in (products, numerical, drive))
    mean = max(products.mean(), 0)
    most = mean + numerical.mean() + stdtrit(count - 1, 1 - level) * products.std(ddof=1) / np.sqrt(count)
    return float(np.sqrt(mean / (mean + drive.mean() + 1e-300))), float(np.sqrt(most / (most + drive.mean() + 1e-300)))


def _without_wildest(values: Floats) -> Floats:
    ordered = np.sort(values)
    wild = 1 + len(values) // 100
    return np.clip(values, ordered[wild], ordered[-1 - wild])
