"""What `detect` and `audit` return: the verdicts, and every way of showing and storing them."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sbml_boundary.common.files import PathLike, write_whole
from sbml_boundary.errors import InputError
from sbml_boundary.inference.findings import BOUNDARY, INTERIOR, UNDETERMINED
from sbml_boundary.inference.fit_findings import Hypothesis
from sbml_boundary.network.analysis.known_laws import known_laws
from sbml_boundary.report.figures import Figures
from sbml_boundary.report.html.notebook import notebook_summary
from sbml_boundary.report.json_format import to_json
from sbml_boundary.report.outcome import Outcome, outcome_of
from sbml_boundary.report.sbml.annotation_writer import annotate
from sbml_boundary.report.text.fit.consensus import consensus_table
from sbml_boundary.report.text.fit.hypotheses import has_own_curves, hypotheses_table, what_was_added
from sbml_boundary.report.text.fit.proposals import missing_table
from sbml_boundary.report.text.hidden_part import memory_table, next_table
from sbml_boundary.report.text.terminal import notes_to_text, to_text
from sbml_boundary.report.text.wording import with_verdict
from sbml_boundary.workflow.examination import Examination
from sbml_boundary.workflow.request import OutputRequest, check_row, is_yaml, petab_paths

if TYPE_CHECKING:
    from sbml_boundary.inference.equations.recovery import Recovery


_FEW_SPECIES = 40
_FITTED_WITH_INPUT = (
    "The PEtab problem has the model as given, with the values that were fitted beside a hidden input. Without that "
    "input it does not follow the readings. --completed-out FILE.yaml writes the problem with a hypothesis."
)


class UnfaithfulWarning(UserWarning):
    """Simulating a model that was written does not give the curves of the fit."""


class Result(Figures):
    """The verdicts of one run of `detect` or `audit`. Print it, or leave it as the last line of a notebook's cell."""

    def __init__(self, run: Examination, equations: bool = False, proposals: bool = True) -> None:
        self._run, self._proposals = run, proposals
        self._notes_on_files: dict[str, list[str]] = {}  # on the last one of each kind
        outcome = outcome_of(run)
        asked = ({"equations": True} if equations else {}) | ({} if proposals else {"proposals": False})
        self._outcome = outcome = replace(outcome, settings=outcome.settings | asked)
        if equations:
            try:
                self._outcome = replace(outcome, recovery=self._recovery)
            except InputError as error:  # the verdicts stand all the same
                self._outcome = replace(outcome, notes=(*outcome.notes, str(error)))

    @property
    def table(self) -> pd.DataFrame:
        """A row for each species that was judged, indexed by id: `verdict`, `score` and the method's other figures."""
        return self._verdicts.copy()

    @property
    def boundary(self) -> list[str]:
        """The species that something unmeasured drives or, in an audit, something that the model lacks."""
        return with_verdict(self._outcome.table, BOUNDARY)

    @property
    def interior(self) -> list[str]:
        """The species whose rate of change the measured ones account for."""
        return with_verdict(self._verdicts, INTERIOR)

    @property
    def undetermined(self) -> list[str]:
        """The species that these data cannot place. The table's `reason` and `remedy` say why."""
        return with_verdict(self._verdicts, UNDETERMINED)

    @property
    def suspects(self) -> list[list[str]]:
        """Sets of species, of which each holds at least one on the boundary. A boundary species is a set of one."""
        return self._outcome.suspects

    @property
    def hypotheses(self) -> pd.DataFrame:
        """Rival accounts of the data, the most probable first. They are sought on first use, which takes time."""
        return hypotheses_table(self._run.completion.hypotheses)

    @property
    def consensus(self) -> pd.DataFrame:
        """What the hypotheses agree on, shown or not: `where` something acts, `by` which regulator, and `how`."""
        return consensus_table(self._run.completion.consensus)

    @property
    def missing(self) -> pd.DataFrame:
        """The first of the `hypotheses`, a row for each piece. With no model, the partners that the data suggest."""
        return missing_table(self._with_proposals())

    @property
    def estimates(self) -> pd.DataFrame:
        """The constants, starting values, scales, offsets and noise levels of the model as given, with intervals.

        If there are suspects, these were fitted together with their hidden inputs.
        """
        if self._outcome.fit is None:
            raise InputError("Only the fit test estimates constants. Use audit, or detect with method='fit'.")
        return self._outcome.fit.estimates().copy()

    @property
    def settings(self) -> dict[str, Any]:
        """Keywords that repeat the run. A model or data that were not files are None."""
        return dict(self._outcome.settings)

    @property
    def notes(self) -> list[str]:
        """What was chosen, converted, averaged or dropped, and any warnings; also on the models written so far."""
        return list(dict.fromkeys(chain(self._outcome.notes, *self._notes_on_files.values())))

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
        return to_json(self._shown)

    def to_sbml(self) -> str:
        """The model with the verdicts as annotations and notes, in place of any earlier ones."""
        network, outcome = self._run.study.network, self._outcome
        if network is None:
            raise InputError(
                "There is no model to annotate: this result came from data alone. Give detect a model too."
            )
        return annotate(network.sbml, self._verdicts, outcome.settings, outcome.suspects, outcome.is_audit)

    def to_antimony(self) -> str:
        """The annotated model as Antimony, which holds the verdicts as notes."""
        from sbml_boundary.report.sbml.antimony_text import to_antimony

        return to_antimony(self.to_sbml())

    def completed_sbml(self, hypothesis: int = 0, experiment: str | None = None) -> str:
        """The model with the pieces of a row of `hypotheses` and its fitted values, set up as the first experiment.

        If an `experiment` is named, it is set up as that, with its own fitted values in place of the typical ones.
        It is simulated and compared with the fit, with a warning if they differ. `notes` then says what it holds.
        """
        from sbml_boundary.report.sbml.completed_model import completed_model

        completed = completed_model(self._run.fitted.study.model, self._writable(hypothesis), experiment)
        self._record("completed", completed.notes, completed.warning)
        return completed.sbml

    def write_completed(self, path: PathLike, hypothesis: int = 0, experiment: str | None = None) -> None:
        """Write `completed_sbml()`: as Antimony if the name ends in .ant, and else as SBML.

        A name that ends in .yaml gives a PEtab problem with all experiments, whose other files lie beside it.
        """
        from sbml_boundary.report.sbml.antimony_text import to_antimony
        from sbml_boundary.report.sbml.fitted_model import fitted_model

        OutputRequest(completed=path).check(self._run.study.files)
        if not is_yaml(path):
            sbml = self.completed_sbml(hypothesis, experiment)
            write_whole(path, to_antimony(sbml) if os.fspath(path).lower().endswith(".ant") else sbml)
            return
        from sbml_boundary.report.petab.problem import write_problem

        if experiment is not None:
            raise InputError("A PEtab problem holds all experiments. Leave out --experiment, or write .xml or .ant.")
        chosen, study = self._writable(hypothesis), self._run.fitted.study
        fitted = fitted_model(study.model, chosen.problem(), chosen.pieces, chosen.values, study.readings)
        courses = chosen.courses() if has_own_curves(chosen) else ()
        notes, warning = write_problem(fitted, petab_paths(path), courses, chosen.scatter())
        self._record("completed", [what_was_added(chosen), *notes], warning)

    def write_petab(self, folder: PathLike) -> None:
        """Write the model as given, the data and the fitted values as a PEtab problem: `problem.yaml` and its files."""
        from sbml_boundary.report.petab.problem import write_problem
        from sbml_boundary.report.sbml.fitted_model import fitted_model

        OutputRequest(petab=folder).check(self._run.study.files)
        fit = self._run.converged_fit
        if not self._run.fits_the_given_model:
            raise InputError(
                "There is no PEtab problem, since detect left out the model's laws that involve unmeasured species. "
                "To fit the model as it is, run audit."
            )
        fitted = fitted_model(self._run.fitted.study.model, fit.problem(), given=self._run.fitted.study.readings)
        is_whole = all(np.allclose(each.with_hidden, each.alone) for each in fit.courses())
        notes, warning = write_problem(fitted, petab_paths(folder), fit.courses() if is_whole else (), fit.scatter)
        self._record("petab", [_FITTED_WITH_INPUT] * (not is_whole) + notes, warning)

    def write_sbml(self, path: PathLike) -> None:
        """Write `to_sbml()` to a file."""
        write_whole(path, self.to_sbml())

    def write_report(self, path: PathLike) -> None:
        """Write one HTML page that holds the verdicts and all the plots, and works offline."""
        from sbml_boundary.report.html.page import to_html

        write_whole(path, to_html(self._shown))

    def write_reactions(self, path: PathLike) -> None:
        """Write `reactions` as a model: Antimony if the name ends in .ant, and else SBML."""
        from sbml_boundary.report.sbml.equations_export import write_reactions

        write_reactions(self._recovery, path)

    def __str__(self) -> str:
        return to_text(self._shown)

    def __repr__(self) -> str:
        return f"{self}\n\n{notes_to_text(self.notes)}".rstrip()

    def _repr_html_(self) -> str:
        return notebook_summary(self._shown)

    def _with_proposals(self) -> Outcome:
        run = self._run
        return self._with_hypotheses() if run.has_hypotheses else replace(self._outcome, pieces=run.pieces)

    def _with_hypotheses(self) -> Outcome:
        return self._outcome.with_completion(self._run.completion)

    @property
    def _verdicts(self) -> pd.DataFrame:
        """The fit test calls a species interior only once its hypotheses are known, unless those take very long."""
        table = self._outcome.table
        is_due = self._outcome.fit and len(table) <= _FEW_SPECIES and (table["verdict"] == INTERIOR).any()
        return self._shown.table if is_due else table

    def _writable(self, row: int) -> Hypothesis:
        check_row(row)
        if reason := self._run.fitted.findings.fit and self._run.fitted.findings.fit.why_unwritable:
            raise InputError(reason)
        completion = self._run.completion
        if row >= len(completion.hypotheses):
            raise InputError(f"There is no hypothesis {row}. They are numbered 0 to {len(completion.hypotheses) - 1}.")
        return completion.hypotheses[row]

    def _record(self, kind: str, notes: Sequence[str], warning: str) -> None:
        self._notes_on_files[kind] = [*notes, *filter(None, [warning])]
        if warning:
            warnings.warn(warning.removeprefix("Warning: "), UnfaithfulWarning, stacklevel=3)

    @property
    def _shown(self) -> Outcome:
        """With the warnings on the models that have been written."""
        found = [note for each in self._notes_on_files.values() for note in each if note.startswith("Warning")]
        return replace(self._proposed, departures=tuple(found)) if found else self._proposed

    @cached_property
    def _proposed(self) -> Outcome:
        """With the proposals, for the outputs that show them. These never start a fit test of their own."""
        run = self._run
        if not self._proposals or run.can_complete and not run.findings.fit:
            return self._outcome
        try:
            return self._with_proposals()
        except InputError as error:  # the verdicts stand all the same
            return replace(self._outcome, why_no_completion=str(error))

    @cached_property
    def _recovery(self) -> Recovery:
        from sbml_boundary.inference.equations.recovery import recover_equations

        data, network = self._run.study.trajectories, self._run.study.network
        laws = None if network is None else known_laws(network, data.species, data.inputs)
        return recover_equations(data, self._outcome.table["verdict"].to_dict(), laws, blind=self._run.method.blind)
