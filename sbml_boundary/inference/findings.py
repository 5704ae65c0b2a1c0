"""What every method hands on to the reports."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.inference.fit_findings import Fit, FittedCourse, InputCourse, Piece

BOUNDARY = "boundary"
INTERIOR = "interior"
UNDETERMINED = "undetermined"
WITHDRAWN = "it looks like boundary, but"  # how the reason begins where something else could explain a finding


@dataclass(frozen=True, eq=False)
class RateFit:
    """One species' observed and predicted derivative, for plots. It may cover only some experiments."""

    experiment: Integers  # index into Trajectories.labels, for each point
    time: Floats
    observed: Floats
    predicted: Floats
    spread: Floats  # standard deviation of observed around predicted


def no_rate_fit(species: str) -> None:
    """For `Findings` without any. Unlike a lambda, it can be pickled."""


@dataclass(frozen=True, eq=False)
class Findings:
    """Verdicts, indexed by species in the order of the data, with at least `verdict` and `score`."""

    table: pd.DataFrame
    rate_fit: Callable[[str], RateFit | None]  # None where the data allowed no fit
    notes: tuple[str, ...] = ()
    # Sets of species, each of which holds at least one on the boundary. None: each boundary species, by itself.
    suspects: tuple[tuple[str, ...], ...] | None = None
    fit: Fit | None = None  # from the fit test alone
    # From the memory test alone, and computed when called. The first two take a species, and cover the same few
    # experiments: its readings with the courses predicted for them, and the part of its rate that is unexplained.
    courses: Callable[[str], tuple[FittedCourse, ...]] | None = None
    inputs: Callable[[str], tuple[InputCourse, ...]] | None = None
    pieces: Callable[[], tuple[Piece, ...]] | None = None  # hidden partners, with no reactions
