"""Which of a model's constants are estimated where no table of parameters says so, and about what values."""

import math
from collections.abc import Collection, Sequence

from sbml_boundary.inference.problem.unknowns import CONSTANT, Unknown, hinted
from sbml_boundary.inference.statistics import priors
from sbml_boundary.measurements.measurements import Measurements
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import STEPWISE, Expression, children_first, nodes, replace, symbol
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.simulation.conditions.stages import stages_of

_COMPARISONS = ("lt", "leq")


def start_of(name: str) -> str:
    return f"start of {name}"


def open_constants(kinetics: Kinetics, data: Measurements, asked: Collection[str]) -> tuple[list[Unknown], list[str]]:
    """All that the rates, the readings or the starts use. Volumes and the times of events stay, unless `asked`.

    A constant that an event sets is a variable, so what is estimated is its start. Zeros, and stoichiometries that are
    named and whole, may be meant or may be placeholders. They are given apart, by name.
    """
    derived = {name for name, formula in kinetics.initial_formulas.items() if formula.symbols - kinetics.structural}
    triggers = [event.trigger for event in kinetics.events]
    used = [*(each.rate for each in kinetics.processes), *(each.formula for each in data.observables), *triggers]
    used += (effects := [effect for each in kinetics.processes for effect in each.effects.values()])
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
    sizes = frozenset().union(*(each.symbols for each in (*kinetics.volumes.values(), *kinetics.conversions.values())))
    yields = kinetics.structural & frozenset().union(*(each.symbols for each in effects)) - sizes
    protocol = (kinetics.structural - yields).union(*(node.symbols for node in timed)) - {*asked}
    in_laws = frozenset().union(*(each.symbols for each in meant)) - protocol
    thresholds, logarithms = in_laws - _outside(list(meant), STEPWISE), in_laws & _logarithms(list(meant))

    def unknown(name: str, value: float) -> Unknown:
        if name in logarithms:
            return hinted(name, CONSTANT, 0.0 if math.isnan(value) else value, unit=1.0)
        return (
            hinted(name, CONSTANT, 1.0, spread=priors.VAGUE_SPREAD)
            if math.isnan(value)
            else hinted(name, CONSTANT, value)
        )

    def is_open(name: str, value: float) -> bool:
        is_plain = value == 0 and name not in logarithms or name in yields and value % 1 == 0
        return name in in_laws and not math.isinf(value) and (name in asked or not is_plain)

    found = [unknown(name, value) for name, value in kinetics.constants.items() if is_open(name, value)]
    conditions = {name for each in data.experiments for name in (*each.periods[0].changes, *each.inputs)}
    rates = frozenset().union(*(each.rate.symbols for each in kinetics.processes)) - thresholds - derived - conditions
    starts = {name: kinetics.initial[name] for name in kinetics.switched if name in rates - kinetics.volumes.keys()}
    found += [unknown(start_of(name), value) for name, value in starts.items() if is_open(name, value)]
    # What any experiment sets is a treatment, and zero is then its absence.
    treatments = conditions.union(*(period.changes for each in data.experiments for period in each.periods))
    plain = in_laws - thresholds - treatments - {each.name for each in found}
    return found, [name for name, value in kinetics.constants.items() if name in plain and math.isfinite(value)]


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
