"""A result as a notebook shows it."""

from sbml_boundary.report.html import parts
from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.text.advice import next_steps
from sbml_boundary.report.text.answer import answer
from sbml_boundary.report.text.fit.estimates import starts_line


def notebook_summary(outcome: Outcome) -> str:
    """The classes keep a notebook from reading dollar signs as mathematics."""
    content = [
        f"<p><b>{parts.text(answer(outcome))}</b></p>",
        _hypotheses(outcome),
        parts.scatter(outcome),
        parts.verdict_table(outcome),
        parts.piece_list(outcome),
        parts.bullets(filter(None, [*next_steps(outcome), starts_line(outcome.fit), *outcome.notes])),
    ]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(content)}</div>'


def _hypotheses(outcome: Outcome) -> str:
    if not outcome.hypotheses:
        return ""
    from sbml_boundary.report.html.images import image  # matplotlib is slow to import
    from sbml_boundary.report.plots.hypotheses import HypothesisPictures

    figure = image(HypothesisPictures(outcome).whole(), "The hypotheses against the readings", "max-width:100%")
    return parts.hypothesis_list(outcome, with_facts=True) + figure + parts.constants_table(0, outcome.hypotheses[0])
