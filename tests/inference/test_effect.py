import numpy as np
import pytest

from sbml_boundary.inference.effect import beyond_refitting, effect, fit_weights


def decays(points, experiments=5):
    """dx/dt = -2 x, from several starts, on steps of 0.1."""
    position = np.tile(np.arange(points), experiments)
    x = np.repeat(np.linspace(1, 2, experiments), points) * np.exp(-0.2 * position)
    return -2 * x, x[None], np.full((1, len(x)), -2.0), position


def test_the_effect_of_a_steady_input_has_a_closed_form():
    fitted, values, slopes, position = decays(6)
    drive = np.sqrt(4 * values.var() + 0.01 * np.mean(fitted**2))
    inputs = np.outer([0, 0.3, -5], np.ones(len(fitted)))
    expected = [0, 0.3 / np.hypot(0.3, drive), 5 / np.hypot(5, drive)]
    np.testing.assert_allclose(effect(inputs, fitted, values, slopes, position), expected)


def test_recording_for_longer_does_not_dilute_the_effect():
    effects = []
    for points in (6, 24, 96, 1536):
        *known, position = decays(points)
        effects.append(effect(np.exp(-1.0 * position), *known, position))
    assert effects[0] > 0.1 and min(effects) == effects[0]


def test_with_no_known_law_any_rate_is_wholly_unexplained():
    fitted, values, slopes, position = decays(12, experiments=1)
    assert effect(fitted, 0 * fitted, values, 0 * slopes, position) == 1


def test_what_a_constant_can_mimic_does_not_count():
    fitted, values, slopes, position = decays(12)
    weights = fit_weights(fitted, values, slopes, position)
    by_constants = np.array([fitted, 3 * fitted, 0 * fitted])
    assert beyond_refitting(0.5 * fitted, by_constants, weights) == pytest.approx(0, abs=1e-12)
    left = beyond_refitting(np.ones(len(fitted)), by_constants, weights)
    assert np.abs(left).max() > 0.1 and np.sum(left * fitted * weights**2) == pytest.approx(0, abs=1e-12)
