import gzip
import pickle
import subprocess
import sys
import zipfile

import libsbml
import numpy as np
import pytest
import roadrunner

from sbml_boundary.common.bundled import bundled_folder
from sbml_boundary.errors import InputError
from sbml_boundary.network.analysis.linearisation import Linearisation
from sbml_boundary.network.analysis.lookup import resolve_observed
from sbml_boundary.network.loading.sources import BUNDLED, load_network

DECAY = 'A => B; k * A\nk = 2; A = 3; B = 0\nA is "α-kinase"'
MANIFEST = """<omexManifest xmlns="http://identifiers.org/combine.specifications/omex-manifest">
<content location="./other.xml" format="http://identifiers.org/combine.specifications/sbml"/>
<content location="./models/main.xml" format="http://identifiers.org/combine.specifications/sbml" master="true"/>
</omexManifest>"""
IMPORTING = """<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2" comp:required="true"
 xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1">
<model id="top"><comp:listOfSubmodels><comp:submodel comp:id="sub" comp:modelRef="part"/></comp:listOfSubmodels></model>
<comp:listOfExternalModelDefinitions><comp:externalModelDefinition comp:id="part" comp:source="{}"/>
</comp:listOfExternalModelDefinitions></sbml>"""


def initial_rates(network):
    kinetics = network.kinetics
    return dict(zip(kinetics.state, Linearisation(kinetics).rates(kinetics.point_at({})), strict=True))


@pytest.fixture(scope="module")
def sbml():
    return load_network(DECAY).sbml


def test_every_kind_of_source_gives_the_same_model(sbml, tmp_path):
    (tmp_path / "m.xml").write_text(sbml, encoding="utf-8")
    (tmp_path / "m.ant").write_text(DECAY, encoding="utf-8")
    (tmp_path / "m.xml.gz").write_bytes(gzip.compress(sbml.encode()))
    document = libsbml.readSBMLFromString(sbml)
    files = [tmp_path / "m.xml", str(tmp_path / "m.ant"), tmp_path / "m.xml.gz"]
    objects = [document, document.getModel(), roadrunner.RoadRunner(sbml)]
    for source in [*files, *objects, sbml, "\n" + sbml, sbml.encode(), pickle.loads(pickle.dumps(load_network(sbml)))]:
        network = load_network(source)
        assert initial_rates(network) == {"A": -6, "B": 6}
        assert network.names == {"A": "α-kinase", "B": "B"}


@pytest.mark.parametrize(
    ("encoding", "declared"),
    [("utf-8-sig", "UTF-8"), ("utf-16", "UTF-16"), ("utf-16-be", "UTF-16"), ("iso-8859-7", "ISO-8859-7")],
)
def test_encodings(sbml, encoding, declared):
    network = load_network(sbml.replace("UTF-8", declared).replace("\n", "\r\n").encode(encoding))
    assert network.sbml == sbml


def test_an_undeclared_code_page_is_read_with_a_note(sbml):
    network = load_network(sbml.replace("α", "µ").encode("cp1252"))
    assert network.names["A"] == "µ-kinase" and "Windows-1252" in network.notes[0]


@pytest.mark.parametrize("level", [(1, 2), (2, 1), (2, 4), (3, 1)])
def test_levels(level):
    document = libsbml.readSBMLFromString(load_network("compartment c = 1; species A in c = 3; A => ; 2 * A").sbml)
    assert document.setLevelAndVersion(*level, False)
    assert initial_rates(load_network(document)) == {"A": -6}


def test_combine_archive_with_a_submodel_in_another_file(sbml, tmp_path):
    with zipfile.ZipFile(tmp_path / "study.omex", "w") as archive:
        archive.writestr("manifest.xml", MANIFEST)
        archive.writestr("other.xml", sbml)
        archive.writestr("models/main.xml", IMPORTING.format("../other.xml"))
    network = load_network(tmp_path / "study.omex")
    assert initial_rates(network) == {"sub__A": -6, "sub__B": 6}
    assert "flattened" in network.notes[0]


@pytest.mark.parametrize("folder", ["", "study/"])
@pytest.mark.parametrize(
    ("name", "location"),
    [("my modèl.xml", "./my%20mod%C3%A8l.xml"), ("a%20b.xml", "a%20b.xml"), ("a/b.xml", "/a/b.xml")],
)
def test_archives_with_encoded_names_or_a_folder_around_them(sbml, tmp_path, folder, name, location):
    with zipfile.ZipFile(tmp_path / "study.omex", "w") as archive:
        archive.writestr(folder + "manifest.xml", MANIFEST.replace("./models/main.xml", location))
        archive.writestr(folder + "other.xml", "not this one")
        archive.writestr(folder + name, sbml)
    assert initial_rates(load_network(tmp_path / "study.omex")) == {"A": -6, "B": 6}


