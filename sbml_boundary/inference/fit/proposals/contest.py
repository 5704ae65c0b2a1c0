"""Grows mechanisms from several seeds, and ranks them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import zip_longest

from sbml_boundary.inference.fit.paths.collocation import FAILURES
from sbml_boundary.inference.fit.proposals.candidate import DOUBT, Candidate
from sbml_boundary.inference.fit.proposals.growth import Abandoned, grown, held_constant, planted, returned, weaned
from sbml_boundary.inference.fit.proposals.joining import joined, with_a_delay, without_idle_limits
from sbml_boundary.inference.fit.proposals.mechanism import Factors
from sbml_boundary.inference.fit.proposals.seeds.balance import balanced
from sbml_boundary.inference.fit.proposals.seeds.exchange import Chooser, Exchange, best_first
from sbml_boundary.inference.fit.proposals.seeds.lags import Seed, seeds
from sbml_boundary.inference.fit.proposals.seeds.pools import pools

_SEEDS_OF_A_KIND = 3
_BINDING_SEEDS, _INTERMEDIATES = 2, 8  # the first are fitted as they are; of the second, only the best
_MOST_HIDDEN = 3
_STEADY = 0.85  # the lowest level over the highest
_FOR_A_CHANGE = 3.0  # of log evidence; the best of a dozen starts gains about two by chance
_FOR_THE_CHECK = 0.15  # of the effort, on top: a rival that was never fitted would lose by default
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


def _first_guesses(base: Candidate, targets: Sequence[str]) -> tuple[list[Seed], list[Seed], list[Exchange]]:
    """Species that bind their source, that it only drives, and that come with their reactions."""
    binding: list[Seed] = []
    driven: list[Seed] = []
    exchanges: list[Exchange] = []
    with suppress(*FAILURES):
        binding, driven = seeds(base, targets)
    with suppress(*FAILURES):
        chooser = Chooser(base, targets)
        exchanges += best_first(map(chooser.intermediate, binding[:_INTERMEDIATES]))[:1]
        exchanges += balanced(chooser)[:_SEEDS_OF_A_KIND]
        exchanges += pools(base, targets)[:1]
    return binding, driven, exchanges


def _shows(candidate: Candidate, name: str) -> bool:
    """Whether the data need a hidden species to change. If not, it only lets several reactions pass as one piece."""
    with suppress(*FAILURES):
        return candidate.evidence - held_constant(candidate, name).fitted().evidence > _FOR_A_CHANGE
    return True


class _Round:
    """The likelier kinds of mechanism come first, since the effort may run out."""

    def __init__(self, base: Candidate, targets: Sequence[str]) -> None:
        self.base, self.targets, self._effort = base, targets, base.fit.guess.system.effort
        self.entries: list[Entry] = []
        reactions = self._enter(self._grown, base)
        binding, driven, exchanges = _first_guesses(base, targets)
        unread = [
            each.source[0] for each in driven if len(each.source) == 1 and each.source[0] not in base.given.read_by
        ]
        ready = [self._enter(self._bound, seed) for seed in binding[:_BINDING_SEEDS]]
        ready += [self._enter(self._exchanging, each) for each in exchanges]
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
            if new := self._new(entry):
                if self._effort.within() and (delayed := with_a_delay(entry.pure, new[0])) is not entry.pure:
                    self._add(delayed)
                break
        self.entries.sort(key=lambda each: -each.merit)
        self._effort.allowed = max(self._effort.allowed, (1 + _FOR_THE_CHECK) * self._effort.spent)
        while self.entries and not all(_shows(self.entries[0].aided, name) for name in self._new(self.entries[0])):
            del self.entries[0]

    def _new(self, entry: Entry) -> list[str]:
        return [name for name in entry.pure.mechanism.hidden if name not in self.base.mechanism.hidden]

    def _enter(self, make: Callable[..., Candidate], *arguments: object) -> Candidate | None:
        """Gives the candidate with its terms still apart, so that it can grow on."""
        with suppress(Abandoned, *FAILURES):
            if self._effort.within() and (made := make(*arguments)).mechanism.reactions:
                self._add(joined(without_idle_limits(made)))
                return made
        return None

    def _add(self, pure: Candidate) -> None:
        """A hidden species that stays put is not worth a place, even as a rival."""
        if any(pure.levels[name].min() > _STEADY * pure.levels[name].max() for name in pure.mechanism.hidden):
            return
        hosts = [self.base.given.kinetics.state.index(name) for name in self.targets]
        self.entries.append(Entry(pure, pure.with_needed_inputs(hosts)))

    def _grown(self, candidate: Candidate, barred: Collection[Factors] = ()) -> Candidate:
        return grown(candidate, self.targets, self.base.inputs, barred)

    def _bound(self, seed: Seed) -> Candidate:
        return weaned(planted(self.base, seed, self.targets[0]), self.targets)

    def _exchanging(self, exchange: Exchange) -> Candidate:
        return weaned(self.base.with_species(exchange.home, exchange.path, exchange.reactions), self.targets)

    def _driven(self, seed: Seed) -> Candidate:
        return self._grown(planted(self.base, seed, self.targets[0]))

    def _returned(self, source: str, by_way_of_one: bool) -> Candidate:
        return weaned(returned(self.base, source, self.targets[0], by_way_of_one), self.targets)
