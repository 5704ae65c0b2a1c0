"""Several columns under one name, as Prism writes them: the name is repeated, left empty, or has a row below it."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sbml_boundary.errors import InputError
from sbml_boundary.measurements.tables.cells import names
from sbml_boundary.measurements.tables.cells.headers import Header, Role
from sbml_boundary.measurements.tables.cells.numbers import holds_readings, is_word, numbers_if_any
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.sheet import Sheet, time_columns

# Column -> its species, or None if only the sheet's title names that, and its run.
Runs = dict[int, tuple[Header | None, str]]

_NUMBERED = re.compile(r"(.+?)[\s_.#-]*(\d+)")
_ALIKE = 0.1  # replicates differ less than this share of the variance over time
_FEWEST_ROWS, _ROWS_JUDGED = 4, 2000  # to judge that
_ERROR_SHARE = 0.4  # error bars are mostly smaller than this share of their means, and replicates are not


def sub_column_runs(sheet: Sheet, choices: Choices) -> Runs | None:
    if any(header.group for header in sheet.headers):
        return _by_second_row(sheet, choices)
    groups = _groups(sheet)
    sizes = [len(columns) for columns in groups]
    if not groups or max(sizes) < 2:
        return None
    # A single extra column may as well be a slip, or the digits after a decimal comma.
    regular = len(groups) > 1 and min(sizes) > 1 or len(groups) == 1 and sizes[0] > 2
    if not regular and not choices.columns_are:
        return None
    if not choices.columns_are and all(_are_error_bars(sheet, columns) for columns in groups):
        raise InputError(
            f"{sheet.place(groups[0][1])}: the column could hold error bars or a second run. For error bars, head it "
            f"'{sheet.headers[groups[0][0]].name}_sd'. For runs, say so: --columns '*=experiment'."
        )
    word = "replicate " if choices.columns_are is not Role.EXPERIMENT and are_alike(sheet, groups) else ""
    runs: Runs = {}
    as_conditions = _are_conditions([sheet.headers[columns[0]] for columns in groups], choices)
    for columns in groups:
        header = sheet.headers[columns[0]]
        for number, column in enumerate(columns, start=1):
            runs[column] = (
                (None, f"{header.text}, replicate {number}") if as_conditions else (header, f"{word}{number}")
            )
    return runs


def with_summaries_headed(sheet: Sheet) -> Sheet:
    """Prism's mean, SD and N are three columns under one name."""
    groups = _groups(sheet)
    if not groups or not all(len(columns) == 3 and _are_counts(sheet, columns[2]) for columns in groups):
        return sheet
    if not all(_are_error_bars(sheet, columns[:2]) for columns in groups):
        return sheet
    headers = list(sheet.headers)
    for mean, *others in groups:
        for column, word in zip(others, ("SD", "N"), strict=True):
            headers[column] = Header(f"{headers[mean].name} {word}", f"{headers[mean].name} {word}")
    note = f"{sheet.origin}: the three columns under each name were taken as mean, SD and N."
    return replace(sheet, headers=headers, notes=(*sheet.notes, note))


def with_numbered_bars_headed(sheet: Sheet) -> Sheet:
    """'std2' is the error bar of the one other column that ends in 2."""
    numbered = {k: match for k, header in enumerate(sheet.headers) if (match := _NUMBERED.fullmatch(header.name))}
    bars = [k for k, match in numbered.items() if _is_spread(match[1]) and not sheet.headers[k].is_species]
    headers = list(sheet.headers)
    for column in bars:
        owners = [k for k, match in numbered.items() if k not in bars and match[2] == numbered[column][2]]
        if len(owners) != 1 or not _are_error_bars(sheet, [owners[0], column]):
            return sheet
        headers[column] = replace(headers[column], name=f"{headers[owners[0]].name} {numbered[column][1]}")
    return replace(sheet, headers=headers)


def has_numbered_bars(sheet: Sheet) -> bool:
    """Where the number alone says whose error bar it is, the numbers are those of runs."""
    matches = (_NUMBERED.fullmatch(header.text) for header in sheet.headers if header.name != header.text)
    return any(match and _is_spread(match[1]) for match in matches)


def _is_spread(word: str) -> bool:
    return any(not each.of and each.kind in ("sd", "se", "cv", "ci") for each in names.statistics_in(word))


