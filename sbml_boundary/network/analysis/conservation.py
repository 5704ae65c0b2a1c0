"""Sums of species' amounts that nothing in the model changes."""

from dataclasses import dataclass

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.network.mathematics.expression import with_values
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.network.network import Network

_TOLERANCE = 1e-9


@dataclass(frozen=True)
class ConservationLaw:
    coefficients: dict[str, float]  # species -> weight of its amount

    def __str__(self) -> str:
        terms = [
            f"{'+' if weight > 0 else '-'} {'' if abs(weight) == 1 else f'{abs(weight):g} '}{name}"
            for name, weight in self.coefficients.items()
        ]
        return " ".join(terms).removeprefix("+ ")


def conservation_laws(network: Network) -> tuple[ConservationLaw, ...]:
    """A basis of the laws, chosen so that in a network of complexes each counts one kind of subunit."""
    species, changes = _stoichiometry(network)
    if not species:
        return ()
    _, strengths, directions = np.linalg.svd(changes, full_matrices=len(changes) < len(species))
    laws = directions[np.count_nonzero(strengths > _TOLERANCE * strengths[0]) :]
    # A conserved mass makes complexes heavier than their parts, so the lightest species are the free subunits.
    masses = np.round(laws.T @ laws.sum(axis=1), 9)
    laws = _reduce(laws, np.argsort(masses, kind="stable").tolist())
    return tuple(
        ConservationLaw({name: float(f"{w:.7g}") for name, w in zip(species, law, strict=True) if abs(w) > _TOLERANCE})
        for law in laws
    )


def _stoichiometry(network: Network) -> tuple[list[str], Floats]:
    """Changes of amount, a row for each reaction, of the species that reactions alone change."""
    kinetics = network.kinetics
    reactions = [process for process in kinetics.processes if process.is_reaction]
    reacting = {name for reaction in reactions for name in reaction.effects}
    species = [name for name in network.species if name in reacting]
    column = {name: position for position, name in enumerate(species)}
    changes = np.zeros((len(reactions), len(species)))
    values = kinetics.initial | {TIME: 0.0}
    for row, reaction in zip(changes, reactions, strict=True):
        amounts = with_values([effect * kinetics.volumes[name] for name, effect in reaction.effects.items()], values)
        row[[column[name] for name in reaction.effects]] = [each.value for each in amounts]
    reset = [column[name] for event in kinetics.events for name in event.assignments if name in column]
    changes = np.nan_to_num(np.vstack([changes, np.eye(len(species))[reset]]), posinf=0, neginf=0)
    return species, changes / np.maximum(np.abs(changes).max(axis=1, initial=0, keepdims=True), np.finfo(float).tiny)


def _reduce(rows: Floats, columns: list[int]) -> Floats:
    """Gauss-Jordan elimination, taking pivots from `columns` in that order."""
    rows, done = rows.copy(), 0
    for column in columns:
        if done == len(rows):
            break
        best = done + int(np.argmax(np.abs(rows[done:, column])))
        if abs(rows[best, column]) > _TOLERANCE:
            pivot = rows[best] / rows[best, column]
            rows[best] = rows[done]
            rows -= np.outer(rows[:, column], pivot)
            rows[done] = pivot
            done += 1
    return rows
