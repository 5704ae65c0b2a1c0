"""Tables as single readings for the fit test, in the model's units."""

import numpy as np
import pytest
from known_table import TIMES, VALUES, courses, opened, read, said, wide

from sbml_boundary.measurements.as_trajectories import as_trajectories
from sbml_boundary.measurements.loading import read_measurements
from sbml_boundary.network.loading.sources import load_network

LAWS = "model m; Ax -> Bx; k*u*Ax; Bx -> Cx; Bx; k = 1; u = 1; total := Ax + Bx; {} end"
MODEL = load_network(LAWS.format(""))
MICROMOLAR = load_network(LAWS.format("unit substance = 1e-6 mole; unit time_unit = 60 second;"))


def readings(content, network=MODEL, **options):
    return read_measurements(opened(content), network, **options)


def test_each_reading_keeps_its_time_error_bar_and_limit():
    data = readings("time,Ax,Ax_sd,total (a.u.)\n-5,1,0.1,\n0,2,,7\n0,3,0.3,<4\n9,<LOD,0.2,8\n")
    assert [(each.name, each.species, each.arbitrary) for each in data.observables] == [
        ("Ax", "Ax", False),
        ("total", None, True),
    ]
    assert data.observables[1].formula is MODEL.kinetics.assigned["total"]
    table = np.column_stack([data.observable, data.time, data.value, data.error, data.limit])
    nan = np.nan
    wanted = [
        [0, 0, 1, 0.1, nan],
        [0, 0, 2, nan, nan],
        [0, 0, 3, 0.3, nan],
        [1, 0, 7, nan, nan],
        [1, 9, 8, nan, nan],
        [1, 0, nan, nan, 4],
    ]
    np.testing.assert_array_equal(table, wanted)
    assert (
        data.experiments[0].periods[0].start == 0
        and readings("time,Ax\n5,1\n9,2\n").experiments[0].periods[0].start == 0
    )


@pytest.mark.parametrize("labels", [{"experiment": [0] * 4}, {}], ids=["one experiment", "replicates alone"])
@pytest.mark.parametrize("jitter", [0, 0.01])
def test_replicates_belong_to_their_experiment(labels, jitter):
    frame = wide(replicate=range(4), **labels)
    data = readings(frame.assign(time=frame["time"] + jitter * frame["replicate"]))
    assert len(data.experiments) == 1 and sorted(data.value) == sorted(VALUES.ravel())


def test_a_measured_input_runs_across_its_gaps_and_a_switched_one_steps():
    def course(cells):
        time, values = readings(wide(VALUES[:1]).assign(u=cells)).experiments[0].inputs["u"]
        return np.interp([0, 3, 4, 5.5, 30], time, values).tolist()

    assert course([0, 1, 2, None, 7, 10, 12, None]) == [0, 3, 4, 5.5, 12]
    assert course([0, 0, 0, 5, 5, 5, 0, 0]) == course([0, None, None, 5, None, None, 0, None]) == [0, 0, 5, 5, 0]


def test_stated_units_are_converted_to_the_models():
    content = "time (h),Ax (nM),Ax_sd,Bx_mM,Cx [ng/ml],total (nmol/ml)\n0,500,50,2,3,4\n1,<100,,3,4,5\n"
    data = readings(content, MICROMOLAR)
    np.testing.assert_allclose(data.value, [0.5, np.nan, 2000, 3000, 3, 4, 4, 5])
    np.testing.assert_allclose([data.error[0], data.limit[1], data.time[1]], [0.05, 0.1, 60])
    assert [each.arbitrary for each in data.observables] == [False, False, True, False]
    assert (data.observables[0].unit, data.time_unit) == ("μM", "min")
    assert as_trajectories(read(content, MICROMOLAR), MICROMOLAR.names).arbitrary == ("Cx",)


def test_a_concentration_has_an_unknown_scale_if_the_model_states_none():
    content = "time,Ax (nM),Bx,Cx (RFU)\n0,1,2,3\n1,2,3,4\n"
    assert read(content, MODEL).arbitrary == ("Ax", "Cx") and said(read(content, MODEL), "states no unit that nM")
    assert read(content).arbitrary == ("Cx",)


def test_means_carry_the_error_of_their_replicates():
    values = courses(3)
    data = as_trajectories(read(wide(values, experiment=["a"] * 3, replicate=[1, 2, 3])))
    assert data.time.tolist() == TIMES.tolist()
    np.testing.assert_allclose(data.errors, values.std(axis=0, ddof=1) / np.sqrt(3))


def test_the_stat5_blots(shared_data):
    folder = shared_data / "jakstat"
    data = read_measurements(folder / "measurements.csv", load_network(folder / "no_export.ant"))
    assert [(each.name, each.arbitrary) for each in data.observables] == [("pSTAT_cyt", True), ("STAT_cyt", True)]
    assert np.bincount(data.observable).tolist() == [15, 16] and not np.isnan(data.error).any()
    assert len(data.experiments[0].inputs["pEpoR"][0]) == 15
