"""A model with edits, fitted from where a related fit ended."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.guess import Guess
from sbml_boundary.inference.fit.linearised import Linearised
from sbml_boundary.inference.fit.mechanisms.amended import Amended, Edit
from sbml_boundary.inference.fit.options import Effort, Ending
from sbml_boundary.inference.fit.paths.collocation import FAILURES
from sbml_boundary.inference.fit.paths.mesh import NO_JUMP, Jump, Mesh
from sbml_boundary.inference.fit.problem.building import with_random_effect
from sbml_boundary.inference.fit.problem.problem import Problem
from sbml_boundary.inference.fit.problem.system import System
from sbml_boundary.inference.fit.problem.unknowns import CONSTANT, PROPOSED, Unknown, Unknowns
from sbml_boundary.inference.fit.solver import polished, solve
from sbml_boundary.inference.fit.statistics import priors
from sbml_boundary.inference.fit.statistics.model import StatisticalModel
from sbml_boundary.measurements.measurements import Experiment, Period
from sbml_boundary.network.mathematics import expression as mathematics
from sbml_boundary.network.mathematics.expression import ZERO, Expression, number, symbol


@dataclass(frozen=True, eq=False)
class Candidate:
    model: Amended
    make_guess: Callable[[], Guess]  # few candidates are ever looked at again
    log_evidence: float
    ending: Ending

    @property
    def log_prior(self) -> float:
        """Given that the model lacks some edits of the catalogue."""
        edits = self.model.edits
        count = np.log1p(-priors.FURTHER_EDIT) + (len(edits) - 1) * np.log(priors.FURTHER_EDIT)
        return float(count + sum(each.place.log_prior for each in edits)) if edits else 0.0

    @property
    def log_posterior(self) -> float:
        return self.log_evidence + self.log_prior

    @cached_property
    def guess(self) -> Guess:
        return self.make_guess()

    @cached_property
    def fit(self) -> Linearised:
        return Linearised(self.guess)


@dataclass(frozen=True, eq=False)
class Trial:
    """A fit to be made, perhaps in another process."""

    edits: tuple[Edit, ...]
    logarithms: Mapping[str, float]  # where new constants start
    paths: Mapping[str, Floats]  # of new species


@dataclass(frozen=True, eq=False)
class Fitted:
    """What comes back from that process."""

    moved: dict[str, Any]  # the fields of the guess that the fit has changed
    log_evidence: float
    ending: Ending


@dataclass(frozen=True, eq=False)
class Fitter:
    given: Problem
    base: Amended
    varies: tuple[str, ...] | None
    start: Guess
    hopeless: float  # a log evidence
    allowed: float  # the effort
    thorough: bool = False

    def __call__(self, trial: Trial) -> tuple[Fitted | None, float]:
        """The fit, unless its equations break down, and the effort that it took."""
        options = self.start.system.effort.options
        effort = Effort(options, self.allowed)
        with np.errstate(all="ignore"):
            try:
                start = Linearised(self.begun(trial, effort))
                hopeless = self.hopeless + start.log_posterior - start.log_evidence
                fit = polished(start, hopeless) if self.thorough else solve(start, options.iterations, hopeless)
                moved = {name: now for name, now in vars(fit.guess).items() if now is not getattr(start.guess, name)}
                return Fitted(moved, fit.log_evidence, fit.ending), effort.spent
            except FAILURES:
                return None, effort.spent

    def begun(self, trial: Trial, effort: Effort) -> Guess:
        problem = amended_problem(self.given, self.base.with_edits(trial.edits), self.varies)
        return _carried_over(self.start, System(problem, effort), trial)

    def candidate(self, trial: Trial, fitted: Fitted, effort: Effort) -> Candidate:
        """Further work on it counts towards this `effort`."""
        guess = partial(self._ended, trial, fitted, effort)
        return Candidate(self.base.with_edits(trial.edits), guess, fitted.log_evidence, fitted.ending)

    def _ended(self, trial: Trial, fitted: Fitted, effort: Effort) -> Guess:
        with np.errstate(all="ignore"):
            return replace(self.begun(trial, effort), **fitted.moved)


def fit_trial(job: tuple[Fitter, Trial]) -> tuple[Fitted | None, float]:
    return job[0](job[1])


def amended_problem(given: Problem, model: Amended, varies: tuple[str, ...] | None) -> Problem:
    kinetics, count = model.kinetics, len(given.stages)
    starts = frozenset().union(*(each.symbols for each in model.starts.values()))
    new = []
    for name, (centre, spread) in (item for edit in model.edits for item in edit.priors.items()):
        unknown = Unknown(name, PROPOSED, centre, spread, normal=True)
        if name in starts:
            new.append(replace(unknown, own=float(count > 1), own_components=(priors.START_VARIATION,)))
        else:
            new.append(with_random_effect(unknown, varies, count))
    # A reaction that was cut into steps leaves constants behind.
    gone = frozenset().union(*(each.rate.symbols for each in given.kinetics.processes), (each.name for each in new))
    formulas = mathematics.replace(given.formulas, _with_counted(model))
    gone -= starts.union(*(each.symbols for each in (*kinetics.formulas, *formulas)))
    gone -= frozenset().union(
        *(v.symbols for each in given.data.experiments for p in each.periods for v in p.changes.values())
    )
    unknowns = [
        each for each in (*given.unknowns.each, *new) if each.name not in gone or each.kind not in (CONSTANT, PROPOSED)
    ]

    constants, stages = {each.name: symbol(each.name) for each in new}, []
    for run in given.stages:
        resets = run[0].resets | model.starts
        for species, heir in model.moved.items():
            resets[heir], resets[species] = resets[species], ZERO
        run = (replace(run[0], resets=resets), *run[1:])
        stages.append(tuple(replace(each, constants=each.constants | constants) for each in run))
    observables = tuple(replace(each, formula=x) for each, x in zip(given.data.observables, formulas, strict=True))
    data = replace(
        given.data, observables=observables, experiments=tuple(_started(each, model) for each in given.data.experiments)
    )
    return replace(given, kinetics=kinetics, data=data, unknowns=Unknowns(unknowns, count), worked_out=tuple(stages))


def _with_counted(model: Amended) -> dict[Expression, Expression]:
    sums: dict[Expression, Expression] = {}
    for name, species in model.counted.items():
        sums[symbol(species)] = sums.get(symbol(species), symbol(species)) + symbol(name)
    return sums


def _started(experiment: Experiment, model: Amended) -> Experiment:
    first, given = experiment.periods[0], model.given
    changes = first.changes | {name: start for name, start in model.starts.items() if start is not ZERO}
    for species, heir in model.moved.items():
        own = {symbol(species): given.initial_formulas.get(species) or number(given.initial[species])}
        changes[heir], changes[species] = mathematics.replace([changes.get(species, symbol(species))], own)[0], ZERO
    return replace(experiment, periods=(Period(first.start, changes), *experiment.periods[1:]))


def _carried_over(guess: Guess, system: System, trial: Trial) -> Guess:
    """The same path and values, in a problem with other species and unknowns."""
    old, problem = guess.system, system.problem
    unknowns, model = problem.unknowns, StatisticalModel(problem, guess.model)
    coordinates = np.zeros(unknowns.shape)
    before = dict(zip(old.problem.unknowns.names, guess.coordinates.T, strict=True))
    for column, name in enumerate(unknowns.names):
        if name in trial.logarithms:
            coordinates[0, column] = trial.logarithms[name]
        elif name in before:
            coordinates[:, column] = before[name] * (unknowns.spread[:, column] > 0)
    known = dict(zip(guess.model.components.each, guess.components, strict=True))
    components = np.array(
        [known.get(each, mode) for each, mode in zip(model.components.each, model.components.mode, strict=True)]
    )

    mesh, old_units, units = guess.mesh, old.units_at(guess.coordinates), system.units_at(coordinates)
    path, magnitudes = np.empty((len(mesh), 3, len(system.variables))), np.empty(len(system.variables))
    signed, absent, ratios = (
        np.zeros(len(magnitudes), dtype=bool),
        np.zeros(len(magnitudes), dtype=bool),
        np.ones(len(magnitudes)),
    )
    for column, name in enumerate(system.variables):
        if name in trial.paths:
            path[..., column] = trial.paths[name]
            magnitudes[column] = np.sqrt(np.mean(trial.paths[name] ** 2)) or 1.0
        else:
            k = old.variables.index(name)
            change = units[:, column] / old_units[:, k]
            path[..., column], ratios[column] = guess.path[..., k] * change[mesh.stage, None], np.median(change)
            magnitudes[column], signed[column], absent[column] = (
                guess.magnitudes[k] * ratios[column],
                guess.signed[k],
                guess.absent[k],
            )
    prior, ratios = guess.input_prior, ratios[: len(model.species), None, None]
    if (ratios != 1).any():
        prior = replace(prior, own=prior.own * ratios, shared=prior.shared * ratios)
    moved = Guess(
        system,
        model,
        _with_jumps(mesh, system),
        path,
        magnitudes,
        signed,
        absent,
        coordinates,
        components,
        guess.weighting,
        prior,
        guess.hosts,
        dropped=guess.dropped,
    )
    return replace(moved, path=moved.kept_positive(path))


def _with_jumps(mesh: Mesh, system: System) -> Mesh:
    """With the problem's own starts. Where a jump resizes a compartment, it dilutes the new species as well."""
    kinetics, numbers, found = system.problem.kinetics, mesh.jump.copy(), dict[Jump, int]()
    for step in np.flatnonzero(mesh.jump != NO_JUMP):
        jump = mesh.jumps[mesh.jump[step]]
        assigned = {name: value for name, value in jump.assignments if name in system.variables}
        if step in mesh.offsets:
            assigned = system.stages[mesh.stage[step]].resets
        for name in kinetics.state:
            if name not in assigned and (volume := kinetics.volumes.get(name)) and volume.name in assigned:
                assigned[name] = symbol(name) * volume / assigned[volume.name]
        numbers[step] = found.setdefault(Jump(tuple(assigned.items()), jump.gap), len(found))
    return replace(mesh, jump=numbers, jumps=tuple(found))
