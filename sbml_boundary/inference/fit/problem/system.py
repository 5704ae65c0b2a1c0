"""A problem's formulas made ready to evaluate along paths, with their derivatives."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import InputError, listing
from sbml_boundary.inference.fit.effort import Effort
from sbml_boundary.inference.fit.problem.problem import Problem
from sbml_boundary.network.mathematics.calculus import differentiate
from sbml_boundary.network.mathematics.expression import ONE, ZERO, Expression, replace, symbol
from sbml_boundary.network.mathematics.program import Program
from sbml_boundary.network.mathematics.rate_law import TIME

_COST_OF_A_SLOPE = 1e7  # operations that take as long as differentiating by one name


class Differentiated:
    """Expressions with their slopes with respect to `moving`. The `others` are further arguments."""

    def __init__(self, expressions: Sequence[Expression], moving: Sequence[str], others: Sequence[str] = ()) -> None:
        used = frozenset().union(*(each.symbols for each in expressions))
        if missing := used - {*moving, *others}:
            raise InputError(
                f"The model cannot be fitted, since it depends on {listing(sorted(x.strip('<>') for x in missing))}. "
                "Define that in the model, or rewrite the formulas without it."
            )
        slopes = [
            (row * len(moving) + column, slope)
            for column, name in enumerate(moving)
            if name in used
            for row, slope in enumerate(differentiate(expressions, {name: ONE}))
            if slope is not ZERO
        ]
        names = [*moving, *others]
        self._arguments = [k for k, name in enumerate(names) if name in used]
        self._program = Program([*expressions, *(slope for _, slope in slopes)], [names[k] for k in self._arguments])
        self._places = np.array([place for place, _ in slopes], dtype=np.intp)
        self._shape = len(expressions), len(moving)

    def __call__(self, arguments: Floats) -> tuple[Floats, Floats]:
        """From (arguments, places): values (places, expressions) and slopes (places, expressions, moving)."""
        values, found = self._evaluated(arguments)
        slopes = np.zeros((len(values), self._shape[0] * self._shape[1]))
        slopes[:, self._places] = found
        return values, slopes.reshape(len(values), *self._shape)

    def with_own_slopes(self, arguments: Floats) -> tuple[Floats, Floats]:
        """The values, and only the slope of the kth expression with respect to the kth name, in the same shape."""
        values, found = self._evaluated(arguments)
        rows, columns = np.divmod(self._places, self._shape[1])
        slopes = np.zeros(values.shape)
        slopes[:, rows[rows == columns]] = found[:, rows == columns]
        return values, slopes

    def _evaluated(self, arguments: Floats) -> tuple[Floats, Floats]:
        results = np.empty((len(self._program.results), arguments.shape[1]))
        for row, result in enumerate(self._program(*(arguments[k] for k in self._arguments))):
            results[row] = result
        values, slopes = np.split(results, self._shape[:1])
        slopes[~np.isfinite(slopes)] = 0  # as the slope of x^n with respect to n is at x = 0
        return values.T, slopes.T


class System:
    """Rates and readings are functions of the variables, then the `slots`, then time and the known `inputs`.

    A slot is a constant that is estimated or differs between stages. Those that the rates use come first.
    Stages are numbered through all experiments.
    """

    def __init__(self, problem: Problem, effort: Effort) -> None:
        self.problem, self.effort, kinetics = problem, effort, problem.kinetics
        self.variables = kinetics.variables
        self.stages = [stage for run in problem.stages for stage in run]
        self.experiment_of_stage = np.repeat(np.arange(len(problem.stages)), list(map(len, problem.stages)))
        self.inputs = list(dict.fromkeys(name for each in problem.data.experiments for name in each.inputs))
        units = {name: symbol(f"unit of {name}") for name in problem.units}
        in_model_units = {symbol(name): symbol(name) / unit for name, unit in units.items()}
        rates = replace([kinetics.rate_of(name) for name in self.variables], in_model_units)
        rates = [units.get(name, ONE) * rate for name, rate in zip(self.variables, rates, strict=True)]

        known = {unit.name: problem.units[name] for name, unit in units.items()}
        known |= {name: symbol(name) for name in problem.unknowns.names}
        names = frozenset().union(*(each.symbols for each in (*rates, *problem.formulas)))
        meanings = {
            name: [stage.constants.get(name) or known[name] for stage in self.stages]
            for name in sorted(names - {*self.variables, *self.inputs})
            if name in known or name in self.stages[0].constants
        }
        fixed = {symbol(name): each[0] for name, each in meanings.items() if each[0].is_number and len({*each}) == 1}
        in_rates = frozenset().union(*(each.symbols for each in rates))
        self.slots = sorted((name for name in meanings if symbol(name) not in fixed), key=lambda k: k not in in_rates)
        acting = len(in_rates.intersection(self.slots))
        in_readings = {*(unit.name for unit in units.values())}
        self.slot_is_constant = np.array([name not in in_readings for name in self.slots[:acting]], dtype=bool)
        distinct = {each: None for name in self.slots for each in meanings[name]}
        position = {each: k for k, each in enumerate(distinct)}
        self._slot_values = Differentiated(list(distinct), problem.unknowns.names)
        self._slot_of_stage = np.array(
            [[position[meanings[name][k]] for name in self.slots] for k in range(len(self.stages))], dtype=np.intp
        )

        moving, others = [*self.variables, *self.slots], [TIME, *self.inputs]
        self.rates = Differentiated(
            replace(rates, fixed), [*self.variables, *self.slots[:acting]], self.slots[acting:] + others
        )
        self.readings = [Differentiated([each], moving, others) for each in replace(problem.formulas, fixed)]
        effort.spend(_COST_OF_A_SLOPE * (len(self.variables) + len(self.slots)))
        self._jumps: dict[tuple[Expression, ...], Differentiated] = {}

    def slot_values(self, values: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        """From the unknowns: the slots' values (stages, slots), and their slopes (stages, slots, coordinates)."""
        found, found_slopes = self._slot_values(values.T)
        where = self.experiment_of_stage[:, None], self._slot_of_stage
        return found[where], (found_slopes * slopes[:, None])[where]

    def jump(self, assignments: dict[str, Expression]) -> Differentiated:
        """The variables after assignments in the model's units, from the variables before and then the unknowns."""
        key = tuple(assignments.get(name) or symbol(name) for name in self.variables)
        if key not in self._jumps:
            units = self.problem.units
            after = replace(key, {symbol(name): symbol(name) / unit for name, unit in units.items()})
            after = [units.get(name, ONE) * each for name, each in zip(self.variables, after, strict=True)]
            self._jumps[key] = Differentiated(after, [*self.variables, *self.problem.unknowns.names])
        return self._jumps[key]
