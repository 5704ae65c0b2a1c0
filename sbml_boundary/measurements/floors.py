"""Zeros that stand for readings below a detection limit."""

from dataclasses import replace

import numpy as np

from sbml_boundary.errors import listing
from sbml_boundary.measurements.measurements import Measurements
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import with_values
from sbml_boundary.network.mathematics.rate_law import TIME

_FEWEST_ZEROS = 2
_STEPS_TO_FLOOR = 5  # of the smallest difference between readings. Below that, zeros come from rounding or counting


def with_zeros_censored(data: Measurements, kinetics: Kinetics) -> Measurements:
    """Where a course drops to exact zeros or rises from them, the lowest reading bounds whatever they hide.

    A zero at the start stays a reading if the model starts there, and so does one before the first dose.
    """
    value, limit, floors = data.value.copy(), data.limit.copy(), []
    starts = np.array([each.periods[0].start for each in data.experiments])[data.experiment]
    for k, observable in enumerate(data.observables):
        own = data.observable == k
        levels = np.unique(value[own & (np.abs(value) > 0)])
        if len(levels) < 3 or levels[0] < _STEPS_TO_FLOOR * np.diff(levels).min():
            continue
        first = np.full(len(data.experiments), np.inf)
        np.minimum.at(first, data.experiment[own & (value > 0)], data.time[own & (value > 0)])
        zeros = own & (value == 0) & np.isfinite(first[data.experiment])
        is_dosed = np.array([len(each.periods) > 1 for each in data.experiments])[data.experiment]
        later = zeros & (data.time > starts) & ~(is_dosed & (data.time < first[data.experiment]))
        if later.sum() < _FEWEST_ZEROS:
            continue
        is_made = not with_values([observable.formula], kinetics.initial | {TIME: 0.0})[0].value > 0
        leading = np.isin(data.experiment, data.experiment[later & (data.time < first[data.experiment])])
        below = later if is_made else later | zeros & leading
        value[below], limit[below] = np.nan, levels[0]
        floors.append(f"{observable.name} below {levels[0]:.3g} ({below.sum():,})")
    if not floors:
        return data
    note = f"Exact zeros were taken as readings below a limit, which is at most the lowest reading: {listing(floors)}."
    return replace(data, value=value, limit=limit, notes=(*data.notes, note))
