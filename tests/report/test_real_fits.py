"""From data to written models with the real fit test. RoadRunner and COPASI must give the fitted curves."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import roadrunner

import sbml_boundary as sb
from sbml_boundary.cli import main
from sbml_boundary.network.loading.sources import load_network

pytestmark = pytest.mark.filterwarnings("error::sbml_boundary.result.UnfaithfulWarning")
TUTORIAL = Path(__file__).parents[2] / "examples" / "tutorial"
GIVEN = {"model": str(TUTORIAL / "model.ant"), "data": str(TUTORIAL / "doses.xlsx")}


@pytest.fixture(scope="module")
def kinase():
    return sb.audit(**GIVEN, jobs=1)


def test_a_result_survives_pickle_before_and_after_the_search(kinase):
    with open(GIVEN["data"], "rb") as stream:
        fresh = pickle.loads(pickle.dumps(sb.audit(GIVEN["model"], data=stream, jobs=1)))
    pd.testing.assert_frame_equal(fresh.hypotheses, kinase.hypotheses)
    copy = pickle.loads(pickle.dumps(kinase))
    assert (copy.to_json(), copy.completed_sbml()) == (kinase.to_json(), kinase.completed_sbml())


def test_a_result_of_the_memory_test_survives_pickle_although_its_data_were_an_open_file(tmp_path):
    sb.simulate("five_species", experiments=12, points=21, out=tmp_path / "runs.csv", jobs=1)
    with open(tmp_path / "runs.csv") as stream:
        result = sb.detect("five_species", data=stream, method="memory")
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


def test_a_cluster_gives_the_same_answer(kinase):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options, silence_logs=50) as cluster:
        assert sb.audit(**GIVEN, scheduler=cluster.scheduler_address).to_json() == kinase.to_json()


def test_the_reports_constants_are_the_completed_models(kinase):
    for row, stored in enumerate(json.loads(kinase.to_json())["hypotheses"][:3]):
        written = load_network(kinase.completed_sbml(hypothesis=row)).kinetics.initial
        constants = {e["name"]: e["estimate"] for e in stored["estimates"] if e["kind"] in ("constant", "proposed")}
        shared = constants.keys() & written.keys()  # a new species' start is no parameter of the model
        assert shared >= {"k_cat", "k_off", "k_deg"}
        assert {name: written[name] for name in shared} == pytest.approx({name: constants[name] for name in shared})


def test_what_is_known_is_used_and_stored():
    known = {"fixed": ["k_deg"], "ranges": {"k_off": (0.2, None)}, "varies": []}
    result = sb.audit(**GIVEN, **known, proposals=False)
    assert "k_deg" not in result.estimates.index and result.estimates.loc["k_off", "estimate"] >= 0.2 - 1e-9
    assert "--fixed=k_deg --ranges=k_off=0.2: --varies=''" in " ".join(str(result).split())
    settings = json.loads(result.to_json())["settings"]
    assert sb.audit(**settings).to_json() == result.to_json()


def test_petab_problems_read_back_with_their_verdicts(kinase, tmp_path):
    kinase.write_petab(tmp_path / "given")
    kinase.write_completed(tmp_path / "completed.yaml")
    assert sorted(sb.audit(data=tmp_path / "given" / "problem.yaml").suspects) == sorted(kinase.suspects)
    completed = sb.audit(data=tmp_path / "completed.yaml")
    assert not completed.suspects and len(completed.table) == 4 and completed.table["score"].notna().all()


def test_a_mapped_petab_parameter_reaches_the_completed_model(tmp_path):
    times = np.linspace(0, 6, 13)
    noise = np.random.default_rng(0).normal(0, 0.02, (2, len(times)))
    rows = [
        f"oA\t{name}\t{time}\t{dose * np.exp(-0.5 * time) + error}"
        for (name, dose), errors in zip({"low": 3, "high": 10}.items(), noise, strict=True)
        for time, error in zip(times, errors, strict=True)
    ]
    files = {
        "m.xml": load_network("species A = dose; A -> ; k1 * A; k1 = 5; dose = 1").sbml,
        "c.tsv": "conditionId\tdose\tk1\nlow\t3\tkk\nhigh\t10\tkk",
        "o.tsv": "observableId\tobservableFormula\tnoiseFormula\noA\tA\t0.02",
        "d.tsv": "\n".join(["observableId\tsimulationConditionId\ttime\tmeasurement", *rows]),
        "p.tsv": "parameterId\tparameterScale\tlowerBound\tupperBound\tnominalValue\testimate\nkk\tlog\t0.1\t10\t1\t1",
        "problem.yaml": "format_version: 1\nparameter_file: p.tsv\nproblems:\n- {sbml_files: [m.xml], "
        "condition_files: [c.tsv], observable_files: [o.tsv], measurement_files: [d.tsv]}",
    }
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    result = sb.audit(data=tmp_path / "problem.yaml")
    runner = roadrunner.RoadRunner(result.completed_sbml())
    assert (runner["k1"], runner["A"]) == (pytest.approx(0.5, rel=0.02), 3)
    assert any(note.startswith("Nothing was added") for note in result.notes)


def test_the_completed_stat5_model_follows_the_blots(shared_data, tmp_path):
    import basico

    folder, path = shared_data / "jakstat", tmp_path / "stat5.xml"
    data = ["--data", str(folder / "measurements.csv")]
    assert main(["audit", str(folder / "no_export.ant"), *data, "--completed-out", str(path)]) == 0
    blots, names = pd.read_csv(folder / "measurements.csv", index_col=0), ["pSTAT_cyt_reading", "STAT_cyt_reading"]
    curves = np.array(roadrunner.RoadRunner(str(path)).simulate(0, 60, 61, names))
    model = basico.load_model(str(path))
    table = basico.run_time_course(duration=60, intervals=60, automatic=False, use_sbml_id=True, model=model)
    np.testing.assert_allclose(table[names], curves, atol=1e-3)
    misses = (curves[blots.index.astype(int)] - blots.iloc[:, [0, 2]].to_numpy()) / blots.iloc[:, [1, 3]].to_numpy()
    assert np.sqrt(np.nanmean(misses**2)) < 2
