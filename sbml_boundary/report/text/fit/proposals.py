"""The pieces that are proposed to be missing from a model. These are hypotheses, and every output says so."""

import math

import pandas as pd

from sbml_boundary.inference.fit_findings import Piece
from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.text.fit.hypotheses import UNKNOWN, twin_of
from sbml_boundary.report.text.fit.schemes import rate_laws, reaction_lines, schemes
from sbml_boundary.report.text.wording import all_of, sentence

PROPOSALS_TITLE = "What may be missing (hypotheses, to be tested)"
_COLUMNS = [
    "kind",
    "partners",
    "mechanism",
    "description",
    "reactions",
    "rate_laws",
    "time_scale",
    "evidence",
    "rivals",
    "regulators",
]
_OVERWHELMING = 6  # log10 odds; larger figures promise more than any model of the noise can keep


def missing_table(outcome: Outcome) -> pd.DataFrame:
    constants = _constants(outcome)
    is_mechanism = not outcome.hypotheses or outcome.hypotheses[0].kind != UNKNOWN
    label = "" if is_mechanism else " (a description of the data, not a mechanism)"
    rows = [
        (each.kind, list(each.partners), each.mechanism, each.words + label, schemes(each), rate_laws(each, constants))
        + (each.time_scale, each.evidence, list(each.rivals), list(each.regulators))
        for each in outcome.pieces
    ]
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"time_scale": float, "evidence": float})


def facts(piece: Piece, outcome: Outcome) -> list[str]:
    """What is known of a piece, a line each. A hypothesis has a probability, which takes the place of the odds."""
    lines = reaction_lines(piece)
    if math.isfinite(piece.time_scale):
        span = f"{float(f'{piece.time_scale:.2g}'):g} {outcome.run.study.time_unit or 'units of time'}"
        lines.append(f"{'Lifetime' if piece.kind == 'species' else 'Time scale'}: about {span}")
    if not outcome.hypotheses and not math.isnan(piece.evidence):
        odds = "over a million" if piece.evidence > _OVERWHELMING else f"about {float(f'{10**piece.evidence:.1g}'):,g}"
        lines.append(f"Evidence: odds of {odds} to 1 against the model without it")
    if not outcome.hypotheses:
        lines += [f"Not excluded instead: {rival}" for rival in piece.rivals]
    return lines


def facts_of(row: int, outcome: Outcome) -> list[str]:
    if (twin := twin_of(outcome.hypotheses, row)) is not None:
        return [f"The reactions are those of hypothesis {twin}"]
    return [fact for piece in outcome.hypotheses[row].pieces for fact in facts(piece, outcome)]


def perhaps(piece: Piece) -> str:
    return sentence(f"Perhaps {piece.words}")


def shortfalls(outcome: Outcome) -> list[str]:
    """What the search left unexplained, or did not try."""
    completion = outcome.completion
    if completion is None:
        return [f"No mechanism could be proposed. {outcome.why_no_completion}"] * bool(outcome.why_no_completion)
    names = all_of(completion.unexplained)
    if completion.pieces:
        left = f"Even with hypothesis 0, the input on {names} stays unexplained."
    else:
        left = f"No mechanism that was tried explains the input on {names}."
    return [left] * bool(names) + list(completion.notes)


def _constants(outcome: Outcome) -> dict[str, float]:
    """The fitted values hold the species' starts too, which must stay names."""
    values, network = outcome.hypotheses[0].values if outcome.hypotheses else {}, outcome.run.study.network
    changing = {name for each in outcome.pieces for name in each.species}.union(
        network.kinetics.variables if network else (), network.species if network else ()
    )
    return {name: value for name, value in values.items() if name not in changing}
