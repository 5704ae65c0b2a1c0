"""A model's differential equations and events, compiled once for any values of its constants."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, lru_cache

import numpy as np

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.errors import InputError
from sbml_boundary.network.analysis.dilution import compartments, suddenly_diluted, volume_steps
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.calculus import differentiate
from sbml_boundary.network.mathematics.expression import ONE, ZERO
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.network.mathematics.scalar_code import PointFunction, ScalarCode
from sbml_boundary.simulation.conditions.clock import Clock, law_formulas

MAX_VARIABLES = 1000  # the Jacobian is dense
Inputs = Mapping[str, tuple[Floats, Floats]]


class Equations:
    """A point is the variables, then the inputs, then time."""

    def __init__(self, kinetics: Kinetics, inputs: tuple[str, ...]) -> None:
        for obstacle in kinetics.obstacles:
            raise InputError(f"The model cannot be simulated: it has {obstacle}. Change the model.")
        for event in (each for each in kinetics.events if each.scheduled):
            raise InputError(f"The event '{event.name}' has a delay or a priority, which cannot be fitted. Remove it.")
        for process in kinetics.fast:
            raise InputError(f"The fast reaction {process.name} cannot be fitted. Unmark it, and give it high rates.")
        for name in (name for size, species in compartments(kinetics).items() for name in size.symbols & {*species}):
            raise InputError(
                f"The size of the compartment of {name} depends on the concentration of {name}, which depends on that "
                "size. Give the compartment a rate rule."
            )
        if len(kinetics.variables) > MAX_VARIABLES:
            raise InputError(f"The model has {len(kinetics.variables):,} variables. The limit is {MAX_VARIABLES:,}.")
        self.kinetics, self.inputs = kinetics, inputs
        self.arguments = [*(f"<{name}>" if name in inputs else name for name in kinetics.variables), *inputs, TIME]
        self._rates = [ZERO if name in inputs else kinetics.rate_of(name) for name in kinetics.variables]
        self.settable = frozenset(kinetics.variables) - {*inputs}
        self.compartments = {
            size: [name for name in species if name in self.settable]
            for size, species in compartments(kinetics).items()
        }
        self.volume_steps = volume_steps(kinetics)
        triggers = [event.trigger for event in kinetics.events]
        self.rates = ScalarCode(self._rates, self.arguments)
        self.triggers = ScalarCode(triggers, self.arguments)
        self.steps = ScalarCode(self.volume_steps, self.arguments)
        self.law_clock, self.jump_clock = Clock(law_formulas(kinetics)), Clock([*triggers, *self.volume_steps])
        read = [
            value for event in kinetics.events for name, value in event.assignments.items() if name in self.settable
        ]
        read += [kinetics.volumes[name] for name in suddenly_diluted(kinetics)]
        read += [*self._rates, *triggers, *self.volume_steps]
        self.constants = sorted(frozenset().union(*(each.symbols for each in read)) - {*self.arguments})

    @cached_property
    def slopes(self) -> tuple[Integers, ScalarCode]:
        """The Jacobian's entries that are not zero, and their flat positions. Only stiff stretches ask for it."""
        size = len(self._rates)
        entries = {
            row * size + column: slope
            for column, name in enumerate(self.arguments[:size])
            for row, slope in enumerate(differentiate(self._rates, {name: ONE}))
            if slope is not ZERO
        }
        return np.array(list(entries), dtype=np.intp), ScalarCode(list(entries.values()), self.arguments)


@lru_cache(maxsize=16)
def equations_of(kinetics: Kinetics, inputs: tuple[str, ...]) -> Equations:
    return Equations(kinetics, inputs)


class System:
    """The equations with one stage's constants and inputs."""

    def __init__(self, equations: Equations, constants: Mapping[str, float], inputs: Inputs) -> None:
        for name in (name for name in equations.constants if name not in constants):
            what = name[1:-1] if name.startswith("<") else f"an undefined '{name}'"
            raise InputError(f"The model cannot be simulated: it has {what}. Change the model.")
        self.equations, self.constants = equations, constants
        self.courses = [inputs[name] for name in equations.inputs]
        self.window = (-np.inf, np.inf)  # the clock is held inside it, so that a step at its edge is not felt
        self._rates, self._triggers = equations.rates.bind(constants), equations.triggers.bind(constants)
        self._steps = equations.steps.bind(constants)

    def point(self, time: float, state: Floats) -> list[float]:
        point: list[float] = state.tolist()
        for times, values in self.courses:
            point.append(float(np.interp(time, times, values)))
        point.append(min(max(time, self.window[0]), self.window[1]))
        return point

    def rates(self, time: float, state: Floats) -> list[float]:
        rates = self._rates(self.point(time, state))
        if (check := sum(rates)) != check:  # rounding can take a level below zero, where its powers are undefined
            rates = self._rates(self.point(time, np.maximum(state, 0.0)))
        return rates

    def jacobian(self, time: float, state: Floats) -> Floats:
        matrix = np.zeros(len(state) ** 2)
        matrix[self.equations.slopes[0]] = self._slopes(self.point(time, state))
        matrix[~np.isfinite(matrix)] = 0.0  # as for a root at zero; the solver needs only an approximation
        return matrix.reshape(len(state), len(state))

    def triggers(self, time: float, state: Floats) -> list[bool]:
        return [value != 0 for value in self._triggers(self.point(time, state))]

    def steps(self, time: float, state: Floats) -> list[float]:
        """The values of the equations' `volume_steps`."""
        return self._steps(self.point(time, state)) if self.equations.volume_steps else []

    @cached_property
    def _slopes(self) -> PointFunction:
        return self.equations.slopes[1].bind(self.constants)
