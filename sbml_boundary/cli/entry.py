"""Runs a sub-command, and turns whatever ends it into one message and an exit status."""

import atexit
import errno
import gc
import io
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

from sbml_boundary.cli.parser import COMMANDS, build_parser
from sbml_boundary.errors import InputError

_UNUSABLE_INPUT, _INTERRUPTED, _PIPE_CLOSED = 2, 130, 141


def main(arguments: Sequence[str] | None = None) -> int:
    gc.set_threshold(50_000)  # at the default, collecting takes a sixth of the time that the imports do
    atexit.register(gc.freeze)  # the last collections would only delay the exit
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a species' name must not cost the answer
    try:
        parser = build_parser()
        options = parser.parse_args(arguments)
        if (command := vars(options).pop("command")) is None:
            parser.print_help(sys.stderr)
            return _UNUSABLE_INPUT
        with _showing_fits() if vars(options).pop("verbose", False) else nullcontext():
            COMMANDS[command].run(options)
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


@contextmanager
def _showing_fits() -> Iterator[None]:
    log, handler = logging.getLogger("sbml_boundary.fits"), logging.StreamHandler(sys.stderr)
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(logging.NOTSET)


def _fail(message: str, status: int) -> int:
    print("sbml-boundary:", "".join(c if c.isprintable() or c == "\n" else " " for c in message), file=sys.stderr)
    return status
