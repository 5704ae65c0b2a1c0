"""Fills in the settings that the user left open, from the model."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sbml_boundary.arrays import Floats
from sbml_boundary.network.linearisation import Linearisation
from sbml_boundary.network.network import Network
from sbml_boundary.parallel import run_guarded
from sbml_boundary.simulation.channels import reference_volume, split_processes
from sbml_boundary.simulation.cvode import Cvode
from sbml_boundary.simulation.gillespie import seconds_per_time
from sbml_boundary.simulation.reference import Reference, choose_reference
from sbml_boundary.simulation.runner import reporting_lost_workers
from sbml_boundary.simulation.settings import Design, check_settings
from sbml_boundary.simulation.support import check_simulable
from sbml_boundary.simulation.time_scales import TimeScales, measure_time_scales

_PERTURBATION = 0.5
_EXPERIMENTS = 100
_FIRST_STEP = 0.004  # of the fastest time scale
_POINTS_PER_DECADE = 32
_MIN_POINTS = 161
_EVEN_STEP = 0.1  # of the fastest time scale
_EVEN_STEPS = (100, 2000)
_MOLECULES = 1e5  # of the median observed species, when noise is wanted and its size is left open
_GILLESPIE_SECONDS = 6.0
_PILOT_CPU_SECONDS = 60.0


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
    experiments = int(experiments or _EXPERIMENTS)
    centre, scales = _study(network, observed, reference, perturbation)

    notes = list(centre.notes)
    if duration is None and scales.next_switch is not None:
        notes.append(
            f"The model's first timed change, at time {scales.next_switch:.3g}, comes after the experiments end. "
            "Give a longer --duration to include it."
        )
    fewest, most = _EVEN_STEPS
    if step is None and first_step is None and points is None and (even_steps or integrator != "cvode"):
        span = duration or min(scales.duration, most * _EVEN_STEP * scales.fast)
        step = _rounded(min(max(_EVEN_STEP * scales.fast, span / (10 * most)), span / fewest), 1)
    if step is not None:
        duration = duration or _rounded(min(max(scales.duration, fewest * step), most * step), 2)
    else:
        duration = duration or _rounded(max(scales.duration, _MIN_POINTS * (first_step or 0)), 2)
        first_step = first_step or _rounded(min(_FIRST_STEP * scales.fast, duration / (points or _MIN_POINTS) / 2), 1)
        points = int(points or max(_MIN_POINTS, math.ceil(_POINTS_PER_DECADE * math.log10(duration / first_step))))
    if epsilon is None and integrator != "cvode":
        epsilon = _default_epsilon(network, observed, scales.trial, integrator, experiments * duration)

    return Design(
        integrator=integrator,
        epsilon=float(epsilon or 0),
        experiments=experiments,
        duration=float(duration),
        step=step and float(step),
        first_step=first_step and float(first_step),
        points=points,
        seed=int(seed or 0),
        perturbation=perturbation,
        reference=centre.kind,
        levels=dict(zip(network.kinetics.state, centre.levels.tolist(), strict=False)),
        notes=tuple(notes),
    )


def _study(
    network: Network, observed: Sequence[str], reference: str | None, perturbation: float
) -> tuple[Reference, TimeScales]:
    def work() -> tuple[Reference, TimeScales]:
        solver, linearisation = Cvode(network), Linearisation(network.kinetics)
        centre = choose_reference(network, solver, linearisation, reference)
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
