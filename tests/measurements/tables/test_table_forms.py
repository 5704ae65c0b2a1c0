"""Every way of keeping the same measurements gives the same numbers."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest
from known_table import rows_of, said, workbook

from sbml_boundary.measurements.loading import read_trajectories
from sbml_boundary.measurements.tables.formats import delimited
from sbml_boundary.measurements.tables.writing import write_table
from sbml_boundary.measurements.trajectories import Trajectories

TIME = [0.0, 0.5, 1.0, 2.0] * 2
VALUES = np.array([[1.25, 1200.5], [1.5, 1100], [1.75, 990], [2.125, 950], [3, 40], [2.5, 45], [2.25, 48], [2.2, 49.5]])
CLEAN = pd.DataFrame({"experiment": list("aaaabbbb"), "time": TIME, "RP": VALUES[:, 0], "Grb": VALUES[:, 1]})
LONG = CLEAN.melt(["experiment", "time"], var_name="species")
TEXT = CLEAN.to_csv(index=False)
UNLABELLED = CLEAN.drop(columns="experiment")
HALVES = [UNLABELLED[:4], UNLABELLED[4:]]
MODEL = {"RP": "phospho-receptor", "Grb": "Grb2", "SOS": "SOS"}


def read(content, **options):
    if isinstance(content, str | bytes):
        content = io.BytesIO(content.encode() if isinstance(content, str) else content)
    return read_trajectories(content, **options)


def assert_clean(data):
    assert data.species == ("RP", "Grb")
    assert list(data.offsets) == [0, 4, 8]
    np.testing.assert_array_equal(data.time, TIME)
    np.testing.assert_array_equal(data.values, VALUES)


def headed(header):
    return header + "\n" + TEXT.partition("\n")[2]


GERMAN = CLEAN.to_csv(index=False, sep=";", decimal=",")
MICRO = headed("experiment,time,RP [µM],Grb (µM)")
FORMS = {
    "frame": CLEAN,
    "csv": TEXT,
    "tsv": TEXT.replace(",", "\t"),
    "spaces": "# " + TEXT.replace(",", "   "),
    "padded": TEXT.replace(",", " , "),
    "quoted": CLEAN.to_csv(index=False, quoting=1),
    "windows lines": TEXT.replace("\n", "\r\n"),
    "old mac lines": TEXT.replace("\n", "\r"),
    **{name: MICRO.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "decimal commas": GERMAN,
    "quoted decimal commas": CLEAN.to_csv(index=False, decimal=","),
    "thousands points": GERMAN.replace("1200,5", "1.200,5").replace("1100,0", "1.100"),
    "thousands commas": TEXT.replace("1200.5", '"1,200.5"').replace("1100.0", '"1,100"'),
    "separator line": "sep=;\n" + GERMAN,
    "titles": 'EGF, time course\nTime,10:42:07\n\n"Plate 3; 37 °C"\n' + TEXT,
    "empty rows": TEXT.replace("\n", "\n\n,,,\n"),
    "comments and footer": TEXT.replace("b,0.0", "# second day\nb,0.0") + "\nExported by the reader\n",
    "concatenated": CLEAN[:4].to_csv(index=False) + CLEAN[4:].to_csv(index=False),
    "row of units": headed("experiment,time,RP,Grb\n,min,nM,nM"),
    "row numbers": CLEAN.to_csv(),
    "remarks": CLEAN.assign(Notes=["pipette 2", 5] + [""] * 6, RP_sd=0.1, cells="HeLa").to_csv(index=False),
    "unsorted": CLEAN.iloc[[2, 7, 0, 5, 4, 1, 3, 6]],
    "label written once": CLEAN.assign(experiment=["a", "", "", "", "b", "", "", ""]).to_csv(index=False),
    "label mistyped": TEXT.replace("a,0.5", "A.,0.5"),
    "two label columns": UNLABELLED.assign(Condition="EGF", Run=[1] * 4 + [2] * 4),
    "sample numbers": UNLABELLED.assign(Sample=range(8)),
    "words tell runs apart": UNLABELLED.assign(strain=["wt"] * 4 + ["ko"] * 4).sort_values("time", kind="stable"),
    "replicates alone": UNLABELLED.assign(replicate=[1] * 4 + [2] * 4),
    "time starts again": UNLABELLED,
    "time runs backwards": pd.concat([half[::-1] for half in HALVES]),
    "copasi": "# Time\t[RP]\t[Grb]\tValues[k]\t(R1).Flux\t\n"
    + "\n".join(half.assign(k=1, f=2, end="").to_csv(sep="\t", header=False, index=False) for half in HALVES),
    "upper case": headed("EXPERIMENT,TIME (MIN),RP [NM],Grb"),
    "other words": headed("Exp. No.,t/min,[RP] (nM),Grb (a.u.)"),
    "times with units": CLEAN.assign(time=[0, "0.5 min", "60 s", "2min"] * 2),
    "long": LONG,
    "long, other words": LONG.set_axis(["Run", "Time_h", "Analyte", "Concentration (nM)"], axis=1).to_csv(index=False),
    "long, time starts again": LONG.drop(columns="experiment"),
    "list": HALVES,
    "dict": {"a": HALVES[0], "b": HALVES[1]},
    "dict of columns": CLEAN.to_dict("list"),
    "time in the index": [half.set_index("time") for half in HALVES],
    "both in the index": CLEAN.set_index(["experiment", "time"]),
    "records": CLEAN.to_records(index=False),
    "columns differ between tables": [HALVES[0], HALVES[1][["Grb", "time", "RP"]].rename(columns=str.upper)],
    "a table for each species": [CLEAN.drop(columns="Grb"), CLEAN.drop(columns="RP")],
    "xlsx": workbook(data=[["EGF pulse"], [], *rows_of(CLEAN)]),
    "xlsx, numbers as text": workbook(data=[line.split(";") for line in GERMAN.splitlines()]),
    "xlsx, a sheet each": workbook(
        about=[["Read me"]], a=rows_of(HALVES[0]), old=rows_of(CLEAN), b=[[None, *row] for row in rows_of(HALVES[1])]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_numbers(form):
    assert_clean(read(FORMS[form]))


@pytest.mark.parametrize("form", [name for name, content in FORMS.items() if isinstance(content, str)])
def test_large_files_take_another_way_to_the_same_numbers(form, monkeypatch):
    monkeypatch.setattr(delimited, "_SMALL_BYTES", 0)
    assert_clean(read(FORMS[form]))


def test_files_are_experiments_named_after_them(tmp_path):
    paths = [tmp_path / "low.csv", tmp_path / "high.txt"]
    for half, path in zip(HALVES, paths, strict=True):
        half.to_csv(path, index=False)
    data = read_trajectories(paths)
    assert_clean(data)
    assert data.labels == ("low", "high")


def test_equal_labels_in_two_tables_stay_apart():
    assert read([CLEAN, CLEAN.assign(RP=1.0)]).labels == ("1 a", "1 b", "2 a", "2 b")


def test_labels_are_text_even_if_they_look_like_numbers_or_gaps():
    assert read(TEXT.replace("a,", "1.1,").replace("b,", "1.10,").replace("Gr1.10", "Grb")).labels == ("1.1", "1.10")
    assert read(LONG.replace({"RP": "Na", "Grb": "ND"}).to_csv(index=False)).species == ("Na", "ND")


def test_arrays_take_their_names_from_observed():
    stack = np.array([half.to_numpy() for half in HALVES])
    for arrays in (stack, list(stack), np.vstack(stack), np.vstack(stack).tolist()):
        assert_clean(read_trajectories(arrays, observed=["RP", "Grb"]))
    assert read_trajectories(stack).species == ("x1", "x2")


def test_roadrunner_results():
    import antimony
    import roadrunner

    antimony.loadAntimonyString("model decay; A -> B; 2*A; A = 1; end")
    runner = roadrunner.RoadRunner(antimony.getSBMLString("decay"))
    data = read_trajectories([runner.simulate(0, 1, 5), runner.simulate(1, 2, 3)])
    assert (data.species, list(data.offsets)) == (("A", "B"), [0, 5, 8])
    np.testing.assert_allclose(data.values[:, 0], np.exp(-2 * data.time), rtol=1e-3)


def test_columns_match_ids_names_and_a_mapping():
    assert_clean(read(headed("experiment,time,rp_nM,GRB2 [nM]"), names=MODEL))
    data = read(
        headed("Lauf,Dauer (min),pY1068 [nM],Grb"), names=MODEL, columns="Lauf=experiment,Dauer (min)=time,pY1068=RP"
    )
    assert_clean(data)
    assert said(data, "pY1068 [nM] as RP")


def test_columns_outside_the_model_are_reported():
    data = read(CLEAN.assign(Erk=VALUES[:, 0], SOS1=VALUES[:, 1]), names=MODEL)
    assert_clean(data)
    assert said(data, "Columns ignored: Erk, SOS1") and said(data, "Did you mean SOS?")


def test_observed_picks_and_orders():
    data = read(CLEAN.assign(broken="x"), observed="grb,RP")
    assert data.species == ("grb", "RP")
    np.testing.assert_array_equal(data.values, VALUES[:, ::-1])


def test_time_is_converted_where_both_sides_state_a_unit():
    minutes = headed("experiment,time (min),RP,Grb")
    data = read(minutes, names=MODEL, time_unit_seconds=1.0)
    np.testing.assert_array_equal(data.time, 60 * np.array(TIME))
    assert said(data, "from min to s")
    assert said(read(minutes, names=MODEL), "may differ")
    assert said(read(TEXT, names=MODEL, time_unit_seconds=60.0), "taken to be min")
    mapped = read(headed("experiment,x,RP,Grb"), names=MODEL, time_unit_seconds=60.0, columns={"x": "time (h)"})
    np.testing.assert_array_equal(mapped.time, 60 * np.array(TIME))


def test_tables_in_different_units_are_brought_to_the_first():
    first = HALVES[0].set_axis(["time (min)", "RP (nM)", "Grb"], axis=1)
    second = (HALVES[1] * [60, 1e-3, 1]).set_axis(["time (s)", "RP (uM)", "Grb"], axis=1)
    data = read([first, second])
    np.testing.assert_allclose(data.time, TIME)
    np.testing.assert_allclose(data.values, VALUES)


def test_plate_reader_clock_times():
    clock = [datetime.time(0, 0), datetime.time(0, 5, 30), datetime.time(1, 0)]
    for source in (workbook(a=[["Time", "A"], *([t, 1] for t in clock)]), "Time,A\n0:00:00,1\n0:05:30,2\n1:00:00,3"):
        assert list(read(source).time) == [0, 330, 3600]


@pytest.mark.parametrize("mark", ["", "NA", "n.d.", "N.D.", "NaN", "#N/A", "-", " n/a ", "Missing"])
def test_missing_values_stay_gaps(mark):
    data = read(TEXT.replace("1.75", mark))
    assert np.argwhere(np.isnan(data.values)).tolist() == [[2, 0]]
    assert said(data, "1 of 16 values are missing")


@pytest.mark.parametrize(
    "table",
    [
        "time,A\n0,1\n0,3\n1,4\n1,\n",
        "time,A rep1,A rep2\n0,1,3\n1,4,\n",
        "experiment,replicate,time,A\nx,1,0,1\nx,1,1,4\nx,2,0,3\nx,2,1,NA\n",
        "time,species,value\n0,A,1\n0,A,3\n1,A,4\n",
    ],
)
def test_replicates_are_averaged_and_reported(table):
    data = read(table)
    assert data.values.tolist() == [[2], [4]]
    assert said(data, "Averaged replicates")


def test_species_measured_at_different_times():
    data = read("time,species,value\n0,A,1\n2,A,-0.01\n1,B,5\n2,B,6\n")
    np.testing.assert_array_equal(data.values, [[1, np.nan], [np.nan, 5], [-0.01, 6]])
    assert said(data, "Negative readings of A were kept")


def test_one_experiment_in_disorder_is_sorted():
    data = read("time,A\n4,4\n0,0\n3,3\n1,1\n2,2\n5,5\n")
    assert data.experiment_count == 1 and list(data.time) == list(data.values[:, 0]) == [0, 1, 2, 3, 4, 5]


def test_dropped_rows_are_reported():
    data = read(TEXT + "b,,1,1\nb,9,,\nc,0,1,1\n")
    assert_clean(data)
    assert said(data, "without a time: 10") and said(data, "no species was measured") and said(data, "points: c")


def test_known_inputs():
    dose = [1.0] * 4 + [5.0] * 4
    by_time = UNLABELLED.assign(dose=dose).sort_values("time", kind="stable")
    for data in (
        read(CLEAN.assign(dose=dose), inputs="Dose"),
        read(CLEAN.assign(**{"input:dose": [1, None, None, None, 5, None, None, None]})),
        read(CLEAN.assign(DOSE=dose), names=MODEL, model_inputs=["dose"]),
        read(LONG.assign(dose=dose * 2), inputs=["dose"]),
        read(by_time, inputs=["dose"]),
    ):
        assert_clean(data)
        assert list(data.inputs) == ["dose"] and list(data.inputs["dose"]) == dose
    assert said(read(CLEAN.assign(dose=dose)), "taken as a known input")


@pytest.mark.parametrize("name", ["table.csv", "table.tsv"])
def test_written_table_reads_back_exactly(tmp_path, name):
    rng = np.random.default_rng(0)
    species = ("time", "Rep", "T", "value", "A", "a", "A_sd", "B_rep1", "hours", "species", "=1+1", 'x, "y"')
    values = rng.lognormal(0, 30, (60, len(species)))
    values[rng.random(values.shape) < 0.1] = np.nan
    labels = ("=cmd()", "NA", 'a,"b')
    data = Trajectories(
        species, np.sort(rng.random(60)), values, np.array([0, 7, 30, 60]), labels, {"u": rng.random(60)}
    )
    write_table(data, tmp_path / name)
    assert "\n=" not in (tmp_path / name).read_text()
    for again in (read_trajectories(tmp_path / name), read_trajectories(data.to_frame())):
        pd.testing.assert_frame_equal(again.to_frame(), data.to_frame(), check_exact=True)


def test_random_ragged_tables_survive_shuffling_and_melting():
    rng = np.random.default_rng(1)
    for _ in range(15):
        sizes = rng.integers(2, 9, rng.integers(1, 5))
        times = np.concatenate([np.sort(rng.random(size)) for size in sizes])
        frame = pd.DataFrame({"experiment": np.repeat(np.arange(len(sizes)), sizes).astype(str), "time": times})
        frame[["A", "B"]] = rng.normal(size=(len(frame), 2))
        for form in (frame, frame.melt(["experiment", "time"])):
            text = form.sample(frac=1, random_state=rng).to_csv(index=False, sep=";", decimal=",")
            again = read(text).to_frame().sort_values(["experiment", "time"], ignore_index=True)
            pd.testing.assert_frame_equal(again[frame.columns], frame, check_exact=True, check_dtype=False)


def test_text_far_down_a_long_file_is_still_understood(monkeypatch):
    monkeypatch.setattr(delimited, "_SMALL_BYTES", 0)
    rows = 300_000  # more than one of pandas' chunks
    data = read("time,A\n" + "".join(f"{k},0.5\n" for k in range(rows)) + f"{rows},N.d.\n{rows + 1},−2\n")
    assert len(data.time) == rows + 1 and data.values[-1, 0] == -2 and data.values[0, 0] == 0.5
