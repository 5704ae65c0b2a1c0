"""A fit's path in the model's own units, and the scales that it gives to new constants."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.linearised import Linearised
from sbml_boundary.inference.fit.mechanisms.amended import Amended, Place, Step
from sbml_boundary.inference.fit.mechanisms.entry import PRODUCTS, REACTANTS, REACTION
from sbml_boundary.inference.fit.problem.constants import start_of
from sbml_boundary.inference.fit.statistics.priors import PROPOSED_SPREAD
from sbml_boundary.network.mathematics.calculus import differentiate
from sbml_boundary.network.mathematics.expression import ONE, with_values
from sbml_boundary.network.mathematics.rate_law import TIME

_BACKWARDS = 0.05  # of its highest rate: a reaction that runs backwards by more has no direction to put a step into


class Course:
    """Arrays along the path are (steps, 3)."""

    def __init__(self, model: Amended, fit: Linearised) -> None:
        self.model, self.fit, problem, system = model, fit, fit.problem, fit.guess.system
        self._along = dict(zip(system.arguments, fit.collocation.arguments, strict=True))
        self._sampled = np.unique(fit.guess.mesh.step_of_point)
        self.measured = problem.measured
        self.inputs = [name for name in system.inputs if np.ptp(self._along[name]) > 0]
        self.with_given_start = {
            name
            for name in model.given.state
            if start_of(name) not in problem.unknowns.names
            and self._along[name][fit.guess.mesh.offsets[:-1]].any()
            and self._along[name][fit.guess.mesh.offsets[:-1]].max() > 1e-9 * self._along[name].max()
        } | {name for name in model.given.state if f"factor on the {start_of(name)}" in problem.unknowns.names}
        begun = np.array([min(each.start for each in run if each.start > -np.inf) for run in problem.stages])
        times = problem.points.time - begun[problem.points.experiment]
        times = (
            np.log(times[(times > 0) & np.isfinite(times)]) if ((times > 0) & np.isfinite(times)).any() else np.zeros(1)
        )
        self.time, self._time_spread = float(np.exp(times.mean())), float(times.std())
        self._typical: dict[str, float] = {}
        self._scales: dict[str, dict[str, float]] = {}
        self._slopes: dict[tuple[str, str], Floats] = {}

    def level(self, name: str) -> Floats:
        return self._along[name]

    def rate(self, step: Step) -> Floats:
        return self._rates[step.name]

    def slope(self, step: Step, name: str) -> Floats:
        if (step.name, name) not in self._slopes:
            slope = differentiate([self.model.rate_of(step)], {name: ONE})
            self._slopes[step.name, name] = self._evaluated(slope)[0]
        return self._slopes[step.name, name]

    def runs_forward(self, step: Step) -> bool:
        return bool(self.rate(step).min() >= -_BACKWARDS * self.rate(step).max())

    def mass_action(self, counts: dict[str, float]) -> Floats:
        return np.prod([self.level(name) ** count for name, count in counts.items()], axis=0)

    @cached_property
    def weights(self) -> dict[str, float]:
        """As `Amended.weight`, at the start."""
        names = self.model.kinetics.state
        found = with_values([self.model.weight(name) for name in names], self.model.given.initial | {TIME: 0.0})
        return {name: each.value if 0 < each.value < np.inf else 1.0 for name, each in zip(names, found, strict=True)}

    def typical(self, name: str) -> float:
        """The root mean square of a species or input at the readings. One that is absent has that of the others."""
        if name not in self._typical:
            size = self._size(self.level(name))
            variables = self.fit.guess.system.variables
            if name in variables and self.fit.guess.absent[variables.index(name)]:
                size = max(size, float(np.median(self.fit.collocation.scales[:, variables.index(name)])))
            self._typical[name] = size
        return self._typical[name]

    def priors(self, place: Place) -> dict[str, tuple[float, float]]:
        """For each constant of the entry, the centre and the spread. Rates may lie anywhere among the sampled times."""
        letters = dict(place.letters)
        values = {letter: self.typical(name) for letter, name in letters.items() if letter != REACTION} | {
            "time": self.time
        }
        if REACTION in letters:
            values |= self._scales_of(self.model.steps[letters[REACTION]])
        values["H"] = values.get("A", 1.0)
        return {
            name: (
                factor * math.prod(values[letter] ** power for letter, power in powers.items()),
                math.hypot(PROPOSED_SPREAD, self._time_spread * ("time" in powers)),
            )
            for name, (factor, powers) in place.entry.dimensions.items()
        }

    def _scales_of(self, step: Step) -> dict[str, float]:
        if step.name not in self._scales:
            self._scales[step.name] = {"v": self._size(self.rate(step))} | {
                side: math.prod(self.typical(name) ** count for name, count in step.side(sign).items())
                for side, sign in ((REACTANTS, -1), (PRODUCTS, 1))
            }
        return self._scales[step.name]

    def _size(self, values: Floats) -> float:
        return float(np.sqrt(np.mean(values[self._sampled, -1] ** 2))) or 1e-30

    @cached_property
    def _rates(self) -> dict[str, Floats]:
        steps = self.model.steps
        return dict(zip(steps, self._evaluated([self.model.rate_of(each) for each in steps.values()]), strict=True))

    def _evaluated(self, expressions: list) -> Floats:
        arguments = self.fit.collocation.arguments
        values = self.fit.guess.system.along(expressions).sparse(arguments.reshape(len(arguments), -1))[0]
        return np.nan_to_num(values.T.reshape(len(expressions), *arguments.shape[1:]), posinf=0, neginf=0)
