"""Say what became of each column, and check that every name the user gave was met."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements.clean_table import CleanTable, ColumnUse
from sbml_boundary.measurements.tables.cells.headers import Header, folded
from sbml_boundary.measurements.tables.choices import Choices, find, suggestion
from sbml_boundary.measurements.tables.meaning.identities import Kind
from sbml_boundary.measurements.tables.meaning.series import Readings, Series
from sbml_boundary.measurements.tables.sheet import Sheet


def without_empty_columns(sheets: list[Readings], choices: Choices, notes: list[str]) -> list[Readings]:
    series = [one for sheet in sheets for one in sheet.series]
    for side, marks in (
        ("below", [one.values.below for one in series]),
        ("above", [one.values.above for one in series]),
    ):
        if outside := [(one, mark) for one, mark in zip(series, marks, strict=True) if mark is not None and mark.any()]:
            count, names = sum(mark.sum() for _, mark in outside), listing(one.name for one, _ in outside)
            notes.append(f"Readings {side} the instrument's range are gaps: {count:,} of {names}.")
    if any(one.values.limits is not None for one in series):
        notes.append(
            "Where a cell gives the limit, as '<0.05' does, the fit test uses it. A clean table does not keep it."
        )
    filled = {
        folded(one.name) for one in series if one.values.limits is not None or not np.isnan(one.values.numbers).all()
    }
    empty = [one for one in series if folded(one.name) not in filled]
    species_are_left = any(one.kind is Kind.SPECIES and folded(one.name) in filled for one in series)
    for one in empty:
        if one.name in choices.observed or one.kind is Kind.SPECIES and not species_are_left:
            raise InputError(f"{one.place}: there is no data for {one.name}. Fill it in, or leave it out.")
    return [
        replace(
            sheet,
            series=[one for one in sheet.series if one not in empty],
            columns=sheet.columns
            + [ColumnUse(one.header.text, "ignored", "no readings") for one in sheet.series if one in empty],
        )
        for sheet in sheets
    ]


def check_choices_met(choices: Choices, sheets: list[Readings]) -> None:
    """A mistyped name must not pass unnoticed."""
    series = [one for sheet in sheets for one in sheet.series]
    headers = [header for sheet in sheets for header in sheet.sheet.headers if header.text]
    headers += [one.header for one in series] + [header for sheet in sheets for header in sheet.ignored]
    texts = [header.text for header in headers]
    origin = listing([sheet.sheet.origin for sheet in sheets], 3)

    def absent(name: str, flag: str) -> InputError:
        return InputError(
            f"{origin}: no data for '{name}', which {flag} names.{suggestion(name, texts)} "
            f"There are {listing(texts)}. To match one to a species, use --columns 'HEADER=SPECIES'; "
            "to a formula, --observables 'HEADER=A + B'."
        )

    for key in choices.mapping.keys() - {header.mapped_as for header in headers}:
        raise absent(key, "--columns")
    for header in headers:
        _check_mapped(header, choices)
    for name in choices.inputs:
        inputs = (one for one in series if one.kind is Kind.INPUT)
        if not any(find([one.header.text, *one.header.spellings, one.name], {name: name}) for one in inputs):
            raise absent(name, "--inputs")
    species = {one.name for one in series if one.kind is Kind.SPECIES}
    for name in choices.observed:
        if name not in species:
            raise absent(name, "--observed")
    if not species and choices.names is not None:
        raise InputError(
            f"{origin}: none of {listing(texts)} is a species of the model, which has {listing(choices.names)}. "
            "Match them with --columns 'HEADER=SPECIES', or say what each measures with --observables 'HEADER=A + B'."
        )
    if not species:
        raise InputError(f"{origin}: none of {listing(texts)} holds readings of a species. Add a column for each.")


def column_uses(sheets: list[Readings]) -> tuple[ColumnUse, ...]:
    uses = [use for sheet in sheets for use in sheet.columns]
    for one in (one for sheet in sheets for one in sheet.series):
        uses.append(ColumnUse(one.header.text, "known input" if one.kind is Kind.INPUT else "measured", _renamed(one)))
        uses += [ColumnUse(text, "error bars", f"of {one.name}") for text in one.error_headers]
    return tuple(sorted(dict.fromkeys(use for use in uses if use.header), key=lambda use: use.use == "ignored"))


def column_notes(columns: tuple[ColumnUse, ...]) -> list[str]:
    used, ignored = [], defaultdict(list)
    for column in columns:
        if column.use == "ignored":
            ignored[column.detail].append(column.header)
        else:
            renamed = f" {column.detail}" * column.detail.startswith("as ")
            used.append(column.header + renamed + " (known input)" * (column.use == "known input"))
    reasons = "; ".join(f"{listing(headers, 40)} ({reason})" for reason, headers in ignored.items())
    return [f"Columns used: {listing(used, 40)}.", *[f"Columns ignored: {reasons}."] * bool(ignored)]


def petab_notes(sheets: list[Sheet]) -> list[str]:
    return [
        f"{sheet.origin} is a PEtab measurement table. Alone it lacks its conditions and formulas, which then look "
        "like hidden drivers. Give the problem's YAML file."
        for sheet in sheets
        if {"observableId", "measurement"} <= {header.text for header in sheet.headers}
    ]


def near_misses(sheets: list[Readings], choices: Choices) -> list[str]:
    headers = [header for sheet in sheets for header in sheet.ignored] if choices.names and not choices.observed else []
    return [
        f"'{header.text}' is not in the model.{near} Then use --columns '{header.text}=SPECIES'. "
        f"If it is a sum or another formula, say so: --observables '{header.text}=A + B'."
        for header in headers
        if header.role is None and (near := suggestion(header.name, choices.names or ()))
    ]


def value_notes(table: CleanTable) -> list[str]:
    names = np.array(table.names)
    values = table.on_linear_scale().values
    if not np.any(values < 0):
        return []
    lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
    notes = [f"Negative readings of {listing(names[lowest < 0])} were kept as they are."]
    for name, low in zip(names[lowest < -np.abs(highest)], lowest[lowest < -np.abs(highest)], strict=True):
        notes.append(f"{name} goes down to {low:g}. If that marks a missing value, leave the cell empty instead.")
    return notes


def _check_mapped(header: Header, choices: Choices) -> None:
    unmatched = choices.names is not None and header.role is None and not choices.model_id(header)
    if unmatched and header.mapped_as and not header.is_input:
        raise InputError(
            f"--columns maps '{header.text}' to '{header.name}', but the model has no such species."
            f"{suggestion(header.name, choices.names or ())} It has {listing(choices.names or ())}."
        )


def _renamed(one: Series) -> str:
    return f"as {one.name}" if one.name not in one.header.spellings or one.header.mapped_as else ""
