"""Time and peak memory of writing and reading a table, at the size of the EGFR reference run and beyond.

Each size runs in a fresh process, beside pandas reading the same file with no checks.
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from sbml_boundary.measurements.loading import read_trajectories
from sbml_boundary.measurements.tables.writing import write_table
from sbml_boundary.measurements.trajectories import Trajectories

SPECIES = 15
POINTS = 2_000


def write(path, rows):
    count = rows // POINTS
    data = Trajectories(
        tuple(f"S{k}" for k in range(SPECIES)),
        np.tile(np.arange(POINTS) * 0.005, count),
        np.random.default_rng(0).lognormal(size=(count * POINTS, SPECIES)),
        np.arange(count + 1) * POINTS,
        tuple(map(str, range(count))),
    )
    write_table(data, path)


def measure(work, *arguments):
    started = time.process_time()
    work(*arguments)
    return time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[600_000, 6_000_000])
    print(f"{'rows':>12} {'work':<18} {'CPU s':>7} {'peak GB':>8}")
    for rows in parser.parse_args().rows:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "table.csv"
            for work, *arguments in [(write, path, rows), (read_trajectories, path), (pd.read_csv, path)]:
                with multiprocessing.get_context("spawn").Pool(1) as pool:
                    seconds, gigabytes = pool.apply(measure, (work, *arguments))
                print(f"{rows:>12,} {work.__name__:<18} {seconds:>7.1f} {gigabytes:>8.2f}", flush=True)


if __name__ == "__main__":
    main()
