"""The problem linearised about a path with hidden inputs, with its evidence."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.inputs.iterate import PathIterate
from sbml_boundary.inference.inputs.options import OPERATIONS_IN_A_UNIT, Ending
from sbml_boundary.inference.inputs.paths.collocation import Collocation
from sbml_boundary.inference.statistics.further_terms import FurtherTerm, further_terms
from sbml_boundary.inference.statistics.model import StatisticalModel
from sbml_boundary.inference.statistics.noise import Noise, Weighting
from sbml_boundary.inference.statistics.posterior import InputTerms, Posterior, means_of
from sbml_boundary.inference.statistics.priors import log_prior_of_hosts
from sbml_boundary.inference.statistics.regression import Held, Regression

_OVERHEAD = 1e7  # operations that take as long as one small regression
_MATRICES = ("collocation", "posterior")  # of a fit; they follow from its iterate
_AT_ONCE = 8_000_000  # numbers in the responses to inputs that are worked out together


class Linearised:
    """The work is done on first use, which raises one of the `FAILURES` if the equations break down."""

    def __init__(self, iterate: PathIterate, like: Linearised | Collocation | None = None) -> None:
        """`like` is a linearisation about the same path and coordinates, whose work serves again."""
        self.iterate, self.problem, self.ending = iterate, iterate.system.problem, Ending.NOT_STARTED
        self.is_coarse = False  # finer steps would change a reading, and there was no room for them
        if like is not None:
            self.collocation = like.collocation if isinstance(like, Linearised) else like
            self._make_room(is_working=False)
        is_alike = isinstance(like, Linearised) and like.iterate.input_prior is iterate.input_prior
        self._columns: dict[int, tuple[Floats, Floats]] = like._columns if is_alike else {}  # type: ignore[union-attr]

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name not in _MATRICES} | {"_columns": {}}

    @cached_property
    def collocation(self) -> Collocation:
        self._make_room(is_working=True)
        with np.errstate(all="ignore"):
            return self.iterate.collocation()

    @cached_property
    def posterior(self) -> Posterior:
        iterate, about = self.iterate, self.collocation
        self._make_room(is_working=True)
        with np.errstate(all="ignore"):
            read = about.predicted, self._slopes, about.noise_by_formula
            state = iterate.model, iterate.coordinates, iterate.components, iterate.weighting
            found = Posterior(self.problem, *state, *read, self.input_terms(iterate.hosts), iterate.tilt)
            found.regression  # noqa: B018  # so that its effort is counted here
        iterate.system.effort.add(self.cost_with(len(iterate.hosts)))
        return found

    @property
    def model(self) -> StatisticalModel:
        return self.iterate.model

    @property
    def components(self) -> Floats:
        return self.iterate.components

    @property
    def weighting(self) -> Weighting:
        return self.iterate.weighting

    @property
    def noise(self) -> Noise:
        return self.posterior.noise

    @property
    def regression(self) -> Regression:
        return self.posterior.regression

    def cost_with(self, hosts: int) -> float:
        """The effort of one regression with so many inputs."""
        unknowns, prior, points = self.problem.unknowns, self.iterate.input_prior, len(self.problem.points)
        own = len(unknowns.own) + hosts * prior.own.shape[3]
        shared = len(unknowns.shared) + hosts * prior.shared.shape[3]
        seen = min(own, 2 * points / self.iterate.model.experiments.count) + min(shared, 2 * points)
        steps, _, n = self.iterate.path.shape
        responses = hosts * steps * n * (n + 60) * prior.own.shape[2]
        return (_OVERHEAD + points * (0.75 * seen**2 + 150 * (own + shared)) + responses) / OPERATIONS_IN_A_UNIT

    @property
    def converged(self) -> bool:
        return self.ending is Ending.CONVERGED

    @cached_property
    def log_evidence(self) -> float:
        return self.posterior.log_evidence

    @property
    def log_posterior(self) -> float:
        """Of this choice of hosts, up to a constant."""
        return self.log_evidence + log_prior_of_hosts(len(self.iterate.hosts), len(self.iterate.model.species))

    def having(self, sizes: Mapping[int, float]) -> Linearised:
        """With inputs of these sizes, about the same path."""
        components = self.iterate.components.copy()
        components[list(sizes)] = np.log(list(sizes.values()))
        tilt = self.iterate.tilt if sizes.keys() >= {*self.iterate.hosts} else 0.0
        gone, dropped = [k for k, host in enumerate(self.iterate.hosts) if host not in sizes], self.iterate.dropped
        if gone and self.problem.scales_of_sums.any():
            dropped = dropped + self.input_shifts(gone).sum(axis=1) * self.noise.deviation
        iterate = replace(self.iterate, hosts=tuple(sizes), components=components, tilt=tilt, dropped=dropped)
        return Linearised(iterate, self)

    @property
    def sizes(self) -> dict[int, float]:
        return {host: float(np.exp(self.iterate.components[host])) for host in self.iterate.hosts}

    def adapted(self, outliers: bool = True) -> tuple[Floats, Weighting]:
        return self.posterior.adapted(outliers)

    def adjusted(self, components: Floats, weighting: Weighting) -> Linearised:
        return Linearised(replace(self.iterate, components=components, weighting=weighting), self)

    def damped(self, trust: float) -> Held:
        """The solution if each shared logarithm is also drawn to its present value, with this standard deviation."""
        shared = self.problem.unknowns.shared
        chosen = np.flatnonzero(self.problem.unknowns.logarithmic[shared])
        present = (self.iterate.coordinates - self.posterior.centres)[0, shared]
        deviations = self.posterior.deviations[0, shared]
        return Held(self.regression, chosen, (present / deviations)[chosen], (trust / deviations[chosen]) ** 2)

    def input_terms(self, hosts: Sequence[int]) -> InputTerms | None:
        if not hosts:
            return None
        (own, shared), prior = zip(*self._input_columns(hosts), strict=True), self.iterate.input_prior
        return InputTerms(tuple(hosts), (np.hstack(own), np.hstack(shared)), prior.powers, prior.typical)

    def inputs_at_knots(self, coefficients: Sequence[Floats]) -> Floats:
        """(experiments, hosts, knots, draws)."""
        hosts, unknowns, draws = self.iterate.hosts, self.problem.unknowns, coefficients[0].shape[2]
        own, shared = coefficients[0][:, len(unknowns.own) :], coefficients[1][0, len(unknowns.shared) :]
        own, shared = own.reshape(len(own), len(hosts), -1, draws), shared.reshape(len(hosts), -1, draws)
        own_shapes, shared_shapes = self.shapes(hosts)
        return own_shapes @ own + shared_shapes @ shared

    def shapes(self, hosts: Sequence[int]) -> list[Floats]:
        """(experiments, hosts, knots, shapes): the own and the shared shapes of inputs, at their present sizes."""
        prior, (own, shared) = self.iterate.input_prior, self._shape_sizes(hosts)
        return [prior.own[:, list(hosts)] * own[:, None], prior.shared[:, list(hosts)] * shared[:, None]]

    def further_inputs(self, hosts: Sequence[int]) -> Iterator[FurtherTerm]:
        """For each of these, what one more input on it would do. A size of 1 stands for its present one."""
        iterate, regression = self.iterate, self.regression
        hats, width = (
            iterate.mesh.hats(iterate.input_prior.knots),
            sum(each.shape[1] for each in regression.coefficients),
        )
        length = max(1, _AT_ONCE // (hats.shape[2] * max(len(self.problem.points), iterate.path[:, 0].size)))
        for part in (hosts[first : first + length] for first in range(0, len(hosts), length)):
            design = self.collocation.responses(part, hats) / self.noise.deviation[:, None, None]
            iterate.system.effort.spend(
                len(part) * _OVERHEAD + design.size * (0.7 * width + 100 + len(iterate.magnitudes))
            )
            yield from further_terms(regression, design, *self.shapes(part))

    def inputs(self, solution: Regression | Held | None = None) -> Floats:
        """The estimated inputs at the nodes, shaped like a path."""
        iterate, inputs = self.iterate, np.zeros(self.iterate.path.shape)
        if iterate.hosts:
            at_knots = self.inputs_at_knots(means_of(solution or self.regression))[..., 0].swapaxes(1, 2)
            inputs[..., list(iterate.hosts)] = (
                iterate.mesh.hats(iterate.input_prior.knots) @ at_knots[iterate.mesh.experiment]
            )
        return inputs

    def input_shifts(self, places: Sequence[int]) -> Floats:
        """(points, hosts): what the inputs at these places among the hosts do to the points, in units of the noise."""
        iterate, unknowns, shifts = (
            self.iterate,
            self.problem.unknowns,
            np.zeros((len(self.problem.points), len(places))),
        )
        own, shared = self.regression.coefficients
        own = own[:, len(unknowns.own) :].reshape(len(own), len(iterate.hosts), -1)
        shared = shared[0, len(unknowns.shared) :].reshape(len(iterate.hosts), -1)
        own_sizes, shared_sizes = self._shape_sizes(iterate.hosts)
        for column, k in enumerate(places):
            by_own, by_shared = self._input_columns(iterate.hosts)[k]
            weights = (own[:, k] * own_sizes[k])[self.problem.points.experiment]
            shifts[:, column] = np.einsum("pk,pk->p", by_own, weights)
            shifts[:, column] += by_shared @ (shared[k] * shared_sizes[k])
        return shifts / self.noise.deviation[:, None]

    def _make_room(self, is_working: bool) -> None:
        """In a large problem, only the fit at work keeps its matrices. The others work theirs out again if need be."""
        if self.iterate.is_large:
            holders = self.iterate.system.effort.large_fits
            for other in [each for each in holders if is_working and each is not self]:
                if "posterior" in vars(other):
                    other.log_evidence  # noqa: B018  # fits are compared long after they were made
                is_shared = vars(other).get("collocation") is vars(self).get("collocation")
                for name in _MATRICES[is_shared:]:
                    vars(other).pop(name, None)
            holders.add(self)

    def _shape_sizes(self, hosts: Sequence[int]) -> list[Floats]:
        """(hosts, shapes): the prior standard deviations of the own and of the shared shapes."""
        return self.model.input_sizes(self.components, hosts, self.iterate.input_prior.powers)

    def _input_columns(self, hosts: Sequence[int]) -> list[tuple[Floats, Floats]]:
        """For each host, (points, shapes): what its own and its shared shapes do at a size of 1."""
        prior, experiments = self.iterate.input_prior, self.iterate.model.experiments
        for host in (each for each in hosts if each not in self._columns):  # singly, so that rounding is always alike
            responses = experiments.split(self.collocation.responses([host], self.iterate.mesh.hats(prior.knots))[:, 0])
            parts = list(zip(responses, experiments.batches, strict=True))
            self._columns[host] = (
                experiments.by_point([part @ prior.own[batch, host] for part, batch in parts]),
                experiments.by_point([part @ prior.shared[batch, host] for part, batch in parts]),
            )
        return [self._columns[host] for host in hosts]

    @property
    def _slopes(self) -> Floats:
        slopes, iterate = self.collocation.slopes, self.iterate
        if not np.ndim(iterate.dropped):
            return slopes
        # The slope by a scale is the path's own reading, which would stand in for the inputs that shaped it.
        return slopes - np.reshape(iterate.dropped, (-1, 1)) * self.problem.scales_of_sums * (slopes != 0)
