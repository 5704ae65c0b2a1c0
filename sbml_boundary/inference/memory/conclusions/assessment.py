"""The verdict on one species. A law that a fit has missed persists as memory does, so other fits must agree."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from sbml_boundary.inference.findings import BOUNDARY, INTERIOR, UNDETERMINED
from sbml_boundary.inference.memory.conclusions import verdicts
from sbml_boundary.inference.memory.conclusions.verdicts import Judge, Verdict
from sbml_boundary.inference.memory.regression.blind_fit import SECOND_SEARCHES, BlindFitter, Search
from sbml_boundary.inference.memory.regression.known_rate import KnownRate, known_rate
from sbml_boundary.inference.memory.regression.law_fit import fit_laws, speed_kept
from sbml_boundary.inference.memory.regression.residuals import Residuals
from sbml_boundary.inference.memory.regression.scales import SCAN_SAMPLES, rescaled
from sbml_boundary.inference.memory.sampling.windows import Windows, on_fewer_experiments
from sbml_boundary.inference.memory.statistics.persistence import LAW_LOST, Persistence, measure_persistence
from sbml_boundary.network.mathematics.rate_law import RateLaw

LAW_MISFIT = 0.005  # a fitted law is seldom truer than this, so less memory is no lower bound on what is hidden
SHRUNK = 0.5  # a fit that keeps less of the model's speed may have collapsed, and a firm one is tried


@dataclass(frozen=True, eq=False)
class Assessment:
    found: Persistence
    verdict: Verdict
    fit: Residuals
    notes: tuple[str, ...] = ()
    lost_the_law: bool = False  # the first fit explained next to nothing, though the species may well have a law
    first_fit: Residuals | None = None  # where `fit` is a later, more generous one

    @property
    def is_boundary(self) -> bool:
        return self.verdict.verdict == BOUNDARY

    def confirmed_by(self, other: Assessment) -> Assessment:
        """Both find memory. The fit that leaves less of it has kept more of the law, and is the one to show."""
        better = other if other.found.effect < self.found.effect else self
        return replace(self, found=self.found.spanning(other.found), fit=better.fit)


class Assessor:
    def __init__(self, judge: Judge, level: float, laws_are_right: bool, arbitrary: Sequence[str]) -> None:
        self._judge, self._windows, self._level = judge, judge.windows, level
        self._laws_are_right, self._arbitrary = laws_are_right, set(arbitrary)
        self._blind_fitter = BlindFitter(self._windows)

    def without_laws(self, species: int) -> Assessment:
        first = self._search(species, Search.thrifty)
        if not first.is_boundary:
            return first
        first = replace(first, first_fit=first.fit)
        for search in SECOND_SEARCHES:
            second = self._search(species, search)
            if not second.is_boundary:
                found = replace(second.found, score=(first.found.score + second.found.score) / 2)
                return replace(second, found=found, first_fit=first.first_fit)
            if first.lost_the_law:
                first = first.confirmed_by(second)
        return first

    def with_laws(self, species: int, laws: Sequence[RateLaw]) -> Assessment:
        name = self._windows.samples.names[species]
        known = known_rate(self._windows.samples, species, laws)
        if known is None:
            note = f"The rate laws of {name} are not finite on these data, so it was judged without them."
            return replace(self.without_laws(species), notes=(note,))
        assessment = self._by_laws(known)
        if not known.laws:
            assessment = replace(assessment, lost_the_law=False)
        if self._laws_are_right:
            return assessment
        unscaled = not self._arbitrary.isdisjoint({name, *known.variables})
        if known.laws and (assessment.is_boundary or (unscaled and assessment.verdict.verdict != INTERIOR)):
            other = self._by_laws(rescaled(known, self._few))
            if unscaled and not other.is_boundary:
                return other
            if self._overturns(other):
                return replace(other, verdict=verdicts.in_other_units(other.verdict))
        if not assessment.is_boundary:
            return assessment
        blind = self._search(species, Search.thrifty)
        verdict = verdicts.checked_without_model(blind.verdict, blind.found.opening < self._judge.min_effect)
        if verdict.verdict == UNDETERMINED:
            return replace(assessment, found=assessment.found.spanning(blind.found), verdict=verdict)
        return replace(blind if verdict.verdict == INTERIOR else assessment, verdict=verdict)

    def _by_laws(self, known: KnownRate) -> Assessment:
        assessment = self._assess(known.species, fit_laws(self._windows, known), blind=False)
        if assessment.is_boundary and speed_kept(known, assessment.fit) < SHRUNK:
            firm = self._assess(known.species, fit_laws(self._windows, known, firm=True), blind=False)
            if self._overturns(firm):
                return firm
            if firm.is_boundary:
                return assessment.confirmed_by(firm)
        return assessment

    def _overturns(self, other: Assessment) -> bool:
        """A fit that only just fails to prove the finding does not overturn it."""
        return other.verdict.verdict == INTERIOR or (not other.is_boundary and other.found.p_value > self._level)

    def _search(self, species: int, search: Callable[[int], Search]) -> Assessment:
        fit, terms = self._blind_fitter.fit(species, search)
        assessment = self._assess(species, fit, blind=True)
        experiments = self._windows.experiment_count
        if not assessment.is_boundary and terms > Search.thrifty(experiments).most_terms:
            return replace(assessment, verdict=verdicts.too_many_terms(terms, experiments))
        return assessment

    def _assess(self, species: int, fit: Residuals, blind: bool) -> Assessment:
        found = measure_persistence(fit, self._windows, self._level, self._judge.species_count, blind)
        if blind and self._judge.misses_the_opening(found):
            found = replace(found, high=max(found.high, found.opening), pooled=found.opening)
        verdict = self._judge.verdict(species, found, blind)
        if found.low < min(LAW_MISFIT, self._judge.min_effect):
            found = replace(found, low=0.0)
        return Assessment(found, verdict, fit, lost_the_law=found.effect > LAW_LOST)

    @cached_property
    def _few(self) -> Windows:
        return on_fewer_experiments(self._windows, SCAN_SAMPLES)
