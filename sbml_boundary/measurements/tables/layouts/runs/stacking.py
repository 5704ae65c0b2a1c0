"""Put runs that stand in columns below one another, under the name of what they measure."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements.tables.cells import names
from sbml_boundary.measurements.tables.cells.headers import Header, Role, parse_header
from sbml_boundary.measurements.tables.cells.numbers import read_labels
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.layouts.runs.run_columns import find_runs
from sbml_boundary.measurements.tables.layouts.runs.sub_columns import (
    Runs,
    with_numbered_bars_headed,
    with_summaries_headed,
)
from sbml_boundary.measurements.tables.sheet import Sheet
from sbml_boundary.measurements.units import ARBITRARY

_UNNAMED = "signal"
_SAYS_NOTHING = re.compile(
    r"\d*|[^\W\d][\w ]*:(?: .*)?|(?:result )?sheet|(?:raw )?data|results?|export|plate ?\d.*", re.IGNORECASE
)


def with_runs_stacked(sheets: list[Sheet], choices: Choices, *, has_map: bool) -> list[Sheet]:
    sheets = [with_numbered_bars_headed(with_summaries_headed(_with_channel_as_caption(sheet))) for sheet in sheets]
    found = [find_runs(sheet, choices, has_map=has_map, alone=len(sheets) == 1) for sheet in sheets]
    unnamed = [sheet for sheet, runs in zip(sheets, found, strict=True) if _lacks_a_name(sheet, runs)]
    plates = [sheet for sheet, runs in zip(sheets, found, strict=True) if runs and _are_wells(runs)]
    titles = dict(zip(unnamed, _titles(unnamed, choices, bool(plates)), strict=True))
    if plates and not has_map and not choices.columns_are:
        _check_wells_are_runs(plates, titles, choices)
    stacked = []
    for sheet, runs in zip(sheets, found, strict=True):
        title = choices.header(titles.get(sheet) or _UNNAMED)
        if runs:
            stacked.append(_stacked(sheet, runs, title, choices))
        elif titles.get(sheet) and len(set(titles.values())) > 1:
            stacked.append(_named(sheet, title, choices))
        else:
            stacked.append(sheet)
    return stacked


def _with_channel_as_caption(sheet: Sheet) -> Sheet:
    """BMG names the channel in each row, also when there is only one."""
    columns = [k for k in sheet.columns_of(Role.SPECIES) if sheet.headers[k].text == "Content"]
    if not columns or len(channels := read_labels(sheet, columns[0])[1]) != 1:
        return sheet
    return replace(sheet.select([k for k in range(len(sheet.headers)) if k != columns[0]]), caption=channels[0])


def _lacks_a_name(sheet: Sheet, runs: Runs | None) -> bool:
    """Its columns are runs, or its only readings are headed 'value'."""
    if sheet.columns_of(Role.SPECIES):
        return False
    if runs:
        return any(header is None for header, _ in runs.values())
    values = sheet.columns_of(Role.VALUE)
    return len(values) == 1 and all(
        header.role or header.is_input or not header.text or names.statistics_in(header.name) or _is_dose(header)
        for header in sheet.headers
    )


def _is_dose(header: Header) -> bool:
    return names.names_a_setting(header.name)


def _are_wells(runs: Runs) -> bool:
    return all(header is None and names.well_of((names.field_of(run) or [run])[0]) for header, run in runs.values())


def _titles(sheets: list[Sheet], choices: Choices, are_plates: bool) -> list[str]:
    """What each sheet measures: by its caption, its tab or its file, whichever the model knows or tells them apart."""
    options = [
        [sheet.caption if are_plates or _may_name_a_species(sheet.caption) else "" for sheet in sheets],
        [sheet.tab if _may_name_a_species(sheet.tab) else "" for sheet in sheets],
        [sheet.file_label if _may_name_a_species(sheet.file_label) else "" for sheet in sheets],
    ]
    for titles in options:
        if any(choices.knows(header := choices.header(title)) or header.mapped_as for title in titles if title):
            return titles
    if are_plates and all(options[0]):
        return options[0]
    distinct = [titles for titles in options if all(titles) and len(set(titles)) > 1]
    if distinct and not (are_plates and distinct[0] is options[2]):
        return distinct[0]
    return next((titles for titles in options if all(titles) and len(set(titles)) == 1), [""] * len(sheets))


def _may_name_a_species(title: str) -> bool:
    return not (_SAYS_NOTHING.fullmatch(title) or names.names_a_run(title) or names.names_a_control(title))


def _check_wells_are_runs(plates: list[Sheet], titles: dict[Sheet, str], choices: Choices) -> None:
    """Several channels are the species. With only one, the wells may well hold different ones."""
    channels = {titles.get(sheet, "") for sheet in plates}
    if len(channels) == 1 and "" in channels | {choices.model_id(choices.header(name)) or "" for name in channels}:
        if all(sheet.columns_of(Role.SPECIES) for sheet in plates):
            return
        texts = [(names.field_of(header.text) or [header.text])[0] for header in plates[0].headers]
        wells = [text for text in texts if names.well_of(text)]
        raise InputError(
            f"{plates[0].origin}: {listing(wells, 4)} look like the wells of a plate. Say what each holds with "
            "--plate-map FILE, or give --columns '*=experiment' if each is a run of one species, "
            "or '*=species' if each is a species."
        )


def _named(sheet: Sheet, title: Header, choices: Choices) -> Sheet:
    """Tables that each hold one column of values are species if each has its own experiments."""
    headers = list(sheet.headers)
    [column] = sheet.columns_of(Role.VALUE)
    is_told = choices.names or choices.observed or choices.columns_are or title.mapped_as
    if not is_told and not sheet.columns_of(Role.EXPERIMENT):
        raise InputError(
            f"{sheet.place(column)}: '{title.text}' could name a species or an experiment. Say which: --columns "
            f"'*=species' if each table is a species, or '{headers[column].text}=NAME' if all measure the same."
        )
    headers[column] = replace(title, unit=title.unit or headers[column].unit)
    note = f"{sheet.origin}: '{sheet.headers[column].text}' was taken to be {title.name}, after the table's title."
    return replace(sheet, headers=headers, notes=(*sheet.notes, note))


def _stacked(sheet: Sheet, runs: Runs, title: Header, choices: Choices) -> Sheet:
    are_wells = _are_wells(runs)
    if sheet.columns_of(Role.SPECIES):
        title = parse_header("value")
    elif title.role is not Role.IGNORE:
        title = replace(title, role=None, is_species=True)
    title = replace(title, unit=title.unit or sheet.headers[min(runs)].unit or ARBITRARY * are_wells)
    measured = listing(((header or title).name for header, _ in runs.values()), 5)
    runs = runs | _error_bars(sheet, runs, title)
    quantities, sources = _by_quantity(sheet, runs, title)
    filled = sheet.cells.notna().any()
    labels = list(
        dict.fromkeys(run for column, (_, run) in runs.items() if filled[column] or not filled[list(runs)].any())
    )
    shared = [column for column in range(len(sheet.headers)) if column not in runs]
    height = len(sheet.cells)
    gap = np.full(height, np.nan)
    columns = [np.tile(sheet.cells[column].to_numpy(), len(labels)) for column in shared]
    for source in sources:
        columns.append(
            np.concatenate([sheet.cells[source[run]].to_numpy() if run in source else gap for run in labels])
        )
    added = _run_columns(labels, are_wells, choices)
    columns += [np.repeat(cells, height) for cells in added.values()]

    def locate(column: int, entry: Any) -> tuple[Any, int | None]:
        run, row = (0, None) if entry is None else (entry // height, sheet.cells.index[entry % height])
        if column < len(shared):
            return sheet.position(shared[column], row)
        source = sources[min(column - len(shared), len(sources) - 1)]
        return sheet.position(source.get(labels[run], min(source.values())), row)

    note = f"{sheet.origin}: the columns were taken as {len(labels):,} runs of {measured}: {listing(labels, 4)}."
    headers = [*(_beside_runs(sheet.headers[column]) for column in shared), *quantities, *added]
    cells = pd.DataFrame({k: pd.Series(cells, dtype=cells.dtype) for k, cells in enumerate(columns)})
    return replace(sheet, headers=headers, cells=cells, locate=locate, notes=(*sheet.notes, note))


def _error_bars(sheet: Sheet, runs: Runs, title: Header) -> Runs:
    """Those of each run go with it."""
    owners = {sheet.headers[column].name: run for column, run in runs.items()}
    bars: Runs = {}
    for column, header in enumerate(sheet.headers):
        for statistic in names.statistics_in(header.name) if column not in runs and not header.role else ():
            if statistic.of in owners and statistic.kind not in ("mean", "other"):
                species, run = owners[statistic.of]
                name = f"{(species or title).name} {'n' if statistic.kind == 'count' else statistic.kind}"
                bars.setdefault(column, (Header(name, name, header.unit), run))
    return bars


def _by_quantity(sheet: Sheet, runs: Runs, title: Header) -> tuple[list[Header], list[dict[str, int]]]:
    """Each quantity, and the column of each of its runs."""
    sources: dict[Header, dict[str, int]] = {}
    for column, (header, run) in runs.items():
        if (first := sources.setdefault(header or title, {}).setdefault(run, column)) != column:
            other = sheet.position(first)[1]
            raise InputError(
                f"{sheet.place(column)}: a duplicate of column {(other or 0) + 1}; both hold the run '{run}'. "
                "Remove or rename one."
            )
    return list(sources), list(sources.values())


def _run_columns(labels: list[str], are_wells: bool, choices: Choices) -> dict[Header, np.ndarray]:
    """The column of labels, and one of doses if each label is a dose in the same unit."""
    role = choices.columns_are or Role.EXPERIMENT
    fields = [field for label in labels if (field := names.field_of(label))]
    if len(fields) == len(labels) and role is Role.EXPERIMENT:  # the images of one well are its replicates
        columns = _run_columns([well for well, _ in fields], are_wells, choices)
        return columns | {Header("image", "image", role=Role.REPLICATE): np.array([k for _, k in fields], dtype=object)}
    name = "well" if are_wells else role.value
    if role is Role.REPLICATE:
        labels = [names.replicate_of(label) or label for label in labels]
    elif choices.columns_are is None:
        labels = [f"replicate {number}" if (number := names.replicate_of(label)) else label for label in labels]
    columns = {Header(name, name, role=role, is_setting=True): np.array(labels, dtype=object)}
    if len(labels) > 1 and (doses := names.doses_in(labels)):
        columns[Header("dose", "dose", doses[1], is_input=True)] = np.array(doses[0])
    return columns


def _beside_runs(header: Header) -> Header:
    if header.role in (None, Role.VALUE) and not header.is_input and not header.is_species:
        if names.statistics_in(header.name):
            return replace(header, role=Role.IGNORE, why_ignored="computed from the runs")
        if re.match(r"C?O2 ?[(\[]?%", header.text):
            return replace(header, role=Role.IGNORE, why_ignored="the reader's atmosphere")
    return header
