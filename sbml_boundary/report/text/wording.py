"""Verdicts in plain words, the same in the terminal, the notes of a model and the report."""

from __future__ import annotations

import math
from collections.abc import Mapping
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
_NEGLIGIBLE = 0.001
_MOST_NAMED = 10
all_of = partial(listing, most=None, last=" and ")


def with_verdict(table: pd.DataFrame, verdict: str) -> list[str]:
    return list(table.index[table["verdict"] == verdict])


def answer(table: pd.DataFrame) -> str:
    """The result in a sentence or two."""
    boundary, interior, undetermined = (with_verdict(table, verdict) for verdict in MEANINGS)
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
    named = all_of(boundary) if len(boundary) <= _MOST_NAMED else f"{len(boundary)} species"
    opening = f"{named} {_is(len(boundary))} on the boundary: something unmeasured drives "
    opening += "it." if len(boundary) == 1 else "them."
    others = ((interior, INTERIOR), (undetermined, UNDETERMINED))
    tallies = [f"{len(names)} {_is(len(names))} {verdict}" for names, verdict in others if names]
    if len(tallies) == 2:
        return f"{opening} Of the others, {' and '.join(tallies)}."
    return f"{opening} The other {tallies[0].replace('1 is', 'one is')}." if tallies else opening


def describe_verdict(row: Mapping[str, Any], method: str) -> str:
    basis = ", ".join(filter(None, [f"{method} method", measure(row)]))
    words = f"{row['verdict']}, that is, {MEANINGS[row['verdict']]}; {basis}."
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
    effect, low = (percent(row[key]).replace("<0.1%", "0%") for key in ("effect", "effect_low"))
    return f"{effect} ({low} to {percent(row['effect_high'])})"


def percent(share: float) -> str:
    if 0 <= share < _NEGLIGIBLE:
        return "<0.1%"
    return f"{share:.{0 if share >= 0.0995 else 1}%}" if math.isfinite(share) else "-"


def number(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:.3g}"


def _is(count: int) -> str:
    return "is" if count == 1 else "are"


def ranked(table: pd.DataFrame) -> pd.DataFrame:
    """Boundary species first and interior ones last; within each verdict, the largest effect first."""
    order = table["verdict"].map({BOUNDARY: 0, UNDETERMINED: 1, INTERIOR: 2})
    size = table["effect" if "effect" in table else "score"]
    return table.iloc[np.lexsort((-size.to_numpy(dtype=float), order.to_numpy()))]


def printable(text: str) -> str:
    """One line, without the control characters that would steer a terminal or break XML."""
    return "".join(character if character.isprintable() else " " for character in text)
