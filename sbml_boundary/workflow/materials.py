"""Measured data and perhaps a model, as the user gave them. Each method reads them in the form that it needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sbml_boundary.common.sources import DataSource, ModelSource, PlateMapSource
from sbml_boundary.errors import InputError, listing
from sbml_boundary.measurements.as_trajectories import as_trajectories
from sbml_boundary.measurements.clean_table import CleanTable
from sbml_boundary.measurements.loading import read_tables
from sbml_boundary.measurements.measurements import Measurements, nominal_values
from sbml_boundary.measurements.petab import is_petab, read_petab
from sbml_boundary.measurements.petab_table import table_of
from sbml_boundary.measurements.tables.choices import ColumnMap, Names, split_mapping, split_names
from sbml_boundary.measurements.trajectories import Trajectories
from sbml_boundary.network.analysis.lookup import Observed, read_observed
from sbml_boundary.network.analysis.switches import switch_confounders
from sbml_boundary.network.editing.observables import with_observables
from sbml_boundary.network.editing.values import with_values_set
from sbml_boundary.network.loading.archives import holds_a_model
from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.network.network import Network
from sbml_boundary.workflow.dosed_model import model_and_readings
from sbml_boundary.workflow.petab_courses import petab_courses
from sbml_boundary.workflow.request import members
from sbml_boundary.workflow.study import Study, stored_path

Formulas = Mapping[str, str] | Sequence[str] | str


@dataclass(frozen=True, eq=False)
class Materials:
    network: Network | None  # None also where a PEtab problem brings the model
    source: DataSource
    observed: Sequence[str] | None
    columns: ColumnMap | None
    inputs: Names | None
    model_path: str | None
    data_paths: tuple[str | None, ...]
    plate_map: PlateMapSource | None = None
    observables: Mapping[str, str] = field(default_factory=dict)  # column -> the formula that it measures
    rules: Mapping[str, str] = field(default_factory=dict)  # column -> the id that this has in the network
    _read: list[CleanTable] = field(default_factory=list)  # once, and shared with copies that observe fewer species

    @classmethod
    def gather(
        cls,
        model: ModelSource | None,
        observed: Observed | None,
        data: DataSource,
        columns: ColumnMap | None,
        inputs: Names | None,
        plate_map: PlateMapSource | None = None,
        observables: Formulas | None = None,
    ) -> Materials:
        network = _model_among(data) if model is None else load_network(model)
        wanted = None if observed is None else read_observed(observed, network.names if network else None)
        paths = tuple(map(stored_path, members(data)))
        if plate_map is not None and is_petab(data):
            raise InputError("A PEtab problem has no wells. Leave out --plate-map.")
        rules: dict[str, str] = {}
        if formulas := _formulas(observables):
            if network is None or is_petab(data):
                raise InputError("--observables is for a model with tables. A PEtab problem says what it measures.")
            network, rules = with_observables(network, formulas)
        return cls(network, data, wanted, columns, inputs, stored_path(model), paths, plate_map, formulas, rules)

    @property
    def has_model(self) -> bool:
        return self.network is not None or is_petab(self.source)

    def as_table(self) -> CleanTable:
        if is_petab(self.source):
            return table_of(read_petab(self.source, self.network)[1])
        if not self._read:
            self._read.append(
                read_tables(
                    self.source,
                    self.network,
                    observed=self.observed,
                    columns=self.columns,
                    inputs=self.inputs,
                    plate_map=self.plate_map,
                )
            )
        table = self._read[0]
        return table.only(self.observed) if self.observed and set(self.observed) < set(table.names) else table

    def as_trajectories(self) -> Study:
        """Species at common times, with replicates averaged."""
        if is_petab(self.source):
            courses = petab_courses(self.source, self.network, self.observed, self.columns, self.inputs)
            study = self._study(courses.data, courses.network)
            return replace(study, rests_on_estimates=courses.rests_on_estimates)
        if self.network is None:
            return self._study(as_trajectories(self.as_table()), None)
        kinetics = self.network.kinetics
        data = as_trajectories(self.as_table(), {*self.network.names, *kinetics.state}, kinetics.fluxes)
        return self._study(data, self.network)

    def _study(self, data: Trajectories, network: Network | None) -> Study:
        study = Study(self._title, data, network, self._settings(data.species), data.notes)
        if network is None:
            return study
        return replace(
            study,
            notes=(*network.notes, *data.notes),
            confounders=switch_confounders(network, data.species, float(data.time.max())),
        )

    def as_readings(self) -> Study:
        """Each reading by itself, which takes a model to say what it observes."""
        if is_petab(self.source):
            if self.columns or self.inputs:
                raise InputError("A PEtab problem says what its readings mean. Leave out --columns and --inputs.")
            network, readings = read_petab(self.source, self.network)
            readings = _chosen(readings, self.observed, network) if self.observed else readings
            network = with_values_set(network, nominal_values(readings))  # so that a completed model has them
        elif self.network is None:
            raise InputError(
                "The fit test compares a model with the data, and no model was given. Give one, even a rough one, or a "
                "PEtab problem. With ten experiments or more, detect --data needs none."
            )
        else:
            network, readings = model_and_readings(self.as_table(), self.network)
            readings = self._as_stated(readings, network)
        notes = tuple(dict.fromkeys([*network.notes, *readings.notes]))
        return Study(self._title, None, network, self._settings(self.observed), notes, measurements=readings)

    def _as_stated(self, readings: Measurements, network: Network) -> Measurements:
        """A column may bear the name of a species, and yet measure a formula."""
        observables, names = list(readings.observables), [each.name for each in readings.observables]
        for column, rule in self.rules.items():
            meant = {column, rule, *(key for key, name in network.names.items() if name == column)}
            if meant.isdisjoint(names):
                raise InputError(f"--observables names '{column}', but the readings are of {listing(names)}.")
            for k in (k for k, name in enumerate(names) if name in meant - {rule}):
                observables[k] = replace(observables[k], formula=network.kinetics.value_of(rule), species=None)
        return replace(readings, observables=tuple(observables))

    def _settings(self, observed: Sequence[str] | None) -> dict[str, Any]:
        return {
            "model": self.model_path,
            "observed": None if observed is None else list(observed),
            "data": list(self.data_paths) if all(self.data_paths) else None,
            "columns": dict(split_mapping(self.columns)) or None,
            "inputs": list(split_names(self.inputs)) or None,
            **({} if self.plate_map is None else {"plate_map": stored_path(self.plate_map)}),
            **({"observables": dict(self.observables)} if self.observables else {}),
        }

    @property
    def _title(self) -> str:
        files = [Path(path).name for path in self.data_paths if path]
        title = "measured data" if not files else files[0] + f" and {len(files) - 1} more" * (len(files) > 1)
        return f"{title} with {self.network.label}" if self.network else title


def _formulas(given: Formulas | None) -> dict[str, str]:
    """A formula may hold commas, so each flag gives one."""
    if isinstance(given, Mapping):
        pairs = [(str(column), "=", formula) for column, formula in given.items()]
    else:
        pairs = [str(each).partition("=") for each in ([] if given is None else members(given))]
    for column, _, formula in pairs:
        if not (column.strip() and isinstance(formula, str) and formula.strip()):
            raise InputError(
                f"--observables takes COLUMN=FORMULA, such as 'pEGFR=2 * (RP + RG)', and '{column}' has none."
            )
    return {column.strip(): formula.strip() for column, _, formula in pairs}


def _model_among(data: DataSource) -> Network | None:
    """That of an archive which holds tables too. A PEtab problem says by itself which is its model."""
    archives = [] if is_petab(data) else list(filter(holds_a_model, members(data)))
    if len(archives) > 1:
        raise InputError(f"{listing(map(str, archives))} each hold a model. Give the one that you mean as MODEL.")
    return load_network(archives[0]) if archives else None


def _chosen(readings: Measurements, observed: Sequence[str], network: Network) -> Measurements:
    """The readings of some observables, each named by itself or by the species that it reads."""
    spellings = [{each.name, each.species, network.names.get(each.species or "")} for each in readings.observables]
    if absent := [name for name in observed if not any(name in each for each in spellings)]:
        known = listing(each.species or each.name for each in readings.observables)
        raise InputError(
            f"The PEtab problem has no readings of {listing(absent)}, which --observed names. It has {known}."
        )
    return readings.only([k for k, each in enumerate(spellings) if not each.isdisjoint(observed)])
