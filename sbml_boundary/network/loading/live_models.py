"""The SBML of a RoadRunner object with the values that its user has set since loading it. The object is only read."""

from __future__ import annotations

import math
from typing import Any

from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.network import Network, network_from_sbml


def with_current_values(network: Network, runner: Any) -> Network:
    """Carry the runner's values over to the network that was read from its `getSBML()`.

    `getCurrentSBML()` would drop the initial assignments and start from wherever the last simulation ended.
    """
    import libsbml

    current = _current_values(network, runner)
    document = libsbml.readSBMLFromString(network.sbml)
    model = document.getModel()
    derived = {assignment.getSymbol() for assignment in model.getListOfInitialAssignments()}
    # Setting one value can shift those derived from it, which the runner may or may not have followed.
    while changed := _differing(network.kinetics, current):
        for name in [name for name in changed if name not in derived] or changed[:1]:
            model.removeInitialAssignment(name)
            value = current.pop(name)
            if species := model.getSpecies(name):
                species.unsetInitialAmount()
                species.setInitialConcentration(value)
            elif compartment := model.getCompartment(name):
                compartment.setSize(value)
            else:
                model.getParameter(name).setValue(value)
        network = network_from_sbml(libsbml.writeSBMLToString(document), network.label, notes=network.notes)
    return network


def _current_values(network: Network, runner: Any) -> dict[str, float]:
    """Once the runner has simulated, what changes in time is no longer the user's choice, and is left out."""
    kinetics, model = network.kinetics, runner.model
    names = [*model.getCompartmentIds(), *model.getGlobalParameterIds(), *network.species]
    wanted = kinetics.initial if model.getTime() == 0 else kinetics.constants
    return {name: runner[f"[{name}]" if name in network.names else name] for name in names if name in wanted}


def _differing(kinetics: Kinetics, current: dict[str, float]) -> list[str]:
    return [name for name, value in current.items() if not math.isclose(value, kinetics.initial[name], rel_tol=1e-12)]
