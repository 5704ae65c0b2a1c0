"""Rewrites a model in molecule counts and one-way reactions, the only form that RoadRunner's Gillespie gets right."""

from collections.abc import Sequence

import numpy as np

from sbml_boundary.network.kinetics import Event, Kinetics
from sbml_boundary.network.mathematics.expression import ZERO, Expression, apply, number, replace, symbol, with_values
from sbml_boundary.network.parsing.mathml import write_math
from sbml_boundary.simulation.integrators.stochastic.channels import Channel


class CountingModel:
    """Variable k of the kinetics is called `ids[k]` here, and is `scales[k]` times as large."""

    def __init__(
        self, kinetics: Kinetics, channels: Sequence[Channel], events: Sequence[Event], molecule: float
    ) -> None:
        self._kinetics, self._molecule = kinetics, molecule
        volumes = with_values([kinetics.volumes[name] for name in kinetics.state], kinetics.constants)
        self.scales = np.array([volume.value / molecule for volume in volumes] + [1.0] * len(kinetics.switched))
        self.ids = [f"v{position}" for position in range(len(self.scales))]
        self._position = {name: position for position, name in enumerate(kinetics.variables)}
        self._in_counts = {
            symbol(name): symbol(self.ids[k]) * number(1 / self.scales[k]) for name, k in self._position.items()
        }

        size = len(kinetics.state)
        species = [
            f'<species id="{name}" compartment="c" initialAmount="0" hasOnlySubstanceUnits="true" '
            'boundaryCondition="false" constant="false"/>'
            for name in self.ids[:size]
        ]
        parameters = [f'<parameter id="{name}" value="0" constant="false"/>' for name in self.ids[size:]]
        reactions = [
            self._reaction(f"r{k}{direction}", channel, rate, sign)
            for k, channel in enumerate(channels)
            for direction, rate, sign in (("f", channel.forward, 1), ("b", channel.backward, -1))
            if rate is not ZERO
        ]
        self.sbml = (
            '<?xml version="1.0" encoding="UTF-8"?>'
            '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model id="counts">'
            + _list("Compartments", ['<compartment id="c" size="1" constant="true"/>'])
            + _list("Species", species)
            + _list("Parameters", parameters)
            + _list("Reactions", reactions)
            + _list("Events", [self._event(event) for event in events])
            + "</model></sbml>"
        )

    def _math(self, expression: Expression) -> str:
        return write_math(replace(with_values([expression], self._kinetics.constants), self._in_counts)[0])

    def _reaction(self, name: str, channel: Channel, rate: Expression, sign: int) -> str:
        sides: dict[bool, list[str]] = {True: [], False: []}
        for species, effect in channel.process.effects.items():
            k = self._position[species]
            change = sign * with_values([effect], self._kinetics.constants)[0].value * self.scales[k] * self._molecule
            sides[change > 0].append(
                f'<speciesReference species="{self.ids[k]}" stoichiometry="{abs(change):.12g}" constant="true"/>'
            )
        return (
            f'<reaction id="{name}" reversible="false">{_list("Reactants", sides[False])}'
            f"{_list('Products', sides[True])}<kineticLaw>{self._math(rate / number(self._molecule))}</kineticLaw>"
            "</reaction>"
        )

    def _event(self, event: Event) -> str:
        assignments = []
        for name, value in event.assignments.items():
            k = self._position[name]
            formula = self._math(
                _nearest_whole(value * number(self.scales[k])) if name in self._kinetics.state else value
            )
            assignments.append(f'<eventAssignment variable="{self.ids[k]}">{formula}</eventAssignment>')
        return (
            f'<event useValuesFromTriggerTime="true"><trigger initialValue="{str(not event.armed_at_start).lower()}" '
            f'persistent="true">{self._math(event.trigger)}</trigger>{_list("EventAssignments", assignments)}</event>'
        )


def _list(kind: str, items: list[str]) -> str:
    return f"<listOf{kind}>{''.join(items)}</listOf{kind}>" if items else ""


def _nearest_whole(value: Expression) -> Expression:
    return apply("floor", value + number(0.5))
