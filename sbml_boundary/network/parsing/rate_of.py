"""Writes out SBML's rateOf: the rate of change of a variable is what the model's own processes give it."""

import dataclasses
import math

from sbml_boundary.network.analysis.starting_values import starting_values
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.calculus import differentiate
from sbml_boundary.network.mathematics.expression import ONE, RATE_OF, Expression, children_first, nodes, replace
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.network.parsing.mathml import uncomputable

_CIRCULAR = uncomputable("a rateOf that depends on itself")


def without_rate_of(kinetics: Kinetics) -> Kinetics:
    if not (calls := _calls(kinetics.formulas)):
        return kinetics
    rates = {name: kinetics.rate_of(name) for name in kinetics.state} | {TIME: ONE}

    def needs(call: Expression) -> list[Expression]:
        return _calls([*call.operands, *(rates[name] for name in sorted(call.symbols & rates.keys()))])

    meanings: dict[Expression, Expression] = {}
    for call in children_first(calls, needs):
        meanings |= {other: _CIRCULAR for other in needs(call) if other not in meanings}
        (argument,) = replace(call.operands, meanings)
        moving = sorted(argument.symbols & rates.keys())
        (rate,) = differentiate([argument], {name: rates[name] for name in moving})
        meanings[call] = replace([rate], meanings)[0]
    kinetics = kinetics.with_replaced(meanings)
    starts = starting_values(kinetics, {}, (), {})
    initial = {name: each.value if each.is_number else math.nan for name, each in starts.items()}
    return dataclasses.replace(kinetics, initial=initial, rewritten=True)


def _calls(formulas: list[Expression]) -> list[Expression]:
    return [node for node in nodes(formulas) if node.operation == RATE_OF]
