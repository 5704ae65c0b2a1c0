import pickle

import numpy as np
import pytest
from toy_networks import as_data, integrate, starts

import sbml_boundary as sb
from sbml_boundary.inference.evidence.procedure import evidence_test
from sbml_boundary.inference.memory.procedure import memory_test


@pytest.mark.parametrize("judge", [memory_test, evidence_test])
def test_findings_survive_pickling(judge):
    findings = judge(as_data(integrate(starts(20))))
    copy = pickle.loads(pickle.dumps(findings))
    assert copy.table.equals(findings.table)
    assert np.array_equal(copy.rate_fit("X1").predicted, findings.rate_fit("X1").predicted)
    if judge is memory_test:
        assert [piece.partners for piece in copy.pieces()] == [("X1",)]
        assert np.array_equal(copy.courses("X1")[0].alone, findings.courses("X1")[0].alone)


@pytest.mark.parametrize("judge", [memory_test, evidence_test])
def test_findings_from_too_few_data_survive_pickling(judge):
    times = np.arange(3.0)
    copy = pickle.loads(pickle.dumps(judge(as_data(integrate(starts(1), times), times))))
    assert set(copy.table.verdict) == {"undetermined"} and copy.rate_fit("X1") is None


@pytest.mark.parametrize("method", ["memory", "evidence"])
def test_a_result_survives_pickling(method):
    result = sb.detect("five_species", experiments=20, method=method)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.table.equals(result.table) and "X1" in copy.boundary
