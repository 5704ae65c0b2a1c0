"""Tables that stand side by side, each with a time column of its own."""

from dataclasses import replace

from pandas.api import types

from sbml_boundary.measurements.tables.cells.headers import LABEL_ROLES, OWN_TIME, Role
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.sheet import Sheet, no_time_column, time_columns


def split_at_times(sheet: Sheet, choices: Choices) -> list[Sheet]:
    sheet = _without_affixes(sheet, choices)
    times = time_columns(sheet.headers)
    if not times:
        raise no_time_column(sheet.origin, [header.text for header in sheet.headers])
    if len(times) == 1:
        return [sheet]
    sheet = _one_of_neighbours(sheet, times)
    times = time_columns(sheet.headers)
    if len(times) == 1:
        return [sheet]
    texts = [header.text for header in sheet.headers]
    leading = [text for text in texts[: times[0]] if text]
    own = all(texts[time - len(leading) : time] == leading for time in times)  # or they are shared by all
    starts = [time - len(leading) * own for time in times]
    parts = []
    for number, (start, end) in enumerate(zip(starts, [*starts[1:], len(texts)], strict=True), start=1):
        part = sheet.select([*range(0 if own else times[0]), *range(start, end)])
        title = next((header.group for header in sheet.headers[start:end] if header.group), "")
        parts.append(
            replace(
                part,
                headers=[replace(header, group="") for header in part.headers],
                cells=part.cells[sheet.cells[list(range(start, end))].notna().any(axis="columns").to_numpy()],
                label=title or f"{sheet.label} {number}",
                caption=title,
            )
        )
    return [part for part in parts if not part.cells.empty] or [sheet.select(range(starts[1]))]


def _without_affixes(sheet: Sheet, choices: Choices) -> Sheet:
    """'time.1, A.1' and 'ctrl_time, ctrl_A' are a table with the headers time and A. So is 'time_A, A'."""
    own = {
        k: match
        for k, header in enumerate(sheet.headers)
        if header.tentative and (match := OWN_TIME.fullmatch(header.name))
    }
    headers = list(sheet.headers)
    starts = sorted({*own, *time_columns(headers)})
    for start, end in zip(starts, [*starts[1:], len(headers)], strict=False):
        if start not in own or len(starts) < 2:
            continue
        suffix, prefix = own[start][1] or "", own[start][2] or ""
        title = (suffix + prefix).strip(" _.")
        columns = [k for k in range(start + 1, end) if headers[k].text]
        stems = [headers[k].name.removesuffix(suffix).removeprefix(prefix) for k in columns]
        if columns and all(stem != headers[k].name for k, stem in zip(columns, stems, strict=True)):
            for k, stem in zip(columns, stems, strict=True):
                headers[k] = replace(choices.header(stem), unit=headers[k].unit)
        elif not columns or headers[columns[0]].name != title and not title.isdigit():
            continue
        headers[start] = replace(headers[start], tentative=False, group=title)
    return replace(sheet, headers=headers)


def _one_of_neighbours(sheet: Sheet, times: list[int]) -> Sheet:
    """Time columns with no readings between them, such as seconds and hours, say the same thing twice."""
    groups = [[times[0]]]
    for time in times[1:]:
        if all(not header.text or header.role in LABEL_ROLES for header in sheet.headers[groups[-1][-1] + 1 : time]):
            groups[-1].append(time)
        else:
            groups.append([time])
    if len(groups) > 1 and not any(header.text and not header.role for header in sheet.headers[groups[-1][-1] :]):
        groups[-2:] = [groups[-2] + groups[-1]]
    headers = list(sheet.headers)
    for group in groups:
        best = max(group, key=lambda k: (bool(headers[k].unit), types.is_numeric_dtype(sheet.cells[k])))
        for column in set(group) - {best}:
            headers[column] = replace(headers[column], role=Role.IGNORE, why_ignored="a second column of times")
    return replace(sheet, headers=headers)
