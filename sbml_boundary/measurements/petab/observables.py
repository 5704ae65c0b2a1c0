"""The observable table, with the placeholders that each row of the measurement table fills in."""

import math
import re
from typing import Literal, cast

from sbml_boundary.errors import InputError
from sbml_boundary.measurements.measurements import Observable, Scale
from sbml_boundary.measurements.petab.formulas import parse_formula
from sbml_boundary.measurements.petab.parameters import SCALES
from sbml_boundary.measurements.petab.problem import Problem
from sbml_boundary.measurements.petab.rows import Row, by_id
from sbml_boundary.measurements.petab.vocabulary import Vocabulary
from sbml_boundary.network.mathematics.calculus import proportion
from sbml_boundary.network.mathematics.expression import Expression, number, replace, symbol
from sbml_boundary.network.mathematics.rate_law import TIME

_DISTRIBUTIONS = [prefix + law for prefix in ("", "log-", "log10-") for law in ("normal", "laplace")]
_PLACEHOLDER = re.compile(r"(observable|noise)Parameter([1-9]\d{0,3})_\w+")


class Observables:
    """`found` has each distinct pair of formula and noise formula once. Noise that is a number is a reading's error."""

    def __init__(self, problem: Problem, words: Vocabulary) -> None:
        self._version, self._kinetics, self._words = problem.version, problem.network.kinetics, words
        self._rows = by_id(problem.tables["observable"], "observableId")
        self._parsed: dict[tuple[str, str], Expression] = {}
        self._positions: dict[tuple[str, Expression, Expression | None], int] = {}
        self._filled: dict[tuple[str, str, str], tuple[int, float]] = {}
        self.found: list[Observable] = []
        self.definitions: list[Row] = []  # of each that was found

    def of(self, reading: Row) -> tuple[int, float]:
        """The reading's position in `found`, and its error or NaN."""
        key = (reading["observableId"], reading["observableParameters"], reading["noiseParameters"])
        if key not in self._filled:
            self._filled[key] = self._fill(reading)
        return self._filled[key]

    def _fill(self, reading: Row) -> tuple[int, float]:
        if (row := self._rows.get(name := reading["observableId"])) is None:
            raise InputError(f"{reading.place('observableId')}: the observable table has no '{name}'. Add it.")
        written = self._formula(row, "observableFormula")
        spread = self._formula(row, "noiseFormula")
        if name not in self._kinetics.initial and name not in self._kinetics.assigned:
            spread = replace([spread], {symbol(name): written})[0]
        overrides = self._overrides(row, reading, written.symbols | spread.symbols)
        formula, size = map(self._words.translated, replace([written, spread], overrides))
        unknown = size.is_number or any(overrides.get(symbol(each)) is number(math.nan) for each in spread.symbols)
        noise = None if unknown else size
        if (name, formula, noise) not in self._positions:
            self._positions[name, formula, noise] = len(self.found)
            self.found.append(self._observable(row, formula, noise))
            self.definitions.append(row)
        return self._positions[name, formula, noise], size.value if size.is_number and size.value > 0 else math.nan

    def _formula(self, row: Row, column: str) -> Expression:
        if (key := (row["observableId"], column)) not in self._parsed:
            self._parsed[key] = parse_formula(row[column] or "nan", row.place(column))
        return self._parsed[key]

    def _overrides(self, row: Row, reading: Row, used: frozenset[str]) -> dict[Expression, Expression]:
        if self._version == 1:
            matches = filter(None, map(_PLACEHOLDER.fullmatch, sorted(used)))
            places = [(match[0], match[1], int(match[2]) - 1) for match in matches]
        else:
            kinds = ("observable", "noise")
            places = [(name, kind, k) for kind in kinds for k, name in enumerate(row.items(f"{kind}Placeholders"))]
        overrides = {}
        for name, kind, position in places:
            given, place = reading.items(f"{kind}Parameters"), reading.place(f"{kind}Parameters")
            if position >= len(given) and (given or kind == "observable"):
                raise InputError(f"{place}: no value for the placeholder {name}. Add it, after a ';'.")
            overrides[symbol(name)] = parse_formula(given[position] if given else "nan", place)
        return overrides

    def _observable(self, row: Row, formula: Expression, noise: Expression | None) -> Observable:
        prefix, _, law = row.choice("noiseDistribution", _DISTRIBUTIONS).rpartition("-")
        scale = cast(Scale, prefix or row.choice("observableTransformation", SCALES))
        moving = formula.symbols & {TIME, *self._kinetics.variables}
        read = [name for name in self._kinetics.state if moving == {name} and proportion(formula, name)]
        distribution = cast(Literal["normal", "laplace"], law)
        species = read[0] if read else None
        return Observable(row["observableId"], formula, species, noise=noise, scale=scale, distribution=distribution)
