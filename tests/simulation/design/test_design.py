from dataclasses import replace

import numpy as np
import pytest

from sbml_boundary.common import parallel
from sbml_boundary.errors import InputError
from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.simulation.design.choice import choose_design
from sbml_boundary.simulation.ensemble import simulate_ensemble

# nM, from the paper's table, which cuts some values off after two decimals
EGFR_STEADY_STATE = {
    **{"EGF": 580.60, "Grb": 14.17, "GS": 1.70, "PLCg": 0.18, "PLCgP": 3.04, "PLCgl": 101.42, "R": 0.60, "R2": 30.30},
    **{"RG": 3.07, "RGS": 0.91, "RP": 3.60, "RPLCg": 0.05, "RPLCgP": 0.32, "RSh": 0.07, "RShG": 0.48, "RShGS": 0.34},
    **{"RShP": 1.84, "Ra": 17.41, "SOS": 1.78, "ShG": 35.07, "ShGS": 29.28, "ShP": 81.78, "Shc": 1.15},
}


def designed(model, observed, **settings):
    network = load_network(model)
    return network, choose_design(network, observed, **settings)


def simulated(model, observed, **settings):
    network, design = designed(model, observed, **{"experiments": 20} | settings)
    return design, simulate_ensemble(network, observed, design)


def test_egfr_starts_from_the_papers_steady_state():
    _, design = designed("egfr", ["RP"])
    assert design.reference == "steady"
    assert design.levels == pytest.approx(EGFR_STEADY_STATE, abs=0.02)


@pytest.mark.parametrize(("rate", "size"), [(1, 1), (1e6, 1e-12), (1e-7, 1e9)])
def test_the_design_follows_the_models_units_and_the_solver_is_accurate(rate, size):
    design, simulation = simulated(f"=> A; {rate * size}; A => ; {rate} * A; A = 0", ["A"])
    assert design.levels["A"] == pytest.approx(size, rel=1e-5)
    assert design.first_step * rate < 0.01 and 2 < design.duration * rate < 20
    values = simulation.trajectories.values.reshape(20, -1) / size
    np.testing.assert_allclose(values, 1 + (values[:, :1] - 1) * np.exp(-rate * design.times), rtol=1e-6)


def test_a_stiff_model_is_sampled_on_both_its_time_scales():
    _, design = designed("A -> B; 1000 * (A - B); => B; 1; B => ; B; A = 0; B = 0", ["A"])
    steps = np.diff(design.times)
    assert steps[0] == pytest.approx(design.first_step) and steps[0] < 1e-4 and design.times[-1] > 2
    np.testing.assert_allclose(steps[1:] / steps[:-1], steps[1] / steps[0])


@pytest.mark.parametrize(
    ("model", "fate"),
    [
        ("=> A; 1 + A^2 * B; A => ; 4 * A; => B; 3 * A; B => ; A^2 * B; A = 1; B = 1", "oscillates"),
        ("=> A; A; A = 1", "growing"),
        ("=> A; A^2; A = 1", "cannot follow"),
        ("=> A; 1; A = 0", "growing"),
    ],
)
def test_without_a_steady_state_the_trajectory_serves(model, fate):
    design, simulation = simulated(model, ["A"])
    assert design.reference == "trajectory" and fate in design.notes[0]
    spread = np.ptp(simulation.trajectories.values.reshape(20, -1), axis=1) / design.levels["A"]
    assert 0.2 < np.median(spread) < 100
    with pytest.raises(InputError, match="No steady state"):
        designed(model, ["A"], reference="steady")


def test_species_at_zero_are_perturbed_and_totals_vary():
    design, simulation = simulated("A => B; A; C => B; C; A = 1; B = 0; C = 0", ["A", "B", "C"])
    starts = simulation.trajectories.values[simulation.trajectories.offsets[:-1]]
    assert (starts.std(axis=0) > 0.2 * starts.mean(axis=0)).all() and starts.min() > 0.01
    assert "A, C" in design.notes[0]


@pytest.mark.parametrize("integrator", ["cvode", "langevin"])
def test_starts_that_cannot_be_integrated_are_drawn_again(integrator):
    settings = {"integrator": integrator, "epsilon": 0, "reference": "initial", "duration": 1, "step": 0.1}
    _, simulation = simulated("species H = 1; A => ; A * sqrt(H - 1); A = 1", ["A"], **settings)
    assert np.isfinite(simulation.trajectories.values).all()
    assert "drawn again" in simulation.trajectories.notes[-1]
    with pytest.raises(InputError, match="solver fails.*30 starts"):
        simulated("species H = 1; A => ; A * sqrt(H - 2); A = 1", ["A"], **settings)


