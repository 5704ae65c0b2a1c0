"""Seeded properties: a known table comes back from any layout, and the clean table reads back the same."""

import numpy as np
import pandas as pd
import pytest
from known_table import SPECIES, assert_runs, courses, opened, read, rows_of, text, wide, workbook

import sbml_boundary as sb


def labelled(rng, values, times):
    """With one of the ways to tell runs apart, and the columns that do."""
    runs = np.arange(len(values))
    labels = [
        {"experiment": [f"e{k}" for k in runs]},
        {"Versuch": runs + 1},
        {"Treatment": np.array(["EGF", "HGF"])[runs % 2], "dose": 2.5 * (runs // 2)},
        {"strain": [f"s{k % 2}" for k in runs], "Well": [f"B{k // 2 + 1}" for k in runs]},
    ][rng.integers(4)]
    return wide(values, times, **labels), list(labels)


def shuffled(rng, frame):
    order = [frame, frame.sort_values("time", kind="stable"), frame.sample(frac=1, random_state=rng)][rng.integers(3)]
    return rows_of(order[rng.permutation(frame.columns)])


def as_wide(rng, values, times):
    frame = labelled(rng, values, times)[0]
    extras = {
        "Temp. [°C]": rng.normal(30, 0.1, len(frame)).round(1),
        "Axsd": rng.random(len(frame)).round(3),
        "Dx": None,
    }
    return shuffled(rng, frame.assign(**{name: cells for name, cells in extras.items() if rng.random() < 0.5}))


def as_long(rng, values, times):
    frame, labels = labelled(rng, values, times)
    return shuffled(rng, frame.melt(["time", *labels], var_name="analyte"))


def as_across(rng, values, times):
    frame, labels = labelled(rng, values, times)
    long = frame.melt(["time", *labels], var_name="species")
    return rows_of(long.pivot(index=[*labels, "species"], columns="time", values="value").reset_index())


def as_blocks(rng, values, times):
    blocks = [[[f"Run {k}", *[None] * values.shape[2]], *rows_of(wide(values[[k]], times))] for k in range(len(values))]
    gap = [None] * rng.integers(2)
    if rng.random() < 0.5:
        return [[cell for row in rows for cell in (*row, *gap)] for rows in zip(*blocks, strict=True)]
    return [row for rows in blocks for row in (*rows, *[[]] * len(gap))]


def as_sub_columns(rng, values, times):
    repeated = rng.random() < 0.5
    headers = [name if repeated or k == 0 else None for name in SPECIES[: values.shape[2]] for k in range(len(values))]
    return [["time", *headers], *([t, *values[:, k].T.ravel()] for k, t in enumerate(times))]


def saved(rng, rows):
    rows = [["Experiment of 3 May"], []] * rng.integers(2) + rows + [[], ["Exported by the reader"]] * rng.integers(2)
    if rng.random() < 0.2:
        return workbook(data=[[None] * shift + list(row) for shift in [rng.integers(2)] for row in rows])
    delimiter = rng.choice([",", ";", "\t"])
    if delimiter != "," and rng.random() < 0.5:
        rows = [[str(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row] for row in rows]
    if rng.random() < 0.5:  # as a spreadsheet saves it
        rows = [[*row, *[None] * (max(map(len, rows)) - len(row))] for row in rows]
    written = text(rows, delimiter).replace("\n", rng.choice(["\n", "\r\n"]))
    return written.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def check_layout(layout, seed):
    rng = np.random.default_rng(seed)
    times = np.cumsum([0, *rng.integers(1, 9, rng.integers(4, 12))]) * rng.choice([1, 0.5])
    values = courses(rng.integers(3, 9), seed, times=times, species=rng.integers(2, 4))
    assert_runs(read(saved(rng, layout(rng, values, times))), values, times)


@pytest.mark.parametrize("layout", [as_wide, as_long, as_across, as_blocks, as_sub_columns])
def test_a_known_table_comes_back_from_a_random_layout(layout):
    for seed in range(15):
        check_layout(layout, seed)


def check_round_trip(seed, folder):
    rng = np.random.default_rng(seed)
    names = rng.choice(
        ["A", "a", "Temp", "T", "Rep", "A_sd", "Bsd", "B", "dose", "=1+1", "A1", "x, y", "Run 1", "WT"], 4, False
    )
    count = rng.integers(12, 60)
    frame = pd.DataFrame(
        {"experiment": rng.choice(["a", "=b", "NA", "1.10"], count), "time (h)": rng.integers(0, 9, count)}
    )
    for name in names:
        unit = rng.choice(["", " (nM)", " (a.u.)"])
        frame[f"[{name}]{unit}"] = np.where(rng.random(count) < 0.2, np.nan, rng.lognormal(0, 5, count))
    frame[f"{names[0]}_sem"] = rng.random(count)
    frame["input:u"] = frame["experiment"].str.len() * 0.1
    first = sb.read_data(opened(frame.to_csv(index=False)), out=(path := folder / rng.choice(["a.csv", "a.tsv"])))
    assert "\n=" not in path.read_text()
    for again in (sb.read_data(path), sb.read_data(first)):
        pd.testing.assert_frame_equal(again, first, check_exact=True)
        assert again.attrs["units"] == first.attrs["units"]


def test_the_clean_table_reads_back_the_same(tmp_path):
    for seed in range(20):
        check_round_trip(seed, tmp_path)
