"""The prior on a hidden input: a Gaussian process, straight between knots and in part the same in all experiments."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats
from sbml_boundary.inference.fit.paths.collocation import Collocation
from sbml_boundary.inference.fit.problem.points import spread_out
from sbml_boundary.inference.fit.problem.problem import Problem
from sbml_boundary.measurements.measurements import AT_REST

_MOST_KNOTS = 24
_CORRELATION_KNOTS = 6.0  # samples are dense where things happen fast, so time is counted in knots
_SHARED_SHAPES = 5
_PROPORTIONAL_SHAPES = 3
_OWN = 0.3  # the size of what differs between experiments, beside what they share
_ABSENT_REACH = 5.0  # the response of a network at zero overstates that of one at work, which saturates
_ROUGHNESS = 0.1  # the variance that is independent from knot to knot


def knots_of(problem: Problem) -> Floats:
    """The times of the readings, and one between each two. After the start it comes early, where much may happen."""
    start = min(stage.start for run in problem.stages for stage in run if stage.start != AT_REST)
    times = np.union1d(start, problem.points.time[np.isfinite(problem.points.time)])
    times = times[spread_out(len(times), _MOST_KNOTS)]
    between = times[:-1] + np.diff(times) * np.append(0.2, np.full(len(times), 0.5))[: len(times) - 1]
    return np.union1d(times, between)


@dataclass(frozen=True, eq=False)
class InputPrior:
    """An input of size 1 is these shapes, given at the knots, each times a standard normal number."""

    knots: Floats
    own: Floats  # (experiments, species, knots, shapes), with numbers drawn for each experiment
    shared: Floats  # (experiments, species, knots, shapes), with the same numbers for all
    least_rate: Floats  # (species,): the standard deviation at the knot where it is smallest


def input_prior(about: Collocation, knots: Floats, sizes: Floats, absent: Booleans) -> InputPrior:
    """At any time, an input of size 1 moves its species by its own size within a few samples. So sizes have no unit.

    A species that the model never makes is `absent` and has no size. There the input moves some reading by its size.
    """
    mesh, problem = about.mesh, about.system.problem
    hosts = len(problem.kinetics.state)
    weights = mesh.hats(knots)
    count, experiments = weights.shape[2], len(problem.stages)
    # For each experiment and knot: the step whose end is nearest, and the time that the knot's hat covers.
    nearest = np.empty((experiments, count), dtype=np.intp)
    spans = np.empty((experiments, count))
    for experiment, (first, last) in enumerate(zip(mesh.offsets[:-1], mesh.offsets[1:], strict=True)):
        share = weights[first:last].reshape(-1, count) * np.repeat(mesh.width[first:last, None] > 0, 3, axis=0)
        nearest[experiment] = 3 * last - 1 - share[::-1].argmax(axis=0)
        spans[experiment] = 4 * weights[first:last].mean(axis=1).T @ mesh.width[first:last]
    reached, at_knots = spans > 0, np.divmod(nearest, 3)
    horizon = np.where(reached.any(axis=0), spans.max(axis=0), spans.max() or 1.0)[:, None, None]

    jacobian = about.jacobian[at_knots][..., :hosts, :hosts]
    growth = np.diagonal(jacobian, axis1=-2, axis2=-1).clip(0)[..., None] * np.eye(hosts)
    moved = np.linalg.pinv(np.eye(hosts) - horizon * (jacobian - growth)) * horizon
    moved = abs(np.diagonal(moved, axis1=-2, axis2=-1)).clip(1e-300)
    share = (reached | ~reached.any(axis=0))[..., None].astype(float)
    share /= share.sum(axis=0)
    amplitude = sizes[:hosts] * np.exp(-(share * np.log(moved)).sum(axis=0))
    # An input may have to cancel a known flux that nothing in the model balances, however large that is.
    amplitude = np.hypot(amplitude, np.sqrt((share * about.rates[at_knots][..., :hosts] ** 2).sum(axis=0))).T

    distance = np.sqrt(3) * abs(np.subtract.outer(np.arange(count), np.arange(count))) / _CORRELATION_KNOTS
    variances, directions = np.linalg.eigh((1 + distance) * np.exp(-distance))  # Matérn 3/2
    shapes = amplitude[..., None] * (directions * np.sqrt(variances.clip(0) + _ROUGHNESS))[:, ::-1]
    points = problem.points
    typical = points.sizes(len(problem.formulas))[points.observable]
    # Most missing reactions consume a species in proportion to its level. An absent species has none, and its input is
    # taken to be as strong as an experiment's readings are.
    levels = (about.path[at_knots] / sizes)[..., :hosts].swapaxes(1, 2)
    strength = np.sqrt(np.bincount(points.experiment, (points.rough / typical) ** 2) / np.bincount(points.experiment))
    strength = np.where(absent[:hosts], strength.clip(0.01)[:, None], 1.0)[..., None, None]
    proportional = (
        np.where(absent[:hosts, None, None], 1.0, levels[..., None] * strength) * shapes[..., :_PROPORTIONAL_SHAPES]
    )
    shared = np.concatenate(
        [strength * shapes[..., :_SHARED_SHAPES], proportional * np.where(absent[:hosts, None, None], _OWN, 1.0)],
        axis=-1,
    )

    scale = np.where(points.logarithmic, 1.0, typical)
    shifts = about.responses(knots)[:, :hosts].swapaxes(0, 1) @ shapes / scale[:, None]
    member = np.eye(len(problem.formulas))[points.observable]
    largest = np.sqrt(((shifts**2).sum(axis=-1) @ member / member.sum(axis=0).clip(1)).max(axis=1))
    factor = np.divide(_ABSENT_REACH, largest, out=np.ones(hosts), where=absent[:hosts] & (largest > 0))[:, None, None]
    # Of the own shapes, only as many combinations can show as an experiment has times.
    kept = min(count // 2 + 3, np.bincount(points.experiment).max() + 2)
    own = _OWN * shapes @ np.linalg.eigh(shifts.swapaxes(1, 2) @ shifts)[1][..., -kept:]
    return InputPrior(knots, own * strength * factor, shared * factor, amplitude.min(axis=1) * factor.ravel())
