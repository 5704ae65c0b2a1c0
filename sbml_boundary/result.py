"""What `detect` returns: the verdicts, and every way of showing and storing them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from sbml_boundary.common.files import PathLike, write_whole
from sbml_boundary.errors import InputError
from sbml_boundary.inference.findings import BOUNDARY, INTERIOR, UNDETERMINED, Findings, RateFit
from sbml_boundary.measurements.tables.choices import suggestion
from sbml_boundary.network.analysis.known_laws import known_laws
from sbml_boundary.report.html.parts import notebook_summary
from sbml_boundary.report.json_format import to_json
from sbml_boundary.report.outcome import Outcome, with_structure
from sbml_boundary.report.sbml.annotation_writer import annotate
from sbml_boundary.report.text.hidden_part import memory_table, next_table
from sbml_boundary.report.text.terminal import notes_to_text, to_text
from sbml_boundary.report.text.wording import with_verdict
from sbml_boundary.workflow.method import Method
from sbml_boundary.workflow.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sbml_boundary.inference.equations.recovery import Recovery


class Result:
    """The verdicts of one run. `detect` makes it; print it, or leave it as the last line of a notebook's cell."""

    def __init__(self, study: Study, findings: Findings, method: Method, equations: bool = False) -> None:
        self._study, self._method = study, method
        self._outcome = outcome = _outcome(study, findings, method.settings())
        if equations:
            outcome = replace(outcome, settings=outcome.settings | {"equations": True})
            try:
                self._outcome = replace(outcome, recovery=self._recovery)
            except InputError as error:  # the verdicts stand all the same
                self._outcome = replace(outcome, notes=(*outcome.notes, str(error)))

    @property
    def table(self) -> pd.DataFrame:
        """A row for each observed species, indexed by id: `verdict`, `score` and the method's other figures."""
        return self._outcome.table.copy()

    @property
    def boundary(self) -> list[str]:
        """The species that something unmeasured drives."""
        return with_verdict(self._outcome.table, BOUNDARY)

    @property
    def interior(self) -> list[str]:
        """The species whose rate of change the measured ones account for."""
        return with_verdict(self._outcome.table, INTERIOR)

    @property
    def undetermined(self) -> list[str]:
        """The species that these data cannot place. The table's `reason` and `remedy` say why."""
        return with_verdict(self._outcome.table, UNDETERMINED)

    @property
    def settings(self) -> dict[str, Any]:
        """Keywords of `detect` that repeat the run. A model or data that were not files are None."""
        return dict(self._outcome.settings)

    @property
    def notes(self) -> list[str]:
        """What was chosen, converted, averaged or dropped, and any warnings."""
        return list(self._outcome.notes)

    @property
    def memory_functions(self) -> pd.DataFrame:
        """From a simulated model's rate laws: amplitude, time scale and carriers of each driven species' memory."""
        return memory_table(self._outcome.influence)

    @property
    def measure_next(self) -> pd.DataFrame:
        """From a simulated model's rate laws: the hidden species, best first, and what measuring each gains."""
        return next_table(self._outcome.influence)

    @property
    def equations(self) -> pd.DataFrame:
        """Sparse rate equations, a row for each term. They are recovered on first use, which takes seconds."""
        from sbml_boundary.report.text.equations import equation_table

        return equation_table(self._recovery)

    @property
    def reactions(self) -> pd.DataFrame:
        """The reactions that the equations of interior species imply."""
        from sbml_boundary.report.text.equations import reaction_table

        return reaction_table(self._recovery)

    def to_json(self) -> str:
        """What `--json` prints."""
        return to_json(self._outcome)

    def to_sbml(self) -> str:
        """The model with the verdicts as annotations and notes, in place of any earlier ones."""
        if self._study.network is None:
            raise InputError(
                "There is no model to annotate: this result came from data alone. Give detect a model too."
            )
        return annotate(self._study.network.sbml, self._outcome.table, self._outcome.settings)

    def to_antimony(self) -> str:
        """The annotated model as Antimony, which holds the verdicts as notes."""
        from sbml_boundary.report.sbml.antimony_text import to_antimony

        return to_antimony(self.to_sbml())

    def write_sbml(self, path: PathLike) -> None:
        """Write `to_sbml()` to a file."""
        write_whole(path, self.to_sbml())

    def write_report(self, path: PathLike) -> None:
        """Write one HTML page that holds the verdicts and all the plots, and works offline."""
        from sbml_boundary.report.html.page import to_html

        write_whole(path, to_html(self._outcome))

    def write_reactions(self, path: PathLike) -> None:
        """Write `reactions` as a model: Antimony if the name ends in .ant, and else SBML."""
        from sbml_boundary.report.sbml.equations_export import write_reactions

        write_reactions(self._recovery, path)

    def plot_network(self) -> Figure:
        """The observed species, marked by verdict, among their hidden neighbours."""
        from sbml_boundary.report.plots.network import plot_network

        return plot_network(self._outcome)

    def plot_effects(self) -> Figure:
        """Each species' effect, or the evidence method's score, with its interval."""
        from sbml_boundary.report.plots.effects import plot_effects

        return plot_effects(self._outcome)

    def plot_rate(self, species: str) -> Figure:
        """A species' observed and predicted rate of change in the first experiments, with the prediction's band."""
        from sbml_boundary.report.plots.rates import plot_rate

        return plot_rate(self._rate_fit(species), species, self._outcome.experiments)

    def plot_residual_correlation(self, species: str) -> Figure:
        """How long the unexplained part of a species' rate of change persists."""
        from sbml_boundary.report.plots.rates import plot_residual_correlation

        return plot_residual_correlation(self._rate_fit(species), species)

    def plot_memory_functions(self) -> Figure:
        """The curves behind `memory_functions`."""
        from sbml_boundary.report.plots.memory_functions import plot_memory_functions

        if not self._outcome.influence.memory:
            raise InputError("There are no memory functions. They need a simulated model with a hidden driver.")
        return plot_memory_functions(self._outcome.influence)

    def __str__(self) -> str:
        return to_text(self._outcome)

    def __repr__(self) -> str:
        return f"{self}\n\n{notes_to_text(self._outcome.notes)}".rstrip()

    def _repr_html_(self) -> str:
        return notebook_summary(self._outcome)

    @cached_property
    def _recovery(self) -> Recovery:
        from sbml_boundary.inference.equations.recovery import recover_equations

        data, network = self._study.data, self._study.network
        laws = None if network is None else known_laws(network, data.species, data.inputs)
        return recover_equations(data, self._outcome.table["verdict"].to_dict(), laws, blind=self._method.blind)

    def _rate_fit(self, species: str) -> RateFit:
        observed = self._study.data.species
        if species not in observed:
            raise InputError(f"'{species}' is not among the observed species.{suggestion(species, observed)}")
        if (fit := self._outcome.rate_fit(species)) is None:
            raise InputError(f"The data allow no fit for {species}. The table's reason and remedy say what is needed.")
        return fit


def _outcome(study: Study, findings: Findings, method: Mapping[str, Any]) -> Outcome:
    outcome = Outcome(
        title=study.title,
        table=findings.table.rename_axis("id"),
        settings=study.settings | dict(method),
        notes=(*study.notes, *findings.notes),
        experiments=study.data.labels,
        time_points=len(study.data.time),
        rate_fit=findings.rate_fit,
    )
    return outcome if study.network is None else with_structure(outcome, study.network, study.reference)
