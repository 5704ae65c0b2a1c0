from dataclasses import replace

import numpy as np
import pytest
from toy_networks import TIMES, as_data, integrate, starts, starts_with_shared_totals, with_noise

from sbml_boundary.inference.memory.procedure import memory_test

STATES = integrate(starts(60))
TRUTH = ["boundary", "interior", "interior"]


def verdicts(data, **settings):
    return memory_test(data, **settings).table.verdict.tolist()


@pytest.mark.parametrize(("epsilon", "noise"), [(0, 0), (0, 0.003), (1e-5, 0), (1e-5, 0.002)])
def test_any_mix_of_noises_needs_no_noise_level(epsilon, noise):
    assert verdicts(as_data(with_noise(integrate(starts(60), epsilon=epsilon), noise))) == TRUTH


def test_a_fully_observed_network_has_no_boundary():
    assert verdicts(as_data(STATES, observed=5)) == ["interior"] * 5


def test_saturating_laws_are_not_memory():
    def fluxes(x, _):
        a, b, c = x.T
        return np.stack([2 * a / (0.2 + a), 1.5 * b * c**4 / (0.6 + c**4), c / (1 + (a / 0.5) ** 2)], axis=1)

    cycle = np.array([[-1, 1, 0], [0, -1, 1], [1, 0, -1]])
    assert verdicts(as_data(integrate(starts(60, 3), fluxes=fluxes, stoichiometry=cycle))) == ["interior"] * 3


def test_p_values_of_interior_species_are_calibrated():
    p_values = np.concatenate(
        [
            memory_test(as_data(with_noise(integrate(starts(30, seed=seed), epsilon=1e-4, seed=seed), 0.01, seed)))
            .table.p_value[1:]
            .to_numpy()
            for seed in range(15)
        ]
    )
    assert np.mean(p_values < 0.05) <= 0.1
    assert np.mean(p_values < 1) > 0.1  # or the test could not reject anything


def test_the_effect_is_the_share_put_in():
    # dx/dt = -x + 0.2 h, with h a hidden constant that varies as much as x does at first.
    def fluxes(x, _):
        return np.stack([x[:, 0], 0.2 * x[:, 1]], axis=1)

    times = np.linspace(0, 0.1, 32)
    states = integrate(starts(200, 2), times, fluxes, np.array([[-1, 0], [1, 0]]))
    row = memory_test(as_data(states, times, observed=1)).table.iloc[0]
    assert row.effect == pytest.approx(0.2 / np.hypot(1, 0.2), rel=0.15)
    assert row.effect_low < row.effect < row.effect_high


def test_the_smallest_effect_and_the_level_are_settings():
    data = as_data(with_noise(STATES, 0.01))
    usual = memory_test(data).table
    assert verdicts(data, min_effect=(1 + usual.effect_high.iloc[0]) / 2)[0] == "interior"
    close = memory_test(data, min_effect=usual.effect.iloc[0]).table.iloc[0]
    assert close.verdict == "undetermined" and "too close to call" in close.reason
    assert memory_test(data, level=1e-6).table.effect_low.iloc[0] < usual.effect_low.iloc[0]


@pytest.mark.parametrize("seed", range(4))
def test_units_and_order_change_nothing(seed):
    rng = np.random.default_rng(seed)
    times = np.linspace(0, 2, 900) if seed == 3 else TIMES  # long enough to be binned and thinned
    states = with_noise(integrate(starts(60, seed=seed), times, epsilon=1e-5 * (seed % 2)), 0.01 * (seed > 0), seed)
    order = rng.permutation(3)
    changed = states[rng.permutation(60)][:, :, order] * 10 ** rng.uniform(-12, 12, 3)
    before = memory_test(as_data(states, times)).table
    after = memory_test(as_data(changed, times * 10 ** rng.uniform(-6, 6), names=list(before.index[order]))).table
    after = after.loc[before.index]
    assert after.verdict.tolist() == before.verdict.tolist()
    figures = ["score", "effect", "effect_low", "effect_high", "p_value"]
    np.testing.assert_allclose(after[figures], before[figures], rtol=1e-4, atol=1e-6)


def test_one_wild_experiment_decides_nothing():
    states = STATES.copy()
    states[7, :, 1] *= 1 + 2 * TIMES
    found = verdicts(as_data(with_noise(states, 0.002)))
    assert found == TRUTH


def test_experiments_may_differ_in_length_and_grid():
    rng = np.random.default_rng(0)
    data = as_data(with_noise(STATES, 0.002))
    kept = (rng.random(len(data.time)) < 0.7) & (data.time < rng.uniform(0.7, 2.5, 60)[data.experiment_of_row])
    offsets = np.concatenate([[0], np.cumsum(np.bincount(data.experiment_of_row[kept]))])
    assert verdicts(replace(data, time=data.time[kept], values=data.values[kept], offsets=offsets)) == TRUTH


