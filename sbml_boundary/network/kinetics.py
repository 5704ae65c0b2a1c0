"""What a model means mathematically, with rules and functions inlined and every species as a concentration."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.network.mathematics.calculus import differentiate
from sbml_boundary.network.mathematics.expression import ONE, ZERO, Expression, replace, symbol, total, with_values
from sbml_boundary.network.mathematics.program import Program
from sbml_boundary.network.mathematics.rate_law import TIME


@dataclass(frozen=True, eq=False)
class Process:
    """A reaction, a rate rule, or dilution by a compartment that changes its size."""

    name: str
    rate: Expression
    effects: dict[str, Expression]  # variable -> its rate of change for one unit of `rate`
    is_reaction: bool = False
    reversible: bool = False
    is_rule: bool = False


@dataclass(frozen=True, eq=False)
class Event:
    name: str
    trigger: Expression
    assignments: dict[str, Expression]
    scheduled: bool  # it has a delay or a priority
    armed_at_start: bool  # whether a trigger that is already true at time zero fires
    values_from_trigger_time: bool = True  # or else its values are taken after the coinciding events before it
    persistent: bool = True  # or else a coinciding event that makes its trigger false again cancels it

    @property
    def symbols(self) -> frozenset[str]:
        return self.trigger.symbols.union(*(value.symbols for value in self.assignments.values()))


@dataclass(frozen=True, eq=False)
class Kinetics:
    """Expressions hold TIME, `state`, `switched` and `constants`. Any other symbol cannot be computed."""

    state: tuple[str, ...]  # species that are free to change, then other variables with rate rules
    switched: tuple[str, ...]  # changed in jumps alone: by events, or by dilution in a sudden change of volume
    initial: dict[str, float]  # of everything that is not assigned; NaN where the model gives no value
    assigned: dict[str, Expression]  # by assignment rules
    processes: tuple[Process, ...]
    events: tuple[Event, ...]
    volumes: dict[str, Expression]  # species -> its amount over its concentration
    structural: frozenset[str]  # compartment sizes, conversion factors and stoichiometries: never refitted
    obstacles: tuple[str, ...]  # features that no integrator here honours, in words
    # What `initial` is worked out from, where that is no plain number: initial assignments, and amounts over volumes.
    initial_formulas: dict[str, Expression]
    amounts: frozenset[str]  # species whose id means an amount in the SBML's own formulas
    fast: tuple[Process, ...] = ()  # reactions at equilibrium. `processes` keep them there, from a start that is
    rewritten: bool = False  # it has rateOf or fast reactions, so libRoadRunner would not run its SBML alike
    notes: tuple[str, ...] = ()  # how it was understood, in words for the user
    # Species -> its conversion factor, where it has one.
    conversions: dict[str, Expression] = dataclasses.field(default_factory=dict)

    @cached_property
    def constants(self) -> dict[str, float]:
        changing = set(self.variables)
        return {name: value for name, value in self.initial.items() if name not in changing}

    @property
    def variables(self) -> tuple[str, ...]:
        return self.state + self.switched

    @cached_property
    def fluxes(self) -> dict[str, Expression]:
        """The kinetic law of each reaction: an amount per time."""
        return {process.name: process.rate for process in self.processes if process.is_reaction}

    @property
    def formulas(self) -> list[Expression]:
        laws = (each for process in self.processes for each in (process.rate, *process.effects.values()))
        events = (each for event in self.events for each in (event.trigger, *event.assignments.values()))
        return [*laws, *events, *self.assigned.values(), *self.volumes.values(), *self.initial_formulas.values()]

    def with_replaced(self, meanings: Mapping[Expression, Expression]) -> Kinetics:
        new = dict(zip(self.formulas, replace(self.formulas, meanings), strict=True))

        def each_of(formulas: dict[str, Expression]) -> dict[str, Expression]:
            return {name: new[formula] for name, formula in formulas.items()}

        return dataclasses.replace(
            self,
            processes=tuple(
                dataclasses.replace(p, rate=new[p.rate], effects=each_of(p.effects)) for p in self.processes
            ),
            events=tuple(
                dataclasses.replace(e, trigger=new[e.trigger], assignments=each_of(e.assignments)) for e in self.events
            ),
            assigned=each_of(self.assigned),
            volumes=each_of(self.volumes),
            initial_formulas=each_of(self.initial_formulas),
        )

    def point_at(self, levels: Mapping[str, float]) -> Floats:
        """Values for `variables`. Those that `levels` lacks keep their initial values."""
        return np.array([levels.get(name, self.initial[name]) for name in self.variables])

    def program(self, expressions: Sequence[Expression]) -> Program:
        """The expressions as a function of `variables` and then time, with the model's values for the constants."""
        return Program(with_values(expressions, self.constants), [*self.variables, TIME])

    def value_of(self, name: str) -> Expression:
        return self.assigned.get(name) or symbol(name)

    def processes_on(self, name: str) -> list[tuple[Process, Expression]]:
        """The processes that move a variable, and their effects; by the chain rule if an assignment rule sets it."""
        if name not in self.assigned:
            return [(process, process.effects[name]) for process in self.processes if name in process.effects]
        clock = Process(f"{name} over time", ONE, {TIME: ONE})
        effects = [(each, differentiate([self.assigned[name]], each.effects)[0]) for each in (*self.processes, clock)]
        return [(process, effect) for process, effect in effects if effect is not ZERO]

    def rate_of(self, name: str) -> Expression:
        return total(effect * process.rate for process, effect in self.processes_on(name))
