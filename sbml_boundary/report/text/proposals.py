"""What is proposed to be missing from a model. These are hypotheses, and every output says so."""

from __future__ import annotations

import math
from collections.abc import Sequence

import pandas as pd

from sbml_boundary.inference.fit_findings import Piece, ProposedReaction
from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.text.wording import all_of, sentence

PROPOSALS_TITLE = "What may be missing (hypotheses, to be tested)"
_COLUMNS = ["kind", "partners", "mechanism", "description", "reactions", "time_scale", "evidence", "rivals"]
_OVERWHELMING = 6  # log10 odds; larger figures promise more than any model of the noise can keep


def missing_table(pieces: Sequence[Piece]) -> pd.DataFrame:
    rows = [
        (each.kind, list(each.partners), each.mechanism, each.words, list(map(scheme, each.reactions)))
        + (each.time_scale, each.evidence, list(each.rivals))
        for each in pieces
    ]
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"time_scale": float, "evidence": float})


def scheme(reaction: ProposedReaction) -> str:
    """Such as `nuclear -> 2 STAT`."""

    def side(sign: int) -> str:
        counts = {name: sign * change for name, change in reaction.changes.items() if sign * change > 0}
        return " + ".join(name if count == 1 else f"{count:.3g} {name}" for name, count in counts.items())

    return f"{side(-1) or '(source)'} -> {side(1) or '(sink)'}"


def facts(piece: Piece, time_unit: str) -> dict[str, str]:
    """What is known of a piece, by heading."""
    span = f"about {piece.time_scale:.2g} {time_unit or 'units of time'}" if math.isfinite(piece.time_scale) else ""
    known = {
        "Reactions": "; ".join(map(scheme, piece.reactions)),
        "Lifetime" if piece.kind == "species" else "Time scale": span,
        "Evidence": _odds(piece.evidence),
        "Not excluded": "; ".join(piece.rivals),
    }
    return {heading: words for heading, words in known.items() if words}


def hypothesis(piece: Piece) -> str:
    return sentence(f"Perhaps {piece.words}")


def shortfall(outcome: Outcome) -> str:
    """What the proposals leave unexplained."""
    completion = outcome.completion
    if completion is None:
        return outcome.why_no_completion and f"No mechanism could be proposed. {outcome.why_no_completion}"
    if completion.pieces and completion.unexplained:
        return f"Even so, the input on {all_of(completion.unexplained)} stays unexplained."
    if not completion.pieces and outcome.suspects:
        names = completion.unexplained or [name for members in outcome.suspects for name in members]
        return f"No mechanism that was tried explains the input on {all_of(names)}."
    return ""


def _odds(evidence: float) -> str:
    if math.isnan(evidence):
        return ""
    odds = "over a million" if evidence > _OVERWHELMING else f"about {float(f'{10**evidence:.1g}'):,g}"
    return f"odds of {odds} to 1 against the model without it"
