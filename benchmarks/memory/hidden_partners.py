"""The hidden partners that the time courses alone suggest, against the full model.

    python -m memory.hidden_partners [FOLDER_OR_ZIP]

On EGFR, time scales are set beside the memory functions. With the models of accuracy.py, pairs of species that are said
to share a partner are checked against the rate laws.
"""

import argparse
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from cases import accuracy_corpus as corpus
from joblib import Parallel, delayed

import sbml_boundary as sb
from sbml_boundary.network.analysis.memory_functions import hidden_influence
from sbml_boundary.network.analysis.structure import subnetwork
from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.simulation.design.choice import choose_design

DESIGNS = {"automatic": {}, "the paper's": {"experiments": 300, "duration": 10, "step": 0.005}}


def egfr(seed: int) -> None:
    network = load_network("egfr")
    observed = network.default_observed
    levels = choose_design(network, observed, seed=seed).levels
    for name, memory in hidden_influence(network, observed, levels).memory.items():
        size = np.abs(memory.values)
        fallen = memory.lags[np.flatnonzero(size > size.max() / np.e)[-1]]
        print(
            f"{name}: falls to 1/e by {fallen:.2g}, mean lag {memory.time_scale:.2g}, via {list(memory.carriers)[:3]}"
        )
    for name, design in DESIGNS.items():
        missing = sb.detect(data=sb.simulate("egfr", seed=seed, jobs=1, **design)).missing
        print(f"{name} design:", [(row.partners, round(row.time_scale, 2)) for row in missing.itertuples()])


def pairs(models: Path, case: corpus.Case, seed: int) -> list[tuple[bool, bool]]:
    """For each pair of species called boundary: whether they are said to share a partner, and whether they do."""
    if (sbml := corpus.read_model(models, case)) is None:
        return []
    result = sb.detect(data=corpus.sample(sbml, case, corpus.CONDITIONS["noisy"], seed).table, jobs=1)
    drivers = subnetwork(load_network(sbml), list(case.hidden_share)).drivers
    return [
        (any({a, b} <= set(group) for group in result.missing.partners), bool({*drivers(a)} & {*drivers(b)}))
        for a, b in combinations(result.boundary, 2)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("models", type=Path, nargs="?")
    parser.add_argument("--every", type=int, default=4, help="take every Nth case")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()

    egfr(options.seed)
    if options.models:
        cases = corpus.read_cases()[:: options.every]
        found = Parallel(options.jobs)(delayed(pairs)(options.models, case, options.seed) for case in cases)
        rows = pd.DataFrame([pair for each in found for pair in each])
        print(pd.crosstab(rows[0].rename("said to share"), rows[1].rename("share a hidden driver")))


if __name__ == "__main__":
    main()
