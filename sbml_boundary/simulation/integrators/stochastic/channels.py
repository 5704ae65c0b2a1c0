"""Reactions as sources of noise. A net rate law hides two opposite streams of events, and both of them are noisy."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats
from sbml_boundary.network.kinetics import Kinetics, Process
from sbml_boundary.network.mathematics.expression import ZERO, Expression, apply, nodes, number, total, with_values
from sbml_boundary.network.mathematics.rate_law import TIME

Difference = tuple[Expression, Expression]
_MAX_WAYS = 8
_TRACE = 1e-12
_MOSTLY = 0.75  # some random states overdraw a total that the model takes for granted, and turn a rate negative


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
    (rate,) = with_values([process.rate], kinetics.constants)
    if not process.is_reaction:
        return Channel(process, rate, ZERO)

    def values(expression: Expression, without: Sequence[str] = ()) -> Floats:
        scarce = np.where(np.isin(kinetics.variables, without)[:, None], _TRACE * points, points)
        return np.nan_to_num(kinetics.program([expression]).stacked(*scarce, 0.0)[0])

    products = [name for name, effect in process.effects.items() if values(effect).mean() > 0]
    reactants = [name for name in process.effects if name not in products]
    net = values(rate)
    minority = min((net < 0).mean(), (net > 0).mean())
    reverses = bool(minority > 1 - _MOSTLY)
    # k A (total - B) is a difference too, and the reversible flag is often left at its default. So go by behaviour:
    # a true backward rate goes on without the reactants, and falls without the products.
    for forward, backward in _differences(rate):
        usual = values(backward)
        positive = _mostly(values(forward) >= 0) and _mostly(usual >= 0)
        if positive and _mostly(values(backward, reactants) >= 1e-3 * usual) and usual.any():
            needs_products = _mostly(values(backward, products) <= usual / 2)
            stated = process.reversible or bool(reactants and products)
            if reverses or stated and (needs_products or not products):
                return Channel(process, forward, backward)
    return Channel(process, rate, ZERO, unsplit=reverses or process.reversible and bool(minority))


def _mostly(holds: Booleans) -> bool:
    return bool(holds.mean() > _MOSTLY)


def _differences(rate: Expression) -> list[Difference]:
    """Ways of writing `rate` as one expression minus another, the outermost differences first."""
    found: dict[Expression, list[Difference]] = {}

    def some_way(node: Expression, position: int) -> Difference:
        whole = (ZERO, -node) if _is_negated(node) else (node, ZERO)
        return (found[node] or [whole])[position]

    for node in nodes([rate]):
        first, last = (node.operands or (node,))[0], (node.operands or (node,))[-1]
        match node.operation:
            case "add" | "subtract":
                gains, losses = _signed_terms(node)
                # Isoenzymes add up, each with a difference of its own.
                (a, b), (c, d) = some_way(first, -1), some_way(last, -1)
                ways = [(total(gains), total(losses)), (a + c, b + d) if node.operation == "add" else (a + d, b + c)]
            case "multiply":
                ways = [_scaled(way, last) for way in found[first]] + [_scaled(way, first) for way in found[last]]
            case "divide":
                ways = [(forward / last, backward / last) for forward, backward in found[first]]
            case "if":
                (a, b), (c, d) = (some_way(branch, 0) for branch in node.operands[1:])
                ways = [(apply("if", first, a, c), apply("if", first, b, d))]
            case _:
                ways = []
        found[node] = [way for way in dict.fromkeys(ways) if ZERO not in way][:_MAX_WAYS]
    return found[rate]


def _scaled(way: Difference, factor: Expression) -> Difference:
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
