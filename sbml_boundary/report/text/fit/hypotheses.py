"""The rival accounts of the data: as a table for programs, and in words."""

from collections.abc import Sequence
from itertools import islice

import pandas as pd

from sbml_boundary.inference.fit_findings import Hypothesis
from sbml_boundary.report.text.fit.schemes import reaction_lines, schemes
from sbml_boundary.report.text.wording import CLOSE_ODDS, all_of, chance, sentence

NONE, UNKNOWN = "none", "unknown"
HYPOTHESES_TITLE = "Hypotheses, the most probable first (to be tested)"
MOST_SHOWN = 3
_COLUMNS = ["probability", "kind", "mechanism", "partners", "description", "reactions", "regulators", "origin"]
_NO_MECHANISM = "a description of the data, not a mechanism"
_WORTH_SHOWING = 0.01
_MOST_NAMED = 6
_CLOSE_TO_UNKNOWN = 3  # an unknown cause keeps a share of any mechanism's probability, whatever the data


def hypotheses_table(hypotheses: Sequence[Hypothesis]) -> pd.DataFrame:
    rows = [
        (each.probability, each.kind, each.mechanism, list(each.partners), description(each))
        + ([scheme for piece in each.pieces for scheme in schemes(piece)], list(each.regulators), each.origin)
        for each in hypotheses
    ]
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"probability": float})


def description(hypothesis: Hypothesis) -> str:
    if hypothesis.kind == UNKNOWN and hypothesis.pieces:
        return f"{hypothesis.words.rstrip('.')} (its reactions are {_NO_MECHANISM})"
    return hypothesis.words


def headline(hypothesis: Hypothesis) -> str:
    """A species' name keeps its letter case at the start of the sentence."""
    words = description(hypothesis)
    first = words.partition(" ")[0]
    names = {*hypothesis.partners, *hypothesis.values}
    is_plain = first.isalpha() and first.islower() and first not in names
    return sentence(words[0].upper() + words[1:] if is_plain else words)


def title(row: int, hypothesis: Hypothesis) -> str:
    return f"Hypothesis {row} ({chance(hypothesis.probability)}): {headline(hypothesis)}"


def leading(hypotheses: Sequence[Hypothesis]) -> list[int]:
    """The rows that the terminal lists: the first, those of the next two that have a chance, and its close rivals."""
    count = sum(each.probability >= _WORTH_SHOWING for each in hypotheses[:MOST_SHOWN])
    return list(range(min(max(count, 1, *(row + 1 for row in close_rivals(hypotheses))), _MOST_NAMED)))


def twin_of(hypotheses: Sequence[Hypothesis], row: int) -> int | None:
    """An unknown cause is described by the best mechanism that was found. This is the row which has that mechanism."""
    if hypotheses[row].kind != UNKNOWN or not hypotheses[row].pieces:
        return None
    lines = [[line for piece in each.pieces for line in reaction_lines(piece)] for each in hypotheses]
    return next((k for k, each in enumerate(lines) if k != row and each == lines[row]), None)


def pictured(hypotheses: Sequence[Hypothesis]) -> list[int]:
    """The first few rows, without an unknown cause whose picture would be that of a more probable row."""
    rows = (row for row in range(len(hypotheses)) if (twin := twin_of(hypotheses, row)) is None or twin > row)
    return list(islice(rows, MOST_SHOWN))


def the_rest(hypotheses: Sequence[Hypothesis], shown: int) -> str:
    """The probability that the first `shown` leave over, with that of the model as given and of an unknown cause."""
    rest = hypotheses[shown:]
    labels = {NONE: "the model as given", UNKNOWN: "a cause that no mechanism explains"}
    shares = [
        f"{label}, {chance(sum(found))}"
        for kind, label in labels.items()
        if (found := [each.probability for each in rest if each.kind == kind])
    ]
    if others := [each.probability for each in rest if each.kind not in labels]:
        count = f"{len(others):,} other mechanisms together" if len(others) > 1 else "one other mechanism"
        shares.insert(0, f"{count}, {chance(sum(others))}")
    return f"The rest: {'; '.join(shares)}." if shares else ""


def close_rivals(hypotheses: Sequence[Hypothesis]) -> list[int]:
    """The rows that the data cannot tell from the first, with the first; empty if it stands alone."""
    odds = [_CLOSE_TO_UNKNOWN if each.kind == UNKNOWN else CLOSE_ODDS for each in hypotheses]
    rows = [row for row, each in enumerate(hypotheses) if each.probability * odds[row] >= hypotheses[0].probability]
    return rows if len(rows) > 1 else []


def inseparable(hypotheses: Sequence[Hypothesis]) -> str:
    if not (rows := close_rivals(hypotheses)):
        return ""
    named = all_of(map(str, rows)) if len(rows) < 4 or rows[-1] >= len(rows) else f"0 to {rows[-1]}"
    return f"These data cannot separate hypotheses {named}: the odds between them are under {CLOSE_ODDS} to 1."


def chance_of_no_gap(hypotheses: Sequence[Hypothesis]) -> float:
    return sum(each.probability for each in hypotheses if each.kind == NONE)


def has_own_curves(hypothesis: Hypothesis) -> bool:
    """False where its fit is that of a free input, which no written model holds."""
    return hypothesis.kind != UNKNOWN or bool(hypothesis.pieces)


def model_name(row: int, hypothesis: Hypothesis) -> str:
    return "the model as given" if hypothesis.kind == NONE else f"the model with hypothesis {row}"


def what_was_added(hypothesis: Hypothesis) -> str:
    if not hypothesis.pieces:
        why = "No mechanism explains the gap, so nothing" if hypothesis.kind == UNKNOWN else "Nothing"
        return f"{why} was added: the completed model is the given one, with fitted values."
    words = "; ".join(piece.words.rstrip(".") for piece in hypothesis.pieces)
    if hypothesis.kind == UNKNOWN:
        return f"What was added to the completed model is {_NO_MECHANISM}: {words}."
    return f"The completed model has a hypothesis of probability {chance(hypothesis.probability)}: {words}."
