"""What the ids in a PEtab problem's formulas mean in terms of `Kinetics`."""

import math

from sbml_boundary.measurements.petab.formulas import parse_formula
from sbml_boundary.measurements.petab.problem import Problem
from sbml_boundary.network.mathematics.expression import Expression, number, replace, symbol
from sbml_boundary.network.mathematics.rate_law import TIME


class Vocabulary:
    """Rules are inlined, a reaction's id is its rate, and a species that stands for its amount is converted."""

    def __init__(self, problem: Problem) -> None:
        kinetics = problem.network.kinetics
        mapping = problem.tables.get("mapping", ())
        self._aliases = {row["petabEntityId"]: row["modelEntityId"] for row in mapping if row["modelEntityId"]}
        own = {*kinetics.initial, *(row["parameterId"] for row in problem.tables["parameter"])}
        own |= {name for row in problem.tables["condition"] for name in (*row.texts, row["targetId"])}
        usual = {"time": symbol(TIME), "t": symbol(TIME), "pi": number(math.pi)}
        meanings = {name: meaning for name, meaning in usual.items() if name not in own}
        meanings |= {process.name: process.rate for process in kinetics.processes if process.is_reaction}
        meanings |= kinetics.assigned
        meanings |= {name: kinetics.value_of(name) * kinetics.volumes[name] for name in kinetics.amounts}
        meanings |= {alias: meanings.get(name) or symbol(name) for alias, name in self._aliases.items()}
        self._meanings = {symbol(name): meaning for name, meaning in meanings.items()}

    def model_id(self, name: str) -> str:
        return self._aliases.get(name, name)

    def translated(self, formula: Expression) -> Expression:
        return replace([formula], self._meanings)[0]

    def read(self, text: str, place: str) -> Expression:
        return self.translated(parse_formula(text, place))
