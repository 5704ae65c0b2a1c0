"""The memory test from end to end."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from sbml_boundary.common.progress import progress
from sbml_boundary.errors import listing
from sbml_boundary.inference.findings import BOUNDARY, INTERIOR, Findings, RateFit
from sbml_boundary.inference.memory.blind_fit import SECOND_SEARCHES, BlindFitter, Search
from sbml_boundary.inference.memory.law_fit import fit_laws
from sbml_boundary.inference.memory.persistence import Persistence, measure_persistence
from sbml_boundary.inference.memory.rate_fit import RateFits
from sbml_boundary.inference.memory.residuals import Residuals
from sbml_boundary.inference.memory.samples import prepare
from sbml_boundary.inference.memory.verdicts import (
    Judge,
    Verdict,
    checked_without_model,
    too_little_data,
    too_many_terms,
)
from sbml_boundary.inference.memory.windows import Windows, lay_windows
from sbml_boundary.measurements.trajectories import Trajectories
from sbml_boundary.network.mathematics.rate_law import RateLaw

DEFAULT_LEVEL = 0.05
DEFAULT_MIN_EFFECT = 0.01
THREADS = 2  # more would mostly wait for the interpreter's lock, and each needs its own memory
UNMEASURED = Persistence(np.nan, np.nan, np.nan, np.nan, np.nan)


def memory_test(
    data: Trajectories,
    laws: Sequence[RateLaw] | None = None,
    *,
    laws_are_right: bool = False,
    level: float = DEFAULT_LEVEL,
    min_effect: float = DEFAULT_MIN_EFFECT,
) -> Findings:
    """Judge each species of `data`, by the known `laws` or, with None, by a basis grown from the data.

    `level` bounds the chance that noise makes any interior species a boundary one. `min_effect` is the smallest
    share of a species' drive that matters. Unless `laws_are_right`, as when they made the data, a boundary verdict
    by the laws gets a second opinion without them.
    """
    windows = lay_windows(prepare(data))
    if refusal := too_little_data(data, windows, level):
        return _findings(data, [_Outcome(UNMEASURED, refusal)] * len(data.species))
    assert windows is not None
    run = _Run(Judge(windows, len(data.species), min_effect), laws, laws_are_right, level)
    outcomes = []
    pool = ThreadPoolExecutor(THREADS)
    try:
        # The matrices are small: threads pay between species, not within a product.
        with threadpool_limits(1), progress(len(data.species), "Testing") as advance:
            for outcome in pool.map(run.outcome, range(len(data.species))):
                outcomes.append(outcome)
                advance(1)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return _findings(data, outcomes, _notes_on_gaps(data, windows))


@dataclass(frozen=True, eq=False)
class _Outcome:
    found: Persistence
    verdict: Verdict
    rate_fit: RateFit | None = None
    notes: tuple[str, ...] = ()


class _Run:
    def __init__(self, judge: Judge, laws: Sequence[RateLaw] | None, laws_are_right: bool, level: float) -> None:
        self.judge, self.windows, self.laws, self.level = judge, judge.windows, laws, level
        self.laws_are_right = laws_are_right
        self._blind_fitter, self._rate_fits = BlindFitter(self.windows), RateFits(self.windows)

    def outcome(self, species: int) -> _Outcome:
        with np.errstate(all="ignore"):  # rate laws may overflow on a trial step
            return self._blind(species) if self.laws is None else self._with_laws(species, self.laws)

    def _blind(self, species: int) -> _Outcome:
        first = self._search(species, Search.thrifty)
        if first.verdict.verdict != BOUNDARY:
            return first
        # A term that the search missed persists too, so other searches must agree.
        for search in SECOND_SEARCHES:
            second = self._search(species, search)
            if second.verdict.verdict != BOUNDARY:
                return replace(second, found=replace(second.found, score=(first.found.score + second.found.score) / 2))
        return first

    def _with_laws(self, species: int, laws: Sequence[RateLaw]) -> _Outcome:
        fit = fit_laws(self.windows, species, laws)
        if fit is None:
            name = self.windows.samples.names[species]
            note = f"The rate laws of {name} are not finite on these data, so it was judged without them."
            return replace(self._blind(species), notes=(note,))
        outcome = self._assess(species, fit, blind=False)
        if outcome.verdict.verdict != BOUNDARY or self.laws_are_right:
            return outcome
        blind = self._search(species, Search.thrifty)
        return replace(
            blind if blind.verdict.verdict == INTERIOR else outcome, verdict=checked_without_model(blind.verdict)
        )

    def _search(self, species: int, search: Callable[[int], Search]) -> _Outcome:
        fit, terms = self._blind_fitter.fit(species, search)
        outcome = self._assess(species, fit, blind=True)
        experiments = self.windows.experiment_count
        if outcome.verdict.verdict != BOUNDARY and terms > Search.thrifty(experiments).most_terms:
            return replace(outcome, verdict=too_many_terms(terms, experiments))
        return outcome

    def _assess(self, species: int, fit: Residuals, blind: bool) -> _Outcome:
        found = measure_persistence(fit, self.windows, self.level, self.judge.species_count)
        return _Outcome(found, self.judge.verdict(species, found, blind), self._rate_fits.of(species, fit))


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


def _findings(data: Trajectories, outcomes: Sequence[_Outcome], notes: Sequence[str] = ()) -> Findings:
    table = pd.DataFrame(
        [
            {
                "verdict": each.verdict.verdict,
                "score": each.found.score,
                "effect": each.found.effect,
                "effect_low": each.found.low,
                "effect_high": each.found.high,
                "p_value": each.found.p_value,
                "reason": each.verdict.reason,
                "remedy": each.verdict.remedy,
            }
            for each in outcomes
        ],
        index=pd.Index(data.species, name="id"),
    )
    rate_fits = {species: each.rate_fit for species, each in zip(data.species, outcomes, strict=True)}
    return Findings(table, rate_fits.get, (*notes, *(note for each in outcomes for note in each.notes)))
