"""Tables say nothing of what is known, so every constant, start and unit is open, each about the model's value."""

import math
from dataclasses import replace

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import listing
from sbml_boundary.inference.problem.constants import start_of
from sbml_boundary.inference.problem.points import Points
from sbml_boundary.inference.problem.problem import Problem
from sbml_boundary.inference.problem.unknowns import CONSTANT, NORMAL, OFFSET, SCALE, START, Unknown, Unknowns
from sbml_boundary.inference.statistics import priors
from sbml_boundary.measurements.measurements import Measurements, Period
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.calculus import proportion
from sbml_boundary.network.mathematics.expression import ZERO, Expression, symbol, with_values
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.simulation.conditions.stages import stages_of

# When the readings hint at another reading of the problem. Each is a share of their size, or a fold.
_ABOVE_ZERO, _UNDER_WAY, _FAR_FOR_MOST, _FAR_FOR_ONE = 0.1, 0.8, 2.0, 7.0
_BELOW_ZERO = 0.3  # of the readings' size: noise does not take an amount so far
_OPENED = "Readings that the model starts at zero begin well above it, so a starting amount was fitted for {} too."
_OTHER_UNITS = "The readings of {} seem not to be in the model's units, so a scale was fitted for each."


def opened_problems(kinetics: Kinetics, data: Measurements, points: Points, constants: list[Unknown]) -> list[Problem]:
    """The problem as given, and one more if the readings start far from the model's values.

    They may then be in other units, or the model's starts may be placeholders, so the evidence has to decide.
    """
    given = _Opening(kinetics, data, points, constants)
    ratios = {k: abs(math.log(each)) for k, each in enumerate(given.ratios) if each > 0}
    ratios = {k: ratio for k, ratio in ratios.items() if not data.observables[k].arbitrary}
    most = bool(ratios) and np.median(list(ratios.values())) > math.log(_FAR_FOR_MOST)
    far = [
        k
        for k, each in enumerate(data.observables)
        if not each.arbitrary and (most or ratios.get(k, 0) > math.log(_FAR_FOR_ONE))
    ]
    if not far:
        return [given.problem()]
    marked = tuple(replace(each, arbitrary=each.arbitrary or k in far) for k, each in enumerate(data.observables))
    other = _Opening(kinetics, replace(data, observables=marked), points, constants).problem()
    note = _OTHER_UNITS.format(listing(data.observables[k].name for k in far))
    return [given.problem(), replace(other, notes=(note, *other.notes), log_prior=math.log(priors.OTHER_UNITS))]


