"""The memory test from end to end."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from sbml_boundary.common.arrays import Floats
from sbml_boundary.common.progress import progress
from sbml_boundary.errors import listing
from sbml_boundary.inference.findings import Findings, no_rate_fit
from sbml_boundary.inference.memory.conclusions.assessment import Assessment, Assessor
from sbml_boundary.inference.memory.conclusions.partners import Partners
from sbml_boundary.inference.memory.conclusions.pictures import Pictures
from sbml_boundary.inference.memory.conclusions.verdicts import Judge, Verdict, could_be_gains, too_little_data
from sbml_boundary.inference.memory.sampling.samples import prepare
from sbml_boundary.inference.memory.sampling.windows import Windows, lay_windows
from sbml_boundary.inference.memory.statistics.gains import COMMON, SMALL_GAINS, Gains
from sbml_boundary.inference.memory.statistics.persistence import UNMEASURED, Persistence, measure_persistence
from sbml_boundary.measurements.trajectories import Trajectories
from sbml_boundary.network.mathematics.rate_law import RateLaw

DEFAULT_LEVEL = 0.05
DEFAULT_MIN_EFFECT = 0.01
THREADS = 2  # more would mostly wait for the interpreter's lock, and each needs its own memory
# Large gains spoil the fit itself, and taking them out afterwards leaves some of that. So what remains of a finding
# must have a p-value this small, and this share of its proven effect.
BEYOND_GAINS, SURVIVING_SHARE = 1e-5, 0.5


def memory_test(
    data: Trajectories,
    laws: Sequence[RateLaw] | None = None,
    *,
    laws_are_right: bool = False,
    calibrated: bool = False,
    level: float = DEFAULT_LEVEL,
    min_effect: float = DEFAULT_MIN_EFFECT,
) -> Findings:
    """Judge each species of `data`, by the known `laws` or, with None, by a basis grown from the data.

    `level` bounds the chance that noise makes any interior species a boundary one. `min_effect` is the smallest
    effect that matters. Unless `laws_are_right`, as when they made the data, a boundary verdict by the laws is checked
    by fits in other units and without them. Unless `calibrated`, experiments may differ in their gains.
    """
    windows = lay_windows(prepare(data))
    if refusal := too_little_data(data, windows, level):
        return Findings(_table(data, [(UNMEASURED, refusal)] * len(data.species)), no_rate_fit)
    assert windows is not None
    judge = Judge(windows, len(data.species), min_effect)
    assessor = Assessor(judge, level, laws_are_right, data.arbitrary)
    gains = Gains(windows, data)

    def assess(species: int) -> tuple[Assessment, Floats | None]:
        with np.errstate(all="ignore"):  # rate laws may overflow on a trial step
            assessment = assessor.without_laws(species) if laws is None else assessor.with_laws(species, laws)
            # A generous fit can soak up the gains, and would then vouch that there are none.
            likelihood = None if calibrated else gains.likelihoods(species, assessment.first_fit or assessment.fit)
        kept = assessment.fit if assessment.is_boundary else assessment.fit.slimmed(species)
        return replace(assessment, fit=kept, first_fit=None), likelihood

    assessments, likelihoods = [], []
    pool = ThreadPoolExecutor(THREADS)
    try:
        # The matrices are small: threads pay between species, not within a product.
        with threadpool_limits(1), progress(len(data.species), "Testing") as advance:
            for assessment, likelihood in pool.map(assess, range(len(data.species))):
                assessments.append(assessment)
                likelihoods += [] if likelihood is None else [likelihood]
                advance(1)
            if likelihoods:
                spreads = gains.spreads(likelihoods)
                assessments = [
                    _despite_gains(k, each, gains, spreads, judge, level) for k, each in enumerate(assessments)
                ]
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return _findings(data, windows, assessments, level)


def _despite_gains(
    species: int, assessment: Assessment, gains: Gains, spreads: Floats, judge: Judge, level: float
) -> Assessment:
    """Gains can imitate a hidden driver but cannot hide one, so only boundary verdicts are tried again."""
    spread = gains.largest(species, assessment.fit, spreads)
    if not (assessment.is_boundary and (spread or spreads[COMMON])):
        return assessment
    left = measure_persistence(
        gains.without(species, assessment.fit, spreads), judge.windows, level, judge.species_count
    )
    convincing = left.p_value < BEYOND_GAINS and left.low > SURVIVING_SHARE * assessment.found.low
    convincing &= not assessment.lost_the_law
    if left.low >= judge.min_effect and (spread < SMALL_GAINS or convincing):
        return replace(assessment, found=replace(assessment.found, low=min(assessment.found.low, left.low)))
    found = replace(assessment.found, low=0.0, score=min(left.score, assessment.found.score))
    return replace(assessment, found=found, verdict=could_be_gains(spread or spreads[COMMON]))


def _findings(data: Trajectories, windows: Windows, assessments: Sequence[Assessment], level: float) -> Findings:
    shown = [each.fit.with_plain_noise(windows) if each.is_boundary else each.fit for each in assessments]
    pictures = Pictures(windows, shown, data.labels, data.units)
    partners = Partners(windows, {k: each.fit for k, each in enumerate(assessments) if each.is_boundary}, level)
    return Findings(
        _table(data, [(each.found, each.verdict) for each in assessments]),
        pictures.rate_fit,
        (*_notes_on_gaps(data, windows), *(note for each in assessments for note in each.notes)),
        courses=pictures.courses,
        inputs=pictures.inputs,
        pieces=partners.pieces,
    )


def _notes_on_gaps(data: Trajectories, windows: Windows) -> list[str]:
    notes = []
    used = np.isin(np.arange(data.experiment_count), windows.experiment)
    if np.isnan(data.values).any():
        notes.append(
            "Gaps between two measurements were bridged by a straight line, in a way that cannot create memory. "
            "Times before a species' first measurement or after its last were left out."
        )
    if not used.all():
        left_out = listing(np.array(data.labels)[~used].tolist())
        notes.append(f"Experiments left out for too few times with all species known: {left_out}.")
    return notes


def _table(data: Trajectories, rows: Sequence[tuple[Persistence, Verdict]]) -> pd.DataFrame:
    return pd.DataFrame(
        [
            {
                "verdict": verdict.verdict,
                "score": found.score,
                "effect": found.effect,
                "effect_low": found.low,
                "effect_high": found.high,
                "p_value": found.p_value,
                "reason": verdict.reason,
                "remedy": verdict.remedy,
            }
            for found, verdict in rows
        ],
        index=pd.Index(data.species, name="id"),
    )
