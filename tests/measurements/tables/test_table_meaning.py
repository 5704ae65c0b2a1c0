"""Conditions are never averaged, and only species are taken for species."""

import numpy as np
import pandas as pd
import pytest
from known_table import SPECIES, TIMES, VALUES, assert_runs, courses, ignored, read, rows_of, said, text, wide, workbook

from sbml_boundary.errors import InputError
from sbml_boundary.measurements.as_trajectories import as_trajectories
from sbml_boundary.network.loading.sources import load_network

MODEL = load_network("model m; Ax -> Bx; k*Ax; Bx -> Cx; Bx; k = 1; end")
LABELLED = wide(experiment=list("abcd"))
FACTORS = {
    "dose beside treatment": {"Treatment": ["EGF", "EGF", "HGF", "HGF"], "dose": [0, 10, 0, 10]},
    "ligand beside treatment": {"Treatment": ["mock", "mock", "drug", "drug"], "EGF": [0.5, 10, 0.5, 10]},
    "cell line beside treatment": {"condition": ["EGF", "EGF", "HGF", "HGF"], "line": ["HeLa", "MCF7"] * 2},
    "two unknown columns": {"strain": ["wt", "wt", "ko", "ko"], "medium": ["LB", "M9"] * 2},
    "three, not all combined": {"a": list("xxxy"), "b": list("uuvv"), "IPTG": [0, 0.1, 0, 0]},
    "doses with units": {"run": [1] * 4, "EGF": ["0 nM", "1 nM", "10 nM", "1 uM"]},
    "numbers among words": {"exp": [1] * 4, "added": ["nothing", "5", "10", "20"]},
    "an empty level": {"exp": [1] * 4, "inhibitor": [None, "U0126", "PD", "LY"]},
    "numbered under another name": {"nExpID": [1, 2, 3, 4]},
    "numbered with gaps": {"replicate": [1] * 4, "id": [3, 7, 8, 12]},
    "temperatures": {"run": [1] * 4, "Temperature": [25, 30, 37, 42]},
    "days": {"condition": ["x"] * 4, "Day": [1, 2, 3, 4]},
    "COPASI's starts": {"[Ax]_0": VALUES[:, 0, 0]},
}


@pytest.mark.parametrize("model", [None, MODEL], ids=["alone", "with model"])
@pytest.mark.parametrize("factors", FACTORS)
def test_rows_that_differ_in_any_factor_stay_apart(factors, model):
    frame = wide(**FACTORS[factors])
    long = frame.melt(["time", *FACTORS[factors]], var_name="species")
    for form in (frame, long):
        for rows in (form, form.sort_values("time", kind="stable"), form.sample(frac=1, random_state=0)):
            assert_runs(read(rows.to_csv(index=False), model))


@pytest.mark.parametrize(("column", "slip"), [("Treatment", "egf"), ("line", "ＨｅＬａ"), ("species", "Ax.")])
def test_a_slip_in_one_label_makes_no_new_experiment_or_species(column, slip):
    labels = {"Treatment": ["EGF", "EGF", "HGF", "HGF"], "line": ["HeLa", "MCF7"] * 2}
    long = wide(**labels).melt(["time", *labels], var_name="species")
    long.loc[0, column] = slip
    assert_runs(table := read(long))
    assert said(table, f"Read the labels '{slip}' as")
    assert_runs(read(wide(experiment=["a", "A", "b", "c"])))


def test_replicates_within_conditions_are_still_replicates():
    frame = wide(courses(8), condition=["EGF"] * 4 + ["HGF"] * 4, line=["HeLa", "HeLa", "MCF7", "MCF7"] * 2)
    for form in (frame, frame.assign(replicate=np.repeat([1, 2] * 4, len(TIMES))).sample(frac=1, random_state=0)):
        table = read(form)
        assert len(table.labels) == 4 and table.replicate.max() == 1


def test_conditions_sampled_at_different_times_are_not_interleaved():
    frame = wide(condition=["EGF"] * 4, line=list("abcd"))
    table = read(frame.assign(time=frame["time"] + np.repeat([0, 0.1, 0.2, 0.3], len(TIMES))))
    assert table.labels == ("EGF a", "EGF b", "EGF c", "EGF d")


def test_data2dynamics():
    course = wide(VALUES[:1], input_epo=[5]).assign(Ax_std=0.1)
    response = pd.DataFrame({"time": 10, "Ax": [0.31, 0.92, 1.73], "input_epo": [0, 0.5, 50]})
    table = read(pd.concat([course, response]).to_csv(index=False, na_rep="NaN"))
    assert table.names == tuple(SPECIES) and list(table.errors) == ["Ax"]
    assert np.bincount(table.experiment).tolist() == [8, 1, 1, 1]
    assert table.inputs["input_epo"].tolist() == [5] * 8 + [0, 0.5, 50]


