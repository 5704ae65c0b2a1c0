"""Cuts experiments into legs, and sorts the readings into them. It holds for any model of those experiments."""

import math
from collections.abc import Sequence

import numpy as np

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.errors import InputError
from sbml_boundary.measurements.measurements import AT_REST, Experiment
from sbml_boundary.simulation.kernel.layout import Schedule


def inputs_of(experiments: Sequence[Experiment]) -> list[str]:
    return list(dict.fromkeys(name for each in experiments for name in each.inputs))


def schedule_of(
    experiments: Sequence[Experiment], experiment: Integers, observable: Integers, time: Floats, whole: bool = False
) -> Schedule:
    """A reading at a period's start belongs to that period. Periods after the last reading are run only if `whole`."""
    order, names = np.lexsort((time, experiment)), inputs_of(experiments)
    offsets, times = np.searchsorted(experiment[order], np.arange(len(experiments) + 1)), time[order].astype(float)
    bounds, legs, inputs, stage = [], [], [], 0
    for run, each in enumerate(experiments):
        own, starts = times[offsets[run] : offsets[run + 1]], [period.start for period in each.periods]
        if len(own) and own[0] < starts[0]:
            raise InputError(f"A reading at time {own[0]:g} precedes the start, {starts[0]:g}. Shift the times.")
        end = max([*own[-1:], starts[-1] if whole else starts[0]])
        begin = min((start for start in starts if start != AT_REST), default=math.inf)
        knots = {knot for when, _ in each.inputs.values() for knot in when.tolist() if begin < knot < end}
        last = own[np.isfinite(own) & (own > begin)][-1:].tolist() if end == math.inf else []
        edges = sorted({*(start for start in starts if start <= end), *knots, *last})
        opened = {start: stage + k for k, start in enumerate(starts)}
        firsts = [*(offsets[run] + np.searchsorted(own, edges)).tolist(), offsets[run + 1]]
        for k, (start, stop) in enumerate(zip(edges, [*edges[1:], end], strict=True)):
            rests = start == AT_REST
            bounds.append((0.0, math.inf) if rests else (start, stop))
            hands_over = k + 1 < len(edges) and stop in opened
            legs.append((run, opened.get(start, -1), *firsts[k : k + 2], rests, hands_over))
            inputs.append(
                [_line(*each.inputs[name], start) if name in each.inputs else [math.nan] * 3 for name in names]
            )
        stage += len(starts)
    return Schedule(
        np.array(bounds, dtype=float),
        np.array(legs, dtype=np.int64),
        np.array(inputs, dtype=float).reshape(len(legs), len(names), 3),
        times,
        np.column_stack([observable[order], order]).astype(np.int64),
    )


def _line(times: Floats, values: Floats, start: float) -> list[float]:
    """A level, a slope, and the time of that level."""
    k = int(np.searchsorted(times, start, side="right"))
    if not 0 < k < len(times):
        return [values[max(k - 1, 0)], 0.0, 0.0]
    return [values[k - 1], (values[k] - values[k - 1]) / (times[k] - times[k - 1]), times[k - 1]]
