"""What both of libRoadRunner's integrators need."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import roadrunner

from sbml_boundary.common.arrays import Floats
from sbml_boundary.common.parallel import WorkerLost
from sbml_boundary.errors import InputError
from sbml_boundary.simulation.failure import SolverFailure

# Workers do not inherit the options of the user's session, but they do read a roadrunner.conf. These change results.
_OPTIONS_OFF = (
    "LOADSBMLOPTIONS_CONSERVED_MOIETIES",
    "LOADSBMLOPTIONS_READ_ONLY",
    "SIMULATEOPTIONS_DETERMINISTIC_VARIABLE_STEP",
    "SIMULATEOPTIONS_MULTI_STEP",
    "SIMULATEOPTIONS_STRUCTURED_RESULT",
)


def compile_model(sbml: str, label: str) -> Any:
    """Call this in a worker: the compiler can crash, and global options are set."""
    for option in _OPTIONS_OFF:
        roadrunner.Config.setValue(getattr(roadrunner.Config, option), False)
    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    try:
        return roadrunner.RoadRunner(sbml)
    except RuntimeError as error:
        cached = roadrunner.Config.getValue(roadrunner.Config.LLVM_SYMBOL_CACHE)
        if cached and "Corrupt Generated Function" in str(error):
            # The cache lets one branch of a piecewise law use a value that only another branch computes.
            roadrunner.Config.setValue(roadrunner.Config.LLVM_SYMBOL_CACHE, False)
            return compile_model(sbml, label)
        raise InputError(f"libRoadRunner cannot load {label}: {_brief(error)}. Correct the model.") from error


def sample(runner: Any, times: Floats) -> Floats:
    """Go on from `times[0]`. Returns a row for each of the runner's selections and a column for each time."""
    steps = np.diff(times)
    try:
        if np.ptp(steps) < 1e-9 * steps[0]:  # faster than passing the times
            values = np.array(runner.simulate(times[0], times[-1], len(times)))
        else:
            values = np.array(runner.simulate(times=times.tolist()))
    except RuntimeError as error:
        raise SolverFailure(_brief(error)) from error
    if not np.isfinite(values).all():
        raise SolverFailure("values became infinite or undefined")
    return values.T


def _brief(error: Exception) -> str:
    """A solver's message without the C++ source locations."""
    message = " ".join(str(error).split())
    return re.split(r"[;,]? (?:In|at) (?:virtual|static|void|double|int|llvm|rr)", message)[0][:300].rstrip(". ")


@contextmanager
def reporting_lost_workers(label: str) -> Iterator[None]:
    try:
        yield
    except WorkerLost as error:
        raise InputError(
            f"The solver {error} on {label}. Look for events or switches that fire without end and for rates that "
            "grow without bound, or try a shorter --duration or a smaller --perturbation."
        ) from error
