"""What follows from a model: known laws, structure and doubts."""

import pytest

from sbml_boundary.errors import InputError
from sbml_boundary.network.analysis.conservation import conservation_laws
from sbml_boundary.network.analysis.known_laws import known_laws
from sbml_boundary.network.analysis.structure import subnetwork
from sbml_boundary.network.analysis.switches import switch_confounders, undisturbed_until
from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.network.mathematics.rate_law import TIME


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
    assert list(switch_confounders(network, "AB", duration=1)) == ["A"]
    misspelt = load_network(network.sbml.replace("<ci> B </ci>", "<ci> b </ci>"))
    assert "use b, which" in misspelt.notes[0] and known_laws(misspelt, ["B"]) == []


def test_doubts_name_the_switch_and_spare_the_rest():
    network = load_network(
        "A => ; A; B => ; k * B; C => ; piecewise(C, time > 3, 0); D => ; sin(time) + A; k = 1\n"
        "dose: at time > 1: A = 1; shift: at time > 2: k = 2"
    )
    doubts = switch_confounders(network, "ABCD", duration=5)
    assert "'dose' can reset" in doubts["A"] and "change k" in doubts["B"] and "time 3" in doubts["C"]
    assert switch_confounders(network, "ABCD", duration=0.5) == {}
    assert [undisturbed_until(network, name, 2.5) for name in "ABC"] == pytest.approx([1, 2, 2.5])
    assert "'dose' can change A" in doubts["D"] and "D" not in switch_confounders(network, "AD", duration=0.5)
