"""Small networks, measured with RoadRunner as a laboratory would."""

import numpy as np
import pandas as pd
import roadrunner

from sbml_boundary.network.loading.sources import load_network

CHAIN = "A -> B; k1 * A; B -> C; k2 * B; C -> ; k3 * C; A = 2; B = 1; C = 0.5; k1 = 0.6; k2 = 0.3; k3 = 0.1"
GUESSED = CHAIN.replace("k1 = 0.6", "k1 = 0.9").replace("k2 = 0.3", "k2 = 0.2")
RESERVOIR = CHAIN + "; B -> H; 1.5 * B; H -> B; 0.4 * H; H = 0.2"
TIMES = np.array([0, 0.25, 0.5, 1, 1.5, 2.5, 4, 6, 9, 13, 18, 25])
DOSES = ({}, {"A": 4}, {"B": 4}, {"C": 4})


def measured(model, species="ABC", doses=DOSES, times=TIMES, noise=0.04, replicates=2, seed=0):
    runner, rng, frames = roadrunner.RoadRunner(load_network(model).sbml), np.random.default_rng(seed), []
    runner.integrator.relative_tolerance = 1e-9
    for number, dose in enumerate(doses):
        runner.reset()
        for name, fold in dose.items():
            runner[f"[{name}]"] *= fold
        true = np.array(runner.simulate(times=list(times), selections=[f"[{name}]" for name in species]))
        for replicate in range(replicates):
            readings = true + noise * (true + 0.1 * true.mean(axis=0)) * rng.standard_normal(true.shape)
            frame = pd.DataFrame(readings, columns=list(species))
            frames.append(frame.assign(experiment=f"run {number}", replicate=replicate, time=times))
    return pd.concat(frames, ignore_index=True)
