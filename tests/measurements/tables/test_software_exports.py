"""What imagers, trackers, plate readers and proteomics software write, and the last check on the result."""

import numpy as np
import pytest
from known_table import SPECIES, TIMES, VALUES, assert_runs, read, rows_of, said, text, wide, workbook

from sbml_boundary.errors import InputError
from sbml_boundary.measurements.tables.formats import delimited
from sbml_boundary.network.loading.sources import load_network

RUNS = ["e1", "e2", "e3", "e4"]
LABELLED = rows_of(wide(experiment=RUNS)[["experiment", "time", *SPECIES]])
ONE = VALUES[:, :, :1]
PLATE = [[None, "dose"], [None, None, *range(1, 13)], *([None, row, *2.0 ** np.arange(12)] for row in "ABCDEFGH")]
IMAGER = [["Vessel Name: 7"], ["Metric: Ax"], ["Passage: 2"], ["Notes:"], []]


def warnings(table):
    return [note for note in table.notes if note.startswith("Warning")]


@pytest.mark.parametrize(
    "labels", [["group,id", "a,4_1", "a,4_2", "b,5_1", "b,5_2"], ["cell", "w", "x", "y", "z"], ["ID", 7, 9, 11, 12]]
)
def test_a_cell_in_each_row(labels):
    rows = [[labels[0], *TIMES], *([label, *ONE[k, :, 0]] for k, label in enumerate(labels[1:]))]
    rows += [["," * str(labels[0]).count(",") + "Mean", *ONE.mean(axis=0)[:, 0]]]
    table = read(text(rows))
    assert_runs(table, ONE, species=table.names)


def test_ids_that_are_names_stay_species():
    assert_runs(read(text([["id", *TIMES], *([name, *VALUES[0, :, s]] for s, name in enumerate(SPECIES))])), VALUES[:1])


@pytest.mark.parametrize("header", ["Intensity {run}_{t}min", "{t} h {run}", "Abundance: {run}, Day {t}", "{run}_t{t}"])
def test_times_inside_headers(header):
    names = ["WT", "KO", "rescue", "mock"]
    headers = [header.format(run=run, t=t) for run in names for t in TIMES]
    rows = [[name, 3 + s, *VALUES[:, :, s].ravel()] for s, name in enumerate(SPECIES)]
    rows.append(["Total", 12, *VALUES.sum(axis=2).ravel()])
    table = read(text([["Protein IDs", "Peptides", *headers], *rows], "\t"))
    assert_runs(table)
    assert table.labels == tuple(names)


def test_of_several_measures_the_normalised_one_is_read_with_its_replicates():
    headers = [f"{kind} {t}min_{k}" for kind in ("Intensity", "LFQ intensity") for k in "12" for t in TIMES]
    rows = [[name, *VALUES[:, :, s].ravel()] for s, name in enumerate(SPECIES)]
    assert_runs(read(text([["Protein", *headers], *rows])), VALUES[2:])


def test_a_subject_in_each_row_with_species_and_times_in_the_headers():
    headers = [f"{name}_{t}h" for name in SPECIES for t in TIMES]
    assert_runs(read(text([["mouse", *headers], *([k + 1, *VALUES[k].T.ravel()] for k in range(4))])))


def test_a_trackers_export():
    rng = np.random.default_rng(0)
    spots = [
        [f"ID{100 + 4 * k + r}", 100 + 4 * k + r, r, rng.uniform(), rng.uniform(), t, k, *VALUES[r, k]]
        for k, t in enumerate(TIMES)
        for r in range(4)
    ]
    spots = [spots[k] for k in rng.permutation(len(spots))]
    keys = ["LABEL", "ID", "TRACK_ID", "QUALITY", "POSITION_X", "POSITION_T", "FRAME", *SPECIES]
    short = ["Label", "Spot ID", "Track ID", "Quality", "X", "T", "Frame", *SPECIES]
    units = [None, None, None, "(quality)", "(micron)", "(sec)", None, *["(counts)"] * 3]
    for heading in ([keys], [keys, short, short, units]):
        table = read(text([*heading, *spots]))
        assert_runs(table)
        assert not table.inputs


@pytest.mark.parametrize(
    ("means", "bars", "above"),
    [
        (["Ax1", "Ax2", "Ax3", "Ax4"], ["std1", "std2", "std3", "std4"], []),
        (["Ax_1", "Ax_2", "Ax_3", "Ax_4"], ["SEM_1", "SEM_2", "SEM_3", "SEM_4"], []),
        (["vehicle", "X 1 uM", "X 2 uM", "X 5 uM"], "{} (Std Err Well)", IMAGER),
        (["Ax_ctrl", "Ax_EGF", "Ax_HGF", "Ax_IGF"], "{}_sd", []),
    ],
)
def test_runs_in_columns_keep_their_error_bars(means, bars, above):
    bars = [bars.format(each) for each in means] if isinstance(bars, str) else bars
    rows = [[t, *ONE[:, k, 0], *ONE[:, k, 0] / 8] for k, t in enumerate(TIMES)]
    table = read(text([*above, ["Elapsed", *means, *bars], *rows], "\t"))
    assert_runs(table, ONE)
    np.testing.assert_allclose(table.errors["Ax"], table.values[:, 0] / 8)


