"""What every integrator takes and gives."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sbml_boundary.arrays import Floats
from sbml_boundary.errors import InputError
from sbml_boundary.network.network import Network
from sbml_boundary.parallel import run_guarded
from sbml_boundary.simulation.channels import Channel, reference_volume, split_processes
from sbml_boundary.simulation.cvode import Cvode
from sbml_boundary.simulation.readout import Readout
from sbml_boundary.simulation.runner import SolverFailure
from sbml_boundary.simulation.settings import Design
from sbml_boundary.simulation.starts import MAX_DRAWS, draw_starts

_PROBES = 200
_COURSE_CPU_SECONDS = 60.0
_DIFFUSION_POINTS = 400


@dataclass(frozen=True)
class Batch:
    """Consecutive experiments, finished."""

    first: int
    values: Floats  # (experiments, times, rows of the readout)
    diffusion: (
        Floats  # (observed,): the readout's diffusion over the step, summed over experiments and averaged in time
    )
    redrawn: int  # starts that could not be integrated
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Job:
    network: Network
    observed: tuple[str, ...]
    design: Design
    workers: int
    advance: Callable[[float], object]  # reports progress, in experiments

    @cached_property
    def times(self) -> Floats:
        return self.design.times

    @cached_property
    def course(self) -> Floats:
        """The states, in columns, along a noise-free experiment from the reference state."""
        kinetics = self.network.kinetics
        start = kinetics.point_at(self.design.levels)

        def follow() -> Floats:
            solver = Cvode(self.network)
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
        return draw_starts(self.network.kinetics, design.levels, design.perturbation, design.seed, experiment)

    def run_experiment(self, experiment: int, integrate: Callable[[Floats], Floats]) -> Batch:
        """`integrate` turns a start into the variables (rows) at `times` (columns), or raises `SolverFailure`."""
        for redrawn, start in enumerate(self.starts(experiment)):
            try:
                variables = integrate(start)
            except SolverFailure as failure:
                reason = str(failure)
                continue
            values = self.readout.values(variables, self.times)
            if np.isfinite(values).all():
                diffusion = self.readout.diffusion(variables, self.times) @ self.diffusion_weights
                return Batch(experiment, values.T[None], diffusion, redrawn)
            reason = "an observed species or an input became infinite or undefined"
        raise self.failure(reason)

    def failure(self, reason: str) -> InputError:
        return InputError(
            f"The solver fails on {self.network.label} from {MAX_DRAWS} starts in a row: {reason}. "
            f"Try a --duration shorter than {self.design.duration:g}, or a smaller --perturbation."
        )
