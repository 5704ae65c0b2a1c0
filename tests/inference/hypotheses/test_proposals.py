"""The search names the mechanism that was taken out, and the completed model predicts what it has not seen."""

import libsbml
import numpy as np
import pytest
from small_labs import CHAIN, EFFORT, GUESSED, RESERVOIR, audited, course, is_quiet, measured, with_values

import sbml_boundary as sb
from sbml_boundary.network.loading.sources import load_network

COMPLEX = CHAIN + "; A + C -> H; 0.8 * A * C; H -> A + C; 0.25 * H; H = 0.5"
PARTNER = CHAIN + "; A + H -> C; 1.2 * A * H; C -> A + H; 0.3 * C; H = 2"
POOL = CHAIN + "; A -> H; 1.2 * A; H -> A; 0.1 * H; C -> H; 0.9 * C; H -> C; 0.2 * H; H = 1"
RETURN = CHAIN + "; C -> A; 0.2 * C"
TIMES = np.linspace(0, 15, 13)


def check_probabilities(result):
    hypotheses = result.hypotheses
    assert hypotheses.probability.sum() == pytest.approx(1) and hypotheses.probability.is_monotonic_decreasing
    assert (hypotheses.probability >= 0).all() and hypotheses.description.is_unique
    assert [(hypotheses.kind == kind).sum() for kind in ("none", "unknown")] == [1, 1]


def check_prediction(completed, truth, species, dose=None):
    expected = course(truth, species, TIMES, dose)
    np.testing.assert_allclose(
        course(completed, species, TIMES, dose) / expected.max(0), expected / expected.max(0), atol=0.04
    )


@pytest.mark.parametrize(
    ("truth", "mechanism", "partners", "lifetime"),
    [
        (RESERVOIR, "reservoir", {"B"}, 2.5),
        (COMPLEX, "complex", {"A", "C"}, 4.0),
        (POOL, "reservoir", {"A", "C"}, 1 / 0.3),
    ],
    ids=["reservoir", "complex", "shared pool"],
)
def test_a_hidden_species_is_put_back(truth, mechanism, partners, lifetime):
    table = measured(truth)
    result = sb.detect(GUESSED, data=table, jobs=1, effort=EFFORT)
    (piece,) = result.missing.itertuples()
    assert set(result.boundary) == partners
    assert (piece.kind, piece.mechanism, set(piece.partners)) == ("species", mechanism, partners)
    assert piece.time_scale == pytest.approx(lifetime, rel=0.2)
    check_probabilities(result)

    completed, unseen = result.completed_sbml(), {"doses": [{"A": 0.3, "B": 2, "C": 2}], "noise": 0, "replicates": 1}
    np.testing.assert_allclose(measured(completed, **unseen)[[*"ABC"]], measured(truth, **unseen)[[*"ABC"]], 0.1, 0.03)
    assert is_quiet(audited(completed, table))


def test_a_free_binding_partner_is_put_back_with_its_constants():
    result = audited(GUESSED, measured(PARTNER))
    (piece,) = result.missing.itertuples()
    assert (piece.mechanism, set(piece.partners)) == ("ligand", {"A", "C"})
    assert piece.description == "one unmeasured species binds A to give C"
    kinetics = load_network(result.completed_sbml()).kinetics
    proposed = sorted(value for name, value in kinetics.constants.items() if name.startswith("k_proposed"))
    assert [*proposed, kinetics.initial["hidden_1"]] == pytest.approx([0.3, 1.2, 2], rel=0.1)


@pytest.mark.parametrize("doses", [[{}], [{}, {"A": 0.4}, {"A": 2.5}]], ids=["one run", "three on one scale"])
def test_an_intermediate_is_put_back(doses):
    rest = "N -> ; q * N; A = 4; N = 0; k = 0.5; q = 0.2"
    truth = f"A -> H; k * A; H -> N; 0.35 * H; H = 0; {rest}"
    result = audited(f"A -> N; k * A; {rest}", measured(truth, "AN", doses, TIMES, noise=0.02))
    assert (result.hypotheses.mechanism[0], result.hypotheses.partners[0]) == ("intermediate", ["N"])
    check_prediction(result.completed_sbml(), truth, "AN")


