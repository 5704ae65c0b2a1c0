"""Values of the unknowns in; readings and their Jacobian out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.measurements.measurements import Experiment
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import Expression
from sbml_boundary.simulation.conditions.equations import Equations
from sbml_boundary.simulation.conditions.planning import Planner
from sbml_boundary.simulation.conditions.schedule import inputs_of
from sbml_boundary.simulation.conditions.stages import Stage
from sbml_boundary.simulation.failure import SolverFailure
from sbml_boundary.simulation.kernel import layout

_OVERSIZED = 300.0  # times its peak: a variable that was expected to be so large was not followed closely enough
_RESIZINGS = 4
_OF_OTHER_RUNS = 1e-4  # of a variable's highest peak: the least that is expected of it in any experiment
_CALL, _STEP, _OPERATION, _LANE = 3e-5, 3e-7, 2e-9, 2.5e-10  # seconds on a usual core


@dataclass(frozen=True, eq=False)
class Simulation:
    values: Floats  # for each reading
    jacobian: Floats  # (readings, unknowns), by the values of that reading's experiment
    noise: Floats  # by its formula
    noise_jacobian: Floats | None
    sizes: Floats  # (experiments, variables): what a simulation at similar values should expect
    work: float  # counted, in about seconds
    steps: int
    trace: Floats


class Exhausted(SolverFailure):
    """A failure, with the work that it took."""

    def __init__(self, message: str, work: float = 0.0) -> None:
        super().__init__(message)
        self.work = work


class Simulator:
    """For one model under all the conditions of a study. A result depends on the arguments alone."""

    def __init__(
        self,
        kinetics: Kinetics,
        experiments: Sequence[Experiment],
        stages: Sequence[Sequence[Stage]],
        observables: Sequence[tuple[Expression, Expression]],
        unknowns: Sequence[str],
        with_slopes: bool = True,
    ) -> None:
        """Each of the `observables` is a formula and that of its noise. The stages are in the `unknowns`."""
        self.equations = Equations(kinetics, inputs_of(experiments))
        planner = Planner(self.equations, experiments, stages, observables, unknowns, with_slopes)
        self.variables, self._plan, self._registers, self._traced = (
            planner.variables,
            planner.plan,
            planner.values,
            planner.traced,
        )
        self._has_noise, self._with_slopes = any(noise.symbols for _, noise in observables), with_slopes
        plan, size = self._plan, len(self.variables)
        arithmetic = 3 * int(np.ptp(plan.spans[layout.RATES])) + len(plan.jacobian) + 3 * len(plan.columns) + 20 * size
        of_lanes = (len(plan.columns) + 5 * size) * float(plan.stages[:, 1].mean())
        self._work_of_a_step = _STEP + _OPERATION * arithmetic + _LANE * of_lanes

    def __call__(
        self,
        schedule: layout.Schedule,
        values: Floats,
        tolerance: float,
        most_steps: int,
        sizes: Floats | None = None,
        traced: int = 0,
    ) -> Simulation:
        """`values` are (experiments, unknowns). With `traced`, it keeps so many rows of its course.

        Errors are judged against each variable's size. If that was overrated, the simulation is made again.
        """
        values = np.ascontiguousarray(values, dtype=float)
        sizes = np.full((len(values), len(self.variables)), 1e-3) if sizes is None else sizes
        found, work = None, 0.0
        for _ in range(_RESIZINGS):
            try:
                output, steps = self._run(schedule, values, tolerance, most_steps, sizes, traced)
            except Exhausted as failure:
                work = failure.work = failure.work + work
                if found is None:
                    raise
                break  # a variable that holds only rounding errors cannot be followed at its own size
            peaks, work = output.peaks, work + self._work(steps, schedule)
            peaks = np.maximum(peaks, _OF_OTHER_RUNS * peaks.max(axis=0))
            found, expected, sizes = (output, steps), sizes, np.where(peaks > 0, peaks, sizes)
            if (expected <= _OVERSIZED * sizes).all():
                break
        assert found is not None
        (read, slopes, _, trace), steps = found
        return Simulation(
            read[0], slopes[0], read[1], slopes[1] if self._has_noise else None, sizes, work, steps, trace
        )

    def _work(self, steps: int, schedule: layout.Schedule) -> float:
        return _CALL + (steps + len(schedule.times) / 3) * self._work_of_a_step

    def _run(
        self, schedule: layout.Schedule, values: Floats, tolerance: float, most_steps: int, sizes: Floats, traced: int
    ) -> tuple[layout.Output, int]:
        from sbml_boundary.simulation.kernel.compiling import kernel  # numba is slow to import

        plan, size, readings = self._plan, len(self.variables), len(schedule.times)
        registers, stride, depth = self._registers.copy(), plan.lanes.shape[1], layout.HIGHEST_ORDER + 3
        work = layout.Work(
            registers,
            np.zeros(len(registers)),
            np.zeros((len(registers) + depth * size) * stride),
            np.empty(len(plan.leaves)),
            np.empty(len(plan.columns)),
            np.zeros((8, size)),
            np.zeros((depth, size)),
            np.zeros(depth),
            np.empty((len(plan.forcing) * stride, 2), np.uint32),
            np.empty(len(plan.forcing) * stride),
            np.empty((len(plan.events), 3), np.int64),
            np.empty(self._traced),
            np.zeros(layout.FLIPPED + 1, np.int64),
        )
        output = layout.Output(
            np.empty((2, readings)),
            np.zeros((1 + self._has_noise, readings, values.shape[1] * self._with_slopes)),
            np.zeros(sizes.shape),
            np.empty((traced, 2 + self._traced)),
        )
        work.counters[layout.STEPS_LEFT] = most_steps
        ending = kernel(plan, schedule, work, output, values, sizes, float(tolerance))
        steps = most_steps - int(work.counters[layout.STEPS_LEFT])
        if ending != layout.DONE:
            raise Exhausted(self._cause(ending, work, schedule), self._work(steps, schedule))
        if work.counters[layout.TRACED] > traced:
            return self._run(schedule, values, tolerance, most_steps, sizes, int(work.counters[layout.TRACED]))
        return output._replace(trace=output.trace[: work.counters[layout.TRACED]]), steps

    def _cause(self, ending: int, work: layout.Work, schedule: layout.Schedule) -> str:
        size, flipped = len(self.variables), int(work.counters[layout.FLIPPED])
        time = work.registers[size, 0]
        if ending == layout.NO_START:
            return f"{self.variables[np.isfinite(work.registers[:size, 0]).argmin()]} has no finite starting value"
        if ending == layout.CASCADE and flipped < 0 and self.equations.kinetics.events:
            return f"the event '{self.equations.kinetics.events[-1 - flipped].name}' fires without end"
        cause = {
            layout.OUT_OF_STEPS: f"the solver ran out of steps at time {time:.4g}",
            layout.NOT_FINITE: f"a rate is infinite or undefined at time {time:.4g}",
            layout.STALLED: f"the solver could not go on from time {time:.4g}",
            layout.CASCADE: f"the size of a compartment steps without end at time {time:.4g}",
            layout.RESTLESS: f"it still moves at time {time:.3g}",
        }[ending]
        return "no steady state was found: " * bool(schedule.bounds[work.counters[layout.LEG], 1] == np.inf) + cause
