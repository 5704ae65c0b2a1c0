"""Which of a PEtab problem's readings are one species up to a factor, and those readings as concentrations."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sbml_boundary.common.arrays import Integers
from sbml_boundary.errors import NeedsFitTest, listing
from sbml_boundary.measurements.measurements import Measurements
from sbml_boundary.network.mathematics.calculus import differentiate, proportion
from sbml_boundary.network.mathematics.expression import ONE, Expression, nodes, replace, symbol, with_values
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.network.network import Network


@dataclass(frozen=True, eq=False)
class Stretch:
    """The readings of one period of one experiment, with the constants that hold then."""

    label: str
    rows: Integers
    formulas: dict[str, Expression]  # in the estimated parameters
    values: dict[str, float]  # at their nominal values


class _Unusable(Exception):
    """Why an observable is not one species up to a scale factor."""


class SpeciesReader:
    def __init__(self, network: Network, readings: Measurements) -> None:
        self._network, self._readings = network, readings
        kinetics = network.kinetics
        self._ruled = {
            kinetics.assigned[name]: symbol(name) for name in network.observable if name in kinetics.assigned
        }
        self._used: dict[str, str] = {}
        self._unusable: dict[str, str] = {}
        self._scales: dict[str, set[frozenset[str]]] = {}  # species -> the estimated parameters of each of its scales

    @property
    def species(self) -> list[str]:
        return list(self._scales)

    @property
    def on_estimated_scales(self) -> list[str]:
        return [name for name, scales in self._scales.items() if any(scales)]

    @property
    def on_several_scales(self) -> list[str]:
        return [name for name, scales in self._scales.items() if len(scales) > 1]

    def table(self, stretch: Stretch) -> pd.DataFrame:
        """The usable readings: time, species and value."""
        readings, rows = self._readings, stretch.rows
        species, factors = np.full(len(rows), "", dtype=object), np.full(len(rows), np.nan)
        for position in np.unique(readings.observable[rows]):
            observable, own = readings.observables[position], readings.observable[rows] == position
            try:
                name, factor = self._single_species(observable.formula, stretch)
            except _Unusable as reason:
                self._unusable[observable.name] = f"{observable.name} {reason}"
                continue
            species[own], factors[own] = name, factor
            self._used[observable.name] = f"{observable.name} as {name}" + f" (divided by {factor:.4g})" * (factor != 1)
        table = {"time": readings.time[rows], "species": species, "value": readings.value[rows] / factors}
        return pd.DataFrame(table).dropna()

    def notes(self) -> list[str]:
        reasons = "; ".join(list(self._unusable.values())[:20])
        if not self._used:
            raise NeedsFitTest(
                f"no observable is one species up to a scale factor: {reasons}" if reasons else "it has no time courses"
            )
        notes = [f"Observables used: {listing(self._used.values(), 40)}."]
        if reasons:
            notes.append(f"Observables that are not one species up to a scale factor were left out: {reasons}.")
        if several := self.on_several_scales:
            notes.append(
                f"Measured on several scales, and aligned by their estimated nominal values: {listing(several)}. "
                "An error in those can look like a hidden driver."
            )
        return notes

    def _single_species(self, formula: Expression, stretch: Stretch) -> tuple[str, float]:
        if len(formula.symbols.intersection(self._network.kinetics.state)) > 1 or formula in self._ruled:
            formula = replace([formula], self._ruled)[0]
        constants = {name: x for name, x in stretch.values.items() if name not in self._network.kinetics.switched}
        for name in sorted(name for name in formula.symbols if math.isnan(constants.get(name, 0.0))):
            raise _Unusable(f"needs {name}, which has no nominal value")
        plain = with_values([formula], constants)[0]
        moving = sorted("time" if name == TIME else name for name in plain.symbols)
        if not plain.symbols.intersection(self._network.observable):
            raise _Unusable("involves no species that changes")
        if len(moving) > 1:
            is_ratio = any(node.operation == "divide" and node.operands[1].symbols for node in nodes([plain]))
            raise _Unusable(f"{'is a ratio of' if is_ratio else 'combines'} {listing(moving)}")
        (name,) = moving
        if (factor := proportion(plain, name)) is None:
            is_linear = differentiate([plain], {name: ONE})[0].is_number
            raise _Unusable(f"{'adds an offset to' if is_linear else 'is not proportional to'} {name}")
        if not math.isfinite(factor.value):
            raise _Unusable(f"has the scale factor {factor.value}")
        slope = differentiate([formula], {name: ONE})[0]
        estimated = (stretch.formulas[each].symbols for each in slope.symbols if each in stretch.formulas)
        self._scales.setdefault(name, set()).add(frozenset().union(*estimated))
        return name, factor.value
