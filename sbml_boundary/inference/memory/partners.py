"""Which boundary species share a hidden partner, and how long it remembers.

Species that one hidden species drives have residuals that rise and fall together, or as mirror images. For its time
scale, the residuals are fitted by the Zwanzig-Mori equation with a single exponential: see docs/memory-functions.md.
Any time scale would fit if the partner's unknown start could follow the observed starts. It is taken not to, so those
serve as instruments (two-stage least squares).
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack
from scipy.sparse.csgraph import connected_components
from scipy.special import exprel

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.errors import listing
from sbml_boundary.inference.fit_findings import Piece
from sbml_boundary.inference.memory.residuals import Residuals
from sbml_boundary.inference.memory.signed_ranks import signed_rank_test
from sbml_boundary.inference.memory.windows import Windows
from sbml_boundary.inference.numerics import TINY

SHARED = 0.3  # two species' residuals must correlate this much: less can come from the misfit of an observed partner
MOST_EXPERIMENTS = 300  # for the time scale, to bound its cost
EXPERIMENTS_PER_TREND = 2  # with fewer, trends across experiments would fit anything
TIME_SCALES = 30  # tried, evenly in the logarithm, from the shortest step to the longest experiment


class Partners:
    def __init__(self, windows: Windows, fits: Mapping[int, Residuals], level: float) -> None:
        """`fits` are those of the boundary species."""
        self._windows, self._fits, self._level = windows, fits, level

    def pieces(self) -> tuple[Piece, ...]:
        if not self._fits:
            return ()
        species = np.array(list(self._fits))
        count, group = connected_components(self._links())
        groups = sorted((species[group == each].tolist() for each in range(count)), key=len, reverse=True)
        return tuple(map(self._piece, groups))

    def _piece(self, group: Sequence[int]) -> Piece:
        names = tuple(self._windows.samples.names[k] for k in group)
        words = (
            f"{listing(names)} share an unmeasured partner" if names[1:] else f"{names[0]} has an unmeasured partner"
        )
        return Piece("species", "partner", words, names, (), {}, self._time_scale(group), np.nan, ())

    def _links(self) -> Floats:
        """Shape (species, species). One's window meets the other's next, so that no noise is shared."""
        windows, count = self._windows, len(self._fits)
        whitened = np.array([fit.unexplained / np.sqrt(fit.variance) for fit in self._fits.values()])
        whitened = _beyond_the_observed(windows, whitened, {k for fit in self._fits.values() for k in fit.gradient})
        # Each cell counts by the share of it that is not noise, or the one with most memory would decide alone.
        whitened /= np.sqrt([np.maximum(windows.cell_mean(each**2), 1) for each in whitened])
        earlier, later, experiment = whitened[:, windows.first], whitened[:, windows.second], windows.experiment
        sums = np.array([[np.bincount(experiment[windows.first], one * other) for other in later] for one in earlier])
        sums += sums.transpose(1, 0, 2).copy()
        total = sums.sum(axis=2)
        own = np.maximum(np.diag(total), 0)
        p_values = signed_rank_test((np.sign(total)[:, :, None] * sums).reshape(count**2, -1))[1].reshape(count, count)
        return 1.0 * (np.abs(total) > SHARED * np.sqrt(np.outer(own, own))) * (p_values * count**2 < self._level)

    def _time_scale(self, group: Sequence[int]) -> float:
        """NaN if the best lies at either end of what the sampling can show."""
        windows, samples = self._windows, self._windows.samples
        kept = np.flatnonzero(np.isin(windows.experiment, np.unique(windows.experiment)[:MOST_EXPERIMENTS]))
        end = windows.end[kept].max() + 1
        time, position, values = samples.time[:end], samples.position[:end], samples.values[:, :end]
        elapsed = time - time[np.arange(end) - position]
        scales = np.geomspace(np.diff(time)[position[1:] > 0].min(), elapsed.max(), TIME_SCALES)
        sources = list(self._fits)  # any boundary species may feed the partner
        filtered = _filtered(values[sources], time, position, scales)
        ample = windows.experiment_count >= EXPERIMENTS_PER_TREND * (len(values) + 1)
        responses = _responses(windows, kept, list(range(len(values))) if ample else group)
        misfits = np.zeros(len(scales))
        for k in group:
            fit = self._fits[k]
            reduced = responses @ diags_array(windows.cell_mean(fit.variance) ** -0.5)
            integral = (reduced @ windows.integral)[:, :end]
            present = np.hstack([reduced @ fit.columns.T, integral @ np.vstack([values[sources], np.ones(end)]).T])
            for trial, scale in enumerate(scales):
                design = np.hstack([present, integral @ np.vstack([filtered[trial], np.exp(-elapsed / scale)]).T])
                misfits[trial] += np.log(_misfit(design, reduced @ fit.unexplained) + TINY)
        best = int(np.argmin(misfits))
        if best in (0, len(scales) - 1):
            return np.nan
        before, at, after = misfits[best - 1 : best + 2]
        vertex = (before - after) / (2 * (before - 2 * at + after) + TINY)
        return float(scales[best] * (scales[1] / scales[0]) ** vertex)


def _beyond_the_observed(windows: Windows, residuals: Floats, variables: Collection[int]) -> Floats:
    """What is left of `residuals` (species, windows) in each cell, after its mean and its trends with the `variables`.

    Any two relaxations have a like course, and a fit that leans on an unrelated species brings in that one's partner.
    """
    levels = np.vstack([windows.duration, (windows.integral @ windows.samples.values[sorted(variables)].T).T])
    left = np.empty_like(residuals)
    for cell in np.unique(windows.cell):
        members = np.flatnonzero(windows.cell == cell)
        basis = np.linalg.qr(
            levels[: len(levels) if len(members) >= EXPERIMENTS_PER_TREND * len(levels) else 1, members].T
        )[0]
        left[:, members] = residuals[:, members] - residuals[:, members] @ basis @ basis.T
    return left


def _filtered(values: Floats, time: Floats, position: Integers, scales: Floats) -> Floats:
    """Shape (scales, species, samples): the past of `values`, fading at each time scale. Exact for straight steps."""
    filtered = np.zeros((len(scales), *values.shape))
    for place in range(1, int(position.max()) + 1):
        now = np.flatnonzero(position == place)
        lapse = (time[now] - time[now - 1]) / scales[:, None, None]
        lag = values[:, now - 1] - filtered[:, :, now - 1]
        rise = values[:, now] - values[:, now - 1]
        filtered[:, :, now] = values[:, now] - lag * np.exp(-lapse) - rise * exprel(-lapse)
    return filtered


def _responses(windows: Windows, kept: Integers, variables: Sequence[int]) -> csr_array:
    """Shape (responses, windows): in each cell, the mean over experiments and the trends with these starts."""
    samples = windows.samples
    opening = np.full(windows.experiment.max() + 1, len(samples.time))
    np.minimum.at(opening, windows.experiment, windows.start)
    blocks = []
    for cell in np.unique(windows.cell[kept]):
        members = kept[windows.cell[kept] == cell]
        starts = samples.values[:, opening[windows.experiment[members]]][variables]
        basis = np.linalg.qr(np.vstack([np.ones(len(members)), starts]).T)[0].T
        bounds = len(members) * np.arange(len(basis) + 1)
        blocks.append(csr_array((basis.ravel(), np.tile(members, len(basis)), bounds), (len(basis), len(windows))))
    return vstack(blocks, format="csr")


def _misfit(design: Floats, target: Floats) -> float:
    design = design / (np.linalg.norm(design, axis=0) + TINY)
    left = target - design @ np.linalg.lstsq(design, target)[0]
    return float(left @ left)
