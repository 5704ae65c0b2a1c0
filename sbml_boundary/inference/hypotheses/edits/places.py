"""Where in a model each entry of the catalogue applies, and the prior chance of each such place."""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import cache, cached_property
from itertools import permutations
from statistics import fmean

import numpy as np

from sbml_boundary.errors import listing
from sbml_boundary.inference.hypotheses.catalogue.entry import PRODUCTS, REACTANTS, REACTION, Entry
from sbml_boundary.inference.hypotheses.catalogue.splitting import splits
from sbml_boundary.inference.hypotheses.catalogue.wishes import Wishes
from sbml_boundary.inference.hypotheses.edits.amended import Amended, Place, Step
from sbml_boundary.inference.hypotheses.edits.course import Course
from sbml_boundary.inference.hypotheses.edits.masses import Masses
from sbml_boundary.inference.hypotheses.edits.roles import Roles
from sbml_boundary.inference.problem.wiring import leads_to
from sbml_boundary.inference.statistics import priors

MOST_SPECIES = 30  # that are tried as partners, the most suspect first
_MOST_OF_THREE, _IN_A_FURTHER_EDIT = 14, 7  # the same, in the entries that have three
_LARGEST_GROUP, _COUNTED = 12, 20
_TRANSCRIPT = re.compile(r"(?i:mrna)|(?<!mi|si|sh|nc)RNA(?![Pp]|se)")  # small RNAs, polymerases and RNases do act
Letters = dict[str, str]


def partners_in(course: Course) -> list[str]:
    """A species that is in no reaction and is never read has no part in the model."""
    kinetics = course.model.kinetics
    used = course.problem.measured.union(*(each.rate.symbols | each.effects.keys() for each in kinetics.processes))
    return [name for name in kinetics.state if name in used and name not in kinetics.structural]


def changed_by(place: Place, model: Amended) -> set[str]:
    """The species whose rate or reading it changes."""
    names = {name for letter, name in place.letters if letter in place.entry.affected}
    if not place.entry.affected.isdisjoint((REACTANTS, PRODUCTS)):
        names.update(*(dict(model.steps[name].changes) for name in place.reactions))
    return names


def _factor(traits: Collection[str]) -> float:
    return math.prod(priors.REGULATION_TRAITS[each] for each in traits)


