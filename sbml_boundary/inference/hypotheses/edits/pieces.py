"""A fitted candidate as pieces for users: each new species with all that involves it, and each other edit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sbml_boundary.inference.fit_findings import ChangedReaction, Piece, ProposedReaction
from sbml_boundary.inference.hypotheses.catalogue.entry import PRODUCTS, REACTANTS, REACTION
from sbml_boundary.inference.hypotheses.catalogue.wishes import OwnIdea
from sbml_boundary.inference.hypotheses.edits.amended import Amended, Edit, Step, Term
from sbml_boundary.inference.hypotheses.edits.course import Course
from sbml_boundary.network.mathematics.expression import ZERO

READING = "reading"


def groups_of(model: Amended) -> list[list[int]]:
    """The positions of the edits that make up each piece."""
    groups: list[list[int]] = []
    for position, edit in enumerate(model.edits):
        before = model.with_edits(model.edits[:position])
        names = {name for _, name in edit.place.letters}
        for step in (before.steps[name] for name in edit.place.reactions):
            names |= {*dict(step.changes), *before.rate_of(step).symbols}
        joined = [each for each in groups if any(names & {*model.edits[k].names.values()} for k in each)]
        groups = [each for each in groups if each not in joined] + [
            sorted([position, *(k for each in joined for k in each)])
        ]
    return sorted(groups)


@dataclass(frozen=True)
class Claim:
    """What a piece says, whatever the form of its laws."""

    kind: str
    mechanism: str
    regulators: tuple[str, ...]
    partners: tuple[str, ...]
    changes: frozenset[tuple[str, float]]  # the direction in which its reactions move each partner; 0 for both ways

    def covers(self, other: Claim) -> bool:
        is_alike = (self.mechanism, {*self.regulators}) == (other.mechanism, {*other.regulators})
        return is_alike and self.changes >= other.changes


def claims_of(model: Amended) -> list[Claim]:
    """For each of `groups_of`."""
    found = []
    for group in groups_of(model):
        edits, hidden, steps = _parts(model, group)
        lead, partners = (
            next((x for x in edits if x.hidden), edits[0]).place.entry,
            _partners(model, edits, steps, hidden),
        )
        regulators = dict.fromkeys(name for each in edits for name in each.regulators)
        sign = edits[0].place.term.sign
        signs = {name: {sign * np.sign(n) for step in steps for k, n in step.changes if k == name} for name in partners}
        found.append(
            Claim(
                "species" if hidden else READING if lead.reading else "reaction",
                lead.mechanism,
                tuple(name for name in regulators if name not in model.homes),
                partners,
                frozenset((name, float(sum(each))) for name, each in signs.items()),
            )
        )
    return found


def _parts(model: Amended, group: Sequence[int]) -> tuple[list[Edit], list[str], list[Step]]:
    """A piece's edits, its new species, and the reactions that it adds or alters."""
    edits = [model.edits[k] for k in group]
    hidden = [name for edit in edits for name in edit.hidden]
    return edits, hidden, [each for each in model.steps.values() if each.edits and each.edits[-1] in group]


def description_of(model: Amended) -> str:
    return "; and ".join(words_of(model, each) for each in groups_of(model)) or "the model as given"


def words_of(model: Amended, group: Sequence[int]) -> str:
    clauses = []
    for position in group:
        edit, before = model.edits[position], model.with_edits(model.edits[:position])
        if isinstance(edit.place.entry, OwnIdea):
            clauses.append(f"your idea: {edit.place.entry.sentence}")
            continue
        names = dict(edit.place.letters) | dict(edit.names)
        if REACTION in names:
            step = before.steps[names[REACTION]]
            has_a_twin = not step.rate and sum(x.changes == step.changes for x in before.given_steps.values()) > 1
            words = reaction_in_words(step, edit.place.term) + f" ({step.name})" * has_a_twin
            names[REACTION] = edit.place.shared or words
        clause = edit.place.entry.sentence.format(**names)
        if len(group) > 1 and edit.place.entry.hidden and edit.names["H"] not in clause:
            clause += f" ({edit.names['H']})"
        clauses.append(clause)
    return "; and ".join(clauses)


