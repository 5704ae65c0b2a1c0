"""Ensembles without noise."""

from collections.abc import Iterator
from functools import cache

from sbml_boundary.common.arrays import Floats
from sbml_boundary.simulation.failure import SolverFailure
from sbml_boundary.simulation.integrators.batch import Batch, Integrate, Job
from sbml_boundary.simulation.integrators.solvers import Solver, solver_for

_STEPS_PER_EXPERIMENT = 2_000_000
_CPU_SECONDS = 60.0
_SECOND_TRY_LOOSENESS = 100.0  # rounding errors in a rate law can exceed the usual tolerance


def integrate(job: Job) -> Iterator[Batch]:
    return job.run_in_workers(_prepare, _CPU_SECONDS + 1e-6 * len(job.times) * len(job.network.kinetics.variables))


def _prepare(job: Job) -> Integrate:
    kinetics = job.network.kinetics
    needs = [kinetics.variables[position] for position in job.readout.needs]

    levels, max_steps = kinetics.point_at(job.design.levels), max(_STEPS_PER_EXPERIMENT // len(job.times), 5000)

    @cache
    def solver(looseness: float) -> Solver:
        cvode = solver_for(job.network)
        cvode.set_accuracy(levels, max_steps, looseness)
        return cvode

    def follow(start: Floats, seed: tuple[int, ...], looseness: float = 1.0) -> Floats:
        solver(looseness).restart(start)
        try:
            return solver(looseness).advance(job.times, needs)
        except SolverFailure:
            if looseness > 1:
                raise
            return follow(start, seed, _SECOND_TRY_LOOSENESS)

    return follow
