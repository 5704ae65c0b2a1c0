"""What a plain simulation gives for each reading. Written models are checked by it."""

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.measurements.measurements import Measurements, nominal_values
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import ZERO
from sbml_boundary.simulation.conditions.schedule import schedule_of
from sbml_boundary.simulation.conditions.simulator import Simulator
from sbml_boundary.simulation.conditions.stages import stages_of, with_remembered_constants

_TOLERANCE, _STEPS_OF_AN_EXPERIMENT = 1e-9, 300_000


def simulate_readings(kinetics: Kinetics, data: Measurements) -> Floats:
    """At the nominal values."""
    kinetics, values, experiments = (
        with_remembered_constants(kinetics, data.experiments),
        nominal_values(data),
        data.experiments,
    )
    stages = [stages_of(kinetics, each, values, ()) for each in experiments]
    simulator = Simulator(kinetics, experiments, stages, [(each.formula, ZERO) for each in data.observables], ())
    schedule = schedule_of(experiments, data.experiment, data.observable, data.time)
    most = _STEPS_OF_AN_EXPERIMENT * len(experiments)
    return simulator(schedule, np.empty((len(experiments), 0)), _TOLERANCE, most).values
