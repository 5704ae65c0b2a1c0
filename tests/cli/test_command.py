import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import sbml_boundary as sb
from sbml_boundary.cli import main

QUICK = "--experiments 20 --points 41 --jobs 1"
PAPER = "--method evidence --integrator langevin --epsilon 1e-5 --experiments 300 --duration 10 --step 0.005"
EGFR_OBSERVED = "EGF,R,Ra,R2,RP,PLCg,RPLCg,RPLCgP,PLCgP,Grb,RG,SOS,RGS,GS,PLCgl"
FILES = {
    "empty.xml": "",
    "page.xml": "<!DOCTYPE html><html><body>Not found</body></html>",
    "other.xml": "<svg/>",
    "broken.ant": "A -> B; k1 * ;;(",
    "twins.ant": 'A -> B; A; $C -> A; C; A = 1; B = 1; C = 1; A is "twin"; B is "twin"',
    "explodes.ant": "-> A; exp(exp(A)) * 1e300; A -> B; A; A = 10; B = 1",
    "runs.csv": "experiment,time,X1\n1,0,1\n1,1,2\n",
}


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(line.split()), *capfd.readouterr())


def called(printed, verdict):
    return {row["id"] for row in json.loads(printed)["species"] if row["verdict"] == verdict}


@pytest.mark.parametrize("method", ["memory", "evidence"])
@pytest.mark.parametrize("integrator", ["cvode", "langevin", "gillespie --epsilon 5e-5"])
def test_five_species_gives_x1_alone(run, method, integrator):
    status, out, _ = run(f"detect five_species --method {method} --integrator {integrator} --experiments 20 --json")
    assert (status, called(out, "boundary")) == (0, {"X1"})


@pytest.mark.parametrize("curated", [False, True])
def test_the_papers_egfr_run(run, request, curated):
    model = request.getfixturevalue("shared_data") / "BIOMD0000000048.xml" if curated else "egfr"
    _, out, _ = run(f"detect {model} --observed {EGFR_OBSERVED} {PAPER} --json")
    assert called(out, "boundary") == {"Grb", "GS", "SOS"}
    assert len(called(out, "interior")) == 12


def test_a_simulated_table_gives_the_verdicts_of_the_model(run):
    assert run(f"simulate five_species --out runs.csv {QUICK}")[:2] == (0, "")
    direct = json.loads(run(f"detect five_species --json {QUICK}")[1])["species"]
    assert json.loads(run("detect five_species --data runs.csv --json")[1])["species"] == direct
    blind = json.loads(run("detect five_species --data runs.csv --blind --json")[1])["species"]
    alone = json.loads(run("detect --data runs.csv --json")[1])["species"]
    assert [row["score"] for row in blind] == [row["score"] for row in alone] != [row["score"] for row in direct]


@pytest.mark.parametrize(
    "flags", ["--method evidence --epsilon 1e-5", "--points 21 --level 0.01 --min-effect 0.1 --blind"]
)
def test_the_settings_repeat_the_run(run, flags):
    stored = json.loads(run(f"detect five_species --experiments 12 --seed 7 --json {flags}")[1])
    again = sb.detect(**stored["settings"])
    assert json.loads(again.to_json()) == stored
    printed = str(again).partition("Settings:")[2]
    assert json.loads(run(f"detect five_species --json {printed}")[1]) == stored


def test_no_boundary_is_said_in_words(run):
    assert run(f"detect five_species --observed X1,X2,X3,X4,X5 {QUICK}")[1].startswith("No boundary: all 5")


def test_undetermined_comes_with_reason_and_remedy_and_without_nan(run):
    Path("runs.csv").write_text(FILES["runs.csv"] + "1,2,3\n1,3,3\n")
    status, out, _ = run("detect --data runs.csv --report report.html")
    assert status == 0
    assert out.startswith("No verdict") and "Why:" in out and "help:" in out
    assert (
        json.loads(run("detect --data runs.csv --json")[1], parse_constant=pytest.fail)["species"][0]["score"] is None
    )


