"""What a caller asks for. The public functions turn their keywords into these at once."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from sbml_boundary.common.files import PathLike, check_writable
from sbml_boundary.errors import InputError
from sbml_boundary.measurements.petab.problem import named_files

NO_COMPLETION = "A completed model needs a model and measured data. Give both MODEL and --data, without --blind."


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

    def check(self, sources: Iterable[object]) -> None:
        """Before any long work: each can be written, and is neither one of the `sources` nor another output."""
        paths = [path for path in vars(self).values() if path is not None]
        inputs = [each for source in sources for each in members(source)]
        inputs += [file for each in inputs if paths for file in named_files(each)]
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


def members(source: object) -> list[object]:
    """The files or tables of a source that may be one of them or several."""
    if isinstance(source, Mapping):
        return list(source.values())
    return list(source) if isinstance(source, list | tuple) else [source]
