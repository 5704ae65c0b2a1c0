from dataclasses import replace

import numpy as np
import pytest

from sbml_boundary.errors import InputError
from sbml_boundary.inference.evidence.procedure import evidence_test
from sbml_boundary.inference.thresholds import closed_form_auc, otsu_threshold
from sbml_boundary.measurements.trajectories import Trajectories

STEP = 0.01


def chain(intrinsic=0.0, measurement=0.0, uneven=False, experiments=30, points=200, dose_known=False):
    """A -> B -> C by Euler's rule, with A fed by a hidden pool that decays."""
    random = np.random.default_rng(0)
    steps = STEP * (random.uniform(0.2, 1.8, points) if uneven else np.ones(points))
    state, rows = random.uniform(0.5, 3, (experiments, 4)), []
    for step in steps:
        rows.append(state)
        a, b, c, pool = state.T
        kicks = intrinsic * np.sqrt(step) * random.normal(size=state.shape)
        state = state + step * np.column_stack([3 * pool - a, a - b * c, b * c - c, -pool / 2]) + kicks
    values = np.stack(rows, axis=1).reshape(-1, 4)
    return Trajectories(
        species=("A", "B", "C"),
        time=np.tile(np.cumsum(steps) - steps, experiments),
        values=values[:, :3] + measurement * random.normal(size=(len(values), 3)),
        offsets=np.arange(experiments + 1) * points,
        labels=tuple(map(str, range(experiments))),
        inputs={"pool": values[:, 3]} if dose_known else {},
    )


def verdicts(findings):
    return list(findings.table.verdict)


@pytest.mark.parametrize("uneven", [False, True])
def test_slopes_use_each_intervals_own_step(uneven):
    fit = evidence_test(chain(uneven=uneven)).rate_fit("B")
    np.testing.assert_allclose(fit.predicted, fit.observed, atol=1e-9)


def test_known_noise_gives_the_excess():
    table = evidence_test(chain(intrinsic=0.01), np.full(3, 0.01**2 / STEP)).table
    assert list(table.verdict) == ["boundary", "interior", "interior"]
    assert table.score[["B", "C"]].abs().max() < 0.06


@pytest.mark.parametrize(
    ("noise", "variance"), [({"intrinsic": 0.01}, 0.01**2 / STEP), ({"measurement": 0.001}, 2 * 0.001**2 / STEP**2)]
)
def test_either_kind_of_noise_is_estimated_from_the_data(noise, variance):
    table = evidence_test(chain(**noise)).table
    np.testing.assert_allclose(table.noise_variance, variance, rtol=0.1)
    assert list(table.verdict) == ["boundary", "interior", "interior"]


def test_a_known_input_explains_what_a_hidden_one_does_not():
    assert verdicts(evidence_test(chain(intrinsic=0.01, dose_known=True), np.full(3, 0.01))) == ["interior"] * 3


def test_noise_that_drowns_the_boundary_clears_nothing():
    assert verdicts(evidence_test(chain(measurement=0.05))) == ["undetermined"] * 3


def test_gaps_are_skipped_and_reported():
    data = chain(intrinsic=0.01)
    data.values[::10, 1] = np.nan
    findings = evidence_test(data)
    assert verdicts(findings) == ["boundary", "interior", "interior"]
    assert "600 of 6,000" in findings.notes[0]


def test_too_little_is_undetermined():
    apart = chain()
    apart.values[::2, 0] = apart.values[1::2, 1] = np.nan
    for data in (apart, chain(experiments=2, points=4)):
        findings = evidence_test(data)
        assert verdicts(findings) == ["undetermined"] * 3
        assert findings.table.reason.str.contains("too few data").all()
        assert findings.rate_fit("A") is None


def test_a_species_that_never_changes_is_undetermined():
    data = chain(intrinsic=0.01)
    data = replace(data, species=(*data.species, "D"), values=np.column_stack([data.values, np.ones(len(data.time))]))
    assert verdicts(evidence_test(data)) == ["boundary", "interior", "interior", "undetermined"]


def test_too_many_species_are_refused():
    data = chain(experiments=1, points=3)
    with pytest.raises(InputError, match="at most 120"):
        evidence_test(replace(data, species=tuple(map(str, range(121))), values=np.ones((3, 121))))


@pytest.mark.parametrize("seed", range(5))
def test_otsu_minimises_the_variance_within_classes(seed):
    logs = np.sort(np.random.default_rng(seed).normal(size=12) * 3)
    best = min(range(1, 12), key=lambda k: k * logs[:k].var() + (12 - k) * logs[k:].var())
    assert logs[best - 1] < np.log(otsu_threshold(np.exp(logs))) < logs[best]


def test_otsu_survives_scores_that_have_no_logarithm():
    assert 0.03 < otsu_threshold([-0.03, 0, 1e-12, 0.002, 0.018, 3.7, 3.8, 8, np.nan]) < 3.7
    assert np.isnan([otsu_threshold(scores) for scores in ([], [2.0], [2.0, 2.0], [-1.0, 0.0])]).all()


def test_closed_form_auc_matches_sampling():
    beta, error, boundary = np.array([1.0, 2.0, 2.5, 4.0]), np.array([1.0, 0.5, 1.0, 2.0]), np.arange(4) < 2
    draws = np.random.default_rng(0).normal(beta, error, (100_000, 4))
    sampled = (draws[:, :2, None] < draws[:, None, 2:]).mean()
    assert closed_form_auc(beta, error, boundary) == pytest.approx(sampled, abs=0.005)
