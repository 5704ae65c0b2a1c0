"""The prior on a hidden input: a Gaussian process, straight between knots and in part the same in all experiments."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats, Integers
from sbml_boundary.inference.fit.paths.collocation import Collocation
from sbml_boundary.inference.fit.paths.mesh import Mesh
from sbml_boundary.inference.fit.problem.problem import Problem
from sbml_boundary.inference.fit.statistics.priors import INPUT_SHARE
from sbml_boundary.measurements.measurements import AT_REST

_MOST_KNOTS = 24
_EARLY = 0.2  # of the first interval
_CORRELATION_KNOTS = 6.0  # samples are dense where things happen fast, so time is counted in knots
_SHARED_SHAPES = 5
_PROPORTIONAL_SHAPES = 3
_OWN = 0.3  # the size of what differs between experiments, beside what they share
_ABSENT_REACH = 5.0  # the response of a network at zero overstates that of one at work, which saturates
_TYPICAL_SIZES = (0.02, 0.5)
_ROUGHNESS = 0.1  # the variance that is independent from knot to knot


def knots_of(problem: Problem) -> Floats:
    """The times of the readings, and one between each two.

    One more comes early. An input must be able to act and fade before the second reading, or the species downstream
    are blamed for what it did meanwhile.
    """
    start = min(stage.start for run in problem.stages for stage in run if stage.start != AT_REST)
    times = np.union1d(start, problem.points.time[np.isfinite(problem.points.time)])
    if len(times) > _MOST_KNOTS:  # half crowd at the start, where a recording's fast changes are
        early, even = (
            np.geomspace(1, len(times), _MOST_KNOTS // 2) - 1,
            np.linspace(0, len(times) - 1, _MOST_KNOTS // 2),
        )
        times = times[np.unique(np.concatenate([early, even]).round().astype(np.intp))]
    steps = np.diff(times)
    return np.union1d(times, np.append(times[:-1] + steps / 2, times[0] + _EARLY * steps[:1]))


@dataclass(frozen=True, eq=False)
class InputPrior:
    """An input of size 1 is these shapes, given at the knots, each times a standard normal number."""

    knots: Floats
    own: Floats  # (experiments, species, knots, shapes), with numbers drawn for each experiment
    shared: Floats  # (experiments, species, knots, shapes), with the same numbers for all
    typical: Floats  # (species,): the size at which an input has the usual share in what the known laws turn over


def input_prior(about: Collocation, knots: Floats, absent: Booleans) -> InputPrior:
    """At any time, an input of size 1 moves its species by its own size within a few samples. So sizes have no unit.

    A species that the model never makes is `absent` and has no size. There the input moves some reading by its size.
    """
    problem, points = about.system.problem, about.system.problem.points
    hosts, sizes = len(problem.kinetics.state), about.magnitudes
    nodes, spans = _nodes_and_spans(about.mesh, knots)
    amplitude = _amplitudes(about, nodes, spans, sizes[:hosts])
    shapes, absent = amplitude[..., None] * _matern_shapes(amplitude.shape[1]), absent[:hosts]

    # Most missing reactions consume a species in proportion to its level. An absent species has none, and its input is
    # taken to be as strong as an experiment's readings are.
    typical = points.sizes(len(problem.formulas))[points.observable]
    strength = np.sqrt(np.bincount(points.experiment, (points.rough / typical) ** 2) / np.bincount(points.experiment))
    strength = np.where(absent, strength.clip(0.01)[:, None], 1.0)[..., None, None]
    levels = np.where(absent, _OWN, (about.path[nodes] / sizes)[..., :hosts]).swapaxes(1, 2)[..., None]
    shared = np.concatenate([strength * shapes[..., :_SHARED_SHAPES], levels * shapes[..., :_PROPORTIONAL_SHAPES]], -1)

    responses = np.array(about.responses(range(hosts), about.mesh.hats(knots)))
    shifts = responses @ shapes / np.where(points.logarithmic, 1, typical)[:, None]
    member = np.eye(len(problem.formulas))[points.observable]
    largest = np.sqrt(((shifts**2).sum(axis=-1) @ member / member.sum(axis=0).clip(1)).max(axis=1))
    factor = np.divide(_ABSENT_REACH, largest, out=np.ones(hosts), where=absent & (largest > 0))[:, None, None]
    # Of the own shapes, only as many combinations can show as an experiment has times.
    kept = min(amplitude.shape[1] // 2 + 3, np.bincount(points.experiment).max() + 2)
    own = _OWN * shapes @ np.linalg.eigh(shifts.swapaxes(1, 2) @ shifts)[1][..., -kept:]
    turnover = np.median(abs(about.jacobian[np.unique(about.mesh.step_of_point), -1, :hosts]).sum(axis=-1), axis=0)
    usual = INPUT_SHARE * turnover * sizes[:hosts] / (amplitude.min(axis=1) * factor.ravel())
    return InputPrior(knots, own * strength * factor, shared * factor, usual.clip(*_TYPICAL_SIZES))


def _nodes_and_spans(mesh: Mesh, knots: Floats) -> tuple[tuple[Integers, Integers], Floats]:
    """For each experiment and knot: the step and node nearest to it, and the time of about two samples around it."""
    weights = mesh.hats(knots)
    nearest, spans = [], []
    for first, last in pairwise(mesh.offsets):
        share = weights[first:last].reshape(-1, weights.shape[2]) * np.repeat(mesh.width[first:last, None] > 0, 3, 0)
        nearest.append(3 * last - 1 - share[::-1].argmax(axis=0))
        spans.append(4 * weights[first:last].mean(axis=1).T @ mesh.width[first:last])
    return np.divmod(np.array(nearest), 3), np.array(spans)


def _amplitudes(about: Collocation, nodes: tuple[Integers, Integers], spans: Floats, sizes: Floats) -> Floats:
    """(species, knots): the rate that moves a species by its size within a knot's span, by one implicit step."""
    hosts, reached = len(sizes), spans > 0
    horizon = np.where(reached.any(axis=0), spans.max(axis=0), spans.max() or 1.0)[:, None, None]
    jacobian = about.jacobian[nodes][..., :hosts, :hosts]
    growth = np.diagonal(jacobian, axis1=-2, axis2=-1).clip(0)[..., None] * np.eye(hosts)
    moved = np.linalg.pinv(np.eye(hosts) - horizon * (jacobian - growth)) * horizon
    moved = abs(np.diagonal(moved, axis1=-2, axis2=-1)).clip(1e-300)
    share = (reached | ~reached.any(axis=0))[..., None].astype(float)
    share /= share.sum(axis=0)
    # An input may have to cancel a known flux that nothing in the model balances, however large that is.
    flux = np.sqrt((share * (about.rates[nodes][..., :hosts] * sizes) ** 2).sum(axis=0))
    return np.hypot(sizes * np.exp(-(share * np.log(moved)).sum(axis=0)), flux).T


def _matern_shapes(count: int) -> Floats:
    """(knots, shapes), smoothest first: a square root of the Matérn 3/2 covariance, with some roughness added."""
    distance = np.sqrt(3) * abs(np.subtract.outer(np.arange(count), np.arange(count))) / _CORRELATION_KNOTS
    variances, directions = np.linalg.eigh((1 + distance) * np.exp(-distance))
    return (directions * np.sqrt(variances.clip(0) + _ROUGHNESS))[:, ::-1]
