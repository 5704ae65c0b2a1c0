"""The report of `compare`: each model's fit on the readings, its estimates and profiles, and how its starts ended."""

import pandas as pd

from sbml_boundary.inference.fit.plain_fit import PlainFit
from sbml_boundary.report.html.images import wide_image
from sbml_boundary.report.html.page import page
from sbml_boundary.report.html.parts import aside, bullets, table, text
from sbml_boundary.report.plots.courses import plot_fit
from sbml_boundary.report.plots.optimum import plot_profiles, plot_starts
from sbml_boundary.report.text.fit.comparison import KEY, comparison_answer, comparison_cells
from sbml_boundary.report.text.fit.estimates import estimate_cells

_ON_PROFILES = (
    "Each constant was held at these values while the others were fitted again. The 95% interval ends where the "
    "profile crosses the dashed line. Constants that the data fix closely need no profile."
)
_ON_STARTS = "A level run at the left shows that several starts found the best fit."


def comparison_to_html(compared: pd.DataFrame) -> str:
    fits = compared.attrs["estimates"].fits
    ranking = table(comparison_cells(compared).map(text)) + "".join(map(aside, KEY)) * (len(compared) > 1)
    sections = {str(name): _section(each) for name, each in fits.items()} | {"Notes": bullets(compared.attrs["notes"])}
    question = "Which model do the data favour?" if len(compared) > 1 else "How well does the model fit?"
    return page(
        question, ", ".join(compared.attrs["settings"]["data"] or ()), comparison_answer(compared), ranking, sections
    )


def _section(fit: PlainFit) -> str:
    if fit.profiles is None:
        return aside("Its fit did not converge.")
    parts = [
        wide_image(plot_fit(fit.courses(), fit.profiles.fitted.problem.data.time_unit), "The fit on the readings"),
        table(estimate_cells(fit.profiles.table).map(text)),
    ]
    if fit.profiles.curves:
        parts += [wide_image(plot_profiles(fit.profiles.curves), "Profiles of the constants"), aside(_ON_PROFILES)]
    return "".join([*parts, wide_image(plot_starts(fit.costs), "How the starts ended"), aside(_ON_STARTS)])
