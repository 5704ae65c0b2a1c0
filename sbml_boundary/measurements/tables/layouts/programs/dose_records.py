"""NONMEM, nlmixr and Monolix files, in which a row is either a dose or a reading."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sbml_boundary.common.arrays import Booleans, Floats, Integers
from sbml_boundary.errors import InputError
from sbml_boundary.measurements.marks import DEFAULT_TARGET, WAY_PREFIX, Route, route_of
from sbml_boundary.measurements.tables.cells.headers import INPUT_PREFIX, Header, Role, folded
from sbml_boundary.measurements.tables.cells.numbers import MISSING, numbers_if_any, read_labels, read_numbers
from sbml_boundary.measurements.tables.cells.times import HOUR, read_times
from sbml_boundary.measurements.tables.choices import Choices
from sbml_boundary.measurements.tables.layouts.dates import date_column, with_dates
from sbml_boundary.measurements.tables.meaning.censoring import flagged_rows
from sbml_boundary.measurements.tables.meaning.labels import Labelling, combined, filled_labels
from sbml_boundary.measurements.tables.meaning.rows import timed, without_text_rows
from sbml_boundary.measurements.tables.sheet import Sheet, time_columns
from sbml_boundary.measurements.units import in_dosing_units

# Each item of a record, and the headers that it goes by, in the order of preference.
_ITEMS = {
    "ID": "id subj subjid usubjid",
    "AMT": "amt amount dose",
    "DV": "dv y conc concentration value observation",
    "EVID": "evid eventid",
    "MDV": "mdv ignoredobservation",
    "IGNORE": "ignoredline",
    "CMT": "cmt",
    "ADM": "adm admid administrationid route",
    "DVID": "dvid ytype obsid observationid",
    "RATE": "rate infusionrate",
    "DUR": "dur tinf infusionduration infusiontime",
    "ADDL": "addl additionaldoses additionaldose",
    "II": "ii interdoseinterval",
    "SS": "ss steadystate",
    "OCC": "occ occasion period",
}
_UNIT = re.compile(r" ?[(\[](.*)[)\]].*|[ _]((?:\w+/)*(?:s|sec|min|h|hrs?|hours?|d|days?))$", re.IGNORECASE)
_READING, _DOSE, _OTHER, _RESET, _RESET_AND_DOSE = range(5)  # EVID
_MOST_DOSES = 100_000
_MOMENT = 1e-5  # of a subject's time: how much later a reading is put that follows both a trough and a dose


@dataclass(frozen=True, eq=False)
class _Records:
    sheet: Sheet
    columns: dict[str, int]  # by item

    def numbers(self, item: str) -> Floats:
        """Zero where a cell or the whole column is missing."""
        if item not in self.columns:
            return np.zeros(len(self.sheet.cells))
        return np.nan_to_num(read_numbers(self.sheet, self.columns[item]))

    def labels(self, item: str) -> np.ndarray:
        """Empty where none is given."""
        if item not in self.columns:
            return np.full(len(self.sheet.cells), "", object)
        codes, labels = read_labels(self.sheet, self.columns[item])
        labels = ["" if label.lower() in MISSING else label.removesuffix(".0") for label in labels]
        return np.array([*labels, ""], object)[codes]

    def unit(self, item: str) -> str:
        match = item in self.columns and _UNIT.search(self.sheet.headers[self.columns[item]].text)
        return (match[1] or match[2] or "") if match else ""

    def converted(self, item: str, time_unit: float | None) -> Floats:
        factor = in_dosing_units(self.unit(item), self.unit("AMT"), time_unit, is_rate=item == "RATE")
        why = f"'{self.unit(item)}' cannot be converted. State the other units too, as in 'TIME (h)' and 'AMT (mg)'."
        self.refuse((self.numbers(item) > 0) & (factor is None), item, why)
        return self.numbers(item) * (factor or 1.0)

    def refuse(self, rows: Booleans, item: str, why: str) -> None:
        if rows.any():
            raise InputError(f"{self.sheet.place(self.columns[item], self.sheet.cells.index[rows.argmax()])}: {why}")


def from_dose_records(sheet: Sheet, choices: Choices) -> Sheet:
    """A row for each reading and each further time of dosing, with the doses as the columns that `Route` names."""
    if not _items(sheet, choices):
        return sheet
    notes: list[str] = []
    sheet = _without_flagged_comments(without_text_rows(sheet, notes), notes)
    if not (columns := _items(sheet, choices)):
        return sheet
    if (is_ignored := _Records(sheet, columns).numbers("IGNORE") != 0).any():
        notes.append(f"{sheet.origin}: left out the lines that are marked as ignored: {is_ignored.sum():,}.")
    time_column = time_columns(sheet.headers)[0]
    sheet = with_dates(*timed(replace(sheet, cells=sheet.cells[~is_ignored]), time_column, notes, True), in_hours=True)
    times, notes = read_times(sheet, time_column, in_hours=True), [*sheet.notes, *notes]
    records = _Records(sheet, columns)
    event, compartment = _events(records)
    subjects, time = _subjects(records, event, times.values, notes)
    if times.is_clock:  # in hours from each subject's first record, which is NONMEM's rule
        time = time - pd.Series(time).groupby(subjects[0]).transform("min").to_numpy()
        time = np.round(time * (times.unit_seconds or 1.0) / HOUR, 8)
    unit_seconds = HOUR if times.is_clock else times.unit_seconds
    is_reading = _readings(records, event, subjects[0], choices)
    doses, time = _doses(records, event, compartment, subjects[0], time, is_reading, unit_seconds)
    notes += _unused_in_doses(records, event % 3 == _DOSE, choices)

    rows = pd.DataFrame({"subject": subjects[0], "time": time, "row": np.arange(len(time))})
    others = pd.concat([rows[event == _OTHER], doses[list(rows)]])
    rows = pd.concat([rows[is_reading].assign(is_reading=True), others.assign(is_reading=False)], ignore_index=True)
    rows = rows[rows["is_reading"] | ~rows.duplicated(["subject", "time"])].sort_values(["subject", "time", "row"])
    source, is_read = rows["row"].to_numpy(), rows["is_reading"].to_numpy(bool)
    if not is_read.any():
        raise InputError(f"{sheet.origin} has dose records and no readings. Add those as rows with EVID 0.")

    used = {column for item, column in columns.items() if item not in ("DV", "OCC")} | set(_subject_columns(records))
    kept = [column for column in range(len(sheet.headers)) if column not in used]
    new = {k: (sheet.headers[k], sheet.cells[k].iloc[source].reset_index(drop=True)) for k in kept}
    clock = replace(sheet.headers[time_column], unit="h") if times.is_clock else sheet.headers[time_column]
    new[time_column] = clock, pd.Series(rows["time"].to_numpy())
    for column in [columns["DV"]] if "DV" in columns else kept:
        header, cells = new[column]
        if column == columns.get("DV") or not header.role and not _is_covariate(sheet, column, is_reading, subjects[0]):
            new[column] = header, cells.where(is_read)
    added = [_subject_column(records, subjects, source)]
    if "DV" in columns:
        header, cells = new[columns["DV"]]
        new[columns["DV"]] = replace(header, role=Role.VALUE, is_species=False), cells
        if not sheet.columns_of(Role.SPECIES):
            added.append(_species_column(records, source, is_read, choices, notes))
    added += _dose_columns(records, doses, rows, choices)
    places = [*kept, *(place for place, _, _ in added)]
    headers = [*(header for header, _ in new.values()), *(header for _, header, _ in added)]
    series = [*(cells for _, cells in new.values()), *(cells for _, _, cells in added)]
    notes.append(f"{sheet.origin}: rows that were read as doses: {np.sum(event % 3 == _DOSE):,}.")
    return replace(
        sheet,
        headers=headers,
        cells=pd.DataFrame(dict(enumerate(series))),
        notes=tuple(notes),
        time_unit_seconds=unit_seconds,
        is_clock=False,
        locate=lambda k, row: sheet.position(places[k], None if row is None else sheet.cells.index[source[row]]),
    )


def _items(sheet: Sheet, choices: Choices) -> dict[str, int]:
    """The column of each item. Empty unless the sheet holds such records."""
    words = {
        re.sub(r"[ _.#@-]", "", folded(_UNIT.sub("", header.text))): column
        for column, header in reversed(list(enumerate(sheet.headers)))
        if not header.is_input and not (header.mapped_as and header.role is Role.IGNORE)
    }
    words |= {folded(h.name): k for k, h in enumerate(sheet.headers) if h.mapped_as and h.name in _ITEMS}
    found = {item: [words[word] for word in each.split() if word in words] for item, each in _ITEMS.items()}
    columns = {item: each[0] for item, each in found.items() if each}
    for item, column in list(columns.items()):
        header = sheet.headers[column]
        if item not in ("AMT", "DV") and choices.model_id(header) and not header.mapped_as:
            del columns[item]
    if not time_columns(sheet.headers) or sheet.cells.empty:
        return {}
    if "EVID" in columns:
        return columns
    amounts = numbers_if_any(sheet, columns["AMT"]) if "AMT" in columns else None
    is_named = "amt" in words or "amount" in words and not words.keys().isdisjoint(["y", "observation", "dv", "mdv"])
    if amounts is not None and not is_named and _are_doses(sheet, columns["AMT"], amounts, choices):
        return columns
    if "MDV" in columns and "DV" in columns:
        return {item: column for item, column in columns.items() if is_named or item != "AMT"}
    if amounts is None or not is_named or "DV" not in columns and choices.model_id(sheet.headers[columns["AMT"]]):
        return {}
    return columns if 0 < np.mean(amounts > 0) <= (0.9 if "DV" in columns else 0.5) else {}


def _are_doses(sheet: Sheet, column: int, amounts: Floats, choices: Choices) -> bool:
    """A column of levels is filled throughout, or once for each run. Doses are repeated, or have rows to themselves."""
    rows, time = np.flatnonzero(amounts > 0), numbers_if_any(sheet, time_columns(sheet.headers)[0])
    if not 0 < len(rows) <= len(amounts) / 2 or sheet.headers[column].is_species:
        return False
    is_again = (time is not None and np.diff(time[rows]) > 0) & (np.diff(amounts[rows]) == 0)
    is_filled = sheet.cells.notna().to_numpy()[:, [header.role in (None, Role.VALUE) for header in sheet.headers]]
    have_own_rows = np.any(~is_filled[rows].any(axis=0) & (is_filled.mean(axis=0) >= 0.5))
    is_repeated = np.any(is_again & np.isnan(amounts[rows[1:] - 1]))
    return bool(is_repeated or have_own_rows and not choices.model_id(sheet.headers[column]))


def _without_flagged_comments(sheet: Sheet, notes: list[str]) -> Sheet:
    """A first column headed C marks the records that NONMEM is to pass over."""
    codes, labels = read_labels(sheet, 0)
    if sheet.headers[0].text != "C" or not set(labels) <= {"C", ".", "0"}:
        return sheet
    is_comment = np.array([*labels, ""])[codes] == "C"
    if is_comment.any():
        notes.append(f"{sheet.origin}: left out the records that are marked C: {is_comment.sum():,}.")
    return replace(sheet, cells=sheet.cells[~is_comment]).select(range(1, len(sheet.headers)))


def _events(records: _Records) -> tuple[Integers, np.ndarray]:
    """Each row's EVID, and its compartment."""
    (amount, rate, duration), compartment = map(records.numbers, ("AMT", "RATE", "DUR")), records.labels("CMT")
    is_off, is_steady = np.char.startswith(compartment.astype(str), "-"), records.numbers("SS") != 0
    records.refuse(is_steady, "SS", "doses at steady state (SS) are not read. List them with ADDL and II.")
    records.refuse(is_off, "CMT", "a negative CMT switches a compartment off. Write that as an event of the model.")
    event = records.numbers("EVID") if "EVID" in records.columns else np.where(amount != 0, _DOSE, _READING)
    is_classic = (event > 100) & (event < 10_000) & (event % 100 == 1)  # RxODE's 201 is a bolus into compartment 2
    compartment[is_classic] = [str(int(each // 100)) for each in event[is_classic]]
    event = np.where(is_classic, _DOSE, event)
    records.refuse(~np.isin(event, range(5)), "EVID", "this EVID is not read. Use 0 to 4, with RATE for an infusion.")
    is_dose = event % 3 == _DOSE
    if is_dose.any() and "AMT" not in records.columns:
        records.refuse(is_dose, "EVID", "a dose, but no column gives its amount. Name it: --columns 'HEADER=AMT'.")
    is_open = (rate < 0) & ((rate != -2) | (duration == 0))  # -2 asks for a duration
    is_stray = (amount != 0) & ~is_dose
    is_stray &= 2 * is_stray.sum() < np.sum(~is_dose) or ~np.isin(amount, amount[is_dose])  # or rows repeat their dose
    records.refuse(is_stray, "AMT", "an amount, in a row whose EVID is no dose. Give it a row with EVID 1.")
    for item, is_bad, why in (
        ("RATE", is_open, "a negative RATE leaves it to the model. Give the rate, or DUR."),
        ("RATE", (rate > 0) & (amount == 0), "the infusion has no amount, and so no end. Give it in AMT."),
        ("DUR", duration < 0, "the duration is negative. Correct it."),
        ("AMT", records.labels("AMT") == "", "the dose has no amount. Fill it in, with 0 for a placebo."),
        ("AMT", amount < 0, "the dose is negative. Correct it."),
        ("ADDL", (records.numbers("ADDL") < 0) | (records.numbers("ADDL") % 1 > 0), "ADDL must count doses."),
        ("ADDL", (records.numbers("ADDL") > 0) & (records.numbers("II") <= 0), "further doses need an interval, II."),
        ("ADDL", np.cumsum(records.numbers("ADDL")) > _MOST_DOSES, f"more than {_MOST_DOSES:,} doses, the limit."),
    ):
        records.refuse(is_dose & is_bad, item, why)
    ways = records.labels("ADM")
    if len(set(ways[is_dose])) > 1 or not all(way.isdigit() for way in ways[is_dose]):  # one number says nothing
        is_routed = is_dose & (compartment == "") & (ways != "")
        compartment[is_routed] = [WAY_PREFIX + way for way in ways[is_routed]]
    return event.astype(np.intp), compartment


def _subject_columns(records: _Records) -> list[int]:
    own = [records.columns["ID"]] if "ID" in records.columns else []
    return own or records.sheet.columns_of(Role.EXPERIMENT)


def _subjects(records: _Records, event: Integers, time: Floats, notes: list[str]) -> tuple[Labelling, Floats]:
    """A reset, or an occasion on which time starts again, begins another experiment with its own times."""
    sheet = records.sheet
    labellings = [filled_labels(sheet, column, notes) for column in _subject_columns(records)]
    restarts = np.diff(time, prepend=time[0]) < 0
    if not labellings:
        runs = np.cumsum(restarts).astype(np.intp)
        labellings = [(runs, [str(k + 1) for k in range(runs[-1] + 1)])]
    subjects = _with_reused_ids(combined(labellings), event, time)
    is_later = pd.Series(subjects[0]).duplicated().to_numpy()
    occasion = records.labels("OCC")
    is_reset = is_later & (event >= _RESET)
    begins = is_reset | is_later & restarts & (occasion != np.roll(occasion, 1))
    if (date := date_column(sheet, beside_clock=False)) is not None and not sheet.is_clock:
        why = "time goes back, and is no hour of a day. Give the time that has passed, or ignore the dates."
        _Records(sheet, {"DATE": date}).refuse(is_later & restarts & ~begins, "DATE", why)
    if not begins.any():
        return subjects, time
    turn = pd.Series(begins).groupby(subjects[0]).cumsum().to_numpy()
    subjects = combined([subjects, (turn, ["", *(f"occasion {k + 2}" for k in range(turn.max()))])])
    origins = np.zeros(len(subjects[1]))
    origins[subjects[0][is_reset]] = time[is_reset]
    notes.append(f"{sheet.origin}: each reset or new occasion begins an experiment, whose time counts from there.")
    return subjects, time - origins[subjects[0]]


def _with_reused_ids(subjects: Labelling, event: Integers, time: Floats) -> Labelling:
    """An ID that comes back is another individual if it has a course of its own, and not if doses are listed apart."""
    rows = pd.DataFrame({"subject": subjects[0], "time": time, "dose": event % 3 == _DOSE, "read": event == _READING})
    stretch = np.cumsum(np.diff(subjects[0], prepend=subjects[0][0]) != 0)
    own, starts = rows.groupby(stretch).max(), rows["time"].groupby(stretch).min()
    last_read = own["time"].where(own["read"]).groupby(own["subject"]).shift()
    turn = (own["dose"] & own["read"] & (starts < last_read)).groupby(own["subject"]).cumsum().to_numpy()
    return combined([subjects, (turn[stretch], ["", *(f"({k + 2})" for k in range(turn.max()))])])


def _readings(records: _Records, event: Integers, subject: Integers, choices: Choices) -> Booleans:
    """MDV also marks readings below a limit, which do tell something. Without EVID, a dose's row may hold one too."""
    sheet, columns = records.sheet, records.columns
    is_missing = (records.numbers("MDV") != 0) & ~flagged_rows(sheet)
    is_reading: Booleans = (event == _READING) & ~is_missing
    wide = (k for k, h in enumerate(sheet.headers) if not h.role and (choices.knows(h) or choices.names is None))
    measured = [k for k in wide if k not in columns.values() and not _is_covariate(sheet, k, is_reading, subject)]
    for column in [] if "EVID" in columns else [columns["DV"]] if "DV" in columns else measured:
        values = numbers_if_any(sheet, column)
        is_reading |= ~is_missing & (False if values is None else np.nan_to_num(values) != 0)
    return is_reading


def _unused_in_doses(records: _Records, is_dose: Booleans, choices: Choices) -> list[str]:
    """A column that is filled for doses alone says something about them."""
    return [
        f"Warning: '{header.text}' is filled only in the rows of doses, and was not used for them. If it is RATE, DUR, "
        f"ADDL, II or CMT, say so: --columns '{header.text}=DUR'."
        for k, header in enumerate(records.sheet.headers)
        if k not in records.columns.values() and not (header.role or header.mapped_as or choices.knows(header))
        if (given := ~np.isin(_Records(records.sheet, {"": k}).labels(""), ["", "0"])).any() and is_dose[given].all()
    ]


def _doses(
    records: _Records,
    event: Integers,
    compartment: np.ndarray,
    subject: Integers,
    time: Floats,
    is_reading: Booleans,
    time_unit: float | None,
) -> tuple[pd.DataFrame, Floats]:
    """Each bolus and each change in a rate of infusion, and the times of the rows. Ties go by the order of the rows."""
    amount, further = map(records.numbers, ("AMT", "ADDL"))
    rate, duration, interval = (records.converted(item, time_unit) for item in ("RATE", "DUR", "II"))
    is_torn = (event % 3 == _DOSE) & (rate > 0) & (duration > 0) & ~np.isclose(rate * duration, amount, rtol=0.02)
    records.refuse(is_torn, "DUR", "RATE times DUR is not AMT. Correct it, or leave one out with --columns.")
    read_at = defaultdict(list)
    for row in np.flatnonzero(is_reading):
        read_at[subject[row], time[row]].append(row)
    found, later = [], time.copy()
    for row in np.flatnonzero((event % 3 == _DOSE) & (amount > 0)):
        target = DEFAULT_TARGET if compartment[row] in ("", "0") else compartment[row]
        length = amount[row] / rate[row] if rate[row] > 0 else duration[row]
        for turn in range(int(further[row]) + 1):
            start = _rounded(time[row] + turn * interval[row]) if turn else time[row]
            if length:
                name = Route("infusion", target).name
                found.append((subject[row], start, row, name, amount[row] / length))
                found.append((subject[row], _rounded(start + length), row, name, -amount[row] / length))
                continue
            together = read_at.get((subject[row], start), [])
            is_trough = bool(together and (turn > 0 or together[0] <= row))
            if is_trough and not turn:
                later[[k for k in together if k > row]] += _MOMENT * np.ptp(time[subject == subject[row]])
            found.append((subject[row], start, row, Route("bolus", target, is_trough).name, amount[row]))
    doses = pd.DataFrame(found, columns=["subject", "time", "row", "name", "size"])
    return doses.astype({"subject": np.intp, "time": float, "row": np.intp, "size": float}), later


def _rounded(number: float) -> float:
    """So that 3 times 0.1 is the time 0.3 of a reading."""
    return float(f"{number:.12g}")


def _is_covariate(sheet: Sheet, column: int, is_reading: Booleans, subject: Integers) -> bool:
    """Without a DV, any other column that changes in a subject holds readings."""
    return bool(sheet.cells[column][is_reading].groupby(subject[is_reading]).nunique().max() <= 1)


_Added = tuple[int, Header, pd.Series]  # with the column that it came from


def _subject_column(records: _Records, subjects: Labelling, source: Integers) -> _Added:
    columns = _subject_columns(records)
    header = records.sheet.headers[columns[0]] if columns else Header("experiment", "experiment")
    header = replace(header, role=Role.EXPERIMENT, is_setting=True, is_species=False)
    return next(iter(columns), 0), header, pd.Series(np.array(subjects[1], object)[subjects[0][source]], dtype=object)


def _species_column(
    records: _Records, source: Integers, is_read: Booleans, choices: Choices, notes: list[str]
) -> _Added:
    """What each reading is of: by DVID, by the header of DV, or by CMT."""
    header = records.sheet.headers[records.columns["DV"]]
    item = "DVID" if "DVID" in records.columns else "CMT"
    labels = records.labels(item)[source]
    labels[~is_read] = labels[is_read][0]
    distinct = set(labels)
    if len(distinct) > 1:
        unnamed = np.isin(np.arange(len(records.sheet.cells)), source[labels == ""])
        records.refuse(unnamed, item, "the cell is empty, so it is unclear what the reading is of. Fill it in.")
    names = {}
    for label in distinct:
        numbered = f"{item} {label}"
        if len(distinct) == 1 and choices.knows(header):
            names[label] = header.name
        elif label and not label.isdigit():
            names[label] = label
        elif numbered in choices.mapping:
            names[label] = numbered
        elif item == "CMT" and label and 0 < int(label) <= len(choices.compartments):
            names[label] = choices.compartments[int(label) - 1]
            notes.append(
                f"Readings of {numbered} were taken to be {names[label]}, by the order of the model's species. "
                f"If they are not, give --columns '{numbered if len(distinct) > 1 else header.text}=SPECIES'."
            )
        elif len(distinct) > 1:
            names[label] = numbered
        else:
            names[label] = next(iter(choices.names)) if choices.names and len(choices.names) == 1 else header.name
    text = records.sheet.headers[records.columns[item]].text if item in records.columns else ""
    cells = pd.Series(labels, dtype=object).map(names).astype(object)
    return records.columns.get(item, 0), Header(text, text, role=Role.SPECIES, is_setting=True), cells


def _dose_columns(records: _Records, doses: pd.DataFrame, rows: pd.DataFrame, choices: Choices) -> list[_Added]:
    added = []
    for name, own in doses.groupby("name", sort=False):
        sizes = own.groupby(["subject", "time"])["size"].sum()
        route, amount = route_of(str(name)), records.sheet.headers[records.columns["AMT"]]
        assert route is not None
        if route.kind == "infusion":
            rates = sizes.groupby("subject").cumsum()
            sizes = rates.where(rates > 1e-9 * rates.max(), 0.0)
        keys = [route.target, f"CMT {route.target.removeprefix(WAY_PREFIX)}"]
        if route.target == DEFAULT_TARGET:
            keys = [f"{item} {way}" for way in set(records.labels("ADM")[own["row"]]) for item in ("ADM", "CMT")]
        if key := next((each for each in keys if each in choices.mapping and each[:4] in ("ADM ", "CMT ")), ""):
            route = route._replace(target=choices.mapping[key])
        elif (key := amount.mapped_as) and amount.name != "AMT":
            route = route._replace(target=amount.name)
        unit = amount.unit if route.kind == "bolus" else ""
        header = Header(INPUT_PREFIX + route.name, route.name, unit, is_input=True, mapped_as=key)
        cells = sizes.reindex(pd.MultiIndex.from_frame(rows[["subject", "time"]])).reset_index(drop=True)
        added.append((records.columns["AMT"], header, cells))
    return added
