"""How the time and memory of `audit` grow, as ratios within one run. Each audit has a fresh process.

traces       verdicts on 60 times in each series, against 12
experiments  verdicts on 40 experiments, against 4
readings     verdicts on 120 times in each series, against 12
size         verdicts on a generated sparse model, which lacks one reservoir
cores        two processes against one, where the search for hypotheses takes one over 10 s
release      verdicts and proposals, against the package in the folder given by --release
"""

import argparse
import json
import os
import pickle
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from cases import accuracy_corpus as corpus
from cases import assays, planted
from cases.running import for_each, parser_for, shown
from hypotheses import completion

DOSES = assays.ASSAYS["doses"]
LARGER = {
    "traces": assays.ASSAYS["traces"],
    "experiments": replace(DOSES, experiments=10 * DOSES.experiments),
    "readings": replace(DOSES, points=10 * DOSES.points),
}
PARTS = (*LARGER, "size", "cores", "release")
LONG_SEARCH = 10.0  # seconds
GENERATED = (20, 30, 40)  # species, since few of the curated models take so long
CHECKOUT = Path(__file__).resolve().parents[2]


def timed(model: str, data: pd.DataFrame, proposals: bool = False, jobs: int = 1, package: Path = CHECKOUT) -> Any:
    done = subprocess.run(
        [sys.executable, Path(__file__).with_name("timed_audit.py")],
        input=pickle.dumps((model, data, proposals, jobs)),
        env=os.environ | {"PYTHONPATH": str(package), "OPENBLAS_NUM_THREADS": "1"},
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout.splitlines()[-1])


def problem(sbml: str, case: corpus.Case, assay: assays.Assay, seed: int) -> tuple[str, pd.DataFrame]:
    return assays.given_model(sbml, case, assay, seed), assays.sample(sbml, case, assay, seed).table


def growth(sbml: str, case: corpus.Case, parts: list[str], seed: int) -> list[dict[str, Any]]:
    small, rows = timed(*problem(sbml, case, DOSES, seed)), []
    for part in parts:
        large = timed(*problem(sbml, case, LARGER[part], seed))
        ratios = {
            "time ratio": large["seconds"] / small["seconds"],
            "peak memory ratio": large["peak"] / small["peak"],
            "ratio of the memory beyond libraries": large["added"] / max(small["added"], 1),
        }
        rows.append({"part": part, "answered": large["answered"], "seconds": large["seconds"], **ratios})
    return rows


def print_growth(options: argparse.Namespace, parts: list[str]) -> None:
    cases = for_each(partial(growth, parts=parts, seed=options.seed), corpus.read_cases(), options)
    for part, rows in pd.DataFrame([row for each in cases for row in each]).groupby("part", sort=False):
        medians = rows.select_dtypes(float).median().to_dict()
        print(f"{part:12}{rows.answered.sum()} of {len(rows)} answered  medians: {shown(medians)}", flush=True)


def print_size(options: argparse.Namespace) -> None:
    model, data, host = planted.sparse_network(options.species, 20, np.random.default_rng(options.seed))
    run = timed(model, data)
    outcome = run.get("refusal") or (f"suspects {run['suspects']}" if run["answered"] else "did not converge")
    figures = {"seconds": run["seconds"], "gigabytes": run["peak"] / 1024}
    found = "found" if any(host in each for each in run["suspects"]) else "missed"
    print(
        f"{'size':12}{options.species} species  {shown(figures)}  the gap at {host} was {found}: {outcome}", flush=True
    )


def on_two_cores(model: str, data: pd.DataFrame) -> dict[str, float] | None:
    if (one := timed(model, data, proposals=True)).get("search", 0) < LONG_SEARCH:
        return None
    two = timed(model, data, proposals=True, jobs=2)
    return {
        "speed-up of the search": one["search"] / two["search"],
        "of the whole audit": one["seconds"] / two["seconds"],
        "same answer": float(all(one[key] == two[key] for key in ("suspects", "proposed"))),
    }


def print_cores(options: argparse.Namespace) -> None:
    given = for_each(
        partial(problem, assay=completion.SEEN, seed=options.seed), corpus.read_cases(completion.CASES), options
    )
    given += [planted.sparse_network(size, 20, np.random.default_rng(options.seed))[:2] for size in GENERATED]
    rows = pd.DataFrame([row for each in given if (row := on_two_cores(*each))])
    figures = rows.median().to_dict() | {"same answer": rows["same answer"].mean()} if len(rows) else {}
    print(f"{'cores':12}{len(rows)} long searches of {len(given)}  medians: {shown(figures)}", flush=True)


def against_release(sbml: str, case: corpus.Case, release: Path, seed: int) -> list[float]:
    given = problem(sbml, case, completion.SEEN, seed)
    return [timed(*given, proposals=True, package=package)["seconds"] for package in (CHECKOUT, release)]


def print_release(options: argparse.Namespace) -> None:
    run = partial(against_release, release=options.release, seed=options.seed)
    now, then = np.array(for_each(run, corpus.read_cases(completion.CASES), options)).T
    medians = {"seconds": np.median(now), "of the release": np.median(then), "ratio": np.median(now / then)}
    print(f"{'release':12}{len(now)} models  medians: {shown(medians)}  ratio of the sums {now.sum() / then.sum():.3f}")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, help="by default all; release needs --release")
    parser.add_argument("--release", type=Path, help="a folder that holds another version's sbml_boundary/")
    parser.add_argument("--species", type=int, default=150, help="of the generated model")
    parser.set_defaults(every=12, jobs=1)
    options = parser.parse_args()
    parts = options.parts or [each for each in PARTS if each != "release" or options.release]
    if "release" in parts and not (options.release and (options.release / "sbml_boundary").is_dir()):
        parser.error("--release must name a folder that holds sbml_boundary/")
    if larger := [each for each in parts if each in LARGER]:
        print_growth(options, larger)
    for part, show in {"size": print_size, "cores": print_cores, "release": print_release}.items():
        if part in parts:
            show(options)


if __name__ == "__main__":
    main()
