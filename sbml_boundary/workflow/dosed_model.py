"""The model that a table's doses go into, with a first guess at how much of a dose the readings show."""

from contextlib import suppress

import numpy as np

from sbml_boundary.errors import InputError
from sbml_boundary.measurements.as_measurements import as_measurements, observables_of
from sbml_boundary.measurements.clean_table import CleanTable
from sbml_boundary.measurements.dosing import factor_of, with_dosing
from sbml_boundary.measurements.measurements import Measurements
from sbml_boundary.network.editing.values import with_values_set
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.network import Network
from sbml_boundary.simulation.conditions.courses import simulate_stages
from sbml_boundary.simulation.conditions.stages import stages_of
from sbml_boundary.simulation.failure import SolverFailure

_EXPERIMENTS_TRIED = 5


def model_and_readings(table: CleanTable, network: Network) -> tuple[Network, Measurements]:
    dosed = with_dosing(network, table, observables_of(table, network))
    readings = as_measurements(table, dosed)
    added = dosed.kinetics.constants.keys() - network.kinetics.constants.keys()
    if factors := added.intersection(map(factor_of, network.kinetics.state)):
        dosed = with_values_set(dosed, dict.fromkeys(factors, _shortfall(dosed.kinetics, readings)))
    return dosed, readings


def _shortfall(kinetics: Kinetics, data: Measurements) -> float:
    """The typical rise of the readings over that of the model, in which a unit of dose is a unit of amount."""
    ratios = []
    for number in np.unique(np.linspace(0, len(data.experiments) - 1, _EXPERIMENTS_TRIED).astype(int)):
        experiment, own = data.experiments[number], (data.experiment == number) & ~np.isnan(data.value)
        with suppress(SolverFailure, InputError):  # the fit says what is wrong with such a model
            stages = stages_of(kinetics, experiment, {}, ())
            courses = simulate_stages(kinetics, stages, {}, experiment.inputs, data.time[own])
            time, state = np.concatenate([e.time for e in courses]), np.concatenate([e.state for e in courses])
            for k, observable in enumerate(data.observables):
                rows = own & (data.observable == k)
                steps = np.searchsorted(time, data.time[rows], side="right") - 1
                points = np.column_stack([state[steps], time[steps]]).T
                if rows.any() and not observable.arbitrary:
                    modelled = np.ptp(kinetics.program([observable.formula]).stacked(*points))
                    ratios += [np.ptp(data.value[rows]) / modelled] if modelled > 0 else []
    return float(f"{np.median(ratios):.2g}") if ratios and np.median(ratios) > 0 else 1.0