@pytest.mark.parametrize("name", ["file", "sample"])
def test_rows_that_differ_in_an_unknown_way_are_refused(name):
    frame = wide(VALUES[:2], experiment=["a", "a"])
    frame[name] = [f"{strain}_{time}min" for strain in ("wt", "ko") for time in TIMES]
    with pytest.raises(InputError, match=f"'ko_0min' here, and 'wt_0min' .* --columns '{name}=experiment'"):
        read(frame)
    assert read(frame, columns=f"{name}=ignore").replicate.max() == 1
    assert read(frame.assign(**{name: [f"S{k:03}" for k in range(16)]})).replicate.max() == 1


def test_a_species_of_few_molecules_is_no_factor():
    rng = np.random.default_rng(0)
    for runs in (2, 3, 10, 100):
        frame = wide(courses(runs), condition=["x"] * runs)
        frame["Bx"], frame["Cx"] = rng.integers(0, 2, len(frame)), rng.poisson(0.4, len(frame))
        for form in (frame, frame.drop(columns="condition"), frame.sort_values("time", kind="stable")):
            assert read(form).names == tuple(SPECIES)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Cycle Nr.", np.tile(np.arange(1, 9), 4)),
        ("X", np.arange(1, 33)),
        ("Messung", np.arange(32)),
        ("frame", np.tile(np.arange(8), 4)),
        *((name, 37 + np.sin(np.arange(32)).round(1)) for name in ("Temp. [°C]", "T° 600", "temperature", "T (℃)")),
        ("pH", np.full(32, 7.4)),
        ("Dx", np.full(32, np.nan)),
        ("Dx", np.full(32, "<LOD")),
        ("Time (h)", np.tile(TIMES, 4) / 60),
    ],
)
def test_what_is_no_species_is_ignored_with_a_reason(header, cells):
    frame = LABELLED.rename(columns={"time": "time (min)"}).assign(**{header: cells})
    table = read(frame.to_csv(index=False))
    assert_runs(table)
    assert ignored(table)[header] and not table.inputs


def test_brackets_the_model_and_observed_make_a_species_of_anything():
    frame = LABELLED.assign(Temp=np.repeat([1.0, 2, 5, 7], len(TIMES)))
    assert "Temp" in read(frame.rename(columns={"Temp": "[Temp]"})).names
    assert "Temp" in read(frame, observed="Ax,Temp").names
    assert "Temp" in read(frame.assign(Temp=frame["Bx"]), load_network("model m; Ax -> Temp; Ax; end")).names


@pytest.mark.parametrize(
    "names",
    [
        ["S", "E", "SE"],
        ["RNA", "RNAse", "N"],
        ["STAT", "STAT_n", "A_var"],
        ["P1", "P2", "X"],
        ["Set1", "Set2", "Set3"],
        ["p53_wt", "p53_ko", "Mdm2"],
    ],
)
def test_species_with_suggestive_names_stay_species(names):
    assert_runs(read(wide().set_axis(["time", *names], axis=1)), species=names)


def test_a_species_that_a_simulation_left_constant_stays_a_species():
    assert "E" in read(wide(experiment=list("abcd"), E=np.random.default_rng(0).random(4))).names


@pytest.mark.parametrize("model", [None, MODEL], ids=["alone", "with model"])
def test_a_dose_that_is_constant_in_each_table_is_an_input(model):
    frames = [wide(VALUES[[k]], EGF=[dose]) for k, dose in enumerate([0, 0.1, 1, 10])]
    for source in (frames, workbook(**{f"e{k}": rows_of(frame) for k, frame in enumerate(frames)})):
        table = read(source, model)
        assert_runs(table)
        assert table.inputs["EGF"][::8].tolist() == [0, 0.1, 1, 10]


def test_doses_with_their_units_are_inputs():
    table = read(wide(**FACTORS["doses with units"]))
    assert table.inputs["EGF"][::8].tolist() == [0, 1, 10, 1000] and table.units == {"EGF": "nM"}


