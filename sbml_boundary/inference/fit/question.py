"""What the fit test is asked, and the sizes past which it refuses."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from sbml_boundary.errors import InputError
from sbml_boundary.measurements.measurements import Measurements
from sbml_boundary.network.kinetics import Kinetics

MOST_VARIABLES, MOST_EXPERIMENTS = 80, 300
# Each step in time holds a matrix of (3 variables)² numbers, and an experiment takes some tens of steps.
_MOST_SQUARED_VARIABLES_IN_ALL_EXPERIMENTS = 130_000


@dataclass(frozen=True, eq=False)
class Question:
    kinetics: Kinetics
    data: Measurements
    whole_model: bool  # a missing reaction among modelled species counts as a finding
    level: float
    min_effect: float
    jobs: int = 1
    doubts: Mapping[str, str] = field(default_factory=dict)  # species -> what could imitate a hidden input on it

    def __post_init__(self) -> None:
        variables, experiments = len(self.kinetics.variables), len(self.data.experiments)
        if variables > MOST_VARIABLES:
            raise InputError(
                f"The model has {variables:,} species and other variables, and the fit test takes at most "
                f"{MOST_VARIABLES}. Cut out the module that the measurements are about."
            )
        most = min(MOST_EXPERIMENTS, _MOST_SQUARED_VARIABLES_IN_ALL_EXPERIMENTS // variables**2)
        if experiments > most:
            raise InputError(
                f"There are {experiments:,} experiments, and with {variables} species the fit test takes {most}. "
                "Choose some of them. With every species measured, detect --method memory takes them all."
            )
