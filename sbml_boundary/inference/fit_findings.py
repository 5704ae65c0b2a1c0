"""What the fit test hands on beyond its verdicts: the fit itself, and what it proposes to add to the model."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from sbml_boundary.common.arrays import Booleans, Floats
from sbml_boundary.measurements.measurements import Measurements
from sbml_boundary.network.mathematics.expression import Expression


@dataclass(frozen=True, eq=False)
class FittedCourse:
    """One observable in one experiment, in the data's units. Readings at steady state have an infinite time."""

    observable: str
    experiment: str
    unit: str
    time: Floats  # of the readings, with replicates averaged
    value: Floats
    error: Floats  # the standard error of each value, as the fit took it
    grid: Floats  # the times of the two curves
    alone: Floats  # the best fit of the model with no hidden input; NaN if there is none
    # The fit with the suspects' hidden inputs, and the same as `alone` if there are none. In a `Hypothesis`: its fit.
    with_hidden: Floats
    drift: Floats | None = None  # what was put down to drift, at each reading
    outlying: Booleans | None = None  # for each time: a reading was taken as an outlier
    conditions: dict[str, float] = field(default_factory=dict)  # the doses and other numbers that the experiment sets
    title: str = ""  # the experiment's name, if that is not its label


@dataclass(frozen=True, eq=False)
class InputCourse:
    """The estimated hidden input on one species in one experiment, as a rate of change, with its 95 % band."""

    species: str
    experiment: str
    time: Floats
    mean: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class ProposedReaction:
    name: str
    changes: dict[str, float]  # species -> stoichiometry, in amounts; negative for reactants
    rate: Expression  # concentration per time in the compartment of `home`, of concentrations and `Hypothesis.values`
    home: str  # a species of the given model


@dataclass(frozen=True, eq=False)
class ChangedReaction:
    """A reaction or rate rule of the given model, as a piece alters it. `name` is that of its `Process`."""

    name: str
    factor: Expression  # multiplies its rate; in the terms of `ProposedReaction.rate`. Zero takes the reaction out
    changes: dict[str, float]  # its whole stoichiometry now, as in `ProposedReaction`
    substitutes: dict[str, str] = field(default_factory=dict)  # in its law, a species or input -> what stands for it
    law: Expression | None = None  # its whole kinetic law now
    is_rewritten: bool = False  # only that says what changed


@dataclass(frozen=True, eq=False)
class Piece:
    """One mechanism: a reaction among modelled species, a changed law, or new species with their reactions."""

    kind: str  # "reaction", "species" or "reading"
    mechanism: str  # such as "conversion" or "complex"
    words: str  # such as "K and S bind, and form one unmeasured species"
    partners: tuple[str, ...]  # the modelled species whose rates it changes
    reactions: tuple[ProposedReaction, ...]
    species: dict[str, str]  # new species -> the modelled one whose compartment it shares
    time_scale: float  # a new species' lifetime, or the time that a reaction takes to turn its partner over
    evidence: float  # log10 odds against the model without it, allowing for how many were tried
    rivals: tuple[str, ...]  # in words, the other mechanisms that the data cannot exclude
    changed: tuple[ChangedReaction, ...] = ()
    # A modelled species -> the new one that takes over its starting value, or the formula for that. It starts at zero.
    starts_moved: dict[str, str] = field(default_factory=dict)
    # The name of a measured quantity -> the new species that count in its reading.
    counted: dict[str, tuple[str, ...]] = field(default_factory=dict)
    # The modelled species or known inputs that enter a new factor, catalyse a new reaction or induce a new species.
    regulators: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class FittedProblem:
    """All that reproduces a fit's curves, drift aside: the experiments as they were understood, with fitted values.

    The formulas and conditions of `data` hold the names of `data.parameters`, which include scales, offsets and
    starts. Those names may be any text. A parameter's value is the fitted one, or the typical one if it differs
    between experiments. Each reading's `error` is its fitted noise.
    """

    data: Measurements
    own_values: tuple[dict[str, float], ...]  # for each experiment, the parameters that differ from the typical value
    own_spreads: dict[str, float]  # their prior standard deviation about it, on the parameter's scale


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """One account of the data. `kind`, `mechanism` and `partners` are those of its piece with the most evidence."""

    probability: float
    kind: str  # also "none", the model as given, and "unknown", an input that no mechanism explains
    mechanism: str  # empty for those two
    partners: tuple[str, ...]
    words: str
    pieces: tuple[Piece, ...]  # for "unknown", the best that was found: a description of the data, and no mechanism
    # Fitted constants, typical starting concentrations and the levels of inputs that never change, by their names in
    # `Kinetics`; those of the pieces too.
    values: dict[str, float]
    # These take time, so they are computed on first use.
    estimates: Callable[[], pd.DataFrame]  # as `Fit.estimates`; the pieces' own constants are of the kind "proposed"
    courses: Callable[[], tuple[FittedCourse, ...]]
    problem: Callable[[], FittedProblem]  # for the model with the pieces
    scatter: Callable[[], tuple[Scatter, ...]] = tuple
    origin: str = "catalogue"  # or "user"

    @property
    def regulators(self) -> tuple[str, ...]:
        """An unknown cause has none, whatever describes it."""
        return tuple(dict.fromkeys(name for each in self.pieces for name in each.regulators if self.mechanism))