class _Opening:
    def __init__(self, kinetics: Kinetics, data: Measurements, points: Points, constants: list[Unknown]) -> None:
        self.kinetics, self.data, self.points, self.unknowns = kinetics, data, points, list(constants)
        self.sizes, self.several = points.sizes(len(data.observables)), float(len(data.experiments) > 1)
        stages = [stages_of(kinetics, each, {}, ())[0] for each in data.experiments]
        self.starts = [{k: v.value for k, v in (each.constants | each.resets).items()} for each in stages]
        formulas = [each.formula for each in data.observables]
        self.modelled = np.array([[x.value for x in with_values(formulas, each | {TIME: 0.0})] for each in self.starts])
        self.first: Floats = np.full(self.modelled.shape, np.nan)  # what was read at the very start
        at_start = points.time == np.array([each.start for each in stages])[points.experiment]
        self.first[points.experiment[at_start], points.observable[at_start]] = points.rough[at_start]
        amounts = [abs(self.starts[0][name]) for name in kinetics.state if abs(self.starts[0][name]) > 0]
        self.typical = float(np.median(amounts)) if amounts else 1.0
        usable = (self.modelled > 0) & (self.first > _ABOVE_ZERO / 2 * self.sizes)
        pairs = zip(self.first.T, self.modelled.T, usable.T, strict=True)
        self.ratios = [float(np.median(y[ok] / x[ok])) if ok.any() else math.nan for y, x, ok in pairs]

    def problem(self) -> Problem:
        kinetics, data = self.kinetics, self.data
        observables, scales, read_by = [], [], dict[str, int]()
        for k, each in enumerate(data.observables):
            scale = self._scale(k)
            offset = Unknown(
                f"offset of {each.name}", OFFSET, 0.0, 1.0, (priors.OFFSET,), unit=self.sizes[k], freedom=NORMAL
            )
            formula = symbol(scale.name) * each.formula
            self.unknowns += [scale, offset] if each.scale == "lin" else [scale]
            observables.append(replace(each, formula=formula + symbol(offset.name) if each.scale == "lin" else formula))
            scales.append(scale)
            for species in each.formula.symbols & {*kinetics.state}:
                factor = proportion(each.formula, species)
                if factor and factor.symbols <= kinetics.structural and (self.points.observable == k).any():
                    read_by.setdefault(species, k)

        zeros = [name for name in kinetics.state if not any(each[name] for each in self.starts)]
        opened = [name for name in zeros if self._is_under_way(read_by.get(name))]
        changes: list[dict[str, Expression]] = [dict(each.periods[0].changes) for each in data.experiments]
        set_by_conditions = self._set_by_conditions()
        for species in kinetics.state:
            observable = read_by.get(species)
            if (
                observable is not None
                and species not in set_by_conditions
                and (self.first[:, observable] > -np.inf).any()
            ):
                start = self._read_start(species, observable, scales[observable])
                for first in changes:
                    first[species] = start
            elif species in opened:
                size = (
                    priors.BASAL_SHARE * self.typical
                    if observable is None
                    else self._level(observable, scales[observable])
                )
                self.unknowns.append(self._start(start_of(species), size, priors.VAGUE_SPREAD))
                for first in changes:
                    first[species] = symbol(start_of(species))
            elif species not in zeros:
                factor_on = self._start(f"factor on the {start_of(species)}", 1.0, 0.0)
                if self._is_estimated(species):  # as dose / V is, and a shared factor would only hide V
                    factor_on = replace(factor_on, spread=0.0, components=())
                self.unknowns.append(factor_on)
                for first in changes:
                    first[species] = first.get(species, symbol(species)) * symbol(self.unknowns[-1].name)
        names = {each.name for each in self.unknowns}
        for first in changes:
            first |= {name: symbol(start_of(name)) for name in kinetics.switched if start_of(name) in names}

        experiments = tuple(
            replace(each, periods=(Period(each.periods[0].start, first), *each.periods[1:]))
            for each, first in zip(data.experiments, changes, strict=True)
        )
        described = replace(data, observables=tuple(observables), experiments=experiments)
        opened = [name for name in opened if name not in read_by or np.isnan(self.first[:, read_by[name]]).all()]
        notes = (_OPENED.format(listing(opened)),) * bool(opened)
        return Problem(kinetics, described, self.points, Unknowns(self.unknowns, len(experiments)), {}, notes=notes)

    def _scale(self, k: int) -> Unknown:
        """Its part that differs between experiments is a gain: that of a gel, or what a series was divided by."""
        observable = self.data.observables[k]
        name, gain = f"scale of {observable.name}", priors.ARBITRARY_GAIN if observable.arbitrary else priors.GAIN
        scale = Unknown(name, SCALE, 1.0, 1.0, (priors.CALIBRATION,), self.several, (gain,))
        if not observable.arbitrary:
            return replace(scale, freedom=NORMAL)
        if self.ratios[k] > 0:  # the model's start anchors it
            return replace(scale, centre=self.ratios[k], components=(priors.STARTS,))
        return replace(scale, centre=self.sizes[k] / self.typical, spread=priors.VAGUE_SPREAD, components=())

    def _read_start(self, species: str, k: int, scale: Unknown) -> Expression:
        """Any experiment may have been dosed, so each starts where it was read, in the unit of the readings."""
        unread, name = np.isnan(self.first[:, k]), start_of(species)
        centre = np.where(unread, np.nan_to_num(self.modelled[:, k]) * scale.centre, self.first[:, k])
        own = np.where(unread, priors.UNREAD_START_SPREAD, 1.0) * (
            centre != 0
        )  # an exact zero says that there was none
        is_amount = self.points.rough[self.points.observable == k].min() > -_BELOW_ZERO * self.sizes[k]
        start = Unknown(name, START, centre, 0.0, own=own, unit=self.sizes[k], freedom=NORMAL, is_amount=is_amount)
        self.unknowns.append(start)
        factor = proportion(self.data.observables[k].formula, species) or ZERO
        return symbol(name) / (symbol(scale.name) * factor)

    def _start(self, name: str, centre: float, spread: float) -> Unknown:
        components = () if spread else (priors.STARTS,)
        return Unknown(name, START, centre, spread or 1.0, components, self.several, (priors.START_VARIATION,))

    def _is_estimated(self, species: str) -> bool:
        first = self.data.experiments[0].periods[0].changes
        formula = first.get(species) or self.kinetics.initial_formulas.get(species, ZERO)
        return any(each.kind == CONSTANT and each.name in formula.symbols - first.keys() for each in self.unknowns)

    def _level(self, k: int, scale: Unknown) -> float:
        return float(self.sizes[k] / scale.centre)

    def _set_by_conditions(self) -> set[str]:
        """The species whose start the data give, directly or through an initial assignment."""
        given = {name for each in self.data.experiments for name in each.periods[0].changes}
        formulas = self.kinetics.initial_formulas
        while (
            more := {name for name, each in formulas.items() if each.symbols & given - self.kinetics.structural} - given
        ):
            given |= more
        return given

    def _is_under_way(self, observable: int | None) -> bool:
        """Whether the readings contradict a zero of the model: this species' own, or half of all such zeros."""
        points = self.points
        if observable is not None:
            rows = np.flatnonzero(points.observable == observable)
            courses = np.split(points.rough[rows], np.flatnonzero(np.diff(points.experiment[rows])) + 1)
            return all(len(each) > 2 and each[0] > _UNDER_WAY * each.max() for each in courses)
        above = [
            np.median(read) > _ABOVE_ZERO * size
            for start, column, size in zip(self.modelled.T, self.first.T, self.sizes, strict=True)
            if not start.any() and len(read := column[~np.isnan(column)])
        ]
        return any(above) and 2 * sum(above) >= len(above)
