"""The choice of deterministic solver."""

from collections.abc import Sequence
from typing import Protocol

from sbml_boundary.common.arrays import Floats
from sbml_boundary.network.network import Network
from sbml_boundary.simulation.integrators.cvode import Cvode
from sbml_boundary.simulation.integrators.support import needs_own_solver


class Solver(Protocol):
    """Points hold the values of `Kinetics.variables`."""

    def set_accuracy(self, levels: Floats, max_steps: int, looseness: float = 1.0) -> None:
        """Scale the tolerances to each variable's size. `max_steps` applies between two samples."""

    def restart(self, start: Floats) -> None:
        """Events that are due at time zero act on `start`."""

    def advance(self, times: Floats, names: Sequence[str]) -> Floats:
        """Go on from `times[0]`, where the last call ended. Returns a row for each name and a column for each time."""


def solver_for(network: Network) -> Solver:
    if not needs_own_solver(network.kinetics):
        return Cvode(network)
    from sbml_boundary.simulation.integrators.own_solver import OwnSolver

    return OwnSolver(network.kinetics)
