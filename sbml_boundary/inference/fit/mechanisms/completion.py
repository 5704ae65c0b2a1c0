"""The posterior over hypotheses: the model as given, its edits from the catalogue, and an input that none explains."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import logsumexp, softmax

from sbml_boundary.inference.fit.accounts import Accounts
from sbml_boundary.inference.fit.additions import additions
from sbml_boundary.inference.fit.conclusions.advice import what_to_measure
from sbml_boundary.inference.fit.conclusions.curves import fitted_courses
from sbml_boundary.inference.fit.conclusions.estimates import estimates
from sbml_boundary.inference.fit.conclusions.fitted_problem import fitted_problem, model_values
from sbml_boundary.inference.fit.conclusions.notes import scatter_in
from sbml_boundary.inference.fit.linearised import Linearised
from sbml_boundary.inference.fit.mechanisms.candidate import Candidate
from sbml_boundary.inference.fit.mechanisms.next_experiment import what_to_do
from sbml_boundary.inference.fit.mechanisms.pieces import groups_of, piece_of, signatures, units_of, words_of
from sbml_boundary.inference.fit.mechanisms.places import MOST_SPECIES
from sbml_boundary.inference.fit.mechanisms.search import Search
from sbml_boundary.inference.fit.options import Ending
from sbml_boundary.inference.fit.paths.collocation import FAILURES
from sbml_boundary.inference.fit.question import Question
from sbml_boundary.inference.fit.statistics import priors
from sbml_boundary.inference.fit_findings import Completion, Hypothesis, Piece

_MOST_SHOWN = 8
_EXCLUDED = np.log(1000)  # behind the best
_WORTH_A_TEST = 0.03  # a probability
_NONE, _UNKNOWN = "none", "unknown"


def complete(
    accounts: Accounts, alone: Linearised | None, sets: Sequence[tuple[int, ...]], question: Question
) -> Completion:
    """`alone` is the best fit with no input, if there is one."""
    best, names = accounts.best, accounts.best.guess.model.species
    suspects = list(dict.fromkeys(names[host] for each in sets for host in each))
    search = Search(best.problem, question, best.guess.system.effort, alone.log_evidence if alone else -np.inf)
    # An input shows where the path would rather run, even if the evidence does not ask for one.
    guided = accounts.best_with_an_input()
    search.run(
        guided if guided and guided.log_posterior > best.log_posterior - question.options.hopeless / 3 else best,
        alone,
        suspects,
    )
    plain = alone or best
    given = Candidate(
        search.base, partial(getattr, plain, "guess"), alone.log_evidence if alone else -np.inf, Ending.CONVERGED
    )

    rivals = _distinct(search.ranked)
    in_catalogue = [weight + np.log(priors.IN_THE_CATALOGUE) for _, weight in rivals]
    genuine = np.array([_chance_of_no_imitation(each) for each, _ in rivals])
    with_inputs = [value for hosts, value in accounts.log_posteriors.items() if hosts]
    unknown = [
        logsumexp(with_inputs) - np.log1p(-np.exp(priors.log_prior_of_hosts(0, len(names)))) + np.log(priors.ANY_INPUT)
    ]
    unexplained, partners = (
        suspects,
        suspects or [names[int(np.argmax([accounts.log_odds([k]) for k in range(len(names))]))]],
    )
    if rivals:
        top = rivals[0][0]
        unknown.append(logsumexp(in_catalogue + np.log1p(-genuine)))
        with suppress(*FAILURES):  # the best edits may still leave something over
            more = additions(top.fit)
            odds = more.log_posterior - more.before
            unknown.append(in_catalogue[0] + logsumexp(odds) + np.log(priors.ANY_INPUT / priors.NOTHING_MISSING))
            unexplained = [names[int(odds.argmax())]] * bool(odds.max() > -np.log(question.level))
            partners = suspects or unexplained or partners
    weights = np.array(
        [
            given.log_evidence + np.log(priors.NOTHING_MISSING),
            logsumexp(unknown),
            *(in_catalogue + np.log(genuine)),
        ]
    )
    # Those beyond the first few are unnamed, and so unknown too.
    weights[1] = logsumexp([weights[1], *weights[2 + _MOST_SHOWN :]])
    probabilities = softmax(weights[: 2 + _MOST_SHOWN])

    writer = _Writer(search, given, alone, [each for each, weight in rivals if weight > rivals[0][1] - _EXCLUDED])
    described = rivals[0][0] if rivals and rivals[0][0].log_posterior > given.log_evidence else given
    candidates = [given, described, *(each for each, _ in rivals)]
    order = np.argsort(-probabilities, kind="stable").tolist()
    hypotheses = []
    for k in order:
        hypothesis = writer.hypothesis(candidates[k], float(probabilities[k]), exact=k == order[0])
        if k == 1:
            words = f"something that no mechanism of the catalogue explains acts on {' or '.join(partners)}"
            hypothesis = replace(hypothesis, kind=_UNKNOWN, mechanism="", partners=tuple(partners), words=words)
        hypotheses.append(hypothesis)

    open_ = {row: (candidates[k], probabilities[k]) for row, k in enumerate(order) if k != 1 and (k or alone)}
    tested = dict(list(open_.items())[: min(max(sum(p > _WORTH_A_TEST for _, p in open_.values()), 2), 4)])
    advice, advised, widest = "", None, max(sets, key=len, default=())
    if len(widest) > 1 and order[0] == 1:
        advice = what_to_measure(accounts, widest)
    if not advice and len(tested) > 1 and probabilities[0] < 1 - 3 * _WORTH_A_TEST:
        involved = [name for row in tested for name in hypotheses[row].partners]
        dosed = [name for name in dict.fromkeys([*involved, *names]) if hypotheses[order.index(0)].values.get(name)]
        advice, advised = what_to_do({row: (each, max(p, 1e-3)) for row, (each, p) in tested.items()}, dosed)
    return Completion(tuple(hypotheses), tuple(unexplained) * (order[0] != 0), advice, advised, _notes(search))


def _chance_of_no_imitation(candidate: Candidate) -> float:
    """Edits to a species that nobody measured can shape almost any input. Cuts cannot, since they keep the sum."""
    edits = candidate.model.edits
    reshaping = sum(edits[k].place.entry.factor != "0" for group in groups_of(candidate.model) for k in group[1:])
    return (1 - priors.LOOK_ALIKE) ** (len(edits) - reshaping) * (1 - priors.RESHAPED_LOOK_ALIKE) ** reshaping


def _distinct(ranked: Sequence[Candidate]) -> list[tuple[Candidate, float]]:
    """With their log posteriors. Candidates with the same mechanisms at the same places are forms of one hypothesis.

    One that only adds to a more probable one counts towards that too, since the data give no reason for the rest.
    """
    kept: list[tuple[Candidate, frozenset[object], list[float]]] = []
    for candidate in ranked:
        key = frozenset(signatures(candidate.model))
        if (simpler := next((each for each in kept if each[1] <= key), None)) is None:
            kept.append((candidate, key, [candidate.log_posterior]))
        else:
            simpler[2].append(candidate.log_posterior)
    return sorted(((each, float(logsumexp(values))) for each, _, values in kept), key=lambda each: -each[1])


def _notes(search: Search) -> tuple[str, ...]:
    notes = []
    if search.untried:
        notes.append(f"The effort ran out, so {search.untried} of the promising edits were screened but not fitted.")
    if search.species_left_out:
        notes.append(f"Only the {MOST_SPECIES} species nearest to the misfit were tried as partners in a mechanism.")
    return tuple(notes)


class _Writer:
    def __init__(self, search: Search, given: Candidate, alone: Linearised | None, open_: Sequence[Candidate]) -> None:
        self._search, self._given, self._alone, self._open = search, given, alone, open_
        data = given.guess.system.problem.data
        self._time_unit = data.time_unit
        self._units = {each.species: each.unit for each in data.observables if each.species and not each.arbitrary}

    def hypothesis(self, candidate: Candidate, probability: float, exact: bool) -> Hypothesis:
        """With `exact`, each piece's evidence is from a fit without it."""
        model, fit, groups = candidate.model, candidate.fit, groups_of(candidate.model)
        rivals = tuple(_words(each) for each in self._open if each is not candidate)[:3]
        pieces: list[Piece] = [
            piece_of(candidate, each, self._evidence(candidate, each, exact), rivals) for each in groups
        ]
        pieces.sort(key=lambda each: -np.nan_to_num(each.evidence, nan=np.inf))
        lead = pieces[0] if pieces else None
        values = model_values(fit)
        return Hypothesis(
            probability,
            lead.kind if lead else _NONE,
            lead.mechanism if lead else "",
            lead.partners if lead else (),
            "; and ".join(each.words for each in pieces) or "the model lacks nothing",
            tuple(pieces),
            values,
            partial(estimates, fit, units_of(model, self._time_unit, self._units)),
            partial(fitted_courses, fit, self._alone),
            partial(fitted_problem, fit),
            partial(scatter_in, fit),
        )

    def _evidence(self, candidate: Candidate, group: Sequence[int], exact: bool) -> float:
        edits, search = candidate.model.edits, self._search
        rest = [each for k, each in enumerate(edits) if k not in group]
        if not rest:
            return float((candidate.log_posterior - self._given.log_evidence) / np.log(10))
        other = search.without(candidate, [edits[k] for k in group], may_fit=exact or len(rest) == 1)
        return float((candidate.log_posterior - other.log_posterior) / np.log(10)) if other else np.nan


def _words(candidate: Candidate) -> str:
    return "; and ".join(words_of(candidate.model, each) for each in groups_of(candidate.model))
