"""The functions behind the commands. Their keywords carry the flags' names."""

from collections.abc import Sequence
from functools import partial
from typing import Literal

import pandas as pd

from sbml_boundary.common.files import PathLike, write_whole
from sbml_boundary.common.sources import DataSource, ModelSource, PlateMapSource
from sbml_boundary.common.spreading import spread_over
from sbml_boundary.errors import InputError, SearchInterrupted
from sbml_boundary.measurements.clean_table import CleanTable
from sbml_boundary.measurements.tables.choices import ColumnMap, Names
from sbml_boundary.measurements.tables.writing import table_delimiter, write_frame, write_table
from sbml_boundary.network.analysis.lookup import Observed
from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.report.sbml.annotation_reader import read_verdicts
from sbml_boundary.result import Result
from sbml_boundary.workflow.comparison import Models, compare_models
from sbml_boundary.workflow.examination import examine_data, examine_simulation, examine_whole_model
from sbml_boundary.workflow.knowledge_request import ConstantNames, Ranges, knowledge_of, knowledge_settings
from sbml_boundary.workflow.materials import Formulas, Materials
from sbml_boundary.workflow.method import FIT, Method
from sbml_boundary.workflow.request import DesignRequest, OutputRequest, check_row
from sbml_boundary.workflow.search_request import SearchRequest
from sbml_boundary.workflow.study import simulated_study


class UnwrittenError(InputError):
    """A file could not be written after all. The verdicts took time, so they come along."""

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result


