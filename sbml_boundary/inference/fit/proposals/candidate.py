"""A model with a mechanism added, fitted from where a related fit ended."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.fit.linearised import Linearised
from sbml_boundary.inference.fit.paths.collocation import BrokenFit
from sbml_boundary.inference.fit.problem.problem import Problem
from sbml_boundary.inference.fit.problem.system import System
from sbml_boundary.inference.fit.problem.unknowns import CONSTANT, Unknown, Unknowns
from sbml_boundary.inference.fit.proposals.mechanism import Hidden, Mechanism, Reaction, Spelled, fresh_name
from sbml_boundary.inference.fit.proposals.prices import price_of_reactions, price_of_terms
from sbml_boundary.inference.fit.search import Search, log_prior
from sbml_boundary.inference.fit.selection import merit
from sbml_boundary.inference.fit.solver import solve
from sbml_boundary.inference.fit.statistics.regression import Inputs
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import Expression, symbol, with_values
from sbml_boundary.simulation.conditions.courses import values_of

SPREAD = 2.0  # of the logarithm of a proposed constant, of which nobody has an idea
_ITERATIONS = 10
DOUBT = 1.5  # log odds that an input needs in its favour, as a suspect does


@dataclass(frozen=True, eq=False)
class Candidate:
    given: Problem
    spelled: Spelled
    fit: Linearised

    @classmethod
    def nothing_added(cls, fit: Linearised) -> Candidate:
        return cls(fit.problem, Spelled(Mechanism(), fit.problem.kinetics), fit)

    @cached_property
    def values(self) -> dict[str, float]:
        """Of the unknowns, in the first experiment."""
        unknowns = self.fit.problem.unknowns
        return dict(zip(unknowns.names, unknowns.values(self.fit.guess.coordinates)[0][0].tolist(), strict=True))

    @cached_property
    def mechanism(self) -> Mechanism:
        return self.spelled.with_values(self.values)

    @property
    def inputs(self) -> Inputs:
        return self.fit.guess.inputs

    @cached_property
    def merit(self) -> float:
        """While terms are still apart: the log evidence, plus a log prior that allows for how many there are."""
        return self.evidence - price_of_terms(self.spelled.mechanism, len(self.given.kinetics.state))

    @cached_property
    def standing(self) -> float:
        """The same for a finished mechanism, under a prior that knows some chemistry."""
        return self.evidence - price_of_reactions(self.spelled.mechanism, len(self.given.kinetics.state))

    @property
    def evidence(self) -> float:
        """Before the price of the mechanism."""
        species, inputs = len(self.given.kinetics.state), len(self.inputs)
        prior = log_prior(inputs, species) - log_prior(inputs, len(self.fit.problem.kinetics.state))
        # An unfinished step promises more than it may keep.
        return merit(self.fit) + prior - (0 if self.fit.converged else self.fit.remaining / 2 + 2)

    @cached_property
    def units(self) -> Floats:
        """(steps, 1, variables): what the path is in the model's units divided by."""
        problem = self.fit.problem
        values = problem.unknowns.values(self.fit.guess.coordinates)[0].tolist()
        units = [values_of(problem.units, dict(zip(problem.unknowns.names, row, strict=True))) for row in values]
        table = np.array([[each.get(name, 1.0) for name in problem.kinetics.variables] for each in units])
        return table[self.fit.guess.mesh.experiment, None]

    @cached_property
    def levels(self) -> dict[str, Floats]:
        """Each species' path (steps, 3), in the model's units."""
        path = self.fit.guess.path / self.units
        return {name: path[..., k] for k, name in enumerate(self.fit.problem.kinetics.state)}

    @cached_property
    def volumes(self) -> dict[str, float]:
        """Of each species' compartment, as the model starts."""
        state = self.fit.problem.kinetics.state
        sizes = with_values([self.spelled.volume(name) for name in state], self.given.kinetics.initial)
        return {name: size.value or 1.0 for name, size in zip(state, sizes, strict=True)}

    @property
    def next_hidden(self) -> str:
        """The name of one more hidden species."""
        return fresh_name("hidden", self.given.kinetics, len(self.mechanism.hidden))

    @cached_property
    def usual_starts(self) -> dict[str, float]:
        """The median over the experiments. PEtab's conditions say for themselves how each starts."""
        if self.given.data.parameters is not None:
            return {}
        first, signed = self.fit.guess.mesh.offsets[:-1], self.fit.guess.signed
        starts = {name: float(np.median(self.levels[name][first, -1])) for name in self.given.kinetics.state}
        return {
            name: level * bool(signed[k] or level > 1e-6 * self.levels[name].max())
            for k, (name, level) in enumerate(starts.items())
        }

    @cached_property
    def kinetics_with_values(self) -> Kinetics:
        kinetics = self.fit.problem.kinetics
        return replace(kinetics, initial=kinetics.initial | {name: self.values[name] for name in self.spelled.values})

    def with_mechanism(
        self, mechanism: Mechanism, inputs: Inputs, paths: Mapping[str, Floats] | None = None
    ) -> Candidate:
        """Not yet fitted. `paths` are for hidden species that are new, or have another unit now."""
        guess, given, spelled = self.fit.guess, self.given, Spelled(mechanism, self.given.kinetics)
        problem, starts = _extended(given, spelled)
        before = guess.system.problem

        coordinates = np.zeros(problem.unknowns.shape)
        for name in given.unknowns.names:
            coordinates[:, problem.unknowns.names.index(name)] = guess.coordinates[:, before.unknowns.names.index(name)]
        modelled = len(given.kinetics.state)
        known = self.levels | dict(paths or {})
        added = np.zeros((*guess.path.shape[:2], len(spelled.homes)))
        for k, name in enumerate(spelled.homes):
            added[..., k] = known[name]

        def spliced(old: Floats, new: Floats) -> Floats:
            return np.concatenate([old[..., :modelled], new, old[..., len(before.kinetics.state) :]], axis=-1)

        def no_input(shapes: Floats) -> Floats:
            return np.pad(shapes[:, :modelled], [(0, 0), (0, len(spelled.homes)), (0, 0), (0, 0)])

        prior, neither = guess.input_prior, np.zeros(len(spelled.homes), dtype=bool)
        opening = set(guess.mesh.jump[guess.mesh.offsets[:-1]])
        jumps = tuple(each | starts if k in opening else each for k, each in enumerate(guess.mesh.jumps))
        guess = replace(
            guess,
            system=System(problem, guess.system.effort),
            mesh=replace(guess.mesh, jumps=jumps),
            path=spliced(guess.path, added),
            sizes=spliced(guess.sizes, np.sqrt((added**2).mean(axis=(0, 1))).clip(1e-300)),
            signed=spliced(guess.signed, neither),  # type: ignore[arg-type]
            absent=spliced(guess.absent, neither),  # type: ignore[arg-type]
            coordinates=coordinates,
            input_prior=replace(prior, own=no_input(prior.own), shared=no_input(prior.shared)),
            inputs=inputs,
        )
        return Candidate(given, spelled, Linearised(guess))

    def with_species(self, home: str, path: Floats, reactions: Sequence[Reaction]) -> Candidate:
        """With the next hidden species and its reactions. Not yet fitted."""
        before, name = self.mechanism, self.next_hidden
        hidden = {**before.hidden, name: Hidden(home, path[0, 0])}
        mechanism = replace(before, reactions=(*before.reactions, *reactions), hidden=hidden)
        return self.with_mechanism(mechanism, self.inputs, {name: path})

    def shrunk(self, inputs: Inputs, targets: Collection[str], left: float) -> Inputs:
        """With only this share left of those on the targets."""
        factors = {host: left if self.given.kinetics.state[host] in targets else 1.0 for host in inputs}
        return {host: size * factors[host] for host, size in inputs.items() if factors[host]}

    def having(self, inputs: Inputs) -> Candidate:
        return replace(self, fit=self.fit.having(inputs))

    def fitted(self, hopeless: float = -np.inf) -> Candidate:
        return replace(self, fit=solve(self.fit, _ITERATIONS, hopeless=hopeless))

    def gain_of_an_input_on(self, host: int) -> float:
        """In log evidence, at its best size. The species is given, so nothing is paid for the choice."""
        return float(self._strict_search().gains(self.inputs)[host].max())

    def _strict_search(self) -> Search:
        """A mechanism that fits one species badly must not pass that off as this species' noise."""
        noise = self.fit.guess.noise
        strict = replace(self.fit.guess, noise=replace(noise, factor=noise.factor.clip(max=np.median(noise.factor))))
        return Search(Linearised(strict, self.fit.collocation).for_comparing_inputs())

    def with_needed_inputs(self, hosts: Collection[int]) -> Candidate:
        """With inputs on those of the hosts that the mechanism leaves in need of one."""
        search = self._strict_search()
        inputs = search.best(self.inputs, set(range(search.species)) - {*hosts})
        if inputs.keys() != self.inputs.keys():
            with suppress(BrokenFit):
                return max(self, self.having(inputs).fitted(), key=lambda each: each.merit - DOUBT * len(each.inputs))
        return self


def _extended(given: Problem, spelled: Spelled) -> tuple[Problem, dict[str, Expression]]:
    starts = {form: symbol(start) for name, start in spelled.starts.items() for form in spelled.chain(name)}
    added = [Unknown(name, CONSTANT, value, SPREAD, normal=True) for name, value in spelled.values.items()]
    problem = replace(
        given,
        kinetics=spelled.kinetics(),
        unknowns=Unknowns([*given.unknowns.each, *added], len(given.stages)),
        stages=tuple((replace(run[0], resets=run[0].resets | starts), *run[1:]) for run in given.stages),
    )
    return problem, starts
