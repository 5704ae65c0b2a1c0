"""Gathers the time courses to be judged, measured or simulated, with what is known about their origin."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sbml_boundary.common.arrays import Floats
from sbml_boundary.common.sources import ModelSource
from sbml_boundary.errors import InputError
from sbml_boundary.measurements.loading import model_of, read_trajectories
from sbml_boundary.measurements.tables.choices import split_mapping, split_names
from sbml_boundary.measurements.trajectories import Trajectories
from sbml_boundary.network.analysis.lookup import Observed, read_observed, resolve_observed
from sbml_boundary.network.analysis.switches import switch_doubts
from sbml_boundary.network.loading.sources import BUNDLED, load_network
from sbml_boundary.network.loading.text_files import is_file
from sbml_boundary.network.network import Network
from sbml_boundary.workflow.request import DataRequest, DesignRequest, members


@dataclass(frozen=True, eq=False)
class Study:
    title: str
    data: Trajectories
    network: Network | None
    settings: dict[str, Any]  # the keywords that gather it again
    notes: tuple[str, ...]
    doubts: Mapping[str, str] = field(default_factory=dict)  # species -> what could imitate a hidden driver
    intrinsic_variance: Floats | None = None
    reference: Mapping[str, float] | None = None  # the state that the simulated experiments started around


def simulated_study(
    model: ModelSource, observed: Observed | None, design: DesignRequest, jobs: int | None, even_steps: bool = False
) -> Study:
    from sbml_boundary.simulation.design.choice import choose_design
    from sbml_boundary.simulation.ensemble import simulate_ensemble

    network = load_network(model)
    species = resolve_observed(network, observed)
    chosen = choose_design(network, species, even_steps=even_steps, **design.given())
    simulation = simulate_ensemble(network, species, chosen, jobs)
    settings = {"model": stored_path(model), "observed": list(species)} | chosen.settings()
    notes = (*network.notes, *chosen.summary(), *simulation.trajectories.notes)
    return Study(
        network.label,
        simulation.trajectories,
        network,
        settings,
        notes,
        simulation.doubts,
        simulation.intrinsic_variance,
        chosen.levels,
    )


def measured_study(
    model: ModelSource | None, observed: Observed | None, request: DataRequest, needs_model: bool
) -> Study:
    source = request.source
    given = model_of(source) if model is None else model
    network = None if given is None else load_network(given)
    if network is None and needs_model:
        raise InputError("--sbml-out annotates a model, and none was given. Give one, or use --json or --report.")
    names = network.names if network else None
    data = read_trajectories(
        source,
        observed=None if observed is None else read_observed(observed, names),
        names=names,
        columns=request.columns,
        inputs=request.inputs,
        time_unit_seconds=network.time_unit_seconds if network else None,
        model_inputs=network.possible_inputs if network else (),
    )
    paths = [stored_path(member) for member in members(source)]
    settings = {
        "model": stored_path(model),
        "observed": list(data.species),
        "data": paths if all(paths) else None,
        "columns": dict(split_mapping(request.columns)) or None,
        "inputs": list(split_names(request.inputs)) or None,
    }
    title = _title([Path(path).name for path in paths if path])
    if network is None:
        return Study(title, data, None, settings, data.notes)
    doubts = switch_doubts(network, data.species, float(data.time.max()))
    title += f" with {network.label}" if model is not None else ""
    return Study(title, data, network, settings, (*network.notes, *data.notes), doubts)


def stored_path(source: object) -> str | None:
    """What to store of a source: its path or bundled name, and nothing if it lives in memory."""
    if isinstance(source, os.PathLike):
        return os.fspath(source)
    return source if isinstance(source, str) and (source in BUNDLED or is_file(source)) else None


def _title(files: list[str]) -> str:
    return "measured data" if not files else files[0] if len(files) == 1 else f"{files[0]} and {len(files) - 1} more"