def test_images_of_a_well_are_its_replicates():
    headers = [f"{well}, Image {k}" for well in ("C3", "D3") for k in "12"]
    content = text([*IMAGER, ["Elapsed", *headers], *([t, *ONE[:, k, 0]] for k, t in enumerate(TIMES))], "\t")
    table = read(content, columns="*=experiment")
    assert (table.names, table.labels, table.replicate.max()) == (("Ax",), ("C3", "D3"), 1)
    np.testing.assert_array_equal(table.values[:, 0], ONE.ravel())


@pytest.mark.parametrize(
    "below",
    [
        [["Total", 236, 50, 60, 70]],
        [["Grand Total", 236, 50, 60, 70]],
        [["Mean", 7, 1, 2, 3], ["SD", 6, 0.1, 0.2, 0.3], ["n", 32, 32, 32, 32]],
        [[None, "Sum", 50, 60, 70]],
        [[kind, t, 1 + t, 2, 3] for kind in ("Average", "SEM") for t in TIMES],
        [["Plate", "End time", "Start temp.", "End temp.", "Code"], [1, 9, 28.1, 28.2, 0]],
    ],
)
def test_summaries_and_reports_are_no_experiments(below):
    table = read(text(LABELLED + below))
    assert_runs(table)
    assert said(table, "skipped rows") and not warnings(table)


def test_courses_called_total_or_sd_stay_and_a_remark_ends_nothing():
    assert_runs(read(wide(condition=["nuclear", "total", "SD", "N"])))
    assert_runs(read(text([*LABELLED[:4], ["new", "bottle", "of", "buffer"], *LABELLED[4:]])))


def test_a_readers_repeats_are_no_replicates():
    rows = [[k + 1, f"B0{r + 2}", t, ONE[r, k, 0]] for k, t in enumerate(TIMES) for r in range(4)]
    assert_runs(read(text([["Repeat", "Well", "Time", "Ax"], *rows])), ONE)


@pytest.mark.parametrize(("above", "below"), [("\t  ", "   "), ("  ", "\t"), ("\t", " \t ")])
def test_tabs_and_spaces_may_be_mixed(above, below):
    rows = rows_of(wide())
    assert_runs(read(f"# time{above}Ax  Bx  Cx\n" + text(rows[1:], below).replace("\t", " ", 1)))


@pytest.mark.parametrize("content", ["time,Ax,Bx\nmin,-,nM\n", "time,Ax,Bx\n-,[-],nM\n", "time,Ax [-],Bx (nM)\n"])
def test_a_dash_is_no_unit(content):
    table = read(content + "0,1,2\n1,2,3\n", load_network("Ax -> Bx; Ax; unit substance = 1e-9 mole"))
    assert table.units == {"Bx": "nM"} and table.names == ("Ax", "Bx") and not table.arbitrary


def test_the_layout_of_a_plate_is_no_time_course():
    table = read(workbook(data=LABELLED, setup=PLATE))
    assert_runs(table)
    assert said(table, "--plate-map") and not warnings(table)
    for content in (workbook(setup=PLATE), text(PLATE)):
        with pytest.raises(InputError, match="row 2: this is the layout of a plate"):
            read(content)


@pytest.mark.parametrize(
    ("column", "words"),
    [
        (100 + 4 * np.arange(32), "counts up"),
        (np.tile(10 / 3.0 ** np.arange(8), 4), "dilution series"),
        (VALUES.sum(axis=2).ravel(), "sum of the other columns"),
    ],
)
def test_a_column_that_looks_unmeasured_is_named_with_its_flags(column, words):
    frame = wide(experiment=RUNS).assign(Q=column)
    [warning] = warnings(read(frame))
    assert words in warning and "'Q=ignore'" in warning and "'Q=[Q]'" in warning
    assert not warnings(read(frame, columns="Q=ignore")) and not warnings(read(frame, columns="Q=[Q]"))


@pytest.mark.parametrize(
    ("below", "words"),
    [
        ([["all", 3, 1, 2, 3]], "single time"),
        ([["pooled", t, *VALUES[:, k].mean(axis=0)] for k, t in enumerate(TIMES)], "'pooled', is the mean"),
        ([[], ["second try"], *(["x", "later", 1.5, 2.5, k] for k in range(3))], "rows 36 to 38"),
    ],
)
def test_rows_that_are_no_time_course_are_named(below, words):
    [warning] = warnings(read(text(LABELLED + below)))
    assert words in warning


def test_a_sheet_of_unused_numbers_is_named():
    [warning] = warnings(read(workbook(data=LABELLED, more=[["Stunde", "Ax"], *([t, 1 + t] for t in TIMES)])))
    assert "sheet 'more'" in warning and "'HEADER=time'" in warning


def test_an_unlabelled_row_of_sums_is_refused():
    with pytest.raises(InputError, match="time 59 .* is the sum of the rows above"):
        read(text([*rows_of(wide(VALUES[:1])), [TIMES.sum(), *VALUES[0].sum(axis=0)]]))


@pytest.mark.parametrize(
    "rows",
    [
        rows_of(wide(drug=["none", "NA", "a", "b"])),
        [*LABELLED, [], ["Results"], ["Conc", "Rate"], [1, 0.5]],
        [["Ax"], *LABELLED, *[[]] * 2],
    ],
)
def test_the_quick_way_for_clean_text_changes_nothing(rows, monkeypatch):
    slow = read(text(rows))
    monkeypatch.setattr(delimited, "_TINY_BYTES", 0)
    assert (quick := read(text(rows))).to_frame().equals(slow.to_frame()) and quick.notes == slow.notes
