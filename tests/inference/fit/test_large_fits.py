"""What a large problem does otherwise, tried on small ones."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cases import planted
from small_labs import GUESSED, RESERVOIR, audited, measured

import sbml_boundary as sb
from sbml_boundary.inference.fit.procedure import fit_test
from sbml_boundary.inference.fit.question import Question
from sbml_boundary.inference.inputs.linearised import Linearised
from sbml_boundary.inference.inputs.options import Options
from sbml_boundary.inference.inputs.sharing import _Counted
from sbml_boundary.measurements.loading import read_measurements
from sbml_boundary.network.loading.sources import load_network


def question(model, table, **options):
    network = load_network(model)
    return Question(network.kinetics, read_measurements(table, network), options=Options(**options))


def singly(function, items):
    assert not isinstance(function, _Counted), "each process would need as much memory"
    return map(function, items)


def test_holding_the_matrices_of_one_fit_at_a_time_changes_nothing(monkeypatch):
    table, holders, make_room = measured(RESERVOIR), [], Linearised._make_room
    expected = fit_test(question(GUESSED, table))
    fits = set()

    def counted(fit, is_working):
        make_room(fit, is_working)
        fits.add(fit)
        holders.append(sum("posterior" in vars(each) for each in fits))

    monkeypatch.setattr(Linearised, "_make_room", counted)
    found = fit_test(replace(question(GUESSED, table, large_gigabytes=0.0), spread=singly))
    assert max(holders) == 1 and len(fits) > 20
    assert found.table.verdict["B"] == "boundary"
    pd.testing.assert_frame_equal(found.table, expected.table)
    assert found.fit.completion().hypotheses[0].mechanism == expected.fit.completion().hypotheses[0].mechanism


@pytest.mark.parametrize("seed", range(3))
def test_a_start_with_room_for_few_inputs_finds_the_gap(seed, monkeypatch):
    model, table, host = planted.sparse_network(12, 4, np.random.default_rng(seed))
    counts, having = [], Linearised.having
    monkeypatch.setattr(Linearised, "having", lambda fit, sizes: counts.append(len(sizes)) or having(fit, sizes))
    found = fit_test(question(model, table, effort_of_first_inputs=0.004))
    assert list(found.table.index[found.table.verdict == "boundary"]) == [host]
    assert 0 < max(counts) < 6


def test_a_problem_that_would_not_fit_into_memory_is_refused_before_any_fit(monkeypatch):
    monkeypatch.setattr(Linearised, "__init__", pytest.fail)
    model = "".join(f"S{k} -> S{k + 1}; S{k}; S{k} = 1;" for k in range(149)) + "S149 = 0"
    rows = pd.MultiIndex.from_product([range(40), np.arange(60.0)], names=["experiment", "time"])
    table = pd.DataFrame({"S5": np.random.default_rng(0).uniform(1, 2, len(rows))}, rows).reset_index()
    with pytest.raises(sb.InputError, match=r"150 species to 2,400 points in 40 experiments would need about 9\.\d GB"):
        audited(model, table)


@pytest.mark.parametrize(("most_steps", "warns"), [(400, False), (-1, True)])
def test_a_fit_with_inputs_says_when_it_has_no_room_for_finer_steps(most_steps, warns):
    model = "-> A; k * (1 + sin(2 * time)); A -> B; 0.5 * A; A = 1; B = 1; k = 1"
    table = measured(f"{model}; B -> ; 0.3 * B", "AB", [{}], np.arange(0.0, 30, 3), noise=0.002)
    findings = fit_test(question(model, table, most_steps=most_steps))
    assert findings.suspects and any("coarse steps" in each for each in findings.notes) == warns
