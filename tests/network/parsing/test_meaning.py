"""Our reading of SBML against libRoadRunner's."""

import json
import zipfile

import libsbml
import numpy as np
import pytest
import roadrunner

from sbml_boundary.network.analysis.known_laws import known_laws
from sbml_boundary.network.analysis.linearisation import Linearisation
from sbml_boundary.network.analysis.structure import subnetwork
from sbml_boundary.network.loading.sources import load_network

FEATURES = {
    "compartments": "compartment a = 2, b = 0.1; species A in a = 3, B in b = 1; A -> 2 B; A - 3 * B",
    "amounts": "compartment a = 2; substanceOnly species A in a = 3; species B in a = 1; A => B; A^2",
    "clamped": "$E + A => B; E * A; E = 2; A = 1; B = 0.5",
    "initial assignments": "A => ; k * A; k = 2 * j; j = A + 1; A = 3",
    "functions": "function mm(s, v)\n v * s / (1 + s)\nend\nfunction f(v)\n mm(v, 2)\nend\nA => ; f(A); A = 3",
    "rules": "species T; T := A + B; A => B; T * A * p; p' = -p * A; p = 2; A = 1; B = 2",
    "reaction as a symbol": "J: A => B; A; B => ; J / 2; A = 1; B = 2",
    "growth": "compartment c = 2; c' = 0.3 * c; species A in c = 1, B in c = 2, $E in c = 1; A => B; A * E",
    "compartment on a clock": "compartment c; c := 1 + time; substanceOnly species A in c = 2; A' = -A",
    "stoichiometry": "A => n B; A; n = 2.5; A = 1; B = 1",
}


def assert_same_dynamics(sbml):
    network = load_network(sbml)
    kinetics, runner = network.kinetics, roadrunner.RoadRunner(network.sbml)
    runner.integrator.relative_tolerance = 1e-12
    selections = [f"[{name}]" if name in network.names else name for name in kinetics.state]
    start, after, later = np.array(runner.simulate(0, 2e-4, 3, selections))
    np.testing.assert_allclose(kinetics.point_at({}), start, rtol=1e-12)
    np.testing.assert_allclose(Linearisation(kinetics).rates(after, 1e-4), (later - start) / 2e-4, 1e-4, 1e-6)


@pytest.mark.parametrize("feature", FEATURES)
def test_rates_agree_with_roadrunner(feature):
    assert_same_dynamics(FEATURES[feature])


def test_conversion_factors_and_shadowing_local_parameters():
    document = libsbml.readSBMLFromString(load_network("J: A => B; k * A; k = 1; f = 3; g = 0.5; A = 1; B = 1").sbml)
    model = document.getModel()
    model.setConversionFactor("f")
    model.getSpecies("B").setConversionFactor("g")
    local = model.getReaction("J").getKineticLaw().createLocalParameter()
    local.setId("k"), local.setValue(7)
    assert_same_dynamics(document)
    (law,) = known_laws(load_network(document), ["A", "B"])
    assert (law.constants, law.stoichiometry) == ({"J.k": 7}, {"A": -3, "B": 0.5})


def curated(shared_data, every):
    with zipfile.ZipFile(shared_data / "biomodels.zip") as archive:
        for line in (shared_data / "cases.jsonl").read_text().splitlines()[::every]:
            case = json.loads(line)
            yield case, load_network(archive.read(case["model"] + ".xml"))


def test_fluxes_of_curated_models_agree_with_roadrunner(shared_data):
    for case, network in curated(shared_data, every=12):
        kinetics, runner = network.kinetics, roadrunner.RoadRunner(network.sbml)
        for name, level in case["reference"].items():
            runner[f"[{name}]"] = level
        ours = kinetics.program([each.rate for each in kinetics.processes])(*kinetics.point_at(case["reference"]), 0.0)
        np.testing.assert_allclose(ours, [runner[each.name] for each in kinetics.processes], rtol=1e-7, atol=1e-300)


def test_structure_finds_every_hidden_driver_of_curated_models(shared_data):
    for case, network in curated(shared_data, every=6):
        structure = subnetwork(network, list(case["hidden_share"]))
        assert all(structure.role(name) == "driven" for name, share in case["hidden_share"].items() if share > 0)


def test_a_model_exported_by_copasi(tmp_path):
    import basico

    model = basico.new_model(name="exported")
    basico.add_compartment("cell", 0.5)
    basico.add_reaction("binding", "2 A + B = C")
    basico.add_reaction("turnover", "C -> A", function="Henri-Michaelis-Menten (irreversible)")
    basico.add_parameter("drift", initial_value=2, type="ode", expression="-[A] / [B]_0")
    basico.save_model(str(tmp_path / "exported.xml"), type="sbml")
    basico.remove_datamodel(model)
    assert_same_dynamics(tmp_path / "exported.xml")
    assert subnetwork(load_network(tmp_path / "exported.xml"), ["A", "B"]).partners("A") == ("C",)
