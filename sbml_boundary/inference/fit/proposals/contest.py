"""Grows mechanisms from several seeds, and ranks them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import zip_longest

from sbml_boundary.inference.fit.paths.collocation import FAILURES
from sbml_boundary.inference.fit.proposals.candidate import DOUBT, Candidate
from sbml_boundary.inference.fit.proposals.growth import Abandoned, grown, planted, returned, weaned
from sbml_boundary.inference.fit.proposals.joining import joined, with_a_delay, without_idle_limits
from sbml_boundary.inference.fit.proposals.mechanism import Factors
from sbml_boundary.inference.fit.proposals.seeds import Seed, seeds

_SEEDS_OF_A_KIND = 3
_MOST_HIDDEN = 3
_STEADY = 0.85  # the lowest level over the highest
_ANOTHER_SPECIES = 10.0  # merit that a further hidden species must gain


@dataclass(frozen=True, eq=False)
class Entry:
    pure: Candidate  # with no input on the targets
    aided: Candidate  # with those that it leaves in need of one

    @property
    def merit(self) -> float:
        return self.aided.standing - DOUBT * len(self.aided.inputs)


def contest(base: Candidate, targets: Sequence[str]) -> list[Entry]:
    """Best first. Further hidden species are tried for suspects that the best so far neither reaches nor explains."""
    names = base.given.kinetics.state
    entries = _Round(base, targets).entries
    while entries and len((best := entries[0]).aided.mechanism.hidden) in range(1, _MOST_HIDDEN):
        reached = {name for each in best.aided.mechanism.reactions for name, _ in each.changes}
        left = [names[host] for host in best.aided.inputs if names[host] in targets and names[host] not in reached]
        further = _Round(best.aided, left).entries if left and base.fit.guess.system.effort.within(0.7) else []
        if not further or further[0].merit < best.merit + _ANOTHER_SPECIES:
            break
        entries = further
    return entries


class _Round:
    """The likelier kinds of mechanism come first, since the effort may run out."""

    def __init__(self, base: Candidate, targets: Sequence[str]) -> None:
        self.base, self.targets, self._effort = base, targets, base.fit.guess.system.effort
        self.entries: list[Entry] = []
        reactions = self._enter(self._grown, base)
        try:
            binding, driven = seeds(base, targets)
        except FAILURES:
            binding, driven = [], []
        unread = [
            each.source[0] for each in driven if len(each.source) == 1 and each.source[0] not in base.given.read_by
        ]
        ready = [self._enter(self._bound, seed) for seed in binding[:_SEEDS_OF_A_KIND]]
        for source in [name for name in unread if name not in targets][:_SEEDS_OF_A_KIND]:
            ready += [self._enter(self._returned, source, by_way_of_one) for by_way_of_one in (False, True)]
        best_ready = sorted(filter(None, ready), key=lambda each: -each.merit)[: _SEEDS_OF_A_KIND - 1]
        for candidate, seed in zip_longest(best_ready, driven[:_SEEDS_OF_A_KIND]):
            if candidate:
                self._enter(self._grown, candidate)
            if seed:
                self._enter(self._driven, seed)
        if reactions:  # as a rival, the best that do without the first of those
            self._enter(self._grown, base, {reactions.mechanism.reactions[0].factors})
        for entry in sorted(self.entries, key=lambda each: -each.merit):
            if new := [name for name in entry.pure.mechanism.hidden if name not in base.mechanism.hidden]:
                if self._effort.within() and (delayed := with_a_delay(entry.pure, new[0])) is not entry.pure:
                    self._add(delayed)
                break
        self.entries.sort(key=lambda each: -each.merit)

    def _enter(self, make: Callable[..., Candidate], *arguments: object) -> Candidate | None:
        """Gives the candidate with its terms still apart, so that it can grow on."""
        with suppress(Abandoned, *FAILURES):
            if self._effort.within() and (made := make(*arguments)).mechanism.reactions:
                self._add(joined(without_idle_limits(made)))
                return made
        return None

    def _add(self, pure: Candidate) -> None:
        """A hidden species that stays put is only a constant, which would let several reactions pass as one piece."""
        if any(pure.levels[name].min() > _STEADY * pure.levels[name].max() for name in pure.mechanism.hidden):
            return
        hosts = [self.base.given.kinetics.state.index(name) for name in self.targets]
        self.entries.append(Entry(pure, pure.with_needed_inputs(hosts)))

    def _grown(self, candidate: Candidate, barred: Collection[Factors] = ()) -> Candidate:
        return grown(candidate, self.targets, self.base.inputs, barred)

    def _bound(self, seed: Seed) -> Candidate:
        return weaned(planted(self.base, seed, self.targets[0]), self.targets)

    def _driven(self, seed: Seed) -> Candidate:
        return self._grown(planted(self.base, seed, self.targets[0]))

    def _returned(self, source: str, by_way_of_one: bool) -> Candidate:
        return weaned(returned(self.base, source, self.targets[0], by_way_of_one), self.targets)
