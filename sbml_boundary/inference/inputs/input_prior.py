"""The prior on a hidden input: a Gaussian process, straight between knots.

    u(t) = σ A(t) ρ^s(t) (g(t) + σ_state Σ xₖ(t) gₖ(t) + σ_own gₑ(t))

A is the rate that moves the host by its own level within a few samples, so σ has no unit. s runs from -1 to 1 over the
knots. g is the same in all experiments and gₑ drawn for each, and both are Matérn 3/2 processes. The xₖ are the host's
level and the main patterns in the levels of all species, since what a model lacks recurs where the state recurs.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats, Integers
from sbml_boundary.inference.inputs.paths.collocation import Collocation
from sbml_boundary.inference.inputs.paths.mesh import Mesh
from sbml_boundary.inference.problem.problem import Problem
from sbml_boundary.inference.statistics import priors
from sbml_boundary.inference.statistics.blocks import diagonals
from sbml_boundary.inference.statistics.regression import JITTER
from sbml_boundary.measurements.measurements import AT_REST

_MOST_TIMES = 18  # that get a knot
_EARLY = 0.2  # of the first interval
_PATTERNS, _THIRDS = 5, np.array([-2 / 3, 0, 2 / 3])
_LEAST_LEVEL = 0.3  # of a species' magnitude: an input may raise it from nothing
_ABSENT_REACH = 5.0  # the response of a network at zero overstates that of one at work, which saturates
_TYPICAL_SIZES = (0.02, 0.5)


def knots_of(problem: Problem) -> Floats:
    """The times of the readings, and one between each two.

    One more comes early. An input must be able to act and fade before the second reading, or the species downstream
    are blamed for what it did meanwhile.
    """
    start = min(stage.start for run in problem.stages for stage in run if stage.start != AT_REST)
    times = np.union1d(start, problem.points.time[np.isfinite(problem.points.time)])
    if len(times) > _MOST_TIMES:  # half crowd at the start, where a recording's fast changes are
        early, even = (
            np.geomspace(1, len(times), _MOST_TIMES // 2) - 1,
            np.linspace(0, len(times) - 1, _MOST_TIMES // 2),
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
    powers: tuple[Floats, Floats]  # (shapes, INPUT_COMPONENTS): in the size of each own and each shared shape
    typical: Floats  # (species,): the size at which an input has the usual share in what the known laws turn over


def input_prior(about: Collocation, knots: Floats, absent: Booleans) -> InputPrior:
    """A species that the model never makes is `absent`. With no level to go by, its input is sized by the readings."""
    problem, points = about.system.problem, about.system.problem.points
    hosts, magnitudes = len(problem.kinetics.state), about.magnitudes
    nodes, spans = _nodes_and_spans(about.mesh, knots)
    absent, count = absent[:hosts], spans.shape[1]
    levels = np.where(absent, 1.0, (about.path[nodes] / magnitudes)[..., :hosts]).swapaxes(1, 2)
    amplitude = _amplitudes(about, nodes, spans, magnitudes[:hosts])

    # An absent species' input is taken to be as strong as an experiment's readings are.
    typical = points.sizes(len(problem.formulas))[points.observable]
    strength = np.sqrt(np.bincount(points.experiment, (points.rough / typical) ** 2) / np.bincount(points.experiment))
    reach = np.where(absent[:, None], strength.clip(0.01)[:, None, None], np.hypot(levels, _LEAST_LEVEL))
    common = np.where(absent[:, None], reach, np.sqrt((reach**2).mean(axis=0)))

    place = np.linspace(-1, 1, count)
    centres = np.unique(np.concatenate([np.arange(min(3, count)), np.arange(count - 1, 0, -2)]))
    coarse = np.array([np.interp(np.arange(count), centres, each) for each in _matern_root(centres).T]).T
    smooth = np.exp(-((place[:, None] - _THIRDS) ** 2) / 0.5)
    by_state = [levels[..., None] * smooth] + [each[:, None, :, None] * common[..., None] for each in _patterns(levels)]
    shared = np.concatenate([common[..., None] * _matern_root(np.arange(count)), *by_state], axis=-1)
    own, shared = (each * amplitude[..., None] for each in (reach[..., None] * coarse, shared))
    positions = [*_THIRDS, *[0.0] * (len(by_state) - 1)]
    powers = (
        np.array([(1, place[k], 0, 1) for k in centres], dtype=float),
        np.array([(1, x, 0, 0) for x in place] + [(1, x, 1, 0) for x in positions], dtype=float),
    )

    factor = np.ones(hosts)
    member = np.eye(len(problem.formulas))[points.observable]
    for host in np.flatnonzero(absent).tolist():
        response = about.responses([host], about.mesh.hats(knots))[:, 0]
        shifts = response @ (amplitude[host, :, None] * coarse) / np.where(points.logarithmic, 1, typical)[:, None]
        largest = np.sqrt(((shifts**2).sum(axis=1) @ member / member.sum(axis=0).clip(1)).max())
        factor[host] = _ABSENT_REACH / largest if largest > 0 else 1.0
    of_host = np.equal.outer(about.system.sparsity.jacobian[0], np.arange(hosts))
    turnover = np.median(abs(about.by_state[np.unique(about.mesh.step_of_point), -1]) @ of_host, axis=0)
    usual = priors.INPUT_SHARE * turnover * magnitudes[:hosts] / (amplitude.min(axis=1) * factor)
    # In the layout that another process would get them in, since that decides how their products are rounded.
    own, shared = (np.ascontiguousarray(each * factor[:, None, None]) for each in (own, shared))
    return InputPrior(knots, own, shared, powers, usual.clip(*_TYPICAL_SIZES))


def _patterns(levels: Floats) -> list[Floats]:
    """(experiments, knots) each: the principal components of how the experiments' levels differ, at their true size."""
    if len(levels) == 1:
        return []
    differences = (levels - levels.mean(axis=0)).swapaxes(1, 2)
    scores, sizes, _ = np.linalg.svd(differences.reshape(-1, levels.shape[1]), full_matrices=False)
    scores = scores * np.sqrt(len(scores) * sizes / max(sizes[0], 1e-300)) / 2
    return [each.reshape(differences.shape[:2]) for each in scores.T[:_PATTERNS]]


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
    moved = np.empty((*spans.shape, hosts))
    for experiment, places in enumerate(zip(*nodes, strict=True)):
        jacobian = about.jacobian(*places)[:, :hosts, :hosts]
        diagonals(jacobian)[...] = diagonals(jacobian).clip(max=0) * (1 + JITTER)  # without its own growth
        moved[experiment] = abs(diagonals(np.linalg.inv(np.eye(hosts) - horizon * jacobian) * horizon)).clip(1e-300)
    share = (reached | ~reached.any(axis=0))[..., None].astype(float)
    share /= share.sum(axis=0)
    # An input may have to cancel a known flux that nothing in the model balances, however large that is.
    flux = np.sqrt((share * (about.rates[nodes][..., :hosts] * sizes) ** 2).sum(axis=0))
    return np.hypot(sizes * np.exp(-(share * np.log(moved)).sum(axis=0)), flux).T


def _matern_root(knots: Integers) -> Floats:
    """The symmetric square root of the Matérn 3/2 covariance, with some roughness. Each column lies about its knot."""
    distance = np.sqrt(3) * abs(np.subtract.outer(knots, knots)) / priors.CORRELATION_KNOTS
    variances, directions = np.linalg.eigh((1 + distance) * np.exp(-distance))
    return (directions * np.sqrt(variances.clip(0) + priors.ROUGHNESS)) @ directions.T
