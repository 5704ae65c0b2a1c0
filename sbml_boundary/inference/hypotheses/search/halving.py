"""Fits every edit briefly, the better ones for longer, and the best under the full statistical model."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.driver import Driver
from sbml_boundary.inference.estimation.full import FullFit
from sbml_boundary.inference.estimation.local import LocalFit
from sbml_boundary.inference.estimation.starts import SAME_OPTIMUM
from sbml_boundary.inference.fit.optimum import Fitted
from sbml_boundary.inference.hypotheses.catalogue.entries import CATALOGUE
from sbml_boundary.inference.hypotheses.catalogue.entry import Entry
from sbml_boundary.inference.hypotheses.catalogue.wishes import OwnIdea, Wishes
from sbml_boundary.inference.hypotheses.edits.amended import Amended, Edit, Place
from sbml_boundary.inference.hypotheses.edits.course import Course
from sbml_boundary.inference.hypotheses.edits.pieces import Claim, claims_of, groups_of
from sbml_boundary.inference.hypotheses.edits.places import MOST_SPECIES, Places, partners_in
from sbml_boundary.inference.hypotheses.search.pulls import Probe, pulls_of
from sbml_boundary.inference.hypotheses.search.queue import Queue
from sbml_boundary.inference.hypotheses.search.trials import Fitter, Trial, Values, by_name, faint
from sbml_boundary.inference.statistics import priors

_BRIEF, _LONGER, _LONGEST = 6, 12, 30  # iterations
_ROUGHLY = 0.6  # log posterior: a brief fit ends when a step promises a third of this
_SHARES = (0.5, 0.8, 1.0)  # of the work on one model's edits, at which each of these rounds ends
_CHARGE = 1.5  # log evidence: what a constant costs that the data fix to a fifth of its prior's width
_KEPT, _FINALISTS, _HOPS = 0.25, 12, 4
_OUT_OF_REACH = 15.0  # log posterior, behind the best
_WORK_OF_A_BATCH, _FIRST_BATCH = 2.0, 8
_FEW_PLACES, _REFITS = 300, 3
_RIVALS, _RIVALS_ALIKE = 8, 2
_MOST_HIDDEN, _HOPS_OF_AN_IDEA = 4, 16
_MOVED = 0.7  # a logarithm: the best fit has left the given values, which may lie nearer to the true valley


@dataclass(eq=False)
class Candidate:
    model: Amended
    values: Values
    brief: LocalFit  # the best fit under the cheap likelihood
    fitter: Fitter
    full: FullFit | None = None

    @cached_property
    def log_prior(self) -> float:
        """Given that the model lacks some edits of the catalogue."""
        edits = self.model.edits
        count = np.log1p(-priors.FURTHER_EDIT) + (len(edits) - 1) * np.log(priors.FURTHER_EDIT)
        return float(count + sum(each.place.log_prior for each in edits)) if edits else 0.0

    @property
    def promise(self) -> float:
        """Its log posterior under the cheap likelihood."""
        return self.brief.log_evidence + self.log_prior

    @property
    def hope(self) -> float:
        """The same with a flat charge for each new constant. Laplace's factor is erratic in a narrow, bent valley."""
        return self.log_prior - self.brief.cost - _CHARGE * sum(len(each.priors) for each in self.model.edits)

    @property
    def log_posterior(self) -> float:
        return self.full.log_evidence + self.log_prior if self.full else -math.inf

    @property
    def is_users(self) -> bool:
        return any(isinstance(each.place.entry, OwnIdea) for each in self.model.edits)

    @cached_property
    def claims(self) -> list[Claim]:
        return claims_of(self.model)

    @cached_property
    def fitted(self) -> Fitted:
        assert self.full is not None
        return self.fitter.fitted(self.model, self.full)

    def course(self) -> Course:
        return Course(self.model, self.fitted.problem, self.fitted.fit)


