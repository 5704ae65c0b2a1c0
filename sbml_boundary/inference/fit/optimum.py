"""The best fit of a model as it is: many starts under a working likelihood, and then the full statistical model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.driver import Driver
from sbml_boundary.inference.estimation.full import FullFit, fit_fully, posterior_of, tolerance_for
from sbml_boundary.inference.estimation.local import LocalFit, minimise
from sbml_boundary.inference.estimation.objective import Objective
from sbml_boundary.inference.estimation.prediction import Predictor
from sbml_boundary.inference.estimation.profiles import Z
from sbml_boundary.inference.estimation.starts import (
    APART,
    Start,
    agreeing,
    are_enough,
    distinct,
    fit_from,
    further_start,
)
from sbml_boundary.inference.problem.problem import Problem
from sbml_boundary.inference.problem.repriored import carried_over, with_noise_held, with_vague_prior
from sbml_boundary.inference.statistics import priors
from sbml_boundary.inference.statistics.model import StatisticalModel
from sbml_boundary.inference.statistics.posterior import Posterior
from sbml_boundary.inference.statistics.working import WorkingLikelihood

_ROUND = 4  # starts that set out from the same best fit, wherever they run
_LEAST_WORK, _STARTS_AFFORDED, _MOST_WORK = 2.5, 30, 30.0  # the budget is that of so many starts, within these ends
_RIVALS, _WITHIN = 3, 6.0  # optima that get the full model, and how far behind they may be
_GAINS = (priors.ARBITRARY_GAIN, priors.START_VARIATION)  # scatter that is common enough to allow for from the start


@dataclass(frozen=True, eq=False)
class Starts:
    objective: Objective
    fits: tuple[LocalFit, ...]

    @property
    def best(self) -> LocalFit:
        return min(self.fits, key=lambda each: each.cost)

    @property
    def alike(self) -> list[dict[str, float]]:
        """Of each other optimum within the 95 % region of the best: the values in which it differs."""
        unknowns, (best, *others) = self.objective.problem.unknowns, distinct(self.fits, Z**2 / 2)
        return [
            dict(compress(unknowns.typical(x.coordinates).items(), abs(x.coordinates - best.coordinates)[0] > APART))
            for x in others
        ]

    @property
    def counts(self) -> tuple[int, int]:
        """How many reached the best, and how many were tried."""
        return agreeing(self.fits), len(self.fits)


@dataclass(frozen=True, eq=False)
class Fitted:
    """A problem with no hidden input, and its fit under the full statistical model."""

    problem: Problem
    predictor: Predictor
    model: StatisticalModel
    fit: FullFit

    @cached_property
    def posterior(self) -> Posterior:
        with np.errstate(all="ignore"):
            return posterior_of(self.problem, self.predictor, self.model, self.fit)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "posterior"}


def first_objective(problem: Problem, model: StatisticalModel, vague: bool = False) -> Objective:
    """Before anything is known of the scatter. With `vague`, the given values only say where to start."""
    noise, components = model.noise, model.components
    if vague:
        problem = with_vague_prior(problem, problem.unknowns.first, priors.FLAT_SPREAD / 2)[0]
    values = noise.first_values(components, components.mode)
    for each in (each for each in _GAINS if each in components.position):
        values[components.position[each]] = math.log(each.generous)
    first = noise.at(noise.first_weighting(), np.full(len(problem.points), np.nan), model.of_noise, values)
    if problem.data.parameters is not None:
        likelihood = WorkingLikelihood.declared(problem.points, noise.has_formula, np.sqrt(first.variance), noise.group)
    else:
        likelihood = WorkingLikelihood.held(first, noise.group)
    scales = model.scales(problem.unknowns, values)
    return Objective(problem, Predictor(problem), likelihood, notable(scales), tolerance_for(noise.first_share))


def notable(scales: Floats) -> Floats:
    """Without the differences between experiments that are too small to be worth their cost in a search."""
    return np.vstack([scales[:1], np.where(scales[1:] > 0.02, scales[1:], 0.0)])


def many_starts(objective: Objective, driver: Driver, patience: int) -> Starts:
    """Until several agree, or the effort runs out."""
    work, began = partial(fit_from, objective), driver.spent
    fits = list(driver.run(work, [Start("the given values", LocalFit(objective.problem.unknowns.first))], "start"))
    while not are_enough(fits, driver.effort, patience) and objective.scales[0].any():
        each, best = (driver.spent - began) / len(fits), min(fits, key=lambda each: each.cost)
        allowed = driver.effort * np.clip(_STARTS_AFFORDED * each, _LEAST_WORK, _MOST_WORK)
        if driver.spent - began + each > allowed or len(fits) > 100 * driver.effort:
            break
        starts = [further_start(objective, best, len(fits) - 1 + k, driver.seed) for k in range(_ROUND)]
        fits += driver.run(work, starts, "start", each)
    return Starts(objective, tuple(fits))


def fitted_fully(starts: Starts, model: StatisticalModel, driver: Driver, vague: bool = False) -> Fitted | None:
    """From the best few optima. None if no start could be simulated."""
    objective, best = starts.objective, starts.best
    if best.cost == math.inf:
        return None
    if not best.converged:
        (best,) = driver.run(partial(_finish, objective), [Start("the best fit, continued", best)], "start")
    problem, coordinates = with_noise_held(objective.problem, best.coordinates)
    if vague:
        problem = with_vague_prior(problem, coordinates)[0]
    noise, optima = model.noise, [best, *distinct(starts.fits, _WITHIN)[1:_RIVALS]]
    components = noise.first_values(model.components, model.components.mode)
    for each in (each for each in _GAINS if each in model.components.position):
        components[model.components.position[each]] = math.log(each.generous)
    begun = [
        FullFit(
            carried_over(problem, objective.problem, x.coordinates),
            components,
            noise.first_weighting(),
            objective.tolerance,
            x.sizes,
        )
        for x in optima[: 1 if vague else None]
    ]
    return best_of(Fitted(problem, objective.predictor, model, begun[0]), begun, driver)


def best_of(known: Fitted, starts: Sequence[FullFit], driver: Driver) -> Fitted | None:
    """The `known` fit, unless one from these starts is better. None if none has any evidence."""
    work = partial(fit_fully, known.problem, known.predictor, known.model, allowed=_MOST_WORK * driver.effort)
    each = 30 * known.model.regression_work(known.problem)
    fits = [known.fit, *driver.run(work, starts[: 1 if each > _LEAST_WORK else None], "full model", each)]
    best = max(fits, key=lambda each: each.log_evidence - 2.0 * (not each.converged))
    return None if best.log_evidence == -math.inf else known if best is known.fit else replace(known, fit=best)


def _finish(objective: Objective, start: Start) -> LocalFit:
    return minimise(objective, start.at, 300)
