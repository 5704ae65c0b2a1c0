"""How much of what a fit leaves unexplained carries over from one window to the next.

Noise of either kind is independent between windows that share no measurement, so the product of their residuals
is as often negative as positive. A hidden driver makes it positive. Experiments are the replicates.
Tables are (cells, experiments), with 0 where an experiment has no such pair. A stretch is a sum over some cells.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.inference.effect import FIRST_STRETCH
from sbml_boundary.inference.memory.regression.residuals import Residuals
from sbml_boundary.inference.memory.sampling.windows import Windows
from sbml_boundary.inference.memory.statistics.signed_ranks import signed_rank_test
from sbml_boundary.inference.numerics import TINY

# How the level is shared out among the stretches tested: all pairs together, each window length, each cell.
LEVEL_SHARES = (0.4, 0.4, 0.2)
REFERENCE_EFFECT = 0.01  # the score is the evidence for an effect above this, whatever the settings
SMALLEST_BOUND = 1e-4  # smaller upper bounds score alike, as they only measure the solver
NO_DRIVE = 0.99  # an upper bound above this, with nothing proven, is noise over no drive at all
LEAST_PRECISION = 1e-12  # so that cells count alike where the fit has no drive
BISECTIONS = 30
FEWEST_FOR_BOUND = 3  # experiments: a mean and a scatter, once the wildest is clipped
WILD_SHARE = 0.01  # of the experiments at either end are clipped, and at least one

# A hidden driver also distorts the fit against which it is measured. These widen the interval for that. They act on
# the ratio of the unexplained part to the drive, and were set by benchmarks/memory/effect_coverage.py.
LAW_LOST = 0.9  # past this effect, too little of a law is left to measure anything against
# The drive that the fit may have missed, for each unit that is unexplained: usually, and if a blind fit lost the law.
LOST_DRIVE, WHOLE_DRIVE = 1, 8
# The true ratio may be this many times the measured one, once that is well past DISTORTING.
MIMICRY_BY_LAWS, MIMICRY_BLIND, DISTORTING = 3, 6, 0.04
TIP = 4  # a blind fit can mimic most of a driver, so even faint memory may stand for this many times more


@dataclass(frozen=True)
class Persistence:
    """Estimates the effect that `inference.effect` defines."""

    effect: float
    low: float
    high: float
    pooled: float  # the upper bound if the effect were the same throughout an experiment
    opening: float  # the upper bound from the first pair of windows alone
    p_value: float  # allows for the stretches tested, not for the other species
    score: float

    def spanning(self, other: Persistence) -> Persistence:
        """The smaller estimate of two fits, with an interval that holds both of theirs."""
        low, high = min(self.low, other.low), max(self.high, other.high)
        return replace(self, effect=min(self.effect, other.effect), low=low, high=high)


UNMEASURED = Persistence(np.nan, np.nan, np.nan, np.nan, np.nan, np.nan, np.nan)


def measure_persistence(
    fit: Residuals, windows: Windows, level: float, species_count: int, blind: bool = False
) -> Persistence:
    """Of the stretch with the largest proven effect or, if none has one, of the whole experiment."""
    first, second = windows.first, windows.second
    weight = (fit.variance[first] * fit.variance[second]) ** -0.5
    cells, example, row = np.unique(windows.cell[first], return_index=True, return_inverse=True)
    column = np.unique(windows.experiment[first], return_inverse=True)[1]

    def table(earlier: Floats, later: Floats) -> Floats:
        products = np.zeros((len(cells), windows.experiment_count))
        products[row, column] = earlier[first] * later[second] * weight
        return products

    def beyond_error(residuals: Floats) -> Floats:
        return np.sign(residuals) * np.maximum(np.abs(residuals) - fit.numerical, 0)

    products, drive = table(beyond_error(fit.unexplained), beyond_error(fit.corrected)), table(fit.drive, fit.drive)
    plain, numerical = table(fit.unexplained, fit.unexplained), table(fit.numerical, fit.numerical)
    scale = windows.scale[first[example]]
    kinds = [np.ones((1, len(cells))), (np.unique(scale)[:, None] == scale) * 1.0, np.eye(len(cells))]
    stretches = np.vstack(kinds)  # (stretches, cells)
    shares = np.concatenate(
        [np.full(len(kind), share / len(kind)) for kind, share in zip(kinds, LEVEL_SHARES, strict=True)]
    )
    proven, driven = stretches @ (products - numerical), stretches @ drive

    p_values = signed_rank_test(proven)[1] / shares
    precision = drive.mean(axis=1) + LEAST_PRECISION  # how precisely each cell shows an effect
    effect, high = _mean_effect(precision @ plain, precision @ numerical, precision @ drive, level)
    last_sample = windows.samples.position[windows.end[second[example]]]
    earliest = np.argmin(last_sample)
    opening = _mean_effect(plain[earliest], numerical[earliest], drive[earliest], level)[1]
    low = 0.0
    if (clear := p_values * species_count <= level).any():
        among_clear, low = _largest_effect(proven[clear], driven[clear], shares[clear] * level / species_count)
        best = np.flatnonzero(clear)[among_clear]
        strongest = _mean_effect(stretches[best] @ products, stretches[best] @ numerical, driven[best], level)
        effect, high = max(strongest[0], low), max(strongest[1], high, low)
    elif high > NO_DRIVE:
        effect = np.nan

    z_scores = signed_rank_test(_excess(proven, driven, REFERENCE_EFFECT))[0]
    evidence = (z_scores - np.sqrt(2 * np.log(shares.max() / shares))).max()
    score = evidence + np.log(max(high, SMALLEST_BOUND) / REFERENCE_EFFECT)
    early = _early_bound(precision[:, None] * np.array([plain, numerical, drive]), last_sample, high, level)
    pooled = _widened(effect, low, high, blind)[1]
    low, high = _widened(effect, low, max(high, early), blind)
    return Persistence(effect, low, high, pooled, opening, min(float(p_values.min()), 1.0), float(score))


def fewest_experiments(level: float, species_count: int) -> int:
    """With fewer, even a product that is positive in every experiment could be chance."""
    return int(np.ceil(np.log2(species_count / (level * LEVEL_SHARES[0]))))


def _early_bound(tables: Floats, last_sample: Integers, pooled: float, level: float) -> float:
    """The largest upper bound of a leading stretch that shows more than the `pooled` bound; 0 if none does.

    Pooling supposes one effect throughout. But hidden species start off balance and then settle, so a long record
    dilutes them. Student's test of that supposition has the whole level for the first stretch, and half as much with
    each doubling. `tables` are the products, their numerical error and the drive.
    """
    bound, length, share = 0.0, FIRST_STRETCH, level
    while length <= last_sample.max():
        products, numerical, drive = tables[:, last_sample < length].sum(axis=1)
        excess = _excess(products - numerical, drive, pooled)[(products != 0) | (drive != 0)]
        if len(excess) >= FEWEST_FOR_BOUND:
            excess = _winsorised(excess)
            if excess.mean() > stdtrit(len(excess) - 1, 1 - share) * excess.std(ddof=1) / np.sqrt(len(excess)):
                bound = max(bound, _mean_effect(products, numerical, drive, level)[1])
            share /= 2
        length *= 2
    return bound


def _widened(effect: float, low: float, high: float, blind: bool) -> tuple[float, float]:
    low_drive, high_drive = np.sqrt(1 - low**2), np.sqrt(1 - high**2)
    onset = high**4 / (high**4 + (DISTORTING * high_drive) ** 4)
    factor = 1 + ((MIMICRY_BLIND if blind else MIMICRY_BY_LAWS) - 1) * onset
    most = max(_share(factor * high, high_drive), _share(TIP * low, low_drive) if blind else 0)
    lost = WHOLE_DRIVE if blind and effect > LAW_LOST else LOST_DRIVE
    return _share(low, low_drive + lost * low), most


def _share(unexplained: float, drive: float) -> float:
    return float(unexplained / (np.hypot(unexplained, drive) + TINY))


def _excess(products: Floats, drive: Floats, effect: float) -> Floats:
    """Positive where the products show more than this effect."""
    return (1 - effect**2) * products - effect**2 * drive


def _largest_effect(products: Floats, drive: Floats, levels: Floats) -> tuple[int, float]:
    """The row in which the signed-rank test finds the largest effect exceeded, and that effect."""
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
    """Estimate and Student's upper bound. A mean, so as not to rule out an effect in a minority of experiments."""
    present = (products != 0) | (drive != 0)
    count = int(present.sum())
    if count < FEWEST_FOR_BOUND:
        return 0.0, 1.0
    products, numerical, drive = (_winsorised(each[present]) for each in (products, numerical, drive))
    mean = max(products.mean(), 0)
    most = mean + numerical.mean() + stdtrit(count - 1, 1 - level) * products.std(ddof=1) / np.sqrt(count)
    return _share(np.sqrt(mean), np.sqrt(drive.mean())), _share(np.sqrt(most), np.sqrt(drive.mean()))


def _winsorised(values: Floats) -> Floats:
    ordered = np.sort(values)
    wild = 1 + int(WILD_SHARE * len(values))
    return np.clip(values, ordered[wild], ordered[-1 - wild])
