"""The model as given, with no hidden input: its best fit for each way to read the data."""

from collections.abc import Iterator
from dataclasses import dataclass

from sbml_boundary.inference.driver import Driver
from sbml_boundary.inference.fit.optimum import Fitted, Starts, first_objective, fitted_fully, many_starts
from sbml_boundary.inference.fit.placeholders import with_placeholders_opened
from sbml_boundary.inference.fit.question import Question
from sbml_boundary.inference.problem.building import problems_of
from sbml_boundary.inference.problem.problem import Problem
from sbml_boundary.inference.statistics.model import StatisticalModel

_MOST = 0.95
_PATIENCE = (20, 50)  # starts. An audit has a second way to the optimum, along the data, and a plain fit has none


@dataclass(frozen=True, eq=False)
class NullFit:
    starts: Starts
    fitted: Fitted | None  # None if no start could be simulated

    @property
    def is_rugged(self) -> bool:
        """Whether the starts ended at several optima."""
        agreed, tried = self.starts.counts
        return agreed < _MOST * tried

    @property
    def log_evidence(self) -> float:
        return self.fitted.fit.log_evidence if self.fitted else -float("inf")


def null_fits(question: Question, driver: Driver, vague: bool = False) -> Iterator[NullFit]:
    """With `vague`, the given values only say where to start."""

    def fitted(problem: Problem) -> NullFit:
        model = StatisticalModel(problem)
        starts = many_starts(first_objective(problem, model, vague), driver, _PATIENCE[vague])
        return NullFit(starts, fitted_fully(starts, model, driver, vague))

    for reading, problem in enumerate(problems_of(question.kinetics, question.data, question.knowledge)):
        held = fitted(problem)
        opened = with_placeholders_opened(question, reading, held.starts, driver)
        yield max(held, fitted(opened), key=lambda each: each.log_evidence) if opened else held
