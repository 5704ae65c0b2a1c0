"""The flags that sub-commands share, each declared once. A flag of one sub-command stands in that one's file."""

import argparse
from typing import Any

DATA = ("--observed", "--data", "--columns", "--inputs", "--plate-map")
INFERENCE = ("--method", "--blind", "--level", "--min-effect")
KNOWLEDGE = ("--fixed", "--ranges", "--varies")
OUTPUT = (
    *("--json", "--report", "--sbml-out", "--completed-out", "--hypothesis", "--petab-out"),
    *("--no-proposals", "--equations", "--reactions-out"),
)
_DESIGN = "--integrator --epsilon --experiments --duration --step --first-step --points --perturbation --reference"

_MODEL = "an SBML or Antimony file, a COMBINE archive, or a bundled model: egfr, five_species"
_FLAGS: dict[str, dict[str, Any]] = {
    "--observed": {"metavar": "A,B,C", "help": "the measured species, by id or name, or a file that lists them"},
    "--data": {
        "metavar": "FILE",
        "nargs": "+",
        "action": "extend",
        "help": "measured time courses (CSV, TSV, xlsx, xls, ods) or a PEtab problem",
    },
    "--columns": {"metavar": "HEADER=ID,...", "help": "what columns hold: a species, time, experiment or ignore"},
    "--inputs": {"metavar": "A,B", "help": "columns of known inputs, such as a dose: they predict, and get no verdict"},
    "--plate-map": {"metavar": "FILE", "help": "what each well of a plate holds: its species, experiment and doses"},
    "--observables": {
        "metavar": "COLUMN=FORMULA",
        "action": "append",
        "help": "what a column measures, such as 'pEGFR=2 * (RP + RG)'; give it once for each such column",
    },
    "--method": {
        "choices": ["memory", "fit", "evidence"],
        "help": "default: memory, or fit if there is a model and the data are too few for that; "
        "evidence is the regression of Harsh, Vulpius and Sollich",
    },
    "--blind": {"action": "store_true", "help": "do not use the model's rate laws among observed species"},
    "--level": {"type": float, "metavar": "P", "help": "the accepted chance of any false alarm (default: 0.05)"},
    "--min-effect": {
        "type": float,
        "metavar": "SHARE",
        "help": "the smallest share of a rate of change that matters (default: 0.01)",
    },
    "--fixed": {"metavar": "K1,K2", "action": "append", "help": "known constants, which keep the model's values"},
    "--ranges": {
        "metavar": "K=LOW:HIGH,...",
        "action": "append",
        "help": "bounds on constants, such as k_off=0.2:0.4; either end may be left empty",
    },
    "--varies": {
        "metavar": "K1,K2",
        "action": "append",
        "help": "the constants that differ between experiments, or '' for none (default: the evidence chooses)",
    },
    "--json": {"action": "store_true", "help": "print one JSON object in place of the table"},
    "--sbml-out": {"metavar": "FILE", "help": "write the model with the verdicts as annotations and notes"},
    "--report": {"metavar": "FILE.html", "help": "write a self-contained page with plots"},
    "--completed-out": {
        "metavar": "FILE",
        "help": "write the model with the most probable hypothesis and the fitted constants: as SBML, as Antimony "
        "(.ant), or with the data as a PEtab problem (.yaml)",
    },
    "--hypothesis": {
        "type": int,
        "metavar": "N",
        "help": "the hypothesis that --completed-out writes, by its number (default: 0, the most probable)",
    },
    "--petab-out": {
        "metavar": "FOLDER",
        "help": "write the model as given, the data and the fitted values as a PEtab problem",
    },
    "--no-proposals": {
        "action": "store_false",
        "dest": "proposals",
        "help": "skip the search for missing mechanisms, which takes longer than the verdicts",
    },
    "--equations": {"action": "store_true", "help": "also recover sparse rate equations, with uncertainties"},
    "--reactions-out": {"metavar": "FILE", "help": "write the recovered reactions as SBML, or as Antimony (.ant)"},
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
    "--effort": {"type": float, "metavar": "X", "help": "times the usual work on starts and hypotheses (default: 1)"},
    "--verbose": {"action": "store_true", "help": "show each fit that is tried, on standard error"},
    "--seed": {"type": int, "metavar": "S", "help": "one seed gives one result (default: 0)"},
    "--jobs": {
        "type": int,
        "metavar": "N",
        "help": "the number of processes; it does not change the result (default: every core)",
    },
    "--scheduler": {"metavar": "ADDRESS", "help": "use this Dask cluster in place of local processes"},
}


def add_model(parser: argparse.ArgumentParser, required: bool = True) -> None:
    parser.add_argument("model", metavar="MODEL", nargs=None if required else "?", help=_MODEL)


def add_flags(parser: argparse.ArgumentParser, title: str, *flags: str) -> argparse._ArgumentGroup:
    """Add a titled group of shared flags. The sub-command may add its own to it."""
    group = parser.add_argument_group(title)
    for flag in flags:
        group.add_argument(flag, **_FLAGS[flag])
    return group


def add_simulation_flags(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, "simulation (chosen from the model unless given)", *_DESIGN.split(), "--seed", "--jobs")
