"""What an experimenter records from the full state: the observed species and the inputs that the clock controls."""

from collections.abc import Sequence

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.network.analysis.switches import is_timed, scheduled_variables
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import Expression, apply, children_first, total, with_values
from sbml_boundary.network.mathematics.program import Program
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.simulation.integrators.stochastic.channels import Channel


class Readout:
    """Takes the variables at the positions `needs`, and gives rows for the observed species and then `inputs`."""

    def __init__(self, kinetics: Kinetics, observed: Sequence[str], channels: Sequence[Channel]) -> None:
        signals = _timed_signals(kinetics, observed)
        self.inputs = tuple(signals)
        self.rows = len(observed) + len(signals)
        flux = {
            each.process: apply("abs", each.forward) + apply("abs", each.backward)
            for each in channels
            if each.process.is_reaction
        }
        values = with_values([*map(kinetics.value_of, observed), *signals.values()], kinetics.constants)
        diffusion = [
            total(effect * effect * flux[process] for process, effect in kinetics.processes_on(name) if process in flux)
            for name in observed
        ]
        diffusion = with_values(diffusion, kinetics.constants)
        used = frozenset().union(*(each.symbols for each in values + diffusion))
        self.needs = [position for position, name in enumerate(kinetics.variables) if name in used]
        arguments = [*(kinetics.variables[position] for position in self.needs), TIME]
        self._values, self._diffusion = Program(values, arguments), Program(diffusion, arguments)

    def values(self, variables: Floats, times: Floats) -> Floats:
        return self._values.stacked(*variables, times)

    def diffusion(self, variables: Floats, times: Floats) -> Floats:
        """Each observed species' variance per unit of time, if one molecule were one unit of amount."""
        return np.nan_to_num(self._diffusion.stacked(*variables, times))


def _timed_signals(kinetics: Kinetics, observed: Sequence[str]) -> dict[str, Expression]:
    """Whatever enters the observed species' rates and follows the clock alone, under the model's name if it has one."""
    rates = [kinetics.rate_of(name) for name in observed]
    live = frozenset().union(*(rate.symbols for rate in with_values(rates, kinetics.constants)))
    names = {formula: name for name, formula in reversed(kinetics.assigned.items()) if TIME in formula.symbols}
    names = {formula: name for formula, name in names.items() if is_timed(kinetics, formula)}

    def is_signal(node: Expression) -> bool:
        if node in names:
            return True
        below = children_first([node], lambda each: () if each in names else each.operands)
        return is_timed(kinetics, node) and names.keys().isdisjoint(below)

    def timed_operands(node: Expression) -> list[Expression]:
        stop = is_timed(kinetics, node) and is_signal(node)
        return [] if stop else [each for each in node.operands if TIME in each.symbols]

    roots = [rate for rate in rates if TIME in rate.symbols and TIME in live]
    found = [node for node in children_first(roots, timed_operands) if is_timed(kinetics, node) and is_signal(node)]
    unnamed = [node for node in found if node not in names]
    signals = {names[node]: node for node in found if node in names}
    signals |= {f"signal {position}": node for position, node in enumerate(unnamed, 1)}
    return signals | {name: kinetics.value_of(name) for name in scheduled_variables(kinetics) if name in live}
