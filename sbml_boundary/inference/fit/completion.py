"""The posterior over hypotheses: the model as given, its edits from the catalogue, and a cause that none explains."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import expit, logsumexp, softmax

from sbml_boundary.errors import InputError, listing
from sbml_boundary.inference.driver import Driver
from sbml_boundary.inference.fit.conclusions.advice import what_to_measure
from sbml_boundary.inference.fit.conclusions.curves import fitted_courses
from sbml_boundary.inference.fit.conclusions.estimates import Profiles
from sbml_boundary.inference.fit.conclusions.fitted_problem import fitted_problem, model_values
from sbml_boundary.inference.fit.null_fit import NullFit
from sbml_boundary.inference.fit.question import Question
from sbml_boundary.inference.fit_findings import Completion, Hypothesis
from sbml_boundary.inference.hypotheses.answer.consensus import consensus
from sbml_boundary.inference.hypotheses.answer.next_experiment import what_to_do
from sbml_boundary.inference.hypotheses.answer.weighing import Idea, Pieces, ideas_of, varied
from sbml_boundary.inference.hypotheses.edits.pieces import READING, description_of, groups_of, piece_of, units_of
from sbml_boundary.inference.hypotheses.edits.places import MOST_SPECIES
from sbml_boundary.inference.hypotheses.search.halving import Candidate, Search
from sbml_boundary.inference.hypotheses.search.rounds import Rounds
from sbml_boundary.inference.hypotheses.search.trials import Fitter, by_name
from sbml_boundary.inference.inputs.accounts import Accounts
from sbml_boundary.inference.problem.building import varying
from sbml_boundary.inference.statistics import priors
from sbml_boundary.inference.statistics.adequacy import scatter_in
from sbml_boundary.inference.statistics.priors import log_prior_of_hosts

_EXCLUDED = np.log(1000)  # behind the best
_WORTH_A_TEST, _NEGLIGIBLE = 0.03, 1e-7  # probabilities
_REVISIONS, _FORMS = 5, 3
_NONE, _UNKNOWN = "none", "unknown"


def complete(
    accounts: Accounts, null_fit: NullFit, sets: Sequence[tuple[int, ...]], question: Question, driver: Driver
) -> Completion:
    if (null := null_fit.fitted) is None:
        raise InputError("The model could not be simulated without a hidden input. Give it better constants.")
    best, names = accounts.best, accounts.best.model.species
    gaps = [[names[host] for host in each] for each in sets]
    # An input shows where the path would rather run, even if the evidence does not ask for one.
    guided = accounts.best_with_an_input()
    close = guided if guided and guided.log_posterior > best.log_posterior - question.options.hopeless / 3 else best
    fitter = Fitter.about(null, close.posterior, varying(question.data, question.knowledge), driver.seed)
    search = Search(
        fitter, driver, by_name(null.problem, close.iterate.coordinates), null_fit.is_rugged, question.wishes
    )
    rounds, was_interrupted = Rounds(search, best.log_evidence if best.iterate.hosts else -np.inf), False
    try:
        rounds.run([name for each in gaps for name in each], len(best.iterate.hosts))
    except KeyboardInterrupt:
        was_interrupted, driver.spread = True, map
    posterior = _Posterior(rounds, accounts, gaps, question.level, was_interrupted)

    writer, rows = _Writer(search, posterior.listed, question), posterior.rows()
    hypotheses = [
        writer.hypothesis(each.candidate, each.probability, posterior.pieces.leading(each.candidate)) for each in rows
    ]
    unknown = next(k for k, each in enumerate(rows) if each.is_unknown)
    words = f"something that none of these mechanisms explains acts on {' or '.join(posterior.partners)}"
    words = words if posterior.partners else "something else is missing, perhaps too faint for these data to show"
    hypotheses[unknown] = replace(
        hypotheses[unknown],
        kind=_UNKNOWN,
        mechanism="",
        partners=tuple(posterior.partners),
        words=words,
        origin="catalogue",
    )

    open_ = {k: (each.candidate, max(each.probability, 1e-3)) for k, each in enumerate(rows) if not each.is_unknown}
    tested = dict(list(open_.items())[: min(max(sum(p > _WORTH_A_TEST for _, p in open_.values()), 2), 4)])
    advice, advised, widest = "", None, max(sets, key=len, default=())
    is_open = len(tested) > 1 and (hypotheses[0].kind != _NONE or list(tested.values())[1][1] > _WORTH_A_TEST)
    if is_open and not was_interrupted:
        advice, advised = what_to_do(tested)
    if not advised and len(widest) > 1 and unknown == 0:
        advice = what_to_measure(accounts, widest) or advice
    unexplained = tuple(posterior.unexplained) * (hypotheses[0].kind != _NONE)
    return Completion(
        tuple(hypotheses), unexplained, advice, advised, posterior.notes(), posterior.consensus(), was_interrupted
    )


@dataclass(frozen=True, eq=False)
class _Row:
    candidate: Candidate
    probability: float
    is_unknown: bool = False


class _Posterior:
    """Log weights are counted from the evidence of the model as given."""

    def __init__(
        self, rounds: Rounds, accounts: Accounts, gaps: list[list[str]], level: float, was_interrupted: bool
    ) -> None:
        search, names = rounds.search, accounts.best.model.species
        self._search, self._was_interrupted = search, was_interrupted
        suspects = list(dict.fromkeys(name for each in gaps for name in each))
        self.pieces = Pieces(search, gaps)
        for _ in range(2 if was_interrupted else _REVISIONS):  # a full fit may move an idea in or out of the list
            finished = [search.given, *(each for each in search.candidates.values() if each.full)]
            left = rounds.leftover(leader := max(finished, key=lambda each: each.log_posterior))
            listed = varied(ideas_of(search, left.temperature), self.pieces)
            forms = [*(each.lead for each in listed), *(x for each in listed[:_FORMS] for x in each.forms[:_FORMS])]
            if not (due := [each for each in dict.fromkeys(forms) if not each.full]):
                break
            search.finish(due, rounds.work / 20)
        assert leader.full is not None
        self._doubts = (*left.misfits, *["its fit has not converged"] * (not leader.full.converged))
        self._described, temperature = leader, left.temperature
        self.ideas = ideas_of(search, temperature)
        self.listed = varied([each for each in self.ideas if each.lead.full], self.pieces)

        # The temperature is on the evidence alone, as it is for the edits.
        null, prior = search.given.log_posterior + leader.full.forgone, partial(log_prior_of_hosts, species=len(names))
        gains = [
            (value - prior(len(hosts)) - null) / temperature + prior(len(hosts)) - np.log1p(-np.exp(prior(0)))
            for hosts, value in accounts.log_posteriors.items()
            if hosts
        ]
        outside = logsumexp(gains) + np.log(priors.ANY_INPUT + priors.IN_THE_CATALOGUE * search.untried_prior)
        named = np.array([each.weight for each in self.ideas]) + np.log(priors.IN_THE_CATALOGUE)
        # The best edits may still leave something over. They are then a part of what is missing, or only imitate it.
        more = left.any_input / temperature + np.log(priors.ANY_INPUT / priors.NOTHING_MISSING)
        more = more if leader.model.edits else -np.inf
        beyond = logsumexp([-np.inf, *named]) + more + np.log1p(-priors.PART_OF_THE_CAUSE)
        named += np.logaddexp(0, more + np.log(priors.PART_OF_THE_CAUSE))
        unseen = np.log(priors.UNSEEN * (1 - priors.NOTHING_MISSING))
        shares = softmax([np.log(priors.NOTHING_MISSING), unseen, outside, beyond, *named])
        if self._doubts or was_interrupted:
            shares = shares * (1 - priors.IN_DOUBT) + priors.IN_DOUBT * (np.arange(len(shares)) == 1)
        if rounds.leftover(search.given).misfits:  # then "the model lacks nothing" must not come first
            shares[:2] += np.array([-1, 1]) * priors.IN_DOUBT * shares[0]
        self._none, self.unseen, self._outside, self._beyond = shares[:4]
        self._shares = dict(zip(self.ideas, shares[4:].tolist(), strict=True))
        odds = np.array([accounts.log_odds([k]) for k in range(len(names))])
        self._hosts = dict(
            zip(names, (expit(odds) / max(expit(accounts.log_odds(range(len(names)))), 1e-300)).clip(0, 1), strict=True)
        )
        likeliest = max(left.log_odds, key=left.log_odds.__getitem__, default="")
        self.unexplained = (
            [likeliest] * bool(left.log_odds.get(likeliest, 0) > -np.log(level)) if leader.model.edits else suspects
        )
        self.partners = suspects or self.unexplained or [names[int(odds.argmax())]] * bool(self._outside > self.unseen)
        if not self.partners and leader.model.edits and self.unseen < priors.LOOK_ALIKE:
            self.partners = list(leader.claims[self.pieces.leading(leader)[0]].partners)

    def rows(self) -> list[_Row]:
        """The most probable first. The ideas that are not listed are unnamed, and so unknown too."""
        rows = [_Row(self._search.given, float(self._none)), *(_Row(x.lead, self._genuine(x)) for x in self.listed)]
        rows.insert(1, _Row(self._described, max(1 - sum(each.probability for each in rows), 0.0), True))
        return sorted(rows, key=lambda each: -each.probability)

    def consensus(self) -> tuple:
        """What is added to the best idea acts where that does."""
        named, unknown = [], {name: float(self._outside * each) for name, each in self._hosts.items()}
        for idea, share in self._shares.items():
            for form, part in zip(idea.forms, (softmax(idea.weights) * share).tolist(), strict=True):
                if part > _NEGLIGIBLE:
                    named.append((dict(zip(form.claims, self.pieces.chances(form), strict=True)), part))
        claims = self.ideas[0].lead.claims if self.ideas else []
        for name in {name for claim in claims for name in claim.partners if claim.kind != READING}:
            unknown[name] += self._beyond
        return consensus(named, unknown)

    def notes(self) -> tuple[str, ...]:
        search, notes = self._search, []
        if self._was_interrupted:
            notes.append(f"The search was interrupted after {len(search.candidates):,} edits, so nothing here is sure.")
        elif search.untried:
            notes.append(
                f"{len(search.candidates):,} edits were fitted. The effort did not reach {search.untried:,} less "
                "likely ones; --effort raises it."
            )
        limits = [
            f"{word} {listing(names, last=' or ')}"
            for word, names in (("involve", search.wishes.involving), ("do not involve", search.wishes.excluding))
            if names
        ]
        if limits:
            notes.append(
                f"The probabilities hold only if what is missing is unknown, or among the edits that "
                f"{' and '.join(limits)}."
            )
        if failed := [
            x.model.edits[0].place.entry.sentence
            for x in search.candidates.values()
            if x.is_users and x.full and x.log_posterior == -np.inf
        ]:
            notes.append(
                f"Warning: the model could not be fitted with your idea {listing(failed)}, which is no "
                "evidence against it."
            )
        if search.species_left_out:
            notes.append(
                f"Only the {MOST_SPECIES} species nearest to the misfit were tried as partners in a mechanism."
            )
        if self._doubts:
            subject = "the best hypothesis" if self._described.model.edits else "the model as given"
            notes.append(f"Nothing is sure, since with {subject} {'; '.join(self._doubts)}.")
        return tuple(notes)

    def _genuine(self, idea: Idea) -> float:
        return self._shares[idea] * math.prod(self.pieces.chances(idea.lead))


class _Writer:
    def __init__(self, search: Search, listed: Sequence[Idea], question: Question) -> None:
        self._search, self._question, data = search, question, search.fitter.null.problem.data
        self._open = [each.lead for each in listed if each.weight > listed[0].weight - _EXCLUDED]
        self._units = {each.species: each.unit for each in data.observables if each.species and not each.arbitrary}
        self._time_unit = data.time_unit

    def hypothesis(self, candidate: Candidate, probability: float, leading: list[int]) -> Hypothesis:
        model, null, fitted, pieces = candidate.model, self._search.given.fitted, candidate.fitted, []
        rivals = tuple(description_of(each.model) for each in self._open if each is not candidate)[:3]
        for position, group in enumerate(groups_of(model)):
            pieces.append(piece_of(candidate.course(), position, self._evidence(candidate, group), rivals))
        first = [pieces[k] for k in leading[:1]]
        pieces.sort(key=lambda each: (each not in first, -np.nan_to_num(each.evidence, nan=np.inf)))
        lead = (pieces[0].kind, pieces[0].mechanism, pieces[0].partners) if pieces else (_NONE, "", ())
        return Hypothesis(
            probability,
            *lead,
            "; and ".join(each.words for each in pieces) or "the model lacks nothing",
            tuple(pieces),
            model_values(fitted.posterior),
            Profiles(fitted, self._question, units_of(model, self._time_unit, self._units)),
            partial(fitted_courses, fitted, null),
            partial(fitted_problem, fitted.posterior),
            partial(scatter_in, fitted.posterior),
            "user" if candidate.is_users else "catalogue",
        )

    def _evidence(self, candidate: Candidate, group: Sequence[int]) -> float:
        """Against the fit without this piece: under the cheap likelihood, if there are other pieces."""
        if (other := self._search.without(candidate, [candidate.model.edits[k] for k in group])) is None:
            return np.nan
        gain = (
            candidate.log_posterior - other.log_posterior
            if other is self._search.given
            else candidate.promise - other.promise
        )
        return float(gain / np.log(10))
