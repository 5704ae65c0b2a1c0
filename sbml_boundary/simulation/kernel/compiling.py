"""Compiles the kernel once, and keeps it on disk for later runs and for other processes."""

import atexit
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from sbml_boundary.simulation.kernel.experiments import run_all
from sbml_boundary.simulation.kernel.lanes import OPTIONS


def _entry() -> Callable[..., int]:
    # numba watches only this file for changes. But what a closure holds is part of the key of its cache.
    sources = b"".join(each.read_bytes() for each in sorted(Path(__file__).parent.glob("*.py")))
    version = int.from_bytes(sha256(sources).digest()[:7]) + 1

    def entry(plan: Any, schedule: Any, work: Any, output: Any, values: Any, sizes: Any, tolerance: float) -> int:
        return run_all(plan, schedule, work, output, values, sizes, tolerance) if version else -1

    try:
        return numba.njit(cache=True, **OPTIONS)(entry)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        numba.config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = folder = tempfile.mkdtemp(prefix="sbml-boundary-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        _Announcer.ending = "in every run until NUMBA_CACHE_DIR names a folder that can be written"
        return numba.njit(cache=True, **OPTIONS)(entry)


class _Announcer(event.Listener):
    """numba tells of compiling only when its cache has nothing."""

    ending = "only once"

    def on_start(self, happened: Any) -> None:
        if happened.data["dispatcher"] is kernel and sys.stderr is not None:
            print(f"Compiling the simulator, which takes about 15 s. That is done {self.ending}.", file=sys.stderr)

    def on_end(self, happened: Any) -> None:
        pass


kernel = _entry()
event.register("numba:compile", _Announcer())
