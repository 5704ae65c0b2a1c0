"""The ways to cut a reaction in two, as entries. Cutting again gives any set of elementary steps that sums to it."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product

from sbml_boundary.inference.hypotheses.catalogue.entry import SPECIES, Changes, Entry

_MOST_MOLECULES = 5  # on a side
Counts = dict[str, int]


def splits(changes: Changes) -> list[tuple[Entry, dict[str, str]]]:
    """Each with the species for its letters. The catalogue's own intermediate, which takes whole sides, is left out."""
    sides = [sum(abs(count) for _, count in changes if count * sign > 0) for sign in (-1, 1)]
    if (
        len(changes) > len(SPECIES)
        or any(count % 1 for _, count in changes)
        or not all(0 < each <= _MOST_MOLECULES for each in sides)
    ):
        return []
    letters = dict(zip(SPECIES, (name for name, _ in changes), strict=False))
    return [(entry, letters) for entry in _entries(tuple(int(count) for _, count in changes))]


@lru_cache
def _entries(counts: tuple[int, ...]) -> list[Entry]:
    reactants, products = (
        {k: n * sign for k, n in zip(SPECIES, counts, strict=False) if n * sign > 0} for sign in (-1, 1)
    )
    entries = []
    for (taken, later), (early, late) in product(_divisions(reactants), _divisions(products)):
        if 0 < sum(taken.values()) <= 2 and late and (later or early) and sum(early.values()) <= 1:
            entries.append(_entry("intermediate", (taken, early | {"H": 1}), (later | {"H": 1}, late)))
        if 0 < sum(taken.values()) <= 2 and later and early and late and sum(early.values()) <= 2:
            entries.append(_entry("conversion", (taken, early), (later, late)))
    return entries


def _divisions(side: Counts) -> Iterator[tuple[Counts, Counts]]:
    for share in product(*(range(count + 1) for count in side.values())):
        first = dict(zip(side, share, strict=True))
        yield {k: n for k, n in first.items() if n}, {k: side[k] - n for k, n in first.items() if n < side[k]}


def _entry(mechanism: str, *steps: tuple[Counts, Counts]) -> Entry:
    def written(side: Counts, name: str = "{}") -> str:
        return " + ".join(f"{count} " * (count > 1) + name.format(letter) for letter, count in side.items())

    reactions, units = [], []
    for constant, (taken, made) in zip("kq", steps, strict=True):
        factors = [letter for letter, count in taken.items() for _ in range(count)]
        reactions.append(f"{written(taken)} -> {written(made)}; {' * '.join([constant, *factors])}")
        scale = "1 / time" if "H" in taken else "2 * v"
        units.append(" / ".join([f"{constant}: {scale}", *(each for each in factors if each != "H")]))
    words = " and then ".join(f"{written(a, '{{{}}}')} -> {written(b, '{{{}}}')}" for a, b in steps)
    return Entry(mechanism, f"{{R}} runs in two steps, {words}", tuple(reactions), ", ".join(units), factor="0")
