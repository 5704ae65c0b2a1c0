"""What the fit test hands on beyond its verdicts: the fit itself, and what it proposes to add to the model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from sbml_boundary.common.arrays import Floats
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
    with_hidden: Floats  # the fit with the suspects' hidden inputs; the same if there are no suspects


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
    changes: dict[str, float]  # species -> stoichiometry; negative for reactants
    rate: Expression  # concentration per time in the compartment of `home`, of concentrations and `Completion.values`
    home: str  # a species of the given model


@dataclass(frozen=True, eq=False)
class Piece:
    """A hypothesis: one reaction among modelled species, or one new species with its reactions."""

    kind: str  # "reaction" or "species"
    mechanism: str  # such as "conversion" or "complex"
    words: str  # such as "K and S bind, and form one unmeasured species"
    partners: tuple[str, ...]  # the modelled species whose rates it changes
    reactions: tuple[ProposedReaction, ...]
    species: dict[str, str]  # new species -> the modelled one whose compartment it shares
    time_scale: float  # a new species' lifetime, or the time that a reaction takes to turn its partner over
    evidence: float  # log10 odds against the model without it, allowing for how many were tried
    rivals: tuple[str, ...]  # in words, the other mechanisms that the data cannot exclude


@dataclass(frozen=True, eq=False)
class Completion:
    pieces: tuple[Piece, ...]
    values: dict[str, float]  # fitted constants and starting concentrations, by their names in `Kinetics`; new ones too
    unexplained: tuple[str, ...]  # the suspects that still need a hidden input with the pieces in place
    next_experiment: str  # in words, what would tell rivals or a set's members apart; empty if nothing is open
    why_unwritable: str = ""  # if the pieces do not belong in the model as it was given


@dataclass(frozen=True, eq=False)
class Fit:
    converged: bool
    estimates: pd.DataFrame  # indexed by name: kind (constant, start, scale, offset, noise), given, estimate, low, high
    # These take time, so they are computed on first use.
    courses: Callable[[], tuple[FittedCourse, ...]]
    inputs: Callable[[], tuple[InputCourse, ...]]  # for each set of suspects, on its likeliest member
    completion: Callable[[], Completion]
    model_fits: bool = True  # False if the model alone does not explain the data, even where nothing is a suspect
