"""Refuses, by name, the SBML features that an integrator cannot honour."""

import math
from collections.abc import Iterator

from sbml_boundary.errors import InputError
from sbml_boundary.network.analysis.dilution import suddenly_diluted
from sbml_boundary.network.analysis.switches import is_momentary, is_timed
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import Expression
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.network.network import Network

MAX_VARIABLES = 3000  # Jacobians are dense here, and their eigenvalues take cubic time


def check_simulable(network: Network, integrator: str) -> None:
    kinetics = network.kinetics
    if obstacle := next(_obstacles(kinetics), None):
        raise InputError(
            f"{network.label} cannot be simulated: it has {obstacle}. Change the model, or pass measured or otherwise "
            "simulated time courses with --data."
        )
    for obstacle, alternative in _obstacles_to_noise(kinetics, integrator):
        raise InputError(f"The {integrator} integrator cannot honour {obstacle}. Use --integrator {alternative}.")


def needs_own_solver(kinetics: Kinetics) -> bool:
    """CVODE steps over a trigger such as `time == 3`, and would lose its event."""
    return kinetics.rewritten or any(is_momentary(event.trigger) for event in kinetics.events)


def _formulas(kinetics: Kinetics) -> Iterator[tuple[str, Expression]]:
    for process in kinetics.processes:
        yield from ((process.name, each) for each in (process.rate, *process.effects.values()))
    for event in kinetics.events:
        yield from ((event.name, each) for each in (event.trigger, *event.assignments.values()))
    yield from kinetics.assigned.items()


def _obstacles(kinetics: Kinetics) -> Iterator[str]:
    yield from kinetics.obstacles
    if len(kinetics.state) > MAX_VARIABLES:
        yield f"{len(kinetics.state)} changing variables, and the limit is {MAX_VARIABLES}"
    if needs_own_solver(kinetics) and any(event.scheduled for event in kinetics.events):
        yield "an event with a delay or a priority, together with rateOf, fast reactions or a trigger with 'time =='"
    for owner, formula in _formulas(kinetics):
        for name in sorted(formula.symbols - {TIME}):
            if name not in kinetics.initial:
                yield f"{name[1:-1]} (in {owner})" if name.startswith("<") else f"an undefined '{name}' (in {owner})"
            elif math.isnan(kinetics.initial[name]) and owner not in kinetics.assigned:
                yield f"no value for '{name}' (used in {owner})"
    yield from (f"no finite initial value for '{x}'" for x in kinetics.state if not math.isfinite(kinetics.initial[x]))


def _obstacles_to_noise(kinetics: Kinetics, integrator: str) -> Iterator[tuple[str, str]]:
    if integrator == "cvode":
        return
    yield from ((f"the fast reaction '{process.name}'", "cvode") for process in kinetics.fast)
    yield from ((f"the delay or priority of the event '{e.name}'", "cvode") for e in kinetics.events if e.scheduled)
    for event in kinetics.events:
        if is_momentary(event.trigger):
            yield f"the event '{event.name}', which tests time for equality and not with >=", "cvode"
    for name in suddenly_diluted(kinetics):
        yield f"an event or a step that resizes the compartment of '{name}'", "cvode"
    if integrator == "langevin":
        return
    for process in kinetics.processes:
        if not process.is_reaction:
            yield f"the {process.name}, a change without reactions", "langevin"
        if TIME in process.rate.symbols:
            yield f"the explicit time in the rate law of '{process.name}'", "langevin"
        if any(effect.symbols - kinetics.constants.keys() for effect in process.effects.values()):
            yield f"the changing stoichiometry or volume in '{process.name}'", "langevin"
    for event in kinetics.events:
        if TIME in event.symbols and not is_timed(kinetics, event.trigger):
            yield f"the event '{event.name}', which depends on both time and state", "langevin"
