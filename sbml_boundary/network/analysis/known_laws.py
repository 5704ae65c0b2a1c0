"""The rate laws that involve nothing hidden: the only part of a model that inference may see."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import InputError
from sbml_boundary.network.analysis.switches import scheduled_variables
from sbml_boundary.network.kinetics import Kinetics, Process
from sbml_boundary.network.mathematics.expression import ZERO, Expression, nodes, number, replace, symbol, with_values
from sbml_boundary.network.mathematics.program import Program
from sbml_boundary.network.mathematics.rate_law import TIME, RateLaw
from sbml_boundary.network.network import Network


def known_laws(
    network: Network, observed: Sequence[str], inputs: Iterable[str] = (), exact: bool = False
) -> list[RateLaw]:
    """The laws that move `observed` and read only them, `inputs`, time and constants. Species are concentrations.

    Observed species and inputs that the model lacks are passed over, so a model of the observed part alone gives the
    same laws as the full model. If the model's values are `exact`, a term whose constant is zero is absent, and
    does not hide its law.
    """
    kinetics = network.kinetics
    observed = [name for name in observed if name in network.names]
    possible = set(network.possible_inputs)
    variables = [*observed, *(name for name in inputs if name in possible and name not in observed), TIME]
    steady = [*kinetics.constants, *scheduled_variables(kinetics)]
    constants = {name: kinetics.initial[name] for name in steady if name not in variables}
    fixed = {name: value for name, value in constants.items() if name in kinetics.structural}
    if exact:
        fixed |= {name: 0.0 for name in constants if kinetics.constants.get(name) == 0}
    known = {*variables, *constants}
    readings = stand_ins(kinetics, variables, known)

    laws = []
    for process, effects in _effects_on(kinetics, observed, known).items():
        rate, *factors = with_values(replace([process.rate, *effects.values()], readings), fixed)
        if rate is ZERO or not rate.symbols <= known:
            continue
        shares = {name: factor for name, factor in zip(effects, factors, strict=True) if factor is not ZERO}
        plain = {name: factor.value for name, factor in shares.items() if factor.is_number}
        if plain:
            volume = _volume(kinetics, process, plain, fixed)
            stoichiometry = {name: factor * volume for name, factor in plain.items()}
            laws.append(_law(process.name, rate / number(volume), stoichiometry, variables, constants))
        laws += [
            _law(f"{process.name} on {name}", factor * rate, {name: 1.0}, variables, constants)
            for name, factor in shares.items()
            if name not in plain and factor.symbols <= known
        ]
    return laws


def laws_are_complete(network: Network, observed: Sequence[str]) -> bool:
    """Whether an interior species is sure to have all its laws known. Not so if a rule defines one by hidden ones."""
    kinetics = network.kinetics
    hidden = set(kinetics.state) - set(observed)
    return all(hidden.isdisjoint(kinetics.value_of(name).symbols) for name in observed)


def stand_ins(kinetics: Kinetics, measured: Iterable[str], known: set[str]) -> dict[Expression, Expression]:
    """Where a rule sets a measured quantity, the measurement can take the place of the rule's formula."""
    replacements = {}
    for name in measured:
        formula = kinetics.assigned.get(name)
        if formula is None or formula.is_number or name in kinetics.volumes and formula.symbols <= known:
            continue
        replacements[formula] = symbol(name)
    return replacements


def _effects_on(kinetics: Kinetics, observed: list[str], known: set[str]) -> dict[Process, dict[str, Expression]]:
    effects: dict[Process, dict[str, Expression]] = {process: {} for process in kinetics.processes}
    for name in observed:
        if kinetics.value_of(name).symbols <= known:  # a rule that names hidden species is not known itself
            for process, effect in kinetics.processes_on(name):
                effects.setdefault(process, {})[name] = effect
    return {process: each for process, each in effects.items() if each}


def _volume(kinetics: Kinetics, process: Process, species: Iterable[str], fixed: dict[str, float]) -> float:
    """Dividing a reaction's law by this gives it in concentration per time, with the stoichiometry as written."""
    volume = with_values([kinetics.volumes[min(species)]], fixed)[0]
    return volume.value if process.is_reaction and volume.is_number and volume.value > 0 else 1.0


def _law(
    name: str, rate: Expression, stoichiometry: dict[str, float], variables: list[str], values: dict[str, float]
) -> RateLaw:
    used = tuple(each for each in variables if each in rate.symbols)
    constants = {node.name: values[node.name] for node in nodes([rate]) if node.name in values}
    if unset := [constant for constant, value in constants.items() if math.isnan(value)]:
        raise InputError(f"'{unset[0]}' in {name} has no value. Give it a rough one in the model; it will be refitted.")
    return RateLaw(name, stoichiometry, used, constants, _Function(Program([rate], [*used, *constants])))


@dataclass(frozen=True)
class _Function:
    program: Program

    def __call__(self, *arguments: Floats | float) -> Floats:
        return np.asarray(self.program(*arguments)[0], dtype=float)
