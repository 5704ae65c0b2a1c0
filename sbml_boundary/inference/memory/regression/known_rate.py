"""The sum of one species' known laws, evaluated on the samples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.inference.memory.sampling.samples import Samples
from sbml_boundary.network.mathematics.rate_law import TIME, RateLaw

NUDGE = 1e-6  # the step of finite differences, in logarithms and in typical sizes
NEXT_TO_NOTHING = 1e-9  # in typical sizes: what solvers leave of a zero
BELOW_ZERO = 5  # standard deviations by which noise can take a reading of nothing below zero


@dataclass(frozen=True, eq=False)
class KnownRate:
    """`shifts` are logarithms of factors: one on each whole law, then one on each constant."""

    samples: Samples
    species: int
    laws: Sequence[RateLaw]  # those that change the species
    zero: float = 0.0  # stands in for readings of nothing, in typical sizes of the variable
    scales: Mapping[str, float] = field(default_factory=dict)  # variable -> the model's units in one of the data's
    factors: Floats | None = None  # (laws,) on each law, before any shift

    @property
    def size(self) -> int:
        return len(self.laws) + len(self._slot)

    @cached_property
    def variables(self) -> dict[str, Floats]:
        """Those that the laws read, in the model's units."""
        found = {TIME: self.samples.time}
        for variable in sorted({variable for law in self.laws for variable in law.variables} - {TIME}):
            k = self.samples.names.index(variable)
            values = self.samples.values[k]
            # Below zero, roots fail and saturations have their pole.
            nothing = (values <= 0) & (values >= -BELOW_ZERO * np.sqrt(self.samples.noise[k]) - NEXT_TO_NOTHING)
            found[variable] = np.where(nothing, self.zero, values) * self._unit(k)
        return found

    def rate(self, shifts: Floats) -> Floats:
        """Shape (samples,), in typical sizes of the species for each unit of time."""
        return sum((self.term(k, shifts) for k in range(len(self.laws))), np.zeros_like(self.samples.time))

    def by_shifts(self, shifts: Floats) -> Floats:
        """Shape (shifts, samples)."""
        slopes = np.zeros((self.size, len(self.samples.time)))
        for k, law in enumerate(self.laws):
            slopes[k] = self.term(k, shifts)
            for slot in (self._slot[key] for key, value in law.constants.items() if value):
                slopes[slot] += (self.term(k, shifts + NUDGE * (np.arange(self.size) == slot)) - slopes[k]) / NUDGE
        return _finite(slopes)

    def by_variables(self, shifts: Floats) -> dict[int, Floats]:
        gradient: dict[int, Floats] = {}
        for k, law in enumerate(self.laws):
            here = self.term(k, shifts)
            for variable in sorted(set(law.variables) - {TIME}):
                index = self.samples.names.index(variable)
                # Over the width of the noise: a steep law's tangent at a noisy reading can be far off.
                step = np.sqrt(self.samples.noise[index]) + NUDGE
                moved = self.variables | {variable: self.variables[variable] + step * self._unit(index)}
                slope = _finite((self.term(k, shifts, moved) - here) / step)
                gradient[index] = gradient.get(index, 0) + slope
        return gradient

    def term(self, k: int, shifts: Floats, variables: Mapping[str, Floats] | None = None) -> Floats:
        """What law k adds to the rate, at the samples or at other `variables`, which may have leading axes."""
        law, variables = self.laws[k], variables or self.variables
        factors = np.exp(shifts)
        constants = [value * factors[self._slot[key]] if value else value for key, value in law.constants.items()]
        flux = law.function(*(variables[variable] for variable in law.variables), *constants)
        coefficient = law.stoichiometry[self.samples.names[self.species]] / self.samples.units[self.species]
        coefficient *= factors[k] if self.factors is None else factors[k] * self.factors[k]
        term = coefficient * flux
        return term if self._is_all_usable and np.ndim(term) else np.where(self.samples.usable, term, 0)

    @cached_property
    def _is_all_usable(self) -> bool:
        return bool(self.samples.usable.all())

    @cached_property
    def _slot(self) -> dict[str, int]:
        constants = sorted({key for law in self.laws for key, value in law.constants.items() if value})
        return {key: len(self.laws) + k for k, key in enumerate(constants)}

    def _unit(self, k: int) -> float:
        return self.samples.units[k] * self.scales.get(self.samples.names[k], 1.0)


def _finite(values: Floats) -> Floats:
    """With zeros for the rest. There hardly ever is any, and a sum shows that most quickly."""
    return values if np.isfinite(values.sum()) else np.nan_to_num(values, posinf=0, neginf=0)


def known_rate(samples: Samples, species: int, laws: Sequence[RateLaw]) -> KnownRate | None:
    """None if the laws cannot be evaluated on these data."""
    acting = [law for law in laws if law.stoichiometry.get(samples.names[species])]
    for zero in (0, NEXT_TO_NOTHING):  # a switch may need a true zero; a logarithm or a ratio cannot take one
        known = KnownRate(samples, species, acting, zero)
        if np.isfinite(known.rate(np.zeros(known.size)) ** 2).all():
            return known
    return None
