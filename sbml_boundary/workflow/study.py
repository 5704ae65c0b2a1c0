"""The time courses to be judged, measured or simulated, with what is known about their origin."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sbml_boundary.common.arrays import Floats
from sbml_boundary.common.sources import ModelSource
from sbml_boundary.errors import InputError
from sbml_boundary.measurements.measurements import Measurements
from sbml_boundary.measurements.trajectories import Trajectories
from sbml_boundary.measurements.units import time_unit_name
from sbml_boundary.network.analysis.lookup import Observed, resolve_observed
from sbml_boundary.network.loading.sources import BUNDLED, load_network
from sbml_boundary.network.loading.text_files import is_file
from sbml_boundary.network.network import Network
from sbml_boundary.workflow.request import DesignRequest


@dataclass(frozen=True, eq=False)
class Study:
    title: str
    data: Trajectories | None  # None if the data were read for the fit test alone
    network: Network | None
    settings: dict[str, Any]  # the keywords that gather it again
    notes: tuple[str, ...]
    confounders: Mapping[str, str] = field(default_factory=dict)  # species -> what could imitate a hidden driver
    intrinsic_variance: Floats | None = None
    reference: Mapping[str, float] | None = None  # the state that the simulated experiments started around
    measurements: Measurements | None = None
    rests_on_estimates: bool = False  # `data` are in line only if a PEtab problem's nominal values are right

    @property
    def is_simulated(self) -> bool:
        return self.reference is not None

    @property
    def files(self) -> list[str]:
        return [
            path
            for path in (self.settings["model"], self.settings.get("plate_map"), *(self.settings.get("data") or ()))
            if path
        ]

    @property
    def model(self) -> Network:
        assert self.network is not None, "only studies with a model are fitted"
        return self.network

    @property
    def trajectories(self) -> Trajectories:
        if self.data is None:
            raise InputError("Rate equations need a table of species at common times. Use detect --method memory.")
        return self.data

    @property
    def readings(self) -> Measurements:
        assert self.measurements is not None, "only studies that were read for the fit test are fitted"
        return self.measurements

    @property
    def time_unit(self) -> str:
        """Empty where neither the model nor the data state one."""
        if self.network and (seconds := self.network.time_unit_seconds):
            return time_unit_name(seconds)
        return (self.measurements or self.trajectories).time_unit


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
        simulation.confounders,
        simulation.intrinsic_variance,
        chosen.levels,
    )


def stored_path(source: object) -> str | None:
    """What to store of a source: its path or bundled name, and nothing if it lives in memory."""
    if isinstance(source, os.PathLike):
        return os.fspath(source)
    return source if isinstance(source, str) and (source in BUNDLED or is_file(source)) else None
