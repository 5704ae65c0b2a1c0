"""Real scatter and poor guesses are no gap, and do not hide one."""

import numpy as np
import pytest
from small_labs import CHAIN, DOSES, GUESSED, RATES, RESERVOIR, audited, fitted, is_quiet, measured, with_values

SPECIES = list("ABC")
DENSE = np.linspace(0, 5, 40) ** 2


def subjects(truth, spreads=None):
    rng, spreads = np.random.default_rng(2), spreads or dict.fromkeys(RATES, 0.2)
    models = [with_values(truth, {k: RATES[k] * rng.lognormal(0, x) for k, x in spreads.items()}) for _ in range(8)]
    return measured(models, doses=2 * DOSES, replicates=1)


def drifting(truth, shape):
    table, rng = measured(truth, times=DENSE, noise=0.01, replicates=1), np.random.default_rng(3)
    table[SPECIES] *= 1 + np.vstack([np.column_stack([shape(rng) for _ in SPECIES]) for _ in DOSES])
    return table


def wave(rng):
    return 0.05 * np.sin(rng.uniform(2, 5) * np.linspace(0, 1, len(DENSE)) + rng.uniform(0, 2 * np.pi))


def bleaching(rng):
    return -rng.uniform(0.03, 0.1) * DENSE / DENSE[-1]


def normalised(truth, by):
    table = measured(truth)
    table[SPECIES] /= table.groupby(["experiment", "replicate"])[SPECIES].transform(by)
    return table.rename(columns={name: f"{name} (a.u.)" for name in SPECIES})


def unreplicated_outliers(truth):
    table = measured(truth, replicates=1)
    for row, name, fold in [(3, "A", 3), (17, "B", 1 / 3), (30, "B", 3), (8, "C", 3), (41, "C", 1 / 3)]:
        table.loc[row, name] *= fold
    return table


# The model that comes with the data, the data for a true model, and how near the fitted rates must come.
CASES = {
    "subjects": (GUESSED, subjects, 0.2),
    "one constant varies much": (GUESSED, lambda truth: subjects(truth, {"k1": 0.5}), 0.3),
    "a wandering gain": (GUESSED, lambda truth: drifting(truth, wave), 0.05),
    "bleaching": (GUESSED, lambda truth: drifting(truth, bleaching), 0.05),
    "divided by the maximum": (GUESSED, lambda truth: normalised(truth, "max"), 0.05),
    "divided by the first reading": (GUESSED, lambda truth: normalised(truth, "first"), 0.05),
    "unreplicated outliers": (GUESSED, unreplicated_outliers, 0.05),
    "rates per second": (with_values(CHAIN, {k: x / 60 for k, x in RATES.items()}), measured, 0.05),
    "rates per hour": (with_values(CHAIN, {k: x * 60 for k, x in RATES.items()}), measured, 0.05),
    "thirtyfold guesses": (with_values(CHAIN, {"k1": 0.02, "k2": 9, "k3": 3}), measured, 0.05),
}


@pytest.mark.parametrize("case", CASES)
def test_a_right_model_is_left_alone_and_gets_its_constants(case):
    model, data_of, tolerance = CASES[case]
    result = audited(model, data_of(CHAIN))
    assert is_quiet(result)
    assert fitted(result, RATES) == pytest.approx(RATES, rel=tolerance)


@pytest.mark.parametrize("case", CASES)
def test_a_real_gap_is_still_found(case):
    model, data_of, _ = CASES[case]
    assert audited(model, data_of(RESERVOIR)).suspects == [["B"]]
