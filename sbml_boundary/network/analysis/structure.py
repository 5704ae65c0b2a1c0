"""What the rate laws say about the observed species. It is shown beside the verdicts and never feeds them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from sbml_boundary.network.analysis.conservation import ConservationLaw, conservation_laws
from sbml_boundary.network.analysis.known_laws import stand_ins
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import replace, with_values
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.network.network import Network

DRIVEN = "driven"  # its rate depends on something hidden: the structural boundary
FEEDS = "feeds"  # something hidden depends on it, which leaves no trace in its own dynamics
NEITHER = "neither"


@dataclass(frozen=True)
class Subnetwork:
    observed: tuple[str, ...]
    hidden: tuple[str, ...]  # unobserved species that change, and parameters or compartments with rate rules
    edges: tuple[tuple[str, str], ...]  # (a, b): b's rate depends on a
    conservation_laws: tuple[ConservationLaw, ...]

    def drivers(self, species: str) -> tuple[str, ...]:
        """The hidden variables that the rate of `species` depends on."""
        return tuple(source for source, target in self.edges if target == species and source not in self.observed)

    def fed(self, species: str) -> tuple[str, ...]:
        """The hidden variables whose rates depend on `species`."""
        return tuple(target for source, target in self.edges if source == species and target not in self.observed)

    def partners(self, species: str) -> tuple[str, ...]:
        return self.drivers(species) or self.fed(species)

    def role(self, species: str) -> str:
        return DRIVEN if self.drivers(species) else FEEDS if self.fed(species) else NEITHER


def subnetwork(network: Network, observed: Sequence[str]) -> Subnetwork:
    """Observed species that the model lacks have no edges."""
    kinetics = network.kinetics
    hidden = tuple(name for name in kinetics.state if name not in observed)
    variables = [*observed, *hidden]
    read = dependencies(kinetics, observed, variables)
    edges = [(a, b) for b in variables for a in variables if a != b and a in read[b]]
    return Subnetwork(tuple(observed), hidden, tuple(edges), conservation_laws(network))


def dependencies(kinetics: Kinetics, observed: Sequence[str], variables: Sequence[str]) -> dict[str, frozenset[str]]:
    """The symbols in each variable's rate. A term whose constant is zero does not count."""
    rates = [kinetics.rate_of(name) for name in variables]
    readings = stand_ins(kinetics, observed, {*observed, *kinetics.constants, TIME})
    values = {name: value for name, value in kinetics.constants.items() if not math.isnan(value)}
    rates = with_values(replace(rates, readings), values)
    return {name: rate.symbols for name, rate in zip(variables, rates, strict=True)}
