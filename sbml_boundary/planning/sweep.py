"""Which experiments would reveal the boundary? Simulate many designs, repeatedly, and count."""

import os
from collections.abc import Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sbml_boundary.common.files import PathLike, check_writable, write_whole, writing_whole
from sbml_boundary.common.parallel import job_count
from sbml_boundary.common.sources import ModelSource
from sbml_boundary.errors import InputError
from sbml_boundary.network.analysis.lookup import Observed, resolve_observed
from sbml_boundary.network.analysis.structure import DRIVEN, subnetwork
from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.planning.assumptions import assumptions, doses
from sbml_boundary.planning.confirmation import cheapest_designs
from sbml_boundary.planning.grid import DOSES, MAX_RUNS, RANDOM, candidates, checked_axes, dosed_species
from sbml_boundary.planning.journal import Journal
from sbml_boundary.planning.plan import Plan
from sbml_boundary.planning.runs import Subject
from sbml_boundary.planning.summary import summarise, tests_used
from sbml_boundary.planning.trials import Trials
from sbml_boundary.simulation.design.design import check_settings
from sbml_boundary.workflow.method import EVIDENCE, FIT, Method
from sbml_boundary.workflow.study import stored_path

Values = float | Sequence[float] | None
JOURNAL, TABLE, HEAT_MAPS = "runs.jsonl", "designs.csv", "heat_maps.pdf"


def plan(
    model: ModelSource,
    observed: Observed | None = None,
    *,
    experiments: Values = None,
    duration: Values = None,
    step: Values = None,
    points: Values = None,
    epsilon: Values = None,
    noise: Values = None,
    replicates: Values = None,
    starts: str | None = None,
    dose: Observed | None = None,
    repeats: int = 10,
    power: float = 0.8,
    method: str | None = None,
    blind: bool = False,
    level: float | None = None,
    min_effect: float | None = None,
    integrator: str | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
) -> Plan:
    """Find how likely each design of experiment is to reveal the boundary species of a full model.

    Parameters
    ----------
    model, observed, method, blind, level, min_effect, integrator, seed, jobs
        As for `detect`. The model must hold the hidden species too.
    experiments, duration, step, points, epsilon : number or list
        As for `simulate`; every combination is tried. By default 1, 2, 4 and 8 experiments of 11 and 21 points;
        with random starts or without the fit test, 10 to 80 of 21 to 81. The duration is chosen from the model.
    noise : number or list
        Measurement noise, as a standard deviation relative to each value. By default 0.01.
    replicates : number or list
        Readings at each time. By default 1.
    starts : "doses" or "random"
        Add one observed species to the model's initial values; or perturb every species, hidden ones too. By
        default doses, unless `method` or `blind` rules the fit test out, or nothing can be dosed.
    dose : names
        The observed species that can be dosed, in the order of their turns. By default all.
    repeats : int
        Simulated studies of each design. The cheapest that does well is then tried on fresh ones.
    power : float
        The wanted chance of detecting each boundary species. A design's lower bound must reach it.
    scheduler : str
        The address of a Dask scheduler, to use in place of local processes. It does not change the result.
    out : folder
        Receives the table, the heat maps and each finished run. Runs found there are not made again.
    """
    chosen = Method(method, blind, level, min_effect)
    check_settings(integrator=integrator, seed=seed)
    _check_aims(repeats, power)
    workers = job_count(jobs)
    network = load_network(model)
    species = resolve_observed(network, observed)
    structure = subnetwork(network, species)
    is_boundary = np.array([structure.role(name) == DRIVEN for name in species])
    if not is_boundary.any():
        raise InputError(
            f"No hidden species of {network.label} drives an observed one, so there is nothing to detect. "
            "Give a model that includes the partners you suspect, and leave them out of --observed."
        )
    may_fit = method in (None, FIT) and not blind
    dosed = dosed_species(network, species, starts, dose, may_fit)
    given = {"experiments": experiments, "duration": duration, "step": step, "points": points}
    axes = checked_axes(
        given | {"epsilon": epsilon, "noise": noise, "replicates": replicates}, repeats, few=may_fit and bool(dosed)
    )
    designs = candidates(network, species, axes, dosed, integrator, even_steps=method == EVIDENCE)
    folder = None if out is None else _prepared_folder(out, [model, observed])

    boundary = [name for name, driven in zip(species, is_boundary, strict=True) if driven]
    subject, journal = Subject(network, species, chosen), Journal(folder and folder / JOURNAL)
    trials = Trials(subject, int(seed or 0), journal, workers, scheduler)
    table = pd.DataFrame(
        design.describe()
        | {"test": tests_used(answers), "samples": design.samples}
        | summarise(answers, species, is_boundary)
        for design, answers in zip(designs, trials.answers(designs, range(repeats), "Sweeping"), strict=True)
    )

    def retry(row: int, count: int) -> dict[str, float]:
        fresh = range(MAX_RUNS, MAX_RUNS + count)  # beyond the repeats of any sweep
        return summarise(trials.answers([designs[row]], fresh, "Confirming")[0], species, is_boundary)

    cheapest = cheapest_designs(table, boundary, power, retry)
    settings: dict[str, Any] = {"model": stored_path(model), "observed": list(species)}
    settings |= {name: None if values == [None] else values for name, values in axes.items()} | chosen.settings()
    settings |= {"repeats": int(repeats), "power": float(power), "integrator": integrator, "seed": int(seed or 0)}
    settings |= {"starts": DOSES if dosed else RANDOM, "dose": list(dosed) or None}
    notes = [
        *network.notes,
        *dict.fromkeys(note for design in designs for note in design.design.notes),
        *doses(designs),
    ]
    notes += [f"{len(trials.reused):,} runs were taken from an earlier sweep in '{out}'."] * bool(trials.reused)
    outcome = Plan(table, cheapest, boundary, settings, assumptions(designs, chosen), notes)
    if folder is not None:
        _store(outcome, folder)
    return outcome


def _check_aims(repeats: object, power: object) -> None:
    if not isinstance(repeats, Integral) or int(repeats) < 1:
        raise InputError(f"--repeats must be a whole number of at least 1, not {repeats!r}.")
    if not (isinstance(power, Real) and 0 < float(power) <= 1):
        raise InputError(f"--power must be above 0 and at most 1, not {power!r}. For 80 %, give 0.8.")


def _prepared_folder(out: PathLike, inputs: list[Any]) -> Path:
    folder = Path(os.path.expanduser(out))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder '{out}': {error.strerror}. Choose another with --out.") from error
    for name in (JOURNAL, TABLE, HEAT_MAPS):
        check_writable(folder / name, inputs)
    return folder


def _store(outcome: Plan, folder: Path) -> None:
    from matplotlib.backends.backend_pdf import PdfPages

    write_whole(folder / TABLE, outcome.table.to_csv(index=False))
    with writing_whole(folder / HEAT_MAPS) as stream, PdfPages(stream, metadata={"CreationDate": None}) as pages:
        for figure in outcome.plot_heat_maps():
            pages.savefig(figure)
