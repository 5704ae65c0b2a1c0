"""The condition table. What a cell cannot hold goes into the SBML, switched by the number of the condition."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sbml_boundary.measurements.measurements import AT_REST, Experiment, Measurements, Period, nominal_values
from sbml_boundary.network.mathematics.expression import Expression, apply, number, symbol
from sbml_boundary.report.sbml.editor import Editor, add_note
from sbml_boundary.report.sbml.protocol import (
    Changes,
    Courses,
    followed_by,
    periods_and_courses,
    start_in_model,
    straight_lines,
)

Cell = str | float | None
_NUMBER, _ORIGIN = "condition number", "time at the start"
_CLOCK = re.compile(r"<csymbol\b[^>]*/symbols/time\"[^>]*>[^<]*</csymbol>")


@dataclass(eq=False)
class _Condition:
    label: str
    changes: Changes
    courses: Courses
    origin: float = 0.0  # format 1 starts every simulation at time 0
    later: list[Period] = field(default_factory=list)
    follows_rest: bool = False
    cells: dict[str, Cell] = field(default_factory=dict)


class Conditions:
    """Making one edits the model. `used` has the parameters that the table or the model now refers to."""

    def __init__(self, data: Measurements, editor: Editor) -> None:
        self._editor, self._kinetics, self._values = editor, editor.kinetics, nominal_values(data)
        self._all: list[_Condition] = []
        self._rests: dict[frozenset[object], _Condition] = {}
        self.used: set[str] = set()
        self.opening_events: list[str] = []  # the ids of those that are due when their simulation starts
        pairs = [self._conditions_of(each) for each in data.experiments]
        self._set = dict.fromkeys(name for each in self._all for name in each.changes)
        self.timed = list(dict.fromkeys(name for each in self._all for name in each.courses))
        for name in self.timed:
            self._write_course(name)
        for name in (name for name in self._set if name not in self.timed):
            self._write_start(name)
        for condition in self._all:
            self._write_events(condition)
        self.origins = [main.origin for _, main in pairs]
        self.has_events = any(period.changes for each in self._all for period in each.later)
        self.origin = self._column(_ORIGIN, [each.origin for each in self._all]) if any(self.origins) else number(0)
        self._ids = {
            each: editor.new_id(each.label if each.label[:1].isalpha() else f"condition {each.label}")
            for each in self._all
        }
        # For each experiment, the ids of its pre-equilibration, if it has one, and of its own condition.
        self.of_experiments = [(rest and self._ids[rest], self._ids[main]) for rest, main in pairs]

    def rows(self) -> list[dict[str, Cell]]:
        return [{"conditionId": self._ids[each], "conditionName": each.label} | each.cells for each in self._all]

    def on_the_datas_clock(self, sbml: str) -> str:
        """Formulas of time go on meaning the time of the data."""
        if self.origin.is_number:
            return sbml
        origin = self._editor.id_of(_ORIGIN)
        return _CLOCK.sub(lambda clock: f"<apply><plus/>{clock[0]}<ci> {origin} </ci></apply>", sbml)

    def _conditions_of(self, experiment: Experiment) -> tuple[_Condition | None, _Condition]:
        (first, *later), courses = periods_and_courses(experiment, self._kinetics)
        if first.start != AT_REST:
            self._all.append(_Condition(experiment.label, first.changes, courses, first.start, later))
            return None, self._all[-1]
        held = {name: (times[:1], values[:1]) for name, (times, values) in courses.items()}
        key = frozenset([*first.changes.items(), *((name, values[0]) for name, (_, values) in held.items())])
        if key not in self._rests:
            self._rests[key] = _Condition(f"before {experiment.label}", first.changes, held)
            self._all.append(self._rests[key])
        # Format 1 carries variables over from the steady state, and no constants.
        second, variables = later.pop(0), set(self._kinetics.variables)
        lasting = {name: value for name, value in first.changes.items() if name not in variables}
        cells = {
            name: value
            for name, value in followed_by(lasting, second.changes).items()
            if (self._cell(name, value) is not None if name in variables else not value.symbols & {name, *variables})
        }
        jump = Period(second.start, {name: value for name, value in second.changes.items() if name not in cells})
        self._all.append(_Condition(experiment.label, lasting | cells, courses, second.start, [jump, *later], True))
        return self._rests[key], self._all[-1]

    def _cell(self, name: str, value: Expression) -> Cell:
        """A number or a parameter's id; None if the value is neither."""
        value *= self._editor.meaning_factor(name)
        if value.is_number:
            return value.value
        return self._editor.id_of(value.name) if value.name in self._values else None

    def _write_start(self, name: str) -> None:
        """A column if every cell can hold its value, and else an initial assignment.

        Only a variable that goes on from a steady state gets an empty cell, since tools differ on what else one means.
        """
        going_on = [each for each in self._all if each.follows_rest and name in self._kinetics.variables]
        starts = {
            each: each.changes.get(name) or start_in_model(name, self._kinetics)
            for each in self._all
            if each not in going_on
        }
        cells = {each: each.changes[name] for each in going_on if name in each.changes}
        if all(self._cell(name, value) is not None for value in starts.values()):
            cells |= starts
        else:
            self._editor.set_start(name, self._declared(self._switch(starts)))
        for condition, value in cells.items():
            condition.cells[self._editor.id_of(name)] = self._cell(name, value)
            self.used |= value.symbols

    def _switch(self, values: dict[_Condition, Expression]) -> Expression:
        formula = usual = Counter(values.values()).most_common(1)[0][0]
        for condition, value in values.items():
            if value is not usual:
                formula = apply("if", self._is(condition), value, formula)
        return formula

    def _write_course(self, name: str) -> None:
        branches: list[tuple[Expression, Expression]] = []
        courses = [each.courses.get(name) for each in self._all]
        if (first := courses[0]) and all(course and np.array_equal(course, first) for course in courses):
            otherwise, branches = straight_lines(*first)
        else:
            otherwise = start_in_model(name, self._kinetics)
            for condition, course in zip(self._all, courses, strict=True):
                last, stretches = straight_lines(*course) if course else (condition.changes.get(name, otherwise), [])
                branches += [(value, apply("and", self._is(condition), test)) for value, test in stretches]
                branches.append((self._declared(last), self._is(condition)))
        add_note(self._editor.set_rule(name, otherwise, branches), "A known input, as in each experiment.")

    def _write_events(self, condition: _Condition) -> None:
        for period in (period for period in condition.later if period.changes):
            changes = {name: self._declared(value) for name, value in period.changes.items()}
            event = self._editor.add_event(period.start, changes, self._is(condition))
            add_note(event, f"As in the experiment '{condition.label}'.")
            self.opening_events += [event.getId()] * (period.start == condition.origin)

    def _is(self, condition: _Condition) -> Expression:
        selector = self._column(_NUMBER, range(1, len(self._all) + 1))
        return apply("eq", selector, number(self._all.index(condition) + 1))

    def _column(self, name: str, values: Sequence[float]) -> Expression:
        if not self._editor.knows(name):
            self._editor.add_parameter(name, values[0])
            for condition, value in zip(self._all, values, strict=True):
                condition.cells[self._editor.id_of(name)] = float(value)
        return symbol(name)

    def _declared(self, formula: Expression) -> Expression:
        for name in sorted(name for name in formula.symbols if not self._editor.knows(name)):
            self._editor.add_parameter(name, self._values[name])
        self.used |= formula.symbols
        return formula
