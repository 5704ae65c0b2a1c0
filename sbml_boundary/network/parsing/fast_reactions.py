"""Reactions marked as fast are at equilibrium at all times. They become a part of every other process's effects.

With fast rates v and their effects N, a slow change s sets off fast fluxes f that keep v at zero:
(dv/dx)(s + N f) = 0. The whole change is then s + N f.
"""

import dataclasses
from collections.abc import Collection, Sequence

import numpy as np

from sbml_boundary.errors import listing
from sbml_boundary.network.kinetics import Kinetics, Process
from sbml_boundary.network.mathematics.calculus import differentiate
from sbml_boundary.network.mathematics.expression import ZERO, Expression, total, with_values
from sbml_boundary.network.mathematics.rate_law import TIME

MAX_FAST_REACTIONS = 12  # the elimination is symbolic, and cubic in their number


def with_equilibria(kinetics: Kinetics, names: Collection[str]) -> Kinetics:
    fast = [process for process in kinetics.processes if process.name in names]
    slow = [process for process in kinetics.processes if process.name not in names]
    if not fast:
        return kinetics
    if not slow:
        note = "Every reaction is marked as fast, which would leave nothing to happen. They run at their stated rates."
        return dataclasses.replace(kinetics, notes=(*kinetics.notes, note))
    if problem := _unsupported(kinetics, fast):
        obstacle = f"fast reactions ({listing((each.name for each in fast), 3)}) {problem}"
        return dataclasses.replace(kinetics, obstacles=(*kinetics.obstacles, obstacle))
    independent = _independent(kinetics, fast)
    rates = [process.rate for process in independent]
    columns = [differentiate(rates, process.effects) for process in (*independent, *slow)]
    if (fluxes := _solved([list(row) for row in zip(*columns, strict=True)])) is None:
        obstacle = f"fast reactions ({listing((each.name for each in fast), 3)}) whose laws define no equilibrium"
        return dataclasses.replace(kinetics, obstacles=(*kinetics.obstacles, obstacle))
    buffered = []
    for column, process in enumerate(slow):
        effects = {
            name: process.effects.get(name, ZERO)
            - total(each.effects.get(name, ZERO) * row[column] for each, row in zip(independent, fluxes, strict=True))
            for name in kinetics.state
        }
        buffered.append(dataclasses.replace(process, effects={k: v for k, v in effects.items() if v is not ZERO}))
    note = f"These fast reactions are held at equilibrium: {listing(each.name for each in fast)}."
    notes = (*kinetics.notes, note)
    return dataclasses.replace(kinetics, processes=tuple(buffered), fast=tuple(fast), rewritten=True, notes=notes)


def _unsupported(kinetics: Kinetics, fast: Sequence[Process]) -> str:
    if len(fast) > MAX_FAST_REACTIONS:
        return f"beyond the limit of {MAX_FAST_REACTIONS}"
    read = frozenset().union(*(process.rate.symbols for process in fast))
    moved = {TIME, *(name for event in kinetics.events for name in event.assignments)}
    if not moved.isdisjoint(read.union(*(process.effects for process in fast))):
        return "that time or events push from their equilibrium"
    return ""


def _independent(kinetics: Kinetics, fast: Sequence[Process]) -> list[Process]:
    """A reaction that closes a cycle adds no direction of its own."""
    chosen: list[Process] = []
    rows: list[list[float]] = []
    for process in fast:
        effects = with_values([process.effects.get(name, ZERO) for name in kinetics.state], kinetics.initial)
        row = np.nan_to_num([each.value for each in effects])
        if row.any() and np.linalg.matrix_rank([*rows, row / np.abs(row).max()]) > len(rows):
            chosen.append(process)
            rows.append(list(row / np.abs(row).max()))
    return chosen


def _solved(rows: list[list[Expression]]) -> list[list[Expression]] | None:
    """Gauss-Jordan elimination of the square part on the left. Its diagonal is how each equilibrium restores itself."""
    for k in range(len(rows)):
        if (pivot := rows[k][k]) is ZERO:
            return None
        rows[k] = [entry / pivot for entry in rows[k]]
        for other, row in enumerate(rows):
            if other != k:
                rows[other] = [entry - row[k] * own for entry, own in zip(row, rows[k], strict=True)]
    return [row[len(rows) :] for row in rows]
