"""Screens every edit, fits the promising ones in full, and gives the best a further edit while the evidence grows."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sbml_boundary.inference.fit.accounts import additions
from sbml_boundary.inference.fit.linearised import Guess, Linearised
from sbml_boundary.inference.fit.mechanisms.amended import Amended, Edit
from sbml_boundary.inference.fit.mechanisms.candidate import Candidate, Fitter, Trial
from sbml_boundary.inference.fit.mechanisms.catalogue import CATALOGUE, REACTIONS
from sbml_boundary.inference.fit.mechanisms.course import Course
from sbml_boundary.inference.fit.mechanisms.entry import REACTION, Entry
from sbml_boundary.inference.fit.mechanisms.places import Places
from sbml_boundary.inference.fit.mechanisms.screening import screen
from sbml_boundary.inference.fit.options import Effort, Ending
from sbml_boundary.inference.fit.paths.collocation import FAILURES
from sbml_boundary.inference.fit.problem.problem import Problem
from sbml_boundary.inference.fit.question import Question
from sbml_boundary.inference.fit.solver import settled

_BATCH = 4  # fits that start from the same knowledge, wherever they run
_MOST_TARGETS = 6
_MOST_HIDDEN = 4
_WITHIN_REACH = 6.0  # of log posterior, behind the best: worth a further edit


class Search:
    def __init__(self, given: Problem, question: Question, effort: Effort, floor: float = -np.inf) -> None:
        """`floor` is the log evidence to beat."""
        self._floor = floor
        self.base, self.candidates = Amended(given.kinetics), dict[object, Candidate]()
        self.untried, self.species_left_out = 0, 0  # promising edits that the effort did not reach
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
        if alone and fit.guess.hosts and self._effort.within(0.15):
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
        course = Course(model, fit)
        entries = [each for each in entries if len(model.homes) + len(each.hidden) <= _MOST_HIDDEN]
        places = Places(model, course, targets)
        self.species_left_out = max(self.species_left_out, places.left_out)
        trials: dict[object, tuple[float, Trial]] = {}
        for each in screen(course, places.of(entries, with_splits=any(x.hidden for x in entries)), 2 * most):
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
        for first in range(0, len(queue), _BATCH):
            if first and not self._effort.within(share):
                self.untried += len(queue) - first
                break
            found += self._fitted(fit.guess, queue[first : first + _BATCH])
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
            self._fitted(candidate.guess, [Trial(kept, {}, {})])
        return self.candidates.get(key)

    @property
    def _leading(self) -> list[Candidate]:
        """A fit that is still on its way may lead somewhere, though it is no evidence itself."""
        found = (each for each in self.candidates.values() if each.ending is not Ending.HOPELESS)
        return sorted(found, key=lambda each: -each.log_posterior)

    @property
    def _top(self) -> float:
        return max((each.log_posterior for each in self.ranked), default=-np.inf)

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
            return settled(fitter.begun(trial, self._effort), 4)
        candidate.guess.system.effort = self._effort  # its further work counts towards that of the whole search
        return Linearised(candidate.guess)

    def _simplify(self) -> None:
        """A later edit may have made an earlier one needless."""
        for best in self._leading[:1]:
            for edit in best.model.edits[:-1]:
                if self._effort.within():
                    self.without(best, [edit])

    def _polish(self) -> None:
        for rank, each in enumerate(self._leading[: self._options.full_fits // 2]):
            if (
                rank == 0
                or each.log_posterior > self._top - 1.5 * _WITHIN_REACH
                and self._effort.within(0.4 + (rank < 3))
            ):
                self._fitted(each.guess, [Trial(each.model.edits, {}, {})], thorough=True)

    def _fitted(self, start: Guess, trials: Sequence[Trial], thorough: bool = False) -> list[Candidate]:
        depth = len(trials[0].edits)
        rivals = [each.log_evidence for each in self.ranked if len(each.model.edits) <= depth]
        hopeless = max([*rivals, self._floor]) - self._options.hopeless
        fitter, found = Fitter(self._given, self.base, self._question.knowledge.varies, start, hopeless, thorough), []
        for trial, (candidate, spent) in zip(trials, self._question.spread(fitter, trials), strict=True):
            self._effort.add(spent)
            if candidate is not None:
                found.append(candidate := replace(candidate, model=self.base.with_edits(candidate.model.edits)))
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
