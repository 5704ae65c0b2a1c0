"""Fills in the settings that the user left open, from the model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.common.parallel import run_guarded
from sbml_boundary.network.analysis.linearisation import Linearisation
from sbml_boundary.network.analysis.switches import model_switch_times
from sbml_boundary.network.network import Network
from sbml_boundary.simulation.design.design import Design, check_settings
from sbml_boundary.simulation.design.reference import Reference, choose_reference
from sbml_boundary.simulation.design.time_scales import TimeScales, measure_time_scales
from sbml_boundary.simulation.integrators.runner import reporting_lost_workers
from sbml_boundary.simulation.integrators.solvers import solver_for
from sbml_boundary.simulation.integrators.stochastic.channels import reference_volume, split_processes
from sbml_boundary.simulation.integrators.stochastic.gillespie import seconds_per_time
from sbml_boundary.simulation.integrators.support import check_simulable

_PERTURBATION = 0.5
_EXPERIMENTS = (40, 100)
_VARIABLES_IN_ALL_EXPERIMENTS = 15_000  # large models get fewer experiments, to answer within a minute
_FIRST_STEP = 0.004  # of the fastest time scale
_POINTS_PER_DECADE = 32
_MIN_POINTS = 161
_EVEN_STEP = 0.1  # of the fastest time scale
_EVEN_STEPS = (100, 2000)
_MOLECULES = 1e5  # of the median observed species, when noise is wanted and its size is left open
_GILLESPIE_SECONDS = 6.0
_PILOT_CPU_SECONDS = 60.0
_SWITCH_HORIZON = 1e6  # in durations


@dataclass(frozen=True)
class _Grid:
    duration: float | None
    step: float | None
    first_step: float | None = None
    points: int | None = None

    @property
    def is_complete(self) -> bool:
        return bool(self.duration and (self.step or self.first_step and self.points))


def choose_design(
    network: Network,
    observed: Sequence[str],
    *,
    integrator: str | None = None,
    epsilon: float | None = None,
    experiments: int | None = None,
    duration: float | None = None,
    step: float | None = None,
    seed: int | None = None,
    perturbation: float | None = None,
    reference: str | None = None,
    first_step: float | None = None,
    points: int | None = None,
    even_steps: bool = False,
) -> Design:
    """None means automatic. The grid widens, unless `step`, `even_steps` or intrinsic noise calls for an even one."""
    check_settings(
        integrator=integrator,
        epsilon=epsilon,
        experiments=experiments,
        duration=duration,
        step=step,
        seed=seed,
        perturbation=perturbation,
        reference=reference,
        first_step=first_step,
        points=points,
    )
    integrator = integrator or ("langevin" if epsilon else "cvode")
    check_simulable(network, integrator)
    perturbation = _PERTURBATION if perturbation is None else float(perturbation)
    experiments = int(
        experiments or np.clip(_VARIABLES_IN_ALL_EXPERIMENTS // len(network.kinetics.state), *_EXPERIMENTS)
    )
    grid = _Grid(duration, step, first_step, points)
    epsilon = 0.0 if integrator == "cvode" else epsilon
    centre, scales = _study(network, observed, reference, perturbation, timed=epsilon is None or not grid.is_complete)

    notes = list(centre.notes)
    if scales is not None:
        even = step is not None or first_step is None and points is None and (even_steps or integrator != "cvode")
        grid = _even_grid(grid, scales) if even else _widening_grid(grid, scales)
        if epsilon is None:
            epsilon = _default_epsilon(network, observed, scales.trial, integrator, experiments * (grid.duration or 0))
    notes += notes_on_later_switches(network, grid.duration or 0)

    return Design(
        integrator=integrator,
        epsilon=float(epsilon or 0),
        experiments=experiments,
        duration=float(grid.duration or 0),
        step=grid.step and float(grid.step),
        first_step=grid.first_step and float(grid.first_step),
        points=grid.points and int(grid.points),
        seed=int(seed or 0),
        perturbation=perturbation,
        reference=centre.kind,
        levels=dict(zip(network.kinetics.state, centre.levels.tolist(), strict=False)),
        notes=tuple(notes),
    )


def _even_grid(given: _Grid, scales: TimeScales) -> _Grid:
    fewest, most = _EVEN_STEPS
    span = given.duration or min(scales.duration, most * _EVEN_STEP * scales.fast)
    step = given.step or _rounded(min(max(_EVEN_STEP * scales.fast, span / (10 * most)), span / fewest), 1)
    return _Grid(given.duration or _rounded(min(max(scales.duration, fewest * step), most * step), 2), step)


def _widening_grid(given: _Grid, scales: TimeScales) -> _Grid:
    intervals = (given.points or _MIN_POINTS) - 1
    duration = given.duration or _rounded(max(scales.duration, 2 * intervals * (given.first_step or 0)), 2)
    first_step = given.first_step or _rounded(min(_FIRST_STEP * scales.fast, duration / intervals / 2), 1)
    points = given.points or max(_MIN_POINTS, math.ceil(_POINTS_PER_DECADE * math.log10(duration / first_step)))
    return _Grid(duration, None, first_step, min(points, math.floor(duration / first_step) + 1))


def notes_on_later_switches(network: Network, duration: float) -> list[str]:
    switches = model_switch_times(network.kinetics, _SWITCH_HORIZON * duration)
    switches = switches[switches > 1e-3 * duration]  # earlier ones belong to the start
    if not switches.size or switches[0] <= duration:
        return []
    return [
        f"The model's first timed change, at time {switches[0]:.3g}, comes after the experiments end, so they show "
        "the network as it is before. Give a longer --duration to include it."
    ]


def _study(
    network: Network, observed: Sequence[str], reference: str | None, perturbation: float, timed: bool
) -> tuple[Reference, TimeScales | None]:
    def work() -> tuple[Reference, TimeScales | None]:
        solver, linearisation = solver_for(network), Linearisation(network.kinetics)
        centre = choose_reference(network, solver, linearisation, reference)
        if not timed:
            return centre, None
        return centre, measure_time_scales(network, observed, solver, linearisation, centre.levels, perturbation)

    with reporting_lost_workers(network.label):
        return run_guarded(work, _PILOT_CPU_SECONDS + (len(network.kinetics.state) / 100) ** 2)


def _default_epsilon(network: Network, observed: Sequence[str], trial: Floats, integrator: str, time: float) -> float:
    """Noise that is weak beside the perturbations, as far as Gillespie can afford that over `time` in all."""
    kinetics = network.kinetics
    readings = kinetics.program([kinetics.value_of(name) for name in observed]).stacked(*trial, 0.0)
    epsilon = (float(np.nanmedian(np.abs(readings))) or 1.0) / _MOLECULES
    if integrator == "gillespie":
        cost = seconds_per_time(kinetics, split_processes(kinetics, trial), trial, reference_volume(kinetics)) * time
        epsilon = max(epsilon, cost / _GILLESPIE_SECONDS)
    return _rounded(epsilon, 1)


def _rounded(value: float, digits: int) -> float:
    """Settings that are easy to read and to type again."""
    return float(f"{value:.{digits}g}")
