"""From the fits of a search to the posterior over ideas: sets of edits that say the same in different forms."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np
from scipy.special import logsumexp

from sbml_boundary.inference.hypotheses.edits.pieces import Claim, groups_of
from sbml_boundary.inference.hypotheses.search.halving import Candidate, Search
from sbml_boundary.inference.statistics import priors

LISTED = 10
_PROBABLE = 0.03
_SUPPORTED = 1.0  # log evidence, against the model as given


@dataclass(eq=False)
class Idea:
    """The first of its forms is the most probable, and stands for it."""

    gain: float  # its log evidence, against the model as given
    forms: list[Candidate] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)  # their log posteriors
    weight: float = -math.inf  # their sum

    @property
    def lead(self) -> Candidate:
        return self.forms[0]


def ideas_of(search: Search, temperature: float = 1.0) -> list[Idea]:
    """The most probable first. Evidence is counted from that of the model as given, over the `temperature`."""
    # A single edit is fitted anew where it is what remains of several, and must not count twice.
    ranked = [x for x in search.ranked() if len(x.model.edits) > 1 or search.alone(x.model.edits[0]) is x]
    evidence = _Evidence(search)
    weights = {each: evidence.gain(each) / temperature + each.log_prior for each in ranked}
    ideas, by_kind = list[Idea](), dict[object, list[Idea]]()
    for candidate in sorted(ranked, key=weights.__getitem__, reverse=True):
        if weights[candidate] > -math.inf:
            alike = (x for claim in candidate.claims for x in by_kind.get((claim.mechanism, claim.regulators), ()))
            forms = (x for x in alike if _is_form_of(candidate, x.lead))
            if (idea := max(forms, key=lambda each: each.weights[0], default=None)) is None:
                ideas.append(idea := Idea(evidence.gain(candidate)))
                by_kind.setdefault((candidate.claims[0].mechanism, candidate.claims[0].regulators), []).append(idea)
            idea.forms.append(candidate)
            idea.weights.append(weights[candidate])
            idea.weight = float(np.logaddexp(idea.weight, weights[candidate]))
    return sorted(ideas, key=lambda each: -each.weight)


def varied(ideas: Sequence[Idea], pieces: Pieces) -> list[Idea]:
    """The ones to be listed, with all the user's.

    A patchwork gives way to another with the same leading pieces. So does an improbable idea whose main mechanism is
    there already, on the same species, and one that is there by its prior alone: the data show nothing of it.
    """
    probable = logsumexp([-math.inf, *(x.weight for x in ideas)]) + math.log(_PROBABLE)
    chosen, waiting = dict[Idea, list[Claim]](), list[Idea]()
    for idea in takewhile(lambda _: len(chosen) < LISTED, ideas):
        if idea.gain < _SUPPORTED:
            waiting.append(idea)
            continue
        leading = pieces.gist(idea.lead)
        main, mains = leading[0], (each[0] for each in chosen.values())
        is_copy = any(each.mechanism == main.mechanism and each.changes & main.changes for each in mains)
        is_variant = len(idea.lead.model.edits) > len(leading) and leading in chosen.values()
        if is_variant or is_copy and idea.weight < probable:
            waiting.append(idea)
        else:
            chosen[idea] = leading
    waiting.sort(key=lambda each: each.gain < _SUPPORTED)
    own = [each for each in ideas if each.lead.is_users and len(each.lead.model.edits) == 1]
    return sorted(dict.fromkeys([*[*chosen, *waiting][:LISTED], *own]), key=lambda each: -each.weight)


class Pieces:
    """Tells a hypothesis' leading pieces from those that only mend what they leave. `gaps` are the sets of suspects."""

    def __init__(self, search: Search, gaps: Sequence[Collection[str]]) -> None:
        self._search, self._gaps, self._evidence = search, [{*each} for each in gaps], _Evidence(search)
        self._is_one_curve = not np.ptp(search.fitter.null.problem.points.observable)

    def leading(self, candidate: Candidate) -> list[int]:
        """Their positions among the claims: for each gap, the piece that gains most alone. The main one is first."""
        if len(claims := candidate.claims) < 2:
            return [0] * len(claims)
        gains = [self._evidence.gain(each) if each else -math.inf for each in self._alone(candidate)]
        order = sorted(range(len(claims)), key=lambda k: -gains[k])
        firsts = [next((k for k in order if gap.intersection(claims[k].partners)), None) for gap in self._gaps]
        return [k for k in order if k in firsts] or order[:1]

    def gist(self, candidate: Candidate) -> list[Claim]:
        """What the leading pieces say before any further edit to them."""
        alone = self._alone(candidate)
        return [each.claims[0] if (each := alone[k]) else candidate.claims[k] for k in self.leading(candidate)]

    def chances(self, candidate: Candidate) -> list[float]:
        """For each piece, that it is no imitation. A cut keeps the sum of its steps, so it cannot take any shape."""
        edits, groups = candidate.model.edits, groups_of(candidate.model)
        firsts = [groups[k][0] for k in self.leading(candidate)]

        def chance(position: int) -> float:
            entry = edits[position].place.entry
            stands_in = self._is_one_curve or entry.stands_in or position not in firsts and entry.factor != "0"
            return 1 - (priors.STAND_IN if stands_in else priors.LOOK_ALIKE)

        return [math.prod(map(chance, group)) for group in groups]

    def _alone(self, candidate: Candidate) -> list[Candidate | None]:
        return [self._search.alone(candidate.model.edits[each[0]]) for each in groups_of(candidate.model)]


class _Evidence:
    """Only the finalists have the full statistical model. They tell what a gain under the cheap likelihood is worth."""

    def __init__(self, search: Search) -> None:
        self._given = search.given
        finished = [each for each in search.candidates.values() if each.log_posterior > -math.inf]
        brief, full = np.array([[self._brief_gain(x), self.gain(x)] for x in finished]).reshape(-1, 2).T
        ratios = full[brief > 3] / brief[brief > 3]
        self._worth = float(np.clip(np.median(ratios), 0.05, 1.0)) if len(ratios) else 1.0
        self._points = np.sort(brief), np.sort(full)

    def gain(self, candidate: Candidate) -> float:
        if candidate.full:
            return candidate.full.log_evidence - self._given.log_posterior
        brief, (known, worth) = self._brief_gain(candidate), self._points
        if len(known) and brief > 0 and known[0] > 0:
            return float(np.interp(brief, [0, *known], [min(0, worth[0]), *worth]))
        return brief * (self._worth if brief > 0 else 1.0)

    def _brief_gain(self, candidate: Candidate) -> float:
        return candidate.brief.log_evidence - self._given.brief.log_evidence


def _is_form_of(candidate: Candidate, lead: Candidate) -> bool:
    """One that only adds to a more probable one counts towards that too, since the data give no reason for the rest."""
    if candidate.is_users:
        return candidate.model.edits[0] is lead.model.edits[0] and len(lead.model.edits) == 1
    return all(any(each.covers(other) or other.covers(each) for other in candidate.claims) for each in lead.claims)