def are_alike(sheet: Sheet, groups: Sequence[Sequence[int]]) -> bool:
    """Whether the columns of each group follow one course, as replicates do."""
    shares = []
    sheet = replace(sheet, cells=sheet.cells.iloc[:: len(sheet.cells) // _ROWS_JUDGED + 1])
    for columns in groups:
        numbers = [each for column in columns if (each := numbers_if_any(sheet, column)) is not None]
        values = np.array(numbers).reshape(len(numbers), len(sheet.cells))
        values = values[~np.isnan(values).all(axis=1)]
        values = values[:, ~np.isnan(values).any(axis=0)]
        if len(values) > 1 and values.shape[1] >= _FEWEST_ROWS and np.ptp(values) > 0:
            shares.append(values.var(axis=0, ddof=1).mean() < _ALIKE * values.mean(axis=0).var())
    return bool(shares and np.mean(shares) > 0.5)


def _groups(sheet: Sheet) -> list[list[int]]:
    """The columns of readings by name. A column without a header belongs to the one on its left."""
    first = time_columns(sheet.headers)[0] + 1
    texts = [header.text for header in sheet.headers[first:]]
    if all(texts) and len(set(texts)) == len(texts):
        return []
    groups: dict[str, list[int]] = defaultdict(list)
    name = ""
    for column, header in enumerate(sheet.headers[first:], start=first):
        is_statistic = any(not statistic.of for statistic in names.statistics_in(header.name))
        if header.text:
            name = "" if header.role or header.is_input or is_statistic else header.text
        if name and holds_readings(sheet.cells[column]):
            groups[name].append(column)
    for columns in groups.values():
        while len(columns) > 1 and sheet.cells[columns[-1]].isna().all():
            columns.pop()
    return list(groups.values())


def _by_second_row(sheet: Sheet, choices: Choices) -> Runs:
    """One row names the species and the other the runs. If nothing shows which, the lower one has the species."""
    columns = [column for column, header in enumerate(sheet.headers) if header.group]
    upper = [replace(sheet.headers[column], group="") for column in columns]
    lower = [choices.header(sheet.headers[column].group) for column in columns]
    if not any(header.name for header in upper):
        return {column: (None, below.text) for column, below in zip(columns, lower, strict=True)}
    numbered = all(_is_numbering(header.text) for header in lower)
    if numbered and _are_conditions(upper, choices):
        pairs = zip(columns, upper, lower, strict=True)
        return {column: (None, f"{above.text}, replicate {_number(below.text)}") for column, above, below in pairs}
    if numbered or any(map(choices.knows, upper)) or _are_conditions(lower, choices) or _are_numbered(lower, upper):
        labels = [header.text.rpartition(":")[2] for header in lower]  # Prism writes 'A:Y1'
        return dict(zip(columns, zip(upper, labels, strict=True), strict=True))
    return {column: (below, above.text) for column, above, below in zip(columns, upper, lower, strict=True)}


def _are_numbered(headers: Sequence[Header], others: Sequence[Header]) -> bool:
    """Such as e1, e2, e3, where the other row is not."""
    stems = ({header.text.rstrip("0123456789") for header in row} for row in (headers, others))
    return len(next(stems)) == 1 < len(next(stems))


def _is_numbering(text: str) -> bool:
    return bool(names.replicate_of(text)) or text.rpartition(":")[2].lstrip("YyRr#").isdigit()


def _number(text: str) -> str:
    return names.replicate_of(text) or text.rpartition(":")[2].lstrip("YyRr#")


def _are_conditions(headers: Sequence[Header], choices: Choices) -> bool:
    texts = [header.text for header in headers]
    if any(map(choices.knows, headers)):
        return False
    return any(map(names.names_a_control, texts)) or all(names.names_a_run(text) or not is_word(text) for text in texts)


def _are_error_bars(sheet: Sheet, columns: Sequence[int]) -> bool:
    means, bars = (numbers_if_any(sheet, column) for column in (columns[0], columns[-1]))
    if len(columns) != 2 or means is None or bars is None or np.any(bars < 0):
        return False
    return bool(np.nansum(bars) < _ERROR_SHARE * np.nansum(np.abs(means)))


def _are_counts(sheet: Sheet, column: int) -> bool:
    counts = numbers_if_any(sheet, column)
    return counts is not None and not np.any((counts % 1 > 0) | (counts < 0)) and len(np.unique(counts)) <= 5
