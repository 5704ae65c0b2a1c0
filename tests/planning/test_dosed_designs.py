from dataclasses import replace

import numpy as np

from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.simulation.design.choice import choose_design
from sbml_boundary.simulation.ensemble import simulate_ensemble


def test_each_experiment_adds_one_dose_and_leaves_the_rest_as_the_model_has_it():
    network = load_network("five_species")
    design = replace(choose_design(network, network.species, experiments=4), dosed=("X2", "X1"))
    data = simulate_ensemble(network, network.species, design, 1).trajectories
    added = data.values[data.offsets[:-1]] - 1
    assert [list(np.flatnonzero(np.abs(row) > 1e-12)) for row in added] == [[1], [0], [1], [0]]
    shares = added.sum(axis=1) / [design.levels[name] for name in ("X2", "X1") * 2]
    np.testing.assert_allclose(shares, [1, 1, 0.589, 0.589], rtol=0.01)
