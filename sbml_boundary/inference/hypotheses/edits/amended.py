"""A model with edits: entries of the catalogue, each at a place."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import sha256
from itertools import permutations
from typing import NamedTuple

from sbml_boundary.inference.hypotheses.catalogue.entry import (
    PRODUCTS,
    REACTANTS,
    REACTION,
    TAKEN_OVER,
    Changes,
    Entry,
    changes_of,
    formula,
)
from sbml_boundary.inference.hypotheses.catalogue.wishes import OwnIdea
from sbml_boundary.network.kinetics import Kinetics, Process
from sbml_boundary.network.mathematics import calculus
from sbml_boundary.network.mathematics import expression as mathematics
from sbml_boundary.network.mathematics.expression import ONE, ZERO, Expression, number, symbol, with_values
from sbml_boundary.network.mathematics.rate_law import TIME

_NO_COMPARTMENT = "default_compartment"  # as Antimony writes it, with a size of 1
_LONGEST = 2000  # characters; a formula that shares its parts grows exponentially when written out


class Term(NamedTuple):
    """Of a law that is a sum, such as one direction of a reversible reaction."""

    constant: str = ""  # that scales it, and no other. With none, it is the whole law
    sign: int = 1


@dataclass(frozen=True)
class Place:
    entry: Entry
    letters: tuple[tuple[str, str], ...]  # and the species, input or reaction for each
    log_prior: float = field(default=0.0, compare=False)
    ratio: float = 1.0  # how many B one A gives, where the model's conserved sums say so
    group: tuple[str, ...] = ()  # all the reactions that R stands for, if they are several
    shared: str = field(default="", compare=False)  # in words, what those have in common
    term: Term = Term()  # of R's law, if the edit's factor is on that alone

    @property
    def reactions(self) -> tuple[str, ...]:
        return self.group or tuple(name for letter, name in self.letters if letter == REACTION)

    def __getitem__(self, letter: str) -> str:
        return dict(self.letters)[letter]


@dataclass(frozen=True, eq=False)
class Edit:
    place: Place
    names: Mapping[str, str]  # the entry's constants and new species -> their names in the model
    priors: Mapping[str, tuple[float, float]]  # by those names: each constant's centre and spread
    level: float = 1.0  # the usual one of B

    @property
    def hidden(self) -> list[str]:
        """Its new species."""
        if isinstance(entry := self.place.entry, OwnIdea):
            return [name for name, _, _ in entry.species]
        return [self.names[letter] for letter in entry.hidden]

    @property
    def regulators(self) -> list[str]:
        entry = self.place.entry
        return [*entry.acting] if isinstance(entry, OwnIdea) else [self.place[letter] for letter in entry.regulators]


@dataclass(frozen=True, eq=False)
class Step:
    """A reaction. An added one has a `rate`, as a concentration per time where `home` lives."""

    name: str
    changes: Changes
    home: str
    rate: Expression | None = None
    law: Expression | None = None  # the user's own, in place of that of a given one
    factor: Expression = ONE  # on the law of a given one
    substitutes: tuple[tuple[str, str], ...] = ()  # in that law
    inner: tuple[tuple[str, Expression], ...] = ()  # formulas that stand for names in it
    edits: tuple[int, ...] = ()  # those that added or altered it

    def side(self, sign: int) -> dict[str, float]:
        return self._sides[sign > 0]

    @cached_property
    def _sides(self) -> list[dict[str, float]]:
        return [{name: abs(count) for name, count in self.changes if count * sign > 0} for sign in (-1, 1)]


class Amended:
    def __init__(self, given: Kinetics, edits: Iterable[Edit] = (), steps: Mapping[str, Step] | None = None) -> None:
        """`steps` are those of the given model, if they are at hand."""
        self.given, self.edits = given, tuple(edits)
        self.homes: dict[str, str] = {}  # new species -> the given one whose compartment it shares
        self.starts: dict[str, Expression] = {}
        self.moved: dict[str, str] = {}  # a given species -> the new one that takes over its start
        self.counted: dict[str, str] = {}  # a new species -> the one in whose readings it counts
        self.read_as: dict[Expression, Expression] = {}  # a species -> what stands for it in the readings
        self.given_steps = steps if steps is not None else self._given_steps()
        self.steps = dict(self.given_steps)
        for position, edit in enumerate(self.edits):
            if isinstance(edit.place.entry, OwnIdea):
                self._apply_own(position, edit.place.entry)
            else:
                self._apply(position, edit)

    def with_edits(self, edits: Iterable[Edit]) -> Amended:
        return Amended(self.given, edits, self.given_steps)

    def edit_at(self, place: Place, priors: Mapping[str, tuple[float, float]], level: float = 1.0) -> Edit:
        """With names that neither the model nor the edits so far use. `priors` are by the entry's own names."""
        taken, names = (
            {*self.given.initial, *self.given.assigned, *(x for e in self.edits for x in e.names.values())},
            {},
        )
        for own in (*place.entry.hidden, *place.entry.units):
            stem = (
                "hidden"
                if own in place.entry.hidden
                else {"K": "K", "T": "total", "H": "start", "n": "n"}.get(own[0], "k") + "_proposed"
            )
            names[own] = next(name for k in range(1, len(taken) + 2) if (name := f"{stem}_{k}") not in taken)
            taken.add(names[own])
        return Edit(place, names, {names[own]: each for own, each in priors.items()}, level)

    def weight(self, species: str) -> Expression:
        """What turns a reaction's rate, as SBML has it, into a rate of change of this species."""
        home = self.homes.get(species, species)
        return self.given.conversions.get(home, ONE) / self.given.volumes.get(home, ONE)

    def rate_of(self, step: Step) -> Expression:
        """As a concentration per time where its home lives."""
        return step.rate or self.law_of(step) * self.weight(step.home)

    @cached_property
    def kinetics(self) -> Kinetics:
        given, processes = self.given, []
        for process in given.processes:
            step = self.steps.get(process.name) if process.name in self.given_steps else None
            if step is None and process.name not in self.given_steps or step and not step.edits:
                processes.append(process)
            for name, home in self.homes.items() if process.name.startswith("dilution of ") else ():
                if process.effects.keys() == {home}:
                    (rate,) = mathematics.replace([process.rate], {symbol(home): symbol(name)})
                    processes.append(Process(f"dilution of {name}", rate, {name: process.effects[home]}))
        for step in (each for each in self.steps.values() if each.edits):
            own = self.weight(step.home)
            effects = {k: number(n) * (ONE if self.weight(k) is own else self.weight(k) / own) for k, n in step.changes}
            processes.append(Process(step.name, self.rate_of(step), effects, is_reaction=True))
        constants = {name: centre for edit in self.edits for name, (centre, _) in edit.priors.items()}
        return replace(
            given,
            state=(*given.state, *self.homes),
            initial=given.initial | dict.fromkeys(self.homes, 0.0) | constants,
            processes=tuple(processes),
            volumes=given.volumes | {name: given.volumes.get(home, ONE) for name, home in self.homes.items()},
        )

    @cached_property
    def canonical(self) -> tuple[object, ...]:
        """The same for the same model, whatever its new parts are called and in whatever order they came."""
        constants = {name: "#" for edit in self.edits for name in edit.priors}
        gone = tuple(sorted(self.given_steps.keys() - self.steps.keys()))

        own = tuple(each.place.entry.sentence for each in self.edits if isinstance(each.place.entry, OwnIdea))

        def spelled(order: tuple[str, ...]) -> tuple[object, ...]:
            names = constants | {name: f"#{k}" for k, name in enumerate(order)}
            steps = [
                (sorted((names.get(k, k), n) for k, n in each.changes), _outline(self.rate_of(each), names))
                for each in self.steps.values()
                if each.edits
            ]
            ends = [_outline(self.starts[k], names) for k in order]
            read = repr(sorted(_outline(each, names) for each in self.read_as.values()))
            return (
                repr(sorted(steps)),
                repr(ends),
                repr(sorted((k, names[v]) for k, v in self.moved.items())),
                gone,
                read,
                own,
            )

        return min(map(spelled, permutations(self.homes)), key=repr)

    def law_of(self, step: Step) -> Expression:
        law = step.law or next(each.rate for each in self.given.processes if each.name == step.name)
        if step.substitutes:
            (law,) = mathematics.replace([law], {symbol(old): symbol(new) for old, new in step.substitutes})
        for name, meaning in step.inner:
            (law,) = mathematics.replace([law], {symbol(name): meaning})
        return law * step.factor

    def _given_steps(self) -> dict[str, Step]:
        """The reactions whose stoichiometries are plain numbers."""
        steps, values = {}, self.given.initial | {TIME: 0.0}
        for process in (each for each in self.given.processes if each.is_reaction and each.effects):
            counts = with_values([effect / self.weight(name) for name, effect in process.effects.items()], values)
            if all(each.is_number and math.isfinite(each.value) and each.value for each in counts):
                changes = tuple(
                    (name, round(each.value, 9)) for name, each in zip(process.effects, counts, strict=True)
                )
                steps[process.name] = Step(process.name, changes, changes[0][0])
        return steps

    def _apply_own(self, position: int, idea: OwnIdea) -> None:
        for name, home, start in idea.species:
            self.homes[name], self.starts[name] = home, number(start)
        for name in idea.removed:
            del self.steps[name]
        for name, changes, law in idea.added:
            home = self.homes.get(changes[0][0], changes[0][0])
            if name in idea.removed and home == self.given_steps[name].home:  # so it keeps its id
                step = Step(name, changes, home, law=law, edits=(position,))
            else:
                step = Step(f"own {name}", changes, home, _times(law, self.weight(home)), edits=(position,))
            self.steps[step.name] = step

    def _apply(self, position: int, edit: Edit) -> None:
        place, entry = edit.place, edit.place.entry
        names = dict(place.letters) | dict(edit.names)
        old = self.steps[names.pop(REACTION)] if REACTION in names else None
        home = old.home if old else names["A"]
        meanings = {symbol(letter): symbol(name) for letter, name in names.items()} | {symbol("b"): number(edit.level)}
        sides = {REACTANTS: old.side(-1), PRODUCTS: old.side(1)} if old else {}
        if old:
            meanings[symbol("v")] = self.rate_of(old)
        for side, counts in sides.items():
            meanings[symbol(side)] = math.prod((symbol(k) ** number(n) for k, n in counts.items()), start=ONE)

        def placed(changes: Changes) -> Changes:
            found: dict[str, float] = {}
            for letter, count in changes:
                for name, share in sides[letter].items() if letter in sides else [(names[letter], 1.0)]:
                    found[name] = found.get(name, 0.0) + count * share * (place.ratio if letter == "B" else 1)
            return tuple((name, count) for name, count in found.items() if count)

        for letter in entry.hidden:
            self.homes[names[letter]] = self.homes.get(home, home)
            if entry.start_of[letter] == TAKEN_OVER:
                self.moved[names["A"]], self.starts[names[letter]] = names[letter], ZERO
            else:
                (self.starts[names[letter]],) = mathematics.replace([formula(entry.start_of[letter])], meanings)
        if entry.counted or entry.reading:
            read = symbol(names[entry.counted or "A"])
            so_far = {symbol("A"): self.read_as.get(read, read)}
            (self.read_as[read],) = mathematics.replace([formula(entry.reading or "A + H")], meanings | so_far)
        if entry.counted:
            self.counted[names["H"]] = names[entry.counted]
        (factor,) = mathematics.replace([formula(entry.factor)], meanings)
        swaps = ((names["B"], names["H"]),) if entry.delayed else ()
        inner = tuple(
            (names["B"], x) for x in mathematics.replace([formula(entry.instead or "B")], meanings) if entry.instead
        )
        if scaled := place.term.constant:
            inner, factor = ((scaled, symbol(scaled) * factor),), ONE
        for step in (self.steps[name] for name in place.reactions if entry.alters):
            changes = step.changes if place.group else placed(changes_of(entry.scheme))
            new = replace(step, changes=changes, edits=(*step.edits, position))
            if step.rate is None:
                new = replace(
                    new, factor=step.factor * factor, substitutes=step.substitutes + swaps, inner=step.inner + inner
                )
            else:
                (rate,) = mathematics.replace(
                    [step.rate], {symbol(a): symbol(b) for a, b in swaps} | {symbol(a): b for a, b in inner}
                )
                new = replace(new, rate=rate * factor)
            self.steps[step.name] = new
            if factor is ZERO:
                del self.steps[step.name]
        stem = next(iter(edit.names.values()), "")
        for count, (changes, law) in enumerate(entry.laws, 1):
            name = f"proposed reaction {count} of {stem}"
            rate = mathematics.replace([law], meanings)[0]
            self.steps[name] = Step(name, placed(changes), self.homes.get(home, home), rate, edits=(position,))


