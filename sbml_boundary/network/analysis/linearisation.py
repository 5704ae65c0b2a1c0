"""Rates of change and their Jacobian, at any state."""

from collections.abc import Sequence

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.calculus import differentiate
from sbml_boundary.network.mathematics.expression import ONE, Expression, with_values


class Linearisation:
    """A point holds the values of `Kinetics.variables` along its first axis. What is not finite counts as zero."""

    def __init__(self, kinetics: Kinetics, assigned: Sequence[str] = ()) -> None:
        """Species that rules set get further rows, but no columns, if named in `assigned`."""
        rates = with_values([kinetics.rate_of(name) for name in (*kinetics.state, *assigned)], kinetics.constants)
        places: list[tuple[int, int]] = []
        slopes: list[Expression] = []
        for column, name in enumerate(kinetics.state):
            rows = [row for row, rate in enumerate(rates) if name in rate.symbols]
            places += [(row, column) for row in rows]
            slopes += differentiate([rates[row] for row in rows], {name: ONE})
        self._shape = len(rates), len(kinetics.state)
        self._rows, self._columns = np.array(places, dtype=int).reshape(-1, 2).T
        self._rates = kinetics.program(rates)
        self._slopes = kinetics.program(slopes)

    def rates(self, point: Floats, time: float = 0.0) -> Floats:
        return _finite(self._rates.stacked(*point, time))

    def jacobian(self, point: Floats, time: float = 0.0) -> Floats:
        return self._matrix(_finite(self._slopes.stacked(*point, time)))

    def stiffest_jacobian(self, points: Floats, time: float) -> Floats:
        """Among points in columns, the Jacobian of the one where a variable relaxes fastest."""
        slopes = _finite(self._slopes.stacked(*points, time))
        stiffest = np.abs(slopes[self._rows == self._columns]).max(axis=0, initial=0).argmax()
        return self._matrix(slopes[:, stiffest])

    def _matrix(self, slopes: Floats) -> Floats:
        matrix = np.zeros(self._shape)
        matrix[self._rows, self._columns] = slopes
        return matrix


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)
