"""One run of a sweep: simulate a design, add measurement noise, and judge."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from sbml_boundary import __version__
from sbml_boundary.errors import InputError
from sbml_boundary.network.network import Network
from sbml_boundary.planning.grid import Candidate
from sbml_boundary.simulation.ensemble import simulate_ensemble
from sbml_boundary.workflow.method import Method

Answer = dict[str, list[Any]]  # "verdicts" and "scores", in the order of the observed species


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
        candidate = self.candidate
        return _digest([self.subject.fingerprint, candidate.design.settings(), candidate.noise, self.seed, self.repeat])


def perform(run: Run) -> Answer:
    """A repeat has the same random starts in every design, so that luck blurs their differences less."""
    subject, noise = run.subject, run.candidate.noise
    if subject.version != __version__:
        raise InputError(f"A worker has sbml-boundary {__version__}, not {subject.version}. Install the same on all.")
    starts, errors = np.random.SeedSequence([run.seed, run.repeat]).generate_state(2, np.uint64).tolist()
    with threadpool_limits(1):  # sums in another order could tip a verdict
        simulation = simulate_ensemble(subject.network, subject.observed, replace(run.candidate.design, seed=starts), 1)
        data = simulation.trajectories
        factors = 1 + noise * np.random.default_rng(errors).standard_normal(data.values.shape)
        variance = None if noise else simulation.intrinsic_variance
        measured = replace(data, values=data.values * factors)
        table = subject.method.judge(measured, subject.network, variance, simulation.doubts).table
    scores = [float(score) if np.isfinite(score) else None for score in table["score"]]
    return {"verdicts": list(table["verdict"]), "scores": scores}


def _digest(parts: list[Any]) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]
