"""Load a PEtab problem, and put its nominal values into its model."""

from __future__ import annotations

import csv
import io
import logging
import os
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from sbml_boundary.errors import InputError, import_extra, listing
from sbml_boundary.measurements.tables.layouts.cells import read_numbers
from sbml_boundary.measurements.tables.layouts.headers import Header, tidy
from sbml_boundary.measurements.tables.sheet import Sheet
from sbml_boundary.network.loading.text_files import decode, read_bytes

_NUMERIC = ("time", "measurement", "nominalValue", "estimate")
_EMPTY = ("", "nan", "NaN")
_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*>\s*")


@dataclass(frozen=True, eq=False)
class Problem:
    origin: str
    document: Any  # libsbml.SBMLDocument
    conditions: pd.DataFrame
    observables: pd.DataFrame
    measurements: pd.DataFrame
    parameters: pd.DataFrame

    def value_of(self, entry: object) -> float | None:
        """A number, or the nominal value of the parameter that it names."""
        try:
            return float(entry)  # type: ignore[arg-type]
        except (TypeError, ValueError):
            pass
        if pd.notna(nominal := self.parameters.get("nominalValue", {}).get(entry)):
            return float(nominal)
        element = self.document.getModel().getElementBySId(str(entry))
        for getter in ("getValue", "getSize", "getInitialConcentration"):
            if hasattr(element, getter) and pd.notna(value := getattr(element, getter)()):
                return float(value)
        return None

    def is_estimated(self, name: object) -> bool:
        return bool(self.parameters.get("estimate", {}).get(name) == 1)


def load_problem(source: Any) -> Problem:
    """From the path of a YAML file or a `petab.Problem`."""
    petab = import_extra("petab.v1", "petab", "Reading a PEtab problem")
    origin = f"'{source}'" if isinstance(source, str | os.PathLike) else "The PEtab problem"
    logger = logging.getLogger("petab")
    level = logger.level
    logger.setLevel(logging.CRITICAL)  # it logs what it then raises
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            problem = _from_yaml(petab, Path(source), origin) if isinstance(source, str | os.PathLike) else source
            petab.assert_measured_observables_defined(problem.measurement_df, problem.observable_df)
            petab.assert_measurement_conditions_present_in_condition_table(problem.measurement_df, problem.condition_df)
        if problem.model.sbml_model is None:
            raise InputError(f"{origin} names a model that is not SBML. Check its sbml_files.")
        tables = (problem.condition_df, problem.observable_df, problem.measurement_df)
        parameters = pd.DataFrame() if problem.parameter_df is None else problem.parameter_df
        return Problem(origin, problem.model.sbml_document, *tables, parameters)
    except InputError:
        raise
    except Exception as error:  # petab passes on whatever YAML, pandas and its own assertions raise
        reason = " ".join(str(error).split())[:300].rstrip(".")
        raise InputError(f"{origin} is not a valid PEtab problem: {reason}. Check it with petablint.") from error
    finally:
        logger.setLevel(level)


def nominal_model(problem: Problem) -> str:
    """The SBML with the parameter table's values, and with those that all conditions agree on."""
    document = problem.document.clone()
    values = {name: problem.value_of(name) for name in problem.parameters.index}
    for name, entries in problem.conditions.items():
        if entries.notna().all() and len(agreed := set(map(problem.value_of, entries))) == 1:
            values[name] = agreed.pop()
    for name, value in values.items():
        if value is not None and (parameter := document.getModel().getParameter(name)):
            parameter.setValue(value)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + document.toSBML()


def _from_yaml(petab: Any, path: Path, origin: str) -> Any:
    """The tables are decoded here, because petab takes only tidy UTF-8 and cannot say which cell is at fault."""
    import yaml

    path = path.expanduser()
    config = yaml.safe_load(_text(path))
    if not isinstance(config, dict) or "format_version" not in config:
        raise InputError(f"{origin} is not a PEtab problem: it has no format_version. Give the problem's YAML file.")
    if str(config["format_version"]).split(".")[0] != "1":
        raise InputError(
            f"{origin} is in PEtab format {config['format_version']}, and only format 1 is read. "
            "Give its measurement table as data instead."
        )
    if len(config.get("problems") or ()) != 1 or len(config["problems"][0].get("sbml_files") or ()) != 1:
        raise InputError(f"{origin} must list one problem with one SBML file. Make a YAML file for each model.")
    entries = config | config["problems"][0]

    def files(key: str) -> list[Path]:
        names = [entries[key]] if isinstance(entries.get(key), str) else entries.get(key)
        if not names:
            raise InputError(f"{origin} lists no {key}. Add the entry.")
        if any("://" in name for name in names):
            raise InputError(f"{origin} points to files on the web. Download them and name the copies.")
        return [path.parent / name.replace("\\", "/") for name in names]

    def table(key: str, *required: str) -> pd.DataFrame:
        return pd.concat([_table(file, required) for file in files(key)], ignore_index=True)

    (model,) = files("sbml_files")
    return petab.Problem(
        model=petab.models.sbml_model.SbmlModel.from_string(_DECLARATION.sub("", _text(model))),
        condition_df=petab.get_condition_df(table("condition_files", "conditionId")),
        observable_df=petab.get_observable_df(table("observable_files", "observableId", "observableFormula")),
        parameter_df=petab.get_parameter_df(table("parameter_file", "parameterId")),
        measurement_df=table("measurement_files", "observableId", "simulationConditionId", "time", "measurement"),
    )


def _text(path: Path) -> str:
    return decode(read_bytes(path), f"'{path}'")


def _table(path: Path, required: tuple[str, ...]) -> pd.DataFrame:
    text = io.StringIO(_text(path), newline=None)
    rows = {number: [tidy(cell) for cell in row] for number, row in enumerate(csv.reader(text, delimiter="\t"), 1)}
    header_row = next((number for number, row in rows.items() if set(required) <= set(row)), None)
    if header_row is None:
        raise InputError(f"'{path}' lacks the headers that PEtab requires, separated by tabs: {listing(required)}.")
    names = rows[header_row]
    body = {number: row for number, row in rows.items() if number > header_row and any(row) and row != names}
    cells = pd.DataFrame(list(body.values()), index=list(body), dtype=object).reindex(columns=range(len(names)))
    sheet = Sheet(
        f"'{path}'", path.stem, [Header(name, name) for name in names], cells.mask(cells.isin(_EMPTY)), header_row
    )
    table = {}
    for column, name in enumerate(names):
        if name in table:
            raise InputError(f"{sheet.place(column)}: a duplicate of column {names.index(name) + 1}. Remove one.")
        if name in required and name != "measurement" and (empty := sheet.cells[column].isna()).any():
            raise InputError(f"{sheet.place(column, empty.idxmax())}: the cell is empty. Fill it in.")
        if name in _NUMERIC:
            numbers = read_numbers(sheet, column, allow_infinite=name == "time")
            table[name] = pd.Series(numbers, cells.index)
        elif name:
            table[name] = sheet.cells[column]
    return pd.DataFrame(table)
