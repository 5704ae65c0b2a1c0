"""What the fit test is asked, and the sizes past which it refuses."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sbml_boundary.common.spreading import Spread
from sbml_boundary.errors import InputError
from sbml_boundary.inference.driver import Driver
from sbml_boundary.inference.hypotheses.catalogue.wishes import Wishes
from sbml_boundary.inference.inputs.options import Options
from sbml_boundary.inference.problem.knowledge import Knowledge
from sbml_boundary.measurements.measurements import Measurements
from sbml_boundary.network.kinetics import Kinetics

MOST_VARIABLES, MOST_EXPERIMENTS, MOST_READINGS = 160, 300, 200_000


@dataclass(frozen=True, eq=False)
class Question:
    kinetics: Kinetics
    data: Measurements
    whole_model: bool = True  # a missing reaction among modelled species counts as a finding
    level: float = 0.05
    min_effect: float = 0.01
    knowledge: Knowledge = field(default_factory=Knowledge)
    confounders: Mapping[str, str] = field(default_factory=dict)  # species -> what could imitate a hidden input on it
    spread: Spread = map
    effort: float = 1.0  # times the usual
    seed: int = 0
    wishes: Wishes = field(default_factory=Wishes)
    options: Options = field(default_factory=Options)

    def driver(self) -> Driver:
        return Driver(self.spread, self.effort, self.seed)

    @property
    def effort_of_inputs(self) -> float:
        """A large model gets more, since a single fit of it takes so much."""
        return self.effort * self.options.effort * max(1.0, len(self.kinetics.variables) / self.options.large)

    def __post_init__(self) -> None:
        variables, experiments = len(self.kinetics.variables), len(self.data.experiments)
        if variables > MOST_VARIABLES:
            raise InputError(
                f"The model has {variables:,} species and other variables, and the fit test takes at most "
                f"{MOST_VARIABLES}. Cut out the module that the measurements are about."
            )
        if experiments > MOST_EXPERIMENTS:
            raise InputError(
                f"There are {experiments:,} experiments, and the fit test takes at most {MOST_EXPERIMENTS}. "
                "Choose some of them. With every species measured, detect --method memory takes them all."
            )
        if len(self.data.time) > MOST_READINGS:
            raise InputError(
                f"There are {len(self.data.time):,} readings, and the fit test takes at most {MOST_READINGS:,}. "
                "Average neighbouring times, or leave out some experiments."
            )
