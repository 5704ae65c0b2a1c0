"""What is proposed to be missing from a model. These are hypotheses, and every output says so."""

from __future__ import annotations

import math

import pandas as pd

from sbml_boundary.inference.fit_findings import Piece, ProposedReaction
from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.text.cells import time_unit
from sbml_boundary.report.text.formulas import formula
from sbml_boundary.report.text.wording import all_of, sentence

PROPOSALS_TITLE = "What may be missing (hypotheses, to be tested)"
RIVALS_TITLE = "The data do not exclude that, instead"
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
]
_FEW_PIECES = 3
_OVERWHELMING = 6  # log10 odds; larger figures promise more than any model of the noise can keep


def missing_table(outcome: Outcome) -> pd.DataFrame:
    rows = [
        (each.kind, list(each.partners), each.mechanism, each.words, list(map(scheme, each.reactions)))
        + (_rate_laws(each, outcome), each.time_scale, each.evidence, list(each.rivals))
        for each in outcome.pieces
    ]
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"time_scale": float, "evidence": float})


def scheme(reaction: ProposedReaction) -> str:
    """Such as `nuclear -> 2 STAT`."""

    def side(sign: int) -> str:
        counts = {name: sign * change for name, change in reaction.changes.items() if sign * change > 0}
        return " + ".join(name if count == 1 else f"{count:.3g} {name}" for name, count in counts.items())

    return f"{side(-1) or '(source)'} -> {side(1) or '(sink)'}"


def facts(piece: Piece, outcome: Outcome) -> list[str]:
    """What is known of a piece, a line each."""
    laws = zip(piece.reactions, _rate_laws(piece, outcome), strict=True)
    lines = [f"{scheme(reaction)}, at the rate {law}" for reaction, law in laws]
    if math.isfinite(piece.time_scale):
        span = f"{float(f'{piece.time_scale:.2g}'):g} {time_unit(outcome) or 'units of time'}"
        lines.append(f"{'Lifetime' if piece.kind == 'species' else 'Time scale'}: about {span}")
    if not math.isnan(piece.evidence):
        odds = "over a million" if piece.evidence > _OVERWHELMING else f"about {float(f'{10**piece.evidence:.1g}'):,g}"
        lines.append(f"Evidence: odds of {odds} to 1 against the model without it")
    return lines


def rivals(outcome: Outcome) -> list[str]:
    """They stand against the pieces as a whole."""
    return list(dict.fromkeys(rival for piece in outcome.pieces for rival in piece.rivals))


def hypothesis(piece: Piece) -> str:
    return sentence(f"Perhaps {piece.words}")


def shortfall(outcome: Outcome) -> str:
    """What the proposals leave unexplained, or explain only by their number."""
    completion = outcome.completion
    if completion is None:
        return outcome.why_no_completion and f"No mechanism could be proposed. {outcome.why_no_completion}"
    if completion.pieces:
        patchwork = "So many pieces can mimic almost any input. They may stand in for one thing that was not tried."
        left = f"Even so, the input on {all_of(completion.unexplained)} stays unexplained."
        return " ".join([left] * bool(completion.unexplained) + [patchwork] * (len(completion.pieces) > _FEW_PIECES))
    if outcome.suspects:
        names = completion.unexplained or [name for members in outcome.suspects for name in members]
        return f"No mechanism that was tried explains the input on {all_of(names)}."
    return ""


def _rate_laws(piece: Piece, outcome: Outcome) -> list[str]:
    """The fitted values hold the species' starts too, which must stay names."""
    values, network = outcome.completion.values if outcome.completion else {}, outcome.run.study.network
    changing = {name for each in outcome.pieces for name in each.species}.union(
        network.kinetics.variables if network else (), network.species if network else ()
    )
    constants = {name: value for name, value in values.items() if name not in changing}
    return [formula(reaction.rate, constants) for reaction in piece.reactions]