def test_an_overall_reaction_is_split_into_its_elementary_steps():
    starts = "A = 2; B = 1.5; C = 0.1; D = 0.1"
    truth = f"A -> C + H; 0.5 * A; B + H -> D; 0.3 * B * H; H = 0; {starts}"
    table = measured(truth, "ABCD", [{}, {"A": 2}, {"B": 2.5}], TIMES, noise=0.02)
    result = audited(f"A + B -> C + D; k * A * B; k = 0.2; {starts}", table)
    (piece,) = result._run.completion.pieces
    expected = [{"A": -1, "C": 1, "hidden_1": 1}, {"B": -1, "hidden_1": -1, "D": 1}]
    assert [each.changes for each in piece.reactions] == expected
    check_prediction(result.completed_sbml(), truth, "ABCD", {"B": 0.4})


def test_a_reaction_is_put_back_under_a_conversion_factor_in_a_growing_compartment():
    def with_a_factor(text):
        document = libsbml.readSBMLFromString(load_network(text).sbml)
        document.getModel().getSpecies("B").setConversionFactor("two")
        return libsbml.writeSBMLToString(document)

    model = "compartment c = 1; c' = 0.1 * c; species A in c = 5, B in c = 1; B -> ; q * B * c; q = 0.1; const two = 2"
    truth = with_a_factor(f"{model}; A -> B; 0.4 * A * c")
    result = audited(with_a_factor(f"{model}; A -> ; k * A * c; k = 0.3"), measured(truth, "AB", [{}], TIMES, 0.01))
    check_prediction(result.completed_sbml(), truth, "AB")


def test_a_dose_still_acts_through_its_initial_assignment_in_the_completed_model():
    model = "compartment c = 2, n = 0.5; species A in c, B in n = 1; A -> B; k * A * c; k = 0.4; dose = 8; A = dose"
    truth, doses = f"{model}; B -> ; 0.3 * B * n", {"run 0": 2, "run 1": 9}
    table = measured([with_values(truth, {"dose": x}) for x in doses.values()], "AB", [{}, {}], TIMES, 0.01)
    document = libsbml.readSBMLFromString(
        audited(model, table.assign(dose=table.experiment.map(doses))).completed_sbml()
    )
    document.getModel().getParameter("dose").setValue(5)
    check_prediction(libsbml.writeSBMLToString(document), with_values(truth, {"dose": 5}), "AB")


def test_a_missing_reaction_is_a_gap_for_audit_and_no_boundary_for_detect():
    table = measured(RETURN)
    detected, result = sb.detect(GUESSED, data=table, jobs=1), audited(GUESSED, table)
    assert not detected.boundary and "C turns into A" in detected.table.reason["A"]
    assert "A" in result.boundary
    assert list(result.missing.reactions) == [["C -> A"]]


def test_nothing_is_proposed_for_a_right_model():
    result = audited(GUESSED, measured(CHAIN))
    assert result.missing.empty and result.hypotheses.kind[0] == "none"
    check_probabilities(result)


@pytest.mark.parametrize("lacking", ["AB", "ABCD"])
def test_each_suspect_gets_its_own_edit_and_a_patchwork_is_never_sure(lacking):
    model = "; ".join(f"-> {name}; k{name}; k{name} = 0.2; {name} = 1" for name in "ABCD")
    truth = model + "".join(f"; {name} -> ; {0.2 * (k + 1)} * {name}" for k, name in enumerate(lacking))
    result = audited(model, measured(truth, "ABCD", [{name: 4} for name in "ABCD"]), proposals=True, effort=0.5)
    found = sorted((each.mechanism, *each.partners) for each in result.missing.itertuples())
    assert found == [("decay", name) for name in lacking]
    assert 0.5 < result.hypotheses.probability[0] <= 0.95 ** len(lacking)
