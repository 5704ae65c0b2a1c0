"""What a caller asks for. The public functions turn their keywords into these at once."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

from sbml_boundary.common.files import PathLike, check_writable
from sbml_boundary.errors import InputError
from sbml_boundary.measurements.petab.problem import named_files
from sbml_boundary.network.loading.imports import imported_files

NO_COMPLETION = (
    "A hypothesis or a completed model needs a model and measured data. Give both MODEL and --data, without --blind."
)
_PETAB_FILES = ("model.xml", "conditions.tsv", "observables.tsv", "measurements.tsv", "parameters.tsv")


@dataclass(frozen=True, kw_only=True)
class DesignRequest:
    """How to simulate. None leaves the choice to the model."""

    integrator: str | None = None
    epsilon: float | None = None
    experiments: int | None = None
    duration: float | None = None
    step: float | None = None
    first_step: float | None = None
    points: int | None = None
    perturbation: float | None = None
    reference: str | None = None
    seed: int | None = None

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}

    def refuse_with_data(self) -> None:
        if flags := [f"--{name.replace('_', '-')}" for name in self.given() if name != "seed"]:
            raise InputError(f"With --data nothing is simulated. Leave out {', '.join(flags)}, or leave out --data.")


@dataclass(frozen=True, kw_only=True)
class OutputRequest:
    """Where to write what."""

    table: PathLike | None = None
    sbml: PathLike | None = None
    report: PathLike | None = None
    reactions: PathLike | None = None
    completed: PathLike | None = None
    petab: PathLike | None = None  # a folder, which need not exist yet, or a YAML file

    def check(self, sources: Iterable[object]) -> None:
        """Before any long work: each can be written, and is neither one of the `sources` nor another output."""
        paths = [path for path in (self.table, self.sbml, self.report, self.reactions) if path is not None]
        if self.completed is not None:
            paths += petab_paths(self.completed).values() if is_yaml(self.completed) else [self.completed]
        if self.petab is not None:
            paths += _places_in_folder(self.petab)
        inputs = [each for source in sources for each in members(source)]
        inputs += [file for each in inputs if paths for file in (*named_files(each), *imported_files(each))]
        for path in paths:
            check_writable(path, inputs)
        places = [os.path.realpath(os.path.expanduser(path)) for path in paths]
        for path, place in zip(paths, places, strict=True):
            if places.count(place) > 1:
                raise InputError(f"Two outputs would both be written to '{path}'. Give each a name of its own.")

    def check_possible(self, has_model: bool, can_complete: bool) -> None:
        if self.sbml is not None and not has_model:
            raise InputError("--sbml-out annotates a model, and none was given. Give one, or use --json or --report.")
        if self.completed is not None and not can_complete:
            raise InputError(NO_COMPLETION)


def check_row(hypothesis: object) -> None:
    if isinstance(hypothesis, bool) or not isinstance(hypothesis, Integral) or int(hypothesis) < 0:
        raise InputError(f"A hypothesis is chosen by its row number, from 0, not by {hypothesis!r}.")


def is_yaml(path: PathLike) -> bool:
    return os.fspath(path).lower().endswith((".yaml", ".yml"))


def petab_paths(place: PathLike) -> dict[str, Path]:
    """The files of a PEtab problem by their roles: in a folder, or beside a YAML file whose name they share."""
    path = Path(os.path.expanduser(place))
    yaml, prefix = (path, f"{path.stem}_") if is_yaml(place) else (path / "problem.yaml", "")
    return {Path(name).stem: yaml.with_name(prefix + name) for name in _PETAB_FILES} | {"problem": yaml}


def _places_in_folder(place: PathLike) -> list[Path]:
    """A folder that is yet to be made stands for its files."""
    folder = Path(os.path.expanduser(place))
    if not os.fspath(place):
        raise InputError("--petab-out needs the name of a folder.")
    if is_yaml(place) or os.path.isdir(folder):
        return list(petab_paths(place).values())
    if os.path.lexists(folder):
        raise InputError(f"Cannot write a PEtab problem into '{place}': it is a file. Name a folder.")
    return [folder]


def members(source: object) -> list[object]:
    """The files or tables of a source that may be one of them or several."""
    if isinstance(source, Mapping):
        return list(source.values())
    return list(source) if isinstance(source, list | tuple) else [source]
