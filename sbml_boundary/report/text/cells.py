"""The table of verdicts and the settings as cells of text, for the terminal and for HTML alike."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from sbml_boundary.errors import listing
from sbml_boundary.inference.findings import BOUNDARY
from sbml_boundary.network.analysis.structure import DRIVEN, NEITHER
from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.text.wording import effect_with_interval, number, ranked

NUMERIC_HEADINGS = {
    "p-value",
    "score",
    "alpha",
    "beta",
    "hidden share",
    "amplitude",
    "time scale",
    "evidence",
    "probability",
    "log likelihood",
    "AIC",
    "BIC",
}


def verdict_cells(outcome: Outcome, most_partners: int | None = None) -> pd.DataFrame:
    table = ranked(outcome.table, outcome.suspects)
    cells = pd.DataFrame({"species": table.index}, index=table.index)
    if "name" in table and (table["name"] != table.index).any():
        cells["name"] = table["name"]
    cells["verdict"] = table["verdict"]
    if sets := [members for members in outcome.suspects if len(members) > 1]:
        cells["suspect"] = [
            ", ".join(f"set {k}" for k, members in enumerate(sets, 1) if name in members) for name in table.index
        ]
    if "effect" in table:
        cells["effect (interval)"] = [effect_with_interval(row) for row in table.to_dict("records")]
        if table["p_value"].notna().any():
            cells["p-value"] = table["p_value"].map(_p_value)
    else:
        for column in ("score", "alpha", "beta"):
            cells[column] = table[column].map(number)
    if "measured" in table:
        cells["measured"] = [
            "yes" if measured else "in a sum or ratio" if name in outcome.read_with_others else "no"
            for name, measured in table["measured"].items()
        ]
    if _shows_structure(outcome):
        cells["rate laws say"] = [_structure(row, most_partners) for row in table.to_dict("records")]
    return cells


def key_to_cells(outcome: Outcome) -> list[str]:
    table = outcome.table
    if "effect" in table:
        cause = "something that the model lacks" if outcome.is_audit else "something unmeasured"
        lines = [f"effect: the share of a species' rate of change that is due to {cause}."]
        if table["p_value"].notna().any():
            decides = "" if outcome.fit else "; the effect's interval decides the verdict"
            lines.append(f"p-value: for any effect at all, however small{decides}.")
    else:
        lines = [f"score: above {number(value)} is boundary." for value in table["threshold"].dropna()[:1]]
    if any(len(members) > 1 for members in outcome.suspects):
        lines.append("suspect: at least one species of each set is on the boundary.")
    if _shows_structure(outcome):
        lines.append("rate laws say: the answer that the model's structure gives, for comparison only.")
    return lines


def data_size(outcome: Outcome) -> str:
    study = outcome.run.study
    if study.measurements is not None:
        count, size = len(study.measurements.experiments), f"{len(study.measurements.value):,} readings"
    else:
        count, size = study.trajectories.experiment_count, f"{len(study.trajectories.time):,} time points"
    return f"{count:,} {'simulated ' * study.is_simulated}experiment{'s' * (count != 1)}, {size}"


def setting_cells(outcome: Outcome) -> dict[str, str]:
    """By the name of the flag. Those that were not used are left out."""
    return {
        key.replace("_", "-"): _knowledge(value) if key in ("fixed", "ranges", "varies") else _setting(value)
        for key, value in outcome.settings.items()
        if value is not None and value is not False
    } | ({"no-proposals": "yes"} if outcome.settings.get("proposals") is False else {})


def _knowledge(value: list[str] | dict[str, list[float | None]]) -> str:
    """As its flag takes it."""
    if isinstance(value, dict):
        value = [f"{name}={':'.join('' if end is None else _setting(end) for end in value[name])}" for name in value]
    return ",".join(value) or "''"


def _setting(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key}={meaning}" for key, meaning in value.items())
    if isinstance(value, list):
        return ", ".join(map(_setting, value))
    return "yes" if value is True else f"{value:.15g}" if isinstance(value, float) else str(value)


def _p_value(value: float) -> str:
    return "<1e-9" if value < 1e-9 else "-" if pd.isna(value) else f"{value:.2g}"


def _shows_structure(outcome: Outcome) -> bool:
    """A model of the measured species alone has no hidden partner to name, whatever the verdict."""
    return "structure" in outcome.table and (outcome.table["structure"] != NEITHER).any()


def _structure(row: Mapping[str, Any], most: int | None) -> str:
    if row["structure"] == NEITHER:
        return "nothing: the model lacks its driver" if row["verdict"] == BOUNDARY else "no hidden partner"
    return f"{'driven by' if row['structure'] == DRIVEN else 'only feeds'} {listing(row['hidden_partners'], most)}"
