"""A comparison of a user's own models, in words and as a table."""

import pandas as pd

from sbml_boundary.report.text.fit.estimates import constants_of, estimate_cells
from sbml_boundary.report.text.terminal import aligned, wrap
from sbml_boundary.report.text.wording import CLOSE_ODDS, all_of, chance

KEY = (
    "evidence: log10 of the Bayes factor against the first model, so 2 means odds of 100 to 1. It allows for the "
    "number of constants.",
    "probability: among these models only. The best of them may still lack something, which audit tests.",
)


def comparison_answer(table: pd.DataFrame) -> str:
    probability = table["probability"].dropna().sort_values(ascending=False, kind="stable")
    names = [str(name) for name in probability.index[probability * CLOSE_ODDS >= probability.iloc[0]]]
    if len(table) == 1:
        return f"The best fit of {names[0]} has a log likelihood of {table['log_likelihood'].iloc[0]:z.2f}."
    if len(probability) == 1:
        return f"No comparison: only the fit of {names[0]} converged."
    if len(names) > 1:
        return f"These data cannot separate {all_of(names)}."
    return f"The data favour {names[0]}, with a probability of {chance(probability.iloc[0])}."


def comparison_cells(table: pd.DataFrame) -> pd.DataFrame:
    def figures(column: str, digits: int) -> list[str]:
        return ["no fit" if pd.isna(value) else f"{value:z.{digits}f}" for value in table[column]]

    rivals = {"evidence": figures("evidence", 1), "probability": [chance(value) for value in table["probability"]]}
    cells = {
        "model": [str(name) for name in table.index],
        **(rivals if len(table) > 1 else {}),
        "log likelihood": figures("log_likelihood", 2),
        "AIC": figures("aic", 1),
        "BIC": figures("bic", 1),
        "starts that agree": [f"{each.agreed} of {each.starts}" for each in table.itertuples()],
    }
    return pd.DataFrame(cells)


def comparison_to_text(table: pd.DataFrame) -> str:
    if len(table) > 1:
        closing = "\n".join(map(wrap, KEY))
    else:
        constants = constants_of(table.attrs["estimates"][table.index[0]])
        closing = (
            aligned(estimate_cells(constants, False).rename(columns={"name": "constant"})) if len(constants) else ""
        )
    return "\n\n".join(filter(None, [wrap(comparison_answer(table)), aligned(comparison_cells(table)), closing]))