def detect(
    model: ModelSource | None = None,
    observed: Observed | None = None,
    *,
    data: DataSource | None = None,
    columns: ColumnMap | None = None,
    inputs: Names | None = None,
    plate_map: PlateMapSource | None = None,
    method: str | None = None,
    blind: bool = False,
    level: float | None = None,
    min_effect: float | None = None,
    fixed: ConstantNames | None = None,
    ranges: Ranges | None = None,
    varies: ConstantNames | None = None,
    equations: bool = False,
    proposals: bool = True,
    sbml_out: PathLike | None = None,
    report: PathLike | None = None,
    reactions_out: PathLike | None = None,
    completed_out: PathLike | None = None,
    hypothesis: int | None = None,
    petab_out: PathLike | None = None,
    integrator: str | None = None,
    epsilon: float | None = None,
    experiments: int | None = None,
    duration: float | None = None,
    step: float | None = None,
    first_step: float | None = None,
    points: int | None = None,
    perturbation: float | None = None,
    reference: str | None = None,
    effort: float | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Say which observed species are driven by unmeasured ones, from measured time courses or simulated ones.

    Parameters
    ----------
    model : path, SBML or Antimony text, RoadRunner object, libSBML document, "egfr" or "five_species"
        It is simulated unless `data` is given. Its rate laws among observed species help inference.
    observed : list of ids or unique names, comma-separated string, or file
        By default every species in `data`, or a bundled model's own list.
    data : path, DataFrame, array, RoadRunner result, list or dict of those, or PEtab problem
    columns : dict
        Header -> species id, or what else the column holds, such as "time" or "ignore".
    inputs : list of headers
        Known inputs, such as a dose. They predict, and get no verdict.
    plate_map : path, DataFrame or dict
        What each well of a plate holds: its species, experiment and doses.
    method : "memory", "fit" or "evidence"
        By default the memory test, or the fit test if there is a model and the data are too few for the former.
    blind : bool
        Do not use the model's rate laws for inference.
    level, min_effect : float between 0 and 1
        The accepted chance of any false alarm, and the smallest share of a rate that matters.
    fixed, ranges, varies, effort, petab_out, scheduler
        As for `audit`. They belong to the fit test, so giving any of them chooses it.
    equations : bool
        Also show recovered rate equations when the result is printed, stored as JSON or made into a report.
    proposals : bool
        Likewise show the fit test's hypotheses, which take a search. `hypotheses` and `missing` work either way.
    sbml_out, report, reactions_out, completed_out : path
        Where to write the annotated model, the HTML report, the recovered reactions and the completed model.
    hypothesis : int
        The row of `hypotheses` that `completed_out` writes; by default 0, the most probable.
    integrator, epsilon, experiments, duration, step, first_step, points, perturbation, reference, seed, jobs
        As for `simulate`.

    Raises
    ------
    InputError
        If the input cannot be used.
    """
    design = DesignRequest(
        integrator=integrator,
        epsilon=epsilon,
        experiments=experiments,
        duration=duration,
        step=step,
        first_step=first_step,
        points=points,
        perturbation=perturbation,
        reference=reference,
        seed=seed,
    )
    knowledge = knowledge_of(fixed, ranges, varies)
    others = {"effort": effort, "petab-out": petab_out, "scheduler": scheduler}
    if flags := [*knowledge_settings(knowledge), *(flag for flag, value in others.items() if value is not None)]:
        if data is None or blind or method not in (None, FIT):
            raise InputError(
                f"--{flags[0]} belongs to the fit test, which needs a model and --data, and neither --blind nor "
                "another --method. Give those, or leave it out."
            )
        method = FIT
    chosen = Method(method, blind, level, min_effect, knowledge, spread_over(jobs, scheduler), effort, seed)
    outputs = OutputRequest(
        sbml=sbml_out, report=report, reactions=reactions_out, completed=completed_out, petab=petab_out
    )
    outputs.check([model, observed, data, plate_map])
    row = _row_to_write(hypothesis, outputs)
    if data is not None:
        design.refuse_with_data()
        materials = Materials.gather(model, observed, data, columns, inputs, plate_map)
        outputs.check_possible(materials.has_model, can_complete=materials.has_model and not blind)
        run = examine_data(materials, chosen, jobs, equations or reactions_out is not None)
    elif model is None:
        raise InputError("There is nothing to examine. Give a model, such as the bundled egfr, or --data, or both.")
    elif columns or inputs or plate_map is not None:
        raise InputError("--columns, --inputs and --plate-map describe measurements. Give --data, or leave them out.")
    else:
        outputs.check_possible(has_model=True, can_complete=False)
        run = examine_simulation(model, observed, design, chosen, jobs)
    return _written(Result(run, equations, proposals), outputs, row)


def audit(
    model: ModelSource | None = None,
    observed: Observed | None = None,
    *,
    data: DataSource | None = None,
    columns: ColumnMap | None = None,
    inputs: Names | None = None,
    plate_map: PlateMapSource | None = None,
    observables: Formulas | None = None,
    candidates: ModelSource | Sequence[ModelSource] | None = None,
    involving: ConstantNames | None = None,
    excluding: ConstantNames | None = None,
    method: Literal["fit"] = "fit",
    level: float | None = None,
    min_effect: float | None = None,
    fixed: ConstantNames | None = None,
    ranges: Ranges | None = None,
    varies: ConstantNames | None = None,
    equations: bool = False,
    proposals: bool = True,
    sbml_out: PathLike | None = None,
    report: PathLike | None = None,
    reactions_out: PathLike | None = None,
    completed_out: PathLike | None = None,
    hypothesis: int | None = None,
    petab_out: PathLike | None = None,
    experiment: str | None = None,
    effort: float | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Rank hypotheses on what the model lacks, and say on which species it acts, measured or not.

    One experiment is enough, and readings may be sums or ratios in arbitrary units.

    Parameters
    ----------
    model : as for `detect`
        A PEtab problem brings its own.
    data, columns, inputs, plate_map
        As for `detect`. A column may also name an assignment rule of the model.
    observables : dict
        Column -> the formula of species that it measures, such as {"pEGFR": "2 * (RP + RG)"}.
    candidates : list
        Your own ideas, which are ranked beside the catalogue's. Each is a whole model, or lines of Antimony that add
        reactions or replace those of the same name.
    involving, excluding : list of names
        Try only the edits that name one of the former and none of the latter: species, reactions or mechanisms.
    experiment : str
        The experiment as which `completed_out` is set up; by default the first, with typical values.
    fixed : list of names
        Known constants, which keep the model's values.
    ranges : dict
        Name -> (low, high): bounds on other constants. None leaves an end open.
    varies : list of names
        The constants that differ between experiments. By default the evidence chooses; [] is none.
    petab_out : folder
        Where to write the problem as it was understood, with its fitted values, in PEtab format 1.
    effort : float
        Times the usual work on starts, profiles and hypotheses.
    seed : int
        For the starts of the optimiser. One seed gives one result.
    jobs, scheduler : int, str
        The number of processes, or the address of a Dask scheduler to use instead. Neither changes the result.
    level, min_effect, equations, proposals, sbml_out, report, reactions_out, completed_out, hypothesis
        As for `detect`.
    observed : as for `detect`
        The columns to use; by default all that the model knows.
    method
        It changes nothing, since an audit is always the fit test.

    Raises
    ------
    InputError
        If the input cannot be used.
    """
    if method != FIT:
        raise InputError(f"An audit is always the fit test. For the method {method!r}, use detect.")
    knowledge, spread = knowledge_of(fixed, ranges, varies), spread_over(jobs, scheduler)
    search = SearchRequest.of(candidates, involving, excluding)
    chosen = Method(FIT, False, level, min_effect, knowledge, spread, effort, seed, search)
    outputs = OutputRequest(
        sbml=sbml_out, report=report, reactions=reactions_out, completed=completed_out, petab=petab_out
    )
    outputs.check([model, observed, data, plate_map, candidates])
    row = _row_to_write(hypothesis, outputs)
    if data is None:
        raise InputError("An audit compares a model with measurements. Give --data: tables, or a PEtab problem.")
    if experiment is not None and completed_out is None:
        raise InputError("--experiment chooses what --completed-out writes. Give that too, or leave it out.")
    materials = Materials.gather(model, observed, data, columns, inputs, plate_map, observables)
    run = examine_whole_model(materials, chosen, jobs, equations or reactions_out is not None)
    return _written(Result(run, equations, proposals), outputs, row, experiment)


def compare(
    models: Models,
    *,
    data: DataSource | None = None,
    observed: Observed | None = None,
    columns: ColumnMap | None = None,
    inputs: Names | None = None,
    plate_map: PlateMapSource | None = None,
    fixed: ConstantNames | None = None,
    ranges: Ranges | None = None,
    varies: ConstantNames | None = None,
    observables: Formulas | None = None,
    report: PathLike | None = None,
    effort: float | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Weigh rival models against each other on the same readings, under the statistical model of `audit`; or fit one.

    The table has a row for each model: `evidence`, the log10 Bayes factor against the first; `probability`, if all
    were equally likely beforehand; `converged`; `log_likelihood`, `aic` and `bic`, at the maximum under the noise as
    declared; `log_evidence`, the natural logarithm; and `starts` and `agreed`, those tried and those that reached the
    best fit. The figures of a fit that did not converge are NaN. The table's `attrs` hold the `settings`, the `notes`,
    and `estimates`, which maps each model's name to a table like `Result.estimates`.

    Parameters
    ----------
    models : dict of name -> model, or list of models
        Each as for `detect`. A column may be a species in one and an assignment rule in another.
    data, observed, columns, inputs, plate_map, observables, fixed, ranges, varies, effort, seed, jobs, scheduler
        As for `audit`.
    report : path
        Where to write a page with each model's fit, estimates, profiles and starts.

    Raises
    ------
    InputError
        If the input cannot be used, or the models do not explain the same readings.
    """
    if data is None:
        raise InputError("Models are compared on measurements. Give --data: tables, or a PEtab problem.")
    knowledge, spread = knowledge_of(fixed, ranges, varies), spread_over(jobs, scheduler)
    OutputRequest(report=report).check([models, observed, data, plate_map])
    method = Method(FIT, knowledge=knowledge, spread=spread, effort=effort, seed=seed)
    reading = {"columns": columns, "inputs": inputs, "plate_map": plate_map, "observables": observables}
    table = compare_models(models, method, observed=observed, data=data, **reading)
    if report is not None:
        from sbml_boundary.report.html.comparison import comparison_to_html  # matplotlib is slow to import

        write_whole(report, comparison_to_html(table))
    return table


def simulate(
    model: ModelSource,
    observed: Observed | None = None,
    *,
    out: PathLike | None = None,
    integrator: str | None = None,
    epsilon: float | None = None,
    experiments: int | None = None,
    duration: float | None = None,
    step: float | None = None,
    first_step: float | None = None,
    points: int | None = None,
    perturbation: float | None = None,
    reference: str | None = None,
    seed: int | None = None,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Simulate experiments from random starts, as a table of `experiment`, `time` and the observed species.

    Whatever is left as None is chosen from the model. The table's `attrs` hold the `settings` that repeat the run,
    and `notes` on the choices made.

    Parameters
    ----------
    model, observed
        As for `detect`.
    out : path
        Where to write the table as well, as CSV or TSV.
    integrator : "cvode", "gillespie" or "langevin"
    epsilon : float
        Intrinsic noise: the concentration of one molecule.
    experiments : int
    duration, step : float
        The length of each experiment and the time between samples, in the model's unit of time.
    first_step, points : float, int
        In place of `step`: so many samples, at steps that widen from the first one.
    perturbation : float
        How far the starts differ from the reference state: 0.5 is up to 50 % either way.
    reference : "steady", "trajectory" or "initial"
        The state that is perturbed.
    seed : int
    jobs : int
        The number of processes. It does not change the result.
    """
    design = DesignRequest(
        integrator=integrator,
        epsilon=epsilon,
        experiments=experiments,
        duration=duration,
        step=step,
        first_step=first_step,
        points=points,
        perturbation=perturbation,
        reference=reference,
        seed=seed,
    )
    OutputRequest(table=out).check([model, observed])
    if out is not None:
        table_delimiter(out)
    study = simulated_study(model, observed, design, jobs)
    if out is not None:
        write_table(study.trajectories, out)
    frame = study.trajectories.to_frame()
    frame.attrs = {"settings": study.settings, "notes": list(study.notes)}
    return frame


def read_data(
    data: DataSource,
    model: ModelSource | None = None,
    *,
    observed: Observed | None = None,
    columns: ColumnMap | None = None,
    inputs: Names | None = None,
    plate_map: PlateMapSource | None = None,
    out: PathLike | None = None,
    plot: PathLike | None = None,
) -> pd.DataFrame:
    """The clean table: what `detect` and `audit` make of the data.

    Its columns are `experiment`, `time`, perhaps `replicate`, one for each measured quantity, `NAME_sd` for error
    bars and `input:NAME` for known inputs. `attrs` holds the "notes", and the "units" by column, which go with the
    frame when it is given as data.

    Parameters
    ----------
    data, observed, columns, inputs, plate_map
        As for `detect`.
    model : as for `detect`
        Columns are matched to it, and converted to the units that it states.
    out, plot : path
        Where to write the table as CSV or TSV, and its time courses as PNG, PDF or SVG.

    Raises
    ------
    InputError
        If the input cannot be used.
    """
    return read_and_write(data, model, observed, columns, inputs, plate_map, out, plot).to_frame()


def read_and_write(
    data: DataSource,
    model: ModelSource | None,
    observed: Observed | None,
    columns: ColumnMap | None,
    inputs: Names | None,
    plate_map: PlateMapSource | None,
    out: PathLike | None,
    plot: PathLike | None,
) -> CleanTable:
    """The work behind `read_data` and the command `read`, which shows more than a DataFrame holds."""
    OutputRequest(table=out, report=plot).check([model, observed, data, plate_map])
    if out is not None:
        table_delimiter(out)
    if plot is not None:
        from sbml_boundary.report.plots import time_courses  # matplotlib is slow to import

        time_courses.picture_format(plot)
    table = Materials.gather(model, observed, data, columns, inputs, plate_map).as_table()
    if out is not None:
        write_frame(table.to_frame(), out)
    if plot is not None:
        time_courses.write_time_courses(table, plot)
    return table


def read_annotations(model: ModelSource) -> pd.DataFrame:
    """The verdicts stored in an annotated model, indexed by species id; empty if it has none.

    `model` is as for `detect`. The table's `attrs` hold the run's `settings`, its `command` and the stored `format`.
    """
    return read_verdicts(load_network(model).sbml)


def _row_to_write(hypothesis: int | None, outputs: OutputRequest) -> int:
    if hypothesis is None:
        return 0
    if outputs.completed is None:
        raise InputError("--hypothesis chooses what --completed-out writes. Give that too, or leave it out.")
    check_row(hypothesis)
    return hypothesis


def _written(result: Result, outputs: OutputRequest, hypothesis: int, experiment: str | None = None) -> Result:
    """The report tells how the written models turned out, so it comes last; also if one of those fails."""
    writers = (
        (result.write_sbml, outputs.sbml),
        (result.write_reactions, outputs.reactions),
        (result.write_petab, outputs.petab),
        (partial(result.write_completed, hypothesis=hypothesis, experiment=experiment), outputs.completed),
    )
    try:
        try:
            for write, path in writers:
                if path is not None:
                    write(path)
        finally:
            if outputs.report is not None:
                result.write_report(outputs.report)
    except InputError as error:
        raise UnwrittenError(str(error), result) from error
    except SearchInterrupted as interrupt:
        interrupt.result = result
        raise
    return result
