"""`sbml-boundary examples`."""

import argparse
import sys
from pathlib import Path

from sbml_boundary.common.bundled import bundled_folder
from sbml_boundary.common.files import write_whole
from sbml_boundary.errors import InputError

PURPOSE = "copy the tutorial's models and data into a folder"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", nargs="?", default=".", help="default: the current folder")


def run(options: argparse.Namespace) -> None:
    folder = Path(options.folder).expanduser()
    contents = {
        folder / each.name: each.read_bytes() for each in sorted((bundled_folder("examples") / "tutorial").iterdir())
    }
    try:
        for copy, content in contents.items():
            if copy.exists() and copy.read_bytes() != content:
                raise InputError(
                    f"'{copy}' exists and differs from the example, so nothing was copied. Name another folder."
                )
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot use the folder '{folder}': {error.strerror}. Name another.") from error
    for copy, content in contents.items():
        write_whole(copy, content)
        print(f"Wrote {copy}.", file=sys.stderr)
