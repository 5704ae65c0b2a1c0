"""Made-up time courses, ways to save them, and a check that they came back."""

import io

import numpy as np
import openpyxl
import pandas as pd

from sbml_boundary.measurements.as_trajectories import as_trajectories
from sbml_boundary.measurements.loading import read_tables
from sbml_boundary.simulation.conditions.courses import simulate_stages
from sbml_boundary.simulation.conditions.stages import stages_of
from sbml_boundary.workflow.materials import Materials

SPECIES = ["Ax", "Bx", "Cx"]
TIMES = np.array([0, 1, 2, 4, 7, 10, 15, 20])


def courses(runs=4, seed=0, noise=0.02, times=TIMES, species=3, digits=4):
    """(runs, times, species), each run from another start."""
    rng = np.random.default_rng(seed)
    start, end = rng.uniform(0.5, 3, (2, runs, 1, species))
    values = end + (start - end) * np.exp(-rng.uniform(0.1, 0.4, (runs, 1, species)) * np.array(times)[:, None])
    return (values * (1 + noise * rng.standard_normal(values.shape))).round(digits)


VALUES = courses()


def wide(values=VALUES, times=TIMES, **by_run):
    """Time and the species, and a column for each keyword with its entry for each run."""
    frame = pd.DataFrame(np.concatenate(values), columns=SPECIES[: values.shape[2]])
    frame.insert(0, "time", np.tile(times, len(values)))
    return frame.assign(**{name: np.repeat(entries, len(times)) for name, entries in by_run.items()})


def rows_of(frame):
    return [list(frame.columns), *frame.to_numpy(object).tolist()]


def text(rows, delimiter=","):
    return "".join(delimiter.join("" if cell is None else str(cell) for cell in row) + "\n" for row in rows)


def workbook(**sheets):
    """A sheet called 'old' is hidden."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(list(row))
        page.sheet_state = "hidden" if title == "old" else "visible"
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def opened(content):
    if isinstance(content, str | bytes):
        return io.BytesIO(content.encode() if isinstance(content, str) else content)
    return content


def read(content, network=None, **options):
    if "plate_map" in options:
        options["plate_map"] = opened(options["plate_map"])
    return read_tables(opened(content), network, **options)


def assert_runs(table, values=VALUES, times=TIMES, species=SPECIES):
    """Each run is an experiment, in whatever order."""
    data = as_trajectories(table)
    assert sorted(data.species) == sorted(species[: values.shape[2]])
    assert data.experiment_count == len(values)
    np.testing.assert_allclose(data.time, np.tile(times, len(values)), atol=1e-9)
    got = data.values[:, [data.species.index(name) for name in species[: values.shape[2]]]].reshape(values.shape)
    order, wanted = (np.argsort(np.nansum(each, axis=(1, 2))) for each in (got, values))
    np.testing.assert_allclose(got[order], values[wanted], rtol=1e-12)


def study_of(model, content, columns=None):
    return Materials.gather(model, None, opened(content), columns, None).as_readings()


def assert_follows(study):
    """The model, run as each experiment says, gives the readings."""
    kinetics, data = study.model.kinetics, study.readings
    for number, experiment in enumerate(data.experiments):
        rows = np.flatnonzero(data.experiment == number)
        stages = stages_of(kinetics, experiment, {}, ())
        parts = simulate_stages(kinetics, stages, {}, experiment.inputs, data.time[rows])
        time, state = np.concatenate([each.time for each in parts]), np.concatenate([each.state for each in parts])
        for row in rows:
            step = np.searchsorted(time, data.time[row], side="right") - 1
            [modelled] = kinetics.program([data.observables[data.observable[row]].formula])(*state[step], time[step])
            np.testing.assert_allclose(modelled, data.value[row], rtol=1e-3, atol=1e-6, err_msg=f"at {time[step]}")


def said(table, words):
    return any(words in note for note in table.notes)


def ignored(table):
    return {column.header: column.detail for column in table.columns if column.use == "ignored"}
