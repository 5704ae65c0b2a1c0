"""A result as JSON. Format 2 has every key of format 1, and differs in what `effect` means."""

import json
import math
from dataclasses import asdict
from typing import Any

import pandas as pd

from sbml_boundary import __version__
from sbml_boundary.inference.fit_findings import Fit, Scatter
from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.text.answer import answer
from sbml_boundary.report.text.fit.comparison import comparison_answer
from sbml_boundary.report.text.fit.consensus import consensus_table
from sbml_boundary.report.text.fit.hypotheses import MOST_SHOWN, hypotheses_table
from sbml_boundary.report.text.fit.proposals import missing_table
from sbml_boundary.report.text.hidden_part import memory_table, next_table
from sbml_boundary.report.text.methods import methods_paragraph

FORMAT = 2


def to_json(outcome: Outcome) -> str:
    fit, completion = outcome.fit, outcome.completion
    sought = outcome.settings.get("proposals", True) and (completion or not outcome.run.has_hypotheses)
    stored = {
        "format": FORMAT,
        "version": __version__,
        "command": outcome.command,
        "answer": answer(outcome),
        "hypotheses": completion and _hypotheses(outcome),
        "consensus": completion and records(consensus_table(completion.consensus)),
        "settings": outcome.settings,
        "species": records(outcome.table.reset_index()),
        "suspects": outcome.suspects,
        "fit": fit and _fit(fit),
        "missing": records(missing_table(outcome)) if sought else None,
        "unexplained": completion and list(completion.unexplained),
        "next_experiment": completion and completion.next_experiment,
        "conservation_laws": outcome.conservation_laws,
        "memory_functions": records(memory_table(outcome.influence).reset_index()),
        "measure_next": records(next_table(outcome.influence).reset_index()),
        "notes": [*outcome.notes, *(completion.notes if completion else filter(None, [outcome.why_no_completion]))],
        "methods": methods_paragraph(outcome),
    }
    if outcome.recovery:
        from sbml_boundary.report.text.equations import equation_table, reaction_table

        stored["equations"] = records(equation_table(outcome.recovery))
        stored["reactions"] = records(reaction_table(outcome.recovery))
    return json.dumps(stored, indent=2, allow_nan=False)


def comparison_to_json(table: pd.DataFrame) -> str:
    stored = {
        "format": FORMAT,
        "version": __version__,
        "command": "compare",
        "answer": comparison_answer(table),
        "models": records(table.reset_index()),
    }
    estimates = {str(name): _estimates(each) for name, each in table.attrs["estimates"].items()}
    return json.dumps(stored | table.attrs | {"estimates": estimates}, indent=2, allow_nan=False)


def _fit(fit: Fit) -> dict[str, Any]:
    return {
        "converged": bool(fit.converged),
        "estimates": _estimates(fit.estimates()),
        "scatter": _scatter(fit.scatter),
        "held": list(fit.held),
        "starts": dict(zip(("agreed", "tried"), map(int, fit.starts), strict=True)),
    }


def _hypotheses(outcome: Outcome) -> list[dict[str, Any]]:
    """Intervals take time, so only the first few have their details."""
    rows = zip(records(hypotheses_table(outcome.hypotheses)), outcome.hypotheses, strict=True)
    return [
        row | {"estimates": _estimates(each.estimates()), "scatter": _scatter(each.scatter())}
        if position < MOST_SHOWN
        else row | {"estimates": None, "scatter": None}
        for position, (row, each) in enumerate(rows)
    ]


def _scatter(scatter: tuple[Scatter, ...]) -> list[dict[str, Any]]:
    return [asdict(each) | {"size": _finite_or_null(float(each.size))} for each in scatter]


def _estimates(estimates: pd.DataFrame) -> list[dict[str, Any]]:
    return records(estimates.rename_axis("name").reset_index())


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [{key: _finite_or_null(value) for key, value in row.items()} for row in table.to_dict("records")]


def _finite_or_null(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value