class Search:
    def __init__(
        self,
        fitter: Fitter,
        driver: Driver,
        guided: Values | None = None,
        is_rugged: bool = False,
        wishes: Wishes | None = None,
    ) -> None:
        """`guided` are the values of a fit with free inputs, which has not bent them to what the model lacks.

        Where the starts of the given model ended apart, it `is_rugged`, and each edit needs more starts too.
        """
        self.is_rugged, self.wishes = is_rugged, wishes or Wishes()
        self.driver, self._guided = driver, guided
        self.untried, self.untried_prior, self.species_left_out = 0, 0.0, False  # of the given model's edits
        null = fitter.null
        first = null.problem.unknowns.first
        moved = abs(null.fit.coordinates - first)[0].max(initial=0)
        self._anchors = [by_name(null.problem, first)] * bool(moved > _MOVED * (1 if is_rugged else 2))
        self.start_afresh(fitter)

    def start_afresh(self, fitter: Fitter) -> None:
        """Under this one's cheap likelihood."""
        self.fitter, self.candidates, null = fitter, dict[object, Candidate](), fitter.null
        self._singles: dict[Place, Candidate] = {}
        trial = Trial(fitter.base, (by_name(null.problem, null.fit.coordinates),), _LONGEST, sizes=null.fit.sizes)
        (tried,) = self.driver.run(fitter.briefly, [trial], "the search starts")
        self.given = Candidate(fitter.base, tried.values, tried.fit, fitter, null.fit)
        self.work_of_a_trial = _BRIEF * tried.fit.work / (tried.fit.iterations + 1)

    def ranked(self, among: Iterable[Candidate] | None = None) -> list[Candidate]:
        found = self.candidates.values() if among is None else among
        return sorted((each for each in found if each.promise > -math.inf), key=lambda each: -each.promise)

    def extend(
        self, parent: Candidate, suspicion: Mapping[str, float], work: float, entries: Collection[Entry] = CATALOGUE
    ) -> list[Candidate]:
        """Fit each further edit, by successive halving. `suspicion`, from 0 to 1, says which species come first."""
        began, course, model = self.driver.spent, parent.course(), parent.model
        limits = [began + share * work for share in _SHARES]
        allowed = [each for each in entries if len(model.homes) + len(each.hidden) <= _MOST_HIDDEN]
        places = Places(course, suspicion, self.wishes).of(
            allowed, entries is CATALOGUE and len(model.homes) < _MOST_HIDDEN
        )

        queue, found = Queue(places, model, suspicion, self._pulls(parent, course, places)), []
        for each in self._fits(self._first_trials(parent, course, iter(queue)), limits[0], "edit"):
            queue.note(each.model.edits[-1].place, each.brief.log_evidence - parent.brief.log_evidence)
            found.append(each)
        if not model.edits:
            rest = [math.exp(each.log_prior) for each in queue.untried]
            self.untried, self.untried_prior = len(rest), sum(rest)
            self.species_left_out = len(partners_in(course)) > MOST_SPECIES
        better = most_hopeful(found)[: max(round(_KEPT * len(found)), 2 * _FINALISTS)]
        if better and not self.is_rugged:
            better = [x for x in better if not x.brief.converged or x.hope > better[0].hope - _OUT_OF_REACH / 3]
        self._improve((self._second_trial(each, better, parent) for each in better), limits[1], "edit, for longer")
        best = most_hopeful(found)[:_FINALISTS]
        finalists = (each for each in best if each.hope > max(x.hope for x in best) - _OUT_OF_REACH)
        self._improve(
            (self._second_trial(x, best, parent, _HOPS if self.is_rugged else 1) for x in finalists),
            limits[2],
            "edit, from many starts",
        )
        if best := self.ranked(found)[:_REFITS]:
            self._refit(parent, best)
        return self.ranked(found)

    def exchange(self, leader: Candidate, work: float) -> list[Candidate]:
        """An edit was chosen while the model lacked the later ones. So its rivals get a turn beside those."""
        edits, trials = leader.model.edits, []
        for group, claim in zip(groups_of(leader.model), leader.claims, strict=True):
            if group != [len(edits) - 1] and (rest := self.without(leader, [edits[k] for k in group])):
                trials += [_beside(rest, each, leader) for each in self._rivals_of(claim, rest.model)]
        new = (each for each in trials if each.model.canonical not in self.candidates)
        return list(self._fits(new, self.driver.spent + work, "edit, in place of another"))

    def try_ideas(self) -> list[Candidate]:
        """The user's. A guess only says where to start: the prior is a vague one, about the best value."""

        def trial(idea: OwnIdea, centres: Mapping[str, float], spread: float, values: Values, hops: int) -> Trial:
            place = Place(idea, (), math.log(priors.OWN_IDEAS / len(self.wishes.ideas)), group=idea.removed)
            names = {name: name for name in (*centres, *(each[0] for each in idea.species))}
            model = self.fitter.base.with_edits([Edit(place, names, {k: (x, spread) for k, x in centres.items()})])
            starts = (values, *(self._anchors + [self._guided or {}]) * bool(hops))
            return Trial(model, starts, _LONGEST, hops, sizes=_with_room(self.given, model))

        ideas, hops = self.wishes.ideas, round(_HOPS_OF_AN_IDEA * self.driver.effort)
        guesses = [{name: value if value == value and value else 1.0 for name, value in each.guesses} for each in ideas]
        first = [
            trial(x, guess, priors.FLAT_SPREAD / 2, self.given.values, hops)
            for x, guess in zip(ideas, guesses, strict=True)
        ]
        second = []
        for idea, guess, tried in zip(
            ideas, guesses, self.driver.run(self.fitter.briefly, first, "idea", 1.0), strict=True
        ):
            centres = {k: x * math.exp(np.ravel(tried.values.get(k, 0.0))[0]) for k, x in guess.items()}
            second.append(trial(idea, centres, priors.VAGUE_SPREAD, {**tried.values, **dict.fromkeys(guess, 0.0)}, 0))
        return list(self._fits(second, math.inf, "idea, about its best values"))

    def finish(self, candidates: Sequence[Candidate], work: float) -> None:
        """Give them the full statistical model."""
        due = [each for each in candidates if each.full is None]
        trials = [Trial(each.model, (each.values,), sizes=each.brief.sizes) for each in due]
        fits = self.driver.run(
            partial(self.fitter.fully, allowed=work), trials, "full model", self.fitter.null.fit.work
        )
        for candidate, fit in zip(due, fits, strict=True):
            candidate.full = fit

    def alone(self, edit: Edit) -> Candidate | None:
        """The fit of the given model with only an edit at that place, if it was tried."""
        return self._singles.get(edit.place)

    def without(self, candidate: Candidate, dropped: Collection[Edit]) -> Candidate | None:
        """The fit with the other edits alone, if they do not build on these."""
        kept, base = tuple(each for each in candidate.model.edits if each not in dropped), self.fitter.base
        names = {name for each in dropped for name in each.names.values()}
        for position, edit in enumerate(kept):
            steps = base.with_edits(kept[:position]).steps
            if names & {name for _, name in edit.place.letters} or not steps.keys() >= {*edit.place.reactions}:
                return None
        model = base.with_edits(kept)
        if kept and model.canonical not in self.candidates:
            self._improve([Trial(model, (candidate.values,), _LONGEST)], math.inf, "without an edit")
        return self.candidates[model.canonical] if kept else self.given

    def _rivals_of(self, claim: Claim, model: Amended) -> list[Candidate]:
        """The best single edits on the same species that can be added to the model, with few of any one mechanism."""
        found: dict[Claim, Candidate] = {}
        for each in self.ranked(each for each in self._singles.values() if not each.is_users):
            own, is_possible = each.claims[0], model.steps.keys() >= {*each.model.edits[0].place.reactions}
            is_new = own != claim and sum(x.mechanism == own.mechanism for x in found) < _RIVALS_ALIKE
            if is_possible and is_new and {*own.partners} & {*claim.partners} and len(found) < _RIVALS:
                found.setdefault(own, each)
        return list(found.values())

    def _pulls(self, parent: Candidate, course: Course, places: Sequence[Place]) -> Floats:
        regulated = {k: each for k, each in enumerate(places) if each.entry.per_reaction and len(places) > _FEW_PLACES}
        names, gains = list(dict.fromkeys(each["B"] for each in regulated.values())), np.zeros(len(places))
        running = list(dict.fromkeys((name, each.term) for each in regulated.values() for name in each.reactions))
        probes = [
            Probe(parent.model, running, name, course.typical(name), parent.values, parent.brief.sizes)
            for name in names
        ]
        found = dict(
            zip(
                names,
                self.driver.run(partial(pulls_of, self.fitter), probes, "probe", self.work_of_a_trial),
                strict=True,
            )
        )
        gains[list(regulated)] = [found[each["B"]].gain(each) for each in regulated.values()]
        return gains

    def _refit(self, parent: Candidate, children: Sequence[Candidate]) -> None:
        """An edit that only leads the way to a better optimum of its parent must not get the credit."""
        before = parent.brief.cost
        trial = Trial(parent.model, tuple(each.values for each in children), _LONGER, sizes=parent.brief.sizes)
        (tried,) = self.driver.run(self.fitter.briefly, [trial], "from its edits' values")
        if tried.fit.cost < before - SAME_OPTIMUM:
            better = replace(parent, values=tried.values, brief=tried.fit, full=None)
            self.finish([better], math.inf)
            parent.values, parent.brief = better.values, better.brief
            if better.log_posterior > parent.log_posterior:
                parent.full = better.full
                vars(parent).pop("fitted", None)

    def _first_trials(self, parent: Candidate, course: Course, places: Iterator[Place]) -> Iterator[Trial]:
        """From the parent's best fit with a faint edit, and perhaps from the given values at its usual strength."""
        seen = set(self.candidates)
        for place in places:
            edit = course.edit_at(place)
            model = parent.model.with_edits([*parent.model.edits, edit])
            if model.canonical not in seen:
                seen.add(model.canonical)
                start, sizes = {**parent.values, **faint(edit)}, _with_room(parent, model)
                yield Trial(
                    model, (start, *self._anchors * (parent is self.given)), _BRIEF, sizes=sizes, accuracy=_ROUGHLY
                )

    def _second_trial(
        self, candidate: Candidate, rivals: Sequence[Candidate], parent: Candidate, hops: int = 0
    ) -> Trial:
        """It goes on. It also starts at its usual strength from the guided values or, in the last round, from the
        values of the leader, which may have found a better valley."""
        leader, starts = max(rivals, key=lambda each: each.promise), [candidate.values]
        if not hops:
            starts.append({**parent.values, **(self._guided or {})})
        elif leader is not candidate:
            starts.append({**candidate.values, **{k: v for k, v in leader.values.items() if k in parent.values}})
        bar = leader.brief.cost + _OUT_OF_REACH
        return Trial(candidate.model, tuple(starts), _LONGEST if hops else _LONGER, hops, bar, candidate.brief.sizes)

    def _improve(self, trials: Iterable[Trial], limit: float, task: str) -> None:
        for _ in self._fits(trials, limit, task):
            pass

    def _fits(self, trials: Iterable[Trial], limit: float, task: str) -> Iterator[Candidate]:
        """In batches, until the limit. The trials of a batch start from the same knowledge, wherever they run."""
        trials, done, began, count, each = iter(trials), 0, self.driver.spent, 2, self.work_of_a_trial
        while batch := list(islice(trials, count)):
            for trial, tried in zip(batch, self.driver.run(self.fitter.briefly, batch, task, each), strict=True):
                new = Candidate(trial.model, tried.values, tried.fit, self.fitter)
                known = self.candidates.setdefault(trial.model.canonical, new)
                if known.model is trial.model and tried.fit.cost < known.brief.cost:
                    known.values, known.brief = tried.values, tried.fit
                if len(known.model.edits) == 1:
                    self._singles.setdefault(known.model.edits[0].place, known)
                yield known
            if (left := limit - self.driver.spent) <= 0:
                break
            done += len(batch)
            each = (self.driver.spent - began) / done
            count = int(np.clip(min(left, _WORK_OF_A_BATCH) / each, 2, _FIRST_BATCH * done))


