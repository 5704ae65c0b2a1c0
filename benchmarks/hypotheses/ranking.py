"""Holds the hypotheses of `audit` against a known answer."""

import sys
import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

import sbml_boundary as sb

SURE, LISTED = 0.8, 10
COUNTS = ["noticed", "placed", "first", "in three", "listed", "regulator", "sure and right", "sure and wrong"]


@dataclass(frozen=True)
class Answer:
    acts_on: Sequence[str]
    mechanisms: Sequence[str]
    regulators: Sequence[str]

    def places(self, hypothesis: Any) -> bool:
        return not {*self.acts_on}.isdisjoint(hypothesis.partners)

    def accepts(self, hypothesis: Any) -> bool:
        """By its place, its mechanism and, if the answer has any, one of its regulators."""
        is_regulated = not self.regulators or not {*self.regulators}.isdisjoint(hypothesis.regulators)
        return self.places(hypothesis) and hypothesis.mechanism in self.mechanisms and is_regulated


def scores(hypotheses: pd.DataFrame, answer: Answer) -> dict[str, object]:
    table = hypotheses.query("kind in ('reaction', 'species')")
    named, noticed = list(table.itertuples()), hypotheses.kind.iloc[0] != "none"
    right, is_sure = [answer.accepts(each) for each in named], bool(named) and named[0].probability >= SURE
    regulators = table.explode("regulators").groupby("regulators").probability.sum()
    return {
        "noticed": noticed,
        "placed": noticed and bool(named) and answer.places(named[0]),
        "first": any(right[:1]),
        "in three": any(right[:3]),
        "listed": any(right[:LISTED]),
        "regulator": len(regulators) > 0 and regulators.idxmax() in answer.regulators,
        "sure and right": is_sure and right[0],
        "sure and wrong": is_sure and not right[0] or not noticed and hypotheses.probability.iloc[0] >= SURE,
        "proposed": f"{named[0].probability:.2f} {named[0].description}" if named else "",
    }


def judged(name: str, answer: Answer, **arguments: Any) -> dict[str, object]:
    """A refusal counts as a miss."""
    started, row = time.process_time(), {}
    try:
        with warnings.catch_warnings(action="ignore"):
            row = scores(sb.audit(**arguments, jobs=1).hypotheses, answer)
    except sb.InputError as refusal:
        print(f"{name}: {refusal}", file=sys.stderr)
    return {"case": name, **row, "regulated": bool(answer.regulators), "seconds": time.process_time() - started}


def report(found: list[dict[str, object]], path: str | None) -> None:
    rows = pd.DataFrame(found)
    if path:
        rows.to_csv(path, index=False)
    print(f"{len(rows)} cases, {rows.regulated.sum()} with a regulator; median {rows.seconds.median():.0f} s")
    print(rows.reindex(columns=COUNTS).eq(True).sum().to_string())
