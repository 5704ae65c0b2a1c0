"""Works a model's initial assignments out again, after some of its values have been changed."""

import math
from collections.abc import Collection, Mapping

from sbml_boundary.errors import InputError
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import Expression, children_first, number, replace, symbol
from sbml_boundary.network.mathematics.rate_law import TIME


def starting_values(
    kinetics: Kinetics,
    values: Mapping[str, float],
    free: Collection[str],
    changes: Mapping[str, Expression],
    time: float = 0.0,
) -> dict[str, Expression]:
    """Every variable and constant at the start, in the `free` symbols. Each argument overrides those before it.

    In a change, its own target means the value that it replaces.
    """
    definitions = {name: number(value) for name, value in kinetics.initial.items()} | kinetics.initial_formulas
    definitions |= {name: number(v) for name, v in values.items() if not (math.isnan(v) and name in definitions)}
    definitions |= {name: symbol(name) for name in free}
    for name, change in changes.items():
        definitions[name] = replace([change], {symbol(name): definitions.get(name, symbol(name))})[0]

    def needs(name: str) -> list[str]:
        return sorted(other for other in definitions[name].symbols if other != name and other in definitions)

    meanings = {symbol(TIME): number(time)}
    for name in children_first(definitions, needs):
        if any(symbol(other) not in meanings for other in needs(name)):
            raise InputError(f"The conditions define the starting value of {name} through itself. Break the circle.")
        meanings[symbol(name)] = replace([definitions[name]], meanings)[0]
    return {name: meanings[symbol(name)] for name in definitions}
