"""Made-up readings in the layouts of four plate readers, with and without a plate map."""

import datetime

import numpy as np
import pandas as pd
import pytest
from known_table import SPECIES, TIMES, VALUES, assert_runs, courses, read, rows_of, said, text, wide, workbook

from sbml_boundary.errors import InputError

SECONDS = TIMES * 7200  # to 40 hours
RUN_WELLS = ["A1", "A2", "B1", "B2"]
WELLS = [f"{row}{column}" for row in "ABC" for column in "1234"]  # a row for each species, a column for each run
BY_WELL = VALUES.transpose(1, 2, 0).reshape(8, 12)
MAP = [["well", "species", "treatment", "dose"]]
MAP += [[well, SPECIES[k // 4], "EGF" if k % 4 < 2 else "HGF", 10 * (k % 2)] for k, well in enumerate(WELLS)]


def clock(seconds):
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:00"


def tecan_down(channels):
    rows = [
        ["Application: Tecan i-control"],
        ["Date:", "12.03.2024"],
        ["Time:", "14:22:01"],
        [],
        ["Kinetic Cycles", None, None, None, 8],
    ]
    for name, (wells, values) in channels.items():
        rows += [[], [name], ["Cycle Nr.", "Time [s]", "Temp. [°C]", *wells]]
        rows += [[k + 1, t, 30 + k % 2 / 10, *values[k]] for k, t in enumerate(SECONDS)]
    return [*rows, [], [], ["End Time:", "13.03.2024 06:25:00"]]


def tecan_across(channels):
    rows = [["Application: Tecan i-control"], ["Time:", "14:22:01"], ["Interval Time", None, None, None, "00:10:00"]]
    for name, (wells, values) in channels.items():
        rows += [[], [name], ["Cycle Nr.", *range(1, 9)], ["Time [s]", *SECONDS], ["Temp. [°C]", *[30, 30.1] * 4]]
        rows += [[well, *column] for well, column in zip(wells, values.T, strict=True)]
    return [*rows, [], ["End Time:", "13.03.2024 06:25:00"]]


def biotek(channels):
    rows = [
        ["Software Version", "3.11"],
        ["Time", "10:42:07 AM"],
        ["Start Kinetic", "Runtime 48:00:00"],
        [],
        ["Layout"],
    ]
    rows += [[None, None, 1, 2, 3], [None, "A", "SPL1", "SPL2", "BLK"]]
    for name, (wells, values) in channels.items():
        rows += [[], [name], [], [None, "Time", f"T° {name}", *wells, "H12"]]
        rows += [[None, clock(t), 37.0, *values[k]] for k, t in enumerate(SECONDS)] + [[None, "0:00:00"]] * 3
    return [
        *rows,
        [],
        ["Results"],
        [None, None, 1, 2, 3],
        [None, "A", 0.5, 0.6, 0.7, "Max V"],
        [None, None, "0:10:00", "0:20:00", "0:30:00", "Lagtime"],
    ]


def bmg_across(channels):
    wells = next(iter(channels.values()))[0]
    rows = [["User: USER", "Path: C:\\Data"], ["Test name: growth", "Date: 15/10/2025", "Time: 11:58:41"], []]
    rows += [["Well Row", "Well Col", "Content", *np.repeat(list(channels), 8)], []]
    rows += [[None, None, "Time", *[f"{t // 3600} h {t // 60 % 60} min" for t in SECONDS] * len(channels)], []]
    for k, well in enumerate(wells):
        rows += [
            [well[0], well[1:], f"Sample X{k + 1}", *(v for _, values in channels.values() for v in values[:, k])],
            [],
        ]
    return rows


def bmg_down(channels):
    wells = next(iter(channels.values()))[0]
    rows = [["Test name: growth"], [], ["Well", None, *(f"{well[0]}0{well[1:]}" for well in wells)]]
    rows += [["Content", "Time [s]", *(f"Sample X{k + 1}" for k in range(len(wells)))]]
    return rows + [[name, t, *values[k]] for name, (_, values) in channels.items() for k, t in enumerate(SECONDS)]


def softmax(channels):
    [(wells, values)] = channels.values()
    times = ["0:00"] + [f"{t // 86400}.{clock(t % 86400)}" if t >= 86400 else clock(t) for t in SECONDS[1:]]
    rows = [["##BLOCKS= 1"], ["Plate:", "Plate1", 1.3, "TimeFormat", "Kinetic"], ["Time", "Temperature(¡C)", *wells]]
    return [*rows, *([t, 37.0, *values[k]] for k, t in enumerate(times)), [], ["~End"], ["Original Filename: run"]]


def softmax_plates(channels):
    [(_, values)] = channels.values()
    rows = [
        ["##BLOCKS= 1"],
        ["Plate:", "Plate1", 1.3, "PlateFormat"],
        ["Time(hh:mm:ss)", "Temperature(¡C)", *range(1, 13)],
    ]
    for k, t in enumerate(SECONDS):
        grid = [*values[k].reshape(3, 4).tolist(), *[[]] * 5]
        rows += [[clock(t), 37.0, *grid[0]], *([None, None, *row] for row in grid[1:]), []]
    return [*rows, ["~End"]]


def magellan(channels):
    [(wells, values)] = channels.values()
    return [[None, None, *wells], *([f"{t}s", "30.1 °C", *values[k]] for k, t in enumerate(SECONDS))]


def tidy(channels):
    [(wells, values)] = channels.values()
    return rows_of(
        pd.DataFrame(values, columns=wells).assign(time=SECONDS).melt("time", var_name="Well", value_name="OD")
    )


SEVERAL_CHANNELS = [tecan_down, tecan_across, biotek, bmg_across, bmg_down]
PLATE = {"OD600": (WELLS, BY_WELL)}


@pytest.mark.parametrize("reader", SEVERAL_CHANNELS)
def test_channels_are_species_and_wells_are_runs(reader):
    rows = reader({name: (RUN_WELLS, VALUES[..., s].T) for s, name in enumerate(SPECIES)})
    for content in (text(rows), text(rows, "\t").encode("utf-16"), workbook(plate=rows)):
        table = read(content)
        assert_runs(table, times=SECONDS / (60 if reader is bmg_across else 1))
        assert table.labels == tuple(RUN_WELLS) and table.arbitrary == tuple(SPECIES)


@pytest.mark.parametrize("reader", [*SEVERAL_CHANNELS, softmax, softmax_plates, magellan, tidy])
def test_a_plate_map_says_what_each_well_holds(reader):
    for content in (text(reader(PLATE), "\t"), workbook(plate=reader(PLATE))):
        table = read(content, plate_map=text(MAP))
        assert_runs(table, times=SECONDS / (60 if reader is bmg_across else 1))
        assert table.labels == ("EGF dose=0", "EGF dose=10", "HGF dose=0", "HGF dose=10")
        assert table.inputs["dose"][::8].tolist() == [0, 10, 0, 10]


@pytest.mark.parametrize("reader", [*SEVERAL_CHANNELS, softmax, softmax_plates])
def test_one_channel_without_a_map_is_refused(reader):
    with pytest.raises(InputError, match="look like the wells of a plate.*--plate-map"):
        read(text(reader(PLATE)))
    table = read(text(reader(PLATE)), columns="*=experiment")
    assert table.labels == tuple(WELLS) and len(table.names) == 1


def test_maps_as_grids_frames_and_dicts():
    species = [["species", 1, 2, 3, 4], *([row, *[name] * 4] for row, name in zip("ABC", SPECIES, strict=True))]
    runs = [[None, 1, 2, 3, 4], *([row, "a", "b", "c", "d"] for row in "ABC")]
    frame = pd.DataFrame(MAP[1:], columns=MAP[0])
    for plate_map in (
        text([*species, [], *runs], ";"),
        workbook(what=species, experiment=runs),
        frame,
        frame.assign(dose=frame["dose"].map({0: "0", 10: "10 nM"}), species=["AX", *frame["species"][1:]]),
        frame.set_index("well").to_dict("index"),
        frame.assign(row=frame["well"].str[0], column=frame["well"].str[1]).drop(columns="well"),
    ):
        assert_runs(read(text(biotek(PLATE)), plate_map=plate_map), times=SECONDS)


def test_wells_described_alike_are_replicates_and_blanks_are_left_out():
    channels = {name: (RUN_WELLS, VALUES[..., s].T) for s, name in enumerate(SPECIES)}
    table = read(text(biotek(channels)), plate_map={"A1": "wt", "a02": "wt", "B1": "ko", "B2": "Blank"})
    assert table.labels == ("wt", "ko") and said(table, "calls blank: B2")
    np.testing.assert_array_equal(table.values, np.concatenate(VALUES[:3]))
    assert table.replicate[::8].tolist() == [0, 1, 0]


def test_two_plates_are_separate_experiments():
    values = courses(8)
    plates = [
        {name: (RUN_WELLS, half[..., s].T) for s, name in enumerate(SPECIES)} for half in (values[:4], values[4:])
    ]
    assert_runs(read(workbook(Monday=biotek(plates[0]), Tuesday=biotek(plates[1]))), values, SECONDS)


def test_channels_are_named_and_left_out_like_columns():
    rows = biotek({name: (RUN_WELLS, VALUES[..., s].T) for s, name in enumerate([600, "GFP:485,528", "Lum"])})
    table = read(workbook(plate=rows), columns={"600": "Ax", "GFP:485,528": "Bx", "Lum": "ignore"})
    assert_runs(table, VALUES[..., :2], SECONDS)


@pytest.mark.parametrize(
    ("plate_map", "message"),
    [
        ("well,species\nA1,Ax\nA1,Bx\n", "row 3: 'A1' is listed twice"),
        ("well,species\nZ99,Ax\n", "row 2: 'Z99' is no well"),
        ("well,dose\nA1,inf\n", "'dose' of well A1 is 'inf'"),
        ("name,dose\nx,1\n", "no wells in the plate map"),
        ("well,species\nP24,Ax\n", "names none of the wells"),
    ],
)
def test_maps_that_do_not_fit(plate_map, message):
    with pytest.raises(InputError, match=message):
        read(text(biotek(PLATE)), plate_map=plate_map)
    with pytest.raises(InputError, match="has no wells"):
        read(wide(), plate_map=text(MAP))


@pytest.mark.parametrize(
    "spell",
    [
        clock,
        lambda t: clock(t % 86400),
        lambda t: str(pd.Timedelta(seconds=t)),
        lambda t: str(datetime.timedelta(seconds=t)),
        lambda t: datetime.timedelta(seconds=t),
        lambda t: str(datetime.datetime(1899, 12, 31) + datetime.timedelta(seconds=t)),
        lambda t: (
            datetime.time(t // 3600) if t < 86400 else datetime.datetime(1899, 12, 31) + datetime.timedelta(seconds=t)
        ),
    ],
)
def test_clock_times_past_24_hours(spell):
    seconds = list(range(0, 60 * 3600, 8 * 3600))
    rows = [["Time", *SPECIES], *([spell(t), *row] for t, row in zip(seconds, VALUES[0], strict=True))]
    assert_runs(read(workbook(plate=rows)), VALUES[:1], seconds)


def test_short_clock_times_need_their_format():
    assert read("Time (hh:mm),A\n0:00,1\n1:30,2\n").time.tolist() == [0, 5400]
    assert read("Time,A\n0:00,1\n1:30,2\n", columns="Time=time (mm:ss)").time.tolist() == [0, 90]
    assert read("Time,A\n59:30,1\n1:00:00,2\n").time.tolist() == [3570, 3600]
