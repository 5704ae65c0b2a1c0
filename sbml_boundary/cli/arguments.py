"""The command's flags. Nothing heavy is imported here, so that --help is quick."""

from __future__ import annotations

import argparse
from typing import Any, NoReturn

from sbml_boundary import __version__
from sbml_boundary.cli.plan import add_arguments as add_plan_arguments
from sbml_boundary.errors import InputError

_EXAMPLES = """examples:
  sbml-boundary detect egfr
  sbml-boundary detect model.xml --observed A,B,C --sbml-out annotated.xml
  sbml-boundary detect --data runs.csv --report report.html
  sbml-boundary simulate five_species --out runs.csv
  sbml-boundary plan five_species
"""
_MODEL = "an SBML or Antimony file, a COMBINE archive, or a bundled model: egfr, five_species"
_FLAGS: dict[str, dict[str, Any]] = {
    "--observed": {"metavar": "A,B,C", "help": "the measured species, by id or name, or a file that lists them"},
    "--data": {
        "metavar": "FILE",
        "nargs": "+",
        "action": "extend",
        "help": "measured time courses (CSV, TSV, xlsx) or a PEtab problem; without it, MODEL is simulated",
    },
    "--columns": {"metavar": "HEADER=ID,...", "help": "what columns hold: a species, time, experiment or ignore"},
    "--inputs": {"metavar": "A,B", "help": "columns of known inputs, such as a dose: they predict, and get no verdict"},
    "--method": {
        "choices": ["memory", "evidence"],
        "default": "memory",
        "help": "the memory test (default), or the evidence regression of Harsh, Vulpius and Sollich",
    },
    "--blind": {"action": "store_true", "help": "do not use the model's rate laws among observed species"},
    "--level": {"type": float, "metavar": "P", "help": "the accepted chance of any false alarm, from 0 to 1"},
    "--min-effect": {
        "type": float,
        "metavar": "SHARE",
        "help": "the smallest share of a rate that matters, from 0 to 1",
    },
    "--json": {"action": "store_true", "help": "print one JSON object in place of the table"},
    "--sbml-out": {"metavar": "FILE", "help": "write the model with the verdicts as annotations and notes"},
    "--report": {"metavar": "FILE.html", "help": "write a self-contained page with plots"},
    "--equations": {"action": "store_true", "help": "also recover sparse rate equations, with uncertainties"},
    "--reactions-out": {"metavar": "FILE", "help": "write the recovered reactions as SBML, or as Antimony (.ant)"},
    "--out": {"metavar": "FILE.csv", "required": True, "help": "where to write the table, as CSV or TSV"},
    "--integrator": {
        "choices": ["cvode", "gillespie", "langevin"],
        "help": "default: cvode, or langevin with --epsilon",
    },
    "--epsilon": {"type": float, "metavar": "E", "help": "intrinsic noise: the concentration of one molecule"},
    "--experiments": {"type": int, "metavar": "N", "help": "the number of experiments, each from a random start"},
    "--duration": {"type": float, "metavar": "T", "help": "the length of each, in the model's unit of time"},
    "--step": {"type": float, "metavar": "DT", "help": "the time between samples"},
    "--first-step": {"type": float, "metavar": "DT", "help": "in place of --step: the first of steps that widen"},
    "--points": {"type": int, "metavar": "N", "help": "in place of --step: the number of samples in each experiment"},
    "--perturbation": {
        "type": float,
        "metavar": "SIZE",
        "help": "0.5 starts each species up to 50%% from the reference",
    },
    "--reference": {"choices": ["steady", "trajectory", "initial"], "help": "the state that is perturbed"},
    "--seed": {"type": int, "metavar": "S", "help": "one seed gives one result (default: 0)"},
    "--jobs": {"type": int, "metavar": "N", "help": "the number of processes; it does not change the result"},
}
_SIMULATION = {
    "simulation (chosen from the model unless given)": "--integrator --epsilon --experiments --duration --step "
    "--first-step --points --perturbation --reference --seed --jobs"
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)  # an abbreviation would break when a flag is added

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="sbml-boundary",
        description="Find the measured species of a biochemical network that unmeasured ones drive.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")

    def command(name: str, purpose: str, groups: dict[str, str], model_count: str | None) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")
        added.add_argument("model", metavar="MODEL", nargs=model_count, help=_MODEL)
        for title, flags in groups.items():
            group = added.add_argument_group(title)
            for flag in flags.split():
                group.add_argument(flag, **_FLAGS[flag])
        return added

    detection = {
        "input": "--observed --data --columns --inputs",
        "inference": "--method --blind --level --min-effect",
        "output": "--json --sbml-out --report --equations --reactions-out",
    }
    command("detect", "say which observed species are on the boundary", detection | _SIMULATION, "?")
    command("simulate", "write simulated time courses as a table", {"table": "--observed --out"} | _SIMULATION, None)
    sweep = {"model": "--observed --integrator --seed --jobs", "inference": detection["inference"], "output": "--json"}
    add_plan_arguments(command("plan", "find the cheapest experiment that would show the boundary", sweep, None))
    return parser
