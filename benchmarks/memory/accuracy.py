"""Score the verdicts on curated BioModels, whose true boundary is known from the rate laws.

    python -m memory.accuracy FOLDER_OR_ZIP

The folder holds the models named in accuracy_cases.jsonl, as BIOMD0000000002.xml and so on; absent ones are skipped.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd
from cases import accuracy_corpus as corpus
from joblib import Parallel, delayed
from sklearn.metrics import roc_auc_score

import sbml_boundary as sb
from sbml_boundary.inference.thresholds import otsu_threshold

STRONG_SHARE = 0.05
DETECTORS = ("otsu", "memory", "memory+model")


def verdicts(detector: str, data: pd.DataFrame, model: str) -> pd.DataFrame:
    if detector != "otsu":
        given = model if detector == "memory+model" else None
        return sb.detect(given, data=data, method="memory").table[["verdict", "score"]]
    # Not what --method evidence does under noise, where it compares the excess variance with a fixed threshold.
    score = 1 / sb.detect(data=data, method="evidence").table.beta
    above = score > otsu_threshold(score.to_numpy())
    return pd.DataFrame({"verdict": np.where(above, "boundary", "interior"), "score": score})


def run_case(case: corpus.Case, condition: str, options: argparse.Namespace) -> pd.DataFrame | None:
    if (sbml := corpus.read_model(options.models, case)) is None:
        return None
    data = corpus.sample(sbml, case, corpus.CONDITIONS[condition], options.seed).table
    model = corpus.observed_part(sbml, case, options.seed)
    truth = pd.DataFrame({"model": case.model, "hidden_share": case.hidden_share})
    tables = []
    for detector in options.detectors:
        started = time.perf_counter()
        table = truth.join(verdicts(detector, data, model))
        tables.append(table.assign(detector=detector, seconds=time.perf_counter() - started))
    return pd.concat(tables)


def figures(rows: pd.DataFrame) -> dict[str, float]:
    """Faint boundary species count neither way, and a missing score ranks lowest."""
    strong, interior = rows[rows.hidden_share >= STRONG_SHARE], rows[rows.hidden_share == 0]
    models = [group for _, group in pd.concat([strong, interior]).groupby("model")]
    mixed = [group for group in models if (group.hidden_share > 0).nunique() == 2]
    return {
        "auc": np.mean([roc_auc_score(g.hidden_share > 0, g.score.fillna(-np.inf).rank()) for g in mixed]),
        "found": (strong.verdict == "boundary").mean(),
        "false alarms": (interior.verdict == "boundary").mean(),
        "cleared": (interior.verdict == "interior").mean(),
        "false clears": (strong.verdict == "interior").mean(),
        "seconds": rows.groupby("model").seconds.first().mean(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("models", type=Path)
    parser.add_argument("--conditions", nargs="+", choices=corpus.CONDITIONS, default=list(corpus.CONDITIONS))
    parser.add_argument("--detectors", nargs="+", choices=DETECTORS, default=DETECTORS)
    parser.add_argument("--every", type=int, default=1, help="take every Nth case")
    parser.add_argument("--seed", type=int, default=1, help="the test was developed on 0")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()

    cases = corpus.read_cases()[:: options.every]
    for condition in options.conditions:
        tables = Parallel(options.jobs)(delayed(run_case)(case, condition, options) for case in cases)
        if all(table is None for table in tables):
            parser.error(f"{options.models} holds none of the models in {corpus.CASES.name}")
        for detector, rows in pd.concat(tables).groupby("detector", sort=False):
            shown = "  ".join(f"{name} {value:.3f}" for name, value in figures(rows).items())
            print(f"{condition:7}{detector:14}{rows.model.nunique()} models  {shown}", flush=True)


if __name__ == "__main__":
    main()
