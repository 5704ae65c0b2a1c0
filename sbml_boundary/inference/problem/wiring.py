"""What the model's wiring alone says about where an input can be placed."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse.csgraph import floyd_warshall

from sbml_boundary.common.arrays import Booleans
from sbml_boundary.inference.problem.problem import Problem
from sbml_boundary.network.kinetics import Kinetics


def sources_of_absent(kinetics: Kinetics, absent: Booleans, species: Iterable[int]) -> list[int]:
    """The absent species at the head of the absent chains that lead to `species`, or are among them."""
    names = kinetics.state
    absent = absent[: len(names)]
    if not absent.any():
        return []
    leads = leads_to(kinetics, absent)
    is_head = absent & ~(leads & ~leads.T).any(axis=0)
    return np.flatnonzero(is_head & leads[:, list(species)].any(axis=1)).tolist()


def seen_alike(problem: Problem, species: int) -> list[int]:
    """If a species shows in one observable alone, all that do. Any course of that can be put down to any of them."""
    names, observables = problem.kinetics.state, problem.data.observables
    reads = np.array([[name in formula.symbols for formula in problem.formulas] for name in names])
    reaches = leads_to(problem.kinetics, np.ones(len(names), dtype=bool)) @ reads
    shown = [{observables[k].name for k in np.flatnonzero(row)} for row in reaches]
    return [k for k, each in enumerate(shown) if each == shown[species]] if len(shown[species]) == 1 else [species]


def leads_to(kinetics: Kinetics, among: Booleans) -> Booleans:
    """(species, species): whether the first is the second or acts on it, by way of those `among`."""
    rates = [kinetics.rate_of(name).symbols for name in kinetics.state]
    feeds = np.array([[name in symbols for symbols in rates] for name in kinetics.state])
    return np.isfinite(floyd_warshall(feeds * np.outer(among, among)))
