"""The fit finds its optimum whatever the guesses, and says how far it can be trusted."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from small_labs import CHAIN, GUESSED, audited, fitted, measured

import sbml_boundary as sb

FAULTS = Path(__file__).parents[1] / "faults"
TIMES = np.linspace(0.5, 6, 12)


def audit_of(name):
    return audited(FAULTS / name / "model.ant", FAULTS / name / "data.csv")


def test_the_evidence_does_not_depend_on_the_guesses():
    folder = FAULTS / "compare_guess"
    models = [folder / f"{name}.ant" for name in ("first", "mm_good", "mm_bad", "mm_bad2")]
    table = sb.compare(models, data=folder / "data.csv", jobs=1)
    assert np.ptp(table.evidence[1:]) < 0.1 and np.ptp(table.log_likelihood[1:]) < 0.1 and table.evidence.iloc[1] > 1
    for name in table.index[1:]:
        assert table.attrs["estimates"][name].loc["K"].pipe(lambda row: row.low < 8 < row.high)


def test_constants_left_at_zero_are_estimated():
    assert fitted(audit_of("zero_guess_called_a_fit"), ["gain", "dark"]) == pytest.approx({"gain": 3.5, "dark": 6}, 0.1)


def test_a_zero_that_is_meant_is_held_and_listed():
    result = audited(f"{GUESSED}; B -> A; back * B; back = 0", measured(CHAIN))
    assert "back" not in result.estimates.index and "back = 0" in " ".join(result.notes)


def test_a_named_stoichiometry_is_estimated():
    model = "A -> n B; k * A; A = 2; B = 0.2; k = 0.4; n = "
    assert fitted(audited(f"{model}1", measured(f"{model}2.5", "AB", [{}, {"A": 3}])), "n")["n"] == pytest.approx(
        2.5, 0.05
    )


def test_an_oscillator_with_few_samples_in_a_period():
    truth = {"a": 1, "b": 0.4, "c": 0.2, "e": 0.6}
    assert fitted(audit_of("aliased_fit"), truth) == pytest.approx(truth, 0.1)


@pytest.mark.parametrize("name", ["bright_gel_called_outliers", "gel_gain_called_a_start"])
def test_gels_that_differ_are_gains(name):
    assert {each.cause for each in audit_of(name)._outcome.scatter} == {"gain"}


@pytest.fixture
def decay(tmp_path):
    """A PEtab problem for A = a exp(-k t) with a known noise, and its log likelihood in closed form."""
    values = 2 * np.exp(-0.9 * TIMES) + 0.12 * np.random.default_rng(3).standard_normal(len(TIMES))
    tables = {
        "condition": {"conditionId": ["c"]},
        "observable": {"observableId": ["y"], "observableFormula": ["a * A"], "noiseFormula": [0.12]},
        "measurement": {"observableId": "y", "simulationConditionId": "c", "time": TIMES, "measurement": values},
        "parameter": {
            "parameterId": ["k", "a"],
            "parameterScale": "log10",
            "lowerBound": 1e-4,
            "upperBound": 1e4,
            "nominalValue": [0.05, 30],
            "estimate": 1,
        },
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(tmp_path / f"{name}.tsv", sep="\t", index=False)
    (tmp_path / "model.ant").write_text("A -> ; k * A; A = 1; k = 1")
    files = "".join(f"  {name}_files: [{name}.tsv]\n" for name in ("condition", "observable", "measurement"))
    (tmp_path / "p.yaml").write_text(
        f"format_version: 1\nparameter_file: parameter.tsv\nproblems:\n- sbml_files: [model.ant]\n{files}"
    )
    table = sb.compare([tmp_path / "model.ant"], data=tmp_path / "p.yaml", jobs=1, report=tmp_path / "fit.html")

    def profile(k):
        shape = np.exp(-k * TIMES)
        return stats.norm(shape * (shape @ values) / (shape @ shape), 0.12).logpdf(values).sum()

    return table, profile, optimize.minimize_scalar(lambda k: -profile(k), bounds=(0.1, 5), method="bounded")


def test_one_model_is_a_plain_fit_by_maximum_likelihood(decay, tmp_path):
    (table, _, best), row = decay, decay[0].iloc[0]
    assert row.log_likelihood == pytest.approx(-best.fun, abs=0.01) and 3 <= row.agreed <= row.starts
    assert (row.aic, row.bic) == pytest.approx((4 + 2 * best.fun, 2 * np.log(12) + 2 * best.fun), abs=0.03)
    assert table.probability.tolist() == [1]
    assert all(
        words in (tmp_path / "fit.html").read_text() for words in ("Profiles of", "How the starts", "The fit on")
    )


def test_an_interval_is_that_of_the_profile_likelihood(decay):
    table, profile, best = decay
    ends = [optimize.brentq(lambda k: profile(k) + best.fun + 1.92, best.x, far) for far in (0.01, 20)]
    assert table.attrs["estimates"][table.index[0]].loc["k", ["low", "high"]].tolist() == pytest.approx(ends, 0.05)


def test_constants_that_are_seen_only_in_a_product_have_open_ends():
    model = "A -> ; k * q * A; A = 2; k = 0.5; q = 0.6"
    row = audited(model, measured(model, "A", [{}, {"A": 3}])).estimates.loc["k"]
    assert (row.low, row.high, row.identifiable) == (0, np.inf, "only as k * q")


def test_a_model_that_follows_nothing_is_not_said_to_fit():
    table = pd.DataFrame({"time": np.arange(30.0), "A": np.random.default_rng(0).permutation(np.geomspace(0.2, 5, 30))})
    result = audited("A -> ; k * A; A = 2; k = 0.01", table)
    assert "The model fits" not in str(result) and "about as large as the readings' own spread" in " ".join(
        result.notes
    )


def test_every_fit_that_is_tried_is_logged_and_one_seed_gives_one_result(caplog):
    def logged(seed):
        caplog.clear()
        with caplog.at_level(logging.INFO, "sbml_boundary.fits"):
            table = sb.compare([GUESSED], data=measured(CHAIN), seed=seed, jobs=1)
        assert sum(each.startswith("start, ") for each in caplog.messages) == table.starts.iloc[0]
        return list(caplog.messages)

    assert logged(1) == logged(1) != logged(2)


def test_the_intervals_span_optima_that_fit_alike():
    model = "A -> ; (k - 1)^2 * A; A = 2; k = 1.6"
    (estimates,) = sb.compare([model], data=measured(model, "A", [{}]), jobs=1, effort=2).attrs["estimates"].values()
    assert estimates.loc["k", ["low", "high"]].tolist() == pytest.approx([0.4, 1.6], abs=0.03)


def test_an_optimum_at_the_edge_of_a_blow_up(shared_data):
    problem = next((shared_data / "petab").glob("Crauste*/*.yaml"))
    table = sb.compare(list(problem.parent.glob("*.xml")), data=problem, jobs=1, effort=0.4)
    assert table.log_likelihood.iloc[0] == pytest.approx(-191.0, abs=0.3)
