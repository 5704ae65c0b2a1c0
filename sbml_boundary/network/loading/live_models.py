"""The SBML of a RoadRunner object with the values that its user has set since loading it. The object is only read."""

from typing import Any

from sbml_boundary.network.editing.values import with_values_set
from sbml_boundary.network.network import Network


def with_current_values(network: Network, runner: Any) -> Network:
    """Carry the runner's values over to the network that was read from its `getSBML()`.

    `getCurrentSBML()` would drop the initial assignments and start from wherever the last simulation ended. Once the
    runner has simulated, what changes in time is no longer the user's choice, and is left out.
    """
    kinetics, model = network.kinetics, runner.model
    names = [*model.getCompartmentIds(), *model.getGlobalParameterIds(), *network.species]
    wanted = kinetics.initial if model.getTime() == 0 else kinetics.constants
    values = {name: runner[f"[{name}]" if name in network.names else name] for name in names if name in wanted}
    return with_values_set(network, values)
