"""What `detect` returns: the verdicts, and every way of showing and storing them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from sbml_boundary.data.choices import suggestion
from sbml_boundary.errors import InputError
from sbml_boundary.files import PathLike, write_whole
from sbml_boundary.inference.findings import BOUNDARY, INTERIOR, UNDETERMINED, Findings, RateFit
from sbml_boundary.network.network import Network
from sbml_boundary.network.structure import subnetwork
from sbml_boundary.report.annotation_writer import annotate
from sbml_boundary.report.html_parts import notebook_summary
from sbml_boundary.report.json_format import to_json
from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.terminal import notes_to_text, to_text
from sbml_boundary.report.wording import with_verdict
from sbml_boundary.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result:
    """The verdicts of one run. `detect` makes it; print it, or leave it as the last line of a notebook's cell."""

    def __init__(self, study: Study, findings: Findings, method: Mapping[str, Any]) -> None:
        self._study = study
        self._outcome = _outcome(study, findings, method)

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

    def to_json(self) -> str:
        """What `--json` prints."""
        return to_json(self._outcome)

    def to_sbml(self) -> str:
        """The model with the verdicts as annotations and notes, in place of any earlier ones."""
        return annotate(self._network("Annotating").sbml, self._outcome.table, self._outcome.settings)

    def to_antimony(self) -> str:
        """The annotated model as Antimony, which holds the verdicts as notes."""
        from sbml_boundary.report.antimony_text import to_antimony

        return to_antimony(self.to_sbml())

    def write_sbml(self, path: PathLike) -> None:
        """Write `to_sbml()` to a file."""
        write_whole(path, self.to_sbml())

    def write_report(self, path: PathLike) -> None:
        """Write one HTML page that holds the verdicts and all the plots, and works offline."""
        from sbml_boundary.report.html_report import to_html

        write_whole(path, to_html(self._outcome))

    def plot_network(self) -> Figure:
        """The observed species, marked by verdict, among their hidden neighbours."""
        from sbml_boundary.report.network_plot import plot_network

        return plot_network(self._outcome)

    def plot_effects(self) -> Figure:
        """Each species' effect, or the evidence method's score, with its interval."""
        from sbml_boundary.report.effect_plot import plot_effects

        return plot_effects(self._outcome)

    def plot_rate(self, species: str) -> Figure:
        """A species' observed and predicted rate of change in the first experiments, with the prediction's band."""
        from sbml_boundary.report.rate_plots import plot_rate

        return plot_rate(self._rate_fit(species), species, self._outcome.experiments)

    def plot_residual_correlation(self, species: str) -> Figure:
        """How long the unexplained part of a species' rate of change persists."""
        from sbml_boundary.report.rate_plots import plot_residual_correlation

        return plot_residual_correlation(self._rate_fit(species), species)

    def __str__(self) -> str:
        return to_text(self._outcome)

    def __repr__(self) -> str:
        return f"{self}\n\n{notes_to_text(self._outcome.notes)}".rstrip()

    def _repr_html_(self) -> str:
        return notebook_summary(self._outcome)

    def _network(self, purpose: str) -> Network:
        if self._study.network is None:
            raise InputError(f"{purpose} needs a model, and this result came from data alone. Give detect a model too.")
        return self._study.network

    def _rate_fit(self, species: str) -> RateFit:
        observed = self._study.data.species
        if species not in observed:
            raise InputError(f"'{species}' is not among the observed species.{suggestion(species, observed)}")
        if (fit := self._outcome.rate_fit(species)) is None:
            raise InputError(f"The data allow no fit for {species}. The table's reason and remedy say what is needed.")
        return fit


def _outcome(study: Study, findings: Findings, method: Mapping[str, Any]) -> Outcome:
    """The rate laws' own answer joins the verdicts only here, after they are made."""
    data, table = study.data, findings.table.rename_axis("id")
    edges: tuple[tuple[str, str], ...] = ()
    conserved: tuple[str, ...] = ()
    if study.network is not None:
        structure = subnetwork(study.network, data.species)
        table = table.assign(
            name=[study.network.names[species] for species in data.species],
            structure=[structure.role(species) for species in data.species],
            hidden_partners=[list(structure.partners(species)) for species in data.species],
        )
        edges = structure.edges
        conserved = tuple(str(law) for law in structure.conservation_laws if law.coefficients.keys() & {*data.species})
    return Outcome(
        title=study.title,
        table=table,
        settings=study.settings | dict(method),
        notes=(*study.notes, *findings.notes),
        experiments=data.labels,
        time_points=len(data.time),
        rate_fit=findings.rate_fit,
        edges=edges,
        conservation_laws=conserved,
    )
