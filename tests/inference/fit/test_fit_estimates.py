"""The constants: what the user may say of them, their intervals, and which of them the data determine."""

import numpy as np
import pytest
from small_labs import CHAIN, DOSES, GUESSED, RATES, audited, fitted, is_quiet, measured, with_values

import sbml_boundary as sb

TIMES = np.linspace(0, 6, 10)


def test_intervals_hold_the_truth_and_are_as_wide_as_the_estimates_scatter():
    tables = [audited(GUESSED, measured(CHAIN, doses=DOSES[1:3], seed=seed)).estimates for seed in range(12)]
    estimate, low, high = (np.array([x[name][list(RATES)] for x in tables]) for name in ("estimate", "low", "high"))
    truth = np.array(list(RATES.values()))
    assert ((low < truth) & (truth < high)).sum() >= 31  # of 36; fewer has a chance of under 1 %
    assert 0.5 < np.sqrt(np.mean(((estimate - truth) / ((high - low) / 3.92)) ** 2)) < 1.4


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ("a * A / (1 + b * A)", {"a": "yes", "b": "yes"}),
        ("a / b * A", {"a": "only as a / b", "b": "only as a / b"}),
        ("a * b * A", {"a": "only as a * b", "b": "only as a * b"}),
        ("a * A + 1e-6 * b * A^2", {"a": "yes", "b": "no"}),
    ],
)
def test_constants_that_the_data_leave_open_are_named(law, expected):
    model = f"A -> ; {law}; A = 3; a = 0.9; b = 0.8"
    estimates = audited(model, measured(model, "A", DOSES[:2], TIMES, noise=0.02)).estimates
    assert estimates.identifiable[["a", "b"]].to_dict() == expected


def test_a_fixed_constant_settles_the_other_of_a_ratio():
    model = "A -> ; a / b * A; A = 3; b = 2"
    result = audited(f"{model}; a = 0.5", measured(f"{model}; a = 1.2", "A", DOSES[:2], TIMES), fixed=["b"])
    assert "b" not in result.estimates.index and result.estimates.identifiable["a"] == "yes"
    assert result.estimates.estimate["a"] == pytest.approx(1.2, rel=0.03)


def test_a_constant_that_is_fixed_at_a_wrong_value_leaves_a_gap():
    assert audited(with_values(CHAIN, {"k3": 0.03}), measured(CHAIN), fixed=["k3"]).suspects == [["C"]]


def test_a_range_overrules_the_models_value():
    result = audited(with_values(CHAIN, {"k2": 500}), measured(CHAIN), ranges={"k2": (0.01, 2)})
    assert is_quiet(result) and fitted(result, RATES) == pytest.approx(RATES, rel=0.04)


@pytest.mark.parametrize(("limits", "bound"), [((0.62, 5), 0.62), ((None, 0.58), 0.58)])
def test_an_estimate_stops_at_its_bound(limits, bound):
    row = audited(GUESSED, measured(CHAIN), ranges={"k1": limits}).estimates.loc["k1"]
    assert (limits[0] or 0) <= row.low <= row.estimate <= row.high <= limits[1]
    assert row.estimate == pytest.approx(bound, rel=0.03)


def test_a_range_opens_a_constant_that_the_model_has_at_zero():
    model = f"{CHAIN}; C -> A; back * C; back = 0"
    result = audited(model, measured(with_values(model, {"back": 0.2})), ranges={"back": (0, 1)})
    assert is_quiet(result) and result.estimates.estimate["back"] == pytest.approx(0.2, rel=0.05)


@pytest.mark.parametrize(("varies", "expected"), [(["k2"], ["k2"]), (None, ["k2"]), ([], [])])
def test_variation_between_experiments_is_reported_where_it_is_allowed(varies, expected):
    factors = np.exp(0.3 * np.array([-1.5, 0.8, -0.5, 1.5, 0.15, -0.8, 0.5, -0.15]) / 0.96)
    table = measured([with_values(CHAIN, {"k2": 0.3 * x}) for x in factors], doses=2 * DOSES, replicates=1)
    result = audited(GUESSED, table, varies=varies)
    found = {x.of: x.size for x in result._run.converged_fit.scatter if x.cause == "variation"}
    assert found == pytest.approx(dict.fromkeys(expected, 0.3), rel=0.3)
    assert is_quiet(result) == bool(expected)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"fixed": ["k9"]}, "k9, which is no constant"),
        ({"fixed": ["A"]}, "A changes"),
        ({"varies": ["k9"]}, "k9, which is not estimated"),
        ({"fixed": ["k1"], "ranges": {"k1": (0, 1)}}, "Both --fixed and --ranges name k1"),
    ],
)
def test_knowledge_that_cannot_hold_is_refused(keywords, cause):
    with pytest.raises(sb.InputError, match=cause):
        audited(GUESSED, measured(CHAIN), **keywords)