def piece_of(course: Course, position: int, evidence: float, rivals: tuple[str, ...]) -> Piece:
    """`position` is that among `groups_of`."""
    model = course.model
    group, claim = groups_of(model)[position], claims_of(model)[position]
    edits, hidden, steps = _parts(model, group)
    numbers = {each.name: k for k, each in enumerate((x for x in model.steps.values() if x.rate), 1)}
    changed = [
        ChangedReaction(x.name, x.factor, dict(x.changes), dict(x.substitutes), model.law_of(x), bool(x.inner or x.law))
        for x in steps
        if not x.rate
    ]
    cut = {name for edit in edits for name in edit.place.reactions} & model.given_steps.keys() - model.steps.keys()
    changed += [ChangedReaction(name, ZERO, dict(model.given_steps[name].changes)) for name in sorted(cut)]
    counted: dict[str, tuple[str, ...]] = {}
    for each in course.problem.data.observables:
        if inside := tuple(name for name in hidden if name in each.formula.symbols):
            counted[each.name] = inside
    return Piece(
        claim.kind,
        claim.mechanism,
        words_of(model, group),
        claim.partners,
        tuple(
            ProposedReaction(f"proposed_{numbers[x.name]}", dict(x.changes), x.rate, x.home) for x in steps if x.rate
        ),
        {name: model.homes[name] for name in hidden},
        _time_scale(course, steps, hidden or claim.partners[:1]),
        evidence,
        rivals,
        tuple(changed),
        {species: heir for species, heir in model.moved.items() if heir in hidden},
        counted,
        claim.regulators,
    )


def units_of(model: Amended, time_unit: str, units: Mapping[str, str]) -> dict[str, str]:
    """Of the new constants. `units` are those of the species, where the readings tell them."""
    found: dict[str, str] = {}
    for position, edit in enumerate(model.edits):
        if not (letters := dict(edit.place.letters)):
            continue
        step = model.with_edits(model.edits[:position]).steps.get(letters.pop(REACTION, ""))
        home = step.home if step else letters["A"]

        def unit(name: str) -> str:
            name = model.homes.get(name, name)
            return units.get(name) or f"[{name}]"

        meanings = {letter: [(unit(name), 1.0)] for letter, name in letters.items()}
        meanings |= {"time": [(time_unit or "time", 1.0)], "H": [(unit(home), 1.0)]}
        meanings["v"] = [(unit(home), 1.0), (time_unit or "time", -1.0)]
        for side, sign in ((REACTANTS, -1), (PRODUCTS, 1)) if step else ():
            meanings[side] = [(unit(name), count) for name, count in step.side(sign).items()] if step else []
        for name, (_, dimension) in edit.place.entry.dimensions.items():
            found[edit.names[name]] = _spelled(dimension, meanings)
    return found


def _spelled(dimension: Mapping[str, int], meanings: Mapping[str, list[tuple[str, float]]]) -> str:
    terms = [(name, power * count) for letter, power in dimension.items() for name, count in meanings.get(letter, [])]
    powers = {name: sum(n for k, n in terms if k == name) for name, _ in terms}
    above, below = ([k + f"^{abs(n):g}" * (abs(n) != 1) for k, n in powers.items() if n * sign > 0] for sign in (1, -1))
    if not below:
        return " ".join(above)
    return f"{' '.join(above) or 1}/" + (
        below[0] if len(below) == 1 and "/" not in below[0] else f"({' '.join(below)})"
    )


def reaction_in_words(step: Step, term: Term | None = None) -> str:
    constant, direction = term or Term()
    used, made = (
        " + ".join(f"{count:g} " * (count != 1) + name for name, count in step.side(sign * direction).items())
        for sign in (-1, 1)
    )
    words = f"{used} -> {made}" if used and made else f"the making of {made}" if made else f"the removal of {used}"
    return f"{words} (the term with {constant})" if constant else words


def _partners(model: Amended, edits: Sequence[Edit], steps: Sequence[Step], hidden: Sequence[str]) -> tuple[str, ...]:
    """The given species whose rates depend on a new one, or else all that the piece changes."""
    driven = [x for x in steps if not model.rate_of(x).symbols.isdisjoint(hidden)]
    for chosen in (driven, steps):
        if names := [name for step in chosen for name, _ in step.changes if name not in model.homes]:
            return tuple(dict.fromkeys([*names, *(model.counted[name] for name in hidden if name in model.counted)]))
    names = [name for edit in edits for letter, name in edit.place.letters if letter != REACTION]
    return tuple(dict.fromkeys(model.homes.get(name, name) for name in names))


def _time_scale(course: Course, steps: Sequence[Step], species: Sequence[str]) -> float:
    """How long the reactions take to turn these species over: those that remove them, if they are new."""
    total = 0.0
    for name in species:
        changes = [(step, dict(step.changes).get(name, 0)) for step in steps]
        flux = sum(abs(n * course.rate(x)).sum() for x, n in changes if n < 0 or name not in course.model.homes)
        total += float(course.level(name).sum() / flux) if flux else np.inf
    return float(total)
