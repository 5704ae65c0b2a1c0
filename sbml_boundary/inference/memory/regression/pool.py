"""The integrals of thousands of candidate terms. Moving them through memory is the main cost of a blind fit."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from scipy.sparse import csr_array

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.inference.memory.regression.terms import KINDS, Dictionary, Term

CACHED_NUMBERS = 8_000_000
RESERVED_NUMBERS = 20_000_000  # for a pool, which then seldom has to move. Rows that stay unused take no memory
PLAIN, ALONE = -1, -2  # blocks besides those of one variable: the variables as they are, and the constant term's
BLOCK_SPEEDUP = 5  # of a product with a block, over one with each of its columns


class Integrator:
    """Shared by all species. Its windows are in the `order` of their starts, so a product reads the samples once."""

    def __init__(self, dictionary: Dictionary) -> None:
        self.dictionary = dictionary
        self.order = np.argsort(dictionary.windows.start, kind="stable")
        self._integral = dictionary.windows.integral[self.order]
        self._blocks: dict[int, Floats] = {}
        self._single_factors: dict[int, Floats] = {}
        self._quadratics: dict[Term, Floats] = {}
        self._spare: list[Floats] = []

    @contextmanager
    def pool(self) -> Iterator[Pool]:
        """It gets the memory of an earlier one, since the system is slow to hand out fresh pages."""
        try:
            pool = Pool(self, self._spare.pop())
        except IndexError:
            pool = Pool(self, np.empty((0, len(self.order))))
        yield pool
        self._spare.append(pool.matrix)

    def integrals(self, terms: Sequence[Term]) -> Iterator[tuple[Term, Floats]]:
        """In any order. Terms that differ in only one factor share one product with a block of factors."""
        for (rest, block), members in _families(terms).items():
            width = len(self.dictionary.windows.samples.values) if block == PLAIN else KINDS
            is_quadratic = block == PLAIN and len(rest) == 1 and rest[0] % KINDS == 0
            if not rest and block != ALONE:
                products = self._of_single_factors(block)
            elif (is_wide := (len(members) - 1) * BLOCK_SPEEDUP > width) and is_quadratic:
                products = self._quadratic(rest)
            elif is_wide:
                products = self._times_block(rest, block)
            else:
                yield from ((term, self._integral @ self.dictionary.evaluate(term)) for term in members)
                continue
            yield from ((term, products[column]) for term, column in members.items())

    def _times_block(self, rest: Term, block: int) -> Floats:
        """Shape (factors, windows)."""
        matrix = self._integral
        scaled = matrix.data * self.dictionary.evaluate(rest).take(matrix.indices)
        return (csr_array((scaled, matrix.indices, matrix.indptr), matrix.shape) @ self._block(block)).T

    def _quadratic(self, rest: Term) -> Floats:
        """The searches for all species try these. If not all fit, the last few serve the next search for the same."""
        found = self._quadratics.get(rest)
        if found is None:
            found = np.ascontiguousarray(self._times_block(rest, PLAIN))
            if len(found) * found.size > RESERVED_NUMBERS:
                self._quadratics = dict([*self._quadratics.items()][-1:])
            self._quadratics[rest] = found
        return found

    def _of_single_factors(self, block: int) -> Floats:
        found = self._single_factors.get(block)
        if found is None:
            found = np.array([self._integral @ factor for factor in self._factors(block)])
            if len(self._single_factors) * found.size < CACHED_NUMBERS:
                self._single_factors[block] = found
        return found

    def _block(self, block: int) -> Floats:
        """Shape (samples, factors)."""
        found = self._blocks.get(block)
        if found is None:
            found = np.ascontiguousarray(self._factors(block).T)
            if block == PLAIN or len(self._blocks) * found.size < CACHED_NUMBERS:
                self._blocks[block] = found
        return found

    def _factors(self, block: int) -> Floats:
        if block == PLAIN:
            return self.dictionary.windows.samples.values
        return np.array([self.dictionary.factor(block * KINDS + kind) for kind in range(KINDS)])


class Pool:
    """Belongs to one search. Each stage tries most terms of the last again, and those stay where they are."""

    def __init__(self, integrator: Integrator, matrix: Floats) -> None:
        self.integrator, self.matrix = integrator, matrix
        self._rows: dict[Term, int] = {}

    def holding(self, terms: Sequence[Term]) -> tuple[Floats, Integers]:
        """Their integrals (terms, windows in the integrator's order), and each term's row, until the next call."""
        count, before = len(terms), self.matrix
        if count > len(before):
            self.matrix = np.empty((max(count, RESERVED_NUMBERS // before.shape[1]), before.shape[1]))
        known = {term: self._rows[term] for term in terms if term in self._rows}
        rows = {term: row for term, row in known.items() if row < count and self.matrix is before}
        moved = [(term, before[row]) for term, row in known.items() if term not in rows]
        free = iter(sorted(set(range(count)) - set(rows.values())))
        for group in (moved, self.integrator.integrals([term for term in terms if term not in known])):
            for term, integral in group:
                rows[term] = next(free)
                self.matrix[rows[term]] = integral
        self._rows = rows
        return self.matrix[:count], np.array([rows[term] for term in terms])


def _families(terms: Sequence[Term]) -> dict[tuple[Term, int], dict[Term, int]]:
    """(The factors in common, a block) -> each term's column in that block. A term joins its largest family."""
    choices: dict[Term, list[tuple[tuple[Term, int], int]]] = {}
    for term in terms:
        choices[term] = [] if term else [(((), ALONE), 0)]
        for k, factor in enumerate(term):
            rest, (variable, kind) = term[:k] + term[k + 1 :], divmod(factor, KINDS)
            choices[term].append(((rest, variable), kind))
            if kind == 0:
                choices[term].append(((rest, PLAIN), variable))
    sizes = Counter(family for each in choices.values() for family, _ in each)
    families: dict[tuple[Term, int], dict[Term, int]] = {}
    for term, each in choices.items():
        family, column = max(each, key=lambda choice: sizes[choice[0]])
        families.setdefault(family, {})[term] = column
    return families
