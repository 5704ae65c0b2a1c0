"""The layouts that programs and laboratories write give the same runs."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from known_table import SPECIES, TIMES, VALUES, assert_runs, courses, read, rows_of, text, wide, workbook

from sbml_boundary.errors import InputError
from sbml_boundary.measurements.as_measurements import as_measurements
from sbml_boundary.measurements.tables.formats import delimited
from sbml_boundary.network.loading.sources import load_network

MODEL = load_network("model m; Ax -> Bx; k*Ax; Bx -> Cx; Bx; k = 1; end")
RUNS = ["e1", "e2", "e3", "e4"]
BY_SPECIES = [[t, *VALUES[:, k].T.ravel()] for k, t in enumerate(TIMES)]  # Ax of each run, then Bx, ...
BY_RUN = [[t, *VALUES[:, k].ravel()] for k, t in enumerate(TIMES)]
ACROSS = [[run, name, *VALUES[r, :, s]] for r, run in enumerate(RUNS) for s, name in enumerate(SPECIES)]
BLOCKS = [rows_of(wide(VALUES[[r]])) for r in range(4)]


def spanning(names, width):
    return [cell for name in names for cell in (name, *[None] * (width - 1))]


def beside(blocks, gap=1):
    return [[cell for row in rows for cell in (*row, *[None] * gap)] for rows in zip(*blocks, strict=True)]


def of_species(s, headers):
    return [["time", *headers], *([t, *VALUES[:, k, s]] for k, t in enumerate(TIMES))]


def per_species(headers):
    return {name: of_species(s, headers) for s, name in enumerate(SPECIES)}


def suffixed(pattern, runs=(1, 2, 3, 4)):
    return [["time", *(pattern.format(name, run) for name in SPECIES for run in runs)], *BY_SPECIES]


def midas(times, treatments=("TR:EGF", "TR:MEKi")):
    rows = [["ID:type", "TR:HepG2:CellLine", *treatments, *times, *(f"DV:{name}" for name in SPECIES)]]
    rows += [["x", 1, r % 2, r // 2, *[t] * len(times), *VALUES[r, k]] for k, t in enumerate(TIMES) for r in range(4)]
    return rows


PAGES = {
    "prism": [["Time", *spanning(SPECIES, 4)], *BY_SPECIES],
    "prism, titles repeated": [["Time", *np.repeat(SPECIES, 4)], *BY_SPECIES],
    "prism, Y1 below": [
        ["Time", *spanning(SPECIES, 4)],
        ["X", *(f"{c}:Y{k}" for c in "ABC" for k in "1234")],
        *BY_SPECIES,
    ],
    "numbers below": [["Time", *spanning(SPECIES, 4)], [None, *[1, 2, 3, 4] * 3], *BY_SPECIES],
    "species above runs": [[None, *spanning(SPECIES, 4)], ["time", *["ctrl", "EGF", "HGF", "both"] * 3], *BY_SPECIES],
    "runs above species": [[None, *spanning(["EGF", "HGF", "IGF", "NGF"], 3)], ["time", *SPECIES * 4], *BY_RUN],
    "runs and time above": [["time", *spanning(["ctrl", "EGF", "HGF", "IGF"], 3)], [None, *SPECIES * 4], *BY_RUN],
    "species repeated": [["time", *SPECIES * 4], *BY_RUN],
    "run after the name": suffixed("{}_run{}"),
    "run before the name": suffixed("{1} {0}", ["Exp 1", "Exp 2", "Exp 3", "Exp 4"]),
    "condition after the name": suffixed("{}_{}", ["ctrl", "EGF", "HGF", "IGF"]),
    "dose after the name": suffixed("{} {} nM"),
    "side by side": beside(BLOCKS),
    "side by side, numbered by pandas": beside(
        [[[name + f".{k}" * bool(k) for name in rows[0]], *rows[1:]] for k, rows in enumerate(BLOCKS)]
    ),
    "side by side, named": beside(
        [[[f"{run}_{name}" for name in rows[0]], *rows[1:]] for run, rows in zip(RUNS, BLOCKS, strict=True)], 0
    ),
    "a time for each species": beside(
        [[[f"time_{name}", name], *wide()[["time", name]].to_numpy().tolist()] for name in SPECIES], 0
    ),
    "padded with zeros": [*rows_of(wide()), *[[0, 0, 0, 0]] * 3],
    "side by side, no gap": beside(BLOCKS, 0),
    "side by side, titled": beside([[[run, None, None, None], *rows] for run, rows in zip(RUNS, BLOCKS, strict=True)]),
    "side by side, labelled": beside(
        [[["run", *rows[0]], *([run, *row] for row in rows[1:])] for run, rows in zip(RUNS, BLOCKS, strict=True)]
    ),
    "side by side, by species": beside(
        [[[name, *[None] * 4], *rows] for name, rows in per_species([f"Run {k}" for k in "1234"]).items()]
    ),
    "below, titled": [row for run, rows in zip(RUNS, BLOCKS, strict=True) for row in ([run], *rows, [])],
    "below, by species": [
        row for name, rows in per_species([f"Run {k}" for k in "1234"]).items() for row in ([name], *rows, [])
    ],
    "below, columns swapped": BLOCKS[0] + [[row[0], *row[:0:-1]] for row in rows_of(wide(VALUES[1:]))],
    "summary underneath": [*rows_of(wide()), [], ["Mean", 1, 2, 3], ["SD", 0.1, 0.2, 0.3]],
    "results underneath": [*rows_of(wide()), [], ["Results"], ["Conc", "Rate"], [1, 0.5], [2, 0.7]],
    "results with times": [*rows_of(wide()), [], ["Well", "Lag time (min)", "Max V"], ["a", 3, 0.5], ["b", 4, 0.7]],
    "results with other times": [*rows_of(wide()), [], ["Results"], ["time", "peak"], [3, 0.5], [4, 0.7]],
    "species down, runs across": [
        ["protein", "time", "rep1", "rep2", "rep3", "rep4"],
        *([name, *row] for name, rows in per_species(RUNS).items() for row in rows[1:]),
    ],
    "across": [["experiment", "species", *TIMES], *ACROSS],
    "across, with units": [["Title"], ["condition", "readout", *(f"{t} min" for t in TIMES)], *ACROSS],
    "across, from R": [["run", "gene", *(f"X{t}" for t in TIMES)], *ACROSS],
    "across, label once": [
        ["run", "species", *TIMES],
        *([row[0] if row[1] == "Ax" else None, *row[1:]] for row in ACROSS),
    ],
    "across, doses": [["dose", "species", *TIMES], *([5 * int(row[0][1]), *row[1:]] for row in ACROSS)],
    "across, blocks": [
        row for run, rows in zip(RUNS, BLOCKS, strict=True) for row in ([run], *zip(*rows, strict=True), [])
    ],
    "transposed": list(zip(*rows_of(wide(experiment=RUNS)[["experiment", "time", *SPECIES]]), strict=True)),
    "midas": midas([f"DA:{name}" for name in SPECIES]),
    "midas, one time": midas(["DA:ALL"], ["TR:EGF:Stimuli", "TR:MEK:Inhibitors"]),
}


@pytest.mark.parametrize("page", PAGES)
def test_layout_gives_the_runs(page):
    assert_runs(read(text(PAGES[page])))
    assert_runs(read(text(PAGES[page], "\t"), MODEL))
    assert_runs(read(workbook(data=PAGES[page])))


@pytest.mark.parametrize(
    "headers", [[f"Run {k}" for k in "1234"], ["rep1", "rep2", "rep3", "rep4"], ["0 nM", "1 nM", "5 nM", "9 nM"]]
)
def test_a_sheet_or_file_for_each_species(headers, tmp_path):
    assert_runs(read(workbook(**per_species(headers))))
    for name, rows in per_species(headers).items():
        (tmp_path / f"{name}.csv").write_text(text(rows))
    assert_runs(read(sorted(tmp_path.iterdir())))


def test_sheets_of_values_are_named_by_their_tabs():
    frame = wide(experiment=RUNS)
    tabs = {name: rows_of(frame[["experiment", "time", name]].rename(columns={name: "value"})) for name in SPECIES}
    assert_runs(read(workbook(**tabs)))
    single = {name: wide(VALUES[:1])[["time", name]].rename(columns={name: "value"}) for name in SPECIES}
    with pytest.raises(InputError, match="could name a species or an experiment"):
        read(single)
    assert_runs(read(single, columns="*=species"), VALUES[:1])
    assert read(single, columns="value=ERK").labels == tuple(SPECIES)


@pytest.mark.parametrize(
    "content",
    [
        *(text(suffixed(pattern)) for pattern in ("{}_{}", "{} {}", "{}.{}", "{} ({})", "{}-R{}")),
        text([["time", *(name + suffix for name in SPECIES for suffix in ("", ".1", ".2", ".3"))], *BY_SPECIES]),
        workbook(**per_species([1, 2, 3, 4])),
        workbook(**per_species(["Control", "EGF", "HGF", "IGF"])),
    ],
    ids=lambda content: repr(content[:20]) if isinstance(content, str) else None,
)
def test_what_is_ambiguous_is_refused_and_settled_by_the_flag_or_the_model(content):
    with pytest.raises(InputError, match=r"--columns '\*=species' .* '\*=experiment'"):
        read(content)
    assert_runs(read(content, columns="*=experiment"))
    assert_runs(read(content, MODEL))
    assert len(read(content, columns="*=species").names) in (4, 12)


def test_numbered_species_stay_species():
    for names in (
        ["ERK1", "ERK2", "MEK1", "MEK2"],
        ["X_1", "X_2", "X_3", "X_4"],
        ["A1", "A2", "B1", "B2"],
        list("1234"),
    ):
        assert read(text([["time", *names], *(row[:5] for row in BY_RUN)])).names == tuple(names)
    names = [f"{stem}_{k}" for stem in "ABC" for k in "1234"]
    assert len(read(text([["experiment", "time", *names], *(["a", *row] for row in BY_RUN)])).names) == 12


def test_sub_columns_that_follow_one_course_are_replicates_for_the_fit_test():
    values = VALUES[:1] * (1 + 0.02 * np.random.default_rng(0).standard_normal((3, 8, 3)))
    table = read(text([["Time", *spanning(SPECIES, 3)], *([t, *values[:, k].T.ravel()] for k, t in enumerate(TIMES))]))
    assert_runs(table, values)
    assert len(as_measurements(table, MODEL).experiments) == 1
    assert len(as_measurements(read(text(PAGES["prism"])), MODEL).experiments) == 4


def test_sub_columns_that_may_be_error_bars_are_refused():
    rows = [
        ["time", "Ax", None, "Bx", None],
        *([t, a, a / 9, b, b / 8] for t, (a, b, _) in zip(TIMES, VALUES[0], strict=True)),
    ]
    with pytest.raises(InputError, match="could hold error bars or a second run"):
        read(text(rows))


def test_midas_treatments_are_inputs_and_each_readout_may_have_its_own_times():
    rows = midas([f"DA:{name}" for name in SPECIES], ["TR:Ax", "TR:MEK:Inhibitors"])
    for row in rows[1:]:
        row[6] += 0.5
    table = read(text(rows))
    assert table.labels == ("untreated", "Ax_treatment", "MEKi", "Ax_treatment MEKi")
    assert list(table.inputs) == ["Ax_treatment", "MEKi"] and table.inputs["MEKi"][::16].tolist() == [0, 0, 1, 1]
    np.testing.assert_array_equal(table.time[~np.isnan(table.values[:, 2])], np.tile(TIMES + 0.5, 4))


@pytest.mark.parametrize("delimiter", [" ", "\t", ",", ";"])
@pytest.mark.parametrize("labelled", [False, True])
def test_r_writes_row_names_without_a_header(delimiter, labelled):
    frame = wide(run=RUNS)[["run", "time", *SPECIES]] if labelled else wide()
    written = frame.set_axis(frame.index + 1).to_csv(sep=delimiter, quoting=2, index_label=False)
    assert_runs(read(written.replace('"time"', '"Time..min."')))


def test_frames_with_time_across_or_two_rows_of_headers():
    long = wide(experiment=RUNS).melt(["experiment", "time"], var_name="species")
    assert_runs(read(long.pivot(index=["experiment", "species"], columns="time", values="value")))
    assert_runs(read(long.pivot(index="time", columns=["species", "experiment"], values="value")))
    assert_runs(read(long.pivot(index="time", columns=["experiment", "species"], values="value")))
    assert_runs(read(pd.DataFrame(VALUES[0].T, SPECIES, TIMES)), VALUES[:1])


@pytest.mark.parametrize(
    ("page", "row", "column"),
    [("prism", 3, 7), ("side by side", 4, 8), ("across", 5, 6), ("transposed", 4, 9), ("midas", 7, 9)],
)
def test_a_refusal_blames_the_cell_where_the_user_sees_it(page, row, column):
    rows = [list(cells) for cells in PAGES[page]]
    rows[row - 1][column - 1] = "oops"
    with pytest.raises(InputError, match=f"^The table, row {row}, column {column} .*'oops' is not a number[^\n]*$"):
        read(text(rows))


@pytest.mark.parametrize(("name", "runs"), [("old_excel.xls", 10), ("libreoffice.ods", 16)])
def test_older_and_open_workbooks(name, runs):
    table = read(Path(__file__).with_name(name))
    assert (table.names, len(table.labels), len(table.time)) == (tuple(SPECIES), runs, 12 * runs)
    assert table.values[1].tolist() == [1.7496, 2.7285, 0.7853]


@pytest.mark.parametrize("page", ["prism", "side by side", "midas", "across", "runs above species", "below, titled"])
def test_large_files_read_like_small_ones(page, monkeypatch):
    monkeypatch.setattr(delimited, "_SMALL_BYTES", 0)
    assert_runs(read(text(PAGES[page])))
    exact = courses(digits=17)
    np.testing.assert_array_equal(read(wide(exact).to_csv(index=False)).values, np.concatenate(exact))


def test_the_faults_that_were_found_in_public_files(shared_data):
    def runs(frame):
        species = [name for name in frame.columns[2:] if not re.search("^input:|_sd$|^replicate$", name)]
        means = frame.groupby(["experiment", "time"])[sorted(species)].mean().fillna(-1).round(6)
        return sorted(run.reset_index("time").to_numpy().tolist() for _, run in means.groupby("experiment"))

    paths = [path for path in (shared_data / "faults" / "tables").iterdir() if ".expected" not in path.name]
    for path in paths:
        table = read(path)
        assert runs(table.to_frame()) == runs(pd.read_csv(path.with_suffix(".expected.csv"))), path.name
    assert len(paths) >= 19
