"""Load a PEtab problem, and put its nominal values into its model."""

from __future__ import annotations

import logging
import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from sbml_boundary.errors import InputError, import_extra

_FILE_LISTS = ("sbml_files", "condition_files", "measurement_files", "observable_files")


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
            petab.check_measurement_df(problem.measurement_df, problem.observable_df)
            petab.assert_measurement_conditions_present_in_condition_table(problem.measurement_df, problem.condition_df)
        tables = (problem.condition_df, problem.observable_df, problem.measurement_df)
        parameters = pd.DataFrame() if problem.parameter_df is None else problem.parameter_df
        return Problem(origin, problem.model.sbml_document, *tables, parameters)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {origin}: {error}. Check the names of its files.") from error
    except Exception as error:  # petab passes on whatever YAML, pandas and its own assertions raise
        reason = " ".join(str(error).split())[:300]
        raise InputError(f"{origin} is not a valid PEtab problem: {reason}. Check it with petablint.") from error
    finally:
        logger.setLevel(level)


def nominal_model(problem: Problem) -> str:
    """The SBML with the parameter table's values, and with those that all conditions agree on."""
    document = problem.document.clone()
    values = {name: problem.value_of(name) for name in problem.parameters.index}
    for name, entries in problem.conditions.items():
        if entries.nunique(dropna=False) == 1 and pd.notna(entries.iloc[0]):
            values[name] = problem.value_of(entries.iloc[0])
    for name, value in values.items():
        if value is not None and (parameter := document.getModel().getParameter(name)):
            parameter.setValue(value)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + document.toSBML()


def _from_yaml(petab: Any, path: Path, origin: str) -> Any:
    import yaml

    path = path.expanduser()
    config = yaml.safe_load(path.read_bytes())
    if not isinstance(config, dict) or "format_version" not in config:
        raise InputError(f"{origin} is not a PEtab problem: it has no format_version. Give the problem's YAML file.")
    if str(config["format_version"]).split(".")[0] != "1":
        raise InputError(
            f"{origin} is in PEtab format {config['format_version']}, and only format 1 is read. "
            "Give its measurement table as data instead."
        )
    files = [config.get("parameter_file")] + [part.get(key) for part in config["problems"] for key in part]
    if "://" in str(files):
        raise InputError(f"{origin} points to files on the web. Download them and name the copies.")
    for part in config["problems"]:
        part.pop("visualization_files", None)
        if absent := [key for key in _FILE_LISTS if not part.get(key)]:
            raise InputError(f"{origin} lists no {' or '.join(absent)}. Add them under 'problems'.")
    return petab.Problem.from_yaml(config, base_path=str(path.resolve().parent))