def test_antimony_modules_are_merged():
    network = load_network(
        "model decay(S)\n S => ; 2 * S\nend\nmodel top()\n species X = 3\n one: decay(X)\n two: decay(X)\nend"
    )
    assert initial_rates(network) == {"X": -12}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"<!DOCTYPE html><html><body>Sign in<br></body></html>", "HTML page"),
        (b"<sbml><model>", "not well-formed"),
        (b"<COPASI/>", "Export SBML"),
        (b"<table/>", "XML but not SBML"),
        (b'<sbml level="3"/>', "without a model"),
        (b"A => B; k *\n", "valid Antimony.*line 1"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a text file"),
        (b"PK\x03\x04 cut short", "cannot be unpacked"),
        (b'<!DOCTYPE s [<!ENTITY a "b">]><sbml/>', "entities"),
        (b"<sbml>" + b"<a>" * 5000 + b"</a>" * 5000 + b"</sbml>", "1000 deep"),
        (b"x := " + b"(" * 5000 + b"1" + b")" * 5000, "2000 operators"),
        (b"x := 1" + b" + y" * 50_000, "longest formula"),
        (IMPORTING.format("absent.xml").encode(), "Cannot read .*absent.xml"),
        (IMPORTING.format("urn:example:part").encode(), "Save that as a file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_are_refused_with_their_cause(content, cause, tmp_path):
    (tmp_path / "model.xml").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        load_network(tmp_path / "model.xml")


def test_other_bad_sources(sbml, tmp_path):
    for source, cause in [
        ("egrf", "no model file egrf.*egfr"),
        (tmp_path, "directory"),
        (3, "from a int"),
        (roadrunner.RoadRunner(), "holds no model"),
        (sbml.replace('value="2"', 'value="2,5"'), "'k' has value=\"2,5\""),
        (sbml.replace('id="B"', 'id="A"'), "'A' is used more than once"),
    ]:
        with pytest.raises(InputError, match=cause):
            load_network(source)


def test_a_runner_gives_its_changed_values_and_is_left_alone():
    runner = roadrunner.RoadRunner(load_network("A => B; k2 * A * E; k = 1; k2 = 2 * k; A = 3; B = k; $E = 1").sbml)
    runner.k2, runner.E, runner.A = 5, 2, 4
    before = runner.getCurrentSBML(), runner.getSBML()
    network = load_network(runner)
    assert initial_rates(network)["A"] == -40
    assert 'symbol="B"' in network.sbml  # the initial assignment that still holds
    assert (runner.getCurrentSBML(), runner.getSBML()) == before

    runner.simulate(0, 10, 3)
    assert initial_rates(load_network(runner))["A"] == -30  # not from where the simulation ended


def test_a_runner_with_changed_initial_values_and_conserved_moieties():
    runner = roadrunner.RoadRunner(load_network(DECAY).sbml)
    runner["init([A])"] = 5
    runner.conservedMoietyAnalysis = True
    runner.k = 3
    assert initial_rates(load_network(runner)) == {"A": -15, "B": 15}


def test_importing_libsedml_after_libsbml_changes_nothing():
    script = f"""
import libsbml, libsedml
from sbml_boundary.network.analysis.known_laws import known_laws
from sbml_boundary.network.loading.sources import load_network
modular = load_network("model m(S)\\n S => ; 2 * S\\nend\\nmodel top()\\n species X = 3\\n a: m(X)\\nend")
document = libsbml.readSBMLFromString(load_network({DECAY!a}).sbml)
print(known_laws(modular, ["X"])[0].function(3.0), known_laws(load_network(document), ["A"])[0].function(3.0, 2.0))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "6.0 6.0\n"


@pytest.mark.parametrize("name", BUNDLED)
def test_bundled_sbml_matches_its_source(name):
    source = load_network((bundled_folder("models") / f"{name}.ant").read_text())
    bundled = load_network(name)
    assert source.kinetics.initial == bundled.kinetics.initial
    assert all(source.kinetics.rate_of(each) is bundled.kinetics.rate_of(each) for each in bundled.species)


def test_bundled_egfr_has_the_rates_of_the_curated_model(shared_data):
    ours = roadrunner.RoadRunner(load_network("egfr").sbml)
    curated = roadrunner.RoadRunner(str(shared_data / "BIOMD0000000048.xml"))
    selections = [f"[{name}]" for name in load_network("egfr").species]
    assert len(selections) == 23
    courses = [np.array(runner.simulate(0, 200, 50, selections)) for runner in (ours, curated)]
    np.testing.assert_allclose(*courses, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize(("unit", "seconds"), [("", None), ("unit time_unit = 60 second", 60)])
def test_time_unit(unit, seconds):
    assert load_network(f"{DECAY}\n{unit}").time_unit_seconds == seconds


@pytest.fixture(scope="module")
def named():
    return load_network(
        "A + $E => B + C + D; k * A; k = 1; species F; F := sin(time); species T; T := A + B\n"
        'A is "1,3-BPG"; B is "twin"; C is "twin"; D is "Grb two"'
    )


def test_observed_by_id_name_or_file(named, tmp_path):
    (tmp_path / "list.txt").write_text("species\n# measured in May\n1,3-BPG\n\n [B] \nGrb two\n", encoding="utf-16")
    forms = [["A", "B", "Grb two", "A"], "A, B,D", "A B D", "A;B;D", '"1,3-BPG",B,D', tmp_path / "list.txt"]
    assert {resolve_observed(named, form) for form in forms} == {("A", "B", "D")}
    assert resolve_observed(named, "T") == ("T",)
    assert resolve_observed(load_network("five_species"), None) == ("X1", "X2", "X3")


@pytest.mark.parametrize(
    ("observed", "cause"),
    [
        (None, "--observed"),
        ("", "empty"),
        ("twin", "ambiguous.*B, C"),
        ("grb too", "Did you mean D"),
        ("E", "constant.*clamped"),
        ("F", "constant.*rule"),
        ("k", "parameter"),
        ("absent.txt", "no file"),
    ],
)
def test_bad_observed(named, observed, cause):
    with pytest.raises(InputError, match=cause):
        resolve_observed(named, observed)
