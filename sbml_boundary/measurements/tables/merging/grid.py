"""Give every reading its row in the clean table. Nothing is averaged: readings at one time are replicates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sbml_boundary.common.arrays import Floats, Integers

_SAME_TIME = 1e-14  # relative; 0.1 + 0.2 and 0.3 are one time point


@dataclass(frozen=True, eq=False)
class Points:
    """The distinct pairs of experiment and time, in order."""

    experiment: Integers
    time: Floats
    of_row: Integers  # the point of each row that was given


@dataclass(frozen=True, eq=False)
class Slots:
    """The rows of the clean table."""

    point: Integers
    replicate: Integers
    of_quantity: list[Integers]  # the row of each reading


def points_of(experiment: Integers, time: Floats) -> Points:
    moves = np.diff(experiment)
    order = np.arange(len(time))
    if np.any((moves < 0) | (moves == 0) & (np.diff(time) < 0)):
        order = np.lexsort((time, experiment))
        experiment, time = experiment[order], time[order]
    is_new = np.concatenate([[True], (np.diff(experiment) > 0) | (np.diff(time) > _SAME_TIME * np.abs(time[1:]))])
    of_row = np.empty_like(order)
    of_row[order] = np.cumsum(is_new) - 1
    return Points(experiment[is_new], time[is_new], of_row)


def slots_of(points: Points, quantities: Sequence[tuple[Integers, Integers | None]]) -> Slots:
    """`quantities` has the point of each reading, and its replicate if one was named. Every point gets a row."""
    count = len(points.time)
    if all(named is None and np.all(own[1:] > own[:-1]) for own, named in quantities):
        return Slots(np.arange(count), np.zeros(count, np.intp), [own for own, _ in quantities])
    named = [np.zeros_like(own) if replicate is None else replicate for own, replicate in quantities]
    turns = [_turns(replicate * count + own) for (own, _), replicate in zip(quantities, named, strict=True)]
    most_turns = max(turn.max(initial=0) for turn in turns) + 1
    replicates = [replicate * most_turns + turn for replicate, turn in zip(named, turns, strict=True)]
    size = max(replicate.max(initial=0) for replicate in replicates) + 1
    point, replicate = np.concatenate([own for own, _ in quantities]), np.concatenate(replicates)
    first = np.full(points.experiment.max() + 1, size - 1)
    np.minimum.at(first, points.experiment[point], replicate)
    bare = np.flatnonzero(np.bincount(point, minlength=count) == 0)  # such as a time at which only an input is given
    point, replicate = np.concatenate([point, bare]), np.concatenate([replicate, first[points.experiment[bare]]])
    runs, run = np.unique(points.experiment[point] * size + replicate, return_inverse=True)
    keys, row = np.unique(run * count + point, return_inverse=True)
    numbers = np.arange(len(runs)) - np.searchsorted(runs // size, runs // size)
    ends = np.cumsum([len(own) for own, _ in quantities])
    return Slots(keys % count, numbers[keys // count], np.split(row, ends)[:-1])


def _turns(keys: Integers) -> Integers:
    """How often each key came before."""
    if pd.Index(keys).is_unique:
        return np.zeros_like(keys)
    return pd.Series(keys).groupby(keys).cumcount().to_numpy()
