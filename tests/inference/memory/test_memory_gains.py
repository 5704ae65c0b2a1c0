"""Readings on other scales than the model's, or than each other's."""

from dataclasses import replace

import numpy as np
import pytest
from toy_networks import as_data, integrate, starts, with_gains, with_noise

from sbml_boundary.inference.memory.procedure import memory_test
from sbml_boundary.network.mathematics.rate_law import RateLaw

STATES = with_noise(integrate(starts(30))[:, :, :3], 0.003)
NAMES = ("X1", "X2", "X3")
BINDING = RateLaw(
    "r", {"X1": -1, "X2": -1, "X3": 1}, NAMES, {"a": 3.3, "b": 1.3}, lambda x, y, z, a, b: a * x * y - b * z
)


@pytest.mark.parametrize("laws", [None, [BINDING]])
@pytest.mark.parametrize(("spread", "common"), [(0.03, False), (0.2, False), (0.2, True)])
def test_gains_that_differ_between_experiments_are_no_hidden_driver(laws, spread, common):
    data = as_data(with_gains(STATES, spread, common))
    assert "boundary" in memory_test(data, laws, calibrated=True).table.verdict[1:].tolist()
    table = memory_test(data, laws).table
    assert "boundary" not in table.verdict[1:].tolist() and table.verdict.X1 != "interior"
    assert table.reason.str.contains("gain differs between experiments").any()


def test_a_driver_that_small_gains_cannot_imitate_is_still_found():
    assert memory_test(as_data(with_gains(STATES, 0.02)), [BINDING]).table.verdict.X1 == "boundary"


def test_calibrated_species_do_not_vouch_for_one_in_arbitrary_units():
    def fluxes(x, _):
        return np.stack([x[:, 0], 2 * x[:, 1], 3 * x[:, 1], x[:, 2]], axis=1)

    states = integrate(starts(30, 3), fluxes=fluxes, stoichiometry=[[-1, 1, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]])
    states[:, :, 2] = with_gains(states, 0.2)[:, :, 2]
    data = replace(as_data(with_noise(states, 0.002)), arbitrary=("X3",))
    assert memory_test(data, calibrated=True).table.verdict.X3 == "boundary"
    assert "gain differs" in memory_test(data).table.reason.X3


@pytest.mark.parametrize("scales", [(1e9, 1e9, 1e9), (1e-3, 20, 300), (5, 1e-4, 1)])
@pytest.mark.parametrize("arbitrary", [(), NAMES])
def test_the_laws_hold_in_other_units(scales, arbitrary):
    table = memory_test(replace(as_data(STATES * scales), arbitrary=arbitrary), [BINDING]).table
    assert table.verdict.tolist() == ["boundary", "interior", "interior"]
    assert not table.reason.str.contains("not by the model's laws").any()
