import numpy as np
import pytest
from small_labs import CHAIN, GUESSED, RESERVOIR, measured

import sbml_boundary as sb
from sbml_boundary.network.loading.sources import load_network

COMPLEX = CHAIN + "; A + C -> H; 0.8 * A * C; H -> A + C; 0.25 * H; H = 0.5"
PARTNER = CHAIN + "; A + H -> C; 1.2 * A * H; C -> A + H; 0.3 * C; H = 2"
POOL = CHAIN + "; A -> H; 1.2 * A; H -> A; 0.1 * H; C -> H; 0.9 * C; H -> C; 0.2 * H; H = 1"
RETURN = CHAIN + "; C -> A; 0.2 * C"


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
    result = sb.detect(GUESSED, data=table)
    (piece,) = result.missing.itertuples()
    assert set(result.boundary) == partners
    assert (piece.kind, piece.mechanism, set(piece.partners)) == ("species", mechanism, partners)
    assert piece.time_scale == pytest.approx(lifetime, rel=0.2)

    completed, unseen = result.completed_sbml(), {"doses": [{"A": 0.3, "B": 2, "C": 2}], "noise": 0, "replicates": 1}
    np.testing.assert_allclose(measured(completed, **unseen)[[*"ABC"]], measured(truth, **unseen)[[*"ABC"]], 0.1, 0.03)
    assert sb.audit(completed, data=table).suspects == []


def test_a_free_binding_partner_is_put_back_with_its_constants():
    result = sb.audit(GUESSED, data=measured(PARTNER))
    (piece,) = result.missing.itertuples()
    assert (piece.mechanism, set(piece.partners)) == ("ligand", {"A", "C"})
    assert piece.description == "one unmeasured species binds A to give C"
    kinetics = load_network(result.completed_sbml()).kinetics
    proposed = sorted(value for name, value in kinetics.constants.items() if name.startswith("k_proposed"))
    assert [*proposed, kinetics.initial["hidden_1"]] == pytest.approx([0.3, 1.2, 2], rel=0.1)


def test_a_missing_reaction_is_a_gap_for_audit_and_no_boundary_for_detect():
    table = measured(RETURN)
    detected, audited = sb.detect(GUESSED, data=table), sb.audit(GUESSED, data=table)
    assert not detected.boundary and "A is made with the help of C" in detected.table.reason["A"]
    assert "A" in audited.boundary
    (piece,) = audited.missing.itertuples()
    assert piece.kind == "reaction" and "A" in piece.partners and "C" in piece.description


def test_nothing_is_proposed_for_a_right_model():
    assert sb.audit(GUESSED, data=measured(CHAIN)).missing.empty


@pytest.mark.parametrize(("lacking", "is_doubted"), [("AB", False), ("ABCD", True)])
def test_a_patchwork_of_many_pieces_is_called_one(lacking, is_doubted):
    model = "; ".join(f"-> {name}; k{name}; k{name} = 0.2; {name} = 1" for name in "ABCD")
    truth = model + "".join(f"; {name} -> ; {0.2 * (k + 1)} * {name}" for k, name in enumerate(lacking))
    result = sb.audit(model, data=measured(truth, "ABCD", [{name: 4} for name in "ABCD"]))
    assert len(result.missing) == len(lacking)
    assert ("So many pieces" in str(result)) == is_doubted
