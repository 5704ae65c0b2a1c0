"""Writes a fitted problem's files, reads them back, and checks them against the fit."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import yaml

from sbml_boundary.common.files import write_whole
from sbml_boundary.errors import InputError, listing
from sbml_boundary.inference.fit_findings import FittedCourse, Scatter
from sbml_boundary.measurements.measurements import Measurements
from sbml_boundary.measurements.petab import read_petab
from sbml_boundary.network.mathematics.expression import ZERO
from sbml_boundary.report.petab.conditions import Conditions
from sbml_boundary.report.petab.noise import with_noise_fitted
from sbml_boundary.report.petab.tables import measurement_rows, observable_rows, parameter_rows, to_tsv
from sbml_boundary.report.petab.variation import spelled_out
from sbml_boundary.report.reproduction import Target, departure, fitted_courses
from sbml_boundary.report.sbml.editor import Editor
from sbml_boundary.report.sbml.fitted_model import FittedModel
from sbml_boundary.report.sbml.levels import with_events_armed

_PARAMETER_COLUMNS = ("parameterId", "parameterScale", "lowerBound", "upperBound", "nominalValue", "estimate")


def write_problem(
    fitted: FittedModel, paths: Mapping[str, Path], courses: Sequence[FittedCourse], scatter: Sequence[Scatter]
) -> tuple[list[str], str]:
    """Returns notes on what format 1 cannot express, and a warning if the files do not give the `courses`."""
    editor = Editor(fitted.network)
    data = spelled_out(fitted.problem, editor)
    data = with_noise_fitted(editor.edited().kinetics, data) if fitted.has_stated_noise else data
    conditions = Conditions(data, editor)
    observables = observable_rows(data, editor, conditions.origin)
    used = conditions.used.union(*(each.formula.symbols | (each.noise or ZERO).symbols for each in data.observables))
    parameters = [each for each in data.parameters or () if each.name in used or each.name in editor.kinetics.initial]
    contents = {
        "conditions": to_tsv(conditions.rows()),
        "observables": to_tsv(observables),
        "measurements": to_tsv(measurement_rows(data, observables, conditions)),
        "parameters": to_tsv(parameter_rows(parameters, editor), _PARAMETER_COLUMNS),
    }
    sbml = with_events_armed(conditions.on_the_datas_clock(editor.sbml()), conditions.opening_events)
    contents |= {"model": sbml, "problem": _index(paths)}
    try:
        paths["problem"].parent.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder '{paths['problem'].parent}': {error.strerror}.") from error
    for role, content in contents.items():
        write_whole(paths[role], content)
    words = _departure(paths["problem"], data, conditions, courses)
    return _notes(fitted, conditions, scatter), words and f"Warning: the PEtab problem {words}. Do not rely on it."


def _index(paths: Mapping[str, Path]) -> str:
    roles = {"sbml": "model", "condition": "conditions", "observable": "observables", "measurement": "measurements"}
    files = {f"{key}_files": [paths[role].name] for key, role in roles.items()}
    index = {"format_version": 1, "parameter_file": paths["parameters"].name, "problems": [files]}
    return yaml.safe_dump(index, sort_keys=False)


def _departure(path: Path, data: Measurements, conditions: Conditions, courses: Sequence[FittedCourse]) -> str:
    try:
        network, read = read_petab(path)
    except InputError as error:
        return f"cannot be read back: {str(error).rstrip('.')}"
    kept = ~np.isnan(data.value)
    rows = {pair: k for k, pair in enumerate(zip(data.experiment[kept], data.observable[kept], strict=True))}
    targets = [
        Target(course, read.experiment[rows[pair]], read.observable[rows[pair]], conditions.origins[pair[0]])
        for pair, course in fitted_courses(data, courses).items()
        if pair in rows
    ]
    return departure(network.kinetics, read, targets)


def _notes(fitted: FittedModel, conditions: Conditions, scatter: Sequence[Scatter]) -> list[str]:
    data, causes = fitted.problem.data, {each.cause for each in scatter}
    is_fitted = not fitted.has_stated_noise
    censored = int(np.isnan(data.value).sum())
    limits = {
        f"a detection limit, so the readings below one are left out ({censored:,})": censored,
        "drift, which is left out": "drift" in causes,
        "a mixture for outliers, so each reading has the noise that the fit gave it": "outliers" in causes
        and is_fitted,
        "estimating how much experiments vary, so that is fixed in the priors": any(fitted.problem.own_values),
        "a start at another time than 0, so its times count from each experiment's start": any(conditions.origins),
        f"a time course of {listing(conditions.timed)}, so that is a rule in its SBML": conditions.timed,
        "later doses and changes, so these are events in its SBML": conditions.has_events,
    }
    notes = [f"PEtab format 1 cannot express {words}." for words, applies in limits.items() if applies]
    if is_fitted and any(each.noise is None for each in data.observables):
        notes.append("In the PEtab problem, the noise of each reading is fixed at its fitted size.")
    return notes
