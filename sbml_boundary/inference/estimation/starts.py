"""Where further starts begin, and when there have been enough: basin hopping (Wales and Doye 1997) with fresh draws."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.estimation.local import LocalFit, descend, minimise
from sbml_boundary.inference.estimation.objective import Objective
from sbml_boundary.inference.problem.unknowns import CONSTANT, NOISE, OFFSET, PROPOSED

SAME_OPTIMUM = 1.0  # log posterior: starts that end so close together agree
APART = math.log(1.5)  # in some coordinate: two optima are not one
_ITERATIONS = 100
_AGREEING, _UNANIMOUS = 3, 5
_HOPELESS = 3.0  # log posterior, behind the best
_WAYS_OFF, _PULL = 3, 2.5  # the second is in standard deviations, and in coordinates
_SHARES_OF_A_STEP = np.geomspace(1, 0.22, 12)  # coordinates that multiply share the way
_FLAT, _WALKS = 0.01, (-15, -12, -8, -4, 4, 8, 12, 15)
_HORIZONS = (0.15, 0.3, 0.55)  # shares of the times of the readings


class _Move(NamedTuple):
    from_the_best: bool  # or else from the given values
    spread: float  # of each logarithm
    common: float = 0.0  # of one factor on all constants, as from a wrong unit of time
    draws: int = 1  # the likeliest is taken. Where a process is off or an event is missed, no slope shows the way


_MOVES = (
    _Move(True, 1),
    _Move(False, 1.5),
    _Move(True, 2),
    _Move(False, 4, 2, 30),
    _Move(False, 0.5, 4),
    _Move(True, 0.7),
)


@dataclass(frozen=True, eq=False)
class Start:
    words: str
    at: LocalFit
    bar: float = math.inf
    by_stages: bool = False  # the early readings come first. An oscillation cannot slip by a period in those
    others: tuple[Floats, ...] = ()  # coordinates, the likeliest of which takes the place of those of `at`
    plateau: LocalFit | None = None  # a fit from which such others are to be worked out

    def __str__(self) -> str:
        return self.words


def fit_from(objective: Objective, start: Start, iterations: int = _ITERATIONS) -> LocalFit:
    others = _off_the_plateau(objective, start.plateau) if start.plateau else start.others
    drawn = [minimise(objective, replace(start.at, coordinates=each), 0) for each in others]
    fit, work = max(drawn, key=lambda each: each.log_likelihood, default=start.at), sum(each.work for each in drawn)
    if start.plateau and fit.log_likelihood < start.plateau.log_likelihood + SAME_OPTIMUM:
        fit = start.at
    points = objective.problem.points
    for share in _HORIZONS * start.by_stages:
        times = np.unique(points.time)
        early = objective.likelihood.only(points.time <= times[int(share * len(times))])
        fit = minimise(replace(objective, likelihood=early), fit, iterations // 8)
        work += fit.work
    fit = minimise(objective, fit, iterations, bar=start.bar)
    return replace(fit, work=work + fit.work)


def further_start(objective: Objective, best: LocalFit, number: int, seed: int) -> Start:
    """The nth is the same for one seed and one best fit."""
    unknowns, random = objective.problem.unknowns, np.random.default_rng([seed, number])
    move, kinds = _MOVES[number % len(_MOVES)], np.array([each.kind for each in unknowns.each])
    hops, is_rate = (
        move.from_the_best and best.cost < math.inf,
        np.isin(kinds, (CONSTANT, PROPOSED)) * unknowns.logarithmic,
    )
    jumps = move.spread * random.standard_normal((move.draws, len(kinds))) * ~np.isin(kinds, (NOISE, OFFSET))
    jumps += move.common * random.standard_normal((move.draws, 1)) * is_rate
    drawn = np.array([best.coordinates if hops else unknowns.first] * move.draws)
    drawn[:, 0] += jumps * objective.scales[0].clip(max=1.0)
    words = f"a jump of {move.spread:g} from the best fit" if hops else "a draw about the given values"
    at, others = LocalFit(drawn[0], sizes=best.sizes, steps=best.steps), tuple(drawn) * (move.draws > 1)
    return Start(
        words, at, best.cost + _HOPELESS, not (hops or move.common), others, best if hops and move.spread == 1 else None
    )


def _off_the_plateau(objective: Objective, fit: LocalFit) -> list[Floats]:
    """Where a process is next to off, or a law far from saturation, the data pull hard but the slope is tiny.

    The readings then depend on the exponential of a coordinate, so Newton's step δ stands for one of log(1 + δ).
    Where even that slope is lost in rounding, the flattest directions are walked.
    """
    if (here := descend(objective, fit, 0)[1]) is None or not (free := objective.scales[0] > 0).any():
        return []
    design, residuals = here.rows[0]
    left, singular, directions = np.linalg.svd(design[:, free], full_matrices=False)
    pulls, directions, moves = left.T @ residuals, directions * objective.problem.unknowns.logarithmic[free], []
    for k in np.argsort(-abs(pulls))[:_WAYS_OFF]:
        step = pulls[k] / max(singular[k], 1e-12 * singular[0], 1e-300) * directions[k]
        if abs(pulls[k]) > _PULL and (length := abs(step).max()) > _PULL:
            moves += [share * step / length * np.log1p(length) for share in _SHARES_OF_A_STEP]
    flat = [each for each in directions[singular < _FLAT][-_WAYS_OFF:] if each.any()]
    moves += [length * each / abs(each).max() for each in flat for length in _WALKS]
    found = np.array([fit.coordinates] * len(moves)).reshape(-1, *fit.coordinates.shape)
    found[:, 0, free] += np.reshape(moves, (-1, free.sum()))
    return list(found)


def agreeing(fits: Sequence[LocalFit]) -> int:
    least = min(each.cost for each in fits)
    return sum(each.cost < least + SAME_OPTIMUM for each in fits)


def are_enough(fits: Sequence[LocalFit], effort: float, patience: int) -> bool:
    """Where the starts end at different optima, a better one is likelier to be still unseen.

    It is then given up after `patience` starts that find none.
    """
    costs, count = np.array([each.cost for each in fits]), agreeing(fits)
    since = len(fits) - int((costs < costs.min() + SAME_OPTIMUM).argmax())
    return count >= max(_UNANIMOUS * effort, 0.8 * len(fits)) or count >= _AGREEING and since >= patience * effort


def distinct(fits: Sequence[LocalFit], within: float) -> list[LocalFit]:
    """The best first, and then those `within` its cost that lie apart from all before."""
    ranked, kept = sorted(fits, key=lambda each: each.cost), list[LocalFit]()
    for fit in (each for each in ranked if each.cost < ranked[0].cost + within):
        if all(abs(fit.coordinates[0] - each.coordinates[0]).max(initial=0) > APART for each in kept):
            kept.append(fit)
    return kept
