"""The changes of the species and the integrals of candidate terms, over windows that tile each experiment."""

from functools import lru_cache

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.sparse import block_diag, csr_array

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.equations.terms import Term, monomials
from sbml_boundary.inference.quadrature import Quadrature
from sbml_boundary.measurements.trajectories import Trajectories
from sbml_boundary.network.mathematics.rate_law import TIME

FEWEST_POINTS = 4  # one shortest window
# More data than this would cost time, and hardly sharpen the constants.
_MOST_ROWS, _MOST_EXPERIMENTS, _WINDOWS_WANTED = 200_000, 300, 1_200
_FEWEST_EXPERIMENTS = 50  # long ones are thinned rather than cut below this, as their differences tell terms apart
_FEWEST_WINDOWS_EACH = 8  # to follow the course of a relaxation
_CACHED_TERMS = 2_000  # a few searches' worth
_SHORTEST_WINDOW = 3  # steps
_STENCIL = 6  # points, so that each step's integral is exact for quintics
_WIDENING = 1.5  # window edges grow as this power of their number, since a relaxation slows down


class Integrals:
    """If dx/dt = f, then `change(x)` equals `integral(f)` in each window, to within about `error(f)`."""

    def __init__(self, data: Trajectories, courses: list[Floats]) -> None:
        self.names = [*data.species, *data.inputs]
        self.variables = dict(zip([TIME, *self.names], np.ascontiguousarray(np.vstack(courses).T), strict=True))
        self.sizes = {name: float(np.abs(values).mean()) or 1.0 for name, values in self.variables.items()}
        windows_each = max(_FEWEST_WINDOWS_EACH, _WINDOWS_WANTED // len(courses))
        operators = lru_cache(None)(lambda grid: _operators(np.frombuffer(grid), windows_each))
        parts = [operators(course[:, 0].tobytes()) for course in courses]
        joined = (block_diag(each, format="csr") for each in zip(*parts, strict=True))
        self._change, self._integral, self._error, self._roughness = joined
        counts = [part[0].shape[0] for part in parts]
        self.experiment = np.repeat(np.arange(len(courses)), counts)
        self.position = np.concatenate([np.arange(count) / count for count in counts])
        self.monomials = monomials(self.names)
        self.design = self._monomial_integrals()
        self._index = {term: column for column, term in enumerate(self.monomials)}
        self._cached = lru_cache(_CACHED_TERMS)(lambda term, _: self._integral @ term.values(self.variables))

    def change(self, species: str) -> Floats:
        return self._change @ self.variables[species]

    def integral(self, term: Term) -> Floats:
        if term.is_mass_action:
            return self.design[:, self._index[term]]
        return self._cached(term, term.saturates_in and term.half_saturation)

    def error(self, term: Term) -> Floats:
        return self._error @ term.values(self.variables)

    def noise_in_change(self, species: str) -> Floats:
        """The variance that measurement noise gives to each window's change."""
        return self._change.power(2) @ (self._roughness @ self.variables[species]) ** 2

    def noise_in_products(self, terms: list[Term], weights: Floats) -> Floats:
        """What measurement noise adds to the products of the terms' weighted integrals, summed over the windows."""
        noise = self._roughness @ np.column_stack([term.values(self.variables) for term in terms])
        return (noise.T * (weights**2 @ self._integral.power(2))) @ noise

    def _monomial_integrals(self) -> Floats:
        """One small matrix product gives all of a window's integrals, with no design matrix of rows by terms."""
        states = np.column_stack([np.ones(self._integral.shape[1]), *(self.variables[name] for name in self.names)])
        pairs = np.triu_indices(states.shape[1])
        design = np.empty((self._integral.shape[0], len(self.monomials)))
        bounds = self._integral.indptr
        for window, (start, stop) in enumerate(zip(bounds[:-1], bounds[1:], strict=True)):
            inside = states[self._integral.indices[start:stop]]
            design[window] = ((inside.T * self._integral.data[start:stop]) @ inside)[pairs]
        return design


def complete_courses(data: Trajectories, notes: list[str]) -> list[Floats]:
    """Time, species and inputs of each usable experiment, without gaps; of some only, if there are very many rows."""
    typical = min(float(np.diff(data.offsets).mean()), _MOST_ROWS / _FEWEST_EXPERIMENTS)
    count = min(data.experiment_count, _MOST_EXPERIMENTS, int(_MOST_ROWS / typical))
    courses, filled, thinned = [], 0, False
    for experiment in np.linspace(0, data.experiment_count - 1, count).round().astype(int):
        start, stop = data.offsets[experiment : experiment + 2]
        rows = slice(start, stop, max(1, (stop - start) * count // (2 * _MOST_ROWS)))
        course = np.column_stack([data.time[rows], data.values[rows], *(each[rows] for each in data.inputs.values())])
        gaps = np.isnan(course)
        for column in np.flatnonzero(gaps.any(axis=0) & (np.sum(~gaps, axis=0) > 1)):
            known = course[~gaps[:, column]]
            course[:, column] = PchipInterpolator(known[:, 0], known[:, column], extrapolate=False)(course[:, 0])
        complete = ~np.isnan(course).any(axis=1)
        if complete.sum() >= FEWEST_POINTS:
            courses.append(course[complete])
            filled, thinned = filled + gaps[complete].sum(), thinned or rows.step > 1
    if courses and (len(courses) < data.experiment_count or thinned):
        rows_used = sum(map(len, courses))
        notes.append(f"The equations rest on {rows_used:,} time points of {len(courses)} of the experiments.")
    if filled:
        notes.append(f"For the equations, {filled:,} missing values were interpolated within their experiments.")
    return courses


def _operators(time: Floats, windows: int) -> tuple[csr_array, ...]:
    """Change, integral and its error, each (windows, samples); and roughness, (samples, samples)."""
    steps = len(time) - 1
    wanted = steps * np.linspace(0, 1, min(windows, steps // _SHORTEST_WINDOW) + 1) ** _WIDENING
    edges = [0]
    for edge in wanted[1:].round().astype(int):
        edge = max(edge, edges[-1] + _SHORTEST_WINDOW)
        if edge <= steps - _SHORTEST_WINDOW:
            edges.append(edge)
    quadrature = Quadrature(time, np.array(edges), np.diff([*edges, steps]) + 1, confined=False)
    rule = quadrature.over_steps(_STENCIL)
    other = quadrature.over_steps(_STENCIL + 2 if len(time) >= _STENCIL + 2 else min(len(time), _STENCIL) - 2)
    # The two rules differ by a high difference of the samples. Normalised, it passes noise and stops smooth curves.
    gap = other - rule
    norms = np.sqrt(gap.power(2).sum(axis=1))
    roughness = csr_array(gap.multiply(1 / np.where(norms > 0, norms, 1)[:, None]))[np.append(range(steps), steps - 1)]
    return quadrature.change, quadrature.over_windows(rule), quadrature.over_windows(gap), roughness
