"""Ensembles without noise."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

from sbml_boundary.arrays import Floats
from sbml_boundary.simulation.batch import Batch, Job
from sbml_boundary.simulation.cvode import Cvode

_STEPS_PER_EXPERIMENT = 2_000_000
_CPU_SECONDS = 60.0


def integrate(job: Job) -> Iterator[Batch]:
    kinetics = job.network.kinetics
    needs = [kinetics.variables[position] for position in job.readout.needs]

    @cache
    def solver() -> Cvode:
        cvode = Cvode(job.network)
        max_steps = max(_STEPS_PER_EXPERIMENT // len(job.times), 5000)
        cvode.set_accuracy(kinetics.point_at(job.design.levels), max_steps)
        return cvode

    def follow(start: Floats, seed: tuple[int, ...]) -> Floats:
        solver().restart(start)
        return solver().advance(job.times, needs)

    return job.run_in_workers(follow, _CPU_SECONDS + 1e-6 * len(job.times) * len(kinetics.variables))