def test_a_switch_is_not_called_a_hidden_species(run):
    Path("m.ant").write_text("A -> B; k * A; B -> A; B; A = 1; B = 1; k = 1; at time > 1: k = 20")
    run("simulate m.ant --observed A,B --duration 2 --step 0.02 --experiments 20 --out runs.csv")
    rows = [",".join(line.split(",")[:4]) for line in Path("runs.csv").read_text().splitlines()]
    Path("runs.csv").write_text("\n".join(rows))
    species = json.loads(run("detect m.ant --data runs.csv --json")[1])["species"]
    assert [row["verdict"] for row in species] == ["undetermined"] * 2
    assert "event" in species[0]["reason"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("detect", "Give a model"),
        ("detect absent.xml --observed A", "no model file"),
        ("detect empty.xml --observed A", "is empty"),
        ("detect page.xml --observed A", "HTML page"),
        ("detect other.xml --observed A", "not SBML"),
        ("detect broken.ant --observed A", "Antimony"),
        ("detect twins.ant", "--observed"),
        ("detect twins.ant --observed twin", "ambiguous"),
        ("detect twins.ant --observed A,C", "constant"),
        ("detect egfr --observed Grb2", "Did you mean Grb"),
        ("detect explodes.ant --observed A --sbml-out out.xml", "explodes.ant"),
        ("detect egfr --experiments 0", "--experiments"),
        ("detect egfr --experiments many", "--experiments"),
        ("detect egfr --duration 1 --step 2", "--step"),
        ("detect egfr --epsilon nan", "--epsilon"),
        ("detect egfr --jobs 0", "--jobs"),
        ("detect egfr --level 5", "give 0.05"),
        ("detect egfr --method evidence --min-effect 0.1", "memory method"),
        ("detect egfr --exp 3", "--exp"),
        ("detect egfr --inputs dose", "--data"),
        ("detect --data runs.csv --step 1", "nothing is simulated"),
        ("detect --data runs.csv --sbml-out out.xml", "none was given"),
        ("detect --data runs.csv --report ./runs.csv", "input of this run"),
        ("detect twins.ant --observed A --sbml-out twins.ant", "input of this run"),
        ("detect egfr --sbml-out absent/out.xml", "no folder"),
        ("detect egfr --sbml-out .", "is a folder"),
        ("detect egfr --sbml-out same --report ./same", "name of its own"),
        ("simulate egfr", "--out"),
        ("simulate egfr --out runs.xlsx", ".csv"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_no_file(run, line, cause):
    for name, content in FILES.items():
        Path(name).write_text(content)
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert cause in err and err.count("\n") == 1
    assert {name: Path(name).read_text() for name in os.listdir()} == FILES


def test_help_loads_no_numerical_library():
    done = subprocess.run([sys.executable, "-X", "importtime", "-m", "sbml_boundary", "--help"], capture_output=True)
    assert b"detect" in done.stdout
    assert b"numpy" not in done.stderr


def test_detect_loads_no_library_that_it_does_not_need():
    command = [sys.executable, "-X", "importtime", "-m", "sbml_boundary", "detect", "five_species", *QUICK.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "pandas" in loaded
    assert loaded.isdisjoint({"sklearn", "matplotlib", "scipy.stats", "petab", "dask", "tellurium"})


def test_equations_and_memory_functions_reach_every_output(run):
    stored = json.loads(run(f"detect five_species {QUICK} --equations --json --report r.html --reactions-out r.ant")[1])
    assert sorted(row["constant"] for row in stored["reactions"]) == pytest.approx([1.5, 10], rel=0.01)
    assert [row["id"] for row in stored["memory_functions"]] == ["X1"]
    assert {row["id"] for row in stored["measure_next"]} == {"X4", "X5"}
    assert "X1 + X2" in Path("r.ant").read_text()
    for shown in (Path("r.html").read_text(encoding="utf-8"), run(f"detect five_species {QUICK} --equations")[1]):
        assert "dX2/dt" in shown and "Measure next: X" in shown


def test_verdicts_outlive_equations_that_cannot_be_had(run):
    Path("runs.csv").write_text(FILES["runs.csv"] + "1,2,3\n1,3,3\n")
    assert run("detect --data runs.csv --equations")[0] == 0
    status, out, err = run("detect --data runs.csv --reactions-out r.ant")
    assert (status, os.listdir()) == (2, ["runs.csv"])
    assert out.startswith("No verdict") and "too little data" in err
