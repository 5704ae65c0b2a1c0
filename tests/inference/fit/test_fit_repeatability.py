"""One answer, wherever it was worked out and whenever it is asked for."""

import pickle

import pandas as pd
import pytest
from small_labs import audited, measured

MODEL = "A -> ; k * A; A = 2; k = 0.3"


@pytest.fixture(scope="module")
def table():
    return measured(f"{MODEL}; A -> H; 0.8 * A; H -> A; 0.3 * H; H = 0", "A", [{}, {"A": 4}])


@pytest.fixture(scope="module")
def expected(table):
    result = audited(MODEL, table)
    assert result.hypotheses.mechanism[0] == "reservoir"
    return result


def check_same(result, expected):
    for name in ("table", "estimates", "hypotheses"):
        pd.testing.assert_frame_equal(getattr(result, name), getattr(expected, name), check_exact=True)
    assert result.completed_sbml() == expected.completed_sbml()


def test_two_processes_give_the_answer_of_one(table, expected):
    check_same(audited(MODEL, table, jobs=2), expected)


def test_a_result_survives_pickle(expected):
    copy = pickle.loads(pickle.dumps(expected))
    check_same(copy, expected)
    assert copy.to_json() == expected.to_json()


def test_a_result_that_is_pickled_before_the_search_can_still_search(table, expected):
    check_same(pickle.loads(pickle.dumps(audited(MODEL, table))), expected)
