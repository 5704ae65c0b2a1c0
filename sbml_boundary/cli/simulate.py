"""`sbml-boundary simulate`."""

import argparse
import sys

from sbml_boundary.cli.flags import add_flags, add_model, add_simulation_flags
from sbml_boundary.cli.printing import show_notes

PURPOSE = "write simulated time courses as a table"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    table = add_flags(parser, "table", "--observed")
    table.add_argument("--out", metavar="FILE.csv", required=True, help="where to write the table, as CSV or TSV")
    add_simulation_flags(parser)


def run(options: argparse.Namespace) -> None:
    start_simulator()
    from sbml_boundary.api import simulate

    table = simulate(**vars(options))
    show_notes(table.attrs["notes"])
    print(f"Wrote {len(table):,} rows to {options.out}.", file=sys.stderr)


def start_simulator() -> None:
    """A worker loads the solver while this process loads pandas."""
    from sbml_boundary.common.parallel import warm_up

    warm_up("sbml_boundary.simulation.design.choice")
