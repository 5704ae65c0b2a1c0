"""`sbml-boundary compare`."""

import argparse
import sys

from sbml_boundary.cli.flags import DATA, KNOWLEDGE, add_flags
from sbml_boundary.cli.printing import show_notes

PURPOSE = "fit a model, or weigh your own rival models against each other"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("models", metavar="MODEL", nargs="+", help="SBML or Antimony files; one alone is a plain fit")
    add_flags(parser, "input", *DATA, "--observables")
    add_flags(parser, "what you know", *KNOWLEDGE)
    add_flags(parser, "fitting", "--effort", "--seed", "--jobs", "--scheduler")
    add_flags(parser, "output", "--json", "--report", "--verbose")


def run(options: argparse.Namespace) -> None:
    from sbml_boundary.api import compare
    from sbml_boundary.report.json_format import comparison_to_json
    from sbml_boundary.report.text.fit.comparison import comparison_to_text

    keywords = dict(vars(options))
    as_json = keywords.pop("json")
    table = compare(**keywords)
    show_notes(table.attrs["notes"])
    print(comparison_to_json(table) if as_json else comparison_to_text(table))
    if options.report:
        print(f"Wrote {options.report}.", file=sys.stderr)
