"""`sbml-boundary read`."""

import argparse
import sys

from sbml_boundary.cli.flags import DATA, add_flags
from sbml_boundary.cli.printing import show_notes

PURPOSE = "show what detect and audit make of data files"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", metavar="FILE", nargs="+", help="tables (CSV, TSV, xlsx, xls, ods) or a PEtab problem")
    reading = add_flags(parser, "input", *(flag for flag in DATA if flag != "--data"))
    reading.add_argument("--model", metavar="MODEL", help="match the columns to this model, and convert to its units")
    output = parser.add_argument_group("output")
    output.add_argument("--out", metavar="FILE.csv", help="write the clean table, as CSV or TSV")
    output.add_argument("--plot", metavar="FILE.png", help="draw the time courses, as PNG, PDF or SVG")


def run(options: argparse.Namespace) -> None:
    from sbml_boundary.api import read_and_write
    from sbml_boundary.measurements.tables.merging.accounts import column_notes
    from sbml_boundary.report.text.clean_table import summary_of

    table = read_and_write(**vars(options))
    show_notes([note for note in table.notes if note not in column_notes(table.columns)])  # the summary has those
    print(summary_of(table), flush=True)
    for path in filter(None, [options.out, options.plot]):
        print(f"Wrote {path}.", file=sys.stderr)
