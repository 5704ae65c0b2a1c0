"""`sbml-boundary audit`."""

import argparse

from sbml_boundary.cli.flags import DATA, KNOWLEDGE, OUTPUT, add_flags, add_model
from sbml_boundary.cli.printing import show_verdicts

PURPOSE = "rank hypotheses on what a model lacks, and say where it acts"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model(parser, required=False)
    add_flags(parser, "input", *DATA, "--observables")
    known = add_flags(parser, "what you know", *KNOWLEDGE)
    known.add_argument(
        "--candidates",
        metavar="IDEA",
        nargs="+",
        action="extend",
        help="your own ideas: each a model file, or Antimony that adds or replaces reactions: 'v5: A -> B; k*A*C'",
    )
    for flag, which in (("--involving", "one"), ("--excluding", "none")):
        words = f"try only edits that name {which} of these species, reactions or mechanisms"
        known.add_argument(flag, metavar="A,B", action="append", help=words)
    inference = add_flags(parser, "inference", "--level", "--min-effect", "--effort", "--seed", "--jobs", "--scheduler")
    inference.add_argument("--method", choices=["fit"], default="fit", help=argparse.SUPPRESS)  # as in its settings
    output = add_flags(parser, "output", *OUTPUT, "--verbose")
    output.add_argument(
        "--experiment", metavar="NAME", help="the experiment as which --completed-out sets the model up"
    )


def run(options: argparse.Namespace) -> None:
    from sbml_boundary.api import audit

    show_verdicts(audit, options)
