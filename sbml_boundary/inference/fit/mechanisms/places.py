"""Where in a model each entry of the catalogue applies, and the prior chance of each such place."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import permutations

from sbml_boundary.inference.fit.mechanisms.amended import Amended, Place, Step
from sbml_boundary.inference.fit.mechanisms.course import Course
from sbml_boundary.inference.fit.mechanisms.entry import PRODUCTS, REACTANTS, REACTION, Entry, changes_of
from sbml_boundary.inference.fit.mechanisms.masses import Masses
from sbml_boundary.inference.fit.mechanisms.splitting import splits

MOST_SPECIES = 16  # that are tried as partners: the targets first, then their neighbours
Letters = dict[str, str]


def partners_in(model: Amended) -> list[str]:
    return [name for name in model.kinetics.state if name not in model.kinetics.structural]


class Places:
    def __init__(self, model: Amended, course: Course, targets: Sequence[str]) -> None:
        """Only places that change the rate or the reading of one of the `targets` are listed, but all are counted."""
        self._model, self._course, self._targets = model, course, {*targets}
        kinetics = model.kinetics
        self._species = partners_in(model)
        self._laws = {name: model.rate_of(step).symbols for name, step in model.steps.items()}
        near = {
            x
            for each in model.steps.values()
            if self._targets & dict(each.changes).keys()
            for x in (*dict(each.changes), *self._laws[each.name])
        }
        ranked = sorted(
            self._species,
            key=lambda k: (k not in model.homes, k not in targets, k not in near, k not in course.measured),
        )
        self._tried = [name for name in self._species if name in ranked[:MOST_SPECIES]]
        self._masses = Masses(kinetics.state, model.steps)
        self._conditions: dict[str, Callable[[Letters, Step], bool]] = {
            "A < B": lambda x, _: self._species.index(x["A"]) < self._species.index(x["B"]),
            "A outside": lambda x, step: x["A"] not in dict(step.changes),
            "A has a given start": lambda x, _: x["A"] in course.with_given_start and x["A"] not in model.moved,
            "B in law": lambda x, step: x["B"] in self._laws[step.name],
            "B product": lambda x, step: x["B"] in step.side(1),
            "B no product": lambda x, step: x["B"] not in step.side(1),
            "B no reactant": lambda x, step: x["B"] not in step.side(-1),
            "has products": lambda _, step: bool(step.side(1)),
            "has reactants": lambda _, step: bool(step.side(-1)),
            "A not its only reactant": lambda x, step: [*step.side(-1)] != [x["A"]],
            "A has no source": lambda x, _: all(each.changes != ((x["A"], 1),) for each in model.steps.values()),
            "forward": lambda _, step: course.runs_forward(step),
            "one way": lambda _, step: (
                bool(step.side(1) and step.side(-1)) and self._laws[step.name].isdisjoint(step.side(1))
            ),
            "balanced": lambda *_: True,
        }

    def of(self, entry: Entry | None) -> tuple[list[Place], float]:
        """The places of an entry, or with None the cuts of reactions into steps; and the weight of that kind of edit.

        A place's prior is still to be divided by the sum of the weights of all kinds.
        """
        if entry is None:
            steps = [step for step in self._model.steps.values() if self._course.runs_forward(step)]
            groups = [
                [Place(cut, ((REACTION, step.name), *letters.items()))]
                for step in steps
                for cut, letters in splits(step.changes)
            ]
            weight, count = 1.0, float(len(groups))
        else:
            places, count = self._places(entry)
            weight, groups = entry.weight, [places]
        found = []
        for group in ([each for each in places if self._reaches_a_target(each)] for places in groups):
            for each, plausibility in zip(group, self._masses.plausibilities(group), strict=True):
                log_prior = self._closeness(each) + math.log(weight / count * plausibility)
                found.append(Place(each.entry, each.letters, log_prior, each.ratio))
        return found, weight * bool(count)

    def _places(self, entry: Entry) -> tuple[list[Place], float]:
        letters = [each for each in entry.letters if each != REACTION]
        changed = {name for changes, _ in entry.laws for name, _ in changes} | dict(changes_of(entry.scheme)).keys()
        conditions = [self._conditions[each.strip()] for each in entry.where.split(",") if each]
        steps = list(self._model.steps.values()) if REACTION in entry.letters else [Step("", (), "")]
        # A known input can act, though nothing acts on it.
        pool = [*self._tried, *(self._course.inputs if "B" in letters and "B" not in changed | {entry.counted} else ())]
        found = []
        for names in permutations(pool, len(letters)):
            chosen = dict(zip(letters, names, strict=True))
            if any(name in self._course.inputs for letter, name in chosen.items() if letter != "B"):
                continue
            if entry.counted and chosen[entry.counted] not in self._course.measured:
                continue
            for step in steps:
                if all(holds(chosen, step) for holds in conditions):
                    ratio = self._masses.ratio(chosen["A"], chosen["B"]) if "balanced" in entry.where else 1.0
                    found.append(
                        Place(entry, (*[(REACTION, step.name)] * bool(step.name), *chosen.items()), 0.0, ratio)
                    )
        return found, len(found) * (len(self._species) / len(self._tried)) ** len(letters)

    def _reaches_a_target(self, place: Place) -> bool:
        entry, letters = place.entry, dict(place.letters)
        changed = entry.affected
        names = {letters[each] for each in changed if each in letters}
        if not changed.isdisjoint((REACTANTS, PRODUCTS)):
            names |= dict(self._model.steps[letters[REACTION]].changes).keys()
        return not (names.isdisjoint(self._targets) and names.isdisjoint(self._model.homes))

    def _closeness(self, place: Place) -> float:
        """Half the chance of a further edit goes to the places that involve a species which an edit has brought."""
        homes, letters = self._model.homes, dict(place.letters)
        if not homes:
            return 0.0
        names = {
            *letters.values(),
            *(dict(self._model.steps[letters[REACTION]].changes) if REACTION in letters else ()),
        }
        share = min(1.0, len(letters) * len(homes) / len(self._species))
        return math.log(0.5 + 0.5 / share * (not names.isdisjoint(homes)))
