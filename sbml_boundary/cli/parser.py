"""The list of sub-commands. Each is a module with `PURPOSE`, `add_arguments(parser)` and `run(options)`.

They import nothing heavy until they run, so that --help is quick.
"""

import argparse
from typing import Any, NoReturn

from sbml_boundary import __version__
from sbml_boundary.cli import audit, compare, detect, examples, plan, read, simulate
from sbml_boundary.errors import InputError

COMMANDS = {
    "audit": audit,
    "compare": compare,
    "detect": detect,
    "read": read,
    "simulate": simulate,
    "plan": plan,
    "examples": examples,
}

_EXAMPLES = """examples:
  sbml-boundary audit model.xml --data blots.xlsx --report report.html
  sbml-boundary compare one.xml two.xml --data blots.xlsx
  sbml-boundary detect egfr
  sbml-boundary detect model.xml --observed A,B,C --sbml-out annotated.xml
  sbml-boundary detect --data runs.csv --report report.html
  sbml-boundary read plate.xlsx --plate-map wells.csv --plot courses.png
  sbml-boundary simulate five_species --out runs.csv
  sbml-boundary plan five_species
"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)  # an abbreviation would break when a flag is added

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="sbml-boundary",
        description="Find what a model of a biochemical network lacks, and which species unmeasured ones drive.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")
    for name, command in COMMANDS.items():
        sentence = f"{command.PURPOSE[0].upper()}{command.PURPOSE[1:]}."
        command.add_arguments(commands.add_parser(name, help=command.PURPOSE, description=sentence))
    return parser
