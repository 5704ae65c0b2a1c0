"""Damped Gauss-Newton on the path, the unknowns and the hidden inputs together; the variance components follow."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.inputs.iterate import PathIterate
from sbml_boundary.inference.inputs.linearised import Linearised
from sbml_boundary.inference.inputs.options import Ending
from sbml_boundary.inference.inputs.paths.collocation import Collocation
from sbml_boundary.inference.inputs.refinement import NoRoom, refined, retimed
from sbml_boundary.inference.statistics.components import Components
from sbml_boundary.inference.statistics.posterior import FAILURES, means_of
from sbml_boundary.inference.statistics.regression import Held, Regression
from sbml_boundary.inference.statistics.tuning import EVIDENCE_TOLERANCE, in_the_best_mode

_STEEPEST_FALL = 0.1  # a concentration keeps at least this share in one iteration, and so stays positive
_LOCAL_TROUBLE = 0.97  # a switch in the kinetics is missed at a few steps, however short the move
_TOLERATED_SURPRISE = 3.0  # standard deviations by which a step may miss the readings that it foresaw
_PLATEAU = 6  # iterations; outliers can go in and out for ever, and a long valley has no end
_CREEP, _SHORT = 0.4, 0.25  # a component creeps if its change is over this share of the last, and below this size
_MOST_STRETCH, _READINGS_FOR_A_STRETCH = 8.0, 2500
_NUDGE = 1e-3  # of a path, for a finite difference


def polished(fit: Linearised, hopeless: float = -np.inf) -> Linearised:
    """Solved, on steps that are fine enough, and with events at their times."""
    effort = fit.iterate.system.effort
    fit = solve(fit, effort.options.iterations, hopeless)
    with suppress(*FAILURES):
        if (
            fit.converged
            and fit.log_posterior > hopeless + effort.options.hopeless / 2
            and (other := in_the_best_mode(fit)) is not fit
        ):
            other = solve(other, effort.options.iterations, hopeless)
            fit = other if other.converged and other.log_evidence > fit.log_evidence else fit
    for _ in range(effort.options.refinements):
        if fit.log_posterior < hopeless or not effort.within(0.8):
            break
        try:
            better = (
                retimed(fit.iterate, fit.collocation)
                or fit.converged
                and refined(fit.iterate, fit.collocation, fit.inputs(), fit.noise.deviation)
            )
            if not better:
                break
            following = solve(Linearised(better), effort.options.iterations, hopeless)
        except NoRoom:
            fit.is_coarse = True
            break
        except FAILURES:
            break
        if fit.converged and not following.converged and following.ending is not Ending.HOPELESS:
            break
        fit = following
    return fit


def without_outliers(fit: Linearised) -> Linearised:
    weighting, points = fit.iterate.weighting, fit.problem.points
    weight = np.where(points.below_limit | points.laplace, weighting.weight, 1.0)
    return fit.adjusted(fit.components, replace(weighting, weight=weight, outlying=0 * weight))


def solve(start: Linearised, iterations: int, hopeless: float = -np.inf, outliers: bool = True) -> Linearised:
    """Iterate until the steps are whole and change the evidence no more.

    A linearisation flatters a fit that is far from its path, so one that stays below a `hopeless` log posterior, and
    is not on its way there, is given up.
    """
    effort = start.iterate.system.effort
    step, longest, quiet, behind = _Step(start), 1.0, 0, 0
    defect = 1.0  # the share of the first path's defect that is left
    recent: list[float] = []
    ending, pace = Ending.OUT_OF_ITERATIONS, _Pace(start.iterate.model.components, len(start.problem.points.point))
    # The evidence itself scatters between data sets as the root of their size.
    tolerance = EVIDENCE_TOLERANCE * max(1.0, len(start.problem.points.point) / 300) ** 0.5
    for _ in range(iterations):
        if not effort.within():
            ending = Ending.OUT_OF_EFFORT
            break
        share = min(longest, step.safe_share)
        try:
            iterate = step.advanced(share)
            reached = iterate.collocation()
            curvature = step.curvature(share, reached)
            if curvature > 2:
                longest = share * max(0.8 * curvature**-0.5, 0.02)
                continue
            if share > 0.2:  # before that, the residuals are those of a fit that is far away
                components, weighting = step.fit.adapted(outliers and defect * (1 - share) < 0.3)
                iterate = replace(
                    iterate,
                    components=pace.moved(iterate.components, components),
                    weighting=weighting,
                    tilt=_tilt(step.fit, iterate, reached),
                )
            following = _Step(Linearised(iterate, reached))
            turns_back = step.moved > 1 and step.direction @ following.direction < -0.4 * (
                step.direction @ step.direction
            )
        except FAILURES:
            longest = share / 10
            continue
        longest = min(1.0, share * (0.5 if turns_back else max(curvature, 1 / 16) ** -0.5))
        gain, step, defect = following.fit.log_evidence - step.fit.log_evidence, following, defect * (1 - share)
        quiet = quiet + 1 if abs(gain) < tolerance * share**0.5 and defect < 0.1 else 0
        recent = [*recent[-_PLATEAU:], step.fit.log_evidence] if defect < 0.1 else []
        is_level = len(recent) > _PLATEAU and np.ptp(recent) < _PLATEAU * tolerance
        if is_level or quiet > 1 or quiet and share == 1 and step.moved < 1:
            ending = Ending.CONVERGED
            break
        behind = behind + 1 if step.fit.log_posterior + 5 * max(gain, 0) / share < hopeless else 0
        if behind > 1:
            ending = Ending.HOPELESS
            break
    step.fit.ending = ending
    return step.fit


class _Pace:
    """MacKay's update creeps where the data hardly fix a term, and may swing for ever where terms compete.

    So one that turns takes half a step, and one that creeps takes ever longer ones. That pays only with many readings,
    where a creep that is cut short leaves more evidence behind than sets two accounts apart. With few, it costs little,
    and haste settles on a mode before the path has.
    """

    def __init__(self, components: Components, readings: int) -> None:
        self._components, self._last = components, np.zeros(len(components.each))
        self._stretch, self._most = (
            np.ones(len(self._last)),
            np.clip(readings / _READINGS_FOR_A_STRETCH, 1, _MOST_STRETCH),
        )

    def moved(self, present: Floats, proposed: Floats) -> Floats:
        change = proposed - present
        creeps = (change * self._last > _CREEP * self._last**2) & (abs(change) < _SHORT)
        self._stretch = np.where(creeps, np.minimum(2 * self._stretch, self._most).clip(1), 1.0)
        self._stretch[change * self._last < 0] = 0.5
        self._last, longest = change, np.maximum(abs(change), 2 * _SHORT)
        return self._components.within_bounds(present + (self._stretch * change).clip(-longest, longest))


class _Step:
    """A long step is mostly along directions that the data hardly fix, and damping shortens those."""

    def __init__(self, fit: Linearised) -> None:
        self.fit = fit
        self._solution: Regression | Held = fit.regression
        self._change = fit.posterior.coordinates_of(means_of(self._solution))[..., 0] - fit.iterate.coordinates
        if self.safe_share < 1:
            self._solution = fit.damped(fit.iterate.system.effort.options.trust_radius)
            self._change = fit.posterior.coordinates_of(means_of(self._solution))[..., 0] - fit.iterate.coordinates
        fitted = fit.noise.mean - self._solution.residuals * fit.noise.deviation
        self._foreseen = fitted - fit.posterior.drift(self._solution) - fit.collocation.read
        self.moved = float(np.linalg.norm(self._foreseen / fit.noise.deviation))

    @property
    def safe_share(self) -> float:
        """How much of the step changes no constant by more than a factor of e."""
        change = (self._change[0] + self._change[1:])[:, self.fit.problem.unknowns.logarithmic]
        return 1 / max(1.0, abs(change).max(initial=0))

    @cached_property
    def _inputs(self) -> Floats:
        return self.fit.inputs(self._solution)

    @cached_property
    def _correction(self) -> Floats:
        return self.fit.collocation.correction(self._change[0] + self._change[1:], self._inputs)

    @cached_property
    def direction(self) -> Floats:
        iterate = self.fit.iterate
        moves = (self._path(1.0) - iterate.path)[:, -1] / iterate.magnitudes
        return np.append(
            moves / np.sqrt(len(moves)), (self._change[0] + self._change[1:]) / np.sqrt(len(self._change) - 1)
        )

    def advanced(self, share: float) -> PathIterate:
        iterate = self.fit.iterate
        coordinates = self.fit.problem.unknowns.within_bounds(iterate.coordinates + share * self._change)
        return replace(
            iterate,
            path=self._path(share),
            coordinates=coordinates,
            dropped=(1 - share) * iterate.dropped if share < 1 else 0.0,
        )

    def curvature(self, share: float, reached: Collocation) -> float:
        """How wrong the linearisation was about a step, as a multiple of what is tolerable.

        An error in the readings counts by what it takes to undo it, as in Deuflhard's (2004) natural monotonicity test.
        """
        iterate, about = self.fit.iterate, self.fit.collocation
        read, ends = reached.outcome_of_step(about, share, self._inputs)
        foreseen = iterate.path[:, -1] + share * self._correction[:, -1]
        level = np.maximum(abs(foreseen), abs(iterate.path[:, -1]))
        wrong = np.sort(
            (abs(ends - foreseen) / (level + 0.3 * level.max(axis=0) + 1e-3 * iterate.magnitudes)).max(axis=1)
        )
        shift = (read - about.read - share * self._foreseen) / self.fit.noise.deviation
        surprise = np.sqrt(abs(shift @ self._solution.precision_times(shift[:, None])[:, 0]))
        found = max(
            wrong[int(_LOCAL_TROUBLE * (len(wrong) - 1))], surprise / (_TOLERATED_SURPRISE + share * self.moved / 2)
        )
        return float(found) if np.isfinite(found) else np.inf

    def _path(self, share: float) -> Floats:
        iterate = self.fit.iterate
        return iterate.kept_positive(iterate.path + share * self._correction, _STEEPEST_FALL * iterate.path)


def _tilt(fit: Linearised, iterate: PathIterate, reached: Collocation) -> Floats | float:
    """The slope of the inputs' Occam factor, -½ ∂ log det K / ∂a, with K the covariance given the shared coordinates a.

    Without it, constants would grow without end so as to amplify an input on a species that no reading pins down. For
    inputs that shift the readings by v, it is taken as -v'K⁻¹(∂v/∂a): Hutchinson's estimate of that trace, with the
    posterior mean as the probe. The second derivative ∂v/∂a is a finite difference of the slopes.
    """
    problem = fit.problem
    hosts = [host for host in iterate.hosts if problem.kinetics.state[host] not in problem.read_by]
    if not hosts:
        return 0.0
    shift = fit.input_shifts([iterate.hosts.index(host) for host in hosts]).sum(axis=1, keepdims=True)
    inputs = np.zeros(iterate.path.shape)
    inputs[..., hosts] = fit.inputs()[..., hosts]
    response = reached.path_response(inputs)
    nudge = _NUDGE / (abs(response) / (abs(iterate.path) + 0.1 * iterate.magnitudes)).max(initial=1e-12)
    try:
        nudged = replace(iterate, path=iterate.path + nudge * response).collocation().slopes
    except FAILURES:  # a law is undefined below zero
        nudged = replace(iterate, path=iterate.kept_positive(iterate.path + nudge * response)).collocation().slopes
    nothing = np.zeros(len(problem.unknowns.shared))
    given = Held(fit.regression, np.arange(len(nothing)), nothing, nothing)
    weighted = given.precision_times(shift)[:, 0] / fit.noise.deviation
    return -weighted @ (nudged - reached.slopes) / nudge * (problem.unknowns.spread[0] > 0)
