"""Reactions as sources of noise. A net rate law hides two opposite streams of events, and both of them are noisy."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sbml_boundary.arrays import Floats
from sbml_boundary.network.expression import ZERO, Expression, apply, children_first, number, total, with_values
from sbml_boundary.network.kinetics import Kinetics, Process
from sbml_boundary.network.rate_law import TIME


@dataclass(frozen=True)
class Channel:
    """A process whose rate is `forward - backward`. `backward` is zero for one that runs one way."""

    process: Process
    forward: Expression
    backward: Expression
    unsplit: bool = False  # it runs both ways, and the two rates could not be told apart


def split_processes(kinetics: Kinetics, points: Floats) -> list[Channel]:
    """`points` are typical values of the variables, in columns, at which the signs of rates are checked."""
    return [_split(kinetics, process, points) for process in kinetics.processes]


def reference_volume(kinetics: Kinetics) -> float:
    """The size of the compartment with the most changing species. There, one molecule is a concentration of epsilon."""
    volumes = Counter(kinetics.volumes[name] for name in kinetics.state if name in kinetics.volumes)
    return with_values([volumes.most_common(1)[0][0]], kinetics.initial | {TIME: 0.0})[0].value


def _split(kinetics: Kinetics, process: Process, points: Floats) -> Channel:
    def lowest(*expressions: Expression) -> float:
        return float(np.nan_to_num(kinetics.program(expressions).stacked(*points, 0.0)).min())

    (rate,) = with_values([process.rate], kinetics.constants)
    reverses = lowest(rate) < 0
    if not process.is_reaction or not (process.reversible or reverses):
        return Channel(process, rate, ZERO)
    products = {name for name, effect in process.effects.items() if lowest(effect) > 0}
    for forward, backward in _differences(rate):
        if lowest(forward, backward) >= 0 and _is_backward_rate(backward, process, products, reverses):
            return Channel(process, forward, backward)
    one_way = not reverses or lowest(-rate) >= 0 and not any(_differences(rate))
    return Channel(process, rate, ZERO, unsplit=not one_way)


def _is_backward_rate(term: Expression, process: Process, products: set[str], reverses: bool) -> bool:
    """k A (total - B) is a difference too, and SBML marks reactions as reversible unless told otherwise.

    A true backward rate depends on the products and goes on without the reactants.
    """
    if products and products.isdisjoint(term.symbols):
        return False
    without_reactants = dict.fromkeys(process.effects.keys() - products, 0.0)
    return reverses or with_values([term], without_reactants)[0] is not ZERO


def _differences(rate: Expression) -> Iterator[tuple[Expression, Expression]]:
    """The ways of writing `rate` as one expression minus another, splitting one factor at its outermost sum."""
    found: dict[Expression, list[tuple[Expression, Expression]]] = {}
    for node in children_first([rate], lambda node: () if node.operation in ("add", "subtract") else node.operands):
        first, last = (node.operands or (node,))[0], (node.operands or (node,))[-1]
        match node.operation:
            case "add" | "subtract":
                gains, losses = _signed_terms(node)
                ways = [(total(gains), total(losses))] if gains and losses else []
            case "multiply":
                ways = [_scaled(way, last) for way in found[first]] + [_scaled(way, first) for way in found[last]]
            case "divide":
                ways = [(forward / last, backward / last) for forward, backward in found[first]]
            case "if":
                one, other = ((found[branch] or [(branch, ZERO)])[0] for branch in node.operands[1:])
                both = apply("if", first, one[0], other[0]), apply("if", first, one[1], other[1])
                ways = [] if both[1] is ZERO else [both]
            case _:
                ways = []
        found[node] = ways[:8]
    return iter(found[rate])


def _scaled(way: tuple[Expression, Expression], factor: Expression) -> tuple[Expression, Expression]:
    forward, backward = way
    return (backward * -factor, forward * -factor) if _is_negated(factor) else (forward * factor, backward * factor)


def _signed_terms(expression: Expression) -> tuple[list[Expression], list[Expression]]:
    terms: dict[bool, list[Expression]] = {True: [], False: []}
    pending = [(expression, True)]
    while pending:
        node, positive = pending.pop()
        if node.operation in ("add", "subtract"):
            pending += [(node.operands[1], positive == (node.operation == "add")), (node.operands[0], positive)]
        elif _is_negated(node):
            terms[not positive].append(number(-1) * node)
        else:
            terms[positive].append(node)
    return terms[True], terms[False]


def _is_negated(term: Expression) -> bool:
    """Whether a product has an odd count of negative numbers among its factors."""
    negated, pending = False, [term]
    while pending:
        node = pending.pop()
        negated ^= node.is_number and node.value < 0
        pending += node.operands if node.operation in ("multiply", "divide") else ()
    return negated
