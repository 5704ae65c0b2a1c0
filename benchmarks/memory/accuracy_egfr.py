"""The memory test on the paper's EGFR experiment, from the table alone, over noise levels and seeds."""

import argparse
from collections import Counter

import sbml_boundary as sb
from sbml_boundary.network.loading.sources import load_network

DESIGN = {"integrator": "langevin", "experiments": 300, "duration": 10, "step": 0.005}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--epsilons", nargs="+", type=float, default=[0, 1e-5, 1e-4, 1e-3])
    parser.add_argument("--seeds", type=int, default=10)
    options = parser.parse_args()

    network = load_network("egfr")
    for epsilon in options.epsilons:
        part: Counter[str] = Counter()
        whole: Counter[str] = Counter()
        for seed in range(options.seeds):
            table = sb.simulate("egfr", list(network.species), epsilon=epsilon, seed=seed, **DESIGN)
            for tally, observed in ((part, list(network.default_observed)), (whole, None)):
                tally[" ".join(sorted(sb.detect(data=table, observed=observed).boundary)) or "none"] += 1
        print(f"epsilon {epsilon:g}: 15 observed {dict(part)}; all 23 observed {dict(whole)}", flush=True)


if __name__ == "__main__":
    main()
