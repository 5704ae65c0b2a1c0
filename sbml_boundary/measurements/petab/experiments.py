"""The condition and experiment tables, as periods. Format 1's rules are spelled out here in format 2's terms."""

import math
from collections.abc import Collection

from sbml_boundary.errors import InputError
from sbml_boundary.measurements.measurements import AT_REST, Experiment, Period
from sbml_boundary.measurements.petab.problem import Problem
from sbml_boundary.measurements.petab.rows import Row, by_id
from sbml_boundary.measurements.petab.vocabulary import Vocabulary
from sbml_boundary.network.analysis.starting_values import starting_values
from sbml_boundary.network.mathematics.expression import Expression, replace, symbol

Changes = dict[str, Expression]
_NO_TARGETS = ("conditionId", "conditionName")


class Experiments:
    """Builds the experiment that a row of the measurement table names.

    `starts` has the variables that the parameter table gives a starting value, and that value's own name.
    """

    def __init__(self, problem: Problem, words: Vocabulary, parameters: Collection[str], starts: Changes) -> None:
        self._version, self._kinetics, self._words = problem.version, problem.network.kinetics, words
        self._parameters, self._starts = parameters, starts
        self._cells: dict[str, list[tuple[str, Row, str]]] = {}  # condition -> target, and the cell of its value
        self._periods: dict[str, dict[float, list[Row]]] = {}
        rows = problem.tables["condition"]
        names = {row["conditionId"]: row["conditionName"] for row in rows if self._version == 1}
        self._titles = names if len({*names.values()}) == len(names) else {}
        if self._version == 1:
            for name, row in by_id(rows, "conditionId").items():
                self._cells[name] = [(column, row, column) for column in row.texts if column not in _NO_TARGETS]
            return
        for row in rows:
            cells = self._cells.setdefault(row["conditionId"], [])
            cells += [(row["targetId"], row, "targetValue")] if row["targetValue"] else []
        for row in problem.tables["experiment"]:
            self._periods.setdefault(row["experimentId"], {}).setdefault(row.number("time"), []).append(row)

    def key(self, row: Row) -> tuple[str, ...]:
        if self._version == 1:
            return row["simulationConditionId"], row["preequilibrationConditionId"]
        return (row["experimentId"],)

    def of(self, row: Row) -> Experiment:
        label = " after ".join(filter(None, self.key(row))) or "the model as it is"
        periods = self._format_1(row) if self._version == 1 else self._format_2(row)
        converted = [self._in_concentrations(period, first=period is periods[0]) for period in periods]
        first = Period(periods[0].start, self._starts | converted[0].changes)
        return Experiment(label, (first, *converted[1:]), title=self._titles.get(self.key(row)[0], ""))

    def _format_1(self, row: Row) -> list[Period]:
        changes = self._changes([row], "simulationConditionId")
        if not row["preequilibrationConditionId"]:
            return [Period(0.0, changes)]
        rest = self._changes([row], "preequilibrationConditionId")
        # Species and other variables go on from the steady state unless they are set. Parameters and compartments
        # are what the second condition alone makes them: the model's where it is silent, by initial assignments too.
        lasting = {*self._kinetics.variables, *self._kinetics.volumes}
        before = self._at_start(rest)
        after = self._at_start(
            {name: value for name, value in rest.items() if name in lasting}
            | {name: value for name, value in changes.items() if name not in lasting}
        )
        following = {
            name: value for name, value in after.items() if name not in lasting and value is not before.get(name)
        }
        return [Period(AT_REST, rest), Period(0.0, following | changes)]

    def _at_start(self, changes: Changes) -> Changes:
        converted = self._in_concentrations(Period(0.0, changes), first=True).changes
        return starting_values(self._kinetics, {}, self._parameters, self._starts | converted)

    def _format_2(self, row: Row) -> list[Period]:
        if not (name := row["experimentId"]):
            return [Period(0.0)]
        if name not in self._periods:
            raise InputError(f"{row.place('experimentId')}: the experiment table has no '{name}'. Add it.")
        if rows := self._periods[name].get(math.inf):
            raise InputError(f"{rows[0].place('time')}: a period cannot start at infinity. Pre-equilibration is -inf.")
        periods = [
            Period(time, self._changes(rows, "conditionId")) for time, rows in sorted(self._periods[name].items())
        ]
        return periods if periods[-1].start != AT_REST else [*periods, Period(0.0)]

    def _changes(self, rows: list[Row], column: str) -> Changes:
        """Of all the conditions that the rows name in this column."""
        changes: Changes = {}
        for naming in (row for row in rows if row[column]):
            if naming[column] not in self._cells:
                raise InputError(f"{naming.place(column)}: the condition table has no '{naming[column]}'. Add it.")
            for target, row, cell in self._cells[naming[column]]:
                name, value = self._words.model_id(target), self._words.read(row[cell], row.place(cell))
                if name in self._kinetics.assigned:
                    raise InputError(f"{row.place(cell)}: a rule of the model sets {name} too. Remove one of them.")
                if changes.setdefault(name, value) is not value:
                    raise InputError(f"{row.place(cell)}: {name} is set twice at the same time. Remove one of them.")
        return changes

    def _in_concentrations(self, period: Period, first: bool) -> Period:
        """An amount goes into its compartment as that is after the change; at the very start, ids mean that anyway."""
        resized = {} if first else {symbol(name): value for name, value in period.changes.items()}
        converted = {
            name: value / replace([self._kinetics.volumes[name]], resized)[0]
            for name, value in period.changes.items()
            if name in self._kinetics.amounts
        }
        # In PEtab a resized compartment keeps whatever a species' id means, so concentrations are not diluted.
        kept = {
            name: symbol(name)
            for name, size in self._kinetics.volumes.items()
            if not first and size.symbols & period.changes.keys()
            if name in self._kinetics.initial and name not in self._kinetics.amounts
        }
        return Period(period.start, kept | period.changes | converted)
