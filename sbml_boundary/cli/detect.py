"""`sbml-boundary detect`."""

import argparse

from sbml_boundary.cli.flags import DATA, INFERENCE, KNOWLEDGE, OUTPUT, add_flags, add_model, add_simulation_flags
from sbml_boundary.cli.printing import show_verdicts
from sbml_boundary.cli.simulate import start_simulator

PURPOSE = "say which measured species are driven by unmeasured ones"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model(parser, required=False)
    add_flags(parser, "input", *DATA)
    add_flags(parser, "inference", *INFERENCE)
    add_flags(parser, "fit test (each of these chooses it)", *KNOWLEDGE, "--effort", "--scheduler")
    add_flags(parser, "output", *OUTPUT, "--verbose")
    add_simulation_flags(parser)


def run(options: argparse.Namespace) -> None:
    if options.model and not options.data:
        start_simulator()
    from sbml_boundary.api import detect

    show_verdicts(detect, options)
