"""Where runs are performed: in local processes, or on a Dask cluster. Both yield the answers as they finish."""

from collections.abc import Generator, Sequence
from contextlib import closing

from sbml_boundary.common.cluster import ClusterFailed, run_on_cluster
from sbml_boundary.common.parallel import WorkerLost, run_in_workers
from sbml_boundary.errors import InputError
from sbml_boundary.planning.runs import Answer, Run, perform

Answers = Generator[tuple[Run, Answer]]

_CPU_SECONDS = 6 * 3600.0  # for one run's inference; the solvers have limits of their own
_RESUME = "Finished runs are kept in the --out folder; run again to resume."


def on_this_machine(runs: Sequence[Run], jobs: int) -> Answers:
    try:
        for index, answer in run_in_workers(lambda index: perform(runs[index]), len(runs), jobs, _CPU_SECONDS):
            yield runs[index], answer
    except WorkerLost as error:
        raise InputError(f"A run {error}; it may have run out of memory. Try fewer --jobs. {_RESUME}") from error


def on_cluster(runs: Sequence[Run], scheduler: str) -> Answers:
    try:
        with closing(run_on_cluster(perform, runs, scheduler, _CPU_SECONDS)) as finished:
            for index, answer in finished:
                yield runs[index], answer
    except ClusterFailed as error:
        raise InputError(f"{error} {_RESUME}") from error
