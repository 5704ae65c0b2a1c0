"""The text of a result as HTML, shared by the notebook's display and the report. All users' text is escaped here."""

from collections.abc import Iterable
from html import escape

import pandas as pd

from sbml_boundary.inference.findings import BOUNDARY, INTERIOR, UNDETERMINED
from sbml_boundary.inference.fit_findings import Hypothesis
from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.text.cells import NUMERIC_HEADINGS, key_to_cells, verdict_cells
from sbml_boundary.report.text.fit.consensus import CONSENSUS_TITLE, consensus_lines
from sbml_boundary.report.text.fit.estimates import SCATTER_TITLE, constants_of, estimate_cells, scatter_lines
from sbml_boundary.report.text.fit.hypotheses import (
    HYPOTHESES_TITLE,
    headline,
    inseparable,
    leading,
    model_name,
    the_rest,
)
from sbml_boundary.report.text.fit.proposals import PROPOSALS_TITLE, facts, facts_of, perhaps, shortfalls
from sbml_boundary.report.text.wording import chance, explanations, printable

SYMBOLS = {BOUNDARY: "◆", INTERIOR: "●", UNDETERMINED: "△"}  # the figures' markers
_LONG_TABLE = 20  # rows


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


def paragraphs(texts: Iterable[str]) -> str:
    return "".join(f"<p>{text(words)}</p>" for words in texts if words)


def hypothesis_list(outcome: Outcome, with_facts: bool) -> str:
    if not (hypotheses := outcome.hypotheses):
        return ""
    items = [
        f"<li><b>{text(chance(each.probability))}</b> {text(headline(each))}"
        + bullets(facts_of(row, outcome) * with_facts)
        + "</li>"
        for row, each in zip(leading(hypotheses), hypotheses, strict=False)
    ]
    closing = paragraphs([the_rest(hypotheses, len(items)), inseparable(hypotheses), *shortfalls(outcome)])
    agreed = f"<h3>{CONSENSUS_TITLE}</h3>{lines}" if (lines := bullets(consensus_lines(outcome.consensus))) else ""
    ranked = f'<h3>{HYPOTHESES_TITLE}</h3><ol start="0">{"".join(items)}</ol>'
    return f'<div class="proposals">{agreed}{ranked}{closing}</div>'


def piece_list(outcome: Outcome) -> str:
    """The pieces that data alone suggest, which are not rivals."""
    if outcome.hypotheses:
        return ""
    items = "".join(f"<li><b>{text(perhaps(each))}</b>{bullets(facts(each, outcome))}</li>" for each in outcome.pieces)
    listed = f'<div class="proposals"><h3>{PROPOSALS_TITLE}</h3><ol>{items}</ol></div>' if items else ""
    return listed + paragraphs(shortfalls(outcome))


def constants_table(row: int, hypothesis: Hypothesis) -> str:
    if not len(constants := constants_of(hypothesis.estimates())):
        return ""
    cells = estimate_cells(constants, with_kind=False).map(text)
    heading = f"Constants of {model_name(row, hypothesis)}"
    return folded(heading, table(cells)) if len(cells) > _LONG_TABLE else f"<h4>{heading}</h4>{table(cells)}"


def scatter(outcome: Outcome) -> str:
    return f"<h4>{SCATTER_TITLE}</h4>{listed}" if (listed := bullets(scatter_lines(outcome.scatter))) else ""
