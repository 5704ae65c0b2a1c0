"""The method of Harsh, Vulpius and Sollich: boundary species are those with a large effective noise variance."""

from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from sbml_boundary.common.arrays import Booleans, Floats
from sbml_boundary.errors import InputError
from sbml_boundary.inference.basis import quadratic_terms, term_count
from sbml_boundary.inference.evidence.factorisation import factorise, row_blocks
from sbml_boundary.inference.evidence.intervals import Intervals
from sbml_boundary.inference.evidence.noise import empirical_noise, is_rough
from sbml_boundary.inference.evidence.posterior import Posterior, maximise_evidence
from sbml_boundary.inference.findings import BOUNDARY, INTERIOR, UNDETERMINED, Findings, RateFit, no_rate_fit
from sbml_boundary.inference.thresholds import NAIVE_THRESHOLD, excess_variance, otsu_threshold
from sbml_boundary.measurements.trajectories import Trajectories

MAX_VARIABLES = 120  # 7,381 terms; the factorisation takes minutes there and grows with the sixth power
_FEWEST_EXPERIMENTS = 4  # below this, the paper finds that the regression absorbs the memory
_NOISE_INTERVALS = 60_000  # give the noise variance to about 1 %
_PLOTTED_INTERVALS = 20_000  # more would only overprint
_ROUNDING = 1e-20  # a share of a sum of squares that is no more than rounding
_NUMBERS = ["score", "threshold", "alpha", "alpha_error", "beta", "beta_error", "noise_variance"]


def check_size(variables: int) -> None:
    if variables > MAX_VARIABLES:
        raise InputError(
            f"The evidence method takes at most {MAX_VARIABLES} species and inputs, not {variables}. "
            "Observe fewer, or use the memory method."
        )


def evidence_test(data: Trajectories, intrinsic_variance: Floats | None = None) -> Findings:
    """Judge each species by 1/beta, or by its excess over the noise if the data are noisy.

    `intrinsic_variance` is the variance of each species' forward differences where a simulation knows it.
    """
    variables = len(data.species) + len(data.inputs)
    check_size(variables)
    intervals = Intervals(data)
    table = pd.DataFrame({"verdict": UNDETERMINED} | dict.fromkeys(_NUMBERS, np.nan), index=list(data.species))
    table = table.assign(reason="", remedy="")
    notes = _data_notes(intervals)
    if len(intervals) <= term_count(variables):
        table["reason"] = f"too few data: {len(intervals)} complete time steps for {term_count(variables)} terms"
        table["remedy"] = "add experiments, and measure all species at the same times"
        return Findings(table, no_rate_fit, notes)

    shared = factorise(intervals.take, len(intervals))
    fits = [maximise_evidence(shared, target) for target in range(len(data.species))]
    table[["alpha", "beta", "alpha_error", "beta_error"]] = [(f.alpha, f.beta, *f.precision_errors) for f in fits]
    total = (shared.projections**2).sum(axis=1) + shared.leftover
    moves, exact = total > 0, shared.leftover <= _ROUNDING * total

    beta = table["beta"].to_numpy()
    with threadpool_limits(1):  # for the reason that `factorise` gives
        noise = _noise_variance(intervals, fits, intrinsic_variance, ~exact)
    if noise is None:
        score, threshold = 1 / beta, otsu_threshold(1 / beta[~exact])
        notes += (
            "Scores are 1/beta, split by Otsu's rule. They depend on each species' units, and the rule calls "
            "some species boundary even if none is. The memory method has neither fault.",
        )
    else:
        score, threshold = excess_variance(beta, np.where(exact, 1 / beta, noise)), NAIVE_THRESHOLD
        table["noise_variance"] = noise
        notes += (
            "Scores are the excess of 1/beta over the noise, with a threshold of 1. "
            "A hidden influence weaker than the noise is called interior; the memory method can find it.",
        )
    table["score"], table["threshold"] = np.where(moves, score, np.nan), threshold
    table["verdict"] = np.where((score > threshold) & ~exact, BOUNDARY, INTERIOR)
    columns = ["verdict", "reason", "remedy"]
    if np.isnan(threshold):
        table.loc[~exact, columns] = UNDETERMINED, "no other species to compare it with", "use the memory method"
    if noise is not None and intrinsic_variance is None:
        # Measurement noise can drown any excess. Clear a species only if it could have passed, and some other did.
        drowned = (total / len(intervals) < (1 + threshold) * noise) | (not (score > threshold).any())
        table.loc[drowned & ~exact, columns] = UNDETERMINED, "too noisy for this method", "use the memory method"
    table.loc[~moves, columns] = UNDETERMINED, "it never changes", "perturb it, or the species that act on it"
    return Findings(table, partial(_rate_fit, intervals, dict(zip(data.species, fits, strict=True))), notes)


def _data_notes(intervals: Intervals) -> tuple[str, ...]:
    notes = []
    if intervals.incomplete_rows:
        notes.append(
            f"The evidence method needs all species at once, so it left out {intervals.incomplete_rows:,} of "
            f"{len(intervals.data.time):,} time points. The longer steps add to every species' score."
        )
    if intervals.data.experiment_count < _FEWEST_EXPERIMENTS:
        notes.append(
            f"With fewer than {_FEWEST_EXPERIMENTS} experiments the regression can imitate a hidden species, "
            "so these verdicts are unreliable."
        )
    return tuple(notes)


def _noise_variance(
    intervals: Intervals, fits: list[Posterior], known: Floats | None, inexact: Booleans
) -> Floats | None:
    """The noise of each species' forward differences, or None if the data show none that matters."""
    variance = np.zeros(len(fits)) if known is None else np.asarray(known, dtype=float)
    given = variance > 0
    if not inexact.any():
        return None
    if given[inexact].all():
        return variance

    # Whole experiments from all over the data stand in for the rest.
    stride = -(-len(intervals) // _NOISE_INTERVALS)
    sample = np.flatnonzero((intervals.experiment - intervals.experiment[0]) % stride == 0)
    weights = np.column_stack([fit.weights for fit in fits])
    blocks = (intervals.take(sample[block]) for block in row_blocks(len(sample)))
    residuals = np.concatenate([slopes - quadratic_terms(states) @ weights for states, slopes in blocks])
    experiment = intervals.experiment[sample]
    beta = np.array([fit.beta for fit in fits])
    estimate = empirical_noise(residuals, experiment)
    if stride > 1:  # the sample's share of noise carries over better than its amount
        estimate[inexact] /= (beta * (residuals**2).mean(axis=0))[inexact]
    variance = np.where(given, variance, estimate)
    if not (variance[inexact] > 0).all():
        return None
    matters = (excess_variance(beta[inexact], variance[inexact]) < NAIVE_THRESHOLD).any()
    return variance if given.any() or (matters and is_rough(residuals[:, inexact], experiment)) else None


def _rate_fit(intervals: Intervals, fits: dict[str, Posterior], species: str) -> RateFit:
    shown, fit = intervals.of_first_experiments(_PLOTTED_INTERVALS), fits[species]
    states, slopes = intervals.take(shown)
    return RateFit(
        experiment=intervals.experiment[shown],
        time=intervals.data.time[intervals.starts[shown]],
        observed=slopes[:, fit.target],
        predicted=fit.predictive_mean(states),
        spread=np.sqrt(fit.predictive_variance(states)),
    )
