"""The table of verdicts and the settings as cells of text, for the terminal and for HTML alike."""

from __future__ import annotations

from typing import Any

import pandas as pd

from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.text.wording import effect_with_interval, number, ranked

NUMERIC_HEADINGS = {"p-value", "score", "alpha", "beta", "hidden share", "amplitude", "time scale"}
_PARTNERS_SHOWN = 3


def verdict_cells(outcome: Outcome) -> pd.DataFrame:
    table = ranked(outcome.table)
    cells = pd.DataFrame({"species": table.index}, index=table.index)
    if "name" in table and (table["name"] != table.index).any():
        cells["name"] = table["name"]
    cells["verdict"] = table["verdict"]
    if "effect" in table:
        cells["effect (interval)"] = [effect_with_interval(row) for row in table.to_dict("records")]
        cells["p-value"] = table["p_value"].map(_p_value)
    else:
        for column in ("score", "alpha", "beta"):
            cells[column] = table[column].map(number)
    if "structure" in table:
        cells["rate laws say"] = list(map(_structure, table["structure"], table["hidden_partners"]))
    return cells


def key_to_cells(outcome: Outcome) -> list[str]:
    table = outcome.table
    if "effect" in table:
        lines = [
            "effect: the share of a species' rate of change that is due to something unmeasured.",
            "p-value: for any effect at all, however small; the effect's interval decides the verdict.",
        ]
    else:
        lines = [f"score: above {number(value)} is boundary." for value in table["threshold"].dropna()[:1]]
    if "structure" in table:
        lines.append("rate laws say: the answer that the model's structure gives, for comparison only.")
    return lines


def data_size(outcome: Outcome) -> str:
    count = len(outcome.experiments)
    kind = "simulated experiment" if "integrator" in outcome.settings else "experiment"
    return f"{count:,} {kind}{'s' * (count != 1)}, {outcome.time_points:,} time points"


def setting_cells(outcome: Outcome) -> dict[str, str]:
    """By the name of the flag. Those that were not used are left out."""
    return {
        key.replace("_", "-"): _setting(value)
        for key, value in outcome.settings.items()
        if value is not None and value is not False
    }


def _setting(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key}={meaning}" for key, meaning in value.items())
    if isinstance(value, list):
        return ", ".join(map(_setting, value))
    return "yes" if value is True else f"{value:.15g}" if isinstance(value, float) else str(value)


def _p_value(value: float) -> str:
    return "<1e-9" if value < 1e-9 else "-" if pd.isna(value) else f"{value:.2g}"


def _structure(role: str, partners: list[str]) -> str:
    more = len(partners) - _PARTNERS_SHOWN
    named = ", ".join(partners[:_PARTNERS_SHOWN]) + (f" and {more} more" if more > 0 else "")
    return {"driven": f"driven by {named}", "feeds": f"only feeds {named}", "neither": "no hidden partner"}.get(
        role, "-"
    )
