"""Which of a model's constants are estimated where no table of parameters says so, and about what values."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

from sbml_boundary.inference.fit.problem.unknowns import CONSTANT, Unknown
from sbml_boundary.inference.fit.statistics import priors
from sbml_boundary.measurements.measurements import Measurements
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import STEPWISE, Expression, children_first, nodes, replace, symbol
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.simulation.conditions.stages import stages_of

_COMPARISONS = ("lt", "leq")


def start_of(name: str) -> str:
    return f"start of {name}"


def open_constants(kinetics: Kinetics, data: Measurements, asked: Collection[str]) -> list[Unknown]:
    """All that the rates, the readings or the starts use. Zeros, volumes and the times of events stay, unless `asked`.

    A constant that an event sets is a variable, so what is estimated is its start.
    """
    derived = {name for name, formula in kinetics.initial_formulas.items() if formula.symbols - kinetics.structural}
    triggers = [event.trigger for event in kinetics.events]
    used = [*(each.rate for each in kinetics.processes), *(each.formula for each in data.observables), *triggers]
    used += [value for event in kinetics.events for value in event.assignments.values()]
    names = frozenset().union(*(each.symbols for each in used))
    meant: dict[Expression, None] = {}
    for experiment in data.experiments:
        for stage in stages_of(kinetics, experiment, {}, kinetics.constants.keys() - derived):
            meanings = {symbol(k): v for k, v in stage.constants.items() if k in names and v is not symbol(k)}
            meant |= dict.fromkeys([*replace(used, meanings), *stage.resets.values()])

    steps = [node for node in nodes(meant) if node.operation in STEPWISE]
    timed = [node for node in steps if TIME in node.symbols and node.operation in ("floor", "ceiling", "eq")]
    timed += [node for node in nodes(triggers) if node.operation in _COMPARISONS and TIME in node.symbols]
    timed += [node for node in nodes(kinetics.volumes.values()) if node.operation in STEPWISE]
    protocol = kinetics.structural.union(*(node.symbols for node in timed)) - {*asked}
    in_laws = frozenset().union(*(each.symbols for each in meant)) - protocol
    thresholds, logarithms = in_laws - _outside(list(meant), STEPWISE), in_laws & _logarithms(list(meant))

    def unknown(name: str, value: float) -> Unknown:
        if name in logarithms:
            return Unknown(name, CONSTANT, 0.0 if math.isnan(value) else value, 1.0, (priors.GUESSES,), unit=1.0)
        if math.isnan(value):
            return Unknown(name, CONSTANT, 1.0, priors.VAGUE_SPREAD)
        if name in thresholds:
            return Unknown(name, CONSTANT, value, priors.SWITCH_SPREAD)
        return Unknown(name, CONSTANT, value, 1.0, (priors.GUESSES,))

    def is_open(name: str, value: float) -> bool:
        return name in in_laws and not math.isinf(value) and (value != 0 or name in logarithms or name in asked)

    found = [unknown(name, value) for name, value in kinetics.constants.items() if is_open(name, value)]
    conditions = {name for each in data.experiments for name in (*each.periods[0].changes, *each.inputs)}
    rates = frozenset().union(*(each.rate.symbols for each in kinetics.processes)) - thresholds - derived - conditions
    starts = {name: kinetics.initial[name] for name in kinetics.switched if name in rates - kinetics.volumes.keys()}
    return found + [unknown(start_of(name), value) for name, value in starts.items() if is_open(name, value)]


def _outside(expressions: Sequence[Expression], operations: Collection[str]) -> frozenset[str]:
    """The names that stand somewhere outside these operations."""
    reached = children_first(expressions, lambda node: () if node.operation in operations else node.operands)
    return frozenset(node.name for node in reached if node.name)


def _logarithms(expressions: Sequence[Expression]) -> frozenset[str]:
    """The names that stand only as terms of an exponent, as in exp(a + b) or 10^a."""
    exponents = {}
    for node in nodes(expressions):
        if node.operation == "exp" or node.operation == "power" and node.operands[0].is_number:
            exponents[node] = children_first(node.operands[-1:], _terms)
    terms = frozenset(each.name for found in exponents.values() for each in found if each.name)
    rest = [each for found in exponents.values() for each in found if each.operands and not _terms(each)]
    masked = replace(expressions, dict.fromkeys(exponents, symbol(TIME)))
    return terms - frozenset().union(*(each.symbols for each in (*masked, *rest)))


def _terms(node: Expression) -> tuple[Expression, ...]:
    negated = node.operation == "multiply" and node.operands[0].value == -1
    return node.operands if node.operation in ("add", "subtract") or negated else ()
