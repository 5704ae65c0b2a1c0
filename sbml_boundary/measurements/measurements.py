"""Readings as they were taken: at any times, replicates apart, each with its error bar and what it observes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.network.mathematics.expression import Expression

AT_REST = -math.inf  # the start of a period that lasts until nothing changes any more: a pre-equilibration

Scale = Literal["lin", "log", "log10"]


@dataclass(frozen=True, eq=False)
class Observable:
    """What a reading measures. Formulas hold time, `Measurements.parameters`, and `Kinetics`' variables and constants.

    One name may stand for several observables, such as one antibody on gels that each have a scale of their own.
    """

    name: str
    formula: Expression
    species: str | None = None  # the species that is read, if the formula is that species up to a factor
    unit: str = ""  # of the values, as the user knows it
    arbitrary: bool = False  # the values are the formula times a factor that nobody knows
    noise: Expression | None = None  # the noise's size on `scale`, where a formula gives it
    scale: Scale = "lin"  # on which the noise is added
    distribution: Literal["normal", "laplace"] = "normal"


@dataclass(frozen=True, eq=False)
class Period:
    """A stretch of an experiment. `changes` are made together at its start, and species are concentrations."""

    start: float
    changes: dict[str, Expression] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Experiment:
    label: str
    periods: tuple[Period, ...] = (Period(0.0),)
    # Known input -> its times and values. It runs straight between them, and stays level outside.
    inputs: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)
    title: str = ""  # for plots, where the user gave it a name beside its id


@dataclass(frozen=True)
class Parameter:
    """A row of a PEtab parameter table. Values and bounds are on the linear scale."""

    name: str
    value: float  # NaN if none is given
    estimated: bool
    scale: Scale = "lin"
    lower: float = -math.inf
    upper: float = math.inf
    prior: tuple[float, float] | None = None  # mean and standard deviation on `scale`, of the nearest normal law


@dataclass(frozen=True, eq=False)
class Measurements:
    """Each array has one entry for each reading. Replicates are readings that differ in nothing but their values."""

    observables: tuple[Observable, ...]
    experiments: tuple[Experiment, ...]
    observable: Integers
    experiment: Integers
    time: Floats  # in the model's unit; infinite for a reading at steady state
    value: Floats  # NaN only for a reading below `limit`
    error: Floats  # the size of noise that came with the reading, on its observable's scale, or NaN
    limit: Floats  # the detection limit that the reading was below, or NaN
    # None for tables, which leave the model's constants and starts open. A PEtab problem says what is estimated.
    parameters: tuple[Parameter, ...] | None = None
    notes: tuple[str, ...] = ()
    time_unit: str = ""  # such as "min"; empty if nobody states it

    def only(self, observables: Sequence[int]) -> Measurements:
        """The readings of these observables, given in rising order, and the experiments that have any."""
        rows = np.isin(self.observable, observables)
        used, experiment = np.unique(self.experiment[rows], return_inverse=True)
        return replace(
            self,
            observables=tuple(self.observables[k] for k in observables),
            experiments=tuple(self.experiments[k] for k in used),
            observable=np.searchsorted(observables, self.observable[rows]),
            experiment=experiment,
            time=self.time[rows],
            value=self.value[rows],
            error=self.error[rows],
            limit=self.limit[rows],
        )


def nominal_values(data: Measurements) -> dict[str, float]:
    return {parameter.name: parameter.value for parameter in data.parameters or ()}
