"""More data must never turn `boundary` into `interior`."""

from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm
from toy_networks import as_data, starts, with_noise

from sbml_boundary.inference.memory.procedure import memory_test
from sbml_boundary.measurements.loading import read_trajectories
from sbml_boundary.network.mathematics.rate_law import RateLaw


def linear(matrix, supply, step, points, count=24, seed=0):
    """dx/dt = matrix x + supply, solved exactly."""
    rest, propagator = -np.linalg.solve(matrix, supply), expm(np.array(matrix) * step)
    states = [rest * (starts(count, len(rest), seed) - 1)]
    for _ in range(points - 1):
        states.append(states[-1] @ propagator.T)
    return rest + np.stack(states, axis=1), step * np.arange(points)


@pytest.mark.parametrize("seed", range(6))
def test_recording_for_longer_keeps_the_boundary(seed):
    # X1 exchanges with the hidden X3, and feeds X2.
    rng = np.random.default_rng(seed)
    bind, release, convert, decay = rng.uniform(0.5, 3, 4)
    matrix = [[-bind - convert, 0, release], [convert, -decay, 0], [bind, 0, -release]]
    states, times = linear(matrix, [1, 0, 0], rng.choice([0.03, 0.1, 0.2]), 2000, seed=seed)
    states = with_noise(states, 0.001 * (seed % 2), seed)
    laws = [
        RateLaw("supply", {"X1": 1}, (), {"v": 1.0}, lambda v: v),
        RateLaw("convert", {"X1": -1, "X2": 1}, ("X1",), {"k": convert}, lambda x, k: k * x),
        RateLaw("decay", {"X2": -1}, ("X2",), {"d": decay}, lambda x, d: d * x),
    ]
    for points in (24, 200, 2000):
        data = as_data(states[:, :points], times[:points], observed=2)
        verdicts = memory_test(data, laws if seed > 3 else None).table.verdict
        assert verdicts.X1 == "boundary" and verdicts.X2 != "boundary", points


@pytest.mark.parametrize(("periods", "count"), [(2, 24), (60, 24), (200, 12)])
def test_an_oscillator_keeps_its_boundary_over_many_periods(periods, count):
    # X1 and the hidden X3 oscillate with a period of 2π, and X2 follows X1.
    states, times = linear([[-1e-3, 0, -1], [1, -1, 0], [1, 0, -1e-3]], [1, 0, -1], np.pi / 12, 24 * periods, count)
    verdicts = memory_test(as_data(with_noise(states, 0.002), times, observed=2)).table.verdict
    # Once it has settled, X2 can stand in for X3. So of a very long record, which is binned, only the start tells.
    assert verdicts.X1 in (["boundary"] if periods < 100 else ["boundary", "undetermined"])
    assert verdicts.X2 != "boundary"


def test_a_partner_that_settles_within_the_first_steps_is_not_ruled_out():
    matrix = [[-0.3, 0, 0.2], [1, -1.5, 0], [6, 0, -6]]
    states, times = linear(matrix, [1, 0, 0], 0.5, 200)
    row = memory_test(as_data(with_noise(states, 0.01), times, observed=2)).table.loc["X1"]
    assert row.verdict == "undetermined" and row.effect_high > 0.01


def test_many_later_periods_do_not_outvote_memory_at_the_start():
    # An oscillator in which Bx is made from a hidden species.
    row = memory_test(read_trajectories(Path(__file__).with_name("many_periods.csv"))).table.loc["Bx"]
    assert row.verdict == "undetermined" and row.effect_high > 0.01
