"""The report: one page with its figures inside it, which needs no network and runs no script.

It gives the answer and the hypotheses, what to do next, each hypothesis against the data, and how far to trust it;
then the evidence for each verdict. Statistical detail is folded away.
"""

from collections.abc import Mapping
from importlib import resources

import pandas as pd

from sbml_boundary import __version__
from sbml_boundary.common.progress import progress
from sbml_boundary.report.html import hypotheses, sections
from sbml_boundary.report.html.images import wide_image
from sbml_boundary.report.html.parts import (
    aside,
    badge,
    bullets,
    folded,
    paragraphs,
    piece_list,
    scatter,
    table,
    text,
    verdict_table,
)
from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.plots.effects import plot_effects
from sbml_boundary.report.text.advice import steps_for_report, trust
from sbml_boundary.report.text.answer import answer
from sbml_boundary.report.text.cells import setting_cells
from sbml_boundary.report.text.equations import equations_to_html
from sbml_boundary.report.text.fit.estimates import estimate_cells, given_model_name
from sbml_boundary.report.text.hidden_part import MEMORY_TITLE
from sbml_boundary.report.text.methods import methods_paragraph
from sbml_boundary.report.text.wording import meanings

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{question} {title}</title>
<style>{style}</style>
</head>
<body>
<header><h1>{question}</h1><p class="aside">{title}</p></header>
<p class="answer">{answer}</p>
{ranking}
{sections}
<footer>Made by sbml-boundary {version}. Boundary here is unrelated to SBML's boundaryCondition, which marks a
clamped species.</footer>
</body>
</html>
"""
_ON_ESTIMATES = (
    "No hypothesis is in this model. Each hypothesis has constants of its own, which stand with its pictures."
)


def to_html(outcome: Outcome) -> str:
    with progress(len(outcome.table) + 2, "Drawing") as advance:
        fits = hypotheses.pictures(outcome)
        advance()
        evidence = "\n".join(sections.findings(outcome, advance))
        the_rest = (sections.whole_fit if outcome.fit else sections.other_species)(outcome, advance)
    key = "".join(f"<span>{badge(each)}: {words}</span>" for each, words in meanings(outcome.is_audit).items())
    parts = {
        "What to do next": piece_list(outcome)
        + bullets(steps_for_report(outcome))
        + hypotheses.advised_experiment(outcome),
        "The hypotheses against the data": fits,
        "How far to trust it": bullets(trust(outcome)) + scatter(outcome),
        "The evidence" + " for the verdicts" * bool(fits): evidence or the_rest,
        "The network": sections.network(outcome),
        "All species": f'<p class="key">{key}</p>{verdict_table(outcome)}',
        "Methods": paragraphs([methods_paragraph(outcome)]),
        "Details": _details(outcome, the_rest if evidence else ""),
    }
    question = "What does the model lack?" if outcome.is_audit else "Which species have unmeasured drivers?"
    return page(question, outcome.title, answer(outcome), hypotheses.ranking(outcome), parts)


def page(question: str, title: str, words: str, opening: str, parts: Mapping[str, str]) -> str:
    """`opening` and the `parts`, by their headings, are HTML."""
    return _PAGE.format(
        question=question,
        title=text(title),
        style=resources.files(__package__).joinpath("report.css").read_text(encoding="utf-8"),
        answer=text(words),
        ranking=opening,
        sections="\n".join(f"<h2>{text(heading)}</h2>\n{content}" for heading, content in parts.items() if content),
        version=__version__,
    )


def _details(outcome: Outcome, other_pictures: str) -> str:
    settings = pd.DataFrame(setting_cells(outcome).items(), columns=["setting", "value"])
    estimates = (
        table(estimate_cells(outcome.fit.estimates()).map(text)) if outcome.fit and len(outcome.fit.estimates()) else ""
    )
    details = {
        "What was read, chosen and dropped": bullets(outcome.notes),
        "All readings, with the model alone" if outcome.fit else "The other species": other_pictures,
        "Effects and their intervals": wide_image(plot_effects(outcome), "Each effect with its interval"),
        f"Values of {given_model_name(outcome)}": estimates and aside(_ON_ESTIMATES) + estimates,
        MEMORY_TITLE: sections.hidden_part(outcome),
        "Recovered equations": equations_to_html(outcome.recovery) if outcome.recovery else "",
        "Conserved in the model": bullets(outcome.conservation_laws),
        "Settings": table(settings.map(text)),
    }
    return "\n".join(folded(heading, content) for heading, content in details.items() if content)
