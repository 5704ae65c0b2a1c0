"""One fitting problem. Nothing in it tells whether it came from tables or from PEtab."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sbml_boundary.common.arrays import Booleans
from sbml_boundary.inference.problem.points import Points
from sbml_boundary.inference.problem.unknowns import CONSTANT, SCALE, Unknown, Unknowns
from sbml_boundary.measurements.measurements import Measurements
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.calculus import differentiate
from sbml_boundary.network.mathematics.expression import ONE, ZERO, Expression
from sbml_boundary.simulation.conditions.stages import Stage, stages_of


@dataclass(frozen=True, eq=False)
class Problem:
    kinetics: Kinetics
    data: Measurements  # its formulas and conditions hold the names of the unknowns
    points: Points
    unknowns: Unknowns
    known: dict[str, float]  # the values of parameters that are no unknowns, where they override the model's
    noise_parameters: frozenset[str] = frozenset()  # those in noise formulas that are estimated
    placeholders: tuple[str, ...] = ()  # zeros and named whole stoichiometries that are held
    log_prior: float = 0.0  # of this way to read the data, where there are several
    notes: tuple[str, ...] = ()
    worked_out: tuple[tuple[Stage, ...], ...] = ()  # the `stages`, where they follow quickly from another problem's

    @cached_property
    def stages(self) -> tuple[tuple[Stage, ...], ...]:
        """For each experiment; the free symbols are the unknowns' names."""
        names, experiments = self.unknowns.names, self.data.experiments
        return self.worked_out or tuple(stages_of(self.kinetics, each, self.known, names) for each in experiments)

    @cached_property
    def formulas(self) -> tuple[Expression, ...]:
        return tuple(each.formula for each in self.data.observables)

    @cached_property
    def measured(self) -> frozenset[str]:
        """The species that some reading depends on, alone or in a sum."""
        return frozenset(self.kinetics.state) & frozenset().union(*(each.symbols for each in self.formulas))

    @property
    def read_by(self) -> dict[str, int]:
        """Species -> the observable with the most points that is that species alone, up to a factor and an offset."""
        return {species: observable for species, (observable, _) in self._direct.items()}

    @property
    def units(self) -> dict[str, Expression]:
        """Species -> that factor.

        Paths are held in the readings' units: with the scale on the readings, the linearised fit could copy the data
        through it.
        """
        return {species: factor for species, (_, factor) in self._direct.items()}

    @cached_property
    def scales_of_sums(self) -> Booleans:
        """(points, unknowns): the scales of readings that are in no unit of a path."""
        in_paths = frozenset().union(*(each.symbols for each in self.units.values()))
        is_scale = [each.kind == SCALE and not each.unit and each.name not in in_paths for each in self.unknowns.each]
        return np.outer(~self.points.logarithmic, is_scale)

    def given_value(self, column: int) -> float:
        """Of an unknown, wherever its prior has been centred since."""
        each = self.unknowns.each[column]
        if (
            each.kind == CONSTANT
            and (given := self.known.get(each.name, self.kinetics.constants.get(each.name))) is not None
        ):
            return given
        return float(self.unknowns.centre[0, column] + each.unit * each.first) * math.exp(each.first * (not each.unit))

    def with_priors(self, unknowns: Sequence[Unknown]) -> Problem:
        """For the same unknowns, in the same order."""
        return replace(self, unknowns=Unknowns(unknowns, len(self.stages)), worked_out=self.stages)

    @cached_property
    def _direct(self) -> dict[str, tuple[int, Expression]]:
        variables, found = frozenset(self.kinetics.variables), {}
        steady = {*self.unknowns.names, *self.stages[0][0].constants}
        counts = np.bincount(self.points.observable, minlength=len(self.formulas))
        for observable in np.argsort(counts, kind="stable")[np.sort(counts) > 0].tolist():
            formula = self.formulas[observable]
            if len(read := formula.symbols & variables) == 1 and (species := min(read)) in self.kinetics.state:
                factor = differentiate([formula], {species: ONE})[0]
                if factor is not ZERO and factor.symbols <= steady:
                    found[species] = observable, factor
        return found
