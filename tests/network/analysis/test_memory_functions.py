import math

import numpy as np
import pytest

from sbml_boundary.network.analysis.memory_functions import hidden_influence
from sbml_boundary.network.loading.sources import load_network


def test_five_species_matches_the_closed_form():
    y1, y4, binding, unbinding = 0.4, 1.3, 5.8, 10
    levels = {"X1": y1, "X2": 0.3, "X3": 0.8, "X4": y4, "X5": binding * y1 * y4 / unbinding}
    influence = hidden_influence(load_network("five_species"), ["X1", "X2", "X3"], levels)
    assert list(influence.memory) == ["X1"]
    memory, rate = influence.memory["X1"], binding * y1 + unbinding
    np.testing.assert_allclose(memory.values, binding * y4 * rate * np.exp(-rate * memory.lags), atol=1e-7)
    assert memory.amplitude == pytest.approx(binding * y4 * rate)
    assert memory.time_scale == pytest.approx(1 / rate, rel=1e-3)
    assert memory.carriers == pytest.approx({"X5": unbinding / rate, "X4": binding * y1 / rate})


def test_memory_of_another_species_through_a_chain():
    network = load_network("A => H; A; H => G; 2 * H; G => B; 2 * G")
    memory = hidden_influence(network, ["A", "B"], dict.fromkeys("ABGH", 1.0)).memory["B"]
    np.testing.assert_allclose(memory.values, 4 * memory.lags * np.exp(-2 * memory.lags), atol=1e-8)
    assert (memory.source, memory.carriers, memory.hidden_share) == ("A", {"G": 1}, 1)
    assert memory.time_scale == pytest.approx(1, rel=1e-3)


def test_a_push_without_memory_and_a_memory_that_never_fades():
    network = load_network("H => A; H; B => G; B; => B; G")
    memory = hidden_influence(network, ["A", "B"], dict.fromkeys("ABGH", 1.0)).memory
    assert (memory["A"].source, memory["A"].amplitude, memory["A"].carriers) == (None, 0, {"H": 1})
    assert memory["B"].time_scale == math.inf


def test_what_to_measure_next():
    network = load_network("H => A; H; H => B; H; G => C; G; F => G; F; C => E; C")
    best, other = hidden_influence(network, ["A", "B", "C"], dict.fromkeys("ABCEFGH", 1.0)).measure_next
    assert (best.species, best.boundary_size, best.cleared) == ("H", 1, ("A", "B"))
    assert (other.species, other.boundary_size, other.cleared) == ("G", 3, ("C",))  # G joins the boundary


def test_nothing_hidden():
    influence = hidden_influence(load_network("A => B; A"), ["A", "B"], {"A": 1, "B": 1})
    assert (influence.memory, influence.measure_next) == ({}, ())
