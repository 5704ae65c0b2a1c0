"""A fit by simulation under the full statistical model. The unknowns and the variance components move in turn."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.estimation.local import LocalFit, resume
from sbml_boundary.inference.estimation.objective import Objective
from sbml_boundary.inference.estimation.prediction import Prediction, Predictor
from sbml_boundary.inference.problem.problem import Problem
from sbml_boundary.inference.statistics.model import StatisticalModel
from sbml_boundary.inference.statistics.noise import Weighting
from sbml_boundary.inference.statistics.posterior import FAILURES, BrokenFit, Posterior
from sbml_boundary.inference.statistics.tuning import EVIDENCE_TOLERANCE, in_the_best_mode, tuned
from sbml_boundary.inference.statistics.working import WorkingLikelihood
from sbml_boundary.simulation.failure import SolverFailure

_ROUNDS, _ITERATIONS = 14, 20
_SHARE_OF_THE_NOISE = 2e-4  # the simulator's tolerance. Its errors add up to about twenty times that
_LOOSEST, _TIGHTEST = 3e-5, 1e-11
STEP_ERROR = 0.3  # what the steps in time may change a reading by, as a share of its noise
_ON_THE_NOISE = 2  # further updates before any outlier is sought, so that understated noise is not taken for those
_REGRESSIONS = 5  # in a round


@dataclass(frozen=True, eq=False)
class FullFit:
    """It holds no matrices. `posterior_of` gives them back."""

    coordinates: Floats
    components: Floats
    weighting: Weighting
    tolerance: float = _LOOSEST / 3
    sizes: Floats | None = None
    log_evidence: float = -np.inf
    converged: bool = False
    is_coarse: bool = False  # even the finest steps change a reading by more than `STEP_ERROR`
    work: float = 0.0
    steps: int = 0  # that the solver took
    forgone: float = 0.0  # of log evidence, since no start may be negative. A fit by collocation takes that gain

    def __str__(self) -> str:
        if not self.work:
            return "from the best start"
        return f"log evidence {self.log_evidence:.2f}, {'converged' if self.converged else 'not converged'}"


def tolerance_for(relative_noise: float) -> float:
    return float(np.clip(_SHARE_OF_THE_NOISE * relative_noise, 1e-7, _LOOSEST))


def posterior_of(problem: Problem, predictor: Predictor, model: StatisticalModel, fit: FullFit) -> Posterior:
    return _about(problem, model, fit, predictor(problem.unknowns, fit.coordinates, fit.tolerance, fit.sizes))


def held_objective(posterior: Posterior, predictor: Predictor, tolerance: float) -> Objective:
    """With the variance components, the drift's size and the outliers as they are."""
    likelihood = WorkingLikelihood.held(posterior.noise, None, posterior.regression.whitening)
    return Objective(posterior.problem, predictor, likelihood, posterior.scales, tolerance)


def fit_fully(
    problem: Problem, predictor: Predictor, model: StatisticalModel, start: FullFit, allowed: float = np.inf
) -> FullFit:
    """The iterate with the highest evidence. Later ones may creep towards a singularity, where Laplace's method fails.

    `allowed` is the work after which it stops.
    """
    best = fit = replace(start, converged=False, log_evidence=-np.inf)
    # The evidence itself scatters between data sets as the root of their size.
    accuracy = EVIDENCE_TOLERANCE * max(1.0, len(problem.points.point) / 300) ** 0.5
    cost, work, fruitless, has_switched = _REGRESSIONS * model.regression_work(problem), 0.0, 0, False
    with suppress(SolverFailure, *FAILURES):
        posterior = posterior_of(problem, predictor, model, fit)
        for _ in range(0 if fit.weighting.outlying.any() else _ON_THE_NOISE):
            posterior = posterior.adjusted(*posterior.adapted(outliers=False))
        posterior = tuned(posterior)
        for _ in range(_ROUNDS):
            before, (fit, posterior) = fit.log_evidence, _one_round(fit, posterior, predictor, accuracy)
            work, fruitless = (
                work + fit.work + cost,
                (fruitless + 1) * (fit.log_evidence < best.log_evidence + accuracy),
            )
            best = fit if fit.log_evidence > best.log_evidence - accuracy or best.is_coarse else best
            if abs(fit.log_evidence - before) < accuracy or fruitless > 1:
                best = replace(best, converged=True, is_coarse=True)  # so it stays if finer steps fail
                is_coarse = _is_coarse(posterior, predictor, fit)
                if is_coarse and fit.tolerance > 30 * _TIGHTEST:
                    fit, fruitless = replace(fit, tolerance=fit.tolerance / 30, log_evidence=-np.inf), 0
                    continue
                best, fruitless = replace(best, is_coarse=is_coarse), 0
                if has_switched or work > allowed or (other := in_the_best_mode(posterior)) is posterior:
                    break
                posterior, has_switched, work = other, True, work + 3 * cost
            if work > allowed:
                break
    return replace(best, work=work)


def _one_round(fit: FullFit, posterior: Posterior, predictor: Predictor, accuracy: float) -> tuple[FullFit, Posterior]:
    problem, model = posterior.problem, posterior.model
    tolerance = min(fit.tolerance, tolerance_for(np.quantile(posterior.noise.deviation / model.noise.sizes, 0.25)))
    objective = held_objective(posterior, predictor, tolerance)
    local, last = resume(objective, LocalFit(fit.coordinates, sizes=fit.sizes, damping=0.1), _ITERATIONS, accuracy / 10)
    if last is None:
        raise BrokenFit
    fit = FullFit(local.coordinates, posterior.components, posterior.weighting, tolerance, local.sizes)
    # A bound stops the fit, so the linearised problem must not go beyond it either.
    last.prediction.jacobian[:, (posterior.scales[0] > 0) & ~last.free[0]] = 0.0
    posterior = tuned(_about(problem, model, fit, last.prediction), 3)
    fit = replace(fit, components=posterior.components, weighting=posterior.weighting, work=local.work)
    forgone = posterior.promised
    return replace(fit, log_evidence=posterior.log_evidence - forgone, steps=local.steps, forgone=forgone), posterior


def _is_coarse(posterior: Posterior, predictor: Predictor, fit: FullFit) -> bool:
    finer = predictor(posterior.problem.unknowns, fit.coordinates, fit.tolerance / 30, fit.sizes)
    return bool((abs(finer.predicted - posterior.predicted) > STEP_ERROR * posterior.noise.deviation).any())


def _about(problem: Problem, model: StatisticalModel, fit: FullFit, found: Prediction) -> Posterior:
    return Posterior(
        problem, model, fit.coordinates, fit.components, fit.weighting, found.predicted, found.jacobian, found.noise
    )
