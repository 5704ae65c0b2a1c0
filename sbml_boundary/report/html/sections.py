"""The parts of the report that hold pictures of the verdicts."""

from collections.abc import Callable, Iterator

from sbml_boundary.report.evidence import Evidence, evidence_on
from sbml_boundary.report.html.images import image, wide_image
from sbml_boundary.report.html.parts import aside, badge, folded, table, text
from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.plots.courses import plot_evidence, plot_fit
from sbml_boundary.report.plots.memory_functions import plot_memory_functions
from sbml_boundary.report.plots.network import plot_network
from sbml_boundary.report.plots.rates import plot_rate, plot_residual_correlation
from sbml_boundary.report.text.hidden_part import memory_cells
from sbml_boundary.report.text.wording import all_of, explanation, measure, ranked

Advance = Callable[[], object]
_ON_FIT = (
    "Dots are readings with one standard error, and lines the model alone. Each colour is one experiment, and a cross "
    "marks an outlier."
)
_ON_RATE = "The rate of change in the first experiments, and what the measured species predict."
_ON_CORRELATION = (
    "How long the unexplained part of the rate persists, with two standard errors. Noise does not persist; a hidden "
    "driver does."
)
_ON_OTHERS = (
    "For each, the experiment that departs most from what the measured species predict. An input whose band holds "
    "zero, or that is small beside the rate of change, is no finding."
)
_ON_MEMORY = (
    "These come from the full model, linearised at the reference state, and not from the time courses. The hidden "
    "share is that of the rate's sensitivity. A memory function weighs how the past of an observed species returns "
    "through hidden ones."
)
_ON_NETWORK = (
    "An arrow means that one species appears in the rate of another, and a plain line that each appears in the other's."
)


def findings(outcome: Outcome, advance: Advance) -> Iterator[str]:
    """One picture for each set of suspects."""
    order = list(ranked(outcome.table, outcome.suspects).index)
    for members in sorted(outcome.suspects, key=lambda members: min(map(order.index, members))):
        if len(members) == 1:
            heading = _heading(outcome, members[0])
        else:
            heading = f"<h3>At least one of {text(all_of(members))}</h3>"
        evidence = evidence_on(outcome, members[0])
        picture = _picture(outcome, evidence, members) if evidence else _rate_picture(outcome, members[0])
        if fit := outcome.run.findings.rate_fit(members[0]):
            correlation = image(plot_residual_correlation(fit, members[0]), f"Residual correlation of {members[0]}")
            picture += folded("Does it persist?", correlation + aside(_ON_CORRELATION))
        yield f"<section>{heading}{picture}</section>"
        advance()


def other_species(outcome: Outcome, advance: Advance) -> str:
    suspects, cards = {name for members in outcome.suspects for name in members}, []
    for species in (name for name in ranked(outcome.table).index if name not in suspects):
        if evidence := evidence_on(outcome, species, most_experiments=1):
            figure = plot_evidence(evidence, outcome.run.study.time_unit, only=evidence.experiments[0])
            cards.append(f"<div>{_heading(outcome, species)}{image(figure, f'Time course of {species}')}</div>")
        elif picture := _rate_picture(outcome, species):
            cards.append(f'<div class="whole">{_heading(outcome, species)}{picture}</div>')
        advance()
    key = _key(outcome, is_finding=False) + aside(_ON_OTHERS) if outcome.run.findings.courses else ""
    return f'{key}<div class="panels">{"".join(cards)}</div>' if cards else ""


def whole_fit(outcome: Outcome, advance: Advance) -> str:
    courses, panels = outcome.fit.courses() if outcome.fit else (), []
    for name in dict.fromkeys(each.observable for each in courses):
        figure = plot_fit([each for each in courses if each.observable == name], outcome.run.study.time_unit)
        panels.append(image(figure, f"Readings and fit of {name}"))
    advance()
    return f'{aside(_ON_FIT)}<div class="panels">{"".join(panels)}</div>' if panels else ""


def network(outcome: Outcome) -> str:
    words = _ON_NETWORK if outcome.edges else "No rate laws link the species, so only the verdicts are drawn."
    if "measured" in outcome.table and not outcome.table["measured"].all():
        words += " Names in italics were not measured by themselves."
    return wide_image(plot_network(outcome), "The network, marked by verdict") + aside(words)


def hidden_part(outcome: Outcome) -> str:
    if not outcome.influence.memory:
        return ""
    figure = wide_image(plot_memory_functions(outcome.influence, outcome.run.study.time_unit), "Memory functions")
    return aside(_ON_MEMORY) + table(memory_cells(outcome.influence, most_carriers=None).map(text)) + figure


def _picture(outcome: Outcome, evidence: Evidence, members: list[str]) -> str:
    """An image for each experiment, so that they stand side by side on a desk and one under another on a phone."""
    panels = [
        image(
            plot_evidence(evidence, outcome.run.study.time_unit, only=name), f"{evidence.species} in experiment {name}"
        )
        for name in evidence.experiments
    ]
    study, shown = outcome.run.study, len(evidence.experiments)
    total = len(study.measurements.experiments) if study.measurements else study.trajectories.experiment_count
    words = ["Where the band leaves zero, something adds to the species (above) or takes from it (below)."]
    if not any(((each.low > 0) | (each.high < 0)).any() for each in evidence.inputs):
        words = [
            "The band holds zero at each single time. The finding rests on the better fit to all readings together."
        ]
    if shown < total:
        words.append(f"Shown: {shown} of {total:,} experiments, among the clearest. The verdict rests on all.")
    if len(members) > 1:
        words.append(f"The input is drawn on {evidence.species}, the likeliest place; it could act on the others.")
    if outcome.fit and len(outcome.suspects) > 1:
        words.append("The solid line has the inputs of all findings.")
    return f'{_key(outcome, is_finding=True)}<div class="panels">{"".join(panels)}</div>{aside(" ".join(words))}'


def _rate_picture(outcome: Outcome, species: str) -> str:
    if (fit := outcome.run.findings.rate_fit(species)) is None:
        return ""
    figure = plot_rate(fit, species, outcome.run.study.trajectories.labels, outcome.run.study.time_unit)
    return wide_image(figure, f"Rate of change of {species}") + aside(_ON_RATE)


def _key(outcome: Outcome, is_finding: bool) -> str:
    alone = "best fit of the model alone" if outcome.fit else "predicted by the measured species alone"
    entries = {"reading": "measured, ± standard error", "alone": alone}
    if is_finding:
        entries["hidden"] = "with the hidden input"
    entries["band" if is_finding else "band faint"] = "hidden input, 95 % band"
    return (
        '<p class="key">' + "".join(f'<span><i class="{k}"></i>{words}</span>' for k, words in entries.items()) + "</p>"
    )


def _heading(outcome: Outcome, species: str) -> str:
    row = outcome.table.loc[species].to_dict()
    title = species if row.get("name", species) == species else f"{species} ({row['name']})"
    heading = f"<h3>{text(title)} {badge(row['verdict'])} <small>{text(measure(row))}</small></h3>"
    return heading + (aside(explanation(row["verdict"], row["reason"], "")) if [species] in outcome.suspects else "")
