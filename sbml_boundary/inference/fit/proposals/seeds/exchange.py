"""A hidden species with whole mass-action reactions, chosen by regression once its path has been guessed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import permutations

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.proposals.candidate import Candidate
from sbml_boundary.inference.fit.proposals.mechanism import Factors, Hidden, Mechanism, Reaction
from sbml_boundary.inference.fit.proposals.prices import price_of_reactions
from sbml_boundary.inference.fit.proposals.seeds.lags import Seed, with_weak_inputs
from sbml_boundary.inference.fit.proposals.stepwise import Stepwise
from sbml_boundary.inference.fit.proposals.terms import law_along, responses_to

_MOST_FOR_AN_INTERMEDIATE = 4  # reactions: it is made, falls apart again, and has two products
_SHARE_OF_THE_EFFORT = 0.5  # in a large problem, the rest is kept for fitting the guesses


@dataclass(frozen=True, eq=False)
class Exchange:
    home: str
    path: Floats  # (steps, 3)
    reactions: tuple[Reaction, ...]
    score: float


def best_first(found: Iterable[Exchange | None]) -> list[Exchange]:
    return sorted(filter(None, found), key=lambda each: -each.score)


class Chooser:
    """`reactions` are all that could make or take the candidate's next hidden species."""

    def __init__(self, candidate: Candidate, targets: Sequence[str]) -> None:
        self.candidate, self.targets, self._hidden = candidate, targets, candidate.next_hidden
        self._species = [name for name in candidate.given.kinetics.state if candidate.levels[name].any()]
        self.reactions = list(_reactions_with(self._hidden, self._species, targets))
        self._posterior = with_weak_inputs(candidate, targets)

    def intermediate(self, seed: Seed) -> Exchange | None:
        """The seed's factors pass into the hidden species, which may turn into any others."""
        reactions = [
            each
            for each in self.reactions
            if each.factors == (self._hidden,)
            or each.factors == seed.source
            and len(each.changes) == len(seed.source) + 1
        ]
        return self.best(seed.source[0], seed.bound * seed.path, reactions, _MOST_FOR_AN_INTERMEDIATE)

    def best(self, home: str, path: Floats, reactions: Sequence[Reaction], most: int) -> Exchange | None:
        """None if no reaction that the data ask for depends on the hidden species."""
        if not reactions or not self.candidate.fit.guess.system.effort.within(_SHARE_OF_THE_EFFORT):
            return None
        hidden = {self._hidden: Hidden(home, path[0, 0])}

        def price(chosen: Sequence[int]) -> float:
            mechanism = Mechanism(tuple(reactions[k] for k in chosen), hidden=hidden)
            return price_of_reactions(mechanism, len(self._species))

        positive = np.ones(len(reactions), dtype=np.intp)
        choice = Stepwise(self._posterior, self._columns(path, reactions), positive, positive > 0, price).best([], most)
        constants = zip(choice.chosen, choice.coefficients.tolist(), strict=True)
        chosen = tuple(replace(reactions[k], constant=constant) for k, constant in constants)
        is_used = any(self._hidden in each.factors for each in chosen) and (choice.coefficients > 0).all()
        return Exchange(home, path, chosen, choice.merit) if is_used else None

    def _columns(self, path: Floats, reactions: Sequence[Reaction]) -> Floats:
        """(experiments, points, reactions): what each does to the readings, at a constant of 1."""
        candidate, hidden, volumes = self.candidate, self._hidden, self.candidate.volumes

        @cache
        def along(law: Factors) -> Floats:
            return law_along(candidate, tuple(name for name in law if name != hidden)) * (path if hidden in law else 1)

        columns = np.zeros((*candidate.fit.regression.target.shape, len(reactions)))
        for name in self._species:
            changes = {k: n for k, each in enumerate(reactions) for changed, n in each.changes if changed == name}
            if laws := list(dict.fromkeys(reactions[k].factors for k in changes)):
                responses = responses_to(candidate, name, np.stack(list(map(along, laws)), axis=-1))
                weights = [n * volumes[reactions[k].first] / volumes[name] for k, n in changes.items()]
                places = [laws.index(reactions[k].factors) for k in changes]
                columns[..., list(changes)] += responses[..., places] * weights
        return columns


def _reactions_with(hidden: str, species: Sequence[str], targets: Sequence[str]) -> Iterator[Reaction]:
    """Both directions of A ⇌ H, A + B ⇌ H and A ⇌ B + H, where A or B is a target."""
    pairs = [pair for pair in permutations(species, 2) if {*pair} & {*targets}]
    sides: list[tuple[Factors, Factors]] = [((a,), ()) for a in targets if a in species]
    sides += [((a, b), ()) for a, b in pairs if a < b]
    sides += [((a,), (b,)) for a, b in pairs]
    for taken, made in sides:
        changes = (*((name, -1.0) for name in taken), *((name, 1.0) for name in (*made, hidden)))
        yield Reaction(taken, changes, 1.0)
        yield Reaction(tuple(sorted((*made, hidden))), tuple((name, -n) for name, n in changes), 1.0)
