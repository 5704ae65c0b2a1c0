import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import sbml_boundary as sb
from sbml_boundary.common import cluster as dask_cluster
from sbml_boundary.planning.summary import summarise

SWEEP = {"experiments": [3, 20], "points": 21, "noise": [0.01, 0.2], "repeats": 1, "power": 0.5, "method": "memory"}
FLAGS = [f"--{name}={str(value).strip('[]')}" for name, value in SWEEP.items()]
RUNS = 4 + 10  # the sweep, and the confirmation of its one good design


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    return sb.plan("five_species", **SWEEP, jobs=1, out=folder), folder


def journal(folder):
    path = folder / "runs.jsonl"
    return path.read_text().splitlines() if path.exists() else []


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return outcome


def test_names_the_cheapest_design_that_works(reference):
    plan, folder = reference
    table = plan.table.set_index(["noise", "experiments"])
    assert list(table.loc[0.01, "found:X1"]) == [0, 1]
    assert plan.cheapest.iloc[0][["noise", "experiments", "samples"]].tolist() == [0.01, 20, 420]
    assert plan.cheapest.iloc[0]["chance_low"] >= 0.5 and "hidden ones too" in " ".join(str(plan).split())
    assert "At 1 % measurement noise, the cheapest design that finds X1" in str(plan)
    pd.testing.assert_frame_equal(pd.read_csv(folder / "designs.csv"), plan.table)
    assert (folder / "heat_maps.pdf").read_bytes().startswith(b"%PDF")
    (figure,) = plan.plot_heat_maps()
    np.testing.assert_array_equal(figure.axes[0].images[0].get_array(), table["found:X1"].unstack())


def test_settings_repeat_the_sweep_and_finished_runs_are_reused(reference):
    plan, folder = reference
    again = sb.plan(**plan.settings, out=folder)
    assert again.table.equals(plan.table) and len(journal(folder)) == RUNS


def test_runs_of_other_settings_are_not_reused(reference, tmp_path):
    (tmp_path / "runs.jsonl").write_text("\n".join(journal(reference[1])))
    single = {"experiments": 3, "points": 21, "repeats": 1, "method": "memory", "out": tmp_path}
    for added, change in enumerate(
        [{}, {"seed": 1}, {"level": 0.01}, {"observed": "X1,X2"}, {"replicates": 2}, {"starts": "doses"}]
    ):
        sb.plan("five_species", **single, **change)
        assert len(journal(tmp_path)) == RUNS + added


def test_killed_command_resumes_without_loss(reference, tmp_path):
    command = [sys.executable, "-m", "sbml_boundary", "plan", "five_species", *FLAGS, "--out", tmp_path, "--json"]
    with subprocess.Popen([*command, "--jobs", "1"], stdout=subprocess.DEVNULL) as first:
        wait_until(lambda: len(journal(tmp_path)) >= 2)
        first.kill()
    kept = journal(tmp_path)
    assert len(kept) < RUNS
    with open(tmp_path / "runs.jsonl", "a") as file:
        file.write('{"run": "cut sho')
    printed = json.loads(subprocess.run([*command, "--jobs", "2"], capture_output=True, check=True).stdout)
    assert printed["designs"] == json.loads(reference[0].to_json())["designs"]
    assert journal(tmp_path)[: len(kept)] == kept
    assert sorted(line for line in journal(tmp_path) if line.endswith("}")) == sorted(journal(reference[1]))


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers, each a process of its own on loopback."""
    pytest.importorskip("distributed")
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    local += ["--scheduler-file", str(file := tmp_path / "scheduler.json")]
    worker = ["worker", "--no-nanny", "--nthreads", "1", "--local-directory", str(tmp_path)]
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *role, *local], stderr=subprocess.DEVNULL)
        for role in (["scheduler", "--port", "0"], worker, worker)
    ]
    try:
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        yield json.loads(file.read_text())["address"]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_cluster_gives_identical_results_although_a_worker_is_killed(reference, cluster, tmp_path):
    from distributed import Client

    interrupted = []
    with Client(cluster, set_as_default=False) as watcher:
        watcher.wait_for_workers(2, timeout=120)
        address, process = next(iter(watcher.run(os.getpid).items()))

        def kill_a_busy_worker():
            interrupted.extend(wait_until(lambda: journal(tmp_path) and watcher.processing()[address]))
            os.kill(process, signal.SIGKILL)

        (killer := threading.Thread(target=kill_a_busy_worker, daemon=True)).start()
        plan = sb.plan("five_species", **SWEEP, scheduler=cluster, out=tmp_path)
        killer.join()
        assert interrupted and len(watcher.nthreads()) == 1
    assert plan.table.equals(reference[0].table)
    assert sorted(journal(tmp_path)) == sorted(journal(reference[1]))


def test_absent_scheduler_is_a_message(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(dask_cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as ours, pytest.raises(sb.InputError, match="No Dask scheduler answers"):
        ours.bind(("127.0.0.1", 0))
        sb.plan("five_species", **SWEEP, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


@pytest.mark.parametrize("address", ["", "nonsense://"])
def test_malformed_scheduler_address_is_a_message(address):
    pytest.importorskip("distributed")
    with pytest.raises(sb.InputError, match="Check the address"):
        sb.plan("five_species", **SWEEP, scheduler=address)


def test_even_steps_and_intrinsic_noise_with_the_evidence_method():
    options = {"experiments": 10, "duration": 1, "noise": 0, "repeats": 1, "power": 0.5, "method": "evidence"}
    table = sb.plan("five_species", step=[0.01, 0.005], epsilon=[0, 1e-6], **options).table
    assert table[["epsilon", "points"]].to_numpy().tolist() == [[0, 201], [0, 101], [1e-6, 201], [1e-6, 101]]
    assert (table["auc"] == 1).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"experiments": [10, 0]}, "--experiments must be"),
        ({"experiments": []}, "one number or several"),
        ({"noise": 5}, "For 5 %, give 0.05"),
        ({"power": 80}, "For 80 %, give 0.8"),
        ({"replicates": 1.5}, "--replicates must be"),
        ({"starts": "all"}, "--starts must be"),
        ({"dose": "X4"}, "Only an observed species"),
        ({"dose": "X1", "starts": "random"}, "--dose belongs to"),
        ({"repeats": 0}, "--repeats must be"),
        ({"repeats": 10**6}, "the limit is 100,000"),
        ({"step": 0.1, "points": 20}, "only one of them"),
        ({"step": [0.1, 5], "duration": 1}, "too long for --duration"),
        ({"observed": "X1,X2,X3,X4,X5"}, "nothing to detect"),
    ],
)
def test_senseless_sweeps_are_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(sb.InputError, match=message):
        sb.plan("five_species", **options, out=tmp_path / "plan")
    assert not (tmp_path / "plan").exists()


def test_figures_against_counting_and_scikit_learn():
    truth = np.array([True, True, False, False])
    answers = [
        {"verdicts": ["boundary", "boundary", "boundary", "interior"], "scores": [3, 1, 2, 1]},
        {"verdicts": ["boundary", "undetermined", "interior", "undetermined"], "scores": [3, None, 0, -5]},
    ]
    auc = (roc_auc_score(truth, [3, 1, 2, 1]) + roc_auc_score(truth, [3, -99, 0, -5])) / 2
    expected = {"found:A": 1, "found:B": 0.5, "power": 0.5, "false_alarms": 0.25, "cleared": 0.5, "auc": auc}
    assert summarise(answers, "ABCD", truth) == expected
