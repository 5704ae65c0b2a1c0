"""The `sbml-boundary` command: the answer on standard output, and all else on standard error."""

from __future__ import annotations

import argparse
import errno
import gc
import io
import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from sbml_boundary.cli.arguments import build_parser
from sbml_boundary.cli.plan import run as run_plan
from sbml_boundary.errors import InputError

if TYPE_CHECKING:
    from sbml_boundary.result import Result

_UNUSABLE_INPUT, _INTERRUPTED, _PIPE_CLOSED = 2, 130, 141


def main(arguments: Sequence[str] | None = None) -> int:
    gc.set_threshold(50_000)  # at the default, collecting takes a sixth of the time that the imports do
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a species' name must not cost the answer
    try:
        parser = build_parser()
        options = parser.parse_args(arguments)
        if (command := vars(options).pop("command")) is None:
            parser.print_help(sys.stderr)
            return _UNUSABLE_INPUT
        {"detect": _detect, "simulate": _simulate, "plan": run_plan}[command](options)
        sys.stdout.flush()
    except InputError as error:
        return _fail(str(error), _UNUSABLE_INPUT)
    except MemoryError:
        return _fail("There is not enough memory. Use fewer experiments, samples or species.", _UNUSABLE_INPUT)
    except KeyboardInterrupt:
        return _fail("Interrupted.", _INTERRUPTED)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.ENOSPC):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again as it exits
        if error.errno == errno.EPIPE:
            return _PIPE_CLOSED
        return _fail("The disk is full. Free some space, or send the output elsewhere.", _UNUSABLE_INPUT)
    return 0


def _detect(options: argparse.Namespace) -> None:
    from sbml_boundary.api import UnwrittenError, detect

    keywords = vars(options)
    as_json = keywords.pop("json")
    try:
        _show_result(detect(**keywords), as_json)
    except UnwrittenError as error:
        if error.result:
            _show_result(error.result, as_json)
        raise
    for path in filter(None, (options.sbml_out, options.report, options.reactions_out)):
        print(f"Wrote {path}.", file=sys.stderr)


def _simulate(options: argparse.Namespace) -> None:
    from sbml_boundary.api import simulate

    table = simulate(**vars(options))
    _show_notes(table.attrs["notes"])
    print(f"Wrote {len(table):,} rows to {options.out}.", file=sys.stderr)


def _show_result(result: Result, as_json: bool) -> None:
    _show_notes(result.notes)
    print(result.to_json() if as_json else result, flush=True)


def _show_notes(notes: Sequence[str]) -> None:
    from sbml_boundary.report.text.terminal import notes_to_text

    if notes:
        print(notes_to_text(notes), end="\n\n", file=sys.stderr)


def _fail(message: str, status: int) -> int:
    print("sbml-boundary:", "".join(c if c.isprintable() or c == "\n" else " " for c in message), file=sys.stderr)
    return status
