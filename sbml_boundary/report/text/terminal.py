"""A result as plain text."""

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
from sbml_boundary.report.text.fit.consensus import CONSENSUS_TITLE, consensus_lines
from sbml_boundary.report.text.fit.estimates import (
    SCATTER_TITLE,
    constants_of,
    estimate_cells,
    given_model_name,
    scatter_lines,
    starts_line,
)
from sbml_boundary.report.text.fit.hypotheses import (
    HYPOTHESES_TITLE,
    MOST_SHOWN,
    headline,
    inseparable,
    leading,
    model_name,
    the_rest,
)
from sbml_boundary.report.text.fit.proposals import PROPOSALS_TITLE, facts, facts_of, perhaps, shortfalls
from sbml_boundary.report.text.hidden_part import MEMORY_TITLE, memory_cells
from sbml_boundary.report.text.wording import chance, explanations, printable

_WIDTH = 100
_LONGEST_NAME = 24
_LAWS_SHOWN = 6
_PARTNERS_SHOWN = 3
_CONSTANTS_SHOWN = 15


def to_text(outcome: Outcome) -> str:
    """All but the notes, which the command prints to standard error."""
    flags = (
        f"--{key}" if value == "yes" else f"--{key}={value}"
        for key, value in setting_cells(outcome).items()
        if key not in ("model", "observed", "data", "columns", "inputs", "plate_map", "observables", "candidates")
    )
    steps = "\n".join(wrap(step, "  ") for step in next_steps(outcome))
    sections = [
        wrap(answer(outcome)),
        _consensus(outcome),
        _hypotheses(outcome),
        steps if outcome.hypotheses else "",
        _constants(outcome),
        _scatter(outcome),
        aligned(verdict_cells(outcome, _PARTNERS_SHOWN)),
        "\n".join(wrap(f"{species}. {words}", "  ") for species, words in explanations(outcome.table)),
        "\n".join(map(wrap, key_to_cells(outcome))),
        f"{MEMORY_TITLE}:\n{aligned(memory_cells(outcome.influence))}" if outcome.influence.memory else "",
        "" if outcome.hypotheses else _pieces(outcome),
        "" if outcome.hypotheses else steps,
        "" if outcome.is_audit else _conserved(outcome.conservation_laws),
        _equations(outcome),
        wrap(f"{outcome.title}: {data_size(outcome)}. {starts_line(outcome.fit)}", "  ")
        + "\n"
        + wrap(f"Settings: {' '.join(flags)}", "  "),
    ]
    return "\n\n".join(filter(None, sections))


def notes_to_text(notes: Iterable[str]) -> str:
    return "\n".join(wrap(f"Note: {note}", "  ") for note in notes)


def _consensus(outcome: Outcome) -> str:
    lines = [wrap(f"  {line}", "    ") for line in consensus_lines(outcome.consensus)]
    return "\n".join([f"{CONSENSUS_TITLE}:", *lines]) if lines else ""


def _hypotheses(outcome: Outcome) -> str:
    if not (hypotheses := outcome.hypotheses):
        return ""
    lines, rows, indent = [f"{HYPOTHESES_TITLE}:"], leading(hypotheses), " " * 9
    for row in rows:
        lines.append(wrap(f"{row}. {chance(hypotheses[row].probability):>4}  {headline(hypotheses[row])}", indent))
        lines += [wrap(f"{indent}  {fact}", f"{indent}    ") for fact in facts_of(row, outcome) if row < MOST_SHOWN]
    closing = [the_rest(hypotheses, len(rows)), inseparable(hypotheses), *shortfalls(outcome)]
    return "\n".join([*lines, *(wrap(words, "  ") for words in closing if words)])


def _pieces(outcome: Outcome) -> str:
    """Those that data alone suggest, which are not rivals."""
    lines = [f"{PROPOSALS_TITLE}:"] * bool(outcome.pieces)
    for count, piece in enumerate(outcome.pieces, 1):
        lines.append(wrap(f"{count}. {perhaps(piece)}", "   "))
        lines += [wrap(f"   {fact}", "     ") for fact in facts(piece, outcome)]
    return "\n".join([*lines, *map(wrap, shortfalls(outcome))])


def _constants(outcome: Outcome) -> str:
    if outcome.hypotheses:
        owner, estimates = model_name(0, outcome.hypotheses[0]), outcome.hypotheses[0].estimates()
    elif outcome.fit and outcome.fit.converged:
        owner, estimates = given_model_name(outcome), outcome.fit.estimates()
    else:
        return ""
    if not len(constants := constants_of(estimates)):
        return ""
    cells, more = estimate_cells(constants[:_CONSTANTS_SHOWN], with_kind=False), len(constants) - _CONSTANTS_SHOWN
    rest = f"\nand {more:,} more; --json and --report give them all" * (more > 0)
    return f"Constants of {owner}:\n{aligned(cells.rename(columns={'name': 'constant'}))}{rest}"


def _scatter(outcome: Outcome) -> str:
    lines = [wrap(f"  {line}", "    ") for line in scatter_lines(outcome.scatter)]
    return "\n".join([f"{SCATTER_TITLE}:", *lines]) if lines else ""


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


def wrap(text: str, indent: str = "") -> str:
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