def test_a_model_that_never_integrates():
    with pytest.raises(InputError, match="every start"):
        designed("A => ; ln(-A); A = 1", ["A"])


@pytest.mark.parametrize(("integrator", "epsilon"), [("cvode", None), ("langevin", 1e-3), ("gillespie", 1e-2)])
def test_one_seed_gives_one_result_and_the_settings_repeat_it(integrator, epsilon, monkeypatch):
    monkeypatch.setattr(parallel, "_SOLO_SECONDS", 1e-3)
    network, design = designed("five_species", ["X1"], integrator=integrator, epsilon=epsilon, experiments=30, seed=5)
    assert choose_design(network, ["X1"], **design.settings()) == design
    alone, shared, other = (
        simulate_ensemble(network, ["X1"], each, jobs).trajectories.values
        for each, jobs in ((design, 1), (design, 2), (replace(design, seed=6), 1))
    )
    assert np.array_equal(alone, shared) and not np.array_equal(alone, other)


def test_what_the_clock_controls_is_recorded_and_switches_raise_doubts():
    model = "=> A; 2 * u; u := 1 + sin(time); A => ; A; B => ; B * exp(-time); C => ; k * C; k = 1; at time >= 1: k = 3"
    design, simulation = simulated(model + "; A = 1; B = 1; C = 1", ["A", "B", "C"], duration=2, step=0.25)
    time, inputs = simulation.trajectories.time, simulation.trajectories.inputs
    assert list(inputs) == ["u", "signal 1", "k"] and list(simulation.confounders) == ["C"]
    np.testing.assert_allclose([inputs["u"], inputs["signal 1"]], [1 + np.sin(time), np.exp(-time)])
    assert (inputs["k"][time < 1] == 1).all() and (inputs["k"][time > 1] == 3).all()  # in every experiment
    assert "at time 1, comes after" in designed(model, ["C"], duration=0.5)[1].notes[-1]


def test_events_that_rounding_errors_flip_do_not_stall_the_design():
    model = "=> A; 1 - A + 3 * (B - 1); => B; 1 - A; A = 2; B = 1; up = 0; at A > 1: up = 1; at A <= 1: up = 0"
    assert designed(model, ["A"])[1].levels == pytest.approx({"A": 1, "B": 1}, rel=1e-4)


def test_an_observed_rule_and_hidden_parameter_state():
    design, simulation = simulated("species T; T := A + B; A => B; p * A; p' = 1 - p; p = 0; A = 1", ["T", "A", "B"])
    total, *parts = simulation.trajectories.values.T
    np.testing.assert_allclose(total, sum(parts))
    assert design.levels["p"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ("J: A => ; delay(A, 1); A = 1", r"a delay \(in J\)"),
        ("A => ; x; 0 = x - 2 * A; A = 1", "algebraic rule"),
        ("J: A => ; ; A = 1", r"no rate law \(in J\)"),
        ("A => ; k * A; A = 1", "no value for 'k'"),
        ("J: A => ; ; J <= 10; J >= 0; maximize J", "constraint-based"),
    ],
)
def test_what_cannot_be_simulated_is_named(model, cause):
    with pytest.raises(InputError, match=cause):
        designed(model, ["A"])


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"experiments": 0}, "--experiments"),
        ({"experiments": 2.5}, "--experiments"),
        ({"duration": float("nan")}, "--duration"),
        ({"step": -1}, "--step"),
        ({"seed": -1}, "--seed"),
        ({"epsilon": "small"}, "--epsilon"),
        ({"integrator": "rk4"}, "cvode, gillespie, langevin"),
        ({"integrator": "cvode", "epsilon": 0.1}, "no noise"),
        ({"integrator": "gillespie", "epsilon": 0}, "above 0"),
        ({"duration": 1, "step": 2}, "too long"),
        ({"duration": 1e9, "step": 1e-9}, "rows"),
        ({"step": 1, "points": 5}, "only one kind"),
        ({"duration": 1, "first_step": 0.1, "points": 50}, "do not fit"),
        ({"perturbation": 2}, "fraction"),
    ],
)
def test_senseless_settings(settings, cause):
    with pytest.raises(InputError, match=cause):
        designed("five_species", ["X1"], **settings)
