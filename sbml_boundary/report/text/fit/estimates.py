"""Fitted values as cells of text, and what the fit put down to scatter."""

import math
from collections.abc import Iterable

import pandas as pd

from sbml_boundary.errors import listing
from sbml_boundary.inference.fit_findings import Fit, Scatter
from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.text.wording import number, percent

PROPOSED, CONSTANT = "proposed", "constant"
SCATTER_TITLE = "Put down to scatter, and not to a gap in the model"
_MOST_LINES_OF_OUTLIERS = 5


def given_model_name(outcome: Outcome) -> str:
    """The model that `Fit.estimates` belong to."""
    return "the model as given" + ", fitted with the suspects' hidden inputs" * bool(outcome.suspects)


def constants_of(estimates: pd.DataFrame) -> pd.DataFrame:
    """The proposed ones first, without starts, scales and noise."""
    return pd.concat([estimates[estimates["kind"] == kind] for kind in (PROPOSED, CONSTANT)])


def estimate_cells(estimates: pd.DataFrame, with_kind: bool = True) -> pd.DataFrame:
    rows = estimates.to_dict("records")
    cells = {
        "name": [str(name) for name in estimates.index],
        "kind": [row["kind"] for row in rows] if with_kind else [],
        "given": ["new" if row["kind"] == PROPOSED else number(row["given"]) for row in rows],
        "estimate": [number(row["estimate"]) for row in rows],
        "95% interval": [interval(row["low"], row["high"]) for row in rows],
        "unit": [row["unit"] for row in rows],
        "identifiable": [row["identifiable"] for row in rows],
    }
    return pd.DataFrame({heading: column for heading, column in cells.items() if any(column)})


def interval(low: float, high: float) -> str:
    if math.isfinite(low) and math.isfinite(high):
        return f"{number(low)} to {number(high)}"
    return f"above {number(low)}" if math.isfinite(low) else f"below {number(high)}" if math.isfinite(high) else "-"


def proposed_constants(estimates: pd.DataFrame) -> list[str]:
    """Such as `k = 0.25 (0.2 to 0.31) 1/min`."""
    lines = []
    for name, row in estimates[estimates["kind"] == PROPOSED].iterrows():
        caveat = {"yes": "", "no": ", not identifiable"}.get(
            row["identifiable"], f", identifiable {row['identifiable']}"
        )
        value = f"{number(row['estimate'])} ({interval(row['low'], row['high'])}) {row['unit']}".rstrip()
        lines.append(f"{name} = {value}{caveat}")
    return lines


def scatter_lines(scatter: Iterable[Scatter]) -> list[str]:
    """Among thousands of readings some always are outliers, so those of many quantities share a line."""
    others = list(scatter)
    outliers = sorted((each for each in others if each.cause == "outliers"), key=lambda each: -each.size)
    if len(outliers) > _MOST_LINES_OF_OUTLIERS:
        names, count = (
            listing((each.of for each in outliers), _MOST_LINES_OF_OUTLIERS),
            sum(each.size for each in outliers),
        )
        others = [*(each for each in others if each not in outliers), Scatter("outliers", names, count)]
    return [_scatter(each) for each in others]


def _scatter(scatter: Scatter) -> str:
    size, name = percent(scatter.size), scatter.of
    if scatter.cause == "outliers":
        count = round(scatter.size)
        readings = f"{count:,} readings of {name} were taken as outliers"
        return f"{readings if count != 1 else f'One reading of {name} was taken as an outlier'}."
    return {
        "variation": f"{name} varies by {size} between experiments.",
        "drift": f"The readings of {name} drift by {size} within an experiment.",
        "gain": f"The scale of the readings of {name} differs by {size} between experiments.",
    }[scatter.cause]


def starts_line(fit: Fit | None) -> str:
    """How far the best fit can be trusted to be the best."""
    if fit is None or not fit.converged:
        return ""
    agreed, tried = map(int, fit.starts)
    if tried == 1:
        return "The fit was made from one starting guess."
    words = f"{agreed} of {tried} starting guesses led to the best fit."
    return words + " A better fit may exist; better constants in the model would help to find it." * (agreed == 1)
