"""Files in format_1/ were written by version 0.1.0, and in format_2/ by 0.2.0. They must never be regenerated."""

import json
from pathlib import Path

import pytest

import sbml_boundary as sb

STORED = Path(__file__).with_name("format_1")
RESULT = json.loads((STORED / "result.json").read_text())
TUTORIAL = Path(__file__).parents[2] / "examples" / "tutorial"
AUDITS = STORED.with_name("format_2")


def covers(new, old):
    """Whether every stored key is still there, with the same type. A number may be missing from either."""
    if None in (new, old) and float in (type(new), type(old)):
        return True
    if isinstance(old, dict):
        return all(key in new and covers(new[key], value) for key, value in old.items())
    return type(new) is type(old) and (not isinstance(old, list) or all(map(covers, new, old, strict=False)))


def test_stored_annotations_still_read():
    read = sb.read_annotations(STORED / "annotated.xml")
    assert read.attrs == {"settings": RESULT["settings"], "command": "detect", "format": 1}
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


@pytest.mark.parametrize("name", ["audit", "set"])
def test_a_stored_audit_still_reads(name):
    stored, read = json.loads((AUDITS / f"{name}.json").read_text()), sb.read_annotations(AUDITS / f"{name}.xml")
    assert read.attrs == {key: stored[key] for key in ("settings", "command", "format")}
    assert {"verdict", "effect", "effect_high", "measured"} <= set(read)
    for row in stored["species"]:
        row["suspects"] = [members for members in stored["suspects"] if row["id"] in members and len(members) > 1]
        assert read.loc[row["id"]].to_dict() == {key: row[key] for key in read.columns}
    assert ("suspects" in read) == (name == "set")


def test_a_stored_audit_still_runs_and_gives_every_stored_key(monkeypatch):
    monkeypatch.chdir(TUTORIAL)
    stored = json.loads((AUDITS / "audit.json").read_text())
    assert covers(json.loads(sb.audit(**stored["settings"]).to_json()), stored)


def test_a_stored_completed_model_is_still_the_one_that_fits():
    result = sb.audit(AUDITS / "completed.xml", data=TUTORIAL / "doses.xlsx")
    assert (list(result.table.index), result.suspects) == (["S", "P", "K", "hidden_1"], [])