@pytest.mark.parametrize("pattern", ["random", "staggered"])
def test_bridging_gaps_creates_no_memory(pattern):
    alarms = found = 0
    for seed in range(5):
        data = as_data(with_noise(STATES, 0.02, seed))
        rows = np.arange(len(data.time))[:, None]
        gaps = np.random.default_rng(seed).random(data.values.shape) < 0.3
        data.values[gaps if pattern == "random" else rows % 3 != np.arange(3)] = np.nan
        findings = memory_test(data)
        alarms += (findings.table.p_value[1:] < 0.01).sum()
        found += findings.table.verdict.iloc[0] == "boundary"
    assert (alarms, found) == (0, 5)
    assert "bridged" in findings.notes[0]


@pytest.mark.parametrize("decimals", [1, 2, 3])
def test_rounding_is_not_memory(decimals):
    assert "boundary" not in verdicts(as_data(np.round(STATES, decimals), observed=5))


def test_rare_molecular_events_are_not_memory():
    # Most windows hold no event, so their residuals share the sign of the missing mean.
    times = np.linspace(0, 1, 50)
    events = np.random.default_rng(0).poisson(0.04, (200, 50, 1)).cumsum(axis=1)
    assert verdicts(as_data(events + np.arange(200)[:, None, None] % 9 * 1.0, times, observed=1)) != ["boundary"]


def test_a_known_input_is_no_hidden_driver():
    dose = starts(60, 1, seed=5)
    states = integrate(starts(60, 1), fluxes=lambda x, t: np.hstack([dose * np.exp(-t), x]), stoichiometry=[[1], [-1]])
    assert verdicts(as_data(states, observed=1), calibrated=True) == ["boundary"]
    assert verdicts(as_data(states, observed=1, dose=dose * np.exp(-TIMES))) == ["interior"]


def test_a_long_law_with_few_experiments_is_no_hidden_driver():
    count = 10
    rates = np.random.default_rng(0).uniform(0.1, 0.5, (count, count)) - 3 * np.eye(count)
    states = integrate(starts(12, count), fluxes=lambda x, _: x, stoichiometry=rates)
    table = memory_test(as_data(states, observed=count)).table
    assert "boundary" not in table.verdict.tolist()
    assert table.reason.str.startswith("too few experiments: a law of").any()


def test_many_species_are_screened():
    count = 24
    ring = np.roll(np.eye(count), 2, axis=1) - np.eye(count)
    states = integrate(starts(60, count), fluxes=lambda x, _: x * np.roll(x, -1, axis=1), stoichiometry=ring)
    table = memory_test(as_data(states, observed=count - 1)).table
    # X24 is hidden. It is in the laws of reactions 23 and 24, which change X23 and X1, and X24 and X2.
    assert table.index[table.verdict != "interior"].tolist() == ["X1", "X2", "X23"]
    assert set(table.verdict) == {"boundary", "interior"}


COARSE = np.linspace(0, 20, 12)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: as_data(STATES[:3]), "too few experiments: 3"),
        (lambda: as_data(np.tile(STATES[:12], 6), observed=30), "12 cannot tell the influences of 30 species"),
        (lambda: as_data(STATES[:, :5], TIMES[:5]), "too few time points"),
        (lambda: as_data(STATES[:, :1], TIMES[:1]), "too few time points"),
        (lambda: as_data(integrate(starts(30), COARSE), COARSE), "sampled too coarsely: 100% of its change"),
        (lambda: as_data(with_noise(STATES[:12], 0.05)), "too noisy"),
        (lambda: as_data(with_noise(STATES[:, :1] + 0 * STATES, 0.01)), "hardly moves"),
        (lambda: as_data(STATES[:, :1] + 0 * STATES), "hardly moves"),
        (lambda: as_data(0 * STATES), "hardly moves"),
        (lambda: as_data(integrate(starts_with_shared_totals(60))), "share a conserved total of X2, X3"),
        (lambda: as_data(with_noise(STATES[[3] * 30], 0.001)), "starts differ in too few ways"),
    ],
)
def test_doubt_comes_with_a_reason_and_a_remedy(make, words):
    table = memory_test(make()).table
    assert "interior" not in table.verdict.tolist()
    row = table.loc["X2"]
    assert row.verdict == "undetermined" and words in row.reason and row.remedy


def test_the_plotted_rate_is_in_the_users_units():
    def fluxes(x, _):
        return 2 * x

    states = 1000 * integrate(starts(20, 1), fluxes=fluxes, stoichiometry=[[-1]])
    fit = memory_test(as_data(states, observed=1)).rate_fit("X1")
    exact = -2 * states[fit.experiment, 0, 0] * np.exp(-2 * fit.time)
    np.testing.assert_allclose(fit.observed, exact, rtol=0.03)
    np.testing.assert_allclose(fit.predicted, fit.observed, rtol=1e-3)
