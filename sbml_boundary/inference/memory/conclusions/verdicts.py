"""From measured persistence to a verdict, with the reason and the remedy where there is none."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np

from sbml_boundary.inference.findings import BOUNDARY, INTERIOR, UNDETERMINED, WITHDRAWN
from sbml_boundary.inference.memory.conclusions import adequacy
from sbml_boundary.inference.memory.sampling.layout import SHORTEST
from sbml_boundary.inference.memory.sampling.windows import Windows
from sbml_boundary.inference.memory.statistics.persistence import Persistence, fewest_experiments
from sbml_boundary.measurements.trajectories import Trajectories

FEWEST_POINTS = 2 * SHORTEST
ADVISED_EXPERIMENTS = 20
# The share of a species' change that may fall in one jump. A hidden partner may have acted within a small one.
# After a large one the species trails its observed partners too closely for a blind fit to find its law.
UNRESOLVED_TO_CLEAR = 0.02
UNRESOLVED_TO_ACCUSE = 0.4
# If the first step is coarse, a hidden species may have settled within the first few, and a blind fit mimics it from
# then on. So those samples must themselves rule out an effect of this many times the smallest that matters.
COARSE_OPENING, OPENING_ALLOWANCE = 0.05, 10
SAFETY = 1.2  # on the factor by which advice asks to cut the noise
UNBOUNDED = 0.5  # past this, an upper bound says too little to scale the advice by
MANY_EXPERIMENTS = 100
VARY_STARTS = "start each experiment from different amounts, varying each species independently of the others"


@dataclass(frozen=True)
class Verdict:
    verdict: str
    reason: str = ""
    remedy: str = ""


EARLY_MEMORY = Verdict(
    UNDETERMINED,
    "the first samples hint at memory that the later ones lack, as if a hidden species had settled since",
    "run more experiments, and sample more often at the start; they need not last as long",
)


def too_little_data(data: Trajectories, windows: Windows | None, level: float) -> Verdict | None:
    """The verdict on every species if no test could succeed; otherwise None."""
    needed = fewest_experiments(level, len(data.species))
    usable = windows.experiment_count if windows else 0
    if usable >= needed:
        return None
    counts = np.add.reduceat(~np.isnan(data.values), data.offsets[:-1], axis=0, dtype=int)
    total = data.experiment_count
    causes = []
    if total < needed:
        causes.append(f"too few experiments: {total}, and the test needs at least {needed}")
    if usable < total:
        scarce = np.array(data.species)[(counts < FEWEST_POINTS).mean(axis=0) >= 0.5].tolist()
        which = f" (fewest for {', '.join(scarce)})" if 0 < len(scarce) < len(data.species) else ""
        who = f"only {usable} of {total} experiments follow" if usable else "no experiment follows"
        causes.append(f"too few time points: {who} all species together over {FEWEST_POINTS} time points{which}")
    remedy = (
        f"run at least {needed} experiments (better {max(ADVISED_EXPERIMENTS, 2 * needed)}) from different starting "
        f"amounts, each with every species measured at {FEWEST_POINTS} or more common times (better 20)"
    )
    return Verdict(UNDETERMINED, "; ".join(causes), remedy)


@dataclass(frozen=True, eq=False)
class Judge:
    windows: Windows
    species_count: int
    min_effect: float

    def verdict(self, species: int, found: Persistence, blind: bool) -> Verdict:
        """Without known laws the fit can mimic a hidden species, so more is asked of the data."""
        if blind and self.species_count > 2 * self.windows.experiment_count:
            return self._outnumbered  # the search for terms loses its way among so many
        unresolved = adequacy.unresolved_share(self.windows, species)
        if found.low >= self.min_effect and not (blind and unresolved > UNRESOLVED_TO_ACCUSE):
            return Verdict(BOUNDARY)
        if unresolved > UNRESOLVED_TO_CLEAR:
            return Verdict(
                UNDETERMINED,
                f"sampled too coarsely: {_percent(unresolved)} of its change is a jump between two samples",
                "sample at least five times more often while it changes fastest",
            )
        if adequacy.hardly_moves(self.windows, species):
            return Verdict(
                UNDETERMINED,
                "hardly moves: its changes do not stand out from the noise",
                "perturb it or its partners more strongly, or follow it for longer",
            )
        if blind and self._too_alike:
            return self._too_alike
        if found.high < self.min_effect:
            return Verdict(INTERIOR)
        if blind and self._first_step > COARSE_OPENING and found.pooled == found.opening:
            return Verdict(
                UNDETERMINED,
                f"sampled too coarsely at the start: some species makes {_percent(self._first_step)} of its change in "
                "the first step, and a hidden one could have acted and settled by the next few",
                "sample at least five times more often at the start, or give a model of the observed part",
            )
        if found.pooled < self.min_effect:
            return EARLY_MEMORY
        if found.low > 0:
            return Verdict(
                UNDETERMINED,
                f"too close to call: it has memory, but whether more than the {_percent(self.min_effect)} that "
                "matters is open",
                "run about four times as many experiments, or choose a smallest effect outside its interval",
            )
        return self._too_noisy(found)

    def misses_the_opening(self, found: Persistence) -> bool:
        """Whether a blind fit would clear a species on the later samples alone."""
        unbounded = found.pooled < self.min_effect < found.opening / OPENING_ALLOWANCE
        return unbounded and self._first_step > COARSE_OPENING

    @cached_property
    def _first_step(self) -> float:
        return adequacy.first_step_share(self.windows, self.species_count)

    def _too_noisy(self, found: Persistence) -> Verdict:
        # The bound falls as the noise, but only as the fourth root of the number of experiments.
        shortfall = SAFETY * found.high / self.min_effect
        experiments = self.windows.experiment_count
        if found.high > UNBOUNDED:
            reason, remedy = "no effect can be ruled out", "cut the noise or perturb it more strongly"
        else:
            reason = f"effects above {_percent(found.high)} are ruled out, smaller ones are not"
            remedy = f"cut the noise about {ceil(shortfall)}-fold or perturb it that much more strongly"
        if shortfall < 2:
            remedy += f", or run about {float(f'{experiments * shortfall**4:.1g}'):.0f} experiments"
        elif experiments < MANY_EXPERIMENTS:
            remedy += "; more experiments and time points would show a strong effect sooner"
        return Verdict(UNDETERMINED, f"too noisy for {experiments} experiments: {reason}", remedy)

    @property
    def _outnumbered(self) -> Verdict:
        return Verdict(
            UNDETERMINED,
            f"too few experiments: {self.windows.experiment_count} cannot tell the influences of {self.species_count} "
            "species apart",
            f"run at least {2 * self.species_count} experiments, or give a model of the observed part",
        )

    @cached_property
    def _too_alike(self) -> Verdict | None:
        mimicry = "so the observed species could stand in for a hidden one"
        if adequacy.starts_alike(self.windows, self.species_count):
            reason = f"experiments too alike: their starts differ in too few ways, {mimicry}"
        elif total := adequacy.shared_total(self.windows, self.species_count):
            if self.windows.experiment_count <= self.species_count:
                return self._outnumbered
            names = ", ".join(sorted(self.windows.samples.names[k] for k in total))
            reason = f"experiments too alike: they share a conserved total of {names}, {mimicry}"
        else:
            return None
        return Verdict(UNDETERMINED, reason, f"{VARY_STARTS}; or give a model of the observed part")


def too_many_terms(terms: int, experiments: int) -> Verdict:
    return Verdict(
        UNDETERMINED,
        f"too few experiments: a law of {terms} terms in the observed species fits its rate, but with {experiments} "
        "experiments so many could mimic a hidden species",
        f"run at least {2 * terms} experiments, or give a model of the observed part",
    )


def could_be_gains(spread: float) -> Verdict:
    return Verdict(
        UNDETERMINED,
        f"{WITHDRAWN} so would readings whose gain differs between experiments, as on separate blots, "
        f"and the data allow gains {_percent(spread)} apart",
        "calibrate the experiments against a standard, and state the unit in each header; or give a model",
    )


def in_other_units(found: Verdict) -> Verdict:
    """`found` is the verdict by the laws, once each species' scale is fitted."""
    reason = "the model's laws explain its rate only in other units than the data's, or with constants far off"
    return (
        found if found.verdict != INTERIOR else Verdict(INTERIOR, reason, "state the units of the data and the model")
    )


def checked_without_model(blind: Verdict, from_the_start: bool) -> Verdict:
    """Known laws that fail mean a hidden driver only if the model is right; `blind` is the verdict without them.

    Once a hidden species has settled it is a function of the observed ones, which a blind fit then finds. So that fit
    puts the fault on the model only if it rules out an effect `from_the_start`.
    """
    if blind.verdict == INTERIOR and from_the_start:
        return Verdict(
            INTERIOR,
            "the observed species explain its rate, but not by the model's laws",
            "look for a reaction among the observed species that the model lacks or has wrong",
        )
    if blind.verdict == INTERIOR or blind == EARLY_MEMORY:
        return Verdict(
            UNDETERMINED,
            "the observed species explain its rate, but not by the model's laws: either the model is at fault, or a "
            "hidden species follows them closely",
            "look for a reaction among the observed species that the model lacks or has wrong; if there is none, "
            "sample more often and with less noise at the start",
        )
    if blind.verdict == UNDETERMINED:
        return Verdict(
            BOUNDARY,
            "rests on the model: its laws do not explain the rate, and the time courses alone cannot say why",
            "check that the model has all this species' reactions with observed ones",
        )
    return blind


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.1 else f"{share:.0%}"
