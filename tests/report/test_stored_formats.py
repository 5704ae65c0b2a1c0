"""Files in format_1/ were written by version 0.1.0 and must never be regenerated."""

import json
from pathlib import Path

import sbml_boundary as sb

STORED = Path(__file__).with_name("format_1")
RESULT = json.loads((STORED / "result.json").read_text())


def covers(new, old):
    """Whether every stored key is still there, with the same type."""
    if isinstance(old, dict):
        return all(key in new and covers(new[key], value) for key, value in old.items())
    return type(new) is type(old) and (not isinstance(old, list) or all(map(covers, new, old)))


def test_stored_annotations_still_read():
    read = sb.read_annotations(STORED / "annotated.xml")
    assert read.attrs["settings"] == RESULT["settings"]
    assert read.verdict.to_dict() == {"X1": "boundary", "X2": "interior", "X3": "interior"}
    for row in RESULT["species"]:
        assert read.loc[row["id"]].to_dict() == {key: row[key] for key in read.columns}


def test_stored_settings_still_run_and_give_every_stored_key():
    result = json.loads(sb.detect(**RESULT["settings"]).to_json())
    assert result["format"] == 2
    assert covers(result, RESULT)


def test_stored_verdicts_are_replaced():
    again = sb.detect(STORED / "annotated.xml", ["X4", "X5"], experiments=12, points=21, jobs=1).to_sbml()
    assert list(sb.read_annotations(again).index) == ["X4", "X5"]
    assert again.count("sbml-boundary verdict") == 2
