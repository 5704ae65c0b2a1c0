"""What a picture of a verdict needs, in the user's units: the readings, their predicted course, and what is left."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import exprel

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.inference.findings import RateFit
from sbml_boundary.inference.fit_findings import FittedCourse, InputCourse
from sbml_boundary.inference.memory.regression.residuals import Residuals
from sbml_boundary.inference.memory.sampling.windows import CUBIC, Windows
from sbml_boundary.inference.quadrature import Quadrature

MOST_EXPERIMENTS = 300  # to show or choose from
# The experiments shown, by how much is unexplained: telling ones whatever the verdict, but not the wildest.
SHOWN_QUANTILES = (0.95, 0.85, 0.75)
BAND = 1.96  # standard deviations, for 95 %
LONGEST_SCALE = 1  # windows of a quarter of an experiment: halves would show no course
CLEAR_MEMORY = 3.0**2  # a product of residuals, in variances, that no eye can miss: shorter windows are then no loss


class Pictures:
    def __init__(
        self, windows: Windows, fits: Sequence[Residuals], labels: Sequence[str], units: Mapping[str, str]
    ) -> None:
        self._windows, self._samples, self._fits = windows, windows.samples, fits
        self._labels, self._units = labels, units

    def rate_fit(self, species: str) -> RateFit:
        """Mean rates over consecutive windows. Their spread includes the 1 % to which any window is trusted."""
        k = self._samples.names.index(species)
        return self._rates(k, np.unique(self._windows.experiment)[:MOST_EXPERIMENTS])

    def inputs(self, species: str) -> tuple[InputCourse, ...]:
        k, found = self._samples.names.index(species), []
        for experiment in self._shown(k):
            rates = self._rates(k, [experiment])
            mean, band = rates.observed - rates.predicted, BAND * rates.spread
            found.append(InputCourse(species, self._labels[experiment], rates.time, mean, mean - band, mean + band))
        return tuple(found)

    def courses(self, species: str) -> tuple[FittedCourse, ...]:
        k = self._samples.names.index(species)
        return tuple(self._course(k, experiment) for experiment in self._shown(k))

    def _course(self, k: int, experiment: int) -> FittedCourse:
        samples, fit, name = self._samples, self._fits[k], self._samples.names[k]
        rows = np.flatnonzero((samples.experiment == experiment) & samples.usable)
        time, x, unit, read = samples.time[rows], samples.values[k, rows], samples.units[k], samples.measured[k, rows]
        whole = Quadrature(time, np.array([0]), np.array([len(time)]), confined=True)
        unexplained = np.diff(x) - whole.over_steps(CUBIC) @ fit.rate[rows]
        slope = fit.gradient[k][rows] if k in fit.gradient else np.zeros_like(time)
        relaxation = np.diff(time) * np.minimum(_between(slope), 0)
        # The hidden input is straight between the middles of the windows, and fitted to the readings.
        knots = self._rates(k, [experiment]).time
        inputs = np.diff(time) * np.array([np.interp(_between(time), knots, each) for each in np.eye(len(knots))])
        departure, *responses = _departures(np.vstack([unexplained, inputs]), relaxation)
        alone = x + departure
        with_hidden = alone - np.linalg.lstsq(np.transpose(responses), departure)[0] @ responses
        return FittedCourse(
            observable=name,
            experiment=self._labels[experiment],
            unit=self._units.get(name, ""),
            time=time[read],
            value=unit * x[read],
            error=unit * np.sqrt(samples.noise[k, rows][read]),
            grid=time,
            alone=unit * alone,
            with_hidden=unit * with_hidden,
        )

    def _products(self, k: int) -> Floats:
        """Shape (pairs,), in variances."""
        whitened = self._fits[k].unexplained / np.sqrt(self._fits[k].variance)
        return whitened[self._windows.first] * whitened[self._windows.second]

    def _shown(self, k: int) -> list[int]:
        rates = self._rates(k, np.unique(self._windows.experiment)[:MOST_EXPERIMENTS])
        experiments, which = np.unique(rates.experiment, return_inverse=True)
        ranked = experiments[np.argsort(np.bincount(which, ((rates.observed - rates.predicted) / rates.spread) ** 2))]
        return list(dict.fromkeys(int(ranked[round(share * (len(ranked) - 1))]) for share in SHOWN_QUANTILES))

    def _rates(self, k: int, experiments: Sequence[int] | Integers) -> RateFit:
        windows, fit = self._windows, self._fits[k]
        shown = self._tiling(k, experiments)
        to_rate = self._samples.units[k] / windows.duration[shown]
        return RateFit(
            experiment=windows.experiment[shown],
            time=windows.integral[shown] @ self._samples.time / windows.duration[shown],
            observed=fit.change[shown] * to_rate,
            predicted=(fit.change[shown] - fit.unexplained[shown]) * to_rate,
            spread=np.sqrt(fit.variance[shown]) * to_rate,
        )

    def _tiling(self, k: int, experiments: Sequence[int] | Integers) -> Integers:
        """Windows that do not overlap, of the length that shows most memory, and longer ones where it has none."""
        windows = self._windows
        cells, memory = windows.cell[windows.first], np.zeros(windows.scale.max() + 1)
        by_cell = np.bincount(cells, self._products(k))[cells] / np.bincount(cells)[cells]
        np.maximum.at(memory, windows.scale[windows.first], np.minimum(by_cell, CLEAR_MEMORY))
        best = max(int(np.flatnonzero(memory == memory.max())[-1]), LONGEST_SCALE)
        wanted = np.isin(windows.experiment, experiments)
        # A short experiment may have only windows of a later scale.
        longest = np.full(windows.experiment.max() + 1, windows.scale.max())
        np.minimum.at(longest, windows.experiment, windows.scale)
        candidates = np.flatnonzero(wanted & (windows.scale <= np.maximum(best, longest[windows.experiment])))
        chosen, reached = [], -1
        for window in candidates[np.lexsort((-windows.start[candidates], windows.end[candidates]))]:
            if windows.start[window] > reached:
                chosen.append(window)
                reached = windows.end[window]
        return np.array(chosen)


def _between(values: Floats) -> Floats:
    return (values[1:] + values[:-1]) / 2


def _departures(unexplained: Floats, relaxation: Floats) -> Floats:
    """How far from the readings the species would run by its fitted rate, from the best start.

    `unexplained` is (rows, steps), and the result (rows, steps + 1).
    The other species are as measured. The rate is linearised in the species itself, and each step is solved exactly
    (the exponential Euler method); `relaxation` is that slope times the step.
    """
    departures, pushes = np.zeros((len(unexplained), len(relaxation) + 1)), exprel(relaxation) * unexplained
    for step, decay in enumerate(np.exp(relaxation)):
        departures[:, step + 1] = decay * departures[:, step] - pushes[:, step]
    from_start = np.exp(np.concatenate([[0], np.cumsum(relaxation)]))
    return departures - np.outer(departures @ from_start, from_start) / (from_start @ from_start)
