"""Doses as changes of a model: a bolus adds to its species, and an infusion sets the rate of an inflow."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sbml_boundary.common.arrays import Booleans, Floats
from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements.clean_table import CleanTable
from sbml_boundary.measurements.marks import DEFAULT_TARGET, WAY_PREFIX, Route, route_of
from sbml_boundary.measurements.measurements import Observable, Period
from sbml_boundary.measurements.tables.choices import find
from sbml_boundary.network.editing.dosing import with_inflows
from sbml_boundary.network.mathematics.expression import ONE, ZERO, Expression, number, symbol, with_values
from sbml_boundary.network.mathematics.rate_law import TIME
from sbml_boundary.network.network import Network

_MOMENT = 1e-6  # of the time to the nearest other row: how long a trough is read before its dose


def factor_of(target: str) -> str:
    """The constant that turns a dose into the model's amount: bioavailability over an unknown volume, and units."""
    return f"{target}_per_dose"


def rate_of(target: str) -> str:
    return f"{target}_infusion_rate"


def routes_in(table: CleanTable, network: Network) -> dict[str, Route]:
    """By the name of the input, each with a variable of the model as its target."""
    routes = {name: route for name in table.inputs if (route := route_of(name))}
    is_only_way = len({route.target for route in routes.values()}) == 1 or len(network.kinetics.state) == 1
    return {name: route._replace(target=_target(route.target, network, is_only_way)) for name, route in routes.items()}


def with_dosing(network: Network, table: CleanTable, observables: Sequence[Observable]) -> Network:
    """The model with the constants and inflows that the table's doses need, unless it has them."""
    kinetics, routes = network.kinetics, routes_in(table, network).values()
    constants = {}
    if _lacks_a_volume(network, observables):
        constants = {factor_of(route.target): 1.0 for route in routes}
    infused = [route.target for route in routes if route.kind == "infusion"]
    inflows = {
        target: rate_of(target) + f" * {factor_of(target)}" * (factor_of(target) in constants)
        for target in infused
        if rate_of(target) not in kinetics.initial
    }
    constants |= {rate_of(target): 0.0 for target in infused}
    return with_inflows(network, {k: v for k, v in constants.items() if k not in kinetics.initial}, inflows)


def dose_notes(table: CleanTable, network: Network) -> list[str]:
    notes = []
    for name, route in routes_in(table, network).items():
        given = route_of(name)
        assert given is not None
        note = f"The doses go into {route.target}."
        if given.target == DEFAULT_TARGET and len(network.kinetics.state) > 1:
            note += " If they do not, give --columns 'AMT=SPECIES'."
        elif given.target.startswith(WAY_PREFIX):
            note += f" If they do not, give --columns '{given.target}=SPECIES'."
        elif given.target.isdigit():
            note = (
                f"The doses of CMT {given.target} go into {route.target}, by the order of the model's species. "
                f"If they do not, give --columns 'CMT {given.target}=SPECIES'."
            )
        notes.append(note)
        if factor_of(route.target) in network.kinetics.constants:
            notes.append(
                f"Doses are amounts and the readings are not, so the constant {factor_of(route.target)} was added. "
                "It stands for the share that arrives, over the volume of distribution."
            )
    return notes


