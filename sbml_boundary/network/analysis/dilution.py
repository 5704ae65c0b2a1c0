"""Reactions and clamps govern amounts, so the concentrations in a compartment fall as it grows."""

import dataclasses
from collections.abc import Mapping, Sequence

from sbml_boundary.network.kinetics import Kinetics, Process
from sbml_boundary.network.mathematics.calculus import differentiate
from sbml_boundary.network.mathematics.expression import (
    ONE,
    STEPWISE,
    ZERO,
    Expression,
    children_first,
    nodes,
    replace,
    symbol,
    total,
)
from sbml_boundary.network.mathematics.rate_law import TIME


def with_dilution(kinetics: Kinetics, causes: Sequence[Process]) -> Kinetics:
    """Adds dc/dt = -c V'/V for the growth V' that `causes` bring. A clamped species that is diluted becomes a variable.

    A rate rule on a concentration states all of its change, so it gets no such term.
    """
    ruled = {name for each in kinetics.processes if each.is_rule for name in each.effects} - kinetics.amounts
    dilutions: list[Process] = []
    for size, species in compartments(kinetics).items():
        growth = total(differentiate([size], each.effects)[0] * each.rate for each in (*causes, *dilutions))
        if growth is not ZERO:
            dilutions += [
                Process(f"dilution of {name}", symbol(name) * growth / size, {name: -ONE})
                for name in species
                if name not in ruled
            ]
    changing = {*kinetics.state, *(name for each in dilutions for name in each.effects)}
    state = tuple(dict.fromkeys(name for name in (*kinetics.volumes, *kinetics.state) if name in changing))
    switched = [name for name in kinetics.switched if name not in changing]
    kinetics = dataclasses.replace(
        kinetics, state=state, switched=tuple(switched), processes=(*kinetics.processes, *dilutions)
    )
    clamped = [name for name in suddenly_diluted(kinetics) if name not in kinetics.variables]
    return dataclasses.replace(kinetics, switched=(*switched, *clamped))


def compartments(kinetics: Kinetics) -> dict[Expression, list[str]]:
    """Each size, and the species in it that no assignment rule sets. A size follows those whose species it reads."""
    held: dict[Expression, list[str]] = {}
    for name, size in kinetics.volumes.items():
        if name in kinetics.initial:
            held.setdefault(size, []).append(name)
    order = children_first(held, lambda size: [other for other in held if not size.symbols.isdisjoint(held[other])])
    return {size: held[size] for size in order}


def suddenly_diluted(kinetics: Kinetics) -> list[str]:
    """The species whose compartment an event or a step in its rule can resize."""
    jumping = {name for event in kinetics.events for name in event.assignments}
    steps = set(volume_steps(kinetics))
    found: list[str] = []
    for size, species in compartments(kinetics).items():
        if size.symbols & {*jumping, *found} or not steps.isdisjoint(nodes([size])):
            found += species
    return found


def volume_steps(kinetics: Kinetics) -> list[Expression]:
    """The comparisons and roundings in compartments' rules whose value can change during an experiment."""
    moving = {TIME, *kinetics.variables}
    return [
        node
        for node in nodes(compartments(kinetics))
        if node.operation in STEPWISE and node.operation not in ("and", "or", "xor", "not") and node.symbols & moving
    ]


def diluted(
    sizes: Mapping[Expression, list[str]],
    earlier: Mapping[str, Expression],
    changes: Mapping[str, Expression],
    steps_before: Mapping[Expression, Expression],
    steps_after: Mapping[Expression, Expression],
) -> dict[str, Expression]:
    """`earlier` assignments, then `changes`, and c V(before) / V(after) in each of the `compartments` that they resize.

    The last two give the `volume_steps` their values on each side, since at the step itself they have only one.
    """

    def size_with(
        size: Expression, values: Mapping[str, Expression], steps: Mapping[Expression, Expression]
    ) -> Expression:
        return replace([size], {**steps, **{symbol(name): values[name] for name in size.symbols & values.keys()}})[0]

    found = {**earlier, **changes}
    for size, species in sizes.items():
        before, after = size_with(size, earlier, steps_before), size_with(size, found, steps_after)
        if after is not before:
            found |= {name: found.get(name, symbol(name)) * before / after for name in species}
    return found
