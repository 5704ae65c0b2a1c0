"""What every integrator takes and gives."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.common.parallel import run_guarded, run_in_workers
from sbml_boundary.errors import InputError
from sbml_boundary.network.network import Network
from sbml_boundary.simulation.design.design import Design
from sbml_boundary.simulation.design.starts import MAX_DRAWS, dosed_start, draw_starts
from sbml_boundary.simulation.failure import SolverFailure
from sbml_boundary.simulation.integrators.readout import Readout
from sbml_boundary.simulation.integrators.solvers import solver_for
from sbml_boundary.simulation.integrators.stochastic.channels import Channel, reference_volume, split_processes

MAX_VALUES = 1_000_000_000  # 8 GB
_TASKS = 100  # enough to share out evenly, and few enough that handing them over costs nothing
_PROBES = 200
_COURSE_CPU_SECONDS = 60.0
_DIFFUSION_POINTS = 400

# Takes a start and a seed. Gives what the readout needs (rows) at the job's times, or raises `SolverFailure`.
Integrate = Callable[[Floats, tuple[int, ...]], Floats]


@dataclass(frozen=True)
class Batch:
    """Consecutive experiments, whose values are now in `Job.values`."""

    first: int
    diffusion: Floats  # (observed,): the readout's, over the step; averaged in time and summed over the experiments
    redrawn: int  # starts that could not be integrated
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Job:
    network: Network
    observed: tuple[str, ...]
    design: Design
    workers: int
    advance: Callable[[int], object]  # reports progress, in intervals between samples

    @cached_property
    def times(self) -> Floats:
        return self.design.times

    @cached_property
    def values(self) -> Floats:
        """(experiments, times, rows of the readout), for the integrator to fill."""
        shape = (self.design.experiments, len(self.times), self.readout.rows)
        if math.prod(shape) > MAX_VALUES:
            raise InputError(
                f"These settings give {math.prod(shape):.3g} values, and the limit is {MAX_VALUES:,}. "
                "Use fewer --experiments, a shorter --duration or a longer --step."
            )
        return np.empty(shape)

    @cached_property
    def course(self) -> Floats:
        """The states, in columns, along a noise-free experiment from the reference state."""
        kinetics = self.network.kinetics
        start = kinetics.point_at(self.design.levels)

        def follow() -> Floats:
            solver = solver_for(self.network)
            solver.set_accuracy(start, max_steps=20_000, looseness=1000)
            solver.restart(start)
            try:
                return solver.advance(np.linspace(0, self.design.duration, _PROBES), kinetics.variables)
            except SolverFailure:
                return np.repeat(start[:, None], _PROBES, axis=1)

        return run_guarded(follow, _COURSE_CPU_SECONDS)

    @cached_property
    def channels(self) -> list[Channel]:
        factors = np.random.default_rng(0).uniform(0.5, 1.5, self.course.shape)  # the same split for every seed
        factors[len(self.network.kinetics.state) :] = 1
        noise = 1e-6 * np.abs(self.course).max(axis=1, keepdims=True)  # the solver may end just below zero
        points = np.where(np.abs(self.course) < noise, noise, self.course)
        return split_processes(self.network.kinetics, points * factors)

    @cached_property
    def readout(self) -> Readout:
        return Readout(self.network.kinetics, self.observed, self.channels if self.design.epsilon else ())

    @cached_property
    def molecule(self) -> float:
        """One molecule, in the model's unit of amount."""
        return self.design.epsilon * reference_volume(self.network.kinetics)

    @cached_property
    def diffusion_weights(self) -> Floats:
        """For each time. Their sum against a quantity gives its mean over the intervals' starts, each over its step."""
        steps = np.diff(self.times)
        stride = -(-len(steps) // _DIFFUSION_POINTS)  # a few hundred times are plenty for a mean
        weights = np.zeros(len(self.times))
        chosen = slice(stride // 2, len(steps), stride)
        weights[chosen] = 1 / steps[chosen] / len(steps[chosen])
        return weights

    def starts(self, experiment: int) -> Iterator[Floats]:
        design = self.design
        if design.dosed:
            return iter([dosed_start(self.network.kinetics, design.levels, design.dosed, experiment)])
        return draw_starts(self.network.kinetics, design.levels, design.perturbation, design.seed, experiment)

    def __reduce__(self) -> tuple[object, ...]:
        """A worker gets neither the progress bar nor the values, and need not compute the course again."""
        known = {"course": self.course} if "course" in vars(self) else {}
        return Job, (self.network, self.observed, self.design, 1, lambda _: None), known

    def run_in_workers(self, prepare: Callable[[Job], Integrate], cpu_seconds: float) -> Iterator[Batch]:
        """For integrators that do one experiment at a time, each within `cpu_seconds`. Each worker prepares once."""
        total = self.design.experiments
        size = max(1, total // _TASKS)
        prepared: list[Integrate] = []

        def work(task: int) -> tuple[Floats, Batch]:
            if not prepared:
                prepared.append(prepare(self))
            runs = [self._run(k, prepared[0]) for k in range(task * size, min((task + 1) * size, total))]
            values, diffusion, redrawn = zip(*runs, strict=True)
            return np.stack(values), Batch(task * size, np.sum(diffusion, 0), sum(redrawn))

        for _, (values, batch) in run_in_workers(work, math.ceil(total / size), self.workers, cpu_seconds * size):
            self.values[batch.first : batch.first + size] = values
            self.advance(min(size, total - batch.first) * (len(self.times) - 1))
            yield batch

    def _run(self, experiment: int, integrate: Integrate) -> tuple[Floats, Floats, int]:
        """The values, the mean diffusion and the number of starts that were drawn again."""
        for redrawn, start in enumerate(self.starts(experiment)):
            try:
                variables = integrate(start, (self.design.seed, experiment, 1, redrawn))
            except SolverFailure as failure:
                reason = str(failure)
                continue
            values = self.readout.values(variables, self.times)
            if np.isfinite(values).all():
                return values.T, self._mean_diffusion(variables), redrawn
            reason = "an observed species or an input became infinite or undefined"
        raise self.failure(reason)

    def _mean_diffusion(self, variables: Floats) -> Floats:
        if not self.design.epsilon:
            return np.zeros(len(self.observed))
        used = self.diffusion_weights > 0
        return self.readout.diffusion(variables[:, used], self.times[used]) @ self.diffusion_weights[used]

    def failure(self, reason: str) -> InputError:
        if self.design.dosed:
            return InputError(f"The solver fails on {self.network.label} after a dose: {reason}. Shorten --duration.")
        return InputError(
            f"The solver fails on {self.network.label} from {MAX_DRAWS} starts in a row: {reason}. "
            f"Try a --duration shorter than {self.design.duration:g}, or a smaller --perturbation."
        )
