"""A comparison of a user's own models, in words and as a table."""

from __future__ import annotations

import pandas as pd

from sbml_boundary.report.text.terminal import aligned, wrap
from sbml_boundary.report.text.wording import CLOSE_ODDS, all_of, chance

_KEY = (
    "evidence: log10 of the Bayes factor against the first model, so 2 means odds of 100 to 1. It allows for the "
    "number of constants.",
    "probability: among these models only. The best of them may still lack something, which audit tests.",
)


def comparison_answer(table: pd.DataFrame) -> str:
    probability = table["probability"].dropna().sort_values(ascending=False, kind="stable")
    names = [str(name) for name in probability.index[probability * CLOSE_ODDS >= probability.iloc[0]]]
    if len(probability) == 1:
        return f"No comparison: only the fit of {names[0]} converged."
    if len(names) > 1:
        return f"These data cannot separate {all_of(names)}."
    return f"The data favour {names[0]}, with a probability of {chance(probability.iloc[0])}."


def comparison_to_text(table: pd.DataFrame) -> str:
    cells = {
        "model": [str(name) for name in table.index],
        "evidence": ["no fit" if pd.isna(value) else f"{value:z.1f}" for value in table["evidence"]],
        "probability": [chance(value) for value in table["probability"]],
    }
    return "\n\n".join([wrap(comparison_answer(table)), aligned(pd.DataFrame(cells)), "\n".join(map(wrap, _KEY))])
