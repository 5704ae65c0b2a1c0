"""The report's figures, as methods of a result. matplotlib is imported only when one is drawn."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from sbml_boundary.errors import InputError
from sbml_boundary.inference.findings import RateFit
from sbml_boundary.measurements.tables.choices import suggestion
from sbml_boundary.report.outcome import Outcome

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Figures(ABC):
    _outcome: Outcome

    @property
    @abstractmethod
    def _shown(self) -> Outcome:
        """`_outcome` with the proposals, which take time."""

    @abstractmethod
    def _with_hypotheses(self) -> Outcome:
        """The same, even if they were not asked for. Raises InputError where there can be none."""

    def plot_hypotheses(self) -> Figure:
        """The first three hypotheses: each one's fit beside the given model's, residuals, network and new constants."""
        from sbml_boundary.report.plots.hypotheses import HypothesisPictures

        return HypothesisPictures(self._with_hypotheses()).whole()

    def plot_next_experiment(self) -> Figure:
        """What the rival hypotheses predict for the advised experiment, with the noise of a reading."""
        from sbml_boundary.report.plots.next_experiment import plot_next_experiment

        outcome = self._with_hypotheses()
        if outcome.completion is None or outcome.completion.advised is None:
            raise InputError("There is nothing to draw: no experiment was advised to tell hypotheses apart.")
        return plot_next_experiment(outcome, outcome.completion.advised)

    def plot_network(self) -> Figure:
        """The species, marked by verdict, with sets of suspects, hidden neighbours and proposed pieces."""
        from sbml_boundary.report.plots.network import plot_network

        return plot_network(self._shown)

    def plot_effects(self) -> Figure:
        """Each species' effect, or the evidence method's score, with its interval."""
        from sbml_boundary.report.plots.effects import plot_effects

        return plot_effects(self._outcome)

    def plot_evidence(self, species: str) -> Figure:
        """Readings beside the fits with and without a hidden input, and that input, where they differ most."""
        from sbml_boundary.report.evidence import evidence_on
        from sbml_boundary.report.plots.courses import plot_evidence

        self._check_judged(species)
        if (evidence := evidence_on(self._outcome, species)) is None:
            return self.plot_rate(species)
        return plot_evidence(evidence, self._outcome.run.study.time_unit)

    def plot_fit(self) -> Figure:
        """From the fit test: all readings, with the best fit of the model alone."""
        from sbml_boundary.report.plots.courses import plot_fit

        if self._outcome.fit is None or not (courses := self._outcome.fit.courses()):
            raise InputError("There is no fit of the model to draw. It takes audit, or detect with method='fit'.")
        return plot_fit(courses, self._outcome.run.study.time_unit)

    def plot_rate(self, species: str) -> Figure:
        """A species' observed and predicted rate of change in the first experiments, with the prediction's band."""
        from sbml_boundary.report.plots.rates import plot_rate

        return plot_rate(
            self._rate_fit(species),
            species,
            self._outcome.run.study.trajectories.labels,
            self._outcome.run.study.time_unit,
        )

    def plot_residual_correlation(self, species: str) -> Figure:
        """How long the unexplained part of a species' rate of change persists."""
        from sbml_boundary.report.plots.rates import plot_residual_correlation

        return plot_residual_correlation(self._rate_fit(species), species)

    def plot_memory_functions(self) -> Figure:
        """The curves behind `memory_functions`."""
        from sbml_boundary.report.plots.memory_functions import plot_memory_functions

        if not self._outcome.influence.memory:
            raise InputError("There are no memory functions. They need a simulated model with a hidden driver.")
        return plot_memory_functions(self._outcome.influence, self._outcome.run.study.time_unit)

    def _check_judged(self, species: str) -> None:
        observed = list(self._outcome.table.index)
        if species not in observed:
            raise InputError(f"'{species}' is not among the observed species.{suggestion(species, observed)}")

    def _rate_fit(self, species: str) -> RateFit:
        self._check_judged(species)
        if (fit := self._outcome.run.findings.rate_fit(species)) is None:
            raise InputError(f"The data allow no fit for {species}. The table's reason and remedy say what is needed.")
        return fit
