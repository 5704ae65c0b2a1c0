"""What the memory test hands on beside its verdicts."""

import numpy as np
import pytest
from toy_networks import TIMES, as_data, integrate, starts, with_noise

from sbml_boundary.inference.memory.procedure import memory_test


@pytest.mark.parametrize("noise", [0, 0.005])
def test_the_picture_agrees_with_the_verdict(noise):
    states = 1000 * integrate(starts(30))
    findings = memory_test(as_data(with_noise(states, noise)))
    assert findings.table.verdict.X1 == "boundary" and findings.table.verdict.X3 != "boundary"

    def outside(species):
        return np.mean(np.concatenate([(each.low > 0) | (each.high < 0) for each in findings.inputs(species)]))

    def error(course, curve, k):
        return np.abs(curve / states[int(course.experiment), :, k] - 1).max()

    assert outside("X1") > 0.5 and outside("X3") < 0.2
    for course in findings.courses("X1"):
        assert error(course, course.alone, 0) > max(0.03, 2 * error(course, course.with_hidden, 0))
    for course in findings.courses("X3"):
        assert error(course, course.alone, 2) < 0.01
        assert np.median(course.error / course.value) == pytest.approx(noise, abs=0.001)


def test_bridged_gaps_are_not_shown_as_readings():
    data = as_data(with_noise(integrate(starts(12)), 0.005))
    data.values[data.time == TIMES[20], 0] = np.nan
    for course in memory_test(data).courses("X1"):
        assert course.time.tolist() == np.delete(TIMES, 20).tolist()


def test_species_that_share_a_partner_are_named_with_its_time_scale():
    # X1 makes the hidden X4, which lasts 1/4 and feeds X1 and X2.
    # X3 exchanges with the hidden X5, which lasts 1.
    def fluxes(x, _):
        return np.stack([2 * x[:, 0], 4 * x[:, 3], x[:, 1], 2 * x[:, 2], x[:, 4]], axis=1)

    changes = [[-1, 0, 0, 1, 0], [0.5, 1, 0, -1, 0], [1, -1, 0, 0, 0], [0, 0, -1, 0, 1], [0, 0, 1, 0, -1]]
    runs = (integrate(starts(60, seed=seed), fluxes=fluxes, stoichiometry=changes) for seed in range(4))
    found = [memory_test(as_data(with_noise(states, 0.001)), calibrated=True).pieces() for states in runs]
    right = [pieces for pieces in found if [piece.partners for piece in pieces] == [("X1", "X2"), ("X3",)]]
    assert len(right) >= 3  # two partners' starts may correlate by chance
    for pieces in right:
        assert [piece.time_scale for piece in pieces] == pytest.approx([0.25, 1], rel=0.3)
