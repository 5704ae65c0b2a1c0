"""The report's sections on the hypotheses: their ranking, the first few against the data, and the next experiment."""

from sbml_boundary.inference.fit_findings import Hypothesis
from sbml_boundary.report.html.images import image, wide_image
from sbml_boundary.report.html.parts import aside, bullets, constants_table, folded, hypothesis_list, table, text
from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.plots.hypotheses import HypothesisPictures
from sbml_boundary.report.plots.next_experiment import plot_next_experiment
from sbml_boundary.report.plots.readings import AS_GIVEN, WITH_HYPOTHESIS
from sbml_boundary.report.text.fit.estimates import constants_of, estimate_cells, scatter_lines
from sbml_boundary.report.text.fit.hypotheses import MOST_SHOWN, headline, model_name, title
from sbml_boundary.report.text.fit.proposals import facts
from sbml_boundary.report.text.wording import chance

_ON_RESIDUALS = (
    "A residual is a reading minus the fit, in standard errors. If the hypothesis is right, most lie in the grey band, "
    "with no trend. In the network, what the hypothesis adds is purple: a bar slows, and a ring speeds up. The shading "
    "shows where all hypotheses together place the gap."
)
_ON_ADVICE = "What each rival predicts. A reading decides where the curves lie further apart than their bands."
_MOST_LISTED = 30


def ranking(outcome: Outcome) -> str:
    hypotheses = outcome.hypotheses[:_MOST_LISTED]
    listed = bullets(f"{row}. ({chance(each.probability)}) {headline(each)}" for row, each in enumerate(hypotheses))
    heading = "All hypotheses" if len(hypotheses) == len(outcome.hypotheses) else f"The first {_MOST_LISTED}"
    return hypothesis_list(outcome, with_facts=False) + folded(heading, listed) * (len(hypotheses) > MOST_SHOWN)


def pictures(outcome: Outcome) -> str:
    if not outcome.hypotheses:
        return ""
    drawn = HypothesisPictures(outcome)
    sections = [_section(outcome, drawn, row, each) for row, each in drawn.hypotheses.items()]
    return "\n".join([aside(_ON_RESIDUALS), *sections])


def advised_experiment(outcome: Outcome) -> str:
    if outcome.completion is None or outcome.completion.advised is None:
        return ""
    figure = plot_next_experiment(outcome, outcome.completion.advised)
    return wide_image(figure, "Predictions for the next experiment") + aside(_ON_ADVICE)


def _section(outcome: Outcome, drawn: HypothesisPictures, row: int, hypothesis: Hypothesis) -> str:
    panels = [image(drawn.panel(row, each), f"{each.title} under hypothesis {row}") for each in drawn.panels]
    if hypothesis.pieces:
        panels.append(image(drawn.network(row), f"The network under hypothesis {row}"))
    estimates, owner = hypothesis.estimates(), model_name(row, hypothesis)
    others = estimates.drop(constants_of(estimates).index)
    return "".join(
        [
            f"<section><h3>{text(title(row, hypothesis))}</h3>",
            bullets(fact for piece in hypothesis.pieces for fact in facts(piece, outcome)),
            _key(drawn, hypothesis),
            f'<div class="panels small">{"".join(panels)}</div>',
            constants_table(row, hypothesis),
            aside(" ".join(scatter_lines(hypothesis.scatter()))),
            folded(f"Starts, scales and noise of {owner}", table(estimate_cells(others).map(text))) * bool(len(others)),
            "</section>",
        ]
    )


def _key(drawn: HypothesisPictures, hypothesis: Hypothesis) -> str:
    marks = [('<i class="solid"></i>', WITH_HYPOTHESIS)] * bool(hypothesis.pieces)
    marks += [('<i class="dashed"></i>', AS_GIVEN)]
    marks += [('<i class="dotted"></i>', "drift")] * drawn.has_drift + [("× ", "outlier")] * drawn.has_outliers
    return '<p class="key">' + "".join(f"<span>{mark}{text(words)}</span>" for mark, words in marks) + "</p>"
