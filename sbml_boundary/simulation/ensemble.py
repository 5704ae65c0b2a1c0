"""Runs a design's experiments and keeps what could have been measured."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.common.parallel import job_count
from sbml_boundary.common.progress import progress
from sbml_boundary.errors import listing
from sbml_boundary.measurements.conditions import read_as_amounts
from sbml_boundary.measurements.trajectories import Trajectories
from sbml_boundary.network.analysis.switches import switch_confounders
from sbml_boundary.network.network import Network
from sbml_boundary.simulation.design.design import Design
from sbml_boundary.simulation.integrators import deterministic
from sbml_boundary.simulation.integrators.batch import Batch, Job
from sbml_boundary.simulation.integrators.runner import reporting_lost_workers
from sbml_boundary.simulation.integrators.stochastic import gillespie, langevin
from sbml_boundary.simulation.integrators.support import check_simulable

_FEW_MOLECULES = 10
_INTEGRATORS: dict[str, Callable[[Job], Iterator[Batch]]] = {
    "cvode": deterministic.integrate,
    "gillespie": gillespie.integrate,
    "langevin": langevin.integrate,
}


@dataclass(frozen=True, eq=False)
class Simulation:
    trajectories: Trajectories
    intrinsic_variance: Floats | None  # of each observed species' forward differences; None without noise
    confounders: dict[str, str]  # species -> why a boundary verdict would be in doubt


def simulate_ensemble(network: Network, observed: Sequence[str], design: Design, jobs: int | None = None) -> Simulation:
    """The result depends on the design alone, whatever `jobs` is. `None` uses every core."""
    check_simulable(network, design.integrator)
    with (
        progress(design.experiments * (len(design.times) - 1), "Simulating") as advance,
        reporting_lost_workers(network.label),
    ):
        job = Job(network, tuple(observed), design, job_count(jobs), advance)
        values = job.values  # refuses too many, before any work
        diffusion = np.zeros((design.experiments, len(observed)))  # summed later, in an order that `jobs` cannot change
        redrawn, notes = 0, _warnings_on_noise(job) if design.epsilon else []
        for batch in _INTEGRATORS[design.integrator](job):
            diffusion[batch.first] = batch.diffusion
            redrawn += batch.redrawn
            notes += batch.notes

    if redrawn:
        notes.append(f"{redrawn} random starts could not be integrated and were drawn again.")
    rows = values.reshape(-1, job.readout.rows)
    inputs = _varying_inputs(job, rows[:, len(observed) :])
    if inputs:
        notes.append(f"Recorded as known inputs, since the clock alone controls them: {', '.join(inputs)}.")
    trajectories = Trajectories(
        species=tuple(observed),
        time=np.tile(job.times, design.experiments),
        values=np.ascontiguousarray(rows[:, : len(observed)]),
        offsets=np.arange(design.experiments + 1) * len(job.times),
        labels=tuple(map(str, range(design.experiments))),
        inputs=inputs,
        notes=tuple(dict.fromkeys(notes)),
        concentrations=read_as_amounts(network.kinetics),
    )
    variance = job.molecule * diffusion.mean(axis=0) if design.epsilon else None
    return Simulation(trajectories, variance, switch_confounders(network, observed, job.times[-1]))


def _warnings_on_noise(job: Job) -> list[str]:
    warnings = []
    if unsplit := [each.process.name for each in job.channels if each.unsplit]:
        warnings.append(
            f"Warning: the noise of {listing(unsplit)} is too small. Each runs both ways, but its rate law could not "
            "be split into a forward and a backward rate. Write it as a difference, or as two reactions."
        )
    kinetics = job.network.kinetics
    amounts = kinetics.program([kinetics.value_of(name) * kinetics.volumes[name] for name in job.observed])
    counts = np.abs(amounts.stacked(*job.course, 0.0)).max(axis=1) / job.molecule
    if scarce := [name for name, count in zip(job.observed, counts, strict=True) if count < _FEW_MOLECULES]:
        caution = "is crude there" if job.design.integrator == "langevin" else "shows little but noise there"
        warnings.append(
            f"At epsilon {job.design.epsilon:g} there are under {_FEW_MOLECULES} molecules of {listing(scarce)}. "
            f"The simulation {caution}; a smaller --epsilon means more molecules."
        )
    return warnings


def _varying_inputs(job: Job, columns: Floats) -> dict[str, Floats]:
    """An input that keeps its initial value says nothing, nor does an unnamed one that repeats another."""
    inputs: dict[str, Floats] = {}
    course = slice(len(job.times))
    for name, column in zip(job.readout.inputs, columns.T, strict=True):
        if np.allclose(column[course], job.network.kinetics.initial.get(name, column[0]), rtol=1e-12, atol=0):
            continue
        others = (each[course] for each in inputs.values() if np.ptp(each[course]))
        repeats = (abs(np.corrcoef(column[course], each)[0, 1]) > 1 - 1e-12 for each in others)
        if name in job.network.possible_inputs or not any(repeats):
            inputs[name] = column.copy()
    return inputs
