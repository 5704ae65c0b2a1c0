"""Verdicts in plain words, the same in the terminal, the notes of a model and the report."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sbml_boundary.errors import listing
from sbml_boundary.inference.findings import BOUNDARY, INTERIOR, UNDETERMINED

MEANINGS = {
    BOUNDARY: "something unmeasured drives it",
    INTERIOR: "the measured species account for its rate of change",
    UNDETERMINED: "these data cannot tell",
}
_AUDIT_MEANINGS = MEANINGS | {
    BOUNDARY: "something that the model lacks acts on it",
    INTERIOR: "the model accounts for its rate of change",
}
_NEGLIGIBLE, _ALL = 0.001, 0.995
CLOSE_ODDS = 10  # rivals within these odds of the best are not told apart from it
all_of = partial(listing, most=None, last=" and ")


def with_verdict(table: pd.DataFrame, verdict: str) -> list[str]:
    return list(table.index[table["verdict"] == verdict])


def meanings(is_audit: bool) -> dict[str, str]:
    return _AUDIT_MEANINGS if is_audit else MEANINGS


def describe_verdict(row: Mapping[str, Any], method: str, is_audit: bool, sets: Sequence[Sequence[str]]) -> str:
    """`sets` are the sets of several suspects that the species is in."""
    basis = ", ".join(filter(None, ["audit" if is_audit else f"{method} method", measure(row)]))
    words = f"{row['verdict']}, that is, {meanings(is_audit)[row['verdict']]}; {basis}."
    words += "".join(f" It is a suspect: at least one of {all_of(members)} is on the boundary." for members in sets)
    return f"{words} {explanation(row['verdict'], row['reason'], row['remedy'])}".rstrip()


def measure(row: Mapping[str, Any]) -> str:
    if math.isfinite(row.get("effect", math.nan)):
        return f"effect {effect_with_interval(row)}"
    return f"score {number(row['score'])}" if math.isfinite(row["score"]) else ""


def explanation(verdict: str, reason: str, remedy: str) -> str:
    parts = (("Why" if verdict == UNDETERMINED else "Caveat", reason), ("What would help", remedy))
    return " ".join(f"{label}: {text.rstrip('.')}." for label, text in parts if text)


def explanations(table: pd.DataFrame) -> list[tuple[str, str]]:
    """Each reason and remedy once, with the species that it applies to."""
    species: dict[tuple[str, str, str], list[str]] = {}
    for name, verdict, reason, remedy in table[["verdict", "reason", "remedy"]].itertuples():
        if reason or remedy:
            species.setdefault((verdict, reason, remedy), []).append(name)
    return [(f"{all_of(names)} ({verdict})", explanation(verdict, *why)) for (verdict, *why), names in species.items()]


def effect_with_interval(row: Mapping[str, Any]) -> str:
    if not math.isfinite(row["effect_low"] + row["effect_high"]) or row["effect_high"] < _NEGLIGIBLE:
        return percent(row["effect"])
    if row["effect_low"] > _ALL:
        return ">99%"
    effect, low = (percent(row[key]).replace("<0.1%", "0%") for key in ("effect", "effect_low"))
    return f"{effect} ({low} to {percent(row['effect_high'])})"


def percent(share: float) -> str:
    if 0 <= share < _NEGLIGIBLE:
        return "<0.1%"
    return f"{share:.{0 if share >= 0.0995 else 1}%}" if math.isfinite(share) else "-"


def chance(probability: float) -> str:
    """Never as a certainty, which no model of the noise can give."""
    return ">99%" if probability > 0.99 else "<1%" if probability < 0.01 else f"{probability:.0%}".replace("nan%", "-")


def number(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:.3g}"


def sentence(words: str) -> str:
    return words if words.endswith((".", "?")) else f"{words}."


def grouped(texts: pd.Series) -> dict[str, list[str]]:
    """Each text once, with the species that it applies to."""
    return {text: list(texts.index[texts == text]) for text in texts.unique() if text}


def ranked(table: pd.DataFrame, suspects: Sequence[Sequence[str]] = ()) -> pd.DataFrame:
    """Boundary species first, then other suspects, and interior ones last; within each, the largest effect first."""
    order = table["verdict"].map({BOUNDARY: 0, UNDETERMINED: 2, INTERIOR: 3})
    order[(order > 0) & table.index.isin([name for members in suspects for name in members])] = 1
    size = table["effect" if "effect" in table else "score"]
    return table.iloc[np.lexsort((-size.to_numpy(dtype=float), order.to_numpy()))]


def printable(text: str) -> str:
    """One line, without the control characters that would steer a terminal or break XML."""
    return "".join(character if character.isprintable() else " " for character in text)
