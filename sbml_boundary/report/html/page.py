"""The report: one page with its figures inside it, which needs no network and runs no script."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Iterator
from importlib import resources

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from sbml_boundary import __version__
from sbml_boundary.common.progress import progress
from sbml_boundary.network.analysis.memory_functions import HiddenInfluence
from sbml_boundary.report.html.parts import badge, bullets, table, text, verdict_table
from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.plots.effects import plot_effects
from sbml_boundary.report.plots.memory_functions import plot_memory_functions
from sbml_boundary.report.plots.network import plot_network
from sbml_boundary.report.plots.rates import plot_rate, plot_residual_correlation
from sbml_boundary.report.text.cells import data_size, setting_cells
from sbml_boundary.report.text.equations import equations_to_html
from sbml_boundary.report.text.hidden_part import MEMORY_TITLE, advice, memory_cells
from sbml_boundary.report.text.wording import MEANINGS, answer, explanation, measure, ranked

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>Boundary species: {title}</title>
<style>{style}</style>
</head>
<body>
<header><h1>Boundary species: {title}</h1><p class="aside">{size}</p></header>
<p class="answer">{answer}</p>
<p class="key">{key}</p>
{sections}
<footer>Made by sbml-boundary {version}. Boundary here is unrelated to SBML's boundaryCondition, which marks a
clamped species.</footer>
</body>
</html>
"""
_ON_RATES = (
    "Left: the observed rate of change in the first experiments, and what the measured species predict. Right: how "
    "far the difference between the two, the residual, persists, with two standard errors. A hidden driver leaves a "
    "residual that is both sizeable and persistent. Noise is not persistent, and errors of sampling are small."
)
_ON_MEMORY = (
    "These come from the full model, linearised at the reference state, and not from the time courses. The hidden "
    "share is that of the rate's sensitivity. A memory function weighs how the past of an observed species returns "
    "through hidden ones; its amplitude is in 1/time²."
)
_ON_NETWORK = (
    "An arrow means that one species appears in the rate of another, and a plain line that each appears in the "
    "other's. Lines to hidden species are dashed."
)


def to_html(outcome: Outcome) -> str:
    on_network = _ON_NETWORK if outcome.edges else "No rate laws link the species, so only the verdicts are drawn."
    settings = pd.DataFrame(setting_cells(outcome).items(), columns=["setting", "value"]).map(text)
    sections = {
        "Network": _image(plot_network(outcome), "The network, marked by verdict") + _aside(on_network),
        "Verdicts": verdict_table(outcome, linked=True),
        "Notes and warnings": bullets(outcome.notes),
        "Effects": _image(plot_effects(outcome), "Each species' effect with its interval"),
        MEMORY_TITLE: _hidden_part(outcome.influence),
        "Species by species": _aside(_ON_RATES) + "\n".join(_species_sections(outcome)),
        "Recovered equations": equations_to_html(outcome.recovery) if outcome.recovery else "",
        "Conserved in the model": bullets(outcome.conservation_laws),
        "Settings": table(settings),
    }
    return _PAGE.format(
        title=text(outcome.title),
        style=resources.files(__package__).joinpath("report.css").read_text(encoding="utf-8"),
        size=text(f"{data_size(outcome)}; {outcome.settings['method']} method"),
        answer=text(answer(outcome.table)),
        key=" ".join(f"<span>{badge(verdict)}: {meaning}</span>" for verdict, meaning in MEANINGS.items()),
        sections="\n".join(f"<h2>{text(heading)}</h2>\n{content}" for heading, content in sections.items() if content),
        version=__version__,
    )


def _species_sections(outcome: Outcome) -> Iterator[str]:
    with progress(len(outcome.table), "Drawing") as advance:
        for rank, (species, row) in enumerate(ranked(outcome.table).to_dict("index").items()):
            if fit := outcome.rate_fit(species):
                rate = _image(plot_rate(fit, species, outcome.experiments), f"Rate of change of {species}")
                correlation = _image(plot_residual_correlation(fit, species), f"Residual correlation of {species}")
                figures = f'<div class="pair">{rate}{correlation}</div>'
            else:
                figures = _aside("These data allow no fit, so there is nothing to draw.")
            title = species if row.get("name", species) == species else f"{species} ({row['name']})"
            heading = f"<h3>{text(title)} {badge(row['verdict'])} <small>{text(measure(row))}</small></h3>"
            why = _aside(explanation(row["verdict"], row["reason"], row["remedy"]))
            yield f'<section id="species-{rank}">{heading}{why}{figures}</section>'
            advance()


def _hidden_part(influence: HiddenInfluence) -> str:
    if not influence.memory:
        return ""
    figure = _image(plot_memory_functions(influence), "Memory functions")
    return f"{_aside(_ON_MEMORY)}{table(memory_cells(influence).map(text))}{figure}<p>{text(advice(influence))}</p>"


def _aside(words: str) -> str:
    return f'<p class="aside">{text(words)}</p>' if words else ""


def _image(figure: Figure, description: str) -> str:
    """As an image, each drawing keeps its ids and styles to itself. The browser sets its text, in any script."""
    drawing = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": ""}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(drawing, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    encoded = base64.b64encode(drawing.getvalue()).decode()
    return f'<img alt="{text(description)}" src="data:image/svg+xml;base64,{encoded}">'
