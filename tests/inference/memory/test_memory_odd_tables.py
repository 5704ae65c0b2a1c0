"""Whatever the reader lets through gets verdicts, with no crash and no NumPy warning."""

import numpy as np
import pytest

from sbml_boundary.inference.memory.procedure import memory_test
from sbml_boundary.measurements.trajectories import Trajectories
from sbml_boundary.network.mathematics.rate_law import RateLaw


def odd_table(rng):
    """Species that each decay by themselves, so none is on the boundary."""
    count, species = rng.choice([1, 9, 14, 30]), rng.integers(1, 4)
    lengths = rng.integers(1, rng.choice([8, 30, 200]), count) if rng.random() < 0.6 else np.full(count, 25)
    time = np.concatenate([np.cumsum(rng.lognormal(0, rng.choice([0, 0.5, 3]), n)) for n in lengths])
    time /= np.quantile(time, 0.9)
    values = np.repeat(rng.uniform(0.5, 1.5, (count, species)), lengths, axis=0) * np.exp(-time[:, None])
    values += rng.choice([0, 1e-3, 0.3]) * rng.standard_normal(values.shape)
    values *= rng.choice([1, -1, 0, 1e-100, 1e100], species)
    values[rng.random(values.shape) < rng.choice([0, 0, 0.1, 0.8])] = np.nan
    offsets = np.concatenate([[0], np.cumsum(lengths)])
    inputs = {"dose": np.full(len(time), rng.choice([0.0, 2.0]))} if rng.random() < 0.3 else {}
    names, labels = tuple("ABC"[:species]), tuple(map(str, range(count)))
    return Trajectories(names, time + rng.choice([0, -5, 1e4]), values, offsets, labels, inputs)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(60))
def test_odd_tables_get_no_false_alarm(seed):
    data = odd_table(np.random.default_rng(seed))
    laws = [RateLaw(name, {name: -1}, (name,), {"k": 1.2}, lambda x, k: k * x) for name in data.species]
    for known in (None, laws):
        findings = memory_test(data, known, level=0.005)
        for species, row in findings.table.iterrows():
            assert row.verdict == "interior" or (row.verdict == "undetermined" and row.reason and row.remedy)
            fit = findings.rate_fit(species)
            assert fit is None or np.isfinite([fit.time, fit.observed, fit.predicted, fit.spread]).all()
