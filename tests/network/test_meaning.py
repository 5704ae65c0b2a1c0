"""Our reading of SBML against libRoadRunner's, and what follows from it: known laws and structure."""

import json
import zipfile

import libsbml
import numpy as np
import pytest
import roadrunner

from sbml_boundary.errors import InputError
from sbml_boundary.network.analysis.conservation import conservation_laws
from sbml_boundary.network.analysis.known_laws import known_laws
from sbml_boundary.network.analysis.linearisation import Linearisation
from sbml_boundary.network.analysis.structure import subnetwork
from sbml_boundary.network.analysis.switches import calm_until, switch_doubts
from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.network.mathematics.rate_law import TIME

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


def described(laws):
    return [
        (
            law.name,
            law.stoichiometry,
            law.variables,
            law.constants,
            law.function(*[0.7] * len(law.variables), *law.constants.values()),
        )
        for law in laws
    ]


def test_known_laws_do_not_change_when_the_hidden_part_is_removed():
    shared = "compartment c = 2; species A in c, B in c\nJ1: A -> B; c * (k * A - r * B); r := k / 4; k = 2\n"
    full = load_network(shared + "J2: B => H; c * d * B; d = 3; J3: H => A; H; J4: A => ; A * p; p' = -p; p = 1")
    reduced = load_network(shared + "J2: B => ; c * d * B; d = 3; J5: => ; d")
    assert described(known_laws(full, ["A", "B"])) == described(known_laws(reduced, ["A", "B", "unmodelled"]))
    assert described(known_laws(full, ["A", "B"])) == [
        ("J1", {"A": -1, "B": 1}, ("A", "B"), {"k": 2}, pytest.approx(1.05)),
        ("J2", {"B": -1}, ("B",), {"d": 3}, pytest.approx(2.1)),
    ]


def test_known_laws_with_time_inputs_and_rate_rules():
    network = load_network("species A; A' = u - E * A; u := 1 + sin(w * time); w = 2; species $E = 5")
    (law,) = known_laws(network, ["A"])
    assert (law.variables, law.constants) == (("A", TIME), {"w": 2, "E": 5})
    (law,) = known_laws(network, ["A"], inputs=["u", "E", "unrelated"])
    assert (law.variables, law.constants, law.function(1.0, 2.0, 3.0)) == (("A", "u", "E"), {}, -1)


def test_an_observed_species_that_a_rule_sets():
    network = load_network("species T, U; T := A + 2 * B; U := A + H; J: A => B; A; K: B => ; U; L: H => A; H")
    laws = {law.name: law for law in known_laws(network, ["A", "B", "T", "U"])}
    assert laws["J"].stoichiometry == {"A": -1, "B": 1, "T": 1}  # nothing for U, whose rule names a hidden species
    assert laws["K"].variables == ("U",)  # the measurement stands in for its formula
    assert "L" not in laws


def test_a_known_law_needs_values():
    with pytest.raises(InputError, match="'k' in J has no value"):
        known_laws(load_network("J: A => ; k * A"), ["A"])


def test_roles_through_functions_rules_and_modifiers():
    network = load_network(
        "function f(x)\n 2 * x\nend\n"
        "=> A; r; r := f(H); B => H; B; C => ; C + off * H; off = 0; => D; p; p' = -p; p = 1"
    )
    structure = subnetwork(network, ["A", "B", "C", "D"])
    assert [(structure.role(name), structure.partners(name)) for name in "ABCD"] == [
        ("driven", ("H",)),
        ("feeds", ("H",)),
        ("neither", ()),
        ("driven", ("p",)),
    ]


def test_egfr_has_the_papers_boundary_and_one_law_for_each_protein():
    network = load_network("egfr")
    structure = subnetwork(network, network.default_observed)
    assert {name for name in structure.observed if structure.role(name) == "driven"} == {"RP", "Grb", "SOS", "GS"}
    laws = [str(law) for law in structure.conservation_laws]
    assert len(laws) == 6 and "SOS + RGS + GS + RShGS + ShGS" in laws and not any("-" in law for law in laws)


def test_conservation_is_of_amounts_and_events_break_it():
    model = "compartment a = 2, b = 5; species A in a, B in b; 2 A -> B; A - B"
    assert [str(law) for law in conservation_laws(load_network(model))] == ["A + 2 B"]
    assert conservation_laws(load_network(model + "; at time > 1: A = 1")) == ()


def test_a_delay_is_a_doubt_and_an_undefined_symbol_a_note():
    network = load_network("A => ; delay(A, 1); B => ; B")
    assert list(switch_doubts(network, "AB", duration=1)) == ["A"]
    misspelt = load_network(network.sbml.replace("<ci> B </ci>", "<ci> b </ci>"))
    assert "use b, which" in misspelt.notes[0] and known_laws(misspelt, ["B"]) == []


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


def test_doubts_name_the_switch_and_spare_the_rest():
    network = load_network(
        "A => ; A; B => ; k * B; C => ; piecewise(C, time > 3, 0); D => ; sin(time) + A; k = 1\n"
        "dose: at time > 1: A = 1; shift: at time > 2: k = 2"
    )
    doubts = switch_doubts(network, "ABCD", duration=5)
    assert "'dose' can reset" in doubts["A"] and "change k" in doubts["B"] and "time 3" in doubts["C"]
    assert switch_doubts(network, "ABCD", duration=0.5) == {}
    assert [calm_until(network, name, 2.5) for name in "ABC"] == pytest.approx([1, 2, 2.5])
    assert "'dose' can change A" in doubts["D"] and "D" not in switch_doubts(network, "AD", duration=0.5)
