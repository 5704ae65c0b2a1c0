"""Format 1 of a result as JSON."""

from __future__ import annotations

import json
import math
from typing import Any

from sbml_boundary import __version__
from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.wording import answer

FORMAT = 1


def to_json(outcome: Outcome) -> str:
    species = [
        {"id": name} | {key: _finite_or_null(value) for key, value in row.items()}
        for name, row in outcome.table.to_dict("index").items()
    ]
    stored = {
        "format": FORMAT,
        "version": __version__,
        "answer": answer(outcome.table),
        "settings": outcome.settings,
        "species": species,
        "conservation_laws": outcome.conservation_laws,
        "notes": outcome.notes,
    }
    return json.dumps(stored, indent=2, allow_nan=False)


def _finite_or_null(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value
