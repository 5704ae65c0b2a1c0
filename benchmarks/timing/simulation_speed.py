"""The simulation workloads of speed.py, each beside a plain way of doing the same with libRoadRunner.

Both sides are timed from the loaded SBML text to the finished array. `scale` multiplies the number of experiments.
"""

import time
from collections.abc import Callable

import numpy as np
import roadrunner

from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.network.network import Network
from sbml_boundary.simulation.design.choice import choose_design
from sbml_boundary.simulation.design.design import Design
from sbml_boundary.simulation.ensemble import simulate_ensemble
from sbml_boundary.simulation.integrators.batch import Job
from sbml_boundary.simulation.integrators.stochastic.counting import CountingModel
from sbml_boundary.simulation.integrators.stochastic.langevin import MIN_SUBSTEPS

# EGFR in 2,000 steps. CVODE gets more than 300 experiments, so that its peer too runs for over ten seconds.
WORKLOADS = {
    "langevin": {"experiments": 300, "epsilon": 1e-5},
    "cvode": {"experiments": 4500},
    "gillespie": {"experiments": 300, "epsilon": 0.02},
}


def ours(integrator: str, scale: float = 1.0) -> float:
    """Seconds for our ensemble, on every core."""
    network, design = _workload(integrator, scale)
    return _seconds(lambda: simulate_ensemble(network, network.default_observed, design))


def peer(integrator: str, scale: float = 1.0) -> float:
    """Seconds for the same ensemble by a Python loop."""
    network, design = _workload(integrator, scale)
    loop = {"langevin": _loop_over_rates, "cvode": _loop_over_cvode, "gillespie": _loop_over_gillespie}[integrator]
    return _seconds(lambda: loop(network, design))


def chain(species: int, integrator: str, scale: float = 1.0) -> float:
    """Seconds to load, design and simulate a reversible chain of saturating steps, ten of its species observed."""
    steps = [
        f"S{k} -> S{k + 1}; {1 + k % 7} * (S{k} - S{k + 1} / 2) / (1 + S{k}); S{k} = 1" for k in range(species - 1)
    ]
    sbml = load_network("\n".join([*steps, f"S{species - 1} => S0; S{species - 1}; S{species - 1} = 1"])).sbml

    def work() -> None:
        network = load_network(sbml)
        observed = network.species[:10]
        design = choose_design(network, observed, integrator=integrator, experiments=max(1, round(100 * scale)))
        simulate_ensemble(network, observed, design)

    return _seconds(work)


def _workload(integrator: str, scale: float) -> tuple[Network, Design]:
    network, settings = load_network("egfr"), dict(WORKLOADS[integrator])
    settings["experiments"] = max(1, round(settings["experiments"] * scale))
    observed = network.default_observed
    return network, choose_design(network, observed, integrator=integrator, duration=10, step=0.005, **settings)


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _starts(design: Design) -> np.ndarray:
    levels = np.array(list(design.levels.values()))
    return levels * np.random.default_rng(0).uniform(0.5, 1.5, (design.experiments, len(levels)))


def _loop_over_rates(network: Network, design: Design) -> np.ndarray:
    """One channel for each net law: less work than correct noise needs, which favours the peer."""
    runner, random = roadrunner.RoadRunner(network.sbml), np.random.default_rng(0)
    model, stoichiometry = runner.model, np.array(runner.getFullStoichiometryMatrix())
    step = design.times[1] / MIN_SUBSTEPS
    courses = np.empty((design.experiments, len(design.times), len(design.levels)))
    for course, state in zip(courses, _starts(design), strict=True):
        course[0] = state
        for sample in range(1, len(course)):
            for _ in range(MIN_SUBSTEPS):
                model.setFloatingSpeciesConcentrations(state)
                firings = runner.getReactionRates() * step
                firings += np.sqrt(design.epsilon * np.abs(firings)) * random.standard_normal(len(firings))
                state = np.abs(state + stoichiometry @ firings)
            course[sample] = state
    return courses


def _loop_over_cvode(network: Network, design: Design) -> np.ndarray:
    runner = roadrunner.RoadRunner(network.sbml)
    runner.integrator.relative_tolerance = 1e-9  # as accurate as ours
    runner.integrator.absolute_tolerance = [1e-11 * level for level in design.levels.values()]
    return _loop_over_simulate(runner, design, _starts(design), [f"[{name}]" for name in network.default_observed])


def _loop_over_gillespie(network: Network, design: Design) -> np.ndarray:
    """The peer is handed our split and rescaled model, without which its noise would be wrong."""
    job = Job(network, network.default_observed, design, 1, lambda _: None)
    counting = CountingModel(network.kinetics, job.channels, [], job.molecule)
    runner = roadrunner.RoadRunner(counting.sbml)
    runner.setIntegrator("gillespie")
    runner.integrator.nonnegative, runner.integrator.variable_step_size = True, False
    selections = [counting.ids[network.species.index(name)] for name in network.default_observed]
    return _loop_over_simulate(runner, design, np.round(_starts(design) * counting.scales), selections)


def _loop_over_simulate(
    runner: roadrunner.RoadRunner, design: Design, starts: np.ndarray, selections: list[str]
) -> np.ndarray:
    runner.timeCourseSelections = selections
    courses = np.empty((len(starts), len(design.times), len(selections)))
    for course, start in zip(courses, starts, strict=True):
        runner.reset()
        runner.model.setFloatingSpeciesAmounts(start)
        course[:] = runner.simulate(0, design.duration, len(course))
    return courses
