import runpy
from pathlib import Path

import numpy as np
import pytest

SCRIPT = Path(__file__).parents[3] / "examples" / "paper.py"


def test_copies_of_the_released_script_keep_their_imports():
    from sbml_boundary.inference.basis import quadratic_terms
    from sbml_boundary.inference.thresholds import closed_form_auc, otsu_threshold

    script, scores = runpy.run_path(SCRIPT), np.array([-0.002, 0.001, 0.01, 0.02, 3, 8])
    assert quadratic_terms(np.array([[2.0, 3]])).tolist() == [[1, 2, 3, 4, 6, 9]]
    assert otsu_threshold(scores) == pytest.approx(script["otsu_threshold"](scores)) == np.sqrt(0.02 * 3)
    arguments = [1, 2, 4], [1, 1, 2], [True, False, False]
    assert closed_form_auc(*arguments) == pytest.approx(script["closed_form_auc"](*arguments))
    assert "sbml_boundary." not in SCRIPT.read_text(encoding="utf-8")


def test_quick_mode_shows_the_findings(tmp_path):
    found = runpy.run_path(SCRIPT)["main"](["--quick", "--out", str(tmp_path)])
    assert sorted(path.stem for path in tmp_path.glob("*.png")) == sorted(found) and len(found) == 8
    assert found["beta_histograms"]["share of data sets in which X1 has the lowest"] == 1
    weights = found["weights"]
    assert weights["X2, Δt = 0.001, evidence: k(12,3)"] == pytest.approx(10, rel=0.02)
    assert weights["X1, Δt = 0.01, pruned: largest spurious weight"] > 10
    landscape = found["evidence_landscape"]
    assert landscape["X1: alpha's relative error"] > 5 * landscape["X1: beta's relative error"]
    assert min(found["auc_by_design"].values()) > 0.99
    bulk = found["bulk_rates"]
    assert bulk["T = 2, Δt = 0.01: AUC at gamma 1000"] > 0.99 > bulk["T = 2, Δt = 0.01: AUC at gamma 1e-05"]
    one, eight = found["single_experiment"].values()
    assert eight > 100 * one
    quiet, loud = found["egfr_noise"]["step 0.005, excess: AUC by epsilon"]
    assert quiet > 0.9 > loud
    excess = found["excess_histogram"]
    assert excess["mean excess of RP"] < excess["Otsu's threshold"] < excess["mean excess of SOS"]
