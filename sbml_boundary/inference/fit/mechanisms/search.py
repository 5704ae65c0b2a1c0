"""Screens every edit, fits the promising ones in full, and gives the best a further edit while the evidence grows."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from contextlib import suppress

import numpy as np

from sbml_boundary.inference.fit.additions import additions
from sbml_boundary.inference.fit.guess import Guess
from sbml_boundary.inference.fit.linearised import Linearised
from sbml_boundary.inference.fit.mechanisms.amended import Amended, Edit
from sbml_boundary.inference.fit.mechanisms.candidate import Candidate, Fitter, Trial, fit_trial
from sbml_boundary.inference.fit.mechanisms.catalogue import CATALOGUE, REACTIONS
from sbml_boundary.inference.fit.mechanisms.entry import REACTION, Entry
from sbml_boundary.inference.fit.mechanisms.places import MOST_SPECIES, partners_in
from sbml_boundary.inference.fit.mechanisms.screening import Screening
from sbml_boundary.inference.fit.options import Effort, Ending
from sbml_boundary.inference.fit.paths.collocation import FAILURES
from sbml_boundary.inference.fit.problem.problem import Problem
from sbml_boundary.inference.fit.question import Question
from sbml_boundary.inference.fit.solver import settled

_BATCH, _LONG_BATCH = 4, 12
_MOST_TARGETS = 6
_MOST_HIDDEN = 4
_WITHIN_REACH = 6.0  # of log posterior, behind the best: worth a further edit


class Search:
    def __init__(self, given: Problem, question: Question, effort: Effort, floor: float = -np.inf) -> None:
        """`floor` is the log evidence to beat."""
        self._floor, self._cost_of_a_fit = floor, 0.0
        self.base, self.candidates = Amended(given.kinetics), dict[object, Candidate]()
        self.untried, self.species_left_out = 0, False  # the first: promising edits that the effort did not reach
        self._origins: dict[object, tuple[Fitter, Trial]] = {}  # where the fit of each candidate began
        self._given, self._question, self._effort, self._options = given, question, effort, effort.options

    @property
    def ranked(self) -> list[Candidate]:
        """Those that converged, the most probable first."""
        found = (each for each in self.candidates.values() if each.ending is Ending.CONVERGED)
        return sorted(found, key=lambda each: -each.log_posterior)

    def run(self, fit: Linearised, alone: Linearised | None, suspects: Sequence[str]) -> None:
        """`fit` follows the data, with whatever inputs it needs for that."""
        options = self._options
        targets = self._targets(fit, suspects)
        with suppress(*FAILURES):
            bare = settled(fit.having({}), 8) if fit.guess.hosts else fit
            self.extend(self.base, bare, targets, options.full_fits, share=0.3)
        # The view from the model alone is for when the first finds nothing as good as a free input, or little at all.
        top = max((each.log_evidence for each in self.ranked), default=-np.inf)
        is_wanting = top < max(fit.log_evidence, self._floor + options.hopeless)
        if alone and fit.guess.hosts and is_wanting and self._effort.within(0.15):
            with suppress(*FAILURES):
                self.extend(self.base, alone, targets, options.full_fits // 2, share=0.25)
        for depth in range(1, options.most_edits):
            if not (parents := self._parents(depth, len(suspects))):
                break
            for rank, (parent, entries) in enumerate(parents):
                if self._effort.within(0.95 if rank == 0 else 0.5):
                    with suppress(*FAILURES):
                        start = self._adopted(parent, max(fit.log_evidence, parents[0][0].log_evidence))
                        most = options.full_fits // 3 if entries is CATALOGUE else _BATCH
                        self.extend(parent.model, start, self._targets(start, suspects), most, entries=entries)
            self._simplify()
        self._polish()

    def extend(
        self,
        model: Amended,
        fit: Linearised,
        targets: Sequence[str],
        most: int,
        share: float = 1.0,
        entries: Collection[Entry] = CATALOGUE,
    ) -> list[Candidate]:
        """Fit the model with each of its `most` promising further edits, within this share of the effort."""
        entries = [each for each in entries if len(model.homes) + len(each.hidden) <= _MOST_HIDDEN]
        self.species_left_out |= len(partners_in(model)) > MOST_SPECIES
        trials: dict[object, tuple[float, Trial]] = {}
        for each in Screening(model, fit, targets).best(entries, 2 * most, self._question.spread):
            edit = model.edit_at(each.place, each.priors)
            key = model.with_edits([*model.edits, edit]).canonical
            known = self.candidates.get(key)
            if known is None or known.ending is not Ending.CONVERGED:
                logarithms = dict(zip(edit.priors, each.logarithms.tolist(), strict=True))
                paths = {edit.names[letter]: path for letter, path in each.paths.items()}
                trials.setdefault(
                    key, (each.gain + each.place.log_prior, Trial((*model.edits, edit), logarithms, paths))
                )
        # A linear estimate may be far off for a whole kind of mechanism, so the best of each kind has its turn early.
        ranks, seen = [], dict[str, int]()
        for position, (_, trial) in enumerate(trials.values()):
            kind = trial.edits[-1].place.entry.mechanism
            seen[kind] = seen.get(kind, 0) + 1
            ranks.append(position / 3 if seen[kind] == 1 else position)
        promising = [pair for _, pair in sorted(zip(ranks, trials.values(), strict=True), key=lambda x: x[0])]
        queue = [trial for gain, trial in promising if gain > (-_WITHIN_REACH / 2 if model.edits else -np.inf)][:most]
        found = []
        while queue:
            length = self._batch_length(share)
            before, batch, queue = self._effort.spent, queue[:length], queue[length:]
            found += self._fitted([(fit.guess, trial) for trial in batch])
            self._cost_of_a_fit = (self._effort.spent - before) / len(batch)
            if not self._effort.within(share):
                break
        self.untried += len(queue)
        return found

    def without(self, candidate: Candidate, dropped: Collection[Edit], may_fit: bool = True) -> Candidate | None:
        """The fit with the other edits alone, if they do not build on these."""
        kept = tuple(each for each in candidate.model.edits if each not in dropped)
        names = {name for each in dropped for name in each.names.values()}
        needed = {name for each in kept for _, name in each.place.letters}
        steps = self.base.steps.keys() | {
            k for k, each in candidate.model.steps.items() if not any(k.endswith(x) for x in names)
        }
        if (
            not kept
            or names & needed
            or any(dict(each.place.letters).get(REACTION, "") not in {"", *steps} for each in kept)
        ):
            return None
        key = self.base.with_edits(kept).canonical
        if may_fit and key not in self.candidates:
            self._fitted([(candidate.guess, Trial(kept, {}, {}))])
        return self.candidates.get(key)

    @property
    def _leading(self) -> list[Candidate]:
        """A fit that is still on its way may lead somewhere, though it is no evidence itself."""
        found = (each for each in self.candidates.values() if each.ending is not Ending.HOPELESS)
        return sorted(found, key=lambda each: -each.log_posterior)

    @property
    def _top(self) -> float:
        return max((each.log_posterior for each in self.ranked), default=-np.inf)

    def _batch_length(self, share: float) -> int:
        """The fits of a batch start from the same knowledge, wherever they run. The first ones set the bar."""
        if not self._cost_of_a_fit:
            return _BATCH
        affordable = (share * self._effort.allowed - self._effort.spent) / self._cost_of_a_fit
        return int(np.clip(affordable, _BATCH, _LONG_BATCH if self.ranked else _BATCH))

    def _parents(self, depth: int, suspects: int) -> list[tuple[Candidate, Collection[Entry]]]:
        """Those with so many edits that get a further one, and the entries to try on each."""
        level = [each for each in self._leading if len(each.model.edits) == depth]
        shorter = [each.log_posterior for each in self.ranked if len(each.model.edits) < depth]
        parents: list[tuple[Candidate, Collection[Entry]]] = []
        if level and (top := level[0].log_posterior) >= max(shorter, default=self._floor - _WITHIN_REACH):
            parents = [(x, CATALOGUE) for x in level[: self._options.beam] if x.log_posterior > top - _WITHIN_REACH]
        # One new species can do half the work of several reactions, and so lead them until each suspect has its own.
        plain = [each for each in self.candidates.values() if len(each.model.edits) == depth and not each.model.homes]
        best = max(plain, key=lambda each: each.log_posterior, default=None)
        if best and all(best is not each for each, _ in parents):
            if parents and best.log_posterior > (self._floor + parents[0][0].log_posterior) / 2 - _WITHIN_REACH:
                parents.insert(1, (best, CATALOGUE))
            elif depth < suspects:
                parents.insert(1, (best, REACTIONS))
        return parents

    def _targets(self, fit: Linearised, suspects: Sequence[str]) -> list[str]:
        names = fit.guess.model.species
        if len(names) <= _MOST_TARGETS:
            return list(names)
        scores = additions(fit).log_posterior
        likely = [
            names[k] for k in np.argsort(-scores)[: 2 if suspects else _MOST_TARGETS // 2] if np.isfinite(scores[k])
        ]
        return list(dict.fromkeys([*(names[k] for k in fit.guess.hosts), *suspects[: 2 * _MOST_TARGETS], *likely]))

    def _adopted(self, candidate: Candidate, reachable: float) -> Linearised:
        """A fit far below the `reachable` evidence has bent its constants to what it lacks: its start is truer."""
        if candidate.log_evidence < reachable - self._options.hopeless / 2:
            fitter, trial = self._origins[candidate.model.canonical]
            return settled(Linearised(fitter.begun(trial, self._effort)), 4)
        return Linearised(candidate.guess)

    def _simplify(self) -> None:
        """A later edit may have made an earlier one needless."""
        for best in self._leading[:1]:
            for edit in best.model.edits[:-1]:
                if self._effort.within():
                    self.without(best, [edit])

    def _polish(self) -> None:
        """The leading fits are made again with all care. The first is the bar for the rest."""
        leading = self._leading[: self._options.full_fits // 2]
        for first, last in ((0, 1), (1, 3), (3, None)):
            close = [x for x in leading[first:last] if not first or x.log_posterior > self._top - 1.5 * _WITHIN_REACH]
            if not first or self._effort.within(1.4 if last else 0.4):
                self._fitted([(each.guess, Trial(each.model.edits, {}, {})) for each in close], thorough=True)

    def _fitted(self, jobs: Sequence[tuple[Guess, Trial]], thorough: bool = False) -> list[Candidate]:
        """Each trial from its start, and given up if it falls far behind a model with no more edits."""
        fits, found, varies = [], [], self._question.knowledge.varies
        allowed = self._effort.allowed * self._options.share_of_a_candidate
        for start, trial in jobs:
            rivals = [each.log_evidence for each in self.ranked if len(each.model.edits) <= len(trial.edits)]
            hopeless = max([*rivals, self._floor]) - self._options.hopeless
            fits.append((Fitter(self._given, self.base, varies, start, hopeless, allowed, thorough), trial))
        spread = map if any(start.is_large for start, _ in jobs) else self._question.spread
        for (fitter, trial), (fitted, spent) in zip(fits, spread(fit_trial, fits), strict=True):
            self._effort.add(spent)
            if fitted is not None:
                found.append(candidate := fitter.candidate(trial, fitted, self._effort))
                known = self.candidates.get(candidate.model.canonical)
                self._origins.setdefault(candidate.model.canonical, (fitter, trial))
                is_sound = candidate.ending is Ending.CONVERGED
                if (
                    known is None
                    or thorough
                    and is_sound
                    or (is_sound, candidate.log_posterior) > (known.ending is Ending.CONVERGED, known.log_posterior)
                ):
                    self.candidates[candidate.model.canonical] = candidate
        return found
