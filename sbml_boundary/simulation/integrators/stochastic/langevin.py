"""The chemical Langevin equation, by Euler-Maruyama steps that reflect at zero, for many experiments at once."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats
from sbml_boundary.errors import InputError
from sbml_boundary.network.analysis.linearisation import Linearisation
from sbml_boundary.simulation.integrators.batch import Batch, Job
from sbml_boundary.simulation.integrators.stochastic.euler_maruyama import EulerMaruyama
from sbml_boundary.simulation.integrators.stochastic.normals import normal_draws

MIN_SUBSTEPS = 5
_RELAXATION_STEP = 0.1  # of the fastest time scale; the variance of that mode is then 5 % too large
_ROTATION_STEP = 0.005  # radians; Euler steps pump energy into oscillations
_RETRY_FACTOR = 3.0  # a stretch is done again if its step proves this many times too long
_MAX_RETRIES = 4
_STRETCHES = 25
_BATCH_VALUES = 30_000  # experiments times reactions: larger arrays fall out of the processor's cache
_BUFFER_VALUES = 4_000_000
_MAX_HOURS = 2.0


def integrate(job: Job) -> Iterator[Batch]:
    linearisation = Linearisation(job.network.kinetics)
    total = job.design.experiments
    size = math.ceil(total / math.ceil(total / max(_BATCH_VALUES // max(len(job.channels), 1), 100)))
    for first in range(0, total, size):
        yield _with_redraws(job, linearisation, range(first, min(first + size, total)))


def _with_redraws(job: Job, linearisation: Linearisation, experiments: range) -> Batch:
    draws = [job.starts(k) for k in experiments]
    values = job.values[experiments.start : experiments.stop]
    diffusion = np.zeros((len(job.observed), len(draws)))
    pending, redrawn, substeps = np.arange(len(draws)), 0, 0
    while len(pending):
        starts = [start for k in pending if (start := next(draws[k], None)) is not None]
        if len(starts) < len(pending):
            raise job.failure("values became infinite or undefined")
        record = values[pending] if redrawn else values
        run = _Run(job, linearisation, np.column_stack(starts), record)
        run.complete(
            seed=[job.design.seed, experiments[0], 2, redrawn], advance=(lambda _: None) if redrawn else job.advance
        )
        if redrawn:
            values[pending] = record
        diffusion[:, pending], substeps = run.diffusion, max(substeps, run.most_substeps)
        pending = pending[~np.isfinite(record).all(axis=(1, 2))]
        redrawn += len(pending)
    note = f"The model is stiff, so Langevin took up to {substeps:,} substeps between samples in place of five."
    return Batch(experiments[0], diffusion.sum(axis=1), redrawn, (note,) * (substeps > MIN_SUBSTEPS))


class _Run:
    """Goes through the sample times in stretches, and fits the substep to the stiffness met in each."""

    def __init__(self, job: Job, linearisation: Linearisation, starts: Floats, values: Floats) -> None:
        self._job, self._linearisation, self._values = job, linearisation, values
        self._stepper = EulerMaruyama(job.network, job.channels, job.molecule, starts)
        self._starts = starts
        self.diffusion = np.zeros((len(job.observed), starts.shape[1]))
        self.most_substeps = 0

    def complete(self, seed: list[int], advance: Callable[[int], object]) -> None:
        job, stepper, times = self._job, self._stepper, self._job.times
        count = self._starts.shape[1]
        self._record(0, stepper.variables[:, None])
        length = max(1, min(len(times) // _STRETCHES, _BUFFER_VALUES // self._starts.size))
        limit = self._longest_substep(0.0)
        with normal_draws(seed, stepper.noise_shape, ahead=job.workers > 1) as normals:
            for begin in range(0, len(times) - 1, length):
                stretch = times[begin : begin + length + 1]
                saved, alive = stepper.save(), self._alive()
                for retries_left in reversed(range(_MAX_RETRIES + 1)):
                    self._check_cost(limit, stretch)
                    substeps = np.maximum(MIN_SUBSTEPS, np.ceil(np.diff(stretch) / limit - 1e-6)).astype(int)
                    course = stepper.advance(stretch, substeps, normals)
                    taken, limit = (np.diff(stretch) / substeps).max(), self._longest_substep(stretch[-1])
                    # A few lost experiments are bad starts. Many are the sign of a step that is unstable.
                    unstable = self._alive().sum() < 0.9 * alive.sum() and retries_left > _MAX_RETRIES - 2
                    if not retries_left or not unstable and taken <= _RETRY_FACTOR * limit:
                        break
                    limit = min(max(limit, taken / 10), taken / _RETRY_FACTOR)
                    stepper.restore(saved)
                self.most_substeps = max(self.most_substeps, int(substeps.max()))
                self._record(begin + 1, course)
                advance(count * (len(stretch) - 1))
                if not self._alive().any():
                    self._values[:] = np.nan
                    return

    def _alive(self) -> Booleans:
        return np.asarray(np.isfinite(self._stepper.variables).all(axis=0))

    def _longest_substep(self, time: float) -> float:
        points = self._stepper.variables[:, self._alive()]
        if not points.size:
            return math.inf
        rates = np.linalg.eigvals(self._linearisation.stiffest_jacobian(points, time))
        undamped = np.abs(rates.imag) > np.abs(rates.real)
        fastest = max(np.abs(rates).max() / _RELAXATION_STEP, np.abs(rates[undamped]).max(initial=0) / _ROTATION_STEP)
        return 1 / fastest if fastest else math.inf

    def _check_cost(self, limit: float, stretch: Floats) -> None:
        job = self._job
        share = job.design.experiments / self._starts.shape[1]
        steps = (job.times[-1] - stretch[0]) / limit
        if (hours := steps * share * self._stepper.seconds_per_step / 3600) > _MAX_HOURS:
            raise InputError(
                f"{job.network.label} is too stiff for Langevin at this duration: substeps of {limit:.2g} would take "
                f"about {hours:.2g} hours. Use a shorter --duration, or --integrator cvode."
            )

    def _record(self, first: int, course: Floats) -> None:
        """`course` is (variables, times, experiments)."""
        job, span = self._job, slice(first, first + course.shape[1])
        times, weights = job.times[span, None], job.diffusion_weights[span]
        alive, course = np.isfinite(course[:, -1]).all(axis=0), course[job.readout.needs]
        self._values[:, span] = job.readout.values(course, times).T
        self._values[~alive, span] = np.nan
        used = weights > 0
        self.diffusion += np.einsum("ste,t->se", job.readout.diffusion(course[:, used], times[used]), weights[used])