class Places:
    def __init__(self, course: Course, suspicion: Mapping[str, float], wishes: Wishes | None = None) -> None:
        self._wishes = wishes or Wishes()
        self._model, self._course, self._species = (model := course.model), course, partners_in(course)
        state, measured = model.kinetics.state, course.problem.measured
        self._laws = {name: model.rate_of(step).symbols for name, step in model.steps.items()}
        self._ranked = sorted(
            self._species,
            key=lambda k: (k not in (*model.homes, *self._wishes.involving), -suspicion.get(k, 0), k not in measured),
        )
        leads = leads_to(model.kinetics, np.ones(len(state), dtype=bool))[:, np.isin(state, list(measured))]
        self._shown = {name for name, row in zip(state, leads, strict=True) if row.any()}
        self._transcripts = set(filter(_TRANSCRIPT.search, state))
        self._masses, self._groups = Masses(state, model.steps), self._groups_of_reactions()
        self._roles = roles = Roles(model.steps, self._laws, [*state, *course.inputs])
        self._of_reactions = cache(lambda names, slows: fmean(_factor(roles.of_a_reaction(k, slows)) for k in names))
        self._conditions: dict[str, Callable[[Letters, Step], bool]] = {
            "A < B": lambda x, _: self._species.index(x["A"]) < self._species.index(x["B"]),
            "A outside": lambda x, step: x["A"] not in dict(step.changes),
            "B outside": lambda x, step: x["B"] not in dict(step.changes),
            "A has a given start": lambda x, _: x["A"] in course.with_given_start and x["A"] not in model.moved,
            "B in law": lambda x, step: x["B"] in self._laws[step.name],
            "B not in law": lambda x, step: x["B"] not in self._laws[step.name],
            "B product": lambda x, step: x["B"] in step.side(1),
            "B no product": lambda x, step: x["B"] not in step.side(1),
            "B reactant": lambda x, step: x["B"] in step.side(-1),
            "B no reactant": lambda x, step: x["B"] not in step.side(-1),
            "has products": lambda _, step: bool(step.side(1)),
            "has reactants": lambda _, step: bool(step.side(-1)),
            "A not its only reactant": lambda x, step: [*step.side(-1)] != [x["A"]],
            "A has no source": lambda x, _: all(each.changes != ((x["A"], 1),) for each in model.steps.values()),
            "forward": lambda _, step: step.name in self._forward,
            "one way": lambda _, step: (
                bool(step.side(1) and step.side(-1)) and self._laws[step.name].isdisjoint(step.side(1))
            ),
            "balanced": lambda *_: True,
        }
        self._forward = {name for name, step in model.steps.items() if course.runs_forward(step)}
        self._running = [step for step in model.steps.values() if course.rate(step).any()]
        self._terms = {step.name: course.terms(step) for step in self._running}

    def of(self, entries: Collection[Entry], with_cuts: bool) -> list[Place]:
        """Those at which an edit could change a reading. Each kind of edit shares its weight among its places."""
        reactions = min(len(self._model.steps), _COUNTED)
        kinds = [
            (each.weight * (reactions if each.per_reaction else 1), self._share_tried(each), [[*self._places(each)]])
            for each in entries
        ]
        if with_cuts:
            steps = (step for step in self._running if step.name in self._forward)
            cuts = [
                [Place(cut, ((REACTION, x.name), *letters.items()))]
                for x in steps
                for cut, letters in splits(x.changes)
            ]
            kinds.append((1.0, 1.0, cuts))
        found, total = list[tuple[Place, float]](), sum(weight for weight, _, groups in kinds if any(groups))
        for weight, share, groups in kinds:
            factors = {id(each): self._as_a_regulation(each) for group in groups for each in group}
            unit = weight / total * share / (sum(factors.values()) or 1.0)
            for places in ([each for each in group if self._could_show(each)] for group in groups):
                plausibilities = zip(places, self._masses.plausibilities(places).tolist(), strict=True)
                found += [(each, unit * factors[id(each)] * x) for each, x in plausibilities if x]
        scale = 1 - priors.OWN_IDEAS * bool(self._wishes.ideas and not self._model.edits)
        if self._wishes.involving or self._wishes.excluding:  # the rest share what the others had
            whole, found = sum(x for _, x in found), [(k, x * by) for k, x in found if (by := self._as_wished(k))]
            scale *= whole / (sum(x for _, x in found) or 1.0)
        return [replace(each, log_prior=self._closeness(each) + math.log(scale * x)) for each, x in found]

    def _tried(self, letters: int) -> list[str]:
        most = MOST_SPECIES if letters < 3 else _IN_A_FURTHER_EDIT if self._model.edits else _MOST_OF_THREE
        return self._ranked[:most]

    def _share_tried(self, entry: Entry) -> float:
        """Of its places. The others keep their part of its weight."""
        letters = len({*entry.letters} - {REACTION})
        return math.perm(len(self._tried(letters)), letters) / max(math.perm(len(self._species), letters), 1) or 1.0

    def _places(self, entry: Entry) -> Iterator[Place]:
        letters, course = [each for each in entry.letters if each != REACTION], self._course
        conditions = [self._conditions[each.strip()] for each in entry.where.split(",") if each]
        groups = [([step], "") for step in self._running] if REACTION in entry.letters else [([Step("", (), "")], "")]
        groups += self._groups * entry.grouped
        tried = self._tried(len(letters))
        # A known input can act, though nothing acts on it.
        inputs = course.inputs if "B" in letters and "B" not in entry.affected else []
        for names in permutations([*(each for each in self._species if each in tried), *inputs], len(letters)):
            chosen = dict(zip(letters, names, strict=True))
            if any(name in inputs for letter, name in chosen.items() if letter != "B"):
                continue
            if entry.reading and chosen["A"] not in course.problem.measured:
                continue
            for steps, shared in groups:
                if all(holds(chosen, step) for holds in conditions for step in steps):
                    ratio = self._masses.ratio(chosen["A"], chosen["B"]) if "balanced" in entry.where else 1.0
                    filled = (*[(REACTION, steps[0].name)] * bool(steps[0].name), *chosen.items())
                    yield Place(entry, filled, 0.0, ratio, tuple(each.name for each in steps if shared), shared)
                    if entry.per_reaction and not shared:
                        yield from (Place(entry, filled, term=each) for each in self._terms[steps[0].name])

    def _groups_of_reactions(self) -> list[tuple[list[Step], str]]:
        course, found = self._course, dict[tuple[str, ...], tuple[list[Step], str]]()
        steps = [step for step in self._model.steps.values() if course.rate(step).any()]
        acting = [*self._species, *course.inputs]
        constants = [name for name in course.problem.unknowns.names if name not in acting]
        for words, names, has in (
            ("that {} catalyses", acting, lambda k, x: k in self._laws[x.name] and k not in dict(x.changes)),
            ("that use up {}", self._species, lambda k, x: k in x.side(-1)),
            ("with the constant {}", constants, lambda k, x: k in self._laws[x.name]),
        ):
            for name in names:
                if 1 < len(members := [step for step in steps if has(name, step)]) <= _LARGEST_GROUP:
                    shared = f"each of the reactions {words.format(name)} ({listing(each.name for each in members)})"
                    found.setdefault(tuple(each.name for each in members), (members, shared))
        return list(found.values())

    def _as_a_regulation(self, place: Place) -> float:
        """A factor on its chance, if it gives a species or an input a new part as a regulator."""
        entry, weight = place.entry, 1.0
        if entry.regulators and "B in law" not in entry.where:
            regulator, changed = place[entry.regulators[0]], changed_by(place, self._model)
            is_input = regulator in self._course.inputs
            weight = priors.INPUT_REGULATES if is_input else _factor(self._roles.of_a_regulator(regulator, changed))
        if entry.per_reaction:
            weight *= self._of_reactions(place.reactions, entry.mechanism == "inhibition")
        return weight * (priors.TRANSCRIPT_ACTS if self._transcripts and self._has_a_transcript_act(place) else 1.0)

    def _has_a_transcript_act(self, place: Place) -> bool:
        """Other than by being translated, or on its own removal."""
        entry, acting = place.entry, self._transcripts.intersection(map(place.__getitem__, place.entry.regulators))
        if not acting or entry.hidden or entry.laws and all(n > 0 for changes, _ in entry.laws for _, n in changes):
            return False
        return bool(acting.difference(*(self._model.steps[name].side(-1) for name in place.reactions)))

    def _as_wished(self, place: Place) -> float:
        """A factor on its chance. An edit of several reactions is about those species only that they all change."""
        wishes, named = self._wishes, {place.entry.mechanism, *place.reactions, *(name for _, name in place.letters)}
        changed = [{*dict(self._model.steps[each].changes)} for each in place.reactions] or [set()]
        if not (touched := named.union(*changed)).isdisjoint(wishes.excluding):
            return 0.0
        if any(place[letter] in wishes.involving for letter in place.entry.regulators):
            return priors.SUSPECT_REGULATES
        # An edit on a proposed species follows from the edit that brought that.
        is_free = not wishes.involving or not touched.isdisjoint(self._model.homes)
        return float(is_free or not (named | set.intersection(*changed)).isdisjoint(wishes.involving))

    def _is_there(self, place: Place) -> bool:
        """Whether the model has these reactions already, as after an earlier round."""
        if not (entry := place.entry).laws or entry.hidden or place.reactions:
            return False
        names = dict(place.letters)
        return all(
            (
                frozenset((names[k], n) for k, n in changes),
                frozenset(names[k] for k in law.symbols & names.keys()),
                len(law.symbols - names.keys()),
            )
            in self._outlines
            for changes, law in entry.laws
        )

    @cached_property
    def _outlines(self) -> set[tuple[object, ...]]:
        """Of each reaction: what it changes, what else its law holds, and the number of its constants."""
        acting, structural = {*self._species, *self._course.inputs}, self._model.kinetics.structural
        return {
            (frozenset(step.changes), self._laws[name] & acting, len(self._laws[name] - acting - structural))
            for name, step in self._model.steps.items()
        }

    def _could_show(self, place: Place) -> bool:
        entry, letters, course = place.entry, dict(place.letters), self._course
        if any(
            letters[each] in course.steady for each in entry.regulators if each not in entry.affected and entry.alters
        ):
            return False
        if entry.counted and letters[entry.counted] not in course.problem.measured:
            return False
        needed = entry.laws[0][1].symbols if entry.laws else ()
        if any(name in course.absent for letter, name in letters.items() if letter in needed):
            return False
        return not self._shown.isdisjoint(changed_by(place, self._model)) and not self._is_there(place)

    def _closeness(self, place: Place) -> float:
        """Half the chance of a further edit goes to the places that involve a species which an edit has brought."""
        if not (homes := self._model.homes):
            return 0.0
        names = {name for _, name in place.letters}.union(
            *(dict(self._model.steps[k].changes) for k in place.reactions)
        )
        share = min(1.0, len(place.letters) * len(homes) / len(self._species))
        return math.log(0.5 + 0.5 / share * (not names.isdisjoint(homes)))
