"""A PEtab problem as the memory test needs it: courses of single species, with the conditions as known inputs."""

import dataclasses
import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import InputError, NeedsFitTest, listing
from sbml_boundary.measurements.loading import read_trajectories
from sbml_boundary.measurements.measurements import Measurements, nominal_values
from sbml_boundary.measurements.petab import read_petab
from sbml_boundary.measurements.tables.cells.headers import INPUT_PREFIX, species_header
from sbml_boundary.measurements.tables.choices import ColumnMap, Names
from sbml_boundary.measurements.trajectories import Trajectories
from sbml_boundary.network.analysis.switches import scheduled_variables, undisturbed_until
from sbml_boundary.network.editing.values import with_values_set
from sbml_boundary.network.mathematics.expression import ZERO
from sbml_boundary.network.network import Network
from sbml_boundary.simulation.conditions.courses import simulate_stages
from sbml_boundary.simulation.conditions.equations import law_formulas
from sbml_boundary.simulation.conditions.stages import stages_of, values_of
from sbml_boundary.simulation.failure import SolverFailure
from sbml_boundary.workflow.petab_species import SpeciesReader, Stretch


@dataclass(frozen=True, eq=False)
class PetabCourses:
    network: Network  # with the nominal values, and those that all conditions agree on
    data: Trajectories
    # The courses are in line only if the nominal values of estimated parameters are right. The fit test is safer.
    rests_on_estimates: bool


def petab_courses(
    source: object,
    model: Network | None = None,
    observed: Names | None = None,
    columns: ColumnMap | None = None,
    inputs: Names | None = None,
) -> PetabCourses:
    """`model` supplies the rate laws in place of the problem's own. Raises NeedsFitTest if no courses can be made."""
    own, readings = read_petab(source)
    notes = list(readings.notes)
    if steady := int(np.isinf(readings.time).sum()):
        notes.append(f"Dropped {steady:,} steady-state measurements (time inf), which show no change in time.")
    try:
        stretches = list(_stretches(own, readings))
        reader = SpeciesReader(own, readings)
        tables = [reader.table(stretch) for stretch in stretches]
        notes += reader.notes()
        stretches = [stretch for stretch, table in zip(stretches, tables, strict=True) if len(table)]
        varying, uncertain = _known_inputs(own, stretches, reader.species, notes)
        data = _trajectories(
            [table for table in tables if len(table)], stretches, varying, model or own, observed, columns, inputs
        )
        agreed = {
            name: value
            for name, value in stretches[0].values.items()
            if all(each.values.get(name) == value for each in stretches)
        }
        network = model or with_values_set(own, nominal_values(readings) | agreed)
        network = _switching_earliest(network, stretches, varying, data)
    except NeedsFitTest as error:
        origin = f"'{source}'" if isinstance(source, str | os.PathLike) else "The PEtab problem"
        raise NeedsFitTest(f"{origin} does not suit the memory test: {error}.") from error
    arbitrary = tuple(name for name in data.species if name in reader.on_estimated_scales)
    kept = [note for note in data.notes if not note.startswith("Columns used")]
    data = dataclasses.replace(data, notes=(*notes, *kept), arbitrary=arbitrary)
    return PetabCourses(network, data, uncertain or bool(reader.on_several_scales))


def _stretches(network: Network, readings: Measurements) -> Iterator[Stretch]:
    """Each period with readings is a course of its own, since a condition may make the state jump."""
    kinetics, nominal = network.kinetics, nominal_values(readings)
    free = [parameter.name for parameter in readings.parameters or () if parameter.estimated]
    scheduled = scheduled_variables(kinetics)
    values = {name: kinetics.initial.get(name, math.nan) if math.isnan(x) else x for name, x in nominal.items()}
    for position, experiment in enumerate(readings.experiments):
        rows = np.flatnonzero((readings.experiment == position) & np.isfinite(readings.time))
        try:
            stages = stages_of(kinetics, experiment, nominal, free)
            starts = [values_of(stages[0].resets, values)]
            if scheduled and len(stages) > 1 and len(rows):  # what events have switched by then takes a simulation
                courses = simulate_stages(kinetics, stages, values, {}, [])
                starts = [dict(zip(kinetics.variables, each.state[0], strict=True)) for each in courses]
        except (InputError, SolverFailure) as error:
            raise NeedsFitTest(str(error).partition(". ")[0]) from error
        stage_of = np.searchsorted([stage.start for stage in stages], readings.time[rows], side="right") - 1
        for k in np.unique(stage_of):
            label = experiment.label + (f" from {stages[k].start:g}" if k > stage_of.min() else "")
            formulas = stages[k].constants | {name: stages[k].resets.get(name, ZERO) for name in scheduled}
            known = values_of(stages[k].constants, values) | {name: starts[k][name] for name in scheduled}
            yield Stretch(label, rows[stage_of == k], formulas, known)


