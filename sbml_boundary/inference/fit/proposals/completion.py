"""The best mechanism for the suspects, with its rivals, its fitted values and the experiment to do next."""

from __future__ import annotations

from collections.abc import Sequence

from sbml_boundary.inference.fit.linearised import Linearised
from sbml_boundary.inference.fit.problem.unknowns import CONSTANT, START
from sbml_boundary.inference.fit.proposals.candidate import Candidate
from sbml_boundary.inference.fit.proposals.contest import contest
from sbml_boundary.inference.fit.proposals.next_experiment import what_to_dose, what_to_measure
from sbml_boundary.inference.fit.proposals.pieces import in_words, pieces_of
from sbml_boundary.inference.fit.selection import Selection
from sbml_boundary.inference.fit_findings import Completion

# Of merit. Mechanisms are many and their fits imperfect, so a rival counts as excluded only far behind.
_RIVALS_WITHIN = 7.0
_AS_WELL = 3.0
_MOST_RIVALS = 3


def complete(selection: Selection, sets: Sequence[tuple[int, ...]], alone: Linearised | None) -> Completion:
    """`alone` is the best fit with no input, if there is one."""
    names, base = selection.best.problem.kinetics.state, Candidate.nothing_added(selection.best)
    unaided = Candidate.nothing_added(alone or selection.best)
    targets = list(dict.fromkeys(names[host] for each in sets for host in each))
    widest = max(sets, key=len, default=())
    advice = what_to_measure(selection, widest) if len(widest) > 1 else ""
    entries = [
        each for each in (contest(base, targets) if sets else ()) if each.aided.standing > base.standing - _AS_WELL
    ]
    if not entries:
        return Completion((), _values(unaided), tuple(targets), advice)

    best = entries[0]
    rivals: dict[str, Candidate] = {}
    for entry in entries:
        if entry.merit > best.merit - _RIVALS_WITHIN:
            rivals.setdefault("; ".join(sorted(words for _, words in in_words(entry.pure.mechanism))), entry.pure)
    others = dict(list(rivals.items())[1 : _MOST_RIVALS + 1])
    pieces = pieces_of(best.pure, tuple(others))
    if not advice:
        factors = (name for each in best.pure.mechanism.reactions for name in each.factors if name in names)
        purpose = "to tell the proposal from its rivals" if others else "to put the proposal to the test"
        advice = what_to_dose(
            best.pure, [*others.values()] or [unaided], list(dict.fromkeys([*factors, *targets])), purpose
        )
    unexplained = tuple(names[host] for host in best.aided.inputs if names[host] in targets)
    return Completion(pieces, _values(best.pure), unexplained, advice)


def _values(candidate: Candidate) -> dict[str, float]:
    """Tables' starts and scales describe the experiments; of those, the model gets only the usual start."""
    problem, spelled, values = candidate.fit.problem, candidate.spelled, candidate.values
    kinds = (CONSTANT,) if problem.data.parameters is None else (CONSTANT, START)
    found = {each.name: values[each.name] for each in problem.unknowns.each if each.kind in kinds}
    hidden = {form: values[start] for name, start in spelled.starts.items() for form in spelled.chain(name)}
    return found | candidate.usual_starts | hidden
