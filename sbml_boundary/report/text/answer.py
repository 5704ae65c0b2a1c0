"""The result in a sentence or two, with which every output opens."""

import pandas as pd

from sbml_boundary.errors import listing
from sbml_boundary.inference.findings import BOUNDARY, INTERIOR, UNDETERMINED
from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.text.fit.consensus import what_is_sure
from sbml_boundary.report.text.fit.hypotheses import NONE, UNKNOWN, chance_of_no_gap, close_rivals
from sbml_boundary.report.text.wording import all_of, chance, percent, with_verdict

_MISFIT = (
    "The model alone does not explain these data, but nothing hidden was shown to be the cause. The notes, and the "
    "reasons under the table, say what else could be."
)
_MOST_NAMED = 10
_LIKELY, _UNLIKELY = 0.5, 0.1  # probabilities of the model as given
_ANY_SIZE = 0.9  # a bound above this rules out next to nothing


def answer(outcome: Outcome) -> str:
    return " ".join([_finding(outcome), *outcome.departures])


def _finding(outcome: Outcome) -> str:
    """What is sure or else where the gap is, and then what it most probably is."""
    fit, no_gap = outcome.fit, chance_of_no_gap(outcome.hypotheses)
    if not outcome.hypotheses:
        return _verdicts(outcome)
    misfits, sure = not (fit and fit.model_fits), what_is_sure(outcome.consensus)
    if sure and outcome.is_audit:
        placed = {each.answer for each in outcome.consensus if each.question == "where" and each.probability >= _LIKELY}
        others = [name for name in with_verdict(outcome.table, BOUNDARY) if name not in placed]
        shown = f" The gap shows on {all_of(others)}, but its cause probably lies elsewhere." * bool(others)
        return f"{sure}{shown} {_best_hypothesis(outcome)}"
    if outcome.suspects or misfits and no_gap >= _LIKELY:
        return f"{_verdicts(outcome)} {_best_hypothesis(outcome)}"
    if no_gap >= _LIKELY:
        return _verdicts(outcome)
    if misfits:
        opening = "The model alone does not explain these data, although no single species shows where the gap is."
    elif no_gap < _UNLIKELY:
        opening = "The model probably lacks something, although no single species shows it."
    else:
        opening = "These data leave open whether the model lacks something."
    given = f" The model as given has a probability of {chance(no_gap)}." * (outcome.hypotheses[0].kind != NONE)
    return f"{opening}{given} {_best_hypothesis(outcome)}"


def _best_hypothesis(outcome: Outcome) -> str:
    best, rivals = outcome.hypotheses[0], [outcome.hypotheses[row].kind for row in close_rivals(outcome.hypotheses)[1:]]
    probability = chance(best.probability)
    if best.kind == NONE:
        return f"But no hypothesis that was tried is more probable than the model as given ({probability})."
    if best.kind == UNKNOWN:
        return f"Most probably ({probability}), the cause is none of the mechanisms that are listed."
    count = sum(kind not in (NONE, UNKNOWN) for kind in rivals)
    others = ["another mechanism" if count == 1 else f"{count} other mechanisms"] * (count > 0)
    others += ["the model as given"] * (NONE in rivals) + ["an unknown cause"] * (UNKNOWN in rivals)
    caveat = f" These data cannot separate it from {listing(others, last=' or ')}." * bool(others)
    return f"The most probable hypothesis ({probability}): {best.words.rstrip('.')}.{caveat}"


def _verdicts(outcome: Outcome) -> str:
    table, fit = outcome.table, outcome.fit
    if fit and not fit.converged:
        return "No verdict: the fit of the model to these data did not converge."
    sets = [members for members in outcome.suspects if len(members) > 1]
    if outcome.is_audit and outcome.suspects:
        return _gaps("Something that the model lacks acts on", with_verdict(table, BOUNDARY), sets)
    if sets:
        return _gaps("Something unmeasured drives", with_verdict(table, BOUNDARY), sets)
    if fit and not outcome.suspects:
        if not fit.model_fits:
            return _MISFIT
        if table["effect_high"].notna().any():
            return f"The model fits: these data show nothing that it lacks. {unseen(table)}"
    return tally(table)


def unseen(table: pd.DataFrame) -> str:
    """How large a hidden input these data would have missed."""
    bounds = table["effect_high"].fillna(1.0)
    tight, loose = bounds[bounds < _ANY_SIZE], list(bounds.index[bounds >= _ANY_SIZE])
    if not len(tight):
        return "But they are too few to tell much: a hidden input of almost any size could go unseen."
    least, most = (percent(bound).lstrip("<") for bound in (tight.min(), tight.max()))
    if least == most:
        size = f"{most} of the rate of change of {_named(list(tight.index))}"
    else:
        size = f"{least} of the rate of change of {tight.idxmin()}, rising to {most} for {tight.idxmax()}"
    rest = f" On {_named(loose)}, one of almost any size could." if loose else ""
    return f"A hidden input could still go unseen, at up to {size}.{rest}"


def tally(table: pd.DataFrame) -> str:
    boundary, interior, undetermined = (with_verdict(table, each) for each in (BOUNDARY, INTERIOR, UNDETERMINED))
    count = len(table)
    if not boundary and not interior:
        return "No verdict: these data cannot tell whether anything unmeasured drives the observed species."
    if not boundary and not undetermined:
        return f"No boundary: {'the' if count == 1 else f'all {count}'} observed species {_is(count)} interior."
    if not boundary:
        return (
            f"No boundary species was found, but one is not ruled out: {len(undetermined)} of the {count} observed "
            f"species {_is(len(undetermined))} undetermined."
        )
    opening = f"{_named(boundary)} {_is(len(boundary))} on the boundary: something unmeasured drives "
    opening += "it." if len(boundary) == 1 else "them."
    others = ((interior, INTERIOR), (undetermined, UNDETERMINED))
    tallies = [f"{len(names)} {_is(len(names))} {verdict}" for names, verdict in others if names]
    if len(tallies) == 2:
        return f"{opening} Of the others, {' and '.join(tallies)}."
    return f"{opening} The other {tallies[0].replace('1 is', 'one is')}." if tallies else opening


def _gaps(opening: str, placed: list[str], sets: list[list[str]]) -> str:
    places = [all_of(placed)] * bool(placed) + [f"at least one of {all_of(members)}" for members in sets]
    caveat = f" These data cannot tell which{' member of each set' * (len(sets) > 1)}." if sets else ""
    return f"{opening} {', and '.join(places)}.{caveat}"


def _named(species: list[str]) -> str:
    return all_of(species) if len(species) <= _MOST_NAMED else f"{len(species)} species"


def _is(count: int) -> str:
    return "is" if count == 1 else "are"
