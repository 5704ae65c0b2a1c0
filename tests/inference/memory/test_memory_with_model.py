import numpy as np
import pandas as pd
import pytest
from toy_networks import (
    as_data,
    integrate,
    starts,
    starts_with_shared_totals,
    with_noise,
)

import sbml_boundary as sb

SPECIES = "X1 = 1; X2 = 1; X3 = 1;"
OBSERVED_PART = f"X1 + X2 -> X3; a * X1 * X2; X3 -> X1 + X2; b * X3; a = 3.5; b = 1.3; {SPECIES}"
WHOLE = f"{OBSERVED_PART} X1 + X4 -> X5; c * X1 * X4; X5 -> X1 + X4; d * X5; c = 2; d = 3; X4 = 1; X5 = 1"
STATES = integrate(starts(40))
TRUTH = ["boundary", "interior", "interior"]


def frame(states, **options):
    return as_data(states, **options).to_frame()


def test_hidden_species_in_the_model_change_nothing():
    data = frame(with_noise(STATES, 0.003))
    part, whole = (sb.detect(model, data=data).table for model in (OBSERVED_PART, WHOLE))
    columns = ["verdict", "score", "effect", "effect_low", "effect_high", "p_value"]
    pd.testing.assert_frame_equal(part[columns], whole[columns])
    assert part.verdict.tolist() == TRUTH


def test_blind_ignores_the_model():
    data = frame(with_noise(STATES, 0.003))
    alone = sb.detect(data=data).table.score
    assert sb.detect(OBSERVED_PART, data=data, blind=True).table.score.equals(alone)
    assert not sb.detect(OBSERVED_PART, data=data).table.score.equals(alone)


@pytest.mark.parametrize("factor", [0.2, 0.8, 1.25, 5])
def test_nonlinear_constants_are_refitted(factor):
    def fluxes(x, _):
        return np.stack([2 * x[:, 0] / (0.3 + x[:, 0]), x[:, 1] ** 3 / (0.8**3 + x[:, 1] ** 3)], axis=1)

    model = (
        "X1 -> X2; V * X1 / (K + X1); X2 -> X1; X2^n / (H^n + X2^n); X1 = 1; X2 = 1;"
        f"V = {2 * factor}; K = {0.3 / factor}; H = {0.8 * factor}; n = 2.5"
    )
    states = integrate(starts(40, 2), fluxes=fluxes, stoichiometry=np.array([[-1, 1], [1, -1]]))
    table = sb.detect(model, data=frame(states, observed=2)).table
    assert table.verdict.tolist() == ["interior"] * 2
    assert table.reason.tolist() == [""] * 2  # by the laws, not by the blind fit


def test_a_reaction_missing_from_the_model_is_not_a_hidden_species():
    table = sb.detect(f"X1 + X2 -> X3; a * X1 * X2; a = 3; {SPECIES}", data=frame(STATES)).table
    assert table.verdict.tolist() == TRUTH
    assert "not by the model's laws" in table.reason["X3"]


def test_known_laws_decide_where_shared_totals_leave_the_data_alone_in_doubt():
    data = frame(integrate(starts_with_shared_totals(30)))
    assert set(sb.detect(data=data).table.verdict) == {"undetermined"}
    table = sb.detect(OBSERVED_PART, data=data).table
    assert table.verdict.tolist() == TRUTH
    assert "rests on the model" in table.reason["X1"]


def test_laws_that_are_not_finite_are_set_aside():
    result = sb.detect(f"{OBSERVED_PART} X2 -> ; ln(X2 - 50)", data=frame(STATES))
    assert result.table.verdict.tolist() == TRUTH
    assert any("not finite" in note for note in result.notes)


def test_a_fast_species_under_intrinsic_noise_keeps_its_law():
    # Least squares would rather drop the law of a species that mostly jitters about its rest.
    def fluxes(x, _):
        return np.stack([0.2 * x[:, 0], 12 * x[:, 0], 12 * x[:, 1]], axis=1)

    times = np.linspace(0, 6, 600)
    states = integrate(starts(100, 2), times, fluxes, np.array([[-1, 0], [0, 1], [0, -1]]), epsilon=1e-3)
    data = frame(states, times=times, observed=2)
    model = "X1 -> ; a * X1; -> X2; b * X1; X2 -> ; c * X2; a = 0.2; b = 12; c = 12; X1 = 1; X2 = 1"
    for blind in (False, True):
        row = sb.detect(model, data=data, blind=blind).table.loc["X2"]
        assert row.verdict != "boundary" and row.effect_high < 0.1


def test_a_switch_on_an_input_of_zero_stays_off():
    dose = np.arange(30)[:, None] % 3 * 1.0
    states = integrate(starts(30, 1), fluxes=lambda x, _: np.hstack([dose > 0, x]), stoichiometry=[[1], [-1]])
    data = frame(states, observed=1, dose=np.broadcast_to(dose, states.shape[:2]))
    row = sb.detect("-> X1; piecewise(1, dose > 0, 0); X1 -> ; X1; X1 = 1; dose = 0", data=data).table.loc["X1"]
    assert (row.verdict, row.reason) == ("interior", "")


def test_a_blind_fit_that_finds_a_settled_partner_does_not_clear_the_species():
    # X1 is made from the hidden X3, which follows X2 within a few samples. From then on X1 seems to be made from X2.
    def fluxes(x, _):
        return np.stack([x[:, 2], x[:, 0], 0.5 * x[:, 1], 100 * (x[:, 1] - x[:, 2])], axis=1)

    times = np.linspace(0, 4, 200)
    states = integrate(starts(30, 3), times, fluxes, np.array([[1, 0, 0], [-1, 0, 0], [0, -1, 0], [0, 0, 1]]))
    data = frame(with_noise(states, 0.005), times=times, observed=2)
    row = sb.detect("X1 -> ; a * X1; X2 -> ; b * X2; a = 1; b = 0.5; X1 = 1; X2 = 1", data=data).table.loc["X1"]
    assert row.verdict == "undetermined" and "a hidden species follows them closely" in row.reason
