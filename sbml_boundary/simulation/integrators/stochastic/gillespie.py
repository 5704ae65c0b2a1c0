"""Exact stochastic experiments: libRoadRunner's Gillespie on the model in molecule counts."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import InputError
from sbml_boundary.network.analysis.switches import is_timed, switch_times
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import ZERO, Expression, nodes
from sbml_boundary.simulation.integrators.batch import Batch, Job
from sbml_boundary.simulation.integrators.events import Events
from sbml_boundary.simulation.integrators.runner import compile_model, sample
from sbml_boundary.simulation.integrators.stochastic.channels import Channel
from sbml_boundary.simulation.integrators.stochastic.counting import CountingModel

_MAX_HOURS = 2.0
_SECONDS_PER_FIRING = 2.5e-7
_SECONDS_PER_TERM = 2e-9


def integrate(job: Job) -> Iterator[Batch]:
    seconds = seconds_per_time(job.network.kinetics, job.channels, job.course, job.molecule) * job.design.duration
    if (hours := seconds * job.design.experiments / 3600) > _MAX_HOURS:
        raise InputError(
            f"Gillespie would need about {hours:.2g} hours of computing at --epsilon {job.design.epsilon:g}. With that "
            "many molecules --integrator langevin gives the same noise far sooner. Or use a larger --epsilon."
        )
    return job.run_in_workers(lambda job: _JumpProcess(job).follow, 60 + 100 * seconds)


def seconds_per_time(kinetics: Kinetics, channels: Sequence[Channel], points: Floats, molecule: float) -> float:
    """Roughly what it costs to simulate one unit of time near `points`: every firing recomputes every rate."""
    rates = [rate for each in channels for rate in (each.forward, each.backward) if rate is not ZERO]
    flux = np.nan_to_num(np.abs(kinetics.program(rates).stacked(*points, 0.0))).sum(axis=0).mean()
    terms: dict[Expression, float] = {}  # as written out, where nothing is shared
    for node in nodes(rates):
        terms[node] = 1.0 + sum(terms[each] for each in node.operands)
    return float(flux) / molecule * (_SECONDS_PER_FIRING + _SECONDS_PER_TERM * sum(terms[rate] for rate in rates))


class _JumpProcess:
    """libRoadRunner looks at triggers only when a reaction fires, so it gets timed events late. We apply those."""

    def __init__(self, job: Job) -> None:
        kinetics = job.network.kinetics
        timed = [event for event in kinetics.events if is_timed(kinetics, event.trigger)]
        others = [event for event in kinetics.events if event not in timed]
        self._job = job
        self._model = CountingModel(kinetics, job.channels, others, job.molecule)
        self._timed = Events(kinetics, timed)
        switches = switch_times(kinetics, [event.trigger for event in timed], job.times[-1])
        self._stops = np.union1d([0.0, job.times[-1]], switches)

    @cached_property
    def _runner(self) -> Any:
        runner = compile_model(self._model.sbml, self._job.network.label)
        runner.setIntegrator("gillespie")
        runner.integrator.nonnegative = True  # or else 2 A -> ; k A^2 hangs at the last molecule
        runner.integrator.variable_step_size = False  # or else the sample times are ignored
        runner.timeCourseSelections = self._model.ids
        return runner

    def follow(self, start: Floats, seed: tuple[int, ...]) -> Floats:
        times, scales = self._job.times, self._model.scales[:, None]
        self._runner.resetAll()
        self._runner.integrator.seed = int(np.random.SeedSequence(seed).generate_state(1)[0])  # 32 bits are used
        course = np.empty((len(start), len(times)))
        point, triggered = start[:, None].copy(), self._timed.before_start(1)
        self._timed.fire(point, 0.0, triggered)
        for begin, end in pairwise(self._stops):
            self._timed.fire(point, max(begin, 1e-12 * times[-1]), triggered)  # 'time > 0' turns true just after zero
            samples = (times >= begin) & (times < end)
            visited = np.union1d(times[samples], [begin, end])
            values = self._jump(point[:, 0], visited) / scales
            course[:, samples] = values[:, np.searchsorted(visited, times[samples])]
            point = values[:, -1:]
        self._timed.fire(point, times[-1], triggered)
        course[:, -1:] = point
        return course[self._job.readout.needs]

    def _jump(self, point: Floats, times: Floats) -> Floats:
        counts = point * self._model.scales
        size = len(self._job.network.kinetics.state)
        counts[:size] = np.round(counts[:size])
        for name, count in zip(self._model.ids, counts.tolist(), strict=True):
            self._runner.model[name] = count
        return sample(self._runner, times)
