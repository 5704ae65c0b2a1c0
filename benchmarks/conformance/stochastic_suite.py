"""Run the Discrete Stochastic Model Test Suite (Evans, Gillespie and Wilkinson 2008) on a noisy integrator.

    python -m conformance.stochastic_suite FOLDER [--integrator langevin] [--runs 10000] [--cases 00005 00023]

FOLDER holds the cases as in the SBML Test Suite: NNNNN-sbml-l3v2.xml and NNNNN-results.csv.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from sbml_boundary.errors import InputError
from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.network.mathematics.expression import with_values
from sbml_boundary.simulation.design.choice import choose_design
from sbml_boundary.simulation.ensemble import simulate_ensemble
from sbml_boundary.simulation.integrators.stochastic.channels import reference_volume

MEAN_RANGE, VARIANCE_RANGE = 3, 5  # the suite's bounds; a correct simulator crosses them now and then


def statistics(folder: Path, case: str, integrator: str, runs: int, jobs: int | None = None) -> pd.DataFrame:
    """The suite's Z (of the mean) and Y (of the variance) at each time and species that has any spread."""
    network = load_network(folder / f"{case}-sbml-l3v2.xml")
    kinetics, expected = network.kinetics, pd.read_csv(folder / f"{case}-results.csv")
    species = [name for name in network.observable if f"{name}-mean" in expected]
    finer = 10 if integrator == "langevin" else 1  # with 10,000 molecules, five Euler steps a sample show their bias
    design = choose_design(
        network,
        species,
        integrator=integrator,
        epsilon=1 / reference_volume(kinetics),  # the suite's amounts are molecule counts
        experiments=runs,
        duration=expected.time.iloc[-1],
        step=expected.time.iloc[1] / finer,
        perturbation=0,
        reference="initial",
    )
    volumes = [each.value for each in with_values([kinetics.volumes[name] for name in species], kinetics.constants)]
    values = simulate_ensemble(network, species, design, jobs).trajectories.values
    counts = values.reshape(runs, -1, len(species))[:, ::finer] * volumes
    mean, spread = (expected[[f"{name}-{kind}" for name in species]].to_numpy() for kind in ("mean", "sd"))
    certain = spread == 0
    if not np.allclose(counts[:, certain], mean[certain]):
        raise AssertionError(f"case {case} misses a value that is certain")
    deviations = (counts - mean)[:, ~certain] / spread[~certain]
    z = np.sqrt(runs) * deviations.mean(axis=0)
    y = np.sqrt(runs / 2) * ((deviations**2).mean(axis=0) - 1)
    return pd.DataFrame({"Z": z, "Y": y})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--integrator", choices=["gillespie", "langevin"], default="gillespie")
    parser.add_argument("--runs", type=int, default=10_000)
    parser.add_argument("--cases", nargs="+")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    for case in options.cases or sorted(path.name[:5] for path in options.folder.glob("*-results.csv")):
        try:
            found = statistics(options.folder, case, options.integrator, options.runs, options.jobs).abs()
        except InputError as error:
            print(f"{case}  refused: {error}", flush=True)
            continue
        print(
            f"{case}  points {len(found)}  outside the range: mean {(found.Z > MEAN_RANGE).sum()}, variance "
            f"{(found.Y > VARIANCE_RANGE).sum()}  largest |Z| {found.Z.max():.1f}  |Y| {found.Y.max():.1f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