@dataclass(frozen=True, eq=False)
class Dosing:
    network: Network
    table: CleanTable
    observables: Sequence[Observable]
    routes: Mapping[str, Route]

    def periods(self, rows: slice, time: Floats, first: Period) -> tuple[tuple[Period, ...], Floats]:
        """Of the experiment in `rows`, and its rows' times with each trough a moment before its dose."""
        if not self.routes:
            return (first,), time
        amounts: dict[float, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        changes: dict[float, dict[str, Expression]] = defaultdict(dict, {first.start: dict(first.changes)})
        read_at, times = time.copy(), np.unique(np.append(time, first.start))
        moment = _MOMENT * float(np.diff(times).min(initial=np.ptp(times) or 1.0))
        for name, route in self.routes.items():
            column = self.table.inputs[name][rows]
            for at, size in dict(zip(time[~np.isnan(column)].tolist(), column[~np.isnan(column)], strict=True)).items():
                if at > time[self._is_read(rows)].max():
                    continue
                if route.kind == "infusion":
                    changes[at][self._rate(route.target)] = number(size)
                    continue
                is_early = self.table.time[rows] < 0 if at == first.start == 0 else np.zeros(len(time), bool)
                if at > first.start and route.after_reading:
                    read_at[time == at] = at - moment
                elif at == first.start and (route.after_reading or is_early.any()):
                    before = (time == at) & (route.after_reading | is_early)
                    if self._readings_of(route.target, rows, before).size:
                        read_at[(time == at) & ~before] = at = at + moment
                amounts[at][route.target] += size
        starts = changes[first.start]
        for target in {route.target: None for route in self.routes.values()}:
            dosed = [at for at in amounts if target in amounts[at]]
            dosed += [at for at in changes if rate_of(target) in changes[at]]
            if target not in starts and self._starts_empty(target, rows, read_at < min(dosed, default=np.inf)):
                starts[target] = ZERO
        for at, doses in amounts.items():
            for target, size in doses.items():
                changes[at][target] = changes[at].get(target, symbol(target)) + number(size) * self._per_dose(target)
        return tuple(Period(at, changes[at]) for at in sorted(changes)), read_at

    def _rate(self, target: str) -> str:
        if rate_of(target) not in self.network.kinetics.constants:
            raise InputError(f"The model has no inflow for the infusions into {target}. Give the table to audit.")
        return rate_of(target)

    def _per_dose(self, target: str) -> Expression:
        kinetics = self.network.kinetics
        factor = symbol(factor_of(target)) if factor_of(target) in kinetics.constants else ONE
        return factor / kinetics.volumes.get(target, ONE)

    def _is_read(self, rows: slice) -> Booleans:
        limits = [~np.isnan(column[rows]) for column in self.table.limits.values()]
        is_read: Booleans = np.any([~np.isnan(self.table.values[rows]).all(axis=1), *limits], axis=0)
        return is_read

    def _readings_of(self, target: str, rows: slice, chosen: Booleans) -> Floats:
        """Those that depend on the target at once. One below a limit counts as nothing."""
        found = [np.empty(0)]
        for k, each in enumerate(self.observables):
            if target in each.formula.symbols:
                values, limits = self.table.values[rows, k], self.table.limits.get(each.name)
                found.append((values if limits is None else np.where(np.isnan(limits[rows]), values, 0))[chosen])
        readings = np.concatenate(found)
        return readings[~np.isnan(readings)]

    def _starts_empty(self, target: str, rows: slice, undosed: Booleans) -> bool:
        """The model's start is a placeholder for a dose, unless the species is read or made without one."""
        if (readings := self._readings_of(target, rows, undosed)).size:
            return not np.median(readings) > 0
        kinetics = self.network.kinetics
        empty = kinetics.initial | {route.target: 0.0 for route in self.routes.values()} | {TIME: 0.0}
        return not with_values([kinetics.rate_of(target)], empty)[0].value > 0


def _target(label: str, network: Network, is_only_way: bool) -> str:
    kinetics = network.kinetics
    names = {name: network.names.get(name, name) for name in kinetics.state}
    if found := find([label, label.removeprefix(WAY_PREFIX)], names):
        return found
    if label.isdigit() and 0 < int(label) <= len(names):
        return kinetics.state[int(label) - 1]
    if label == DEFAULT_TARGET or label.startswith(WAY_PREFIX) and is_only_way:
        for likely in (
            list(names),
            [name for name in names if name.casefold() in ("depot", "gut")],
            [name for name in names if kinetics.initial[name] > 0],
        ):
            if len(likely) == 1:
                return likely[0]
    key = "AMT" if label == DEFAULT_TARGET else label if label.startswith(WAY_PREFIX) else f"CMT {label}"
    raise InputError(
        f"It is unclear which of {listing(names)} the doses of {key} go into. Say so where the dose records are "
        f"read: --columns '{key}=SPECIES'."
    )


def _lacks_a_volume(network: Network, observables: Sequence[Observable]) -> bool:
    """Whether nothing else stands between a dose and the readings' size: an unknown scale, or a rule such as A/V."""
    kinetics = network.kinetics
    open_constants = kinetics.constants.keys() - kinetics.structural
    return any(
        not each.arbitrary and each.species not in kinetics.amounts and open_constants.isdisjoint(each.formula.symbols)
        for each in observables
    )