def most_hopeful(candidates: Iterable[Candidate]) -> list[Candidate]:
    return sorted((each for each in candidates if each.promise > -math.inf), key=lambda each: -each.hope)


def _beside(rest: Candidate, single: Candidate, leader: Candidate) -> Trial:
    """The single edit, with the constants that it had alone, is added to the rest of the leader."""
    (alone,) = single.model.edits
    constants = {own: name for own, name in alone.names.items() if name in alone.priors}
    edit = rest.model.edit_at(alone.place, {own: alone.priors[name] for own, name in constants.items()}, alone.level)
    model = rest.model.with_edits([*rest.model.edits, edit])
    own = {edit.names[own]: single.values[name] for own, name in constants.items()}
    given = {name: value for name, value in single.values.items() if name not in alone.priors}
    starts = ({**leader.values, **own}, {**leader.values, **given, **own})
    return Trial(model, starts, _LONGEST, bar=leader.brief.cost + 2 * _OUT_OF_REACH, sizes=_with_room(rest, model))


def _with_room(parent: Candidate, model: Amended) -> np.ndarray | None:
    """The parent's sizes for the simulator. New species come after the others, and are expected to be like them."""
    if (sizes := parent.brief.sizes) is None:
        return None
    known, new = len(parent.model.given.state) + len(parent.model.homes), len(model.homes) - len(parent.model.homes)
    return np.hstack([sizes[:, :known], *[sizes[:, :known].min(axis=1, keepdims=True)] * new, sizes[:, known:]])
