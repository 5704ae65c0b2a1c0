"""Which experiments would reveal the boundary? Simulate many designs, repeatedly, and count."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import closing
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sbml_boundary.common.files import PathLike, check_writable, write_whole, writing_whole
from sbml_boundary.common.parallel import job_count
from sbml_boundary.common.progress import progress
from sbml_boundary.errors import InputError
from sbml_boundary.network.analysis.lookup import Observed, resolve_observed
from sbml_boundary.network.analysis.structure import DRIVEN, subnetwork
from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.planning.executors import on_cluster, on_this_machine
from sbml_boundary.planning.grid import candidates, checked_axes
from sbml_boundary.planning.journal import Journal
from sbml_boundary.planning.plan import Plan
from sbml_boundary.planning.runs import Run, Subject
from sbml_boundary.planning.summary import summarise
from sbml_boundary.simulation.design.design import REFERENCES, check_settings
from sbml_boundary.workflow.method import EVIDENCE, MEMORY, Method
from sbml_boundary.workflow.study import stored_path

Values = float | Sequence[float] | None
JOURNAL, TABLE, HEAT_MAPS = "runs.jsonl", "designs.csv", "heat_maps.pdf"


def plan(
    model: Any,
    observed: Observed | None = None,
    *,
    experiments: Values = None,
    duration: Values = None,
    step: Values = None,
    points: Values = None,
    epsilon: Values = None,
    noise: Values = None,
    repeats: int = 10,
    power: float = 0.8,
    method: str = MEMORY,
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
        As for `simulate`; every combination is tried. By default 10, 20, 40 and 80 experiments of 21, 41 and 81
        points, for a duration chosen from the model and without intrinsic noise.
    noise : number or list
        Measurement noise, as a standard deviation relative to each value. By default 0.01.
    repeats : int
        Simulated studies of each design.
    power : float
        The wanted chance of detecting each boundary species.
    scheduler : str
        The address of a Dask scheduler, to use in place of local processes. It does not change the result.
    out : folder
        Receives the table, the heat maps and each finished run. Runs found there are not made again.
    """
    chosen = Method(method, blind, level, min_effect)
    check_settings(integrator=integrator, seed=seed)
    _check_aims(repeats, power)
    workers = job_count(jobs)
    given = {"experiments": experiments, "duration": duration, "step": step, "points": points}
    axes = checked_axes(given | {"epsilon": epsilon, "noise": noise}, repeats)
    network = load_network(model)
    species = resolve_observed(network, observed)
    structure = subnetwork(network, species)
    is_boundary = np.array([structure.role(name) == DRIVEN for name in species])
    if not is_boundary.any():
        raise InputError(
            f"No hidden species of {network.label} drives an observed one, so there is nothing to detect. "
            "Give a model that includes the partners you suspect, and leave them out of --observed."
        )
    designs = candidates(network, species, axes, integrator, even_steps=method == EVIDENCE)
    folder = None if out is None else _prepared_folder(out, [model, observed])

    subject = Subject(network, species, chosen)
    runs = [[Run(subject, design, int(seed or 0), repeat) for repeat in range(repeats)] for design in designs]
    journal = Journal(folder and folder / JOURNAL)
    reused = _complete([run for group in runs for run in group], journal, workers, scheduler)
    table = pd.DataFrame(
        design.describe()
        | {"samples": design.design.experiments * len(design.design.times)}
        | summarise([journal.answers[run.key] for run in group], species, is_boundary)
        for design, group in zip(designs, runs, strict=True)
    )
    settings: dict[str, Any] = {"model": stored_path(model), "observed": list(species)}
    settings |= {name: None if values == [None] else values for name, values in axes.items()} | chosen.settings()
    settings |= {"repeats": int(repeats), "power": float(power), "integrator": integrator, "seed": int(seed or 0)}
    first = designs[0].design
    notes = [*network.notes, *dict.fromkeys(note for design in designs for note in design.design.notes)]
    notes.append(f"Each experiment starts within {100 * first.perturbation:g} % of {REFERENCES[first.reference]}.")
    notes += [f"{reused:,} runs were taken from an earlier sweep in '{out}'."] * bool(reused)
    outcome = Plan(table, [name for name, driven in zip(species, is_boundary, strict=True) if driven], settings, notes)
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


def _complete(runs: list[Run], journal: Journal, workers: int, scheduler: str | None) -> int:
    """Perform the runs that the journal lacks, and say how many it had."""
    if due := [run for run in runs if run.key not in journal.answers]:
        answers = on_this_machine(due, workers) if scheduler is None else on_cluster(due, scheduler)
        with closing(answers), progress(len(due), "Sweeping") as advance:
            for run, answer in answers:
                journal.add(run.key, answer)
                advance()
    return len(runs) - len(due)


def _store(outcome: Plan, folder: Path) -> None:
    from matplotlib.backends.backend_pdf import PdfPages

    write_whole(folder / TABLE, outcome.table.to_csv(index=False))
    with writing_whole(folder / HEAT_MAPS) as stream, PdfPages(stream, metadata={"CreationDate": None}) as pages:
        for figure in outcome.plot_heat_maps():
            pages.savefig(figure)
