"""One run from end to end: gather the time courses, settle on a method, and judge."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from sbml_boundary.common.sources import ModelSource
from sbml_boundary.errors import InputError, listing
from sbml_boundary.inference.findings import BOUNDARY, Findings
from sbml_boundary.inference.fit_findings import Completion, Fit, Piece
from sbml_boundary.measurements.petab import is_petab
from sbml_boundary.network.analysis.lookup import Observed
from sbml_boundary.workflow.materials import Materials
from sbml_boundary.workflow.method import EVIDENCE, FIT, MEMORY, Method
from sbml_boundary.workflow.request import NO_COMPLETION, DesignRequest
from sbml_boundary.workflow.study import Study, simulated_study, stored_path

_TRY_AUDIT = "The command audit can use these data, sums and ratios included: put it in place of detect."


@dataclass(frozen=True, eq=False)
class Examination:
    study: Study
    method: Method  # the one that ran
    findings: Findings
    whole_model: bool = False  # an audit
    jobs: int | None = None
    materials: Materials | None = None  # kept if another method ran, and the fit test may yet be wanted
    failed_fit: Examination | None = None  # kept if it gave way to that method, since it would only fail again

    @property
    def can_complete(self) -> bool:
        return self.study.network is not None and not self.study.is_simulated and not self.method.blind

    @property
    def converged(self) -> bool:
        """Whether the fit test ran, and to its end."""
        return self.findings.fit is not None and self.findings.fit.converged

    @property
    def has_gap(self) -> bool:
        """Whether there is a model that lacks something."""
        findings = self.findings
        found = bool(findings.suspects) or (findings.table["verdict"] == BOUNDARY).any()
        misfits = findings.fit is not None and findings.fit.converged and not findings.fit.model_fits
        return self.can_complete and bool(found or misfits)

    @property
    def has_hypotheses(self) -> bool:
        """A mechanism is a sharper test than a free input, so the fit test seeks one even where it has no suspect."""
        return self.has_gap or self.can_complete and self.converged

    @cached_property
    def pieces(self) -> tuple[Piece, ...]:
        """A simulated model lacks nothing. With no model, the memory test still says which species share a partner."""
        if self.has_hypotheses:
            return self.completion.pieces
        return self.findings.pieces() if self.findings.pieces and not self.study.is_simulated else ()

    @cached_property
    def fitted(self) -> Examination:
        """A completed model rests on the fit test, which is run now if another method gave the verdicts."""
        if not self.can_complete:
            raise InputError(NO_COMPLETION)
        if self.materials is None:
            return self
        if self.failed_fit:
            return self.failed_fit
        study = replace(self.materials, observed=self.study.trajectories.species).as_readings()
        return _by_fit(study, replace(self.method, name=FIT), self.jobs)

    @property
    def converged_fit(self) -> Fit:
        fit = self.fitted.findings.fit
        if fit is None or not fit.converged:
            raise InputError(
                "The fit did not converge, so there are no hypotheses and no fitted model. Give it better constants."
            )
        return fit

    @cached_property
    def completion(self) -> Completion:
        return self.converged_fit.completion()

    @property
    def fits_the_given_model(self) -> bool:
        """False where `detect` left out laws that involve unmeasured species."""
        from sbml_boundary.workflow.measured_part import measured_part

        study = self.fitted.study
        return self.whole_model or measured_part(study.model.kinetics, study.readings).is_whole


def examine_simulation(
    model: ModelSource, observed: Observed | None, design: DesignRequest, method: Method, jobs: int | None
) -> Examination:
    method = replace(method, name=method.name or MEMORY)
    study = simulated_study(model, observed, design, jobs, even_steps=method.name == EVIDENCE)
    return _by_trajectories(study, method, jobs)


def examine_whole_model(materials: Materials, method: Method, jobs: int | None, equations: bool) -> Examination:
    study = _readings(materials, equations)
    findings = method.fit(study.model, study.readings, whole_model=True)
    return Examination(study, method, findings, True, jobs)


def examine_data(materials: Materials, method: Method, jobs: int | None, equations: bool) -> Examination:
    if method.name == FIT:
        return _by_fit(_readings(materials, equations), method, jobs)
    if not is_petab(materials.source):
        materials.as_table()  # no method can use a table that cannot be read
    try:
        study = materials.as_trajectories()
    except InputError as refusal:
        return _despite(refusal, materials, method, jobs)
    shaky, failed_fit = study.rests_on_estimates and not method.blind, None
    if method.name is None and (shaky or method.settled(study.trajectories, study.network).name == FIT):
        try:
            readings = replace(materials, observed=study.trajectories.species).as_readings()
            run = _by_fit(replace(readings, data=study.data), replace(method, name=FIT), jobs)
            if shaky or run.converged or not method.memory_can_judge(study.trajectories):
                return run
            failed_fit, hindrance = run, "did not converge."
        except InputError as error:  # the memory test asks less of a model, and may still answer
            hindrance = f"cannot run: {error}"
        study = replace(study, notes=(*study.notes, f"The fit test would suit these data, but {hindrance}"))
    run = _by_trajectories(study, replace(method, name=method.name or MEMORY), jobs)
    return replace(run, materials=_without_sources(materials), failed_fit=failed_fit) if run.can_complete else run


def _without_sources(materials: Materials) -> Materials:
    """Tables have been read by now, and an open file could not be pickled with the result."""
    if is_petab(materials.source):
        return materials
    return replace(materials, source=(), plate_map=stored_path(materials.plate_map))


def _readings(materials: Materials, equations: bool) -> Study:
    study = materials.as_readings()
    if equations:
        with suppress(InputError):  # asking for the equations then says why there are none
            return replace(study, data=materials.as_trajectories().data)
    return study


def _by_trajectories(study: Study, method: Method, jobs: int | None) -> Examination:
    findings = method.judge(
        study.trajectories, study.network, study.intrinsic_variance, study.confounders, study.is_simulated, jobs
    )
    return Examination(study, method, findings, False, jobs)


def _by_fit(study: Study, method: Method, jobs: int | None) -> Examination:
    readings = study.readings
    if not any(each.species for each in readings.observables):
        names = listing(each.name for each in readings.observables)
        raise InputError(f"detect judges measured species, and none of {names} is one species. {_TRY_AUDIT}")
    return Examination(study, method, method.fit(study.model, readings), False, jobs)


def _despite(refusal: InputError, materials: Materials, method: Method, jobs: int | None) -> Examination:
    """Data that are no table of species at common times may still do for the fit test, or for an audit."""
    try:
        study = materials.as_readings()
    except InputError:
        raise refusal from None
    if method.name is None and not method.blind and any(each.species for each in study.readings.observables):
        return _by_fit(study, replace(method, name=FIT), jobs)
    raise InputError(f"{refusal} {_TRY_AUDIT}") from refusal
