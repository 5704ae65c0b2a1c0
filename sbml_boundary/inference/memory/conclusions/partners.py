"""Which boundary species share a hidden partner, and how long it remembers.

Species that one hidden species drives have residuals that rise and fall together, or as mirror images. For its time
scale, the residuals are fitted by the Zwanzig-Mori equation with a single exponential: see docs/memory-functions.md.
Any time scale would fit if the partner's unknown start could follow the observed starts. It is taken not to, so those
serve as instruments (two-stage least squares).
"""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack
from scipy.special import exprel
from threadpoolctl import threadpool_limits

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.errors import listing
from sbml_boundary.inference.fit_findings import Piece
from sbml_boundary.inference.memory.regression.residuals import Residuals
from sbml_boundary.inference.memory.sampling.windows import Windows
from sbml_boundary.inference.memory.statistics.signed_ranks import signed_rank_test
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
        from scipy.sparse.csgraph import connected_components  # slow to import, and most runs never get here

        species = np.array(list(self._fits))
        with threadpool_limits(1):  # the matrices are small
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
        windows, variables = self._windows, len(self._windows.samples.values)
        scales, past = self._pasts
        sources = windows.samples.values[list(self._fits)]
        levels = np.column_stack([windows.integral @ sources.T, windows.duration])
        ample = windows.experiment_count >= EXPERIMENTS_PER_TREND * (variables + 1)
        responses = _responses(windows, self._kept, list(range(variables)) if ample else group)
        misfits = np.zeros(len(scales))
        for k in group:
            fit = self._fits[k]
            reduced = responses @ diags_array(windows.cell_mean(fit.variance) ** -0.5)
            present, target = np.hstack([reduced @ fit.columns.T, reduced @ levels]), reduced @ fit.unexplained
            misfits += np.log([_misfit(np.hstack([present, reduced @ each]), target) + TINY for each in past])
        best = int(np.argmin(misfits))
        if best in (0, len(scales) - 1):
            return np.nan
        before, at, after = misfits[best - 1 : best + 2]
        vertex = (before - after) / (2 * (before - 2 * at + after) + TINY)
        return float(scales[best] * (scales[1] / scales[0]) ** vertex)

    @cached_property
    def _kept(self) -> Integers:
        """The windows that serve for time scales."""
        experiment = self._windows.experiment
        return np.flatnonzero(np.isin(experiment, np.unique(experiment)[:MOST_EXPERIMENTS]))

    @cached_property
    def _pasts(self) -> tuple[Floats, list[Floats]]:
        """The time scales, and for each the integrals (windows, sources + 1) of the fading past and of a fading start.

        Any boundary species may feed the partner, and so is a source.
        """
        samples, end = self._windows.samples, self._windows.end[self._kept].max() + 1
        time, position, sources = samples.time[:end], samples.position[:end], samples.values[list(self._fits), :end].T
        elapsed, integral = time - time[np.arange(end) - position], self._windows.integral[:, :end]
        scales = np.geomspace(np.diff(time)[position[1:] > 0].min(), elapsed.max(), TIME_SCALES)
        places = np.split(np.argsort(position, kind="stable"), np.cumsum(np.bincount(position))[:-1])
        return scales, [
            integral @ np.column_stack([_filtered(sources, time / scale, places), np.exp(-elapsed / scale)])
            for scale in scales
        ]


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


def _filtered(values: Floats, time: Floats, places: Sequence[Integers]) -> Floats:
    """The past of `values` (samples, species), fading in a unit of time. Exact for straight steps.

    `places` are the first samples of all experiments, then the second, and so on.
    """
    lapse = np.diff(time, prepend=time[0]).clip(0)[:, None]
    kept, rise = np.exp(-lapse), np.diff(values, axis=0, prepend=0) * exprel(-lapse)
    lag = values.copy()
    for now in places[1:]:
        lag[now] = lag[now - 1] * kept[now] + rise[now]
    return values - lag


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
