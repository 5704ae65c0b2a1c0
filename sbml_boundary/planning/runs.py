"""One run of a sweep: simulate a design, add measurement noise, and judge."""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from sbml_boundary import __version__
from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import InputError
from sbml_boundary.inference.findings import UNDETERMINED, Findings
from sbml_boundary.network.network import Network
from sbml_boundary.planning.grid import Candidate
from sbml_boundary.simulation.ensemble import Simulation, simulate_ensemble
from sbml_boundary.workflow.examination import examine_data
from sbml_boundary.workflow.materials import Materials
from sbml_boundary.workflow.method import EVIDENCE, Method

Answer = dict[str, list[Any]]  # "verdicts" and "scores", in the order of the observed species; and the "test"


@dataclass(frozen=True, eq=False)
class Subject:
    """What all runs of a sweep share."""

    network: Network
    observed: tuple[str, ...]
    method: Method
    version: str = __version__

    @cached_property
    def fingerprint(self) -> str:
        return _digest([self.network.sbml, self.observed, self.method.settings(), self.version])


@dataclass(frozen=True, eq=False)
class Run:
    subject: Subject
    candidate: Candidate
    seed: int
    repeat: int

    @cached_property
    def key(self) -> str:
        """Equal for runs that must give the same answer, in this sweep or a later one."""
        candidate, design = self.candidate, self.candidate.design
        parts = [self.subject.fingerprint, design.settings(), candidate.noise, self.seed, self.repeat]
        return _digest(parts + [design.dosed, candidate.replicates] * (bool(design.dosed) or candidate.replicates > 1))


def perform(run: Run) -> Answer:
    """A repeat has the same random starts in every design, so that luck blurs their differences less."""
    subject, candidate = run.subject, run.candidate
    if subject.version != __version__:
        raise InputError(f"A worker has sbml-boundary {__version__}, not {subject.version}. Install the same on all.")
    starts, errors = np.random.SeedSequence([run.seed, run.repeat]).generate_state(2, np.uint64).tolist()
    with threadpool_limits(1):  # sums in another order could tip a verdict
        simulation = simulate_ensemble(subject.network, subject.observed, replace(candidate.design, seed=starts), 1)
        true = simulation.trajectories.values
        draws = np.random.default_rng(errors).standard_normal((candidate.replicates, *true.shape))
        test, findings = _judged(subject, simulation, true * (1 + candidate.noise * draws), exact=not candidate.noise)
    table = findings.table.reindex(list(subject.observed))
    scores = [float(score) if np.isfinite(score) else None for score in table["score"]]
    return {"verdicts": list(table["verdict"].fillna(UNDETERMINED)), "scores": scores, "test": [test]}


def _judged(subject: Subject, simulation: Simulation, readings: Floats, exact: bool) -> tuple[str, Findings]:
    """`readings` are (replicates, rows, species). They take the way of a table that is given to `detect`."""
    data, method = simulation.trajectories, subject.method
    if method.name == EVIDENCE:  # it alone can use the known size of the intrinsic noise
        variance = simulation.intrinsic_variance if exact else None
        means = replace(data, values=readings.mean(axis=0))
        return EVIDENCE, method.judge(means, subject.network, variance, simulation.confounders)
    table = pd.concat([replace(data, values=values).to_frame() for values in readings], ignore_index=True)
    if len(readings) > 1:
        table.insert(2, "replicate", np.repeat(np.arange(1, len(readings) + 1), len(data.time)))
    materials = Materials(subject.network, table, subject.observed, None, None, None, (None,))
    examination = examine_data(materials, method, jobs=1, equations=False)
    return str(examination.method.name), examination.findings


def _digest(parts: list[Any]) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]
