"""`read` shows what `detect` and `audit` would make of a file."""

import numpy as np
import pandas as pd
import pytest
from known_table import SPECIES, VALUES, read, text, wide

import sbml_boundary as sb
from sbml_boundary.cli import main
from sbml_boundary.report.plots.time_courses import plot_time_courses

FRAME = wide(strain=["wt", "wt", "ko", "ko"], dose=[0, 5, 0, 5], Notes=["ok"] * 4).assign(Ax_sd=0.1)


@pytest.fixture
def data(tmp_path):
    FRAME.rename(columns={"time": "time (min)", "Bx": "Bx (a.u.)"}).to_csv(tmp_path / "runs.csv", index=False)
    return tmp_path / "runs.csv"


def test_the_summary_table_and_plot(data, capsys):
    out, plot = data.with_name("clean.csv"), data.with_name("courses.png")
    assert main(["read", str(data), "--out", str(out), "--plot", str(plot)]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[0] == "4 experiments, 3 measured, 1 known input, 96 readings."
    assert {"ko dose=5 8 0 to 20 min 1 5", "ignored: remarks Notes", "error bars of Ax Ax_sd"} <= set(lines)
    assert out.read_text().startswith("experiment,time (min),Ax,Ax_sd,Bx (a.u.),Cx,input:dose\nwt dose=0,0,")
    assert plot.read_bytes().startswith(b"\x89PNG")
    frame = sb.read_data(data)
    assert list(frame) == ["experiment", "time", "Ax", "Ax_sd", "Bx", "Cx", "input:dose"]
    assert frame.attrs["units"] == {"time": "min", "Bx": "a.u."} and frame.attrs["notes"]
    np.testing.assert_array_equal(frame[SPECIES], np.concatenate(VALUES))


def test_the_plot_shows_each_reading_and_takes_names_as_text():
    figure = plot_time_courses(read(FRAME.rename(columns={"Cx": r"$\nonsense$"}).replace({"wt": "$_^$"})))
    assert [axes.get_title() for axes in figure.axes] == ["Ax", "Bx", r"$\nonsense$"]
    dots = [line.get_ydata() for line in figure.axes[1].lines if line.get_marker() == "o"]
    np.testing.assert_array_equal(dots, VALUES[..., 1])
    assert figure._repr_png_()


@pytest.mark.parametrize(("flag", "name"), [("--out", "runs.csv"), ("--out", "clean.xlsx"), ("--plot", "courses.txt")])
def test_outputs_that_cannot_be_are_refused_and_the_data_are_kept(data, capsys, flag, name):
    before = data.read_bytes()
    assert main(["read", str(data), flag, str(data.with_name(name))]) == 2
    assert "Cannot write" in capsys.readouterr().err
    assert data.read_bytes() == before and list(data.parent.iterdir()) == [data]


def test_detect_takes_the_plate_map_and_records_it(tmp_path):
    frame = sb.simulate("five_species", experiments=16, points=12)
    wells = {
        f"{row}{k + 1}": (name, run)
        for row, name in zip("ABC", frame.columns[2:], strict=True)
        for k, run in enumerate(frame["experiment"].unique())
    }
    plate = pd.DataFrame(
        {well: frame[frame["experiment"] == run].set_index("time")[name] for well, (name, run) in wells.items()}
    )
    (plate_map := tmp_path / "map.csv").write_text(
        text([["well", "species", "experiment"], *([well, *about] for well, about in wells.items())])
    )
    result = sb.detect(data=plate, plate_map=plate_map)
    assert result.settings["plate_map"] == str(plate_map)
    assert result.table["verdict"].tolist() == sb.detect(data=frame).table["verdict"].tolist()


def test_a_petab_problem(shared_data):
    [problem] = (shared_data / "petab" / "Boehm_JProteomeRes2014").glob("*.yaml")
    [measured] = problem.parent.glob("measurement*.tsv")
    wanted = pd.read_csv(measured, sep="\t").pivot(index="time", columns="observableId", values="measurement")
    np.testing.assert_allclose(sb.read_data(problem)[wanted.columns], wanted)
