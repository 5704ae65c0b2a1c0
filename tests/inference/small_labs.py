"""Small networks, measured with RoadRunner as a laboratory would."""

import numpy as np
import pandas as pd
import roadrunner

import sbml_boundary as sb
from sbml_boundary.network.loading.sources import load_network

CHAIN = "A -> B; k1 * A; B -> C; k2 * B; C -> ; k3 * C; A = 2; B = 1; C = 0.5; k1 = 0.6; k2 = 0.3; k3 = 0.1"
RATES = {"k1": 0.6, "k2": 0.3, "k3": 0.1}
GUESSED = CHAIN.replace("k1 = 0.6", "k1 = 0.9").replace("k2 = 0.3", "k2 = 0.2")
RESERVOIR = CHAIN + "; B -> H; 1.5 * B; H -> B; 0.4 * H; H = 0.2"
TIMES = np.array([0, 0.25, 0.5, 1, 1.5, 2.5, 4, 6, 9, 13, 18, 25])
EFFORT = 0.25  # is enough for networks this small
DOSES = ({}, {"A": 4}, {"B": 4}, {"C": 4})


def with_values(model, values):
    return model + "".join(f"; {name} = {value}" for name, value in values.items())


def course(model, species, times, dose=None):
    """(times, species), as concentrations. A `dose` multiplies starts."""
    runner = roadrunner.RoadRunner(load_network(model).sbml)
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-10, 1e-13
    for name, fold in (dose or {}).items():
        runner[f"[{name}]"] *= fold
    known = runner.model.getFloatingSpeciesIds()
    selections = [f"[{name}]" if name in known else name for name in species]
    return np.array(runner.simulate(times=list(times), selections=selections))


def measured(model, species="ABC", doses=DOSES, times=TIMES, noise=0.04, replicates=2, seed=0):
    """`model` may be a list, with one for each experiment."""
    models, rng, frames = model if isinstance(model, list) else [model] * len(doses), np.random.default_rng(seed), []
    for number, (own, dose) in enumerate(zip(models, doses, strict=True)):
        true = course(own, species, times, dose)
        for replicate in range(replicates):
            readings = true + noise * (true + 0.1 * true.mean(axis=0)) * rng.standard_normal(true.shape)
            frame = pd.DataFrame(readings, columns=list(species))
            frames.append(frame.assign(experiment=f"run {number}", replicate=replicate, time=times))
    return pd.concat(frames, ignore_index=True)


def audited(model=None, data=None, **keywords):
    return sb.audit(model, data=data, **{"proposals": False, "jobs": 1, "effort": EFFORT} | keywords)


def is_quiet(result):
    """A fit that failed has no suspects either."""
    return result.suspects == [] and result.table.score.notna().any()


def fitted(result, names):
    return result.estimates.estimate[list(names)].to_dict()