def _times(law: Expression, weight: Expression) -> Expression:
    """With the volume cancelled, where the law has it as a factor."""
    if weight.operation == "divide" and weight.operands[0] is ONE:
        (per_volume,) = mathematics.replace([law], {weight.operands[1]: ONE})
        if calculus.proportion(law, weight.operands[1].name) is not None:
            return per_volume
        return law if weight.operands[1].name == _NO_COMPARTMENT else law / weight.operands[1]
    return law * weight


def _outline(expression: Expression, names: Mapping[str, str]) -> str:
    """A formula with its sums and products in alphabetical order."""
    spelled: dict[Expression, list[str]] = {}

    def text(node: Expression) -> str:
        return f"{node.operation}({','.join(spelled[node])})" if node.operands else spelled[node][0]

    for node in mathematics.nodes([expression]):
        if node.operation in ("add", "multiply"):
            terms = (spelled[each] if each.operation == node.operation else [text(each)] for each in node.operands)
            spelled[node] = sorted(term for each in terms for term in each)
        else:
            spelled[node] = [*map(text, node.operands)] or [names.get(node.name, node.name) or repr(node.value)]
        if len(node.operands) and sum(map(len, spelled[node])) > _LONGEST:
            spelled[node] = [sha256(",".join(spelled[node]).encode()).hexdigest()]
    return text(expression)
