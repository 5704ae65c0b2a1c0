"""A result as JSON. Format 2 has every key of format 1, and differs in what `effect` means."""

from __future__ import annotations

import json
import math
from typing import Any

import pandas as pd

from sbml_boundary import __version__
from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.text.answer import answer
from sbml_boundary.report.text.hidden_part import memory_table, next_table
from sbml_boundary.report.text.proposals import missing_table

FORMAT = 2


def to_json(outcome: Outcome) -> str:
    fit, completion = outcome.fit, outcome.completion
    sought = outcome.settings.get("proposals", True) and (completion or not outcome.run.has_gap)
    stored = {
        "format": FORMAT,
        "version": __version__,
        "command": outcome.command,
        "answer": answer(outcome),
        "settings": outcome.settings,
        "species": records(outcome.table.reset_index()),
        "suspects": outcome.suspects,
        "fit": fit
        and {"converged": bool(fit.converged), "estimates": records(fit.estimates.rename_axis("name").reset_index())},
        "missing": records(missing_table(outcome)) if sought else None,
        "unexplained": completion and list(completion.unexplained),
        "next_experiment": completion and completion.next_experiment,
        "conservation_laws": outcome.conservation_laws,
        "memory_functions": records(memory_table(outcome.influence).reset_index()),
        "measure_next": records(next_table(outcome.influence).reset_index()),
        "notes": [*outcome.notes, *filter(None, [outcome.why_no_completion])],
    }
    if outcome.recovery:
        from sbml_boundary.report.text.equations import equation_table, reaction_table

        stored["equations"] = records(equation_table(outcome.recovery))
        stored["reactions"] = records(reaction_table(outcome.recovery))
    return json.dumps(stored, indent=2, allow_nan=False)


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [{key: _finite_or_null(value) for key, value in row.items()} for row in table.to_dict("records")]


def _finite_or_null(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value
