"""A problem's formulas made ready to evaluate along paths, with their derivatives."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import InputError, listing
from sbml_boundary.inference.inputs.options import Effort
from sbml_boundary.inference.inputs.paths.sparsity import Sparsity
from sbml_boundary.inference.inputs.paths.switches import gap_of, width_of, with_ramps
from sbml_boundary.inference.problem.problem import Problem
from sbml_boundary.network.mathematics.calculus import differentiate
from sbml_boundary.network.mathematics.expression import ONE, ZERO, Expression, number, replace, symbol, with_values
from sbml_boundary.network.mathematics.program import Program
from sbml_boundary.network.mathematics.rate_law import TIME

_COST_OF_A_SLOPE = 3e6  # operations that take as long as differentiating by one name


@lru_cache(maxsize=4096)
def _slopes(expression: Expression) -> dict[str, Expression]:
    """Cached, since the rivals in a search share most of their rates."""
    slopes = {name: differentiate([expression], {name: ONE})[0] for name in sorted(expression.symbols)}
    return {name: slope for name, slope in slopes.items() if slope is not ZERO}


class Differentiated:
    """Expressions with their slopes with respect to `moving`. The `others` are further arguments.

    Most slopes are zero. The kth of the others is that of the expression `rows[k]` by the name `columns[k]`.
    """

    def __init__(self, expressions: Sequence[Expression], moving: Sequence[str], others: Sequence[str] = ()) -> None:
        used = frozenset().union(*(each.symbols for each in expressions))
        if missing := used.difference(moving, others):
            raise InputError(
                f"The model cannot be fitted, since it depends on {listing(sorted(x.strip('<>') for x in missing))}. "
                "Define that in the model, or rewrite the formulas without it."
            )
        position = {name: k for k, name in enumerate(moving)}
        slopes = [
            (row, position[name], slope)
            for row, each in enumerate(expressions if moving else ())
            for name, slope in _slopes(each).items()
            if name in position
        ]
        names = [*moving, *others]
        self._arguments = [k for k, name in enumerate(names) if name in used]
        self._program = Program([*expressions, *(each[2] for each in slopes)], [names[k] for k in self._arguments])
        self.rows, self.columns = (np.array([each[k] for each in slopes], dtype=np.intp) for k in (0, 1))
        self.shape = len(expressions), len(moving)

    def __call__(self, arguments: Floats) -> tuple[Floats, Floats]:
        """From (arguments, places): values (places, expressions) and slopes (places, expressions, moving)."""
        values, found = self.sparse(arguments)
        slopes = np.zeros((len(values), *self.shape))
        slopes[:, self.rows, self.columns] = found
        return values, slopes

    def sparse(self, arguments: Floats) -> tuple[Floats, Floats]:
        """The values, and (places, slopes that are not zero)."""
        results = np.empty((len(self._program.results), arguments.shape[1]))
        for row, result in enumerate(self._program(*(arguments[k] for k in self._arguments))):
            results[row] = result
        values, slopes = results[: self.shape[0]], results[self.shape[0] :]
        slopes[~np.isfinite(slopes)] = 0  # as the slope of x^n with respect to n is at x = 0
        return values.T, slopes.T


class System:
    """Rates and readings are functions of `arguments`: the variables, the slots, time, the known inputs and ramps.

    A slot is a constant that is estimated or differs between stages, and the first `acting` ones stand in the rates.
    The last are the `units` of the variables `scaled`. Stages are numbered through all experiments.
    """

    def __init__(self, problem: Problem, effort: Effort) -> None:
        self.problem, self.effort, kinetics = problem, effort, problem.kinetics
        self.variables = kinetics.variables
        self.stages = [stage for run in problem.stages for stage in run]
        self.experiment_of_stage = np.repeat(np.arange(len(problem.stages)), list(map(len, problem.stages)))
        self.inputs = list(dict.fromkeys(name for each in problem.data.experiments for name in each.inputs))
        rates = [ZERO if name in self.inputs else kinetics.rate_of(name) for name in self.variables]
        unknown = frozenset(problem.unknowns.names)
        sizes = {name: value for name, value in problem.known.items() if name in problem.noise_parameters - unknown}
        noises = with_values([each.noise or number(np.nan) for each in problem.data.observables], sizes)

        names = frozenset().union(*(each.symbols for each in (*rates, *problem.formulas, *noises)))
        meanings = {
            name: [stage.constants.get(name) or symbol(name) for stage in self.stages]
            for name in sorted(names - {*self.variables, *self.inputs})
            if name in unknown or name in self.stages[0].constants
        }
        fixed = {symbol(name): each[0] for name, each in meanings.items() if each[0].is_number and len({*each}) == 1}
        in_rates = frozenset().union(*(each.symbols for each in rates))
        self.slots = sorted((name for name in meanings if symbol(name) not in fixed), key=lambda k: k not in in_rates)
        self.acting = len(in_rates.intersection(self.slots))
        estimated = [name for name in self.slots if any(each.symbols for each in meanings[name])]
        units = self._usable_units()
        self.scaled = np.array([self.variables.index(name) for name in units], dtype=np.intp)
        rows = [*(meanings[name] for name in self.slots), *units.values()]
        position = {each: k for k, each in enumerate(dict.fromkeys(each for row in rows for each in row))}
        self._slot_values = Differentiated(list(position), problem.unknowns.names)
        self._slot_of_stage = np.array([[position[row[k]] for row in rows] for k in range(len(self.stages))], np.intp)

        rates, ramps = with_ramps(replace(rates, fixed), {*kinetics.state, *estimated})
        self.arguments = [*self.variables, *self.slots, TIME, *self.inputs, *map(width_of, range(len(ramps)))]
        acting, moving = len(self.variables) + self.acting, len(self.variables) + len(self.slots)
        self.rates = Differentiated(rates, self.arguments[:acting], self.arguments[acting:])
        self.readings = Differentiated(
            replace(problem.formulas, fixed), self.arguments[:moving], self.arguments[moving:]
        )
        has_noises = any(each.noise for each in problem.data.observables)
        self.noises = Differentiated(replace(noises, fixed), (), self.arguments) if has_noises else None
        sides = [apply_to(each) for apply_to in (gap_of, _size_of) for each in ramps]
        self.ramps = Differentiated(sides, (), self.arguments) if ramps else None
        self._fixed = fixed
        self._compiled: dict[tuple[Expression, ...], Differentiated] = {}
        effort.spend(_COST_OF_A_SLOPE * (len(self.arguments) + len(self.stages)))

    @cached_property
    def sparsity(self) -> Sparsity:
        holds = np.zeros(self._slot_values.shape, dtype=bool)
        holds[self._slot_values.rows, self._slot_values.columns] = True
        rates, readings = ((each.rows, each.columns) for each in (self.rates, self.readings))
        moved_by = np.logical_or.reduce(holds[self._slot_of_stage])
        return Sparsity(len(self.variables), rates, readings, self.problem.points.observable, self.scaled, moved_by)

    def slot_values(self, values: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        """From the unknowns: the slots and units (stages, slots), and their slopes (stages, slots, coordinates)."""
        formulas, where = self._slot_values, (self.experiment_of_stage[:, None], self._slot_of_stage)
        found, entries = formulas.sparse(values.T)
        found_slopes = np.zeros((len(values), *formulas.shape))
        found_slopes[:, formulas.rows, formulas.columns] = entries * slopes[:, formulas.columns]
        return found[where], found_slopes[where]

    def slots_at(self, coordinates: Floats) -> Floats:
        """(stages, slots), with the units."""
        found = self._slot_values.sparse(self.problem.unknowns.values(coordinates)[0].T)[0]
        return found[self.experiment_of_stage[:, None], self._slot_of_stage]

    def units_at(self, coordinates: Floats) -> Floats:
        """(stages, variables): what turns the model's unit into that of a path."""
        units = np.ones((len(self.stages), len(self.variables)))
        units[:, self.scaled] = self.slots_at(coordinates)[:, len(self.slots) :]
        return units

    def at_a_jump(self, expressions: tuple[Expression, ...]) -> Differentiated:
        """They are functions of the variables just before, the unknowns and time."""
        if expressions not in self._compiled:
            self._compiled[expressions] = Differentiated(
                expressions, [*self.variables, *self.problem.unknowns.names, TIME]
            )
        return self._compiled[expressions]

    def along(self, expressions: Sequence[Expression]) -> Differentiated:
        """Any of the model's own expressions, as functions of `arguments`."""
        return Differentiated(replace(expressions, self._fixed), (), self.arguments)

    def _usable_units(self) -> dict[str, list[Expression]]:
        """For each stage. A unit holds for a whole experiment, and has to stay positive."""
        problem, unknowns, usable = self.problem, self.problem.unknowns, {}
        signed = {each.name for each in unknowns.each if each.unit and each.lower < 0}
        first = unknowns.typical(unknowns.first)
        for species, unit in problem.units.items():
            each = [
                replace([unit], {symbol(k): run[-1].constants.get(k) or symbol(k) for k in unit.symbols})[0]
                for run in problem.stages
            ]
            if unit is not ONE and all(signed.isdisjoint(x.symbols) for x in each):
                usable[species] = [each[k] for k in self.experiment_of_stage]
                if not all(0 < x.value < np.inf for x in with_values(list(dict.fromkeys(each)), first)):
                    del usable[species]
        return usable


def _size_of(comparison: Expression) -> Expression:
    return comparison.operands[0] + comparison.operands[1]
