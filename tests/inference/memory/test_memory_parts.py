import numpy as np
import pytest
from scipy.stats import wilcoxon
from toy_networks import TIMES, as_data, integrate, starts, with_noise

from sbml_boundary.inference.memory.regression.pool import Integrator, Pool
from sbml_boundary.inference.memory.regression.selection import Design, select
from sbml_boundary.inference.memory.regression.terms import Dictionary, monomials, relatives, saturations
from sbml_boundary.inference.memory.sampling.samples import prepare
from sbml_boundary.inference.memory.sampling.windows import lay_windows
from sbml_boundary.inference.memory.statistics.signed_ranks import signed_rank_test


@pytest.mark.parametrize("count", [5, 20, 60, 200])
def test_signed_ranks_agree_with_scipy(count):
    rows = np.random.default_rng(count).normal(0.3, 1, (4, count))
    method = "exact" if count <= 60 else "approx"
    expected = wilcoxon(rows, alternative="greater", method=method, axis=1).pvalue
    np.testing.assert_allclose(signed_rank_test(np.pad(rows, ((0, 0), (2, 1))))[1], expected, rtol=1e-9)


def test_windows_integrate_a_closed_form_within_their_stated_error():
    windows = lay_windows(prepare(as_data(np.ones((2, len(TIMES), 1)), observed=1)))
    time = windows.samples.time
    change, rate = windows.change @ np.exp(-2 * time), -2 * np.exp(-2 * time)
    np.testing.assert_allclose(windows.integral @ rate, change, rtol=3e-4)
    assert (np.abs(windows.integral @ rate - change) < np.abs(windows.integral_error @ rate)).all()


@pytest.mark.parametrize("seed", range(5))
def test_paired_windows_share_no_measurement(seed):
    data = as_data(with_noise(np.ones((10, len(TIMES), 3)), 0.1))
    data.values[np.random.default_rng(seed).random(data.values.shape) < 0.1 * seed] = np.nan
    windows = lay_windows(prepare(data))
    covered = (abs(windows.change) + abs(windows.integral)).toarray() > 0
    for first, second in zip(windows.first, windows.second, strict=True):
        assert windows.experiment[first] == windows.experiment[second]
        last, resumed = np.flatnonzero(covered[first])[-1], np.flatnonzero(covered[second])[0]
        # Every species is measured from the first window's end on, and again by the second's start.
        assert (np.isfinite(data.values[last : resumed + 1]).sum(axis=0) >= 2).all()


def test_noise_is_read_off_the_data():
    samples = prepare(as_data(with_noise(integrate(starts(50)), 0.02)))
    assert np.median(np.sqrt(samples.noise) / samples.values) == pytest.approx(0.02, rel=0.1)


@pytest.mark.parametrize("missing", [0, 0.2])
def test_bins_keep_a_straight_line(missing):
    times = np.linspace(0, 1, 3000)
    data = as_data(np.tile(1 + times[:, None], (100, 1, 1)), times, observed=1)
    data.values[np.random.default_rng(0).random(data.values.shape) < missing] = np.nan
    samples = prepare(data)
    assert len(samples.time) < len(data.time) / 5
    kept = samples.usable
    np.testing.assert_allclose(samples.values[0, kept] * samples.units[0], 1 + samples.time[kept], rtol=1e-9)


def test_selection_recovers_a_sparse_sum():
    rng = np.random.default_rng(0)
    columns = rng.normal(size=(80, 500)) + rng.normal(size=500)
    target = 2 * columns[3] - 1.5 * columns[40] + 0.01 * rng.normal(size=500)
    chosen, weights = select(
        Design(columns, np.arange(80), np.ones(500)), target, kept=2, least_gain=2e-3, least_share=0.01, most=10
    )
    assert dict(zip(chosen, weights, strict=True)) == pytest.approx({3: 2, 40: -1.5}, abs=0.01)


def test_a_pool_holds_the_integral_of_each_term_from_stage_to_stage():
    dictionary = Dictionary(lay_windows(prepare(as_data(integrate(starts(6)), observed=5))))
    pool, variables, rng = (
        Pool(Integrator(dictionary), np.empty((0, len(dictionary.windows)))),
        range(5),
        np.random.default_rng(0),
    )
    terms = sorted(monomials(variables, variables) | saturations(variables) | relatives((0, 9), variables, [0, 1]))
    for count in (20, len(terms), 30, 50):
        chosen = [terms[k] for k in rng.permutation(len(terms))[:count]]
        matrix, rows = pool.holding(chosen)
        assert np.allclose(matrix[rows], dictionary.integrate(chosen)[:, pool.integrator.order], rtol=1e-12, atol=0)