@dataclass(frozen=True)
class Agreement:
    """The summed probability of all hypotheses, shown or not, that give one answer."""

    question: str  # "where", "by" or "how"; or, for words alone, "removes" or "makes"
    answer: str  # a species, a regulator or a mechanism
    probability: float


@dataclass(frozen=True, eq=False)
class AdvisedExperiment:
    """What each rival predicts for the experiment that would tell them apart."""

    observable: str  # what to measure
    grid: Floats
    predictions: dict[int, Floats]  # the row of a hypothesis -> its curve on the grid
    noise: Floats  # the standard deviation of one reading, on the grid
    times: tuple[float, ...]  # when to measure


@dataclass(frozen=True, eq=False)
class Completion:
    hypotheses: tuple[Hypothesis, ...]  # the most probable first
    unexplained: tuple[str, ...]  # the suspects that still need a hidden input with the first one's pieces in place
    next_experiment: str  # in words, what would tell rivals or a set's members apart; empty if nothing is open
    advised: AdvisedExperiment | None = None
    notes: tuple[str, ...] = ()  # such as what was not tried
    consensus: tuple[Agreement, ...] = ()  # the most probable first
    was_interrupted: bool = False

    @property
    def pieces(self) -> tuple[Piece, ...]:
        return self.hypotheses[0].pieces if self.hypotheses else ()


@dataclass(frozen=True)
class Scatter:
    """A part of the misfit that was put down to something other than a gap."""

    cause: str  # "variation" between experiments, "drift", "gain" or "outliers"
    of: str  # the constant or the measured quantity
    size: float  # a relative standard deviation; for outliers, their number


@dataclass(frozen=True, eq=False)
class Fit:
    converged: bool
    # Indexed by name: kind (constant, start, scale, offset, noise), given, estimate, low, high (95 %), unit, and
    # identifiable: "yes", "no", or words such as "only as k1 / k2".
    # These five take time, so they are computed on first use.
    estimates: Callable[[], pd.DataFrame]
    courses: Callable[[], tuple[FittedCourse, ...]]
    inputs: Callable[[], tuple[InputCourse, ...]]  # for each set of suspects, on its likeliest member
    completion: Callable[[], Completion]
    problem: Callable[[], FittedProblem]  # of the model as given
    model_fits: bool = True  # False if the model alone does not explain the data, even where nothing is a suspect
    scatter: tuple[Scatter, ...] = ()  # only what is large enough to mention
    starts: tuple[int, int] = (1, 1)  # how many starts of the optimiser reached the best fit, and how many were tried
    held: tuple[str, ...] = ()  # zeros and named stoichiometries that keep their given values
    why_unwritable: str = ""  # if the pieces of a completion would not belong in the model as it was given
