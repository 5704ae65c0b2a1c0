"""Read measured time courses from tables, and say what was done with them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements import limits
from sbml_boundary.measurements.measurements import Measurements
from sbml_boundary.measurements.tables.assembly import assemble, gather
from sbml_boundary.measurements.tables.choices import (
    Choices,
    ColumnMap,
    Names,
    find,
    split_mapping,
    split_names,
    suggestion,
)
from sbml_boundary.measurements.tables.formats.sources import sheets_of
from sbml_boundary.measurements.tables.series import Readings, readings_of
from sbml_boundary.measurements.tables.sheet import Sheet
from sbml_boundary.measurements.trajectories import Trajectories
from sbml_boundary.network.network import Network


def read_trajectories(
    source: Any,
    *,
    observed: Names | None = None,
    names: Mapping[str, str] | None = None,
    columns: ColumnMap | None = None,
    inputs: Names | None = None,
    time_unit_seconds: float | None = None,
    model_inputs: Iterable[str] = (),
) -> Trajectories:
    """Time courses from a file, a DataFrame, an array, or a list or dict of those.

    `observed` picks species, `columns` maps headers to meanings and `inputs` names the columns of known inputs.
    A model supplies `names` (species id -> name), `time_unit_seconds` and the ids that may be `model_inputs`.
    Gaps stay NaN. The result's notes tell what was used, ignored, converted, averaged and dropped.
    """
    if isinstance(source, Trajectories) and observed is None and not columns and not inputs:
        return source
    choices = Choices(_observed(observed, names), split_names(inputs), split_mapping(columns), names, (*model_inputs,))
    sheets = _within_limit(sheets_of(source, choices))
    notes: list[str] = []
    readings = [readings_of(sheet, choices, alone=len(sheets) == 1, notes=notes) for sheet in sheets]
    _check_choices_met(choices, sheets, readings)
    data = assemble(readings, time_unit_seconds, names is not None, notes)
    if choices.observed and (order := [data.species.index(name) for name in choices.observed]) != sorted(order):
        data = replace(data, species=choices.observed, values=data.values.take(order, axis=1))
    column_notes = _column_notes(readings, choices)
    return replace(data, notes=tuple(dict.fromkeys([*column_notes, *notes, *_value_notes(data)])))


def read_measurements(
    source: Any,
    network: Network,
    *,
    observed: Names | None = None,
    columns: ColumnMap | None = None,
    inputs: Names | None = None,
) -> Measurements:
    """The readings of tables one by one. A column may name a species or an assignment rule of the model."""
    possible_inputs = network.possible_inputs
    state = set(network.kinetics.state)
    rules = [name for name, rule in network.kinetics.assigned.items() if not state.isdisjoint(rule.symbols)]
    names = {name: name for name in rules} | network.names
    model_inputs = tuple(name for name in possible_inputs if name not in rules)
    choices = Choices(_observed(observed, names), split_names(inputs), split_mapping(columns), names, model_inputs)
    sheets = _within_limit(sheets_of(source, choices))
    notes: list[str] = []
    readings = [readings_of(sheet, choices, alone=False, notes=notes) for sheet in sheets]
    _check_choices_met(choices, sheets, readings)
    data = gather(readings, network, notes)
    notes = [note for note in notes if not note.startswith("If the replicates")]
    return replace(data, notes=tuple(dict.fromkeys([*_column_notes(readings, choices), *notes])))


def _observed(observed: Names | None, names: Mapping[str, str] | None) -> tuple[str, ...]:
    wanted = split_names(observed, names)
    if observed is not None and not wanted:
        raise InputError("The list of observed species is empty. Name some, or leave it out to use every column.")
    if names is None:
        return wanted
    found = []
    for name in wanted:
        if (species := find([name], names)) is None:
            raise InputError(f"The model has no species '{name}'.{suggestion(name, names)} It has {listing(names)}.")
        found.append(species)
    return tuple(dict.fromkeys(found))


def _within_limit(sheets: Iterable[Sheet]) -> list[Sheet]:
    accepted, rows = [], 0
    for sheet in sheets:
        rows += len(sheet.cells)
        limits.check_rows(rows, "The data")
        accepted.append(sheet)
    return accepted


def _check_choices_met(choices: Choices, sheets: list[Sheet], readings: list[Readings]) -> None:
    """A mistyped name must not pass unnoticed."""
    series = [one for sheet in readings for one in sheet.series]
    headers = [header for sheet in sheets for header in sheet.headers if header.text]
    headers += [one.header for one in series] + [header for sheet in readings for header in sheet.ignored]
    texts = [header.text for header in headers]
    origin = listing([sheet.origin for sheet in sheets], 3)

    def absent(name: str, flag: str) -> InputError:
        return InputError(
            f"{origin}: no data for '{name}', which {flag} names.{suggestion(name, texts)} "
            f"There are {listing(texts)}. To match one to a species, use --columns 'HEADER=SPECIES'."
        )

    for key in choices.mapping.keys() - {header.mapped_as for header in headers}:
        raise absent(key, "--columns")
    for header in headers:
        unmatched = choices.names is not None and header.role is None and not choices.model_id(header)
        if unmatched and header.mapped_as and not header.is_input:
            raise InputError(
                f"--columns maps '{header.text}' to '{header.name}', but the model has no such species."
                f"{suggestion(header.name, choices.names or ())} It has {listing(choices.names or ())}."
            )
    for name in choices.inputs:
        if not any(
            one.is_input and find([one.header.text, *one.header.spellings, one.name], {name: name}) for one in series
        ):
            raise absent(name, "--inputs")
    species = {one.name for one in series if not one.is_input}
    for name in choices.observed:
        if name not in species:
            raise absent(name, "--observed")
    if not species and choices.names is not None:
        raise InputError(
            f"{origin}: none of {listing(texts)} is a species of the model, which has {listing(choices.names)}. "
            "Match them with --columns 'HEADER=SPECIES'."
        )
    if not species:
        raise InputError(f"{origin}: none of {listing(texts)} holds readings of a species. Add a column for each.")


def _column_notes(readings: list[Readings], choices: Choices) -> list[str]:
    used = [header for sheet in readings for header in sheet.structure]
    for one in (one for sheet in readings for one in sheet.series):
        renamed = one.name not in one.header.spellings or one.header.mapped_as
        used.append(one.header.text + f" as {one.name}" * bool(renamed) + " (known input)" * one.is_input)
    notes = [f"Columns used: {listing(used, 40)}."]
    if ignored := [header for sheet in readings for header in sheet.ignored]:
        notes.append(f"Columns ignored: {listing((header.text for header in ignored), 40)}.")
    for header in ignored if choices.names and not choices.observed else ():
        if header.role is None and not header.error_of and (near := suggestion(header.name, choices.names or ())):
            notes.append(f"'{header.text}' is not in the model.{near} Then use --columns '{header.text}=SPECIES'.")
    return notes


def _value_notes(data: Trajectories) -> list[str]:
    notes = []
    species = np.array(data.species)
    missing = np.isnan(data.values)
    if missing.any():
        notes.append(
            f"{missing.sum():,} of {missing.size:,} values are missing, in {listing(species[missing.any(axis=0)])}."
        )
        absent = np.logical_and.reduceat(missing, data.offsets[:-1]).sum(axis=0)
        if partial := [f"{name} in {count}" for name, count in zip(species, absent, strict=True) if count]:
            notes.append(f"Not measured at all in some of the {data.experiment_count} experiments: {listing(partial)}.")
    lowest, highest = np.fmin.reduce(data.values), np.fmax.reduce(data.values)
    if (lowest < 0).any():
        notes.append(f"Negative readings of {listing(species[lowest < 0])} were kept as they are.")
    for name, low in zip(species[lowest < -np.abs(highest)], lowest[lowest < -np.abs(highest)], strict=True):
        notes.append(f"{name} goes down to {low:g}. If that marks a missing value, leave the cell empty instead.")
    return notes
