"""A result as plain text."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable

import pandas as pd

from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.text.advice import next_steps
from sbml_boundary.report.text.answer import answer
from sbml_boundary.report.text.cells import (
    NUMERIC_HEADINGS,
    data_size,
    key_to_cells,
    setting_cells,
    verdict_cells,
)
from sbml_boundary.report.text.hidden_part import MEMORY_TITLE, memory_cells
from sbml_boundary.report.text.proposals import PROPOSALS_TITLE, RIVALS_TITLE, facts, hypothesis, rivals, shortfall
from sbml_boundary.report.text.wording import explanations, printable

_WIDTH = 100
_LONGEST_NAME = 24
_LAWS_SHOWN = 6
_PARTNERS_SHOWN = 3


def to_text(outcome: Outcome) -> str:
    """All but the notes, which the command prints to standard error."""
    flags = (
        f"--{key}" if value == "yes" else f"--{key}={value}"
        for key, value in setting_cells(outcome).items()
        if key not in ("model", "observed", "data", "columns", "inputs", "plate_map")
    )
    sections = [
        _wrap(answer(outcome)),
        aligned(verdict_cells(outcome, _PARTNERS_SHOWN)),
        "\n".join(_wrap(f"{species}. {words}", "  ") for species, words in explanations(outcome.table)),
        "\n".join(map(_wrap, key_to_cells(outcome))),
        f"{MEMORY_TITLE}:\n{aligned(memory_cells(outcome.influence))}" if outcome.influence.memory else "",
        _proposals(outcome),
        "\n".join(_wrap(step, "  ") for step in next_steps(outcome)),
        "" if outcome.is_audit else _conserved(outcome.conservation_laws),
        _equations(outcome),
        _wrap(f"{outcome.title}: {data_size(outcome)}.") + "\n" + _wrap(f"Settings: {' '.join(flags)}", "  "),
    ]
    return "\n\n".join(filter(None, sections))


def notes_to_text(notes: Iterable[str]) -> str:
    return "\n".join(_wrap(f"Note: {note}", "  ") for note in notes)


def _proposals(outcome: Outcome) -> str:
    lines = []
    for count, piece in enumerate(outcome.pieces, 1):
        lines.append(_wrap(f"{count}. {hypothesis(piece)}", "   "))
        lines += [_wrap(f"   {fact}", "     ") for fact in facts(piece, outcome)]
    if others := rivals(outcome):
        lines += [f"{RIVALS_TITLE}:", *(_wrap(f"   - {rival}", "     ") for rival in others)]
    return "\n".join(filter(None, [f"{PROPOSALS_TITLE}:" * bool(lines), *lines, _wrap(shortfall(outcome))]))


def _equations(outcome: Outcome) -> str:
    if outcome.recovery is None:
        return ""
    from sbml_boundary.report.text.equations import equations_to_text

    return equations_to_text(outcome.recovery)


def _conserved(laws: list[str]) -> str:
    lines = [textwrap.shorten(law, _WIDTH - 2, placeholder=" ...") for law in laws[:_LAWS_SHOWN]]
    if len(laws) > _LAWS_SHOWN:
        lines.append(f"and {len(laws) - _LAWS_SHOWN} more; --json and --report give them all")
    return "\n  ".join(["Conserved in the model:", *lines]) if laws else ""


def _wrap(text: str, indent: str = "") -> str:
    return textwrap.fill(
        printable(text), _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def aligned(cells: pd.DataFrame) -> str:
    columns = []
    for heading, column in cells.items():
        texts = [heading, *map(printable, column)]
        if heading == "name":
            texts = [text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 3] + "..." for text in texts]
        width = max(map(len, texts))
        texts.insert(1, "-" * width)
        columns.append([text.rjust(width) if heading in NUMERIC_HEADINGS else text.ljust(width) for text in texts])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))
