"""Recovered equations and reactions as tables, terminal text and HTML."""

import textwrap
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from sbml_boundary.errors import listing
from sbml_boundary.inference.equations.reactions import implied_reactions
from sbml_boundary.inference.equations.recovery import Equation, Recovery
from sbml_boundary.report.html import parts as html_parts
from sbml_boundary.report.text.wording import printable

_EQUATION_COLUMNS = ["species", "term", "estimate", "error", "model", "Km", "Km_error", "Km_model", "reliable"]
_WIDTH = 100
_KEY = (
    "Each rate of change is the sum of its terms times their coefficients, ± one standard deviation. The errors "
    "suppose that the terms are the right ones. Hidden species distort the equation of a boundary species."
)


def equation_table(recovery: Recovery) -> pd.DataFrame:
    """A row for each term that was found or that the model has; NaN on the side that lacks it."""
    rows = [row for equation in recovery.equations for row in _rows(equation)]
    return pd.DataFrame(rows, columns=_EQUATION_COLUMNS).astype({"reliable": bool})


def reaction_table(recovery: Recovery) -> pd.DataFrame:
    """The rate of each reaction is `constant` times `term`."""
    rows = [
        (f"{side(each.reactants)} -> {side(each.products)}".strip(), str(each.term), each.constant, each.error)
        + (each.term.half_saturation, each.products_guessed)
        for each in implied_reactions(recovery.equations)[0]
    ]
    return pd.DataFrame(rows, columns=["reaction", "term", "constant", "error", "Km", "products_guessed"])


def side(species: tuple[str, ...]) -> str:
    return " + ".join(name if count == 1 else f"{count} {name}" for name, count in Counter(species).items())


def equation_notes(recovery: Recovery) -> list[str]:
    notes = list(recovery.notes)
    reactions, left = implied_reactions(recovery.equations)
    if any(each.products_guessed for each in reactions):
        notes.append(
            "Products are guessed where no reliable equation shows them. Such a loss may be several reactions."
        )
    if left:
        notes.append(f"No reaction was made of these terms: {listing(f'{term} in {name}' for name, term in left)}.")
    return notes


def equations_to_text(recovery: Recovery) -> str:
    blocks = []
    for title, cells in _blocks(recovery):
        widths = [max(map(len, [heading, *cells[heading]])) for heading in cells]
        rows = [list(cells), *cells.to_numpy()] if len(cells) else []
        lines = ["  " + "  ".join(map(str.ljust, row, widths, strict=False)).rstrip() for row in rows]
        blocks.append("\n".join(map(printable, [title, *lines])))
    remarks = [textwrap.fill(printable(remark), _WIDTH) for remark in (_KEY, *equation_notes(recovery))]
    return "\n\n".join([*blocks, "\n".join(remarks)])


def equations_to_html(recovery: Recovery) -> str:
    blocks = [
        f"<h3>{html_parts.text(title)}</h3>" + (html_parts.table(cells.map(html_parts.text)) if len(cells) else "")
        for title, cells in _blocks(recovery)
    ]
    return "\n".join([f'<p class="aside">{_KEY}</p>', *blocks, html_parts.bullets(equation_notes(recovery))])


def _rows(equation: Equation) -> Iterator[dict[str, Any]]:
    found = {each.term: each for each in equation.estimates}
    known = {term: (k, term.half_saturation) for term, k in (equation.model or {}).items()}
    for term in found | known:
        row = {"species": equation.species, "term": str(term), "reliable": not equation.doubt}
        if each := found.get(term):
            row |= {"estimate": each.value, "error": each.error}
            row |= {"Km": each.term.half_saturation, "Km_error": each.half_saturation_error}
        row["model"], row["Km_model"] = known.get(term, (np.nan, np.nan))
        yield row


def _blocks(recovery: Recovery) -> Iterator[tuple[str, pd.DataFrame]]:
    for equation in sorted(recovery.equations, key=lambda each: bool(each.doubt)):
        title = f"d{equation.species}/dt"
        if equation.doubt:
            title += f": UNRELIABLE ({equation.doubt})"
        elif not equation.estimates:
            title += " = 0"
        table = pd.DataFrame(_rows(equation), columns=_EQUATION_COLUMNS)
        cells = {
            "term": list(table["term"]),
            "coefficient": [
                _measured(row.estimate, row.error) + _with_k(row.Km, _measured(row.Km, row.Km_error))
                for row in table.itertuples()
            ],
        }
        if equation.model is not None:
            known = zip(table["model"], table["Km_model"], strict=True)
            cells["in the model"] = [
                "absent" if pd.isna(k) else f"{k:.4g}" + _with_k(km, f"{km:.4g}") for k, km in known
            ]
        yield title, pd.DataFrame(cells, dtype=object)
    if len(reactions := reaction_table(recovery)):
        constants = [
            _measured(row.constant, row.error) + _with_k(row.Km, f"{row.Km:.4g}") for row in reactions.itertuples()
        ]
        cells = {"reaction": list(reactions["reaction"]), "rate": list(reactions["term"]), "times": constants}
        if reactions["products_guessed"].any():
            cells["products"] = ["guessed" if guessed else "seen" for guessed in reactions["products_guessed"]]
        yield "Reactions that the reliable equations imply", pd.DataFrame(cells)


def _measured(value: float, error: float) -> str:
    return "not found" if pd.isna(value) else f"{value:.4g} ± {float(f'{error:.2g}'):g}"


def _with_k(half_saturation: float, shown: str) -> str:
    return "" if pd.isna(half_saturation) else f", Km = {shown}"
