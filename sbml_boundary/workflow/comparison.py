"""Weighs a user's own rival models against each other, on the same readings."""

from __future__ import annotations

import io
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sbml_boundary.common.arrays import Floats
from sbml_boundary.common.sources import ModelSource
from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements.measurements import Measurements
from sbml_boundary.workflow.materials import Materials
from sbml_boundary.workflow.method import Method
from sbml_boundary.workflow.request import members
from sbml_boundary.workflow.study import Study, stored_path

if TYPE_CHECKING:
    from sbml_boundary.inference.fit.plain_fit import PlainFit

Models = Mapping[str, ModelSource] | Sequence[ModelSource]
_SAME_READINGS = "Models can only be compared on the same readings"


class Estimates(Mapping[str, pd.DataFrame]):
    """Each model's table of estimates. Profiles take time, so a table is made when it is first asked for."""

    def __init__(self, fits: Mapping[str, PlainFit]) -> None:
        self.fits = fits

    def __getitem__(self, model: str) -> pd.DataFrame:
        return self.fits[model].estimates().copy()

    def __iter__(self) -> Iterator[str]:
        return iter(self.fits)

    def __len__(self) -> int:
        return len(self.fits)

    def __repr__(self) -> str:
        return f"<the estimates of {listing(map(str, self))}>"

    # pandas copies and compares a table's attrs at almost every step.
    def __deepcopy__(self, memo: object) -> Estimates:
        return self

    def __eq__(self, other: object) -> bool:
        return self is other


def compare_models(models: Models, method: Method, **reading: Any) -> pd.DataFrame:
    """`reading` has the other arguments of `Materials.gather`."""
    from sbml_boundary.workflow.fitting import compare_by_fit

    named, studies = _named(models), {}
    for name, model in named.items():
        try:
            with _rewinding(reading["data"], reading["plate_map"]):
                studies[name] = Materials.gather(model, **reading).as_readings()
        except InputError as error:
            raise InputError(f"With the model '{name}': {error}") from error
    first, *others = studies
    for other in others:
        _check_same_readings({first: studies[first].readings, other: studies[other].readings})
    pairs = [(study.model, replace(study.readings, time_unit=study.time_unit)) for study in studies.values()]
    found = compare_by_fit(pairs, method.knowledge, method.spread or map, method.effort or 1.0, int(method.seed or 0))
    fits = dict(zip(studies, found, strict=True))
    table = _table(fits)
    paths = {name: study.settings["model"] for name, study in studies.items()}
    settings = {"models": paths} | {key: value for key, value in studies[first].settings.items() if key != "model"}
    table.attrs = {
        "settings": settings | method.fit_settings(),
        "notes": _notes(studies, fits, table),
        "estimates": Estimates(fits),
    }
    return table


def _named(models: Models) -> dict[str, ModelSource]:
    if not isinstance(models, Mapping | list | tuple) or not models:
        raise InputError("compare needs a list or a dict of models, such as {'one': 'a.xml', 'two': 'b.ant'}.")
    if isinstance(models, Mapping):
        pairs = list(models.items())
    else:
        pairs = [(stored_path(model) or f"model {count}", model) for count, model in enumerate(models, 1)]
    counts = Counter(name for name, _ in pairs)
    for name, model in pairs:
        if counts[name] > 1:
            raise InputError(f"The model '{name}' is given twice. Give each once.")
        if model is None:
            raise InputError(f"The model '{name}' is None. Give a file, or the model's text.")
    return dict(pairs)


@contextmanager
def _rewinding(*sources: object) -> Iterator[None]:
    """Each model reads the data anew, so an open file goes back to where it stood."""
    streams = [each for source in sources for each in members(source) if isinstance(each, io.IOBase)]
    if not all(stream.seekable() for stream in streams):
        raise InputError("compare reads the data once for each model, which a pipe does not allow. Give a file.")
    places = [stream.tell() for stream in streams]
    yield
    for stream, place in zip(streams, places, strict=True):
        stream.seek(place)


def _check_same_readings(pair: dict[str, Measurements]) -> None:
    """By their values, since one model may know a column by its id and the other by its name, or as a rule."""
    columns = {model: _columns(readings) for model, readings in pair.items()}
    for model, other in (list(pair), list(pair)[::-1]):
        rest, extra = list(columns[other].values()), []
        for name, values in columns[model].items():
            if same := [k for k, each in enumerate(rest) if _are_equal(values, each)]:
                del rest[same[0]]
            else:
                extra.append(name)
        if lacking := [name for name in extra if name not in columns[other]]:
            raise InputError(
                f"{_SAME_READINGS}, but '{model}' explains {listing(lacking)} and '{other}' does not. Give it a "
                "species or an assignment rule of that name, or choose the shared columns with --observed."
            )
        if extra:
            raise InputError(
                f"{_SAME_READINGS}, but those of {listing(extra)} are converted to other values for '{model}' than "
                f"for '{other}'. State the same units in both models."
            )


def _columns(readings: Measurements) -> dict[str, Floats]:
    names = np.array([each.name for each in readings.observables], dtype=object)[readings.observable]
    values = np.where(np.isnan(readings.value), readings.limit, readings.value)
    return {name: np.sort(values[names == name]) for name in dict.fromkeys(names)}


def _are_equal(first: Floats, second: Floats) -> bool:
    return len(first) == len(second) and np.allclose(first, second, rtol=1e-9, atol=0)


def _table(fits: Mapping[str, PlainFit]) -> pd.DataFrame:
    """Each model has the same prior probability. A fit that did not converge is no evidence against its model."""
    log_evidence = np.array([each.log_evidence for each in fits.values()])
    converged = np.isfinite(log_evidence)
    if not converged.any():
        raise InputError("No model's fit converged, so they cannot be compared. Give them better constants.")
    log_evidence = np.where(converged, log_evidence, np.nan)
    weights = np.exp(log_evidence - np.nanmax(log_evidence))
    columns = {
        "evidence": (log_evidence - log_evidence[converged][0]) / np.log(10),
        "probability": weights / np.nansum(weights),
        "converged": converged,
        **{name: [getattr(each, name) for each in fits.values()] for name in ("log_likelihood", "aic", "bic")},
        "log_evidence": log_evidence,
        "starts": [each.starts[1] for each in fits.values()],
        "agreed": [each.starts[0] for each in fits.values()],
    }
    return pd.DataFrame(columns, index=pd.Index(list(fits), name="model"))


def _notes(studies: dict[str, Study], fits: Mapping[str, PlainFit], table: pd.DataFrame) -> list[str]:
    sources: dict[str, list[str]] = {}
    for name, study in studies.items():
        for note in (*study.notes, *fits[name].notes):
            sources.setdefault(note, []).append(str(name))
    notes = [note if len(names) == len(studies) else f"For {listing(names)}: {note}" for note, names in sources.items()]
    if lone := [str(name) for name in table.index[table["converged"] & (table["agreed"] == 1) & (table["starts"] > 1)]]:
        notes.append(
            f"Warning: only one start reached the best fit of {listing(lone)}, so a better one may exist. "
            "Raise --effort."
        )
    if failed := [str(name) for name in table.index[~table["converged"]]]:
        notes.append(
            f"Warning: the fit of {listing(failed)} did not converge, which is no evidence against it. The others are "
            f"compared among themselves, against {table.index[table['converged']][0]}. Give it better constants."
        )
    return notes
