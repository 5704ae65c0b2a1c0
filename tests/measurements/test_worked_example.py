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
    assert verdicts == {"S": "interior", "K": "boundary", "SK": "interior", "P": "interior"}


def test_spreadsheet_is_what_its_script_makes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(EXAMPLES / "make_kinase_spreadsheet.py")
    made, kept = (
        pd.read_excel(folder / SPREADSHEET, header=2, na_values="n.d.", engine="openpyxl")
        for folder in (tmp_path, EXAMPLES)
    )
    pd.testing.assert_frame_equal(made, kept, atol=2e-4)
