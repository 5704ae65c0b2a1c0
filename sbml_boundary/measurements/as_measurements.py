"""The clean table as single readings, each with what it observes in the model."""

import math
import re

import numpy as np

from sbml_boundary.common.arrays import Floats, Integers
from sbml_boundary.errors import listing
from sbml_boundary.measurements.baselines import late_starts, starts_at_zero
from sbml_boundary.measurements.clean_table import CleanTable
from sbml_boundary.measurements.conditions import conditions_of, read_as_amounts, settings_of
from sbml_boundary.measurements.dosing import Dosing, dose_notes, routes_in
from sbml_boundary.measurements.floors import with_zeros_censored
from sbml_boundary.measurements.measurements import Experiment, Measurements, Observable, Period, Scale
from sbml_boundary.measurements.units import logarithm_in
from sbml_boundary.network.network import Network

_REPLICATE = re.compile(r"(?:^|,? )replicate \S+$")  # how replicates are labelled that count as runs of their own


def as_measurements(table: CleanTable, network: Network) -> Measurements:
    """A table with infusions needs the network that `with_dosing` gives."""
    notes, observables = list(table.notes), observables_of(table, network)
    if fluxes := [name for name in table.names if name in network.kinetics.fluxes]:
        notes.append(f"{listing(fluxes)}: the readings were taken as the flux of that reaction, an amount per time.")
    if amounts := [e.name for e in observables if e.species and e.formula is not network.kinetics.value_of(e.name)]:
        notes.append(
            f"{listing(amounts)}: the model declares amounts, so the readings were taken as amounts. If they are "
            f"concentrations, head the columns as in '[{amounts[0]}]'."
        )
    linear = table.on_linear_scale()
    gaps = np.full(len(table.time), np.nan)
    errors = np.array([table.errors.get(each.name, gaps) * _error_factor(table, each) for each in observables])
    limits = np.array([linear.limits.get(name, gaps) for name in table.names])
    observable, row = np.nonzero(~np.isnan(table.values.T) | ~np.isnan(limits))
    experiments, number, time = _experiments(linear, network, observables, np.unique(table.experiment[row]), notes)
    data = Measurements(
        observables,
        tuple(experiments),
        observable,
        number[table.experiment[row]],
        time[row],
        linear.values[row, observable],
        errors[observable, row],
        limits[observable, row],
        notes=tuple(dict.fromkeys([*notes, *dose_notes(table, network)])),
        time_unit=table.time_unit,
    )
    return with_zeros_censored(data, network.kinetics)


def observables_of(table: CleanTable, network: Network) -> tuple[Observable, ...]:
    kinetics, observables = network.kinetics, []
    amounts = read_as_amounts(kinetics, table.inputs)
    for name in table.names:
        formula = kinetics.fluxes.get(name) or kinetics.value_of(name)
        base, unit = logarithm_in(table.units.get(name, ""))
        if name in amounts and not table.is_concentration(name):
            formula *= kinetics.volumes[name]
        species = name if name in network.names or name in kinetics.state else None
        scale: Scale = "lin" if base is None else "log10" if base == 10 else "log"
        observables.append(Observable(name, formula, species, unit, name in table.arbitrary, scale=scale))
    return tuple(observables)


def _error_factor(table: CleanTable, observable: Observable) -> float:
    base = logarithm_in(table.units.get(observable.name, ""))[0]
    return math.log(base) if base and observable.scale == "log" else 1.0


def _experiments(
    table: CleanTable, network: Network, observables: tuple[Observable, ...], measured: Integers, notes: list[str]
) -> tuple[list[Experiment], Integers, Floats]:
    """Also the number that each of the table's experiments has among them, and the time at which each row was read.

    Runs that are labelled as replicates, and were set up alike, are one experiment.
    """
    offsets = np.searchsorted(table.experiment, np.arange(len(table.labels) + 1))
    settings = settings_of(table, network, notes)
    dosing = Dosing(network, table, observables, routes_in(table, network))
    time = np.maximum(table.time, 0.0) if starts_at_zero(table, network.kinetics, notes) else table.time.copy()
    starts = late_starts(table, network.kinetics, notes)
    experiments: list[Experiment] = []
    pools: dict[str, int] = {}
    number = np.zeros(len(table.labels), np.intp)
    for k in measured:
        rows, label = slice(offsets[k], offsets[k + 1]), table.labels[k]
        changes, inputs = conditions_of(table, rows, settings, network, notes)
        first = Period(float(min(time[rows].min(), starts[k])), changes)
        periods, time[rows] = dosing.periods(rows, time[rows], first)
        if (stem := _REPLICATE.sub("", label)) != label:
            pool = pools.setdefault(stem, len(experiments))
            if pool == len(experiments):
                label = stem or "replicates"
            elif _are_set_alike(experiments[pool], Experiment(label, periods, inputs)):
                number[k] = pool
                notes.append("For the fit test, runs that are labelled as replicates are one experiment.")
                continue
        number[k] = len(experiments)
        experiments.append(Experiment(label, periods, inputs))
    return experiments, number, time


def _are_set_alike(first: Experiment, second: Experiment) -> bool:
    return (
        [(each.start, each.changes) for each in first.periods]
        == [(each.start, each.changes) for each in second.periods]
        and first.inputs.keys() == second.inputs.keys()
        and all(
            np.array_equal(values, second.inputs[name][1]) and np.allclose(time, second.inputs[name][0])
            for name, (time, values) in first.inputs.items()
        )
    )
