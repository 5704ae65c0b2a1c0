"""A run that was pasted again counts once. Honest runs that look alike all count."""

import numpy as np
import pandas as pd
import pytest
from known_table import TIMES, courses, read, said, wide
from scipy.linalg import expm


def significant(values, digits):
    return np.vectorize(lambda value: float(f"{value:.{digits}g}"))(values)


def numbered(values, times=TIMES):
    return wide(values, times, experiment=np.arange(len(values)))


def linear_runs(rates, starts, times):
    return np.array([[expm(np.array(rates) * t) @ start for t in times] for start in starts])


CHANGES = {
    "as it is": lambda values: values,
    "to two decimals": lambda values: values.round(2),
    "to three digits": lambda values: significant(values, 3),
    "in single precision": lambda values: values.astype(np.float32).astype(float),
    "times 1000": lambda values: values * 1000,
    "a factor for each species": lambda values: values * [0.37, 12.5, 3],
    "divided by its start": lambda values: values / values[:, :1],
    "rescaled and rounded": lambda values: (values * 1.7).round(3),
}


@pytest.mark.parametrize("runs", [1, 5, 80])
@pytest.mark.parametrize("change", CHANGES)
def test_a_table_pasted_three_times_counts_once(change, runs):
    times = np.arange(15)
    values = courses(runs, noise=0.05, times=times, digits=17)
    copy = CHANGES[change](values)
    for source in (
        [numbered(each, times) for each in (values, copy, copy)],
        numbered(np.concatenate([values, copy, copy]), times),
    ):
        table = read(source)
        np.testing.assert_array_equal(table.values, np.concatenate(values))
        assert said(table, f"counted once, which drops {2 * runs}")


@pytest.mark.parametrize("change", ["as it is", "to three digits", "times 1000", "a factor for each species"])
def test_copied_sheets_without_noise(change):
    values = courses(5, noise=0, digits=17)
    assert len(read([numbered(values), numbered(CHANGES[change](values))]).labels) == 5


def test_copies_that_were_cut_short_thinned_or_reordered():
    whole = numbered(courses(4, times=np.arange(15)), np.arange(15))
    thinned = whole.assign(Ax=whole["Ax"].mask(whole["time"] == 3))
    for copy in (whole[whole["time"] < 10], thinned, whole[::-1][["Cx", "time", "Ax", "experiment", "Bx"]]):
        for source in ([whole, copy], [copy, whole]):
            table = read(source)
            assert len(table.labels) == 4 and np.sum(~np.isnan(table.values)) == 4 * 15 * 3


def test_copied_replicates_count_once():
    values = courses(2)
    frame = wide(values[[0, 1, 0]], experiment=["a"] * 3, replicate=[1, 2, 3])
    for source in (frame, frame.drop(columns="replicate")):
        table = read(source)
        np.testing.assert_array_equal(table.values, np.concatenate(values))
        assert said(table, "'a' replicate 3 is 'a' replicate 1")


@pytest.mark.parametrize("digits", [17, 6, 3])
@pytest.mark.parametrize("times", [np.arange(6.0), np.linspace(0, 30, 200), np.expm1(np.linspace(0, 4, 12))], ids=len)
def test_honest_runs_of_a_linear_system_are_no_copies(times, digits):
    rng = np.random.default_rng(0)
    chain, apart = [[-1, 0, 0], [1, -0.3, 0], [0, 0.3, -0.1]], np.diag([-1, -0.2, -0.05])
    swing = [[-0.05, -1, 0], [1, -0.05, 0], [0, 1, -1]]
    doses = np.outer([1, 2, 4, 8, 10, 1000], [1.3, 0.4, 0.7])
    for rates, starts in [(chain, doses), (apart, rng.uniform(0.5, 2, (12, 3))), (swing, doses)]:
        assert len(read(numbered(significant(linear_runs(rates, starts, times), digits), times)).labels) == len(starts)


def test_runs_at_rest_and_of_few_molecules_are_no_copies():
    rest = np.concatenate([np.zeros((3, 8, 3)), np.full((3, 8, 3), 1.234), np.full((2, 8, 3), 2.468), courses(1)])
    assert len(read(numbered(rest)).labels) == 9
    counts = np.random.default_rng(0).poisson(0.3, (2000, 8, 1)).cumsum(axis=1).astype(float)
    assert len(read(numbered(counts)).labels) == 2000


def test_the_same_course_under_another_dose_is_a_finding():
    values = courses(1, noise=0, digits=17)
    assert len(read(pd.concat([wide(values, **{"input:dose": [dose]}) for dose in (0, 1)])).labels) == 2


def test_noisy_replicates_are_no_copies_however_they_are_rounded():
    rng = np.random.default_rng(0)
    for noise, decimals in [(0.05, 1), (0.01, 2), (0.002, 3), (0.05, 2)]:
        values = (courses(1, noise=0) * (1 + noise * rng.standard_normal((60, 8, 3)))).round(decimals)
        assert len(read(numbered(values)).labels) == 60
