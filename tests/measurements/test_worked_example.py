import runpy
from pathlib import Path

import pandas as pd

import sbml_boundary as sb

EXAMPLES = Path(__file__).parents[2] / "examples"
SPREADSHEET = "kinase_measurements.xlsx"


def test_from_a_spreadsheet_to_an_annotated_model(tmp_path):
    model, annotated = EXAMPLES / "kinase_observed.ant", tmp_path / "annotated.xml"
    sb.detect(model, data=EXAMPLES / SPREADSHEET, columns={"pS": "P"}, min_effect=0.05, sbml_out=annotated)
    verdicts = sb.read_annotations(annotated)["verdict"].to_dict()
    # By chance this noise hints at early memory in SK, which withholds about one clearance in eleven.
    assert verdicts == {"S": "interior", "K": "boundary", "SK": "undetermined", "P": "interior"}


def test_without_the_noise_all_but_the_kinase_are_cleared():
    runs = sb.simulate(EXAMPLES / "kinase.ant", "S,K,SK,P", experiments=30, duration=4, step=0.1, jobs=1)
    result = sb.detect(EXAMPLES / "kinase_observed.ant", data=runs, min_effect=0.05, jobs=1)
    assert (result.boundary, result.interior) == (["K"], ["S", "SK", "P"])


def test_spreadsheet_is_what_its_script_makes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(EXAMPLES / "make_kinase_spreadsheet.py")
    made, kept = (
        pd.read_excel(folder / SPREADSHEET, header=2, na_values="n.d.", engine="openpyxl")
        for folder in (tmp_path, EXAMPLES)
    )
    pd.testing.assert_frame_equal(made, kept, atol=2e-4)
