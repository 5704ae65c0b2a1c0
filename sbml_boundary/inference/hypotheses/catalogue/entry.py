"""One entry of the catalogue: a mechanism written for no particular model."""

import math
import re
from dataclasses import dataclass
from functools import cached_property, lru_cache

from sbml_boundary.measurements.petab.formulas import parse_formula
from sbml_boundary.network.mathematics.expression import Expression, with_values

SPECIES, HIDDEN = "ABCD", "HGF"  # the letters for species that the model has, and for new ones
REACTION = "R"
REACTANTS, PRODUCTS = "reactants", "products"  # the two sides of R, with their stoichiometries
TAKEN_OVER = "taken over from A"  # as a start

Changes = tuple[tuple[str, float], ...]  # species and stoichiometry; negative for reactants


@dataclass(frozen=True)
class Entry:
    """Formulas may hold the letters, the `constants`, `v`, the rate of R as a concentration per time, and `b`, the
    usual level of B as a number.

    A constant's unit is a formula in `time`, the letters and `v`. With their typical values, it is the centre of the
    constant's prior too. The first constant should be the one that sizes the whole effect. `n` is an exponent.
    """

    mechanism: str
    sentence: str  # with the letters in braces
    reactions: tuple[str, ...] = ()  # such as "A + B -> H; k * A * B"
    constants: str = ""  # such as "k: 1 / (B * time), K: A"
    starts: str = ""  # of new species, such as "H: H0"; the others start at zero
    where: str = ""  # what the letters must be: see `places.py`
    weight: float = 1.0  # its prior chance, as against that of an entry in every textbook
    # What becomes of R:
    factor: str = "1"
    scheme: str = f"{REACTANTS} -> {PRODUCTS}"
    delayed: bool = False  # H stands for B in its law
    instead: str = ""  # what stands for B in its law, if that is a formula
    counted: str = ""  # the species in whose readings H counts
    reading: str = ""  # what is read in place of A
    grouped: bool = False  # R may be all reactions that share a constant, a catalyst or a substrate
    per_reaction: bool = False  # the weight is for each reaction of the model, up to a few
    fades: int = -1  # the effect fades as the first constant falls (-1), or as it grows (1)
    catalyst: str = ""  # a letter that regulates, though the laws do not show it
    stands_in: bool = False  # it describes a shape that many mechanisms give

    def __hash__(self) -> int:
        return hash(self.sentence)

    @cached_property
    def laws(self) -> list[tuple[Changes, Expression]]:
        parts = (each.split(";") for each in self.reactions)
        return [(changes_of(scheme), formula(law)) for scheme, law in parts]

    @cached_property
    def units(self) -> dict[str, Expression]:
        return {name: formula(unit) for name, unit in _pairs(self.constants).items()}

    @cached_property
    def dimensions(self) -> dict[str, tuple[float, dict[str, int]]]:
        """Each constant's unit as a number times powers of its symbols."""
        found = {}
        for name, unit in self.units.items():
            ones = dict.fromkeys(sorted(unit.symbols), 1.0)
            factor = with_values([unit], ones)[0].value
            doubled = {each: with_values([unit], ones | {each: 2.0})[0].value for each in ones}
            found[name] = factor, {each: round(math.log2(value / factor)) for each, value in doubled.items()}
        return found

    @cached_property
    def start_of(self) -> dict[str, str]:
        return dict.fromkeys(self.hidden, "0") | _pairs(self.starts)

    @cached_property
    def _words(self) -> set[str]:
        text = " ".join(
            [
                *self.reactions,
                self.factor,
                self.counted,
                self.reading,
                self.instead,
                self.constants,
                self.scheme * self.alters,
            ]
        )
        return set(re.findall(r"\w+", text))

    @cached_property
    def alters(self) -> bool:
        return self.delayed or bool(self.instead) or (self.factor, self.scheme) != (Entry.factor, Entry.scheme)

    @cached_property
    def affected(self) -> frozenset[str]:
        """The letters and sides whose rate or reading it changes."""
        schemes = [changes for changes, _ in self.laws] + [changes_of(self.scheme)] * self.alters
        return frozenset(
            [self.counted, "A" * bool(self.reading), *(name for changes in schemes for name, _ in changes)]
        )

    @cached_property
    def regulators(self) -> tuple[str, ...]:
        """The letters that enter a factor, or the law of a reaction that leaves them unchanged."""
        acting = formula(self.instead or self.factor).symbols.union(
            *(law.symbols - dict(changes).keys() for changes, law in self.laws)
        )
        return tuple(each for each in SPECIES if each in acting or each == self.catalyst)

    @cached_property
    def letters(self) -> tuple[str, ...]:
        """Those that a place has to fill."""
        reads_reaction = not self._words.isdisjoint(("v", REACTANTS, PRODUCTS))
        return (*[REACTION] * reads_reaction, *(each for each in SPECIES if each in self._words))

    @cached_property
    def hidden(self) -> tuple[str, ...]:
        return tuple(each for each in HIDDEN if each in self._words)


@lru_cache(maxsize=1024)
def formula(text: str) -> Expression:
    return parse_formula(text.strip(), "the catalogue")


@lru_cache(maxsize=1024)
def changes_of(scheme: str) -> Changes:
    """From "2 A + B -> C"."""
    changes: dict[str, float] = {}
    for sign, side in zip((-1, 1), scheme.split("->"), strict=True):
        for count, name in re.findall(r"(\d*) ?([A-Za-z]+)", side):
            changes[name] = changes.get(name, 0.0) + sign * float(count or 1)
    return tuple(changes.items())


def _pairs(text: str) -> dict[str, str]:
    return {name.strip(): value.strip() for name, _, value in (each.partition(":") for each in text.split(",") if each)}
