"""Whether readings with a gain of their own in each experiment, as blots have, could explain a finding.

A gain of 1 + g on a variable adds g times a known column to the residuals of that experiment, and this persists as
memory does. So the gains are random effects in a linear mixed model. Each species' equation bounds their spread by its
marginal likelihood, and the tightest bound holds for all. Gains of that spread are then estimated and taken out of a
finding (their best linear unbiased prediction), and the finding must survive that.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.inference.memory.regression.residuals import RANK_TOLERANCE, Residuals, corrected_for_bias
from sbml_boundary.inference.memory.sampling.windows import Windows
from sbml_boundary.inference.numerics import TINY
from sbml_boundary.measurements.trajectories import Trajectories
from sbml_boundary.measurements.units import concentration_of

SPREADS = np.geomspace(1e-3, 0.5, 28)  # of the gains' logarithm. Blots differ by 0.1 to 0.3
RULED_OUT = 2  # a fall in log likelihood: about the 95 % bound
SMALL_GAINS = 0.07  # below this spread the fitted rate is sound, and an equation that shows none can vouch for it
# The kinds of gain, each with a spread of its own: one gain for all species together, as with loading; and one for each
# species, by whether it has a stated unit, none or an arbitrary one. One kind's calibration says nothing of another's.
KINDS = COMMON, STATED, UNSTATED, ARBITRARY = range(4)
MARGIN = 1.5  # on the bound, since gains also flatten the fitted rate and with it their own columns


@dataclass(frozen=True, eq=False)
class Gains:
    windows: Windows
    data: Trajectories

    @property
    def species_count(self) -> int:
        return len(self.data.species)

    def likelihoods(self, species: int, fit: Residuals) -> Floats:
        """Shape (kinds, spreads): the log likelihood of this species' residuals, over that with no gains."""
        sources, columns = self._columns(species, fit)
        whiten = self._whitening(fit)
        stacked, left = self._by_experiment(columns * whiten), self._by_experiment(fit.unexplained[None] * whiten)
        found = np.zeros((len(KINDS), len(SPREADS)))
        for kind in np.unique(self._kinds[sources]):
            design = stacked[:, self._kinds[sources] == kind]
            sizes, directions = np.linalg.eigh(design @ design.mT)
            along = (directions.mT @ design @ left.mT).reshape(-1, 1)
            growth = 1 + np.maximum(sizes.reshape(-1, 1), 0) * SPREADS**2
            found[kind] = np.sum(along**2 * SPREADS**2 / growth - np.log(growth), axis=0) / 2
        return found

    def spreads(self, likelihoods: Sequence[Floats]) -> Floats:
        """Shape (kinds,): the largest that all equations allow, or 0 if the most telling one shows no gains."""
        curves = np.array(likelihoods)  # (species, kinds, spreads)
        best = np.maximum(curves.max(axis=2), 0)
        allowed = curves >= best[:, :, None] - RULED_OUT
        bounds = np.where(allowed, SPREADS, 0).max(axis=2)
        tightest = bounds.min(axis=0)
        unseen = ((bounds == tightest) & (best < RULED_OUT)).any(axis=0)
        calibrated = unseen & (tightest < SMALL_GAINS)
        # One equation alone cannot make the case against a stated unit, nor for a gain that is common to all.
        shown = ~unseen & ((best >= RULED_OUT).sum(axis=0) > 1)
        calibrated |= ~shown & np.isin(KINDS, [COMMON, STATED])
        return np.where(calibrated, 0, tightest)

    def largest(self, species: int, fit: Residuals, spreads: Floats) -> float:
        """The largest of the `spreads` of single species' gains that bears on this species."""
        own = [k for k in (species, *fit.gradient) if k < self.species_count]
        return float(spreads[self._kinds[own]].max())

    def without(self, species: int, fit: Residuals, spreads: Floats) -> Residuals:
        """The fit once gains of these `spreads` are taken out, with its constants fitted again to first order."""
        sources, columns = self._columns(species, fit)
        whiten = self._whitening(fit)
        design = self._by_experiment(MARGIN * spreads[self._kinds[sources], None] * columns * whiten)
        solved = np.linalg.solve(design @ design.mT + np.eye(len(sources)), design)
        rows = np.vstack([fit.unexplained, fit.columns]) * whiten
        rows[1:] /= np.linalg.norm(rows[1:], axis=1, keepdims=True) + TINY
        stacked = self._by_experiment(rows)
        freed = (stacked - stacked @ design.mT @ solved)[self.windows.experiment, :, self.windows.slot].T
        shifts = np.linalg.lstsq(freed[1:] @ rows[1:].T, freed[1:] @ rows[0], rcond=RANK_TOLERANCE)[0]
        left = (freed[0] - shifts @ freed[1:]) / whiten
        return corrected_for_bias(replace(fit, unexplained=left, corrected=left), self.windows, freed[1:] / whiten)

    @cached_property
    def _kinds(self) -> Integers:
        """Shape (species + 1,): which spread each species' gain has, and last the common gain's."""
        kinds = dict.fromkeys(self.data.arbitrary, ARBITRARY)
        kinds |= {name: STATED for name, unit in self.data.units.items() if concentration_of(unit)}
        return np.array([*(kinds.get(name, UNSTATED) for name in self.data.species), COMMON])

    def _columns(self, species: int, fit: Residuals) -> tuple[list[int], Floats]:
        """The species whose gains matter, then the common gain; and (gains, windows), how each moves the residuals."""
        values = self.windows.samples.values
        rates = {k: -values[k] * slope for k, slope in fit.gradient.items() if k < self.species_count}
        rates[species] = rates.get(species, 0) + fit.rate
        columns = np.array([self.windows.integral @ rate for rate in rates.values()])
        return [*rates, self.species_count], np.vstack([columns, columns.sum(axis=0)])

    def _whitening(self, fit: Residuals) -> Floats:
        """Windows of different lengths read the same samples, so each counts for only its share."""
        return (fit.variance * self.windows.overlap) ** -0.5

    def _by_experiment(self, rows: Floats) -> Floats:
        """From (rows, windows) to (experiments, rows, most windows in one), padded with zeros."""
        windows = self.windows
        stacked = np.zeros((windows.experiment.max() + 1, len(rows), windows.slot.max() + 1))
        stacked[windows.experiment, :, windows.slot] = rows.T
        return stacked
