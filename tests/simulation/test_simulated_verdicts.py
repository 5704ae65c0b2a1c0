"""SBML features that must neither imitate a hidden driver nor mask one."""

import pytest

import sbml_boundary as sb


def verdicts(model, observed, **settings):
    return sb.detect(model, observed=observed, experiments=30, **settings).table.verdict.tolist()


def test_a_boundary_that_shows_before_a_switch_stands():
    model = "A -> H; k * A - H; => B; 1; B => ; k * B; A = 1; H = 1; B = 1; k = 1; at time > 1: k = 20"
    result = sb.detect(model, observed=["A", "B"], experiments=30, duration=2)
    assert result.boundary == ["A"]
    assert any("before 1," in note for note in result.notes)


@pytest.mark.parametrize("blind", [False, True])
def test_an_input_that_follows_the_clock_is_not_hidden(blind):
    model = "=> A; 2 + sin(3 * time); A => B; A; B => ; B * H; => H; 1; H => ; H; A = 1; B = 1; H = 1"
    assert verdicts(model, ["A", "B"], blind=blind) == ["interior", "boundary"]


def test_a_dose_that_an_event_sets_at_time_zero_is_known():
    assert verdicts("=> A; u; A => ; A; A = 1; u = 0; at time >= 0, t0=false: u = 1", ["A"]) == ["interior"]


def test_a_hidden_term_whose_constant_is_zero_does_not_drive():
    assert verdicts("=> A; 1; A -> H; A - k * H; k = 0; H => ; H; A = 1; H = 1", ["A"]) == ["interior"]


def test_a_measured_total_that_includes_a_hidden_species():
    model = "species T; T := A + H; => A; 1; A => ; A; A -> H; A - H; A = 1; H = 1"
    assert "boundary" not in verdicts(model, ["T", "A"])  # T - A gives H away


def test_a_parameter_with_a_rate_rule_is_hidden():
    assert verdicts("=> A; p; A => ; A; p' = 1 - p; p = 1; A = 1", ["A"]) == ["boundary"]


@pytest.mark.parametrize("integrator", ["cvode", "langevin"])
def test_the_defaults_for_the_papers_method_find_x1(integrator):
    assert sb.detect("five_species", method="evidence", integrator=integrator).boundary == ["X1"]
