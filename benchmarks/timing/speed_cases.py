"""The measurements of speed.py. It runs each in a process of its own, which prints the seconds that it took.

Loading the data and importing libraries are not timed, but they do count towards peak memory.
"""

import pickle
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from sbml_boundary.inference.basis import quadratic_terms
from sbml_boundary.inference.evidence.intervals import Intervals
from sbml_boundary.measurements.loading import read_trajectories
from sbml_boundary.measurements.trajectories import Trajectories


def timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def load(table: str) -> Trajectories:
    with Path(table).with_suffix(".pickle").open("rb") as file:
        return pickle.load(file)


def store(table: str) -> float:
    """Keep a table as arrays, so that reading it does not add to the peak memory of inference."""
    with Path(table).with_suffix(".pickle").open("wb") as file:
        return timed(lambda: pickle.dump(read_trajectories(table), file, pickle.HIGHEST_PROTOCOL))


def evidence(table: str) -> float:
    from sbml_boundary.inference.evidence.procedure import evidence_test

    data = load(table)
    return timed(lambda: evidence_test(data))


def memory(table: str) -> float:
    from sbml_boundary.inference.memory.procedure import memory_test

    data = load(table)
    return timed(lambda: memory_test(data))


def bayesian_ridge(table: str) -> float:
    from sklearn.linear_model import BayesianRidge

    states, slopes = Intervals(load(table)).take(slice(None))
    design = quadratic_terms(states)
    ridge = BayesianRidge(alpha_1=0, alpha_2=0, lambda_1=0, lambda_2=0, fit_intercept=False)
    return timed(lambda: [ridge.fit(design, target).alpha_ for target in slopes.T])


def pysindy(table: str) -> float:
    from pysindy import STLSQ, PolynomialLibrary, SINDy

    data = load(table)
    values, times = np.split(data.values, data.offsets[1:-1]), np.split(data.time, data.offsets[1:-1])
    sindy = SINDy(feature_library=PolynomialLibrary(degree=2), optimizer=STLSQ())
    return timed(lambda: sindy.fit(values, t=float(times[0][1] - times[0][0])))


def ensemble(side: str, integrator: str, scale: str) -> float:
    import simulation_speed  # this file runs as a script, beside that

    return getattr(simulation_speed, side)(integrator, float(scale))


if __name__ == "__main__":
    cases = (store, evidence, memory, bayesian_ridge, pysindy, ensemble)
    print({case.__name__: case for case in cases}[sys.argv[1]](*sys.argv[2:]))
