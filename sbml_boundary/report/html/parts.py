"""The text of a result as HTML, shared by the notebook's display and the report. All users' text is escaped here."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape

import pandas as pd

from sbml_boundary.inference.findings import BOUNDARY, INTERIOR, UNDETERMINED
from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.text.advice import next_steps
from sbml_boundary.report.text.answer import answer
from sbml_boundary.report.text.cells import NUMERIC_HEADINGS, key_to_cells, verdict_cells
from sbml_boundary.report.text.proposals import PROPOSALS_TITLE, RIVALS_TITLE, facts, hypothesis, rivals, shortfall
from sbml_boundary.report.text.wording import explanations, printable

SYMBOLS = {BOUNDARY: "◆", INTERIOR: "●", UNDETERMINED: "△"}  # the figures' markers


def text(words: str) -> str:
    return escape(printable(words))


def badge(verdict: str) -> str:
    return f'<span class="verdict {verdict}">{SYMBOLS[verdict]}&nbsp;{verdict}</span>'


def bullets(items: Iterable[str]) -> str:
    listed = "".join(f"<li>{text(item)}</li>" for item in items)
    return f"<ul>{listed}</ul>" if listed else ""


def table(cells: pd.DataFrame) -> str:
    """`cells` hold HTML already."""

    def row(tag: str, contents: Iterable[str]) -> str:
        sides = ("right" if heading in NUMERIC_HEADINGS else "left" for heading in cells)
        pairs = zip(sides, contents, strict=True)
        return "<tr>" + "".join(f'<{tag} style="text-align:{side}">{each}</{tag}>' for side, each in pairs) + "</tr>"

    body = "\n".join(row("td", contents) for contents in cells.to_numpy())
    return f'<div class="wide"><table><thead>{row("th", map(text, cells))}</thead><tbody>{body}</tbody></table></div>'


def aside(words: str) -> str:
    return f'<p class="aside">{text(words)}</p>' if words else ""


def folded(heading: str, content: str) -> str:
    return f"<details><summary>{text(heading)}</summary>{content}</details>"


def verdict_table(outcome: Outcome) -> str:
    cells = verdict_cells(outcome).map(text)
    cells["verdict"] = cells["verdict"].map(badge)
    key = f'<p class="aside">{"<br>".join(map(text, key_to_cells(outcome)))}</p>'
    return table(cells) + key + bullets(f"{species}. {words}" for species, words in explanations(outcome.table))


def proposals(outcome: Outcome) -> str:
    items = [f"<li><b>{text(hypothesis(each))}</b>{bullets(facts(each, outcome))}</li>" for each in outcome.pieces]
    others = f"<p>{RIVALS_TITLE}:</p>{bullets(rivals(outcome))}" if rivals(outcome) else ""
    listed = (
        f'<div class="proposals"><h3>{PROPOSALS_TITLE}</h3><ol>{"".join(items)}</ol>{others}</div>' if items else ""
    )
    return listed + (f"<p>{text(words)}</p>" if (words := shortfall(outcome)) else "")


def notebook_summary(outcome: Outcome) -> str:
    """The classes keep a notebook from reading dollar signs as mathematics."""
    content = f"<p><b>{text(answer(outcome))}</b></p>{verdict_table(outcome)}{proposals(outcome)}"
    return (
        f'<div class="tex2jax_ignore mathjax_ignore">{content}{bullets([*next_steps(outcome), *outcome.notes])}</div>'
    )