def test_a_switched_stimulus_is_an_input():
    table = read(LABELLED.assign(stimulus=np.tile(TIMES >= 4, 4) * 2.5))
    assert table.names == tuple(SPECIES) and list(table.inputs) == ["stimulus"]


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        *((name, 1) for name in ("Ax_sd", "Axsd", "AxSD", "sdAx", "sd_Ax", "Ax.std", "Ax (SD)", "AxErr", "SD(Ax)")),
        *((name, 1) for name in ("Ax SEM", "Axsem", "AxSE", "Axse", "Ax_stderr", "ax_sigma", "Ax ±")),
        ("Ax_ci95", 1 / 1.959964),
        ("Ax_cv", VALUES[..., 0].ravel()),
        ("Ax CV%", VALUES[..., 0].ravel() / 100),
    ],
)
def test_error_bars_in_any_spelling(header, factor):
    bars = np.linspace(0.1, 0.2, 32)
    table = read(LABELLED.assign(**{header: bars}))
    assert_runs(table)
    np.testing.assert_allclose(table.errors["Ax"], bars * factor)


def test_the_spread_of_n_readings_becomes_that_of_their_mean():
    summary = LABELLED.rename(columns={"Ax": "Ax_mean"}).assign(Ax_sd=0.3, Ax_n=9)
    long = LABELLED.melt(["experiment", "time"], value_name="mean").assign(sd=0.3, n=9)
    rows = [["time", *(cell for name in SPECIES for cell in (name, None, None))], [None, *["Mean", "SD", "N"] * 3]]
    rows += [[t, *(cell for value in row for cell in (value, 0.3, 9))] for t, row in zip(TIMES, VALUES[0], strict=True)]
    for source in (summary, long, text(rows), text(rows[:1] + rows[2:])):
        table = read(source)
        assert table.names == tuple(SPECIES)
        np.testing.assert_allclose(table.errors["Ax"], 0.1)


def test_readings_out_of_range_are_gaps_and_keep_their_limit():
    marks = ["<LOD", "< 0.05", "BLQ", "≤0,5", "<LOQ (0.2)", "OVRFLW", "OVER", ">3.5"]
    table = read(
        text([["time", "A", "B"], *([k, mark, k * k + 0.5] for k, mark in enumerate(marks)), [9, 1, 2]], "\t").replace(
            "0,5", "0.5"
        )
    )
    assert np.isnan(table.values[:8, 0]).all()
    np.testing.assert_array_equal(table.limits["A"][:6], [np.nan, 0.05, np.nan, 0.5, 0.2, np.nan])
    assert said(table, "below the instrument's range are gaps: 5") and said(table, "above the instrument's range")
    assert read("time;A\n0;<0,05\n1;0,7\n").limits["A"][0] == 0.05


@pytest.mark.parametrize(
    "header", ["Ｔｉｍｅ（ｍｉｎ）", "TİME (MİN)".replace("MİN", "MIN"), "time\u00a0(min)", "時間 (min)", "𝑡 (min)"]
)
def test_headers_in_any_unicode_spelling(header):
    model = load_network('model m; A -> B; A; A is "NF-κB"; B is "Ca2+"; C -> ; C; C is "é"; end')
    table = read(f"{header},NF‑κB (µM),Ca²⁺ [μM],e\u0301\n0,1,2,3\n1,2,3,4\n", model)
    assert (table.names, table.time_unit) == (("A", "B", "C"), "min")


def test_copasi_values_are_read_unless_they_follow_from_the_species():
    frame = LABELLED.rename(columns={"Ax": "[Ax]", "Bx": "[Bx]", "Cx": "Values[Cx]"})
    frame = frame.assign(**{"Values[total]": frame["[Ax]"] + 2 * frame["[Bx]"], "Values[k]": 0.3})
    table = read(frame.assign(**{"Values[dose]": np.repeat([0, 1, 5, 25], 8)}))
    assert_runs(table)
    assert list(table.inputs) == ["dose"] and set(ignored(table)) == {"Values[total]", "Values[k]"}


def test_a_refusal_lists_every_problem_and_blames_the_odd_cell():
    first = [["Time", "A", "B"], ["0:00:00", 1, "x"], ["0:01:00", "oops", 2], ["0:O2:00", 3, 2], ["0:03:00", 3, 2]]
    with pytest.raises(InputError) as refusal:
        read(workbook(one=first, two=[["time", "A"], [0, 1], [1, "#DIV/0!"]]))
    assert [line.partition(": ")[0].removeprefix("The table, ") for line in str(refusal.value).splitlines()] == [
        "sheet 'one', row 4, column 1 ('Time')",
        "sheet 'one', row 3, column 2 ('A')",
        "sheet 'one', row 2, column 3 ('B')",
        "sheet 'two', row 3, column 2 ('A')",
    ]


def test_a_lone_petab_table_points_to_its_problem():
    table = read("observableId\tsimulationConditionId\ttime\tmeasurement\nA\tc\t0\t1\nA\tc\t1\t2\n")
    assert as_trajectories(table).species == ("A",) and said(table, "YAML")
