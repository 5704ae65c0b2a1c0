"""What the inputs of a table set in a model: values at the start of an experiment, and courses in time."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements.clean_table import CleanTable
from sbml_boundary.measurements.marks import route_of, started_by
from sbml_boundary.measurements.tables.choices import find
from sbml_boundary.network.analysis.spellings import locations_of
from sbml_boundary.network.kinetics import Kinetics
from sbml_boundary.network.mathematics.expression import ONE, Expression, number, with_values
from sbml_boundary.network.network import Network

_STEP = 1e-6  # the share of the time between two rows that switching an input takes
_START = re.compile(
    r"(?:init(?:ial)?|start(?:ing)?)[ _.(]+(.+?)\)?|(.+?)[ _.]?(?:\((?:t ?= ?)?0\)|t?0|init(?:ial)?)", re.I
)

Courses = dict[str, tuple[Floats, Floats]]


@dataclass(frozen=True)
class Setting:
    """A column of the table, and what it sets."""

    column: str
    target: str
    volume: Expression = ONE  # the target's, if the column holds amounts
    is_start: bool = False  # its header says so


def read_as_amounts(kinetics: Kinetics, set_apart: Iterable[str] = ()) -> tuple[str, ...]:
    """The species that are declared as amounts, in a volume that is not always 1."""
    derived = {*kinetics.initial_formulas, *set_apart}
    fixed = {name: value for name, value in kinetics.constants.items() if name not in derived}
    return tuple(
        name for name in sorted(kinetics.amounts) if with_values([kinetics.volumes[name]], fixed)[0] is not ONE
    )


def settings_of(table: CleanTable, network: Network, notes: list[str]) -> list[Setting]:
    """The notes say what each column sets, or that it cannot be used."""
    kinetics, settings, foreign = network.kinetics, [], []
    for column in (name for name in table.inputs if not route_of(name)):
        target, is_start = _target(column, network)
        if target is None:
            foreign.append(column)
        elif target in kinetics.assigned:
            notes.append(
                f"Warning: the known input {column} was not used, since a rule of the model sets {target}. "
                "Remove the rule to use the column."
            )
        else:
            is_amount = target in kinetics.amounts and not started_by(column) and not table.is_concentration(column)
            settings.append(Setting(column, target, kinetics.volumes[target] if is_amount else ONE, is_start))
    for k, setting in enumerate(settings):
        for other in (each for each in settings[:k] if each.target == setting.target):
            raise InputError(f"The columns {other.column} and {setting.column} both set {other.target}. Leave one out.")
    if foreign:
        notes.append(
            f"Warning: the known input {listing(foreign)} is no constant of the model, so the fit could not use it. "
            "Whatever it does will look like something missing. Give it the name of the constant that it sets."
        )
    used = frozenset().union(*(formula.symbols for formula in kinetics.formulas), kinetics.variables)
    if idle := [each.column for each in settings if each.target not in used]:
        notes.append(
            f"Warning: the known input {listing(idle)} has no effect, since nothing in the model depends on it."
        )
    if settings:
        notes.append(f"Set by the table: {'; '.join(_described(each, table, network) for each in settings)}.")
    return settings


def conditions_of(
    table: CleanTable, rows: slice, settings: list[Setting], network: Network, notes: list[str]
) -> tuple[dict[str, Expression], Courses]:
    """What holds throughout the experiment in `rows`, and what changes in it."""
    kinetics, changes, courses = network.kinetics, {}, {}
    derived = {*kinetics.initial_formulas, *(each.target for each in settings)}
    plain = {name: value for name, value in kinetics.initial.items() if name not in derived}
    for each in settings:
        time, values = _course(table.time[rows], table.inputs[each.column][rows], each.column, notes)
        if not len(values):
            notes.append(f"In experiments that give no value of {each.column}, the model's own holds.")
        elif len(values) == 1:
            changes[each.target] = number(values[0]) / with_values([each.volume], plain)[0]
        elif each.is_start:
            raise InputError(
                f"{each.column} is the start of {each.target}, but it changes within the experiment "
                f"'{table.labels[table.experiment[rows.start]]}'. Give each start its own experiment."
            )
        else:
            courses[each.target] = time, values / with_values([each.volume], kinetics.initial)[0].value
    return changes, courses


def _target(column: str, network: Network) -> tuple[str | None, bool]:
    kinetics = network.kinetics
    if column in kinetics.initial or column in kinetics.assigned:
        return column, False
    match = _START.fullmatch(column)
    stem = started_by(column) or match and (match[1] or match[2]).strip("[]")
    names = {name: name for name in kinetics.state} | network.names
    if stem and stem not in names and (locations := locations_of(network)).has_a_say(stem):
        return locations.species_of(stem), True
    return find([stem, stem.partition("{")[0]], names) if stem else None, True


def _described(setting: Setting, table: CleanTable, network: Network) -> str:
    values, unit = table.inputs[setting.column], table.units.get(setting.column, "")
    given = ~np.isnan(values)
    moves = np.any((np.diff(values[given]) != 0) & (np.diff(table.experiment[given]) == 0))
    what = "the course of " if moves else "the start of " if setting.target in network.kinetics.variables else ""
    span = " to ".join(dict.fromkeys(f"{end:.4g}" for end in (values[given].min(), values[given].max())))
    source = f" by {setting.column}" * (setting.column != setting.target)
    return f"{what}{setting.target}{source}, {span} {unit}".rstrip()


def _course(time: Floats, column: Floats, name: str, notes: list[str]) -> tuple[Floats, Floats]:
    """A measured input runs straight across its gaps. One that is switched holds each level until the next."""
    given = ~np.isnan(column)
    time, first = np.unique(time[given], return_index=True)
    values = column[given][first]
    jumps = np.flatnonzero(np.diff(values)) + 1
    if not len(jumps):
        return time[:1], values[:1]
    if len(np.unique(values)) == 2 or len(jumps) < (len(values) - 1) / 2:
        notes.append(f"The input {name} was taken to switch at the first time that shows each new level.")
        before = time[jumps] - _STEP * (time[jumps] - time[jumps - 1])
        time = np.append(time[0], np.column_stack([before, time[jumps]]))
        values = np.append(values[0], np.column_stack([values[jumps - 1], values[jumps]]))
    return time, values
