"""`sbml-boundary plan`."""

import argparse
import sys
from collections.abc import Callable

from sbml_boundary.cli.flags import INFERENCE, add_flags, add_model
from sbml_boundary.cli.printing import show_notes

PURPOSE = "find the cheapest experiment that would show the boundary"
_SWEPT = {
    "--experiments": (
        int,
        "N",
        "numbers of experiments (default: 1,2,4,8; without doses or the fit test, 10,20,40,80)",
    ),
    "--duration": (float, "T", "their lengths, in the model's unit of time (default: chosen from the model)"),
    "--points": (int, "N", "time points in each, spaced to suit the model (default: 11,21; or else 21,41,81)"),
    "--step": (float, "DT", "in place of --points: times between evenly spaced samples"),
    "--epsilon": (float, "E", "intrinsic noise: the concentration of one molecule (default: none)"),
    "--noise": (float, "SHARE", "measurement noise, relative to each value (default: 0.01)"),
    "--replicates": (int, "N", "readings at each time (default: 1)"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add_flags(parser, "model", "--observed", "--integrator", "--seed", "--jobs", "--scheduler")
    add_flags(parser, "inference", *INFERENCE)
    add_flags(parser, "output", "--json")
    swept = parser.add_argument_group("designs (every combination of the listed values is tried)")
    for flag, (kind, name, purpose) in _SWEPT.items():
        swept.add_argument(flag, type=_list_of(kind), metavar=f"{name},...", help=purpose)
    sweep = parser.add_argument_group("sweep")
    sweep.add_argument(
        "--starts",
        choices=("doses", "random"),
        help="add one observed species to the model's initial values, or perturb all, hidden ones too "
        "(default: doses, unless --method or --blind rules the fit test out)",
    )
    sweep.add_argument("--dose", metavar="A,B", help="the observed species that can be dosed (default: all)")
    sweep.add_argument("--repeats", type=int, default=10, metavar="N", help="studies of each design (default: 10)")
    sweep.add_argument(
        "--power", type=float, default=0.8, metavar="P", help="wanted chance of detection (default: 0.8)"
    )
    sweep.add_argument(
        "--out",
        default="sbml-boundary-plan",
        metavar="FOLDER",
        help="for the table, the heat maps and the finished runs, from which a sweep resumes (default: %(default)s)",
    )


def run(options: argparse.Namespace) -> None:
    from sbml_boundary.planning.sweep import HEAT_MAPS, TABLE, plan

    keywords = dict(vars(options))
    as_json = keywords.pop("json")
    outcome = plan(**keywords)
    show_notes(outcome.notes)
    print(outcome.to_json() if as_json else outcome)
    print(f"Wrote {TABLE} and {HEAT_MAPS} to {options.out}.", file=sys.stderr)


def _list_of(kind: type) -> Callable[[str], list[float]]:
    def parse(text: str) -> list[float]:
        try:
            return [kind(entry) for entry in text.split(",") if entry.strip()]
        except ValueError:
            wanted = "whole numbers" if kind is int else "numbers"
            raise argparse.ArgumentTypeError(f"'{text}' is not a list of {wanted} with commas between") from None

    return parse
