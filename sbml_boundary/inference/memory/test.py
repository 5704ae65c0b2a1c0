"""The memory test from end to end."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from sbml_boundary.data.trajectories import Trajectories
from sbml_boundary.errors import InputError
from sbml_boundary.inference.findings import BOUNDARY, INTERIOR, Findings, RateFit
from sbml_boundary.inference.memory.blind_fit import BlindFitter
from sbml_boundary.inference.memory.law_fit import fit_laws
from sbml_boundary.inference.memory.persistence import Persistence, measure_persistence
from sbml_boundary.inference.memory.residuals import Residuals
from sbml_boundary.inference.memory.samples import prepare
from sbml_boundary.inference.memory.verdicts import Judge, Verdict, checked_without_model, too_little_data
from sbml_boundary.inference.memory.windows import Windows, lay_windows
from sbml_boundary.network.rate_law import RateLaw
from sbml_boundary.progress import progress

DEFAULT_LEVEL = 0.05
DEFAULT_MIN_EFFECT = 0.01
PLOTTED_EXPERIMENTS = 300
UNMEASURED = Persistence(np.nan, np.nan, np.nan, np.nan, np.nan)


def memory_test(
    data: Trajectories,
    laws: Sequence[RateLaw] | None = None,
    *,
    level: float = DEFAULT_LEVEL,
    min_effect: float = DEFAULT_MIN_EFFECT,
) -> Findings:
    """Judge each species of `data`, by the known `laws` or, with None, by a basis grown from the data.

    `level` bounds the chance that noise makes any interior species a boundary one. `min_effect` is the smallest
    share of a species' drive that matters.
    """
    if not 0 < level <= 0.5:
        raise InputError(f"The level must be above 0 and at most 0.5, not {level}. The default is {DEFAULT_LEVEL}.")
    if not 0 < min_effect < 1:
        raise InputError(f"The smallest effect is a share between 0 and 1, not {min_effect}. For 5 %, give 0.05.")
    windows = lay_windows(prepare(data))
    if refusal := too_little_data(data, windows, level):
        return Findings(_table(data, [(UNMEASURED, refusal)] * len(data.species)), lambda _: None)
    assert windows is not None
    run = _Run(windows, len(data.species), level, min_effect)
    rows = []
    # The matrices are small, so that threads cost more than they save. Rate laws may overflow on a trial step.
    with threadpool_limits(1), np.errstate(all="ignore"), progress(len(data.species), "Testing") as advance:
        for species in range(len(data.species)):
            rows.append(run.blind(species) if laws is None else run.with_laws(species, laws))
            advance(1)
    return Findings(_table(data, rows), run.rate_fits.get, (*_notes_on_gaps(data, windows), *run.notes))


class _Run:
    def __init__(self, windows: Windows, species_count: int, level: float, min_effect: float) -> None:
        self.windows, self.level = windows, level
        self.judge = Judge(windows, species_count, min_effect)
        self.rate_fits: dict[str, RateFit] = {}
        self.notes: list[str] = []

    def blind(self, species: int) -> tuple[Persistence, Verdict]:
        first = self._assess(species, self._blind_fitter.fit(species), blind=True)
        if first[1].verdict != BOUNDARY:
            return first
        second = self._assess(species, self._blind_fitter.fit(species, generous=True), blind=True)
        return first if second[1].verdict == BOUNDARY else second

    def with_laws(self, species: int, laws: Sequence[RateLaw]) -> tuple[Persistence, Verdict]:
        name = self.windows.samples.names[species]
        fit = fit_laws(self.windows, species, laws)
        if fit is None:
            self.notes.append(f"The rate laws of {name} are not finite on these data, so it was judged without them.")
            return self.blind(species)
        found, verdict = self._assess(species, fit, blind=False)
        if verdict.verdict != BOUNDARY:
            return found, verdict
        by_laws = self.rate_fits[name]
        found_blind, second_opinion = self.blind(species)
        if second_opinion.verdict == INTERIOR:
            found = found_blind
        else:
            self.rate_fits[name] = by_laws
        return found, checked_without_model(second_opinion)

    @cached_property
    def _blind_fitter(self) -> BlindFitter:
        return BlindFitter(self.windows)

    def _assess(self, species: int, fit: Residuals, blind: bool) -> tuple[Persistence, Verdict]:
        self.rate_fits[self.windows.samples.names[species]] = _rate_fit(fit, self.windows, species)
        found = measure_persistence(fit, self.windows, self.level, self.judge.species_count)
        return found, self.judge.verdict(species, found, blind)


def _rate_fit(fit: Residuals, windows: Windows, species: int) -> RateFit:
    """Mean rates over the shortest windows, skipping those that overlap."""
    shown = np.flatnonzero((windows.scale == windows.scale.max()) & (windows.experiment < PLOTTED_EXPERIMENTS))
    spans = windows.change.indptr
    starts, ends = windows.change.indices[spans[shown]], windows.change.indices[spans[shown + 1] - 1]
    following = np.searchsorted(starts, ends, side="right")
    disjoint, k = [], 0
    while k < len(shown):
        disjoint.append(shown[k])
        k = following[k]
    to_rate = windows.samples.units[species] / windows.duration[disjoint]
    return RateFit(
        experiment=windows.experiment[disjoint],
        time=(windows.integral @ windows.samples.time)[disjoint] / windows.duration[disjoint],
        observed=fit.change[disjoint] * to_rate,
        predicted=(fit.change - fit.unexplained)[disjoint] * to_rate,
        spread=np.sqrt(fit.variance[disjoint]) * to_rate,
    )


def _notes_on_gaps(data: Trajectories, windows: Windows) -> list[str]:
    notes = []
    used = np.isin(np.arange(data.experiment_count), windows.experiment)
    if missing := np.count_nonzero(np.isnan(data.values)):
        notes.append(
            f"{missing} of {data.values.size} values are missing. Gaps between two measurements were bridged by a "
            "straight line, in a way that cannot create memory. Times before a species' first measurement or after "
            "its last were left out."
        )
    if not used.all():
        left_out = np.array(data.labels)[~used].tolist()
        listed = ", ".join(left_out[:5]) + (", ..." if len(left_out) > 5 else "")
        notes.append(f"{len(left_out)} experiments were left out for too few times with all species known: {listed}.")
    return notes


def _table(data: Trajectories, rows: Sequence[tuple[Persistence, Verdict]]) -> pd.DataFrame:
    columns = ["verdict", "score", "effect", "effect_low", "effect_high", "p_value", "reason", "remedy"]
    cells = [
        (
            verdict.verdict,
            found.score,
            found.effect,
            found.low,
            found.high,
            found.p_value,
            verdict.reason,
            verdict.remedy,
        )
        for found, verdict in rows
    ]
    return pd.DataFrame(cells, index=pd.Index(data.species, name="id"), columns=columns)
