"""What a plain simulation gives for each reading. Written models are checked by it, apart from the fit's own solver."""

from __future__ import annotations

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.measurements.measurements import Measurements, nominal_values
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.program import Program
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.simulation.conditions.courses import simulate_stages, values_of
from sbml_boundary.simulation.conditions.stages import stages_of, with_remembered_constants


def simulate_readings(kinetics: Kinetics, data: Measurements) -> Floats:
    """At the nominal values."""
    kinetics, values = with_remembered_constants(kinetics, data.experiments), nominal_values(data)
    needs = [sorted(each.formula.symbols) for each in data.observables]
    programs = [Program([each.formula], names) for each, names in zip(data.observables, needs, strict=True)]
    found = np.full(len(data.time), np.nan)
    for position, experiment in enumerate(data.experiments):
        own = np.flatnonzero(data.experiment == position)
        stages = stages_of(kinetics, experiment, values, ())
        courses = simulate_stages(kinetics, stages, {}, experiment.inputs, data.time[own])
        stage_of = np.searchsorted([stage.start for stage in stages], data.time[own], side="right") - 1
        for k in np.unique(stage_of):
            constants = values_of(stages[k].constants, {})
            for observable in np.unique(data.observable[own[stage_of == k]]):
                rows = own[(stage_of == k) & (data.observable[own] == observable)]
                time = data.time[rows]
                state = courses[k].state[np.searchsorted(courses[k].time, time, side="right") - 1]
                known = constants | dict(zip(kinetics.variables, state.T, strict=True)) | {TIME: time}
                known |= {name: np.interp(time, *course) for name, course in experiment.inputs.items()}
                (found[rows],) = programs[observable](*(known[name] for name in needs[observable]))
    return found
