"""One fitting problem, the same whether it came from tables or from PEtab."""

from __future__ import annotations

from dataclasses import dataclass

from sbml_boundary.inference.fit.problem.points import Points
from sbml_boundary.inference.fit.problem.unknowns import Unknowns
from sbml_boundary.measurements.measurements import Measurements
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import Expression
from sbml_boundary.simulation.conditions.stages import Stage


@dataclass(frozen=True, eq=False)
class Problem:
    kinetics: Kinetics
    data: Measurements
    points: Points
    unknowns: Unknowns
    stages: tuple[tuple[Stage, ...], ...]  # for each experiment; the free symbols are the unknowns' names
    # Species -> what turns the model's unit into that of its readings, in the unknowns. Paths are held in the
    # readings' units: with the scale on the readings, the linearised fit could copy the data through it.
    units: dict[str, Expression]
    formulas: tuple[Expression, ...]  # for each observable, with the species in those units
    read_by: dict[str, int]  # species -> an observable that is that species and nothing else
    notes: tuple[str, ...] = ()

    @property
    def measured(self) -> frozenset[str]:
        """The species that some reading depends on, alone or in a sum."""
        return frozenset(self.kinetics.state) & frozenset().union(*(each.symbols for each in self.formulas))
