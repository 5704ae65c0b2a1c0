"""Reactions and species that are added to a model, with their present values."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from sbml_boundary.network.kinetics import Kinetics, Process
from sbml_boundary.network.mathematics.expression import ONE, Expression, number, symbol, total

Factors = tuple[str, ...]  # sorted; mass action is their product
DELAY_STEPS = 3


@dataclass(frozen=True)
class Reaction:
    factors: Factors
    changes: tuple[tuple[str, float], ...]  # species and stoichiometry, in amounts
    constant: float  # gives the rate as a concentration per time, where the first species that it changes lives

    @property
    def first(self) -> str:
        return self.changes[0][0]


@dataclass(frozen=True)
class Hidden:
    home: str  # the modelled species whose compartment it shares
    start: float
    delay: float = 0.0  # the mean time in `DELAY_STEPS` earlier forms, through which whatever makes it passes


@dataclass(frozen=True, eq=False)
class Mechanism:
    """All reactions with the same factors share their limits: each divides the rate by 1 + species / constant."""

    reactions: tuple[Reaction, ...] = ()
    limits: Mapping[tuple[Factors, str], float] = field(default_factory=dict)
    hidden: Mapping[str, Hidden] = field(default_factory=dict)

    def reads(self, reaction: Reaction) -> set[str]:
        return {*reaction.factors, *(name for factors, name in self.limits if factors == reaction.factors)}

    def driven_by(self, hidden: str) -> list[str]:
        """The modelled species whose rates depend on a hidden one."""
        changed = (name for each in self.reactions if hidden in self.reads(each) for name, _ in each.changes)
        return [name for name in dict.fromkeys(changed) if name not in self.hidden]

    def parts(self) -> list[tuple[str | None, list[int]]]:
        """Each hidden species with the places of its reactions; then None with that of each other reaction."""
        parts: list[tuple[str | None, list[int]]] = []
        left = dict(enumerate(self.reactions))
        for name in self.hidden:
            laws = {each.factors for each in left.values() if name in self.reads(each) | dict(each.changes).keys()}
            parts.append((name, [k for k, each in left.items() if each.factors in laws]))
            left = {k: each for k, each in left.items() if each.factors not in laws}
        return parts + [(None, [k]) for k in left]

    def tidied(self) -> Mechanism:
        """Without hidden species that act on nothing, and without limits on laws that are gone."""
        idle = {name for name in self.hidden if not self.driven_by(name)}
        reactions = tuple(each for each in self.reactions if idle.isdisjoint([*self.reads(each), each.first]))
        laws = {each.factors for each in reactions}
        limits = {key: value for key, value in self.limits.items() if key[0] in laws and key[1] not in idle}
        return Mechanism(reactions, limits, {name: each for name, each in self.hidden.items() if name not in idle})


class Spelled:
    """A mechanism in the terms of one model: its species, the names of its constants, and its rate laws."""

    def __init__(self, mechanism: Mechanism, kinetics: Kinetics) -> None:
        self.mechanism, self._given = mechanism, kinetics
        self.constants = [fresh_name("k_proposed", kinetics, k) for k in range(len(mechanism.reactions))]
        self.limits = {key: fresh_name("K_proposed", kinetics, k) for k, key in enumerate(mechanism.limits)}
        self.starts = {name: f"start of {name}" for name in mechanism.hidden}
        self.delays = {name: f"{name}_delay" for name, each in mechanism.hidden.items() if each.delay}
        self.forms = {name: [f"{name}_form_{k + 1}" for k in range(DELAY_STEPS)] for name in self.delays}
        self.homes = {form: each.home for name, each in mechanism.hidden.items() for form in self.chain(name)}

        self.laws: list[tuple[dict[str, float], Expression]] = []  # changes and rate, of each reaction and delay step
        for reaction, constant in zip(mechanism.reactions, self.constants, strict=True):
            rate = math.prod(map(symbol, reaction.factors), start=symbol(constant))
            limits = (symbol(key[1]) / symbol(name) for key, name in self.limits.items() if key[0] == reaction.factors)
            changes = {self.chain(name)[0] if change > 0 else name: change for name, change in reaction.changes}
            self.laws.append((changes, rate / (ONE + total(limits))))
        for name, delay in self.delays.items():
            for early, late in zip(self.forms[name], self.chain(name)[1:], strict=True):
                self.laws.append(({early: -1.0, late: 1.0}, number(DELAY_STEPS) * symbol(early) / symbol(delay)))

    def chain(self, species: str) -> list[str]:
        return [*self.forms.get(species, ()), species]

    @property
    def values(self) -> dict[str, float]:
        mechanism = self.mechanism
        return (
            {name: each.constant for name, each in zip(self.constants, mechanism.reactions, strict=True)}
            | {name: mechanism.limits[key] for key, name in self.limits.items()}
            | {name: mechanism.hidden[species].start for species, name in self.starts.items()}
            | {name: mechanism.hidden[species].delay for species, name in self.delays.items()}
        )

    def with_values(self, values: Mapping[str, float]) -> Mechanism:
        mechanism = self.mechanism
        return Mechanism(
            tuple(
                replace(each, constant=values[k]) for k, each in zip(self.constants, mechanism.reactions, strict=True)
            ),
            {key: values[name] for key, name in self.limits.items()},
            {
                name: Hidden(each.home, values[self.starts[name]], values[self.delays[name]] if each.delay else 0.0)
                for name, each in mechanism.hidden.items()
            },
        )

    def volume(self, species: str) -> Expression:
        return self._given.volumes.get(self.homes.get(species, species), ONE)

    def kinetics(self) -> Kinetics:
        given, processes = self._given, []
        for changes, rate in self.laws:
            home = self.volume(next(iter(changes)))
            effects = {
                name: number(change) * (ONE if self.volume(name) is home else home / self.volume(name))
                for name, change in changes.items()
            }
            processes.append(Process("a proposed reaction", rate, effects, is_reaction=True))
        return replace(
            given,
            state=(*given.state, *self.homes),
            initial=given.initial | dict.fromkeys(self.homes, 0.0),
            processes=(*given.processes, *processes),
            volumes=given.volumes | {name: self.volume(name) for name in self.homes},
        )


def fresh_name(stem: str, kinetics: Kinetics, position: int) -> str:
    while any(name.startswith(stem) for name in (*kinetics.initial, *kinetics.assigned)):
        stem += "_new"
    return f"{stem}_{position + 1}"
