import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from sbml_boundary.planning.confirmation import cheapest_designs, lower_bound
from sbml_boundary.planning.summary import ALL


def designs(**columns):
    return pd.DataFrame({"false_alarms": 0, "experiments": 1, "duration": 1, "epsilon": 0, "noise": 0} | columns)


@pytest.mark.parametrize(("successes", "runs"), [(0, 10), (7, 10), (28, 30), (30, 30)])
def test_the_bound_is_clopper_and_pearsons(successes, runs):
    expected = binomtest(successes, runs, alternative="greater").proportion_ci(0.95).low
    assert lower_bound(successes, runs) == pytest.approx(expected)


@pytest.mark.parametrize("power", [0.8, 1])
def test_power_is_not_bought_with_false_alarms(power):
    found = {"found:A": [1, 1, 1, 1], "found:B": [1, 1, 0.1, 1], "power": [1, 1, 0.1, 1]}
    table = designs(samples=[400, 100, 200, 300], false_alarms=[0, 0.5, 0, 0], **found)
    cheapest = cheapest_designs(table, ["A", "B"], power, lambda row, _: table.loc[row].to_dict())
    assert dict(zip(cheapest["target"], cheapest["samples"], strict=True)) == {ALL: 300, "A": 200, "B": 300}


def test_a_lucky_design_is_seldom_recommended():
    truth, rng = np.linspace(0.3, 1, 12), np.random.default_rng(0)
    luckiest, recommended = [], []
    for _ in range(100):
        table, fresh = (
            designs(samples=range(12), power=rng.binomial(3, truth) / 3),
            rng.random((12, 30)) < truth[:, None],
        )
        luckiest.append(truth[np.argmax(table["power"] >= 0.8)])
        cheapest = cheapest_designs(
            table, ["A"], 0.8, lambda row, count, fresh=fresh: {"power": fresh[row, :count].mean(), "false_alarms": 0}
        )
        recommended.append(truth[cheapest["samples"].item()])
    assert np.mean(np.array(luckiest) < 0.8) > 0.5 and np.mean(np.array(recommended) < 0.8) <= 0.05
