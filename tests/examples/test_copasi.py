import basico
import libsbml
import pandas as pd
import pytest

import sbml_boundary as sb
from sbml_boundary.common.bundled import bundled_folder

QUICK = {"experiments": 20, "points": 41, "jobs": 1}


@pytest.fixture(params=["five_species", "curated"])
def annotated(request, tmp_path):
    """The result, the model as it was, and the annotated file."""
    if request.param == "curated":
        model, observed = request.getfixturevalue("shared_data") / "BIOMD0000000048.xml", "EGF,R,Ra,R2"
    else:
        model, observed = str(bundled_folder("models") / "five_species.xml"), "X1,X2,X3"
    return sb.detect(model, observed, sbml_out=tmp_path / "annotated.xml", **QUICK), model, tmp_path / "annotated.xml"


def course(path):
    basico.load_model(str(path))
    return basico.run_time_course(duration=5, intervals=20)


def test_annotated_model_simulates_as_the_original_and_shows_its_verdicts(annotated):
    result, original, path = annotated
    pd.testing.assert_frame_equal(course(original), course(path), check_exact=True)
    assert len(result.boundary) == 1
    shown = {
        species.getSBMLId(): species.getNotes() for species in basico.get_current_model().getModel().getMetabolites()
    }
    for species, verdict in result.table.verdict.items():
        assert f"verdict: {verdict}" in shown[species]


def test_verdicts_survive_saving_and_exporting_and_can_be_replaced(annotated, tmp_path):
    result, _, path = annotated
    basico.load_model(str(path))
    basico.save_model(str(tmp_path / "saved.cps"))
    basico.load_model(str(tmp_path / "saved.cps"))
    basico.save_model(str(tmp_path / "exported.xml"), type="sbml")

    read = sb.read_annotations(tmp_path / "exported.xml")
    pd.testing.assert_frame_equal(read, result.table[read.columns], check_like=True)
    assert read.attrs["settings"] == result.settings

    again = sb.detect(tmp_path / "exported.xml", result.interior, **QUICK).to_sbml()
    assert again.count("sbml-boundary verdict") == len(result.interior)
    assert set(sb.read_annotations(again).index) == set(result.interior)
    document = libsbml.readSBMLFromString(again)
    document.checkInternalConsistency()
    assert document.getNumErrors(libsbml.LIBSBML_SEV_ERROR) == 0


def test_a_copasi_file_is_refused_with_the_way_to_export_it(tmp_path):
    basico.new_model(name="m")
    basico.save_model(str(tmp_path / "m.cps"))
    with pytest.raises(sb.InputError, match="Export SBML"):
        sb.detect(tmp_path / "m.cps", "A")