def _known_inputs(
    network: Network, stretches: list[Stretch], species: Sequence[str], notes: list[str]
) -> tuple[list[str], bool]:
    """What differs between the courses and acts on the dynamics; and whether estimated parameters make it differ."""
    kinetics = network.kinetics
    formulas = [*law_formulas(kinetics), *map(kinetics.value_of, species)]
    acting = frozenset().union(*(each.symbols for each in formulas), *(each.symbols for each in kinetics.events))
    varying, guessed = [], []
    for name in (name for name in kinetics.initial if name in acting and name in stretches[0].values):
        values, meanings = [each.values[name] for each in stretches], {each.formulas[name] for each in stretches}
        if len(meanings) > 1 and any(map(math.isnan, values)):
            raise NeedsFitTest(f"{name} differs between conditions, and lacks a nominal value in some")
        if len(set(values)) > 1 and not any(map(math.isnan, values)):
            varying.append(name)
        if len({meaning.symbols for meaning in meanings} - {frozenset()}) > 1:
            guessed.append(name)
    if varying:
        notes.append(f"The conditions change {listing(varying)}, so these were taken as known inputs.")
    if guessed:
        notes.append(
            f"The conditions set {listing(guessed)} from different estimated parameters, whose nominal values were "
            "used. An error in those can look like a hidden driver."
        )
    return varying, bool(guessed)


def _trajectories(
    tables: list[pd.DataFrame],
    stretches: list[Stretch],
    varying: list[str],
    network: Network,
    observed: Names | None,
    columns: ColumnMap | None,
    inputs: Names | None,
) -> Trajectories:
    if not any(table["time"].nunique() > 1 for table in tables):
        raise NeedsFitTest("no experiment follows a single species in time")
    long = pd.concat([table.assign(stretch=k) for k, table in enumerate(tables)], ignore_index=True)
    long["replicate"] = long.groupby(["stretch", "time", "species"]).cumcount() + 1
    wide = long.pivot(index=["stretch", "time", "replicate"], columns="species", values="value")
    stretch, time, replicate = (wide.index.get_level_values(level).to_numpy() for level in range(3))
    table = {"experiment": [stretches[k].label for k in stretch], "time": time}
    table |= {"replicate": replicate} if replicate.max() > 1 else {}
    table |= {species_header(name): wide[name].to_numpy() for name in long["species"].unique()}
    table |= {INPUT_PREFIX + name: [stretches[k].values[name] for k in stretch] for name in varying}
    return read_trajectories(
        pd.DataFrame(table),
        observed=observed,
        names=network.names,
        columns=columns,
        inputs=inputs,
        model_inputs=network.possible_inputs,
    )


def _switching_earliest(network: Network, stretches: list[Stretch], varying: list[str], data: Trajectories) -> Network:
    """Doubts about switches are read off one model, whose switches must so act as early as any course's."""
    duration = float(data.time.max())

    def calm(values: dict[str, float]) -> Floats:
        kinetics = dataclasses.replace(network.kinetics, initial=network.kinetics.initial | values)
        changed = dataclasses.replace(network, kinetics=kinetics)
        return np.array([undisturbed_until(changed, name, duration) for name in data.species])

    own = [name for name in varying if name in network.kinetics.initial]
    settings = [
        {},
        *(
            dict(zip(own, row, strict=True))
            for row in dict.fromkeys(tuple(each.values[name] for name in own) for each in stretches)
        ),
    ]
    times = np.array([calm(values) for values in settings])
    for values, row in zip(settings, times, strict=True):
        if (row <= times.min(axis=0)).all():
            return with_values_set(network, values)
    raise NeedsFitTest("its conditions switch different rate laws at different times")
